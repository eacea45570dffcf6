"""Runs of the real `gms solve`, which share one scratch folder and one cache of compiled kernels."""

import json
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from processes import Measured, measure

from gms.cases.schema import Case
from gms.cases.write import write_case

# The time limit of gms does not cover Python's own start and exit, and the wall clock does.
START_AND_EXIT_S = 1.0
HUNG_AFTER_S = 300.0  # past its time limit, a run is killed


@dataclass(frozen=True)
class Run:
    """`summary` is the JSON that the command printed, and is empty if it failed."""

    measured: Measured
    summary: dict[str, Any]

    @property
    def objective(self) -> float | None:
        """None unless there is a plan that keeps every rule and the risk limit."""
        return self.summary.get("objective") if self.measured.exit_status == 0 else None

    @property
    def bound(self) -> float | None:
        return self.summary.get("bound")

    @property
    def gap(self) -> float | None:
        return self.summary.get("gap")

    @property
    def first_plan_s(self) -> float | None:
        """When the progress lines first showed a plan's value; if they never did, the end of the run."""
        shown = (seconds for seconds, line in self.measured.log if ": best " in line)
        return None if self.objective is None else next(shown, self.measured.wall_s)

    @property
    def compiling_s(self) -> float:
        """As gms reports it, in whole seconds."""
        told = re.search(r"Compiling took (\d+) s", " ".join(self.summary.get("notices", ())))
        return float(told[1]) if told else 0.0


class Bench:
    """`scale` multiplies every time limit. The cache starts empty, so no stale kernel is ever timed."""

    def __init__(self, scratch: Path, scale: float = 1.0) -> None:
        self.scratch, self.scale, self.kernels = scratch, scale, scratch / "kernels"
        self._environment = {**os.environ, "NUMBA_CACHE_DIR": str(self.kernels), "TERM": "dumb"}

    def scaled(self, seconds: float) -> float:
        return max(1.0, self.scale * seconds)

    def limit_within(self, wall_s: float) -> float:
        """The time limit for a run that must have exited after `wall_s`."""
        return self.scaled(wall_s - START_AND_EXIT_S)

    def written(self, case: Case) -> str:
        return str(write_case(case, mkdtemp(dir=self.scratch)))

    def python(self, *arguments: str, limit_s: float) -> Run:
        """Run a Python command that prints JSON. If it prints none, pass on the end of what it said."""
        measured = measure([sys.executable, *arguments], self._environment, limit_s + HUNG_AFTER_S)
        try:
            return Run(measured, json.loads(measured.stdout))
        except json.JSONDecodeError:
            said = [line for _, line in measured.log[-20:]]
            print(f"python {' '.join(arguments)} exited {measured.exit_status}", *said, sep="\n", file=sys.stderr)
            return Run(measured, {})

    def solve_once(self, case: str, *flags: str, limit_s: float) -> Run:
        return self.python("-m", "gms", "solve", case, *flags, f"--time-limit={limit_s:g}", "--json", limit_s=limit_s)

    def solve(self, case: str, *flags: str, limit_s: float) -> Run:
        """A run that had to compile a kernel is made again."""
        compiled = set(self.kernels.rglob("*.nbc"))
        run = self.solve_once(case, *flags, limit_s=limit_s)
        if set(self.kernels.rglob("*.nbc")) - compiled:
            print("That run compiled a kernel, and is made again.", file=sys.stderr)
            return self.solve_once(case, *flags, limit_s=limit_s)
        return run

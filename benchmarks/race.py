"""One problem, posed alike to gms and to PyPSA."""

import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from statistics import median
from typing import NamedTuple

from bench import START_AND_EXIT_S, Bench, Run

from gms.cases.schema import Case
from gms.solvers.solution import relative_gap

AUTO_WALL_S, RIVAL_S = 5.0, 60.0
TOLERANCE = 1e-6
BARE_IMPORTS = "import numba, pandas, highspy, scipy.sparse; print('{}')"
SPRINT_S, SPRINT_PAIRS, MOST_SPRINT_RATIO = 1.0, 5, 2.0


class Sprint(NamedTuple):
    """Of several solves, each beside the bare imports: the one with the least profit, and the median wall times."""

    worst: Run
    wall_s: float
    imports_s: float

    @property
    def ratio(self) -> float:
        return self.wall_s / self.imports_s


class Race:
    """The case under the deterministic model, without the two rules that PyPSA lacks: the risk limit and the cap n.

    Each entrant runs when it is first asked for.
    """

    def __init__(self, bench: Bench, name: str, case: Case) -> None:
        case = case.configured(model="deterministic", objective="profit", no_limit=True)
        self.bench, self.name = bench, name
        self.case = replace(case, settings=replace(case.settings, max_simultaneous=None))
        self.folder = bench.written(self.case)
        self.auto_limit_s, self.rival_limit_s = bench.limit_within(AUTO_WALL_S), bench.scaled(RIVAL_S)

    @cached_property
    def auto(self) -> Run:
        return self.bench.solve(self.folder, limit_s=self.auto_limit_s)

    @cached_property
    def sprint(self) -> Sprint:
        """Its limit is not scaled. The two take turns, so that a change in the machine's load falls on both."""
        imports, solves = [], []
        for _ in range(SPRINT_PAIRS):
            solves.append(self.bench.solve(self.folder, limit_s=SPRINT_S))
            imports.append(self.bench.python("-c", BARE_IMPORTS, limit_s=SPRINT_S))
        worst = min(solves, key=lambda run: -math.inf if run.objective is None else run.objective)
        return Sprint(worst, *(median(run.measured.wall_s for run in runs) for runs in (solves, imports)))

    @cached_property
    def milp(self) -> Run:
        return self.bench.solve(self.folder, "--method=milp", limit_s=self.rival_limit_s)

    @cached_property
    def pypsa(self) -> Run:
        """With gms's value of PyPSA's schedule as the objective, or None if the two disagree.

        That value may pass PyPSA's own, whose dispatch need not be the best when time runs out, but never its bound.
        """
        script, limit_s = str(Path(__file__).with_name("pypsa_peer.py")), self.rival_limit_s
        run = self.bench.python(script, self.folder, str(limit_s), limit_s=limit_s)
        if run.objective is None or run.bound is None:
            return run
        profit, slack = self._profit_of(run.summary["starts"]), TOLERANCE * abs(run.objective)
        if profit is not None and run.objective - slack <= profit <= run.bound + slack:
            confirmed = {"objective": profit, "gap": relative_gap(profit, run.bound)}
        else:
            confirmed = {"objective": None, "gap": None}
        return replace(run, summary=run.summary | confirmed | {"own_objective": run.objective})

    def _profit_of(self, starts: dict[str, int]) -> float | None:
        outages = tuple(replace(outage, fixed_start=starts[outage.name]) for outage in self.case.outages)
        folder = self.bench.written(replace(self.case, outages=outages))
        return self.bench.solve_once(folder, "--method=milp", limit_s=RIVAL_S).objective

    def misses(self) -> list[str]:
        ours, theirs = self.auto.objective, self.pypsa.objective
        missed = {
            "no confirmed plan from PyPSA": theirs is None,
            "profit": ours is None or (theirs is not None and ours < theirs - 0.01),
            "time": self.auto.measured.wall_s > self.auto_limit_s + START_AND_EXIT_S,
        }
        return [name for name, happened in missed.items() if happened]

    def sprint_misses(self) -> list[str]:
        ours, theirs = self.sprint.worst.objective, self.pypsa.objective
        missed = {
            "no confirmed plan from PyPSA": theirs is None,
            "profit": ours is None or (theirs is not None and ours <= theirs),
            "time": self.sprint.ratio > MOST_SPRINT_RATIO,
        }
        return [name for name, happened in missed.items() if happened]

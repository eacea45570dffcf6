"""A sweep's runs: each one's case, its solve and its saved summary."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any

from gms.cases.errors import InputError, Problem
from gms.cases.load import with_cells
from gms.cases.schema import Case, Schedule
from gms.files import json_ready, write_json
from gms.folders import result_file
from gms.posing import KeptPlan, for_objective, split_terms, terms_in_force
from gms.results.storage import writing
from gms.scheduling import Solve, prepare_solve
from gms.solvers.runtime import signals
from gms.solvers.runtime.sizes import require_solvable_size
from gms.solvers.solution import Solution
from gms.sweeps.axes import Axis, label
from gms.sweeps.keys import run_key
from gms.sweeps.plans import packed

Summary = dict[str, Any]
Job = Callable[[], Summary]  # to be sent to a worker
# From the terms of reading that a run varies, to its case and the keywords of its solve.
Reader = Callable[[Mapping[str, Any]], tuple[Case, Mapping[str, Any]]]
# With _DETAILS, what a saved run must hold to be used again. Runs of every release have these, so neither may grow.
FIGURES = (
    "status",
    "objective",
    "bound",
    "gap",
    "seconds",
    "shortfall_mwh",
    "eens_mwh",
    "lole_hours",
    "lole_days",
    "limit_met",
    "iso_rounds",
    "exact_profit",
    "base_eens_mwh",
    "request_cost",
    "outages_moved",
)
_DETAILS = ("starts", "conflict", "remedy", "notices", "verification", "settings")


@dataclass(frozen=True)
class Run:
    """One solve. It holds no path, so a worker needs none of our files. `keywords` are those of `gms.solve`."""

    label: str
    values: tuple[Any, ...]
    case: Case
    keywords: Mapping[str, Any]

    @cached_property
    def key(self) -> str:
        """A digest of all that the result depends on, so that a changed case or option is never taken as solved."""
        return run_key(self.case, self.keywords)

    @cached_property
    def posed(self) -> Case:
        """The case as `solve` will have it, with all its warnings."""
        return KeptPlan(self.keywords.get("keep")).applied(for_objective(self.case))

    def solve(self, near: tuple[Schedule, ...] = (), limit_share: float = 1.0, late_s: float = 0.0) -> Summary:
        """With that share of its time limit, of which `late_s` have gone already."""
        import_module("gms.solvers.planning")  # before the clock starts, so that a worker's first run loses no time
        from gms.solvers.notices import plan_notices

        limit_s = self.case.settings.time_limit
        try:
            solve = prepare_solve(time.monotonic(), self.case, time_limit=limit_share * limit_s, **self.keywords)
            with signals.setting(solve.stop):
                solution = replace(solve, near=near, started=solve.started - late_s).solution()
                summary = self._summary(replace(solve, case=solve.case.configured(time_limit=limit_s)), solution)
        except InputError as error:
            raise _in_run(self.label, error) from None
        of_plan = set(plan_notices(solve.case, solution.assessment)) if solution.assessment else ()
        return summary | {"search_notices": [line for line in solution.notices if line not in of_plan]}

    def summary_of(self, solution: Solution) -> Summary:
        """For a solution that other runs gave. It takes no seconds, and is not checked by simulation."""
        return self._summary(Solve(self.posed, time.monotonic()), solution) | {"seconds": 0.0, "interrupted": False}

    def verified(self, summary: Summary) -> Summary:
        solve = Solve(self.posed, time.monotonic())
        verification, doubts = solve.verified(summary["starts"])
        notices = list(dict.fromkeys([*summary["notices"], *doubts]))
        return summary | json_ready(
            {"verification": verification, "notices": notices, "interrupted": solve.stop.is_set()}
        )

    @staticmethod
    def _summary(solve: Solve, solution: Solution) -> Summary:
        return solve.reported(solution).summary | {"operations": packed(solution.plan)}

    def saved(self, folder: Path) -> Summary | None:
        try:
            summary = json.loads((folder / f"{self.key}.json").read_bytes())
        except (OSError, ValueError):
            return None
        if not isinstance(summary, dict) or not {*FIGURES, *_DETAILS} <= summary.keys():
            return None
        # What a reader warns of is no part of the key, and may have been mended or come to light since.
        warnings, outdated = list(self.posed.warnings), summary.get("warnings", ())
        notices = dict.fromkeys([*warnings, *(line for line in summary["notices"] if line not in outdated)])
        settings = summary["settings"] | terms_in_force(self.case)
        return summary | {"warnings": warnings, "notices": list(notices), "settings": settings}

    def save(self, summary: Summary, folder: Path) -> None:
        file = folder / f"{self.key}.json"
        with writing(file), result_file(file) as path:
            write_json(summary, path)


def plan_runs(read: Reader, axes: Sequence[Axis], settings: Mapping[str, Any]) -> list[Run]:
    """Every combination, with the last axis changing fastest. Every value is checked before any solve."""
    cell_axes = [axis for axis in axes if axis.setting is None]
    edited: dict[str, Case] = {}
    runs = []
    problems: dict[Problem, None] = {}
    for values in product(*(axis.values for axis in axes)):
        chosen = dict(zip((axis.setting or axis.name for axis in axes), values, strict=True))
        cells = {axis.name: chosen.pop(axis.name) for axis in cell_axes}
        terms, chosen = split_terms(chosen)
        case, keywords = read(terms)
        which = label(cells | terms, (cells | terms).values())
        try:
            if which not in edited:
                edited[which] = case  # stands in if the cells are refused, which is reported once
                edited[which] = with_cells(case, cells) if cells else case
        except InputError as error:
            problems.update(dict.fromkeys(error.problems))
        name = label((axis.name for axis in axes), values)
        runs.append(Run(name, values, _configured(edited[which], settings, chosen), keywords))
        require_solvable_size(runs[-1].case)
    if problems:
        raise InputError(*problems)
    return runs


def _configured(case: Case, settings: Mapping[str, Any], varied: Mapping[str, Any]) -> Case:
    """Each run has one core, so that its result does not depend on how many run beside it."""
    case = case.configured(**settings)
    lifted = dict.fromkeys(name for name, value in varied.items() if value is None)
    # A cap is first set for all periods, which clears the periods' own, and then lifted.
    caps: dict[str, Any] = dict.fromkeys(lifted.keys() & {"eens_limit_mwh", "max_out_mw"}, 0.0)
    case = case.configured(**caps).configured(**varied)
    changes: dict[str, Any] = {**lifted, "workers": 1, "scheduler": None}
    return replace(case, settings=replace(case.settings, **changes))


def _in_run(name: str, error: InputError) -> InputError:
    return InputError(
        *(replace(problem, message=f"{problem.message} (In the run {name}.)") for problem in error.problems)
    )

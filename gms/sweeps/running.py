"""`gms.sweep`."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, Unpack

from gms.cases.errors import InputError
from gms.cases.load import CaseSource
from gms.cases.schema import Case
from gms.cases.settings import ALIASES
from gms.folders import PathLike
from gms.keywords import Keywords, listing_keywords
from gms.log import timed, verbose_log
from gms.posing import split_terms
from gms.results.storage import WriteError, input_files
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.parallel import open_pool, usable_cores
from gms.sweeps.axes import TERMS, Axis, Vary, read_axes
from gms.sweeps.readings import Readings
from gms.sweeps.result import RUNS, SweepResult, check_sweep_folder, collect
from gms.sweeps.runs import Run, plan_runs
from gms.sweeps.solving import Solving


@listing_keywords
def sweep(
    case: CaseSource,
    vary: Vary,
    *,
    out: PathLike | None = None,
    keep: Any = None,
    today: int | str | date | None = None,
    verify: bool = False,
    verbose: bool = False,
    progress: Callable[[int, int, str], None] | None = None,
    **settings: Unpack[Keywords],
) -> SweepResult:
    """Solve a case at every combination of some settings and cells.

    `vary` maps names to values, as `{"penalty": [500, 1000], "units.U1.forced_outage_rate": [0.02, 0.04]}`, or lists
    texts such as `"penalty=500,1000"`. The other keywords are those of `solve`; `time_limit` is for each run.
    Runs share `workers` local processes, or the Dask cluster at `scheduler`. Those that are searched alike also share
    their plans and bounds, and the time that some leave goes to those beside a step that is not proven.

    With `out`, each run is saved there as it ends, and a run already saved is not solved again. Ctrl-C returns the
    runs that finished. `progress(finished, runs, text)` is called at the start and after each run.
    """
    prepared = prepare_sweep(case, vary, out=out, keep=keep, today=today, verify=verify, verbose=verbose, **settings)
    return prepared.run(progress)


def prepare_sweep(
    case: CaseSource,
    vary: Vary,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    keep: Any = None,
    today: int | str | date | None = None,
    verify: bool = False,
    verbose: bool = False,
    **options: Any,
) -> "Sweep":
    """Read and check all that `sweep` is given, for every run."""
    started = time.monotonic()
    axes = read_axes(vary)
    folder = None if out is None else check_sweep_folder(out)
    if workers is not None and scheduler is not None:
        raise InputError("--workers and --scheduler contradict each other. Give one of them.")
    terms, settings = split_terms(options)
    readings = Readings(case, terms, keep, today, verify)
    with verbose_log(verbose), timed("reading the case"):
        runs = plan_runs(readings.case_and_keywords, axes, settings)
    first, _ = readings.case_and_keywords({axis.setting: axis.values[0] for axis in axes if axis.setting in TERMS})
    shared = first.configured(workers=workers, scheduler=scheduler).settings
    given = {ALIASES.get(name, name) for name, value in options.items() if value is not None and value is not False}
    notices = [f"{a.name} is varied, so its fixed value is not used." for a in axes if a.setting in given]
    if any(axis.setting in TERMS for axis in axes):
        notices.append(f"The fleet, horizon and requests are given as read for the first run, {runs[0].label}.")
    scheduler = shared.scheduler if workers is None else None
    return Sweep(started, axes, runs, folder, shared.workers, scheduler, notices, verbose, input_files(keep))


@dataclass(frozen=True)
class Sweep:
    """A sweep, from checked input to written result."""

    started: float
    axes: Sequence[Axis]
    runs: Sequence[Run]
    folder: Path | None
    workers: int | None
    scheduler: str | None
    notices: Sequence[str]
    verbose: bool
    inputs: tuple[Path, ...]

    @property
    def case(self) -> Case:
        return self.runs[0].posed

    @property
    def warnings(self) -> list[str]:
        """Those of any run."""
        return list(dict.fromkeys(warning for run in self.runs for warning in run.posed.warnings))

    def run(self, progress: Callable[[int, int, str], None] | None) -> SweepResult:
        """If a run cannot be saved, the sweep goes on, and the error that it ends with holds the result."""
        clock = Clock(math.inf)
        with clock.catching_interrupt():
            result, failures = self._result(progress or (lambda *_: None), clock)
            if self.folder:
                with verbose_log(self.verbose), timed("writing the result"):
                    result = replace(result, files=result.write(self.folder))
        if failures:
            failures[0].result = result
            raise failures[0]
        return result

    def _result(self, tell: Callable[[int, int, str], None], clock: Clock) -> tuple[SweepResult, list[WriteError]]:
        runs = self.runs
        solving = Solving(self.axes, runs, self.folder and self.folder / RUNS, clock, tell, self.verbose)
        reused = len(runs) - len(solving.waiting)
        tell(reused, len(runs), "saved by an earlier sweep" if reused else "starting")
        if self.scheduler is None:
            solving.require_solvers()
        workers = max(1, min(self.workers or usable_cores(), len(solving.waiting)))
        with open_pool(workers, self.scheduler if solving.waiting else None) as pool:
            solving.solve(pool)
        seconds, summaries = time.monotonic() - self.started, solving.findings.summaries
        result = collect(
            self.axes, runs, summaries, reused=reused, seconds=seconds, notices=self.notices, warnings=self.warnings
        )
        return replace(result, _inputs=self.inputs), solving.failures

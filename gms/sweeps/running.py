"""`gms.sweep`."""

import math
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from gms.cases.errors import InputError
from gms.cases.load import CaseSource
from gms.cases.schema import Case
from gms.cases.settings import ALIASES
from gms.folders import PathLike
from gms.keywords import Keywords, listing_keywords
from gms.log import print_line, timed, verbose_log
from gms.posing import split_terms
from gms.results.storage import WriteError, input_files
from gms.solvers.backends.catalogue import require_solver
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.parallel import open_pool, usable_cores
from gms.sweeps.axes import TERMS, Axis, Vary, read_axes
from gms.sweeps.readings import Readings
from gms.sweeps.result import RUNS, SweepResult, check_sweep_folder, collect
from gms.sweeps.runs import Run, Summary, plan_runs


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
    Runs share `workers` local processes, or the Dask cluster at `scheduler`.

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
        clock, failures = Clock(math.inf), list[WriteError]()
        with clock.catching_interrupt():
            result = replace(self._result(progress, clock, failures), _inputs=self.inputs)
            if self.folder:
                with verbose_log(self.verbose), timed("writing the result"):
                    result = replace(result, files=result.write(self.folder))
        if failures:
            failures[0].result = result
            raise failures[0]
        return result

    def _result(
        self, progress: Callable[[int, int, str], None] | None, clock: Clock, failures: list[WriteError]
    ) -> SweepResult:
        runs, folder = self.runs, self.folder
        summaries = {place: found for place, run in enumerate(runs) if folder and (found := run.saved(folder / RUNS))}
        reused = len(summaries)
        tell = progress or (lambda *_: None)
        tell(reused, len(runs), "saved by an earlier sweep" if reused else "starting")
        waiting = [place for place in range(len(runs)) if place not in summaries]
        unsolved = [runs[place] for place in waiting]
        with closing(_solved(unsolved, self.workers, self.scheduler, self.verbose, clock)) as solved:
            for index, summary in solved:
                run = runs[waiting[index]]
                try:
                    if folder:
                        run.save(summary, folder / RUNS)
                except WriteError as error:
                    failures.append(error)
                summaries[waiting[index]] = summary
                tell(len(summaries), len(runs), f"{run.label}: {summary['status']}")
        seconds = time.monotonic() - self.started
        return collect(
            self.axes, runs, summaries, reused=reused, seconds=seconds, notices=self.notices, warnings=self.warnings
        )


def _solved(
    runs: Sequence[Run], workers: int | None, scheduler: str | None, verbose: bool, clock: Clock
) -> Generator[tuple[int, Summary], None, None]:
    """Each run's place and summary as it ends, until Ctrl-C. A run that Ctrl-C cut short has not ended."""
    if not runs:
        return
    if scheduler is None:
        for solver in sorted({run.case.settings.solver for run in runs}):
            require_solver(solver)
    with open_pool(min(workers or usable_cores(), len(runs)), scheduler) as pool:
        for index, (summary, log) in pool.completed(partial(_solve, verbose=verbose), runs, clock.interrupt):
            for line in log:
                print_line(f"{runs[index].label}: {line}")
            if summary["interrupted"]:
                return
            yield index, summary


def _solve(run: Run, verbose: bool) -> tuple[Summary, list[str]]:
    """The log travels with the summary, since a worker may be on another machine."""
    log: list[str] = []
    with verbose_log(verbose, log.append):
        return run.solve(), log

"""`gms.sweep`."""

import math
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date
from typing import Any

from gms.cases.errors import InputError
from gms.cases.load import CaseSource, load_case
from gms.cases.settings import ALIASES
from gms.folders import PathLike
from gms.scheduling import kept_plan
from gms.solvers.backends.catalogue import require_solver
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.parallel import open_pool, usable_cores
from gms.sweeps.axes import Vary, read_axes
from gms.sweeps.result import RUNS, SweepResult, check_sweep_folder, collect
from gms.sweeps.runs import Run, Summary, plan_runs


def sweep(
    case: CaseSource,
    vary: Vary,
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    keep: Any = None,
    today: int | str | date | None = None,
    start_date: str | date | None = None,
    verify: bool = False,
    progress: Callable[[int, int, str], None] | None = None,
    **settings: Any,
) -> SweepResult:
    """Solve a case at every combination of some settings and cells.

    `vary` maps names to values, as `{"penalty": [500, 1000], "units.U1.forced_outage_rate": [0.02, 0.04]}`, or lists
    texts such as `"penalty=500,1000"`. The other keywords are those of `solve`; `time_limit` is for each run.
    Runs share `workers` local processes, or the Dask cluster at `scheduler`.

    With `out`, each run is saved there as it ends, and a run already saved is not solved again. Ctrl-C returns the
    runs that finished. `progress(finished, runs, text)` is called at the start and after each run.
    """
    started = time.monotonic()
    axes = read_axes(vary)
    folder = None if out is None else check_sweep_folder(out)
    if workers is not None and scheduler is not None:
        raise InputError("--workers and --scheduler contradict each other. Give one of them.")
    base = load_case(case, start_date=start_date).configured(workers=workers, scheduler=scheduler)
    kept, period = kept_plan(base, keep, today)
    runs = plan_runs(base, axes, settings, {"keep": kept, "today": period, "verify": verify})
    given = {ALIASES.get(name, name) for name, value in settings.items() if value is not None and value is not False}
    notices = [f"{a.name} is varied, so its fixed value is not used." for a in axes if a.setting in given]
    notices += getattr(kept, "notices", ())

    summaries = {place: found for place, run in enumerate(runs) if folder and (found := run.saved(folder / RUNS))}
    reused = len(summaries)
    tell = progress or (lambda *_: None)
    tell(reused, len(runs), "saved by an earlier sweep" if reused else "starting")
    waiting = [place for place in range(len(runs)) if place not in summaries]
    address = base.settings.scheduler if workers is None else None
    with closing(_solved([runs[place] for place in waiting], base.settings.workers, address)) as solved:
        for index, summary in solved:
            run = runs[waiting[index]]
            if folder:
                run.save(summary, folder / RUNS)
            summaries[waiting[index]] = summary
            tell(len(summaries), len(runs), f"{run.label}: {summary['status']}")
    result = collect(axes, runs, summaries, reused=reused, seconds=time.monotonic() - started, notices=notices)
    return replace(result, files=result.write(folder)) if folder else result


def _solved(
    runs: Sequence[Run], workers: int | None, scheduler: str | None
) -> Generator[tuple[int, Summary], None, None]:
    """Each run's place and summary as it ends, until Ctrl-C. A run that Ctrl-C cut short has not ended."""
    if not runs:
        return
    if scheduler is None:
        for solver in sorted({run.case.settings.solver for run in runs}):
            require_solver(solver)
    clock = Clock(math.inf)
    with open_pool(min(workers or usable_cores(), len(runs)), scheduler) as pool, clock.catching_interrupt():
        for index, summary in pool.completed(Run.solve, runs, clock.interrupt):
            if summary["interrupted"]:
                return
            yield index, summary

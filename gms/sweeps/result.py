"""The result of a sweep, and its folder."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from gms.cases.errors import InputError, Problem
from gms.dates import DATES, outage_dates
from gms.files import json_ready, write_csv
from gms.folders import PathLike
from gms.report.subjects import ACCEPTABLE, Warned
from gms.results.overview import overview
from gms.results.storage import Writers, check_out_folder, store
from gms.sweeps.axes import Axis, shown
from gms.sweeps.runs import FIGURES, Run, Summary
from gms.sweeps.steps import has_steps, step_column, steps
from gms.version import __version__

FORMAT_VERSION = 1
RUNS = "runs"
SIMULATED = ("single_node_eens_mwh", "single_node_eens_mwh_se", "network_eens_mwh", "network_eens_mwh_se")
ORIGINS = ("plan_from", "bound_from")
_TYPES = {"status": object, "limit_met": bool, "iso_rounds": "Int64", "outages_moved": "Int64"}


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult(Warned):
    """`table` is `sweep.csv`, a row a run; `schedules` is `schedules.csv`; `summary` is `summary.json`.

    After an interrupt they hold only the runs that finished. `files` are those that the sweep wrote into `out`.
    """

    table: pd.DataFrame
    schedules: pd.DataFrame
    summary: dict[str, Any]
    files: tuple[Path, ...] = ()
    _inputs: tuple[Path, ...] = ()

    @property
    def interrupted(self) -> bool:
        return bool(self.summary["interrupted"])

    @property
    def acceptable(self) -> bool:
        """Whether any run has a plan that keeps every rule and the risk limit: exit status 0."""
        return bool(self.table["status"].isin(ACCEPTABLE).any())

    def write(self, folder: PathLike) -> tuple[Path, ...]:
        """Write the files, all or none, and return their paths. A sweep stopped before its first run has none."""
        from gms.sweeps.page import sweep_page, sweep_plot

        if self.interrupted and self.table.empty:
            return ()
        writers: Writers = {
            "sweep.csv": partial(write_csv, self.table),
            "schedules.csv": partial(write_csv, self.schedules),
            "sweep.png": partial(sweep_plot, self.summary),
            "report.html": lambda path: path.write_bytes(sweep_page(self.summary).encode()),
        }
        return store(self, folder, writers, self._inputs)

    def __repr__(self) -> str:
        return f"SweepResult({', '.join(f'{key}={self.summary[key]!r}' for key in ('case', 'varied', 'statuses'))})"


def check_sweep_folder(folder: PathLike) -> Path:
    path = check_out_folder(folder)
    if (path / RUNS).is_file():
        fault = "this is a file, where a sweep has the folder of its runs. Move it away, or name another --out."
        raise InputError(Problem(fault, file=str(path / RUNS)))
    return path


def collect(
    axes: Sequence[Axis],
    runs: Sequence[Run],
    summaries: Mapping[int, Summary],
    *,
    reused: int,
    seconds: float,
    notices: Sequence[str],
    warnings: Sequence[str],
) -> SweepResult:
    """`summaries` holds the runs that finished, by their place in `runs`."""
    varied = [axis.column for axis in axes]
    done = [(runs[place], summaries[place]) for place in sorted(summaries)]
    simulated = SIMULATED if any(found["verification"] for _, found in done) else ()
    marks = {(step_column(axis.column), after): mark for axis, _, after, mark in steps(axes, summaries)}
    stepped = [step_column(axis.column) for axis in axes if has_steps(axis)]
    rows = [
        {
            **dict(zip(varied, _cells(run), strict=True)),
            **{name: found[name] for name in FIGURES},
            **{name: (found["verification"] or {}).get(name) for name in simulated},
            **{name: found.get(name) for name in ORIGINS},
            **{name: marks.get((name, place)) for name in stepped},
        }
        for place, (run, found) in zip(sorted(summaries), done, strict=True)
    ]
    table = pd.DataFrame(rows, columns=[*varied, *FIGURES, *simulated, *ORIGINS, *stepped])
    starts = [(*_cells(run), *row) for run, found in done for row in _planned(run, found)]
    schedules = pd.DataFrame([row[:-2] for row in starts], columns=[*varied, "outage", "start"])
    if runs[0].case.start_date:
        schedules[list(DATES)] = pd.DataFrame([row[-2:] for row in starts], columns=list(DATES), dtype=object)
    shared = _shared_notices([found for _, found in done])
    details = [
        {key: found[key] for key in ("conflict", "remedy")}
        | {"notices": [line for line in found["notices"] if line not in shared], "key": run.key}
        for run, found in done
    ]
    settings = [found["settings"] for _, found in done] or [{}]
    summary = {
        "format_version": FORMAT_VERSION,
        "case": runs[0].case.name,
        "varied": varied,
        "runs": len(runs),
        "finished": len(done),
        "reused": reused,
        "interrupted": len(done) < len(runs),
        "seconds": seconds,
        "statuses": Counter(row["status"] for row in rows),
        "notices": list(dict.fromkeys([*warnings, *notices, *shared])),
        "warnings": warnings,
        "read": overview(runs[0].posed),
        "settings": {key: value for key, value in settings[0].items() if all(s.get(key) == value for s in settings)},
        "rows": [row | more for row, more in zip(rows, details, strict=True)],
        "versions": done[0][1].get("versions") if done else {"gms": __version__},
        "steps": Counter(marks.values()),
    }
    texts = dict.fromkeys((*ORIGINS, *stepped), object)
    return SweepResult(
        table.astype({name: _TYPES.get(name, float) for name in (*FIGURES, *simulated)} | texts),
        schedules.astype({"start": "Int64"}),
        json_ready(summary),
    )


def _planned(run: Run, found: Summary) -> Iterator[tuple[Any, ...]]:
    """Each outage's name, start and true dates."""
    outages = {outage.name: outage for outage in run.posed.outages}
    for name, start in (found["starts"] or {}).items():
        yield name, start, *outage_dates(run.posed, outages.get(name), start)


def _shared_notices(summaries: Sequence[Summary]) -> list[str]:
    """Those to tell once, for the whole sweep. A run without a plan lacks the notices that are about plans."""
    planned = [found for found in summaries if found["starts"] is not None]
    counted = planned if len(planned) > 1 else summaries
    told = Counter(line for found in counted for line in found["notices"])
    return [line for line, count in told.items() if count == len(counted)]


def _cells(run: Run) -> list[Any]:
    """`none` is written out, since an empty cell would read as a missing value."""
    return [shown(value) if value is None else value for value in run.values]

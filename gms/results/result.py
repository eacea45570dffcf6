"""The result of a solve, and the folder that stores it."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from gms.cases.destinations import destination
from gms.cases.errors import InputError, Problem
from gms.files import write_csv
from gms.folders import SUMMARY
from gms.report.subjects import SolvedCase
from gms.results.columns import COLUMNS, OPTIONAL, read_table
from gms.results.copies import mark_of, marked
from gms.results.earlier import SOLVE, kind_of, read_summary
from gms.results.storage import may_replace, store, writing
from gms.results.summary import FORMAT_VERSION

_FIGURES = ("status", "objective", "bound", "gap", "seconds", "limit_met", "iso_rounds", "exact_profit")
_RISK = ("shortfall_mwh", "eens_mwh", "lole_hours", "lole_days")


class Result(SolvedCase):
    """A solve's figures and tables. `summary` is `summary.json`, and each table is the CSV file of its name.

    A figure is None where there is no plan. `eens_mwh` and the LOLE are those of the setting `risk`;
    `shortfall_mwh` is the model's own estimate. `moves` is None unless a plan was to be kept,
    `blocks` unless the case has load blocks, and `swarm` unless a swarm flew.
    `files` are those that the solve wrote into its `out` folder.
    """

    def write(self, folder: str | os.PathLike[str]) -> tuple[Path, ...]:
        """Write the result's files, all or none, and return their paths. Other files in the folder stay.

        A copy is kept of whatever they replace, but for the unedited files of an earlier solve.
        A result that is not acceptable never replaces a better one: it writes nothing, and returns no paths.
        """
        from gms.report.calendar import calendar_text
        from gms.report.solve_page import solve_page
        from gms.report.workbook import write_workbook

        folder = destination(folder)
        with writing(folder, self):
            if not may_replace(folder, self.status):
                return ()
        writers: dict[str, Callable[[Path], object]] = {
            "report.html": lambda path: path.write_bytes(solve_page(self).encode()),
            "plan.xlsx": partial(write_workbook, self),
            "plan.ics": lambda path: path.write_bytes(calendar_text(self).encode()),
            **{f"{name}.csv": partial(self._write_table, name) for name in COLUMNS},
        }
        listed = {name: writers[name] for name in self.summary["files"] if name in writers}
        return store(self, folder, listed, self._inputs)

    def _write_table(self, name: str, path: Path) -> None:
        write_csv(getattr(self, name), path)

    def __repr__(self) -> str:
        shown = ", ".join(f"{key}={self.summary[key]!r}" for key in ("case", "status", "objective", "gap", "eens_mwh"))
        return f"Result({shown})"


def assemble(
    summary: dict[str, Any], tables: dict[str, pd.DataFrame], alternatives: Callable[[], pd.DataFrame]
) -> Result:
    figures = {key: summary[key] for key in (*_FIGURES, *_RISK)}
    return Result(summary=summary, _alternatives=alternatives, **figures, **tables)


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open a folder that `gms solve --out` or `Result.write` made, in this release or an earlier one.

    A result that was kept opens by the name of its summary, such as `plan/summary.kept.json`.
    """
    folder = Path(folder).expanduser()
    mark = mark_of(folder.name)
    if folder.name == marked(SUMMARY, mark):
        folder = folder.parent
    else:
        mark = ""
    file = folder / marked(SUMMARY, mark)
    summary = read_summary(file)
    version = summary.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        fault = f"this result has format {version}, and this release reads up to {FORMAT_VERSION}. Upgrade gms."
        raise InputError(Problem(fault, file=str(file)))
    if not {"format_version", "case", "files", *_FIGURES, *_RISK} <= summary.keys():
        fault = "this is missing, or is not the summary of a solve. Name a folder that gms solve --out wrote."
        if kept := [copy for copy in sorted(folder.glob("summary.kept*.json")) if kind_of(read_summary(copy)) is SOLVE]:
            fault += f" For an earlier plan that is kept here, name {' or '.join(map(str, kept))}."
        raise InputError(Problem(fault, file=str(file)))
    tables, problems = {}, []
    for name in COLUMNS:
        path = folder / f"{name}{mark}.csv"
        if name in OPTIONAL and f"{name}.csv" not in summary["files"]:
            continue
        try:
            tables[name] = read_table(name, path)
        except (OSError, ValueError, TypeError) as error:
            cause = error.strerror if isinstance(error, OSError) else str(error).strip()
            problems.append(Problem(f"cannot be read as gms wrote it ({cause}). Solve again.", file=str(path)))
    if problems:
        raise InputError(*problems)
    alternatives = tables.pop("alternatives")
    return assemble(summary, tables, partial(pd.DataFrame, alternatives))

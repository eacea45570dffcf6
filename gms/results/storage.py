"""What a result may replace in the folder that it is written to."""

import json
import os
import shutil
from collections.abc import Callable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from gms.folders import SUMMARY, result_folder
from gms.report.subjects import ACCEPTABLE
from gms.results.columns import COLUMNS

WITHOUT_PLAN = ("infeasible", "no_solution")
FILE_NAMES = (SUMMARY, *(f"{name}.csv" for name in COLUMNS), "report.html", "plan.xlsx", "plan.ics")


def stored_summary(folder: Path) -> dict[str, Any]:
    """The folder's summary, which is empty if it has none that can be read."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) else {}


def may_replace(folder: Path, status: str) -> bool:
    """An acceptable plan always may. Anything less replaces only an earlier result that is no better."""
    present = {name for name in FILE_NAMES if os.path.lexists(folder / name)}
    if status in ACCEPTABLE or not present:
        return True
    earlier = stored_summary(folder)
    no_better = (status, *WITHOUT_PLAN)
    return earlier.get("status") in no_better and present <= _own_files(earlier)


def store(folder: Path, writers: Mapping[str, Callable[[Path], object]]) -> tuple[Path, ...]:
    """Write these files, all or none, in place of an earlier result's.

    A file of the same name that no earlier result lists is the user's. It stays, as `plan.kept.xlsx` for example.
    """
    earlier = _own_files(stored_summary(folder))
    with result_folder(folder, stale=earlier) as aside:
        for name, write in writers.items():
            write(aside / name)
        spared = {name: _free_name(folder / name) for name in writers.keys() - earlier if (folder / name).is_file()}
        for name, new_name in spared.items():
            shutil.copy2(folder / name, aside / new_name)
    return tuple(folder / name for name in (*writers, *sorted(spared.values())))


def _own_files(summary: dict[str, Any]) -> set[str]:
    listed = summary.get("files")
    return {name for name in FILE_NAMES if isinstance(listed, list) and name in listed}


def _free_name(file: Path) -> str:
    names = (f"{file.stem}.kept{'' if k == 1 else k}{file.suffix}" for k in count(1))
    return next(name for name in names if not os.path.lexists(file.with_name(name)))

"""What a folder holds already: which command's result, in which files, and which of them have been edited."""

import json
import os
import time
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from gms.folders import SUMMARY
from gms.results.columns import COLUMNS

MILLISECOND_NS = 1_000_000
WRITING_NS = 60_000 * MILLISECOND_NS  # files with no stamp that are this close in time were written together


class ResultKind(NamedTuple):
    """`keys` tell a command's summary from any other, in every release."""

    command: str
    keys: set[str]
    files: set[str]


def _kind(command: str, keys: str, tables: Iterable[str], *others: str) -> ResultKind:
    return ResultKind(command, {"case", *keys.split()}, {SUMMARY, *(f"{table}.csv" for table in tables), *others})


_WIND = ("models", "turbine_sweep", "peak_sweep", "speeds", "autocorrelation", "silhouettes", "power_curve")
_DISTRIBUTION = ("load_point_indices", "feeder_indices", "class_indices", "modes", "week_hours")
SOLVE = _kind("solve", "status files", COLUMNS, "report.html", "plan.xlsx", "plan.ics")
DISTRIBUTION = _kind("distribution", "saifi", _DISTRIBUTION, "distribution.png")
KINDS = (
    SOLVE,
    _kind("sweep", "varied rows", ("sweep", "schedules"), "sweep.png", "report.html"),
    _kind("check", "valid breaches", ("breaches", "periods", "schedule")),
    _kind(
        "adequacy", "load_uncertainty_pct", ("periods", "capacity_table", "years", "events", "buses"), "adequacy.png"
    ),
    _kind("wind", "models curve", _WIND, "wind.png"),
    _kind("market", "market_lole_days", ("offers", "days", "scenarios"), "market.png"),
    DISTRIBUTION,
)


def kind_of(summary: dict[str, Any]) -> ResultKind | None:
    return next((kind for kind in KINDS if kind.keys <= summary.keys()), None)


def read_summary(file: Path) -> dict[str, Any]:
    """Empty if there is none that can be read."""
    try:
        summary = json.loads(file.read_bytes()) if file.is_file() else None
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) else {}


@dataclass(frozen=True)
class EarlierResult:
    """`files` are those of its files that are there. With no result in the folder, `kind` is None."""

    summary: dict[str, Any]
    kind: ResultKind | None
    files: set[str]
    edited: set[str]

    @classmethod
    def of(cls, folder: Path) -> "EarlierResult":
        summary = read_summary(folder / SUMMARY)
        if (kind := kind_of(summary)) is None:
            return cls({}, None, set(), set())
        listed = summary.get("files")
        names = {name for name in kind.files if name == SUMMARY or not isinstance(listed, list) or name in listed}
        times = {name: (folder / name).stat().st_mtime_ns for name in names if (folder / name).is_file()}
        return cls(summary, kind, set(times), _edited(times, len(names)))


def stamp(files: Iterable[Path]) -> None:
    """Give a result's files one time, in whole milliseconds. Saving any of them again then shows."""
    now = time.time_ns() // MILLISECOND_NS * MILLISECOND_NS
    for file in files:
        with suppress(OSError):  # some shared drives refuse
            os.utime(file, ns=(now, now))


def _edited(times: dict[str, int], expected: int) -> set[str]:
    usual, count = Counter(times.values()).most_common(1)[0]
    if usual % MILLISECOND_NS == 0 and count > expected / 2:
        return {name for name, when in times.items() if when != usual}
    if len(times) < expected:  # the summary may be the output of --json, saved among the user's own files
        return set(times)
    middle = sorted(times.values())[len(times) // 2]
    return {name for name, when in times.items() if abs(when - middle) > WRITING_NS}

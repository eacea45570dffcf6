"""The load that goes with outage documents: an `hourly` table, or the Transparency Platform's own export."""

import re
from dataclasses import dataclass, field, replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from gms.cases.errors import InputError, Problem
from gms.cases.importers.notes import Notes
from gms.cases.reading.case_format import HOURLY
from gms.cases.reading.conventions import Conventions
from gms.cases.reading.dates import parse_moment
from gms.cases.reading.findings import Findings
from gms.cases.reading.sheet import BadCell, Sheet, is_blank
from gms.cases.reading.spelling import folded, shown
from gms.cases.reading.table import read_sheet

# The platform's loads, in order of choice.
_LOADS = ("actualtotalload", "dayaheadtotalloadforecast")
_TIMES = re.compile(r"\s*(time|mtu|date)", re.IGNORECASE)
# The platform's local times follow summer time, whichever of the two names a heading has.
_ZONES = {"UTC": "UTC", "CET": "Europe/Brussels", "EET": "Europe/Athens", "WET": "Europe/Lisbon"}
_NO_VALUE = ("", "-", "n/a", "n/e")
_SEARCHED_ROWS = 60


@dataclass(frozen=True)
class Load:
    """`sheet` reads as `hourly`, row for row with the user's file. `headings` has that file's name for each column."""

    sheet: Sheet
    headings: dict[str, str] = field(default_factory=dict)

    def in_own_words(self, problem: Problem) -> Problem:
        return replace(problem, column=self.headings.get(problem.column or "", problem.column))


def read_load(path: Path, zone: str | None, conventions: Conventions, notes: Notes) -> Load:
    """`zone` is that of times for which the file names none."""
    sheet = read_sheet(path, HOURLY, conventions)
    for top, row in enumerate(sheet.rows[:_SEARCHED_ROWS]):
        headings = ["" if is_blank(cell) else str(cell).strip() for cell in row]
        times = [k for k, heading in enumerate(headings) if _TIMES.match(heading)]
        loads = [k for start in _LOADS for k, heading in enumerate(headings) if folded(heading).startswith(start)]
        if times and loads:
            return _Export(sheet, top, headings, notes).load(times[0], loads, zone, conventions.date_order)
    if zone is None:
        notes.check("Any times in the load that have no offset are taken as UTC (--timezone).")
    return Load(sheet)


@dataclass
class _Export:
    """The platform's table, whose headings are in row `top`, counted from 0."""

    sheet: Sheet
    top: int
    headings: list[str]
    notes: Notes

    def load(self, time_column: int, load_columns: list[int], zone: str | None, date_order: str | None) -> Load:
        column = next((k for k in load_columns if self._values(k)), load_columns[0])
        values = self._values(column)
        if not values:
            fault = "this column has no load in it. Export an area and a year that have one."
            raise InputError(Problem(fault, self.sheet.file, column=self.headings[column]))
        record = self.notes.assume if folded(self.headings[column]).startswith(_LOADS[0]) else self.notes.check
        record(f"The load is the column {self.headings[column]}.")
        self.notes.drop("Other columns of load.", [self.headings[k] for k in load_columns if k != column])
        times = self._times(time_column, self._zone(self.headings[time_column], zone), date_order)
        first, last = min(values), max(values)
        if unfilled := [k for k in times if not first <= k <= last]:
            self.notes.drop(f"{len(unfilled):,} rows at the start or the end of the load, which have no value.")
        rows: list[list[Any]] = [[] for _ in self.sheet.rows]
        rows[self.top] = ["time", "load_mw"]
        for k, value in values.items():
            rows[k] = [times.get(k), value]
        headings = {"time": self.headings[time_column], "load_mw": self.headings[column]}
        return Load(replace(self.sheet, rows=rows), headings)

    def _values(self, column: int) -> dict[int, Any]:
        """The cells that hold something, by row."""
        cells = {k: row[column] for k, row in enumerate(self.sheet.rows) if k > self.top and column < len(row)}
        nothing = (*_NO_VALUE, self.headings[column].lower())
        return {k: cell for k, cell in cells.items() if cell is not None and str(cell).strip().lower() not in nothing}

    def _zone(self, heading: str, given: str | None) -> ZoneInfo:
        named = re.search(rf"\b({'|'.join(_ZONES)})\b(?! ?[-+] ?\d)", heading.upper())
        if named is None:
            self.notes.check(f"The heading {shown(heading)} names no zone, so it is {given or 'UTC'} (--timezone).")
            return ZoneInfo(given or "UTC")
        if named[1] != "UTC" and given is None:
            self.notes.assume(
                f"The load's times are {named[1]}, and the case's days are those of UTC. "
                f"For local days, give --timezone {_ZONES[named[1]]} or the like."
            )
        return ZoneInfo(_ZONES[named[1]])

    def _times(self, column: int, zone: ZoneInfo, date_order: str | None) -> dict[int, datetime]:
        """When each row begins. Of an hour that the clock repeats, the later row is the later hour."""
        findings, times, seen = Findings(), {}, set()
        for k, cell in self._values(column).items():
            try:
                begins = re.split(r"\s+[-–]\s+|\(", str(cell))[0]
                moment = parse_moment(begins, date_order or "dmy", zoned=True)
            except BadCell as error:
                findings.fault(Problem(str(error), self.sheet.file, k + 1, column=self.headings[column]))
                continue
            offset = moment.replace(tzinfo=moment.tzinfo or zone, fold=1 if moment in seen else 0).utcoffset()
            assert offset is not None
            times[k] = moment.replace(tzinfo=timezone(offset))
            seen.add(moment)
        findings.raise_faults()
        return times

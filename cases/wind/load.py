"""A record of wind speed from a file with a column of timestamps and a column of speeds, whatever their headings."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from gms.cases.errors import InputError, Problem
from gms.cases.reading import dates, serials
from gms.cases.reading.conventions import UNSTATED, Conventions
from gms.cases.reading.findings import Findings
from gms.cases.reading.layout import Column, Layout
from gms.cases.reading.sheet import Sheet, is_blank
from gms.cases.reading.spelling import folded, shown, trimmed, words
from gms.cases.reading.table import Row, Table, read_sheet, read_table
from gms.cases.reading.text import refusal
from gms.cases.wind.generated import NAME, generated_wind
from gms.cases.wind.schema import WindRecord

if TYPE_CHECKING:
    import pandas as pd

TIME = Column("timestamp", "moment", required=True)
SPEED = Column("wind_speed_m_per_s", required=True, gaps=True)
WIND = Layout("wind", (TIME, SPEED), required=True, other_columns="ignore")
FASTEST_M_PER_S = 90
LONGEST_STEP_H = 6
MOST_YEARS = 200
_SEARCHED_ROWS = 200
_OTHER_UNITS = re.compile(r"km(per)?h|kph|mph|knots?|kts?$|kn$|ftpers|cmpers")
_NOT_SPEED = {"gust", "max", "min", "std", "sd", "dir", "direction", "deg", "flag", "quality", "mw", "kw"}


def load_wind(source: "str | os.PathLike[str] | pd.DataFrame", conventions: Conventions = UNSTATED) -> WindRecord:
    """Read a text file (gzipped or not), a workbook or a DataFrame, or make the example `generated_wind`.

    Readings within one hour are averaged. Raises InputError with every fault.
    """
    if isinstance(source, str | os.PathLike):
        if os.fspath(source) == NAME and not os.path.isfile(source):
            return generated_wind()
        sheet = read_sheet(source, WIND, conventions)
    elif hasattr(source, "columns"):
        frame = source.reset_index() if source.index.dtype.kind == "M" else source
        cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        sheet = Sheet("wind", [list(map(str, frame.columns)), *cells])
    else:
        raise InputError(Problem("this is not a wind record. Give a file or a DataFrame.", column="wind"))
    sheet, layout = _identified(sheet)
    table = read_table(sheet, layout, Findings(), conventions)
    for index, speed in enumerate(table.column(layout.columns[1].name)):
        if speed is not None and not 0 <= speed <= FASTEST_M_PER_S:
            remedy = f"Use m/s, from 0 to {FASTEST_M_PER_S}, and leave the cell empty where a reading is missing."
            Row(table, index).fault(layout.columns[1].name, f"{shown(speed)} is not a wind speed. {remedy}")
    table.findings.raise_faults()
    return _by_hour(table)


def _first_reading(sheet: Sheet) -> tuple[int, list[int]]:
    """The header, which is the last row of text above the first reading, and the columns that hold dates."""
    header, found = None, None
    for number, row in enumerate(sheet.rows[:_SEARCHED_ROWS]):
        stamped = [k for k, cell in enumerate(row) if isinstance(cell, date) or dates.readings(str(cell))]
        if not stamped and header is not None:
            pairs = enumerate(zip(sheet.rows[header], row, strict=False))
            stamped = [
                k for k, (name, cell) in pairs if re.search("time|date", folded(str(name))) and serials.moment(cell)
            ]
        starts = [trimmed(str(cell))[:1] for k, cell in enumerate(row) if k not in stamped and not is_blank(cell)]
        if not stamped and len(row) > 1 and any(map(str.isalpha, starts)):
            header = number
        elif stamped and header is not None and len(sheet.rows[header]) > stamped[0]:
            found = header, stamped
            if any(map(str.isdigit, starts)):  # a date with no number beside it may be part of a title
                break
    if found is None:
        remedy = f"Put a header such as {TIME.name},{SPEED.name} above rows such as 2020-01-31 13:00,7.5."
        raise refusal(sheet.file, f"no header above a column of timestamps was found. {remedy}")
    return found


def _identified(sheet: Sheet) -> tuple[Sheet, Layout]:
    """The sheet without its title, and a layout in its own headings."""
    header, stamped = _first_reading(sheet)
    headings = ["" if is_blank(cell) else trimmed(str(cell)) for cell in sheet.rows[header]]
    headings[stamped[0]] = headings[stamped[0]] or TIME.name
    speed = _speed_heading([h for k, h in enumerate(headings) if h and k not in stamped], sheet.file, header + 1)
    rows: list[Sequence[Any]] = [*([[]] * header), headings, *sheet.rows[header + 1 :]]
    columns = replace(TIME, name=headings[stamped[0]]), replace(SPEED, name=speed)
    return replace(sheet, rows=rows), replace(WIND, columns=columns)


def _speed_heading(headings: list[str], file: str, row: int) -> str:
    likely = [h for h in headings if re.search("speed|wind|^ws|mpers", folded(h)) and not _NOT_SPEED & {*words(h)}]
    found = [h for h in headings if folded(h) == folded(SPEED.name)] or likely or headings
    if len(found) != 1 or _NOT_SPEED & {*words(found[0])}:
        among = f" among {', '.join(map(shown, found[:8]))}" if found else ""
        raise InputError(Problem(f"the wind speed cannot be told{among}. Head its column {SPEED.name}.", file, row))
    if _OTHER_UNITS.search(folded(found[0])):
        raise InputError(Problem("speeds must be in m/s. Convert them, and the heading.", file, row, column=found[0]))
    return found[0]


def _by_hour(table: Table) -> WindRecord:
    time_name, speed_name = (column.name for column in table.layout.columns)
    # To the nearest second, because a spreadsheet's 01:00 can be a hair short of it.
    stamps = (np.array(table.column(time_name), "M8[ms]") + np.timedelta64(500, "ms")).astype("M8[s]")
    _check_stamps(table, stamps, time_name)
    speeds = np.array(table.column(speed_name), dtype=float)
    stamps, speeds = stamps[~np.isnan(speeds)], speeds[~np.isnan(speeds)]
    new_years = stamps.astype("M8[Y]")
    years, row = np.unique(new_years.astype(int) + 1970, return_inverse=True)
    if not 0 < len(years) <= MOST_YEARS:
        table.fault(f"there are speeds for {len(years)} years. Give from 1 to {MOST_YEARS}.", speed_name)
    table.findings.raise_faults()
    cell = row * 366 * 24 + (stamps - new_years).astype("m8[h]").astype(int)
    total, count = (np.bincount(cell, weights, len(years) * 366 * 24) for weights in (speeds, None))
    hourly = np.where(count > 0, total / np.maximum(count, 1), np.nan).reshape(len(years), -1)
    if count.max() > 1:
        table.notice("readings within one hour are averaged.")
    return WindRecord(os.path.basename(table.file), tuple(years.tolist()), hourly, table.findings.notices)


def _check_stamps(table: Table, stamps: Any, column: str) -> None:
    distinct, first = np.unique(stamps, return_index=True)
    if len(distinct) > 1 and np.median(np.diff(distinct)) > np.timedelta64(LONGEST_STEP_H, "h"):
        table.fault(f"readings are over {LONGEST_STEP_H} hours apart. Give the date and the hour in one cell.", column)
    repeated = np.setdiff1d(np.arange(len(stamps)), first)
    # Clocks that go back repeat one hour in a year. More than that is two records in one file.
    if len(np.unique(stamps[repeated].astype("M8[h]"))) > len(np.unique(stamps.astype("M8[Y]"))):
        earlier = table.numbers[first[np.searchsorted(distinct, stamps[repeated[0]])]]
        message = f"row {earlier} has the same time, and {len(repeated):,} rows repeat one. Keep one reading of each."
        Row(table, int(repeated[0])).fault(column, message)

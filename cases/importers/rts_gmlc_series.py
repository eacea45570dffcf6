"""RTS-GMLC's day-ahead series, from the files that its pointers name."""

import re
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from gms.cases.importers.rts_gmlc_format import series_layout
from gms.cases.reading.conventions import Conventions
from gms.cases.reading.findings import Findings
from gms.cases.reading.layout import Layout
from gms.cases.reading.table import Row, Table, read_table, sheet_of
from gms.cases.reading.text import read_bytes
from gms.cases.series import Floats

HOUR = timedelta(hours=1)
# How far below 0 a series may go: in MW, or as a share of its highest value.
IDLE_MW, IDLE_SHARE = 5.0, 0.1


def find(folder: Path, relative: str) -> Path | None:
    """The path in any letter case: the published pointers say HYDRO for the folder Hydro."""
    for step in filter(None, re.split(r"[\\/]", relative)):
        if not folder.is_dir():
            return None
        alike = sorted(entry for entry in folder.iterdir() if entry.name.lower() == step.lower())
        folder = folder / step if (folder / step).exists() or not alike else alike[0]
    return folder if folder.exists() else None


def open_table(path: Path, layout: Layout, findings: Findings, conventions: Conventions) -> Table:
    with findings.gathering():
        sheet = sheet_of(read_bytes(path, path.name), path.name, layout, conventions)
        return read_table(sheet, layout, findings, conventions)
    return Table(layout, path.name, findings, readable=False)


def read_series(
    folder: Path, pointers: dict[str, Row], findings: Findings, conventions: Conventions
) -> tuple[dict[str, Floats], datetime]:
    """MW by the column that each pointer asks for, and the first hour. Every file must cover the same hours."""
    wanted = defaultdict(list)
    for column, pointer in pointers.items():
        wanted[pointer["Data File"]].append(column)
    series: dict[str, Floats] = {}
    spans = []
    for file, columns in wanted.items():
        path = find(folder, file)
        if path is None or not path.is_file():
            pointers[columns[0]].fault("Data File", f"there is no file {file}. Put it there, or correct the path.")
            continue
        table = open_table(path, series_layout(columns), findings, conventions)
        if table.readable and not table.faulty and (hours := _hours(table)):
            order = [index for _, index in hours]
            series |= {column: np.array(table.column(column))[order] for column in columns}
            _refuse_far_below_zero(table, columns)
            spans.append((hours[0][0], len(hours), table))
    for start, count, table in spans[1:]:
        if (start, count) != spans[0][:2]:
            first = f"{spans[0][2].file} has {spans[0][1]:,} from {spans[0][0]:%Y-%m-%d}"
            table.fault(f"there are {count:,} hours from {start:%Y-%m-%d}, and {first}. Give them the same hours.")
    findings.raise_faults()
    return series, spans[0][0]


def _refuse_far_below_zero(table: Table, columns: list[str]) -> None:
    """An idle plant draws a little power. Far below 0, a value is a mark for missing data, such as -9999."""
    for column in columns:
        mw = np.array(table.column(column))
        for index in np.flatnonzero(mw < -max(IDLE_MW, IDLE_SHARE * mw.max())):
            Row(table, int(index)).fault(column, f"{mw[index]:g} is far below 0. Write the MW of that hour.")


def _hours(table: Table) -> list[tuple[datetime, int]]:
    """Each row's hour and its index, in order of time. Empty if any is impossible or missing."""
    hours = []
    for row in table:
        try:
            hours.append((datetime(row["Year"], row["Month"], row["Day"], row["Period"] - 1), row.index))
        except ValueError:
            row.fault("Day", f"month {row['Month']} of {row['Year']} has no day {row['Day']}. Correct the date.")
    hours.sort()
    for (before, _), (moment, index) in zip(hours, hours[1:], strict=False):
        if (due := before + HOUR) != moment:
            Row(table, index).fault(
                "Period", f"period {due.hour + 1} of {due:%Y-%m-%d} is missing before this. Add it."
            )
    return [] if table.faulty else hours

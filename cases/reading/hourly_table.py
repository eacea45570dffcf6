"""The hourly table, however it is laid out: for the whole system, or with a row or a column for each bus."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import islice
from typing import Any

import numpy as np

from gms.cases.errors import first_few
from gms.cases.reading import limits
from gms.cases.reading.bus_columns import BusColumns, find_bus_columns
from gms.cases.reading.case_format import HOURLY, SERIES
from gms.cases.reading.findings import Findings
from gms.cases.reading.layout import Layout
from gms.cases.reading.sheet import Sheet, is_blank
from gms.cases.reading.source import Source
from gms.cases.reading.spelling import folded
from gms.cases.reading.table import Row, Table

_TIMES = ("hour", "time", "date")
_EMPTY = "this is empty, and is taken as 0. Fill it in, or remove it."
_SAMPLED_ROWS = 200
_MOST_DISTINCT = 0.9  # of the rows' times, in a table with a row for each bus


@dataclass
class BusTable(Table):
    """A row for each time, with the sums. Each bus that has values has a table of the same rows among the `parts`.

    `buses` are all those of the case. It has none if the system is one node, and the parts are then only added up.
    """

    parts: dict[str, Table] = field(default_factory=dict)
    buses: tuple[str, ...] = ()


def hourly_table(source: Source, buses: Table) -> Table:
    """The first rows show how the table gives its times, and so what each of its columns should hold."""
    if HOURLY.name not in source.openers:
        return source.table(HOURLY)
    with source.findings.gathering():
        sheet, layout = source.openers[HOURLY.name](HOURLY, source.conventions), HOURLY
        if wide := find_bus_columns(sheet, buses, source.findings):
            times = (column for column in HOURLY.columns if column.name in _TIMES)
            sheet, layout = wide.sheet, replace(HOURLY, columns=(*times, *(own.column for own in wide.columns)))
        sample = _sample(source, sheet, layout)
        if one_bus := _rows_of_one_bus(sheet, sample, buses):
            sample = _sample(source, one_bus, layout)
        of_day = any(sample.column("date")) and not any(isinstance(cell, date) for cell in sample.column("time"))
        layout = _layout(layout, "hour" if of_day else "time", _numbers_its_hours(sample), by_rows=bool(one_bus))
        table = replace(source, openers={HOURLY.name: lambda *_: sheet}).table(layout)
        if table and wide:
            return _by_columns(table, wide, buses)
        if table and one_bus:
            return _by_rows(table, buses)
        if len(buses) > 1 and not wide and any(table.column("bus")):
            remedy = "For loads by bus, give a row for each hour and bus."
            table.warn(f"each hour has one row, so this is not used, and load_share spreads the load. {remedy}", "bus")
        return table
    return Table(HOURLY, HOURLY.name + source.suffix, source.findings, readable=False)


def is_numbered(table: Table) -> bool:
    return table.layout.unique[:1] == ("hour",)


def _sample(source: Source, sheet: Sheet, layout: Layout) -> Table:
    top = {HOURLY.name: lambda *_: replace(sheet, rows=sheet.rows[:_SAMPLED_ROWS])}
    return replace(source, openers=top, findings=Findings()).table(_layout(layout, "hour"))


def _layout(layout: Layout, time: str, numbered: bool = False, by_rows: bool = False) -> Layout:
    """Where the hours are numbered, the numbers count, and a time that cannot be read is only warned of."""
    changes: dict[str, dict] = {
        "hour": {"kind": "whole", "required": True, "least": 1} if numbered else {},
        "time": {"kind": time, "tolerant": numbered},
        "date": {"tolerant": numbered},
        "bus": {"required": by_rows, "tolerant": not by_rows},
    }
    columns = tuple(replace(column, **changes.get(column.name, {})) for column in layout.columns)
    unique = () if not numbered else ("hour", "bus") if by_rows else ("hour",)
    return replace(layout, columns=columns, unique=unique, most_rows=limits.ROWS if by_rows else layout.most_rows)


def _numbers_its_hours(sample: Table) -> bool:
    numbers = [cell for cell in sample.column("hour") if isinstance(cell, int)]
    if 2 * len(numbers) <= len(sample):
        return False
    if len(set(numbers)) <= len(numbers) // 2:  # they begin again each day
        return False
    dated = sample.given & {"time", "date"}
    # One number past 25 may be a slip, or a row of totals, among the hours of the day.
    return not dated or sum(n > 25 for n in numbers) > 1 or sorted(numbers) == list(range(1, len(numbers) + 1))


def _rows_of_one_bus(sheet: Sheet, sample: Table, buses: Table) -> Sheet | None:
    """The top of the sheet with one bus's rows alone, or None if its column `bus` is absent or only a label."""
    places = {column.name: k for column, k in sample.places.items()}
    if "bus" not in places or sample.header is None:
        return None
    at, times = places["bus"], [places[name] for name in _TIMES if name in places]
    rows = [row for row in sheet.rows[sample.header :] if len(row) > max([at, *times]) and not is_blank(row[at])]
    if not rows:
        return None
    several = any(row[at] != rows[0][at] for row in rows)
    repeats = len(set(zip(*([str(row[k]) for row in rows] for k in times), strict=True))) <= _MOST_DISTINCT * len(rows)
    if not (several and repeats) and (not buses or any(buses.column("load_share"))):
        return None
    first = folded(str(rows[0][at]))
    own = islice((row for row in rows if folded(str(row[at])) == first), _SAMPLED_ROWS)
    return replace(sheet, rows=[*sheet.rows[: sample.header], *own])


def _by_columns(table: Table, wide: BusColumns, buses: Table) -> BusTable:
    times = {name: table.values[name] for name in _TIMES}
    parts: dict[str, Table] = {}
    for own in wide.columns:
        if own.bus not in parts:
            values = times | dict.fromkeys(SERIES, [None] * len(table))
            parts[own.bus] = replace(table, values=values, headings=dict(table.headings))
        parts[own.bus].values[own.series] = table.values[own.column.name]
        parts[own.bus].headings[own.series] = own.column.heading
        if all(cell is None for cell in table.values[own.column.name]):
            table.warn(_EMPTY, own.column.name)
    return _with_parts(replace(table, values=times), parts, buses)


def _by_rows(table: Table, buses: Table) -> Table:
    """A time that a bus has twice, as when clocks go back, is two rows."""
    names = buses.names() if buses else None
    proper: dict[str | None, str | None] = {None: None}
    places: dict[tuple[Any, ...], int] = {}
    firsts: list[int] = []  # for each time, the row that stands for it
    rows: dict[str, dict[int, int]] = defaultdict(dict)  # by bus, its row for each time
    for index, (typed, *time) in enumerate(zip(*map(table.column, ("bus", *_TIMES)), strict=True)):
        if typed not in proper:
            proper[typed] = Row(table, index).refer("bus", names)
        if (bus := proper[typed]) is None:
            continue
        own, turn = rows[bus], 0
        while (place := places.setdefault((turn, *time), len(places))) in own:
            firsts[place], turn = own[place], turn + 1
            if turn > 2:  # enough to be refused
                break
        if place == len(firsts):
            firsts.append(index)
        own[place] = index
    if table.faulty:
        return Table(table.layout, table.file, table.findings, readable=False)

    times = {name: [table.values[name][index] for index in firsts] for name in _TIMES}
    whole = replace(table, numbers=[table.numbers[index] for index in firsts], values=times, faulty=set(), unread={})
    parts = {}
    for bus, own in rows.items():
        indices = [own.get(place) for place in range(len(firsts))]
        numbers = [table.numbers[own.get(place, index)] for place, index in enumerate(firsts)]
        values = {name: [None if k is None else table.values[name][k] for k in indices] for name in SERIES}
        headings = table.headings | {name: f"{table.heading(name)} at bus {bus}" for name in SERIES}
        parts[bus] = replace(whole, numbers=numbers, values=times | values, headings=headings)
        if all(cell is None for cells in values.values() for cell in cells):
            parts[bus].warn(_EMPTY, "load_mw")
    return _with_parts(whole, parts, buses)


def _with_parts(whole: Table, parts: dict[str, Table], buses: Table) -> BusTable:
    known, sums = tuple(dict.fromkeys(filter(None, buses.column("bus")))), {}
    for name in SERIES:
        values = np.array([part.values[name] for part in parts.values()], dtype=float)
        sums[name] = np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0)).tolist()
    for part in parts.values():
        if all(cell is None for cell in part.values["load_mw"]):
            part.values["load_mw"] = [0.0] * len(part)
    if buses:
        lacking = first_few([bus for bus in known if bus not in parts], 5)
        whole.notice(f"read by bus, with no load or output at {lacking}." if lacking else "read by bus.")
    elif buses.readable:
        whole.notice(f"the case has no {buses.file}, so the rows of each hour are added up on one node.", "bus")
    return BusTable(**vars(replace(whole, values=whole.values | sums)), parts=parts, buses=known)

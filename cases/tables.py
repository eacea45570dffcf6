"""A case laid out as the tables that the reader takes: the one form that is written, edited and checked."""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from datetime import datetime
from itertools import zip_longest
from typing import Any

import numpy as np

from gms.cases.axis import WallClock
from gms.cases.reading.bus_columns import heading_of
from gms.cases.reading.case_format import LAYOUTS, SERIES
from gms.cases.reading.case_periods import cut_periods
from gms.cases.reading.case_plant import cost_from_parts
from gms.cases.reading.layout import Layout
from gms.cases.reading.terms import Terms
from gms.cases.request_rows import crew_rows, in_dates, outage_rows, precedence_rows
from gms.cases.schema import Case, Hourly, Unit
from gms.cases.written import Record


def case_tables(case: Case, *, every_period: bool = False, recut: bool = False) -> dict[str, list[list[Any]]]:
    """Each table as a header of all its columns, and its rows. An empty cell is None, and a list a tuple.

    Periods that are as `period_length` cuts them have no rows, unless `every_period` is wanted. To be `recut`
    into other periods, requests and crews have dates in place of period numbers.
    """
    by_bus = bool(case.hourly and case.hourly.by_bus)
    records: dict[str, Iterable[Record]] = {
        "units": (_unit(unit, case) for unit in case.units),
        "periods": () if _is_cut(case) and not every_period else _periods(case),
        "outages": (in_dates(case, row) if recut else row for row in outage_rows(case)),
        "crews": (in_dates(case, row) if recut else row for row in crew_rows(case)),
        "exclusions": (_record(group, group=group.name) for group in case.exclusions),
        "precedence": precedence_rows(case),
        "blocks": (_record(block, period=p.number, block=block.name) for p in case.periods for block in p.blocks),
        "hourly": _hours(case),
        "derated_states": (
            {"unit": unit.name, "available_mw": mw, "probability": chance}
            for unit in case.units
            for mw, chance in unit.derated
        ),
        "buses": ({"bus": bus.name, "load_share": None if by_bus else bus.load_share} for bus in case.buses),
        "lines": (_record(line, line=line.name) for line in case.lines),
        "links": (_record(link, link=link.name) for link in case.links),
        "storage": (_record(store, storage=store.name) for store in case.storage),
    }
    return {layout.name: _grid(layout, records[layout.name]) for layout in LAYOUTS}


def case_terms(case: Case) -> Terms:
    """The settings that go with the case's tables."""
    start = case.axis.time_at(0) if case.start_date and case.clock.start_hour else case.start_date
    length_h = case.period_length_h if _is_cut(case) else None
    return Terms(start, length_h, case.clock.timezone, case.window_days, case.strict or None)


def has_times(case: Case) -> bool:
    """Whether the case's hours are laid out by their times, as their numbers would not say all."""
    return bool(case.hourly and case.start_date and (case.period_length_h or case.clock != WallClock()))


def _is_cut(case: Case) -> bool:
    if not case.period_length_h or not case.hourly or len(case.hourly.load_mw) != case.axis.hours:
        return False
    plain = tuple(replace(period, blocks=()) if period.blocks else period for period in case.periods)
    try:
        return plain == cut_periods(case.axis, case.hourly, case.period_length_h)
    except (TypeError, ValueError):  # loads that are not numbers, which the reader goes on to name
        return False


def _periods(case: Case) -> Iterator[Record]:
    """By their times where no other table or setting can tell of the clock."""
    told = has_times(case) or case.start_date is None or case.clock == WallClock(timezone=case.clock.timezone)
    starts = [period.number for period in case.periods] if told else _times(case, case.hour_edges[:-1])
    return (_record(period, period=start) for period, start in zip(case.periods, starts, strict=True))


def _times(case: Case, hours: Iterable[float]) -> list[datetime]:
    """With offsets if the case has them and no zone, or if they are all that tells two periods apart."""
    axis, real = case.axis, np.fromiter(hours, float)
    times = (np.datetime64(axis.time_at(0), "s") + np.round(3600 * axis.wall(real)).astype("m8[s]")).tolist()
    if axis.utc_offset_h is None or (case.clock.timezone and case.hourly):
        return times
    return [time.replace(tzinfo=axis.offset_at(hour)) for time, hour in zip(times, real.tolist(), strict=True)]


def _grid(layout: Layout, records: Iterable[Record]) -> list[list[Any]]:
    header = [column.name for column in layout.columns]
    return [header, *(list(map(record.get, header)) for record in records)]


def _record(item: Any, **cells: Any) -> Record:
    return {field.name: getattr(item, field.name) for field in fields(item)} | cells


def _unit(unit: Unit, case: Case) -> Record:
    # A cost that follows from its parts is left to them, so that it follows when one is edited.
    derived = cost_from_parts(unit.heat_rate_btu_per_kwh, unit.fuel_cost_per_mbtu, unit.om_cost_per_mwh)
    cost = None if unit.cost_per_mwh == derived else unit.cost_per_mwh
    first: Any = None if unit.first_period == 1 else unit.first_period
    last: Any = unit.last_period
    if case.start_date and case.period_length_h:  # as dates, which hold at any other period_length
        first = first and case.axis.moment_at(case.axis.begin_of(first))
        last = last and case.axis.moment_at(case.axis.begin_of(last + 1), closing=True)
    record = _record(unit, unit=unit.name, cost_per_mwh=cost, first_period=first, last_period=last)
    return record | case.written.on(case.axis).rows.get(unit, [{}])[0]


def _hours(case: Case) -> Iterator[Record]:
    """By bus, each hour has a row for every bus with a load or an output."""
    if case.hourly is None:
        return
    parts: dict[str | None, Hourly] = {None: case.hourly}
    if case.hourly.by_bus:
        named = list(zip(case.buses, case.hourly.by_bus, strict=True))
        used = [(bus, own) for bus, own in named if any(own.load_mw) or own != Hourly(own.load_mw)]
        parts = {bus.name: own for bus, own in used or named}
    rows = {bus: list(zip_longest(*(getattr(own, name) for name in SERIES))) for bus, own in parts.items()}
    count = max(map(len, rows.values()))
    column, times = ("time", _times(case, range(count))) if has_times(case) else ("hour", range(1, count + 1))
    names = (column, "bus", *SERIES)
    for k, time in enumerate(times):
        yield from (dict(zip(names, (time, bus, *own[k]), strict=True)) for bus, own in rows.items() if k < len(own))


def with_a_column_for_each_bus(hourly: list[list[Any]]) -> list[list[Any]]:
    """The hourly table of `case_tables`, turned to a row for each hour. Only the columns in use are kept."""
    header, *rows = hourly
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    buses = list(dict.fromkeys(columns["bus"]))
    wide = {name: columns[name][:: len(buses)] for name in ("hour", "time")}
    wide |= {heading_of(bus, name): columns[name][k :: len(buses)] for name in SERIES for k, bus in enumerate(buses)}
    used = {name: cells for name, cells in wide.items() if cells[0] is not None}
    return [list(used), *map(list, zip(*used.values(), strict=True))]

"""A case laid out as the tables that the reader takes: the one form that is written, edited and checked."""

from collections.abc import Iterable, Iterator
from dataclasses import fields
from itertools import groupby, zip_longest
from typing import Any

from gms.cases.reading.case_format import LAYOUTS
from gms.cases.reading.case_plant import cost_from_parts
from gms.cases.reading.layout import Layout
from gms.cases.schema import Case, Outage, Unit

Record = dict[str, Any]


def case_tables(case: Case) -> dict[str, list[list[Any]]]:
    """Each table as a header of all its columns, and its rows. An empty cell is None, and a list a tuple."""
    records: dict[str, Iterable[Record]] = {
        "units": map(_unit, case.units),
        "periods": (_record(period, period=period.number) for period in case.periods),
        "outages": map(_outage, case.outages),
        "exclusions": (_record(group, group=group.name) for group in case.exclusions),
        "precedence": map(_record, case.precedence),
        "blocks": (_record(block, period=p.number, block=block.name) for p in case.periods for block in p.blocks),
        "hourly": _hours(case),
        "derated_states": (
            {"unit": unit.name, "available_mw": mw, "probability": chance}
            for unit in case.units
            for mw, chance in unit.derated
        ),
        "buses": (_record(bus, bus=bus.name) for bus in case.buses),
        "lines": (_record(line, line=line.name) for line in case.lines),
        "storage": (_record(store, storage=store.name) for store in case.storage),
    }
    return {layout.name: _grid(layout, records[layout.name]) for layout in LAYOUTS}


def _grid(layout: Layout, records: Iterable[Record]) -> list[list[Any]]:
    header = [column.name for column in layout.columns]
    return [header, *([record.get(name) for name in header] for record in records)]


def _record(item: Any, **cells: Any) -> Record:
    return {field.name: getattr(item, field.name) for field in fields(item)} | cells


def _unit(unit: Unit) -> Record:
    # A cost that follows from its parts is left to them, so that it follows when one is edited.
    derived = cost_from_parts(unit.heat_rate_btu_per_kwh, unit.fuel_cost_per_mbtu, unit.om_cost_per_mwh)
    cost = None if unit.cost_per_mwh == derived else unit.cost_per_mwh
    first = None if unit.first_period == 1 else unit.first_period
    return _record(unit, unit=unit.name, cost_per_mwh=cost, first_period=first)


def _outage(outage: Outage) -> Record:
    # Likewise a steady crew is one number, which fits any duration.
    steady = len(outage.crew) == outage.duration and len(set(outage.crew)) == 1
    crew = tuple(outage.crew[:1] if steady else outage.crew)
    return _record(outage, outage=outage.name, crew=crew or None, forbidden=tuple(_ranges(outage.forbidden)) or None)


def _ranges(periods: Iterable[int]) -> Iterator[str]:
    for _, pairs in groupby(enumerate(sorted(periods)), key=lambda pair: pair[1] - pair[0]):
        run = [period for _, period in pairs]
        # Two dots, as a spreadsheet that opens a CSV file turns 10-14 into a date.
        yield f"{run[0]}..{run[-1]}" if len(run) > 1 else str(run[0])


def _hours(case: Case) -> Iterator[Record]:
    series = _record(case.hourly) if case.hourly else {}
    for hour, values in enumerate(zip_longest(*series.values()), start=1):
        yield dict(zip(series, values, strict=True), hour=hour)

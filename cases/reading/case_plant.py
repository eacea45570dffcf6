"""A case's equipment: units, their derated states, and storage."""

import math
from collections import defaultdict
from dataclasses import replace
from datetime import date

from gms.cases.reading.calendar import Calendar
from gms.cases.reading.spelling import Names
from gms.cases.reading.table import Row, Table
from gms.cases.schema import Storage, Unit
from gms.cases.written import AsWritten, unmistakable


def cost_from_parts(heat_rate: float | None, fuel_cost: float | None, om_cost: float | None) -> float | None:
    """The variable cost per MWh, or None if the parts do not give one."""
    if heat_rate is not None and fuel_cost is not None:
        return heat_rate * fuel_cost / 1000 + (om_cost or 0.0)
    return None if heat_rate or fuel_cost else om_cost


def read_units(table: Table, buses: Table, calendar: Calendar) -> tuple[Unit, ...]:
    names = _bus_names(buses)
    if len(buses) > 1 and table and "bus" not in table.given:
        table.fault(f"this column is missing. Add it, or remove {buses.file} to make the system one node.", "bus")
    units = []
    for row in table:
        bus = row.refer("bus", names) or (buses.column("bus")[0] if len(buses) == 1 else None)
        if len(buses) > 1 and row.ok and bus is None and "bus" in table.given:
            row.fault("bus", f"the cell is empty. Name one of the buses in {buses.file}.")
        if None not in (row["pmin_mw"], row["pmax_mw"]) and row["pmin_mw"] > row["pmax_mw"]:
            row.fault("pmin_mw", f"{row['pmin_mw']:g} is above pmax_mw, {row['pmax_mw']:g}. Lower it.")
        first, last = calendar.period(row, "first_period", "next"), calendar.period(row, "last_period", "last whole")
        first = max(first or 1, 1)
        if last is not None and last < first:
            row.fault("last_period", "this leaves the unit no period in service. Make it later, or remove the unit.")
        cells = row.cells()
        cells.update(bus=bus, first_period=first, last_period=last, cost_per_mwh=_cost(row))
        cells.update(forced_outage_rate=row["forced_outage_rate"] or 0.0)
        if row.ok:
            units.append(Unit(cells.pop("unit"), **cells))
    return tuple(units)


def _cost(row: Row) -> float | None:
    given = row["cost_per_mwh"]
    worked_out = cost_from_parts(row["heat_rate_btu_per_kwh"], row["fuel_cost_per_mbtu"], row["om_cost_per_mwh"])
    if given is None:
        return worked_out
    if worked_out is not None and not math.isclose(given, worked_out, rel_tol=1e-3):
        row.notice("cost_per_mwh", f"{given:g} is used, though heat rate, fuel and O&M costs give {worked_out:g}.")
    return given


def keep_service_dates(table: Table, units: tuple[Unit, ...], as_written: AsWritten) -> None:
    by_name = {unit.name: unit for unit in units}
    for row in table:
        dates = {column: row[column] for column in ("first_period", "last_period") if isinstance(row[column], date)}
        if dates and row["unit"] in by_name:
            as_written.rows[by_name[row["unit"]]] = [unmistakable(dates)]


def with_derated_states(units: tuple[Unit, ...], table: Table, names: Names | None) -> tuple[Unit, ...]:
    rows = defaultdict(list)
    for row in table:
        name = row.refer("unit", names)
        if row.ok:
            rows[name].append(row)
    result = []
    for unit in units:
        states = tuple((row["available_mw"], row["probability"]) for row in rows[unit.name])
        for row in rows[unit.name]:
            if row["available_mw"] > unit.pmax_mw:
                row.fault("available_mw", f"this is above the unit's pmax_mw, {unit.pmax_mw:g}. Lower it.")
        if (total := unit.forced_outage_rate + sum(chance for _, chance in states)) > 1 + 1e-9:
            message = f"with its forced_outage_rate, the unit's states add up to {total:g}. Bring them to 1 or less."
            rows[unit.name][-1].fault("probability", message)
        result.append(replace(unit, derated=states) if states else unit)
    return tuple(result)


def read_storage(table: Table, buses: Table) -> tuple[Storage, ...]:
    names = _bus_names(buses)
    return tuple(
        Storage(row["storage"], row["power_mw"], row["energy_mwh"], row["efficiency"], row.refer("bus", names))
        for row in table
    )


def _bus_names(buses: Table) -> Names | None:
    """In a case without buses, a bus is only a label."""
    return buses.names() if buses else None

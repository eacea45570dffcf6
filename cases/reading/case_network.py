"""A case's network: its buses, lines and links."""

import math
from typing import Any

from gms.cases.errors import Problem
from gms.cases.reading.hourly_table import BusTable
from gms.cases.reading.spelling import Names
from gms.cases.reading.table import Row, Table
from gms.cases.schema import Bus, Hourly, Line, Link


def read_buses(table: Table, hourly: Table, series: Hourly | None) -> tuple[Bus, ...]:
    if isinstance(hourly, BusTable):
        return _by_energy(table, hourly, series) if series and series.by_bus else ()
    if not table or not hourly.readable or not _has_shares(table):
        return ()
    total = math.fsum(table.column("load_share"))
    if total == 0:
        table.fault("every share is 0. Give the load to at least one bus.", "load_share")
        return ()
    scale = 1.0 if abs(total - 1) < 1e-12 else total  # shares already scaled read back to the last digit
    return tuple(Bus(row["bus"], row["load_share"] / scale) for row in table)


def _has_shares(table: Table) -> bool:
    if "load_share" not in table.given:
        message = "this column is missing. Add it, with each bus's weight in the load, or give hourly loads by bus."
        table.findings.fault(Problem(message, table.file, table.header, column="load_share"))
        return False
    for row in table:
        if row.ok and row["load_share"] is None:
            row.fault("load_share", "the cell is empty. Fill it in, with 0 for a bus with no load.")
    return None not in table.column("load_share")


def _by_energy(table: Table, hourly: BusTable, series: Hourly) -> tuple[Bus, ...]:
    energy_mwh = {bus: max(math.fsum(own.load_mw), 0.0) for bus, own in zip(hourly.buses, series.by_bus, strict=True)}
    if any(table.column("load_share")):
        table.notice(f"this is not used, as {hourly.file} gives the loads by bus.", "load_share")
    for row in table:
        if row["load_share"] and row.ok and not energy_mwh[row["bus"]]:
            row.warn("load_share", f"{hourly.file} gives this bus no load, so it has none. Add it there, or write 0.")
    total = math.fsum(energy_mwh.values())
    return tuple(Bus(bus, mwh / total if total else 1 / len(energy_mwh)) for bus, mwh in energy_mwh.items())


def read_lines(table: Table, buses: Table) -> tuple[Line, ...]:
    _require_buses(table, buses)
    names = buses.names() if buses else None
    lines = []
    for row in table:
        cells = _with_ends(row, names)
        if row["x_pu"] == 0:
            row.fault("x_pu", "0 is not allowed. Use a small reactance such as 0.0001, or merge the two buses.")
        if row["limit_mw"] == 0:
            row.notice("limit_mw", "0 lets nothing through. For no limit, leave the cell empty.")
        lines.append(Line(cells.pop("line"), **cells))
    return tuple(lines)


def read_links(table: Table, buses: Table, lines: Table) -> tuple[Link, ...]:
    if len(buses) > 1 and lines.readable and table.readable and not lines and not table:
        buses.notice("the case has no lines, so each bus must supply its own load.")
    _require_buses(table, buses)
    names, line_names = buses.names() if buses else None, lines.names()
    links = []
    for row in table:
        cells = _with_ends(row, names)
        cells.update(forced_outage_rate=row["forced_outage_rate"] or 0.0)
        if row["link"] and line_names and line_names.find(row["link"]):
            row.fault("link", f"{lines.file} has a line of this name. Rename one, so that outages can tell them apart.")
        if row["limit_mw"] == 0 and not row["reverse_limit_mw"]:
            row.warn("limit_mw", "0 lets nothing through. Give the link's limit, or remove the row.")
        links.append(Link(cells.pop("link"), **cells))
    return tuple(links)


def _require_buses(table: Table, buses: Table) -> None:
    if table and buses.readable and not buses:
        name = table.layout.name
        table.fault(f"{name} need buses. Add {buses.file}, with the columns bus and load_share, or remove the {name}.")


def _with_ends(row: Row, names: Names | None) -> dict[str, Any]:
    cells = row.cells() | {end: row.refer(end, names) for end in ("from_bus", "to_bus")}
    if cells["from_bus"] is not None and cells["from_bus"] == cells["to_bus"]:
        row.fault("to_bus", f"the {row.table.layout.columns[0].name} ends where it begins. Name another bus.")
    return cells

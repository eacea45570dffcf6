"""A distribution case from a folder, a workbook, DataFrames or the bundle."""

import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gms.cases.distribution import format as layouts
from gms.cases.distribution.schema import Branch, DamageFunction, DistributionCase, LoadPoint, Tie
from gms.cases.distribution.shapes import read_shapes
from gms.cases.distribution.topology import FeederLink, radial_order
from gms.cases.errors import InputError, Problem
from gms.cases.load import BUNDLED
from gms.cases.reading.findings import Findings
from gms.cases.reading.frames import frames_source
from gms.cases.reading.options import read_settings
from gms.cases.reading.source import open_source
from gms.cases.reading.spelling import Names, plain, suggestion
from gms.cases.reading.table import Row, Table

_REFERENCES = ("reference_load_points",)


def load_distribution(case: str | os.PathLike[str] | Mapping[str, Any], strict: bool | None = None) -> DistributionCase:
    """Raises InputError with every fault in the tables or, once they are sound, in the network that they describe."""
    findings = Findings()
    if isinstance(case, Mapping):
        source = frames_source(case, layouts.LAYOUTS, findings, ignored=_REFERENCES)
    else:
        source = open_source(_path(case), layouts.LAYOUTS, findings, ignored=_REFERENCES)
    settings = read_settings(source, layouts.SETTINGS)
    sections, transformers, components, points, ties, damage_table, *shape_tables = map(source.table, layouts.LAYOUTS)
    damage = _damage(damage_table)
    links = _links([*sections, *transformers])
    kinds, rates = components.names(), {row["component"]: row for row in components}
    branches = {link[:3]: _branch(link, rates.get(link.row.refer("component", kinds))) for link in links}
    findings.raise_faults()

    nodes = Names((node for link in links for node in (link.from_node, link.to_node)), "node", sections.file)
    load_points = _load_points(points, nodes, Names(damage, "sector", damage_table.file) if damage else None)
    named = {name: nodes.find(name) for name in settings.get("sources") or ()}
    for name in (name for name, node in named.items() if node is None):
        findings.fault(Problem(nodes.unknown(name), file="settings", column="sources"))
    loads = [(point.name, point.node) for point in load_points]
    sources, ordered = radial_order(links, list(dict.fromkeys(filter(None, named.values()))), loads)
    open_links = [Tie(r["tie"], r.refer("node_a", nodes), r.refer("node_b", nodes), r["switching_h"]) for r in ties]
    shapes = read_shapes(shape_tables, dict.fromkeys(point.customer_class for point in load_points))
    findings.raise_faults()
    if strict or (strict is None and settings.get("strict")):
        findings.raise_warnings()
    place = source.path.resolve()
    return DistributionCase(
        name=settings.get("name") or (place.name if place.is_dir() else place.stem),
        sources=sources,
        branches=tuple(filter(None, (branches[link[:3]] for link in ordered))),
        load_points=tuple(load_points),
        ties=tuple(open_links),
        damage=damage,
        shapes=shapes,
        notices=findings.notices,
        warnings=findings.warnings,
    )


def _path(case: object) -> Path:
    if not isinstance(case, str | os.PathLike) or not os.fspath(case).strip():
        raise InputError(f"{case!r} is not a network. Name a folder, a workbook or a bundled one such as rbts_bus2.")
    path, name = Path(os.path.expanduser(case)), os.fspath(case).strip().lower()
    bundled = sorted(table.parent.name for table in BUNDLED.glob("*/sections.csv"))
    holds_results = os.path.exists(path / "summary.json") and not os.path.exists(path / "sections.csv")
    if name in bundled and (holds_results or not os.path.exists(path)):
        return BUNDLED / name
    if not os.path.exists(path):
        message = f"there is no such folder, workbook or bundled network.{suggestion(name, bundled)}"
        raise InputError(Problem(f"{message} Bundled: {', '.join(bundled)}.", file=os.fspath(case)))
    return path


class _Spellings(dict[str, str]):
    """Names that no table defines, each as it was first written, whatever its letter case or digits later."""

    def first(self, typed: str) -> str:
        return self.setdefault(plain(typed).casefold(), typed)


def _links(rows: list[Row]) -> list[FeederLink]:
    rows = [row for row in rows if row.ok]
    fed, heads = Names((row["to_node"] for row in rows), "node", ""), _Spellings()
    return [
        FeederLink(
            row[row.table.layout.columns[0].name],
            fed.find(row["from_node"]) or heads.first(row["from_node"]),
            row["to_node"],
            row.cells().get("protection_at_from") == "breaker",
            row,
        )
        for row in rows
    ]


def _branch(link: FeederLink, component: Row | None) -> Branch | None:
    if component is None or not component.ok:
        return None
    cells, transformer = link.row.cells(), link.row.table.layout is layouts.TRANSFORMERS
    length = cells.get("length_km") if component["rate_unit"] == "per_km_year" else 1.0
    if length is None:
        remedy = "Name a component whose rate is per_year." if transformer else "Give the length."
        link.row.fault("component" if transformer else "length_km", f"{component['component']} fails per km. {remedy}")
        return None
    return Branch(
        link.name,
        link.from_node,
        link.to_node,
        failures_per_year=component["failure_rate"] * length,
        repair_h=component["repair_h"],
        switching_h=component["switching_h"],
        protection=cells.get("protection_at_from", "none"),
        disconnect=cells.get("disconnect_at_from", False),
        transformer=transformer,
        replacement_h=component["replacement_h"],
    )


def _load_points(table: Table, nodes: Names, sectors: Names | None) -> list[LoadPoint]:
    points, classes, feeders = [], _Spellings(), _Spellings()
    for row in table:
        column = "node" if row["node"] else "load_point"
        if (node := nodes.find(row[column])) is None:
            hint = suggestion(row[column], nodes.names) if len(table.faulty) < 50 else ""
            message = f"no section or transformer leads to {row[column]}, so this load is cut off from the source."
            row.fault(column, f"{message} Add one, or name its node in the column node.{hint}")
        sector = None
        if sectors and row["damage_sector"]:
            sector = row.refer("damage_sector", sectors)
        elif sectors and not (sector := sectors.find(row["customer_class"] or "")):
            row.fault("damage_sector", f"the cell is empty. Name a sector of {sectors.home}.")
        sizes = row["average_mw"], row["peak_mw"], row["customers"]
        group = row["customer_class"] and classes.first(row["customer_class"])
        feeder = row["feeder"] and feeders.first(row["feeder"])
        points.append(LoadPoint(row["load_point"], node or "", *sizes, group, sector, feeder))
    return points


def _damage(table: Table) -> dict[str, DamageFunction]:
    by_sector, sectors = defaultdict(list), _Spellings()
    for row in (row for row in table if row.ok):
        if row["duration_min"]:
            by_sector[sectors.first(row["sector"])].append(row)
        elif row["cost_usd_per_kw"]:
            row.fault("duration_min", "every function starts from no cost at no time. Use a duration above 0.")
    functions = {}
    for sector, rows in by_sector.items():
        rows.sort(key=lambda row: row["duration_min"])
        for shorter, row in zip(rows, rows[1:], strict=False):
            if row["duration_min"] == shorter["duration_min"]:
                row.fault("duration_min", f"row {shorter.number} has the same sector and duration. Remove one.")
            elif row["cost_usd_per_kw"] < shorter["cost_usd_per_kw"]:
                message = f"this is less than the shorter interruption in row {shorter.number} costs."
                row.fault("cost_usd_per_kw", f"{message} Give the cost of the whole interruption, per kW.")
        hours = tuple(row["duration_min"] / 60 for row in rows)
        functions[sector] = DamageFunction(hours, tuple(row["cost_usd_per_kw"] for row in rows))
    return functions

"""RTS-GMLC, or any system in its format, as a draft. Plants with an hourly series are supply at their bus."""

import math
from collections import defaultdict
from datetime import time
from pathlib import Path

import numpy as np

from gms.cases.errors import Problem
from gms.cases.importers import rts_gmlc_format as layouts
from gms.cases.importers.draft import AvailableSeries, Draft, Maintenance, limited_mw
from gms.cases.importers.grid import NO_RATING, add_link
from gms.cases.importers.notes import Notes
from gms.cases.importers.origins import Origin
from gms.cases.importers.rts_gmlc_series import find, open_table, read_series
from gms.cases.importers.timeline import WEEK_HOURS
from gms.cases.reading.case_plant import cost_from_parts
from gms.cases.reading.conventions import Conventions
from gms.cases.reading.findings import Findings
from gms.cases.reading.layout import Layout
from gms.cases.reading.spelling import folded
from gms.cases.reading.table import Row, Table
from gms.cases.reading.text import read_bytes, refusal
from gms.cases.schema import Line, Link, Storage, Unit
from gms.cases.series import Floats

# The hourly column that each Unit Type's series joins.
COLUMNS = {"WIND": "wind_mw", "PV": "solar_mw", "RTPV": "solar_mw", "CSP": "solar_mw"}
COLUMNS |= {"HYDRO": "hydro_mw", "ROR": "hydro_mw"}
# The column of the source behind each of the case's, where a value that was read can still be out of range.
_FIELDS = {"pmax_mw": "PMax MW", "power_mw": "PMax MW", "forced_outage_rate": "FOR"}


def read_rts_gmlc(path: Path, conventions: Conventions) -> Draft:
    folder, findings = _source_data(path), Findings()

    def table(layout: Layout) -> Table:
        file = f"{layout.name}.csv"
        if (found := find(folder, file)) or layout.required:
            return open_table(found or folder / file, layout, findings, conventions)
        return Table(layout, file, findings)

    buses, gens, stores, pointers = map(table, (layouts.BUS, layouts.GEN, layouts.STORAGE, layouts.POINTERS))
    branches, ties = table(layouts.BRANCH), table(layouts.DC_BRANCH)
    for rows, column, home, noun in (
        (gens, "Bus ID", buses, "bus"),
        (stores, "GEN UID", gens, "generator"),
        *((rows, end, buses, "bus") for rows in (branches, ties) for end in ("From Bus", "To Bus")),
    ):
        names = home.names(noun)
        rows.values[column] = [row.refer(column, names) for row in rows]
    findings.raise_faults()

    draft = Draft("rts_gmlc", path.resolve().name, licence=_licence(folder))
    areas, plants = _followed(pointers, buses, gens, stores, draft.notes)
    findings.raise_faults()
    series, start = read_series(folder, areas | plants, findings, conventions)
    peak_mw = _add_loads(draft, buses, {area: series[area] for area in areas}).max()
    _add_plants(draft, gens, stores, {name: series[name] for name in plants}, peak_mw)
    findings.raise_faults()
    draft.on_one_node = len(draft.series) > 1
    draft.start_date = start.date() if start.time() == time() else None
    _add_branches(draft, branches, ties)
    for notice in findings.notices:
        draft.notes.check(notice)
    draft.notes.drop("Real-time series, reserve products, ramp rates, up and down times, start costs and emissions.")
    draft.notes.drop("Resistance, shunts, reactive power, transient line outages and emergency ratings.")
    return draft


def _source_data(path: Path) -> Path:
    for inner in ("RTS_Data/SourceData", "SourceData", "."):
        if found := find(path, f"{inner}/gen.csv"):
            return found.parent
    raise refusal(str(path), "there is no RTS_Data/SourceData/gen.csv here. Name the folder that holds RTS_Data.")


def _licence(folder: Path) -> str:
    """The data may be copied only with its notice, which stands beside RTS_Data: by itself, or ending the README."""
    for relative in ("NOTICE.md", "../NOTICE.md", "../../NOTICE.md", "../../README.md"):
        if (path := find(folder, relative)) and path.is_file():
            text = read_bytes(path, path.name).decode("utf-8-sig", errors="replace")
            start = 0 if "NOTICE" in relative else text.find("DATA USE DISCLAIMER")
            return text[start:].strip() if start >= 0 else ""
    return ""


def _followed(
    pointers: Table, buses: Table, gens: Table, stores: Table, notes: Notes
) -> tuple[dict[str, Row], dict[str, Row]]:
    """The day-ahead pointers to each area's load and to each plant's output. An inflow's may name the plant's store."""
    owners = {row["Storage"]: row["GEN UID"] for row in stores}
    names, areas, plants = gens.names("generator"), {}, {}
    for row in pointers:
        simulation, *what = (folded(row[column]) for column in ("Simulation", "Category", "Parameter"))
        if simulation != "dayahead" or what[0] == "reserve":
            continue
        if what == ["area", "mwload"]:
            areas[row["Object"]] = row
            if not any(bus["Area"] == row["Object"] and bus["MW Load"] for bus in buses):
                row.fault(
                    "Object", f"no bus of {buses.file} has load in this area. Correct the area, or give one load."
                )
        elif what in (["generator", "pmaxmw"], ["generator", "naturalinflow"]):
            name = row.refer("Object", names, owners.get(row["Object"]))
            if what[1] == "pmaxmw" or name not in plants:
                plants[name] = row
        elif what == ["generator", "pminmw"]:
            notes.drop("Series of minimum output: any surplus is spilled.", [row["Object"]])
        else:
            notes.drop("Other series.", [f"{row['Parameter']} of {row['Object']}"])
    for area in sorted({bus["Area"] for bus in buses if bus["MW Load"]} - areas.keys()):
        pointers.fault(f"area {area} has no load series. Add a row: DAY_AHEAD, Area, {area}, MW Load and its file.")
    if not any(buses.column("MW Load")):
        buses.fault("there is no load. Give at least one bus a load above 0.", "MW Load")
    return areas, plants


def _add_loads(draft: Draft, buses: Table, loads: dict[str, Floats]) -> Floats:
    weights: dict[str, float] = defaultdict(float)
    for bus in buses:
        weights[bus["Area"]] += bus["MW Load"]
    for bus in buses:
        area, mw = bus["Area"], bus["MW Load"]
        draft.bus_load_mw[bus["Bus ID"]] = 0.0
        if mw:
            own = draft.series.setdefault("load_mw", {})[bus["Bus ID"]] = mw / weights[area] * loads[area]
            draft.bus_load_mw[bus["Bus ID"]] = float(own.mean())
    draft.notes.assume("The day-ahead series are used, in MW as they stand, without their Scaling Factor.")
    draft.notes.assume("Each area's load is divided among its buses by their MW Load.")
    return np.sum(list(loads.values()), axis=0)


def _add_plants(draft: Draft, gens: Table, stores: Table, series: dict[str, Floats], peak_mw: float) -> None:
    notes = draft.notes
    heads = {row["GEN UID"]: 1000 * row["Max Volume GWh"] for row in stores if folded(row["position"]) == "head"}
    draft.maintenance = {}
    for row in gens:
        name, kind, pmax_mw = row["GEN UID"], row["Unit Type"].upper(), row["PMax MW"]
        if pmax_mw == 0:
            notes.drop("Generators with no real power, such as synchronous condensers.", [name])
        elif name in series and kind in COLUMNS:
            outputs = draft.series.setdefault(COLUMNS[kind], {})
            outputs[row["Bus ID"]] = outputs.get(row["Bus ID"], 0.0) + np.minimum(series[name], pmax_mw)
            notes.assume(f"These give their series, up to PMax MW, to {COLUMNS[kind]}.", [name])
            if series[name].min() < 0:
                notes.assume("Output a little below 0 is the plant's own use, and lowers the total.", [name])
            if row["FOR"] or row["Scheduled Maint Weeks"]:
                text = "The forced outages and maintenance of plants that follow a series are left out."
                notes.warn(text, name, pmax_mw, "dropped")
            if heads.get(name):
                text = "Reservoirs and stores of heat are left out: their plants follow the series as it comes."
                notes.warn(text, name, pmax_mw, "dropped")
        elif kind == "STORAGE" and heads.get(name):
            if not (percent := row["Storage Roundtrip Efficiency"]):
                notes.assume("No round-trip efficiency is given, so it is 100%.", [name])
            draft.storage.append(Storage(name, pmax_mw, heads[name], (percent or 100) / 100, row["Bus ID"]))
            draft.origins["storage", name] = _origin(row)
        elif kind == "STORAGE":
            notes.warn("Storage with no volume in storage.csv is left out.", name, pmax_mw, "dropped")
        else:
            if kind in COLUMNS:
                notes.warn("Wind, solar and hydro with no series count as firm capacity.", name, pmax_mw)
            pmax_mw = limited_mw(pmax_mw, float(peak_mw), name, notes)
            draft.units.append(_unit(row, pmax_mw, notes))
            if name in series and series[name].min() < pmax_mw:
                mw = np.clip(series[name], 0, pmax_mw)
                draft.available[name] = AvailableSeries(mw, mw)
            draft.origins["units", name] = _origin(row)
            draft.maintenance[name] = Maintenance(row["Scheduled Maint Weeks"] * WEEK_HOURS)
    notes.assume("A unit's cost per MWh is its fuel price times its heat rate at full output, plus VOM.")


def _origin(row: Row) -> Origin:
    return Origin(lambda field, message: Problem(message, row.table.file, row.number, row["GEN UID"], field), _FIELDS)


def _unit(row: Row, pmax_mw: float, notes: Notes) -> Unit:
    name, rate, mttf_h, mttr_h = row["GEN UID"], row["FOR"], row["MTTF Hr"], row["MTTR Hr"]
    if mttf_h and mttr_h and not math.isclose(rate, mttr_h / (mttf_h + mttr_h), rel_tol=0.02):
        notes.check("FOR disagrees with MTTR / (MTTF + MTTR). FOR and MTTR are used.", [name])
    heat_rate, fuel_cost = _heat_rate(row), row["Fuel Price $/MMBTU"]
    return Unit(
        name,
        pmax_mw,
        row["Bus ID"],
        row["PMin MW"],
        rate,
        cost_from_parts(heat_rate, fuel_cost, row["VOM"]),
        mttr_h or None,
        row["Fuel"],
        heat_rate_btu_per_kwh=heat_rate,
        fuel_cost_per_mbtu=fuel_cost,
        om_cost_per_mwh=row["VOM"],
    )


def _heat_rate(row: Row) -> float:
    """The average at the last point of the curve, in Btu/kWh."""
    output = row["Output_pct_0"]
    heat = output * row["HR_avg_0"]
    for k in layouts.SEGMENTS:
        end, slope = row[f"Output_pct_{k}"], row[f"HR_incr_{k}"]
        if not end:
            break
        if slope is None or end < output:
            column = f"HR_incr_{k}" if slope is None else f"Output_pct_{k}"
            row.fault(column, "each segment needs a heat rate, and an output above the one before. Complete the curve.")
            break
        heat, output = heat + (end - output) * slope, end
    return round(heat / output, 3) if output else row["HR_avg_0"]


def _add_branches(draft: Draft, branches: Table, ties: Table) -> None:
    for row in branches:
        ends = row["UID"], row["From Bus"], row["To Bus"]
        rate, mttr_h = (row["Perm OutRate"], row["Duration"]) if row["Duration"] else (0.0, None)
        if rate != row["Perm OutRate"]:
            draft.notes.drop("Outage rates of branches with no Duration.", [row["UID"]])
        if row["Cont Rating"] == 0:
            draft.notes.check(NO_RATING, [row["UID"]])
        elif row["Cont Rating"] is None:
            draft.notes.check("Branches with an empty Cont Rating have no limit.", [row["UID"]])
        draft.lines.append(Line(*ends, row["X"], row["Cont Rating"], row["Tr Ratio"] or 1.0, 0.0, rate, mttr_h))
    for row in ties:
        ends = row["UID"], row["From Bus"], row["To Bus"]
        add_link(draft, Link(*ends, row["MW Load"], None, *_link_failures(row, draft.notes)))


def _link_failures(row: Row, notes: Notes) -> tuple[float, float | None]:
    """The rate and the repair time: from the states of the whole link, or else from those of its line alone."""
    lost = [row[f"Line Outage Prob {k}"] * (1 - row[f"Line Outage Loading {k}"] / 100) for k in layouts.LINK_STATES]
    if rate := row["Line Outage Prob 0"] + sum(lost):
        text = "A DC link is whole or out. Its outage rate gives the mean capacity of the source's partial states."
        notes.warn(text, row["UID"], row["MW Load"] if any(lost) else 0.0)
        return round(rate, 9), row["Line Outage Dur 0"] or None
    down_h = row["Line FOR Perm"] * row["MTTR Line Hours"]
    return round(down_h / (8760 + down_h), 9), row["MTTR Line Hours"] or None

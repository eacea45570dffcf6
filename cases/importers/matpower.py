"""A MATPOWER case as a draft. Units are named G1, G2, ... and lines L1, L2, ... after their rows in the file."""

from functools import partial
from pathlib import Path

import numpy as np

from gms.cases.errors import InputError, Problem
from gms.cases.importers.draft import MOST_LOAD_MW, UNLIMITED_MW, Draft, limited_mw
from gms.cases.importers.grid import FORCED_FLOW, LOSSES, add_link
from gms.cases.importers.matlab import Matrix
from gms.cases.importers.matpower_costs import cost_per_mwh
from gms.cases.importers.matpower_file import CaseFile, open_case_file
from gms.cases.importers.origins import Origin
from gms.cases.reading.conventions import Conventions
from gms.cases.schema import Line, Link, Unit

# The columns that are read, counted from 0.
COLUMNS = {
    "bus": {"BUS_I": 0, "BUS_TYPE": 1, "PD": 2, "GS": 4},
    "gen": {"GEN_BUS": 0, "GEN_STATUS": 7, "PMAX": 8, "PMIN": 9},
    "branch": {"F_BUS": 0, "T_BUS": 1, "BR_X": 3, "RATE_A": 5, "TAP": 8, "SHIFT": 9, "BR_STATUS": 10},
    "dcline": {"F_BUS": 0, "T_BUS": 1, "BR_STATUS": 2, "PMIN": 9, "PMAX": 10},
}
# The columns in which Inf has a meaning, and those in which NaN has one too.
_UNBOUNDED = {("gen", "PMAX"), ("branch", "BR_X")}
_OPTIONAL = {("branch", "RATE_A"), ("gen", "PMIN"), ("dcline", "PMIN"), ("dcline", "PMAX")}
_UNIT_FIELDS = {"unit": "gen_name", "pmax_mw": "PMAX", "pmin_mw": "PMIN", "fuel": "genfuel"}
_LINE_FIELDS = {"x_pu": "BR_X", "limit_mw": "RATE_A", "tap_ratio": "TAP", "shift_deg": "SHIFT"}
_READ = {*COLUMNS, "version", "baseMVA", "gencost", "gen_name", "genfuel"}
_LOSSES = slice(15, 17)  # LOSS0 and LOSS1 of dcline, which a short table lacks
ISOLATED = 4


def read_matpower(path: Path, conventions: Conventions) -> Draft:
    source = open_case_file(path, conventions.encoding)
    tables = {
        name: source.table(name, max(columns.values()) + 1, required=name != "dcline")[:, list(columns.values())]
        for name, columns in COLUMNS.items()
    }
    base_mva = source.table("baseMVA", 1)
    if base_mva.size != 1 or not 0 < base_mva.item() < np.inf:
        raise InputError(source.problem("baseMVA", 0, None, "this must be one number above 0, such as 100."))
    if problems := _problems(source, tables):
        raise InputError(*problems)

    draft = Draft(path.stem, path.name)
    notes = draft.notes
    changes = [f"{name} on line {line}" for line, name in source.space.changes]
    notes.assume("Later statements change the tables, and are applied.", changes)
    for number, kind, load_mw, shunt_mw in tables["bus"].tolist():
        if kind == ISOLATED:
            notes.drop("Buses marked as isolated, with their load, generators and branches.", [_bus(number)])
            continue
        draft.bus_load_mw[_bus(number)] = load_mw + shunt_mw
        if shunt_mw:
            notes.assume("A bus's shunt conductance counts as load, at 1 pu of voltage.", [_bus(number)])
    _add_units(draft, source, tables["gen"])
    _add_lines(draft, source, tables["branch"], tables["dcline"], base_mva.item())
    notes.drop("What DC flow does not use: resistance, charging, reactive power, voltages, and angle limits.")
    notes.drop("The dispatch, ramp rates, areas, zones, and emergency ratings (RATE_A is the limit).")
    notes.drop("Other fields of the case.", sorted({name.split(".")[0] for name in source.space.values} - _READ))
    return draft


def _bus(number: float) -> str:
    return f"{number:.15g}"


def _problems(source: CaseFile, tables: dict[str, Matrix]) -> list[Problem]:
    problems = []
    numbers = tables["bus"][:, 0]
    for name, table in tables.items():
        columns = dict(zip(COLUMNS[name], table.T, strict=True))
        status = columns.get("GEN_STATUS", columns.get("BR_STATUS", np.ones(len(table))))
        in_use = ~(status <= 0)
        for column, values in columns.items():
            unusable = np.isnan(values) if (name, column) in _UNBOUNDED else ~np.isfinite(values)
            faults = [] if (name, column) in _OPTIONAL else [(unusable, "is not a finite number. Write one.")]
            if column in ("PD", "GS"):
                faults.append((~unusable & (abs(values) > MOST_LOAD_MW), "is beyond any load. Write it in MW."))
            if column in ("GEN_BUS", "F_BUS", "T_BUS"):
                faults.append((~unusable & ~np.isin(values, numbers), "is not in mpc.bus. Name a bus that is."))
            if column == "BUS_I":
                repeated = ~np.isin(np.arange(len(values)), np.unique(values, return_index=True)[1])
                faults.append((repeated, "is the number of an earlier bus. Give each its own."))
            if column in ("RATE_A", "TAP"):
                faults.append((values < 0, "is below 0. Write 0 for none."))
            for wrong, fault in faults:
                problems += [
                    source.problem(name, int(k), column, f"{_bus(values[k])} {fault}")
                    for k in np.flatnonzero(wrong & in_use)[:20]
                ]
    return problems


def _add_units(draft: Draft, source: CaseFile, gen: Matrix) -> None:
    notes, costs = draft.notes, source.table("gencost", 4, required=False)
    if len(costs) not in (0, len(gen), 2 * len(gen)):
        fault = f"there are {len(costs)} rows for {len(gen)} generators. Give one row for each."
        raise InputError(source.problem("gencost", 0, None, fault))
    names, fuels = source.labels("gen_name", len(gen)), source.labels("genfuel", len(gen))
    if names is None or len(set(names)) < len(names):
        if "gen_name" in source.space.values:
            notes.drop("mpc.gen_name, which does not give each generator a name of its own.")
        names = [f"G{k + 1}" for k in range(len(gen))]
    for k, pmin_mw, pmax_mw in _generating(draft, gen, names):
        name, fuel = names[k], fuels[k] if fuels else None
        pmax_mw = limited_mw(pmax_mw, sum(max(mw, 0) for mw in draft.bus_load_mw.values()), name, notes)
        if pmin_mw < 0:
            notes.assume("A negative minimum output is 0: the unit does not pump or charge.", [name])
            pmin_mw = 0.0
        elif not pmin_mw < max(UNLIMITED_MW, pmax_mw):
            notes.check("A PMIN that is NaN or unlimited is taken as 0.", [name])
            pmin_mw = 0.0
        if fuel and fuel.lower() in ("wind", "solar"):
            notes.warn("Wind and solar have no series here, so they count as firm capacity.", name, pmax_mw)
        cost = cost_per_mwh(source, costs[k], k, (pmin_mw, pmax_mw), name, notes) if len(costs) else None
        draft.units.append(Unit(name, pmax_mw, _bus(gen[k, 0]), pmin_mw, cost_per_mwh=cost, fuel=fuel))
        draft.unrated.add(name)
        draft.origins["units", name] = Origin(partial(source.problem, "gen", k), _UNIT_FIELDS)
    if len(costs):
        notes.assume("A unit's cost per MWh is the mean slope of its cost curve, from its minimum to its maximum.")
        notes.drop("No-load, start-up, shut-down and reactive costs.")


def _generating(draft: Draft, gen: Matrix, names: list[str]) -> list[tuple[int, float, float]]:
    """The row, PMIN and PMAX of each generator that gives power. Those that only draw it join the load."""
    notes, found = draft.notes, []
    for k, (number, status, pmax_mw, pmin_mw) in enumerate(gen.tolist()):
        name, bus = names[k], _bus(number)
        if status <= 0 or bus not in draft.bus_load_mw:
            notes.drop("Generators out of service.", [name])
        elif pmax_mw > 0:
            found.append((k, pmin_mw, pmax_mw))
        elif pmin_mw <= -UNLIMITED_MW:
            notes.drop("Dispatchable loads with no limit.", [name])
        elif pmin_mw < 0:
            draft.bus_load_mw[bus] -= pmin_mw
            notes.assume("A dispatchable load is a firm load of its full size.", [name])
        else:
            notes.drop("Generators with no real power, such as synchronous condensers.", [name])
    return found


def _add_lines(draft: Draft, source: CaseFile, branch: Matrix, dcline: Matrix, base_mva: float) -> None:
    if base_mva != 100:
        draft.notes.assume(f"Reactances are converted from a base of {base_mva:g} MVA to 100 MVA.")

    def in_service(name: str, status: float, *ends: float) -> bool:
        working = status > 0 and all(_bus(end) in draft.bus_load_mw for end in ends)
        if not working:
            draft.notes.drop("Branches out of service.", [name])
        return working

    def limit_mw(name: str, rating: float) -> float | None:
        if rating < UNLIMITED_MW:
            return rating or None
        draft.notes.assume(f"A rating of Inf, NaN, or {UNLIMITED_MW:,.0f} MW or more is no limit.", [name])
        return None

    for k, (start, end, x_pu, rating, tap, shift_deg, status) in enumerate(branch.tolist()):
        name = f"L{k + 1}"
        if np.isinf(x_pu):
            draft.notes.drop("Branches of infinite reactance, which carry nothing.", [name])
        elif in_service(name, status, start, end):
            x_pu *= 100 / base_mva
            draft.lines.append(Line(name, _bus(start), _bus(end), x_pu, limit_mw(name, rating), tap or 1.0, shift_deg))
            draft.origins["lines", name] = Origin(partial(source.problem, "branch", k), _LINE_FIELDS)
    whole = source.table("dcline", 1, required=False)
    for k, (start, end, status, *bounds_mw) in enumerate(dcline.tolist()):
        name, losses = f"DC{k + 1}", [*whole[k, _LOSSES].tolist(), 0.0, 0.0][:2]
        if not in_service(name, status, start, end):
            continue
        if bounds_mw[0] > bounds_mw[1]:
            raise InputError(source.problem("dcline", k, "PMIN", "this is above PMAX. Correct one of them."))
        if not (abs(losses[0]) < UNLIMITED_MW and abs(losses[1]) < 1):
            raise InputError(source.problem("dcline", k, None, "write LOSS0 in MW, and LOSS1 as a fraction below 1."))
        _add_dc_line(draft, name, (_bus(start), _bus(end)), bounds_mw, losses)


def _add_dc_line(draft: Draft, name: str, ends: tuple[str, str], bounds_mw: list[float], losses: list[float]) -> None:
    """PMIN and PMAX bound the flow at the from end, and the other end has that less LOSS0 + LOSS1 times it."""
    loads, (start, end) = draft.bus_load_mw, ends
    least_mw, most_mw = np.where(np.isnan(bounds_mw), [-np.inf, np.inf], bounds_mw).clip(-UNLIMITED_MW, UNLIMITED_MW)
    fixed_mw, share = np.maximum(losses, 0).tolist()
    forced_mw = float(np.clip(0, least_mw, most_mw))
    forward_mw = float(most_mw - forced_mw) * (1 - share)
    lost_mw = share / (1 - share) * min(forward_mw, sum(max(mw, 0) for mw in loads.values()))
    loads[start] += forced_mw + lost_mw
    loads[end] += fixed_mw - forced_mw * (1 - share)
    draft.notes.warn(FORCED_FLOW, name, abs(forced_mw))
    draft.notes.warn(LOSSES, name, lost_mw + fixed_mw)
    add_link(draft, Link(name, start, end, forward_mw, float(forced_mw - least_mw)))

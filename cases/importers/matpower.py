"""A MATPOWER case as a draft. Units are named G1, G2, ... and lines L1, L2, ... after their rows in the file."""

from pathlib import Path

import numpy as np

from gms.cases.errors import InputError, Problem
from gms.cases.importers.draft import Draft
from gms.cases.importers.matlab import Matrix
from gms.cases.importers.matpower_file import CaseFile, open_case_file
from gms.cases.reading.conventions import Conventions
from gms.cases.schema import Line, Unit

# The columns that are read, counted from 0.
COLUMNS = {
    "bus": {"BUS_I": 0, "BUS_TYPE": 1, "PD": 2, "GS": 4},
    "gen": {"GEN_BUS": 0, "GEN_STATUS": 7, "PMAX": 8, "PMIN": 9},
    "branch": {"F_BUS": 0, "T_BUS": 1, "BR_X": 3, "RATE_A": 5, "TAP": 8, "SHIFT": 9, "BR_STATUS": 10},
    "dcline": {"F_BUS": 0, "T_BUS": 1, "BR_STATUS": 2, "PMIN": 9, "PMAX": 10},
}
_UNBOUNDED = {("branch", "RATE_A"), ("gen", "PMIN"), ("dcline", "PMIN"), ("dcline", "PMAX")}
_READ = {*COLUMNS, "version", "baseMVA", "gencost", "gen_name", "genfuel"}
ISOLATED = 4
PIECEWISE, POLYNOMIAL = 1, 2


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
    _add_lines(draft, tables["branch"], tables["dcline"], base_mva.item())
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
        for column, values in columns.items():
            unusable = np.isnan(values) if (name, column) in _UNBOUNDED else ~np.isfinite(values)
            faults = [(unusable, "is not a finite number. Write one.")]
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
                    for k in np.flatnonzero(wrong)[:20]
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
    for k, (number, status, pmax_mw, pmin_mw) in enumerate(gen.tolist()):
        name, bus, fuel = names[k], _bus(number), fuels[k] if fuels else None
        if status <= 0 or bus not in draft.bus_load_mw:
            notes.drop("Generators out of service.", [name])
        elif pmax_mw <= 0 and -np.inf < pmin_mw < 0:
            draft.bus_load_mw[bus] -= pmin_mw
            notes.assume("A dispatchable load is a firm load of its full size.", [name])
        elif pmax_mw <= 0:
            notes.drop("Generators with no real power, such as synchronous condensers.", [name])
        else:
            if pmin_mw < 0:
                notes.assume("A negative minimum output is 0: the unit does not pump or charge.", [name])
            if fuel and fuel.lower() in ("wind", "solar"):
                notes.check("Wind and solar have no series here, so they count as firm capacity.", [name])
            pmin_mw = max(pmin_mw, 0.0)
            cost = _cost_per_mwh(source, costs[k], k, min(pmin_mw, pmax_mw), pmax_mw) if len(costs) else None
            draft.units.append(Unit(name, pmax_mw, bus, pmin_mw, cost_per_mwh=cost, fuel=fuel))
            draft.unrated.add(name)
    if len(costs):
        notes.assume("A unit's cost per MWh is the mean slope of its cost curve, from its minimum to its maximum.")
        notes.drop("No-load, start-up, shut-down and reactive costs.")


def _cost_per_mwh(source: CaseFile, row: Matrix, k: int, pmin_mw: float, pmax_mw: float) -> float:
    """The mean slope between the two outputs; where they are the same, from no output."""
    model, count = row[0], row[3]

    def refusal(column: str, fault: str) -> InputError:
        return InputError(source.problem("gencost", k, column, fault))

    if model not in (PIECEWISE, POLYNOMIAL):
        raise refusal("MODEL", f"{model:g} is not known. Use 1 (piecewise linear) or 2 (polynomial).")
    needed = count * (2 if model == PIECEWISE else 1)
    if not 0 <= needed <= len(row) - 4 or count % 1 or not np.isfinite(row[4 : 4 + int(needed)]).all():
        raise refusal("NCOST", f"{count:g} calls for {needed:g} finite numbers after it. Correct the count or the row.")
    terms = row[4 : 4 + int(needed)]
    ends = np.array([pmin_mw if pmin_mw < pmax_mw else 0.0, pmax_mw])
    if model == POLYNOMIAL:
        totals = np.polyval(terms, ends)
    else:
        mw, cost = terms[::2], terms[1::2]
        if count < 2 or (np.diff(mw) <= 0).any():
            raise refusal("COST", "the curve needs two or more points, in rising order of MW. Reorder or add them.")
        piece = np.clip(np.searchsorted(mw, ends) - 1, 0, len(mw) - 2)
        totals = cost[piece] + (np.diff(cost) / np.diff(mw))[piece] * (ends - mw[piece])
    return round(float((totals[1] - totals[0]) / (ends[1] - ends[0])), 9)


def _add_lines(draft: Draft, branch: Matrix, dcline: Matrix, base_mva: float) -> None:
    if base_mva != 100:
        draft.notes.assume(f"Reactances are converted from a base of {base_mva:g} MVA to 100 MVA.")

    def in_service(name: str, status: float, *ends: float) -> bool:
        working = status > 0 and all(_bus(end) in draft.bus_load_mw for end in ends)
        if not working:
            draft.notes.drop("Branches out of service.", [name])
        return working

    for k, (start, end, x_pu, rating, tap, shift_deg, status) in enumerate(branch.tolist(), 1):
        if in_service(f"L{k}", status, start, end):
            limit_mw = rating if 0 < rating < np.inf else None
            draft.lines.append(
                Line(f"L{k}", _bus(start), _bus(end), x_pu * (100 / base_mva), limit_mw, tap or 1.0, shift_deg)
            )
    for k, (start, end, status, least_mw, most_mw) in enumerate(dcline.tolist(), 1):
        size_mw = max(abs(least_mw), abs(most_mw))
        if in_service(f"DC{k}", status if size_mw else 0, start, end):
            draft.ties.append(Line(f"DC{k}", _bus(start), _bus(end), 0.1, size_mw if size_mw < np.inf else None))

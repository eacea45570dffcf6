"""Minimum outputs that can all be met at once, as they must be: in gms every unit not on maintenance runs."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gms.cases.importers.notes import Notes
from gms.cases.schema import Case
from gms.cases.series import dispatch_blocks
from gms.models.network.dc_flow import DcFlow
from gms.models.network.topology import Network

TIME_LIMIT_SECONDS = 30
FILLED_WITHIN_MW = 1e-7


def fit_minimums(case: Case, choice: str, notes: Notes) -> Case:
    """The case, with a minimum of 0 on the units that must be free to stop. The dearest are freed first."""
    floored = np.array([unit.pmin_mw > 0 for unit in case.units])
    if not floored.any():
        return case
    if choice == "zero":
        freed, reason = floored, "Minimum outputs are set to 0, as asked."
    else:
        least_mw = min(block.gross_mw for blocks in dispatch_blocks(case) for block in blocks)
        freed = floored & ~_can_stay_on(case)
        cause = f"Every unit not on maintenance runs, and the lowest load ({least_mw:,.0f} MW) or the lines cannot take"
        if choice == "keep":
            if freed.any():
                notes.check(f"{cause} all the minimum outputs. Models backup and deterministic may find no plan.")
            return case
        reason = f"{cause} all the minimum outputs, so these are set to 0 (--minimum-outputs)."
    notes.assume(reason, [unit.name for unit, free in zip(case.units, freed, strict=True) if free])
    units = tuple(replace(unit, pmin_mw=0.0) if free else unit for unit, free in zip(case.units, freed, strict=True))
    return replace(case, units=units)


def _can_stay_on(case: Case) -> NDArray[np.bool_]:
    """One DC flow LP that fills as much as it can of each unit's minimum, the cheapest first.

    Its variables are output up to the minimum, output above it, load served, angles and flows. Load may go unserved,
    as in the models, so whatever fits each bus's least load fits any higher one.
    """
    from scipy.optimize import linprog

    network = Network(case)
    dc_flow = DcFlow(network)
    load_mw = np.min([network.load_mw(block) for blocks in dispatch_blocks(case) for block in blocks], axis=0)
    pmin_mw, pmax_mw = np.array([(unit.pmin_mw, unit.pmax_mw) for unit in case.units], dtype=float).T
    units, buses = len(pmin_mw), network.bus_count
    output = dc_flow.injections(network.unit_bus)
    matrix = sparse.hstack([output, output, -dc_flow.injections(), dc_flow.matrix])
    lower, upper = dc_flow.bounds()
    lower = np.concatenate([np.zeros(2 * units + buses), lower])
    upper = np.concatenate([pmin_mw, pmax_mw - pmin_mw, load_mw, upper])
    rank = np.argsort(np.argsort([unit.cost_per_mwh or 0 for unit in case.units], kind="stable"))
    worth = np.zeros(len(lower))
    worth[:units] = 2 - rank / units  # from 2 for a MW of the cheapest unit's minimum, down toward 1
    found = linprog(
        -worth,
        A_eq=matrix,
        b_eq=dc_flow.right_side(np.zeros(buses)),
        bounds=np.column_stack([lower, upper]),
        options={"time_limit": TIME_LIMIT_SECONDS},
    )
    if not found.success:
        return np.zeros(units, dtype=bool)
    return found.x[:units] >= pmin_mw - FILLED_WITHIN_MW

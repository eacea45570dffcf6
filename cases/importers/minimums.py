"""Minimum outputs that can all be met at once, as they must be: in gms every unit not on maintenance runs."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

from gms.cases.importers.notes import Notes
from gms.cases.schema import Case
from gms.cases.series import dispatch_blocks

_SECONDS = 30


def fit_minimums(case: Case, choice: str, notes: Notes) -> Case:
    """The case, with a minimum of 0 on the units that must be free to stop. The dearest are freed first."""
    floored = np.array([unit.pmin_mw > 0 for unit in case.units])
    if not floored.any():
        return case
    if choice == "zero":
        freed, reason = floored, "Minimum outputs are set to 0, as asked."
    else:
        least_mw = min(block.load_mw for blocks in dispatch_blocks(case) for block in blocks)
        freed = floored & ~_can_stay_on(case, least_mw)
        cause = f"Every unit not on maintenance runs, and the lowest load ({least_mw:,.0f} MW) or the lines cannot take"
        if choice == "keep":
            if freed.any():
                notes.check(f"{cause} all the minimum outputs. Models backup and deterministic may find no plan.")
            return case
        reason = f"{cause} all the minimum outputs, so these are set to 0 (--minimum-outputs)."
    notes.assume(reason, [unit.name for unit, free in zip(case.units, freed, strict=True) if free])
    units = tuple(replace(unit, pmin_mw=0.0) if free else unit for unit, free in zip(case.units, freed, strict=True))
    return replace(case, units=units)


def _can_stay_on(case: Case, load_mw: float) -> NDArray[np.bool_]:
    """One DC flow LP that fills as much as it can of each unit's minimum, the cheapest first.

    Its variables are output up to the minimum, output above it, load served, flows and angles. Load may go unserved,
    as in the models, so whatever fits this load fits any higher one.
    """
    units, lines = case.units, case.lines
    at = {bus.name: k for k, bus in enumerate(case.buses)}
    shares = [bus.load_share for bus in case.buses] or [1.0]

    def placed(buses: list[str | None]) -> sparse.csr_array:
        rows = np.array([at.get(bus or "", 0) for bus in buses], dtype=int)
        return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(len(shares), len(rows)))

    supply = placed([unit.bus for unit in units])
    leaving = placed([line.from_bus for line in lines]) - placed([line.to_bus for line in lines])
    reactance = sparse.diags_array(np.array([line.x_pu * line.tap_ratio for line in lines], dtype=float))
    matrix = sparse.block_array(
        [
            [supply, supply, -sparse.eye_array(len(shares)), -leaving, None],
            [None, None, None, -reactance, leaving.T],
        ]
    )
    right = np.concatenate([np.zeros(len(shares)), 100 * np.radians([line.shift_deg for line in lines])])
    limits = [np.inf if line.limit_mw is None else line.limit_mw for line in lines]
    bounds = [
        *((0, unit.pmin_mw) for unit in units),
        *((0, unit.pmax_mw - unit.pmin_mw) for unit in units),
        *((0, share * load_mw) for share in shares),
        *((-limit, limit) for limit in limits),
        *[(-np.inf, np.inf)] * len(shares),
    ]
    rank = np.argsort(np.argsort([unit.cost_per_mwh or 0 for unit in units], kind="stable"))
    worth = np.zeros(len(bounds))
    worth[: len(units)] = 2 - rank / len(units)
    found = linprog(-worth, A_eq=matrix, b_eq=right, bounds=bounds, options={"time_limit": _SECONDS})
    if not found.success:
        return np.zeros(len(units), dtype=bool)
    return found.x[: len(units)] >= np.array([unit.pmin_mw for unit in units]) - 1e-7

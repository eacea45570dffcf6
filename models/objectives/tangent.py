"""Tangent planes that lie under expected unserved energy, whatever the grid they were found on.

For any event y, E(D − C)⁺ ≥ E[y·(D − C)], and the right side is linear in the units' available MW. Here y is "load
is lost" for a copy of the fleet rounded to a grid. Its probabilities are exact, so the plane is valid for the true
capacities; the rounding only decides how closely it touches.
"""

import numpy as np

from gms.cases.schema import Case
from gms.cases.series import Floats, hour_levels
from gms.models.adequacy.timeline import Ints
from gms.models.compiled import inner_kernel
from gms.models.objectives.function import PeriodState, Tangent

CELLS = 2048
NEGLIGIBLE = 1e-200


def unit_states(case: Case) -> tuple[Floats, Floats]:
    """Units × states: the share of its available MW that a unit delivers in each state, and the probability."""
    table = np.zeros((len(case.units), max(len(unit.derated) for unit in case.units) + 2, 2))
    for i, unit in enumerate(case.units):
        table[i, : len(unit.derated) + 2] = unit.states(1.0)
    return table[:, :, 0].copy(), table[:, :, 1].copy()


class UnservedEnergy:
    """E_k is the energy that the first k + 1 units of `order` leave unserved."""

    def __init__(self, case: Case, order: Ints) -> None:
        self.loads, self._order, self._place = hour_levels(case), order, np.argsort(order)
        self._share, self._probability = (by_unit[order] for by_unit in unit_states(case))

    def tangent(self, state: PeriodState, weight: Floats, last_hours: Floats) -> Tangent:
        """Under Σ_k weight[k]·E_k, plus what all the units leave unserved with the loads weighted by `last_hours`."""
        mw, loads = state.available_mw[self._order], self.loads[state.t]
        constant, per_mw = _tangent(mw, self._share, self._probability, weight, *loads, last_hours)
        return Tangent(constant, per_mw[self._place])


def _tangent(
    mw: Floats, share: Floats, probability: Floats, weight: Floats, load_mw: Floats, hours: Floats, last_hours: Floats
) -> tuple[float, Floats]:
    step = max(load_mw.max(), 1e-9) / (CELLS - 1)
    mean = (share * probability).sum(axis=1)
    cells, error = np.zeros(share.shape, dtype=np.int64), np.zeros(len(mw))
    _round_keeping_mean(mw[:, None] * share / step, probability, mean, cells, error)
    # The loads move with the rounded fleet's mean, so that rounding adds no bias.
    reach = np.clip(np.ceil(load_mw / step - error[-1] - 1e-9), 0, CELLS).astype(np.int64)
    above = [
        np.bincount(reach, values, CELLS + 1)[::-1].cumsum()[::-1][1:]
        for values in (hours, hours * load_mw, last_hours, last_hours * load_mw)
    ]
    slope = np.zeros(len(mw))
    tables, scratch = np.zeros((len(mw) + 1, CELLS)), np.zeros((2, CELLS))
    return _plane(cells, share, probability, weight, np.array(above), tables, scratch, slope), slope


@inner_kernel
def _round_keeping_mean(exact: Floats, probability: Floats, mean: Floats, cells: Ints, error: Floats) -> None:
    carried = 0.0
    for i in range(len(exact)):
        for s in range(exact.shape[1]):
            if exact[i, s] > 0:
                cells[i, s] = max(0, int(exact[i, s] + min(max(carried, -0.5), 0.5) * (mean[i] > 0.5) + 0.5))
                carried += probability[i, s] * (exact[i, s] - cells[i, s])
        error[i] = carried


@inner_kernel
def _plane(
    cells: Ints, share: Floats, chance: Floats, weight: Floats, above: Floats, pmf: Floats, back: Floats, slope: Floats
) -> float:
    units, size = len(cells), pmf.shape[1]
    pmf[0, 0] = 1.0
    constant = 0.0
    for i in range(units):
        for s in range(cells.shape[1]):
            source, target, p = pmf[i], pmf[i + 1, min(cells[i, s], size) :], chance[i, s]
            if p:
                for g in range(len(target)):
                    target[g] += p * (source[g] if source[g] > NEGLIGIBLE else 0.0)
        if weight[i]:
            for g in range(size):
                constant += weight[i] * pmf[i + 1, g] * above[1, g]
    later, earlier = back[0], back[1]
    for g in range(size):
        constant += pmf[units, g] * above[3, g]
        later[g] = above[2, g]
    for i in range(units - 1, -1, -1):
        for g in range(size):
            later[g] = (later[g] if later[g] > 1e-100 else 0.0) + weight[i] * above[0, g]
            earlier[g] = 0.0
        for s in range(cells.shape[1]):
            source, before, p = later[min(cells[i, s], size) :], pmf[i], chance[i, s]
            lost = 0.0
            for g in range(len(source) if p else 0):
                lost += before[g] * source[g]
                earlier[g] += p * source[g]
            slope[i] += p * share[i, s] * lost
        later, earlier = earlier, later
    return constant

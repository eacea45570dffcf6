"""The objectives profit and cost, both as a cost: of a dispatch that is chosen, or expected over every failure."""

from collections.abc import Hashable

import numpy as np

from gms.cases.schema import Case, Unit
from gms.cases.series import Floats, available_mw
from gms.models.adequacy.exact import merit_order_unserved
from gms.models.objectives.economics import economics, price
from gms.models.objectives.function import LossTerm, PeriodCost, PeriodFunction, PeriodState, Tangent
from gms.models.objectives.tangent import UnservedEnergy


def period_cost(case: Case) -> PeriodCost:
    return DispatchCost(case) if case.dispatched else ExpectedCost(case)


class DispatchCost(PeriodCost):
    """The models backup and deterministic. It takes a solver to find its value and its cuts."""

    convex = True

    def likeness(self, unit: Unit) -> Hashable:
        return unit.cost_per_mwh, unit.bus, unit.pmin_mw


class ExpectedCost(PeriodFunction):
    """The model exact, by probabilistic production costing (Baleriaux et al., 1967; Booth, 1972).

    With units in merit order, minus the profit is a constant plus Σ_k (c[k+1] − c[k])·E_k, where E_k is the energy that
    the first k units leave unserved and the last step runs up to π + K. The terms and tangents give just that, unless a
    unit is worth running in one load block and not in another; they then lie under it.
    """

    convex = monotone = True

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        money = economics(case)
        self.order = np.lexsort((-np.array([unit.pmax_mw for unit in case.units]), money.cost))
        self._unserved = UnservedEnergy(case, self.order)
        self._cost, self._penalty = money.cost[self.order], money.penalty
        largest_mwh = max(unit.pmax_mw for unit in case.units) * max(period.hours for period in case.periods)
        self.unit = max(1.0, 1e-6 * (money.penalty + abs(money.cost).max()) * largest_mwh)
        self._weight = np.zeros((len(case.periods), len(case.units)))
        self._constant, self._last_hours, self._prices = [], [], []
        self._merged: dict[int, Floats] = {}
        for t, (load_mw, hours) in enumerate(self._unserved.loads):
            prices = np.array([price(block) for block in money.blocks[t]])
            if case.hourly is not None:
                own = case.periods[t].price_per_mwh if case.objective == "profit" else 0.0
                mean = np.average(prices, weights=[block.hours for block in money.blocks[t]])
                prices = np.full(len(hours), mean if own is None else own)
            worth = prices + money.penalty
            cheapest = np.minimum(self._cost[0], worth)
            self._weight[t] = np.diff(np.minimum(self._cost, worth.min()), append=worth.min())
            self._constant.append(float((cheapest - prices) @ (load_mw * hours)))
            self._last_hours.append(hours * (worth - cheapest - (worth - cheapest).min()))
            self._prices.append(prices)

    def value(self, state: PeriodState) -> float:
        (load_mw, hours), prices = self._unserved.loads[state.t], self._prices[state.t]
        unserved = merit_order_unserved(self.case, state.available_mw, self.order, load_mw)
        worth = prices + self._penalty
        steps = np.diff(np.minimum(self._cost[:, None], worth), axis=0, prepend=[prices], append=[worth])
        return float((steps * unserved).sum(axis=0) @ hours)

    def tangent(self, state: PeriodState) -> Tangent:
        constant, per_mw = self._unserved.tangent(state, self._weight[state.t], self._last_hours[state.t])
        return Tangent(constant + self._constant[state.t], per_mw)

    def constant(self, t: int) -> float:
        return self._constant[t]

    def terms(self, most: int | None = None) -> list[LossTerm]:
        weight, loads, last = self._merged_weight(most), self._unserved.loads, len(self.order) - 1
        steps = sorted({*np.flatnonzero(weight.any(axis=0)).tolist(), last})
        terms = [LossTerm(k, weight[:, k], loads, is_eens=k == last) for k in steps]
        if any(hours.any() for hours in self._last_hours):
            dearer = [(mw, hours) for (mw, _), hours in zip(loads, self._last_hours, strict=True)]
            terms.append(LossTerm(last, np.ones(len(loads)), dearer))
        return terms

    def merging_error(self, state: PeriodState, most: int) -> Tangent:
        left_out = self._weight[state.t] - self._merged_weight(most)[state.t]
        return self._unserved.tangent(state, left_out, 0 * self._last_hours[state.t])

    def term_slopes(self, state: PeriodState) -> Floats:
        terms = self.terms()
        slopes = np.zeros((len(terms), len(self.order)))
        for n, term in enumerate(terms):
            if term.loads is self._unserved.loads:
                weight = np.where(np.arange(len(self.order)) == term.last, term.weight[state.t], 0.0)
                slopes[n] = self._unserved.tangent(state, weight, 0 * self._last_hours[state.t]).per_mw
        return slopes

    def likeness(self, unit: Unit) -> Hashable:
        return unit.cost_per_mwh

    def _merged_weight(self, most: int | None) -> Floats:
        """Steps of the merit order are gathered by the capacity that stands before them. The last keeps its own."""
        steps = np.flatnonzero(self._weight.any(axis=0))
        if most is None or len(steps) <= most:
            return self._weight
        if most not in self._merged:
            capacity = available_mw(self.case).max(axis=0)[self.order].cumsum()[steps]
            least_load = min(load.min() for load, _ in self._unserved.loads)
            marks = np.linspace(min(least_load, capacity[-1]), capacity[-1], most)
            kept = np.unique(np.append(np.minimum(np.searchsorted(capacity, marks), len(steps) - 1), len(steps) - 1))
            nearest = steps[kept[abs(capacity[:-1, None] - capacity[kept]).argmin(axis=1)]]
            self._merged[most] = np.zeros(self._weight.shape)
            np.add.at(self._merged[most].T, np.append(nearest, steps[-1]), self._weight.T[steps])
        return self._merged[most]

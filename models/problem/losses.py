"""What a period costs when the schedule alone decides it: the model `exact`, and the objectives eens, lole and level.

With units in order of cost, minus the profit of `exact` is a constant plus Σ_k (c[k+1] − c[k])·E_k, where E_k is the
energy that the first k units leave unserved and the last step runs up to π + K. Each E_k is convex in available MW.
"""

from typing import NamedTuple

import numpy as np

from gms.cases.series import Floats, Levels, day_levels, hour_levels
from gms.models.adequacy.exact import indices, merit_order_unserved, period_tables
from gms.models.adequacy.grid import Grid
from gms.models.adequacy.timeline import Timeline
from gms.models.objectives.economics import economics, price
from gms.models.objectives.tangent import unserved_plane
from gms.models.problem.fleet import Fleet
from gms.models.problem.starts import Ints, Pattern


class Cut(NamedTuple):
    """value ≥ constant + slope · pattern, for every pattern of one period."""

    constant: float
    slope: Floats

    def at(self, pattern: Pattern) -> float:
        return self.constant + float(self.slope @ pattern)


class Term(NamedTuple):
    """One part of a cost: weight[t] times a loss that depends on the capacity of the units up to `last` in order."""

    last: int
    weight: Floats
    loads: list[Levels]
    counted: bool = False  # the loss is the time that load is lost, and not the energy

    def loss(self, t: int, capacity_mw: Floats) -> Floats:
        load_mw, hours = self.loads[t]
        order = np.argsort(load_mw)
        above = np.searchsorted(load_mw[order], capacity_mw + 1e-7 * self.counted, side="right")
        time, energy = (np.append(x[order][::-1].cumsum()[::-1], 0.0)[above] for x in (hours, hours * load_mw))
        return time if self.counted else np.maximum(energy - time * capacity_mw, 0.0)


class Losses:
    """cost[t] ≥ constant[t] + Σ_k weight[t, k]·E_k + the energy unserved by all, weighted by `last_hours[t]`.

    The two are equal unless some unit is worth running in one load block and not in another.
    """

    def __init__(self, fleet: Fleet) -> None:
        case = self.case = fleet.case
        self.fleet = fleet
        self.loads, self.peaks = hour_levels(case), day_levels(case)
        self.by_merit = case.in_money and not case.dispatched
        money = economics(case)
        size = np.array([unit.pmax_mw for unit in case.units], dtype=float)
        self.order = np.lexsort((-size, money.cost * self.by_merit))
        self.weight = np.zeros(fleet.base_mw.shape)
        self.weight[:, -1] = case.objective == "eens"
        self.constant = np.zeros(len(self.loads))
        self.last_hours = [np.zeros(len(hours)) for _, hours in self.loads]
        self._cost, self._penalty = money.cost[self.order], money.penalty
        self._prices = []
        for t, (load_mw, hours) in enumerate(self.loads if self.by_merit else ()):
            prices = np.array([price(block) for block in money.blocks[t]])
            if case.hourly is not None:
                own = case.periods[t].price_per_mwh if case.objective == "profit" else 0.0
                mean = np.average(prices, weights=[block.hours for block in money.blocks[t]])
                prices = np.full(len(hours), mean if own is None else own)
            worth = prices + money.penalty
            cheapest = np.minimum(self._cost[0], worth)
            self.weight[t] = np.diff(np.minimum(self._cost, worth.min()), append=worth.min())
            self.constant[t] = (cheapest - prices) @ (load_mw * hours)
            self.last_hours[t] = hours * (worth - cheapest - (worth - cheapest).min())
            self._prices.append(prices)
        self._grid, self._timeline = Grid.for_case(case), Timeline.of_levels(case)

    def terms(self, weight: Floats | None = None) -> list[Term]:
        """The cost less its constant, in order of `last`. Levelling has none."""
        weight = self.weight if weight is None else weight
        last, ones = len(self.order) - 1, np.ones(len(self.loads))
        if self.case.objective == "lole":
            return [Term(last, ones, self.peaks, counted=True)]
        terms = [Term(k, weight[:, k], self.loads) for k in np.flatnonzero(weight.any(axis=0)).tolist()]
        if any(hours.any() for hours in self.last_hours):
            terms.append(Term(last, ones, [(mw, h) for (mw, _), h in zip(self.loads, self.last_hours, strict=True)]))
        return terms

    def first_terms(self, terms: list[Term]) -> Ints:
        """For each unit, the first of these terms that it is part of."""
        return np.searchsorted([term.last for term in terms], np.argsort(self.order))

    def risk(self, t: int, available_mw: Floats) -> tuple[float, float]:
        """Exact EENS in MWh, and LOLE in days."""
        _, table = next(period_tables(self.case, available_mw[None, :], self._grid))
        eens, _, days = indices(table, self._timeline, np.array([t]))[:, 0]
        return float(eens), float(days)

    def cost(self, t: int, available_mw: Floats) -> float:
        """The period's exact part of the objective, as a cost."""
        if self.case.objective == "level":
            return float(available_mw.sum() - self.case.periods[t].load_mw) ** 2
        if not self.by_merit:
            return self.risk(t, available_mw)[self.case.objective == "lole"]
        (load_mw, hours), prices = self.loads[t], self._prices[t]
        unserved = merit_order_unserved(self.case, available_mw, self.order, load_mw)
        worth = prices + self._penalty
        steps = np.diff(np.minimum(self._cost[:, None], worth), axis=0, prepend=[prices], append=[worth])
        return float((steps * unserved).sum(axis=0) @ hours)

    def least_cost(self, t: int) -> float:
        """No pattern costs less."""
        return 0.0 if self.case.objective == "level" else self.cost(t, self.fleet.base_mw[t])

    def cut(self, t: int, pattern: Pattern, weight: Floats | None = None) -> Cut:
        """A plane under `cost`, close at this pattern, which may be fractional. LOLE is not convex and has none."""
        if self.case.objective == "level":
            reserve = self.fleet.base_mw[t].sum() - self.case.periods[t].load_mw
            left = reserve - self.fleet.kind_mw @ pattern
            return Cut(2 * left * reserve - left**2, -2 * left * self.fleet.kind_mw)
        constant, slope = self.plane(t, pattern, self.weight[t] if weight is None else weight, self.last_hours[t])
        return Cut(constant + self.constant[t], slope)

    def eens_cut(self, t: int, pattern: Pattern) -> Cut:
        return self.plane(t, pattern, np.zeros(len(self.order)), self.loads[t][1])

    def plane(self, t: int, pattern: Pattern, weight: Floats, last_hours: Floats) -> Cut:
        fleet, order = self.fleet, self.order
        mw = np.maximum(fleet.base_mw[t] - fleet.spread @ (pattern * fleet.kind_mw), 0.0)
        share, probability = fleet.states
        constant, per_mw = unserved_plane(
            mw[order], share[order], probability[order], weight, *self.loads[t], last_hours
        )
        per_mw = per_mw[np.argsort(order)]
        return Cut(constant - per_mw @ fleet.base_mw[t], (per_mw @ fleet.spread) * fleet.kind_mw)

"""The two linear programs that bound the cost of any schedule."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from gms.cases.series import Floats
from gms.models.formulation.stage_one import add_outage_starts, add_planning_rules, linear, over_starts, row_sum
from gms.models.problem.fleet import Cut
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints

MOST_TERM = 1e12  # that a solver can take. Lowering a dearer start or leaving out a steeper plane keeps a bound true


class PlaneModel:
    """Fractional starts under every rule. Period t costs base[t] + unit · above[t], at least each of its planes."""

    def __init__(self, instance: Instance, base: Floats, unit: float) -> None:
        self.instance, self.base, self.unit = instance, base, unit
        self.model = model = pyo.ConcreteModel()
        self.columns = add_outage_starts(model, instance.starts, integer=False)
        add_planning_rules(model, instance.rules, self.columns)
        model.above = pyo.Var(range(len(base)))
        model.planes = pyo.ConstraintList()
        start_cost = np.minimum(instance.starts.cost / unit, MOST_TERM)
        model.cost = pyo.Objective(expr=linear(start_cost, self.columns) + sum(model.above.values()))

    def add_cost(self, t: int, cut: Cut) -> None:
        if abs(cut.slope).max(initial=0.0) > MOST_TERM * self.unit:
            return
        constant = (cut.constant - self.base[t]) / self.unit
        plane = over_starts(self.instance.fleet, t, cut.slope / self.unit, self.columns, constant)
        self.model.planes.add(plane <= self.model.above[t])

    def add_limit(self, t: int, cut: Cut) -> None:
        scale = 1 / max(abs(cut.slope).max(initial=0.0), 1e-9)
        room = scale * (self.instance.eens_limit.allowed_mwh[t] - cut.constant)
        self.model.planes.add(
            over_starts(self.instance.fleet, t, scale * cut.slope, self.columns) + self.model.zero <= room
        )

    def solution(self) -> tuple[Floats, Floats]:
        """The starts, and the cost of each period."""
        above = np.array([variable.value for variable in self.model.above.values()], dtype=float)
        return np.array([variable.value or 0.0 for variable in self.columns]), self.base + self.unit * above


class PriceModel:
    """The dual of the LP over patterns. An outage pays price[t, k] for each period, and a pattern earns it.

    max Σ_t period[t] + Σ_o outage[o] − Σ_r rule_price[r] · limit[r], where
        outage[o] ≤ what each start of o costs, with its prices and its rule_prices on the rules
        period[t] ≤ what each pattern costs, less its earnings
    Any prices and rule_prices give a bound, once `period` is made the least over all patterns.
    """

    def __init__(self, instance: Instance, base: Floats, unit: float) -> None:
        self.instance, self.base, self.unit = instance, base, unit
        starts, fleet = instance.starts, instance.fleet
        rows = [(rule, rule.rows()) for rule in instance.rules]
        blocks = [rule.matrix[kept] for rule, kept in rows if kept]
        self._use = sparse.vstack([sparse.csr_array((0, len(starts))), *blocks], format="csr")
        self._limit = np.concatenate([np.zeros(0), *(rule.allowed[kept] for rule, kept in rows)])
        self.model = model = pyo.ConcreteModel()
        model.price = pyo.Var(range(fleet.cover.shape[0]))
        model.rule_price = pyo.Var(range(len(self._limit)), domain=pyo.NonNegativeReals)
        model.outage = pyo.Var(range(len(starts.packages)))
        model.period = pyo.Var(range(len(base)))
        self._prices, rule_prices = list(model.price.values()), list(model.rule_price.values())
        paid = sparse.csr_array(sparse.vstack([fleet.cover, self._use]).T)
        payers = self._prices + rule_prices
        model.starts = pyo.ConstraintList()
        for c, (o, cost) in enumerate(zip(starts.package.tolist(), (starts.cost / unit).tolist(), strict=True)):
            model.starts.add(model.outage[o] - row_sum(paid, c, payers) <= cost)
        model.patterns = pyo.ConstraintList()
        total = sum(model.period.values()) + sum(model.outage.values()) + linear(-self._limit, rule_prices)
        model.bound = pyo.Objective(expr=total, sense=pyo.maximize)

    def add_pattern(self, t: int, pattern: Ints, cost: float) -> Any:
        prices = self._prices[t * len(pattern) : (t + 1) * len(pattern)]
        earned = linear([1, *pattern.tolist()], [self.model.period[t], *prices])
        return self.model.patterns.add(earned <= (cost - self.base[t]) / self.unit)

    @contextmanager
    def from_planes(self, planes: Sequence[Sequence[Cut]], limits: Sequence[Sequence[Cut]]) -> Iterator[None]:
        """Meanwhile, each period's prices are the slope of a blend of its planes: the dual of `PlaneModel`."""
        model, allowed = self.model, self.instance.eens_limit.allowed_mwh
        model.blend = blend = pyo.Block()
        blend.weight, blend.rows = pyo.VarList(domain=pyo.NonNegativeReals), pyo.ConstraintList()
        for t, (costs, risks) in enumerate(zip(planes, limits, strict=True)):
            rows = [np.append(cut.slope, cut.constant - self.base[t]) / self.unit for cut in costs]
            rows += [np.append(cut.slope, cut.constant - allowed[t]) / max(cut.slope.max(), 1e-9) for cut in risks]
            weights, kinds = [blend.weight.add() for _ in rows], len(rows[0]) - 1
            blend.rows.add(sum(weights[: len(costs)]) == 1)
            blended = [*self._prices[t * kinds : (t + 1) * kinds], model.period[t]]
            for variable, terms in zip(blended, np.transpose(rows).tolist(), strict=True):
                blend.rows.add(linear([*terms, -1], [*weights, variable]) == 0)
        try:
            yield
        finally:
            model.del_component(blend)

    def confine(self, low: Floats, high: Floats) -> None:
        for price, a, b in zip(
            self._prices, (low.ravel() / self.unit).tolist(), (high.ravel() / self.unit).tolist(), strict=True
        ):
            price.bounds = (a, b)

    def solution(self) -> tuple[Floats, float]:
        """The prices, and the outages' part of the bound, worked out afresh so that it owes nothing to tolerances."""
        starts, fleet = self.instance.starts, self.instance.fleet
        prices, rule_prices = (
            self._values(self._prices),
            np.maximum(self._values(list(self.model.rule_price.values())), 0.0),
        )
        paid = starts.cost + prices @ fleet.cover + rule_prices @ self._use
        return prices.reshape(fleet.shape), starts.least(paid) - float(rule_prices @ self._limit)

    def _values(self, variables: Sequence[Any]) -> Floats:
        return self.unit * np.array([variable.value or 0.0 for variable in variables], dtype=float)

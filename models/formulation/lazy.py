"""Exact risk and cost in a MILP, by cuts that are added where a solution needs them. Every count must be 0 or 1.

A convex function gets a tangent cut, as in outer approximation (Duran and Grossmann, 1986). A monotone one gets a cut
that is exact at one pattern and holds wherever more is out, after the integer L-shaped method (Laporte and Louveaux,
1993).
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gms.cases.series import Floats
from gms.models.formulation.stage_one import over_starts
from gms.models.objectives.function import PeriodFunction
from gms.models.problem.fleet import Cut
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints, Pattern

FIRST_CUTS_AT = (0.0, 0.1, 0.2, 0.4)  # shares of all that could be out
NEWTON_STEPS = 6
COST_IN_UNITS = 1e6  # what a rescaled model makes of the cost it was scaled for
CAP_IN_COSTS = 10  # no term of a rescaled model need be many times that cost


class LazyCuts:
    """The cuts of one model, whose start variables are `columns`."""

    def __init__(self, model: Any, instance: Instance, columns: Sequence[Any]) -> None:
        self.model, self.instance, self.columns = model, instance, columns
        self.fleet, self.limit = instance.fleet, instance.eens_limit
        self.cap = math.inf  # on the terms of the cuts under the cost
        self._valued: list[tuple[int, Ints, float]] = []

    def add_risk_limit(self) -> None:
        """EENS[t] ≤ limit[t] + excess[t]. The excess is held at 0 unless the ISO puts a price on it."""
        self.model.excess = pyo.Var(range(1, self.fleet.shape[0] + 1), bounds=(0, 0), initialize=0)
        self.model.eens_limit = pyo.ConstraintList()
        for t in self.limit.periods:
            self._cut_at_limit(t, self.fleet.most[t])

    def cut_risk(self, t: int, pattern: Ints, eens_mwh: float) -> None:
        """Make the model see this pattern's EENS, which is above the limit."""
        self._add_risk_cut(t, self.instance.eens_cut(t, pattern))
        self._cut_at_limit(t, pattern)
        contained = over_starts(self.fleet, t, pattern, self.columns, 1 - pattern.sum())
        self.model.eens_limit.add(contained <= self.model.excess[t + 1] / (eens_mwh - self.limit.ceiling_mwh[t]))

    def add_period_costs(self, cost: PeriodFunction) -> Any:
        """period_cost[t], in `cost_unit`s, is at least every cut under the period's cost. Returns their sum."""
        model = self.model
        model.cost_unit = pyo.Param(initialize=cost.unit, mutable=True)
        model.period_cost = pyo.Var(range(1, self.fleet.shape[0] + 1))
        model.cost_cuts = pyo.ConstraintList()
        self._add_first_cuts(cost)
        return model.cost_unit * sum(model.period_cost.values())

    def rescale(self, cost: PeriodFunction, size: float) -> None:
        """Write the cuts under the cost afresh, for plans that cost about `size`."""
        model, valued = self.model, self._valued
        for variable in model.period_cost.values():
            variable.set_value((variable.value or 0.0) * model.cost_unit.value * COST_IN_UNITS / size, True)
        model.cost_unit.value, self.cap, self._valued = size / COST_IN_UNITS, CAP_IN_COSTS * size, []
        model.cost_cuts.clear()
        self._add_first_cuts(cost)
        for t, pattern, value in valued:
            self.cut_cost(cost, t, pattern, value)

    def cut_cost(self, cost: PeriodFunction, t: int, pattern: Ints, value: float) -> None:
        """Make the model see this pattern's cost."""
        self._valued.append((t, pattern, value))
        if cost.convex:
            self._add_cost_cut(t, self.fleet.cut(cost, t, pattern), pattern)
        if cost.monotone:
            rise = min(value - self._floor(t), self.cap)
            slope = rise * pattern.astype(np.float64)
            self._add_cost_cut(t, Cut(self._floor(t) + rise * (1 - pattern.sum()), slope), pattern)

    def forbid(self, t: int, pattern: Ints) -> None:
        """A no-good cut, which rules out this one pattern and no other."""
        if self.model.component("forbidden_patterns") is None:
            self.model.forbidden_patterns = pyo.ConstraintList()
        differing = over_starts(self.fleet, t, 1 - 2 * pattern, self.columns, pattern.sum())
        self.model.forbidden_patterns.add(differing + self.model.zero >= 1)

    def _add_risk_cut(self, t: int, cut: Cut) -> None:
        allowed = self.limit.allowed_mwh[t]
        scale = 1 / max(allowed, 1e-6 * abs(cut.slope).max(initial=0.0), 1e-6)
        eens = over_starts(self.fleet, t, scale * cut.slope, self.columns, scale * cut.constant)
        self.model.eens_limit.add(eens <= scale * (allowed + self.model.excess[t + 1]))

    def _add_first_cuts(self, cost: PeriodFunction) -> None:
        fleet = self.fleet
        for t, floor in enumerate(cost.floors(fleet.base_mw).tolist()):
            self.model.period_cost[t + 1].setlb(floor / self.model.cost_unit.value)
            for share in FIRST_CUTS_AT if cost.convex else ():
                self._add_cost_cut(t, fleet.cut(cost, t, share * fleet.most[t]), np.zeros_like(fleet.most[t]))

    def _floor(self, t: int) -> float:
        least = self.model.period_cost[t + 1].lb
        return -math.inf if least is None else float(least * self.model.cost_unit.value)

    def _add_cost_cut(self, t: int, cut: Cut, pattern: Ints) -> None:
        cut, unit = _capped(cut, pattern, self._floor(t), self.cap), self.model.cost_unit.value
        under = over_starts(self.fleet, t, cut.slope / unit, self.columns, cut.constant / unit)
        self.model.cost_cuts.add(self.model.period_cost[t + 1] >= under)

    def _cut_at_limit(self, t: int, pattern: Pattern) -> None:
        if (point := self._scaled_to_limit(t, pattern)) is not None:
            self._add_risk_cut(t, self.instance.eens_cut(t, point))

    def _scaled_to_limit(self, t: int, pattern: Pattern) -> Floats | None:
        """The multiple of a pattern at which EENS is about at the limit; None if the whole of it stays below."""
        limit, share = self.limit.allowed_mwh[t], 1.0
        for _ in range(NEWTON_STEPS):
            cut = self.instance.eens_cut(t, share * pattern)
            eens, slope = cut.at(share * pattern), float(cut.slope @ pattern)
            if eens <= limit or slope <= 0:
                return None if share == 1 else share * pattern
            # Newton's step on the logarithm, which is nearly straight.
            share = max(share - np.log(eens / limit) * eens / slope, share / 4)
        return share * pattern


def _capped(cut: Cut, pattern: Ints, floor: float, cap: float) -> Cut:
    """A cut with no term far above `cap`, that holds at every pattern where this one and the floor do.

    It is as high at `pattern`, up to `cap` above the floor.
    """
    height = cut.at(pattern) - floor
    if math.isinf(floor) or max(abs(height), abs(cut.slope).max(initial=0.0)) <= cap:
        return cut
    shrink, away = cap / max(abs(height), cap), 1 - 2 * pattern
    height, steps = shrink * height, np.minimum(shrink * cut.slope * away, 2 * cap)
    # A step down need go no further than the floor, whichever steps up are taken with it.
    slope = away * np.maximum(steps, -max(height, 0.0) - steps[steps > 0].sum())
    return Cut(floor + height - float(slope @ pattern), slope)

"""Making a plan of the search into a point of the whole model, which may have constraints that the search never saw."""

import numpy as np

from gms.cases.series import Floats
from gms.models.plan import Plan
from gms.models.problem.starts import Flags, Ints
from gms.solvers.backends.parts import ModelPart
from gms.solvers.methods.milp.layout import ModelLayout
from gms.solvers.methods.milp.whole import Milp
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.subproblems.charges import Charges
from gms.solvers.subproblems.values import Values


class Fitting:
    """`values` runs the periods of any schedule that the plan has to be moved to."""

    def __init__(self, milp: Milp, layout: ModelLayout, values: Values, charges: Charges) -> None:
        self.milp, self.layout, self.linear, self.values, self.charges = milp, layout, layout.linear, values, charges
        self._troubled = np.zeros(len(layout.period), dtype=bool)  # variables of parts that a schedule left no way

    def point(self, plan: Plan | None, clock: Clock) -> Floats | None:
        """As near the plan as the model allows. None proves nothing."""
        tried = set()
        while plan is not None and (key := tuple(plan.starts.values())) not in tried and not clock.over:
            tried.add(key)
            point = self.layout.point(plan)
            if (filled := self._filled(point, clock)) is not None:
                return filled
            columns = self._nearest_schedule(point, clock)
            plan = None if columns is None else self.values.plan(columns)
        return None

    def _filled(self, point: Floats, clock: Clock) -> Floats | None:
        """With the same schedule. Where the plan's backups will not do, some may stand down, and then all change."""
        layout, linear = self.layout, self.linear
        dispatch = self._part(point, ~layout.is_start)
        if (dispatch.lower != point)[layout.start].any() or not linear.holds(dispatch):
            return None
        amounts = ~layout.is_start & ~layout.is_stand
        if linear.holds(self._part(point, amounts)) and (filled := self._solve(point, amounts, clock)) is not None:
            return filled
        parts, failed = linear.independent(dispatch.lower < dispatch.upper), False
        point = np.clip(point, dispatch.lower, dispatch.upper)
        for n, inside in enumerate(map(layout.flags, parts)):
            few, share, filled = inside & (amounts | (point > 0.5)), 2 / (len(parts) - n + 2), None
            if linear.holds(self._part(point, few | ~(inside | layout.is_start))):
                filled = self._solve(point, few, clock.share(share))
            if filled is None and (filled := self._solve(point, inside, clock.share(share))) is None:
                self._troubled, failed = self._troubled | inside, True
            else:
                point = np.where(inside, filled, point)
        return None if failed else point

    def _nearest_schedule(self, point: Floats, clock: Clock) -> Ints | None:
        """The fewest outages move, and then those go where the objective is best. Backups count only where needed."""
        layout, starts = self.layout, self.layout.instance.starts
        bare = np.where(layout.is_stand, 0.0, point)
        part = self._part(bare, ~layout.is_stand | self._troubled)
        part = part._replace(integer=part.integer & ~layout.is_stand)
        fewest = self._within_limit(part._replace(costs=-point * layout.is_start), bare, clock)
        if fewest is None:
            return None
        now = layout.columns(fewest)
        held = layout.start[~np.isin(starts.package, np.flatnonzero(now != layout.columns(point)))]
        part.lower[held] = part.upper[held] = fewest[held]
        best = self._within_limit(part, fewest, clock.share(budgets.FITTING_SHARE).at_most(budgets.PLACING_S))
        return now if best is None else layout.columns(best)

    def _within_limit(self, part: ModelPart, point: Floats, clock: Clock) -> Floats | None:
        while (found := self.linear.solve(part, point, clock.share(budgets.FITTING_SHARE)).point) is not None:
            if not (self.charges.limit_is_rule and self.milp.breaks_limit(self.layout.columns(found))):
                return found
            self.linear.catch_up()
        return None

    def _solve(self, point: Floats, free: Flags, clock: Clock) -> Floats | None:
        return self.linear.solve(self._part(point, free), point, clock).point

    def _part(self, point: Floats, free: Flags) -> ModelPart:
        """Unless the limit is a rule, it may be passed at the ISO's charge."""
        part, excess = self.linear.part(point, free), self.layout.flags(self.layout.excess) & free
        if self.charges.limit_is_rule:
            return part
        costs = part.costs + self.charges.per_mwh * excess
        return part._replace(upper=np.where(excess, np.inf, part.upper), costs=costs)

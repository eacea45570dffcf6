"""The bounds in order of price: planes, then patterns, then a MILP over the few patterns that could still matter."""

import math

import numpy as np

from gms.models.problem.starts import Ints
from gms.solvers.bounds.closure import PatternMilp, close
from gms.solvers.bounds.lagrangian import LagrangianBound
from gms.solvers.bounds.planes import Relaxation, averaged_bounds, plane_bounds
from gms.solvers.bounds.pricing import can_price
from gms.solvers.methods.method import LIMIT_AS_RULE, within_gap
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.progress import Reporter
from gms.solvers.subproblems.cuts import Cuts
from gms.solvers.subproblems.values import Values

AVERAGING_ROUNDS = (6, 20)  # where the LP of planes is small, and where it is not
PATTERNS_A_SECOND = 100  # that the closing MILP may be given


class Prover:
    """Keeps its own copy of the planes: how far a bound gets depends on the clock, and the search must not."""

    def __init__(self, values: Values, cuts: Cuts, reporter: Reporter) -> None:
        self.values, self.cuts, self.reporter, self.instance = values, cuts.fork(), reporter, values.instance
        self.bound = -math.inf
        self._centre, self._cut_short = np.zeros(0), False
        self._patterns: LagrangianBound | None = None

    def closes(self, cost: float) -> bool:
        return within_gap(self.instance.case, cost, self.bound)

    def by_planes(self, columns: Ints, cost: float, clock: Clock, *, limited: bool = True) -> None:
        """`columns` is a known schedule, and `cost` is about its cost."""
        self.reporter.stage("bounding")
        instance, starts = self.instance, self.instance.starts
        self._centre = np.bincount(columns, minlength=len(starts)).astype(float)
        if not instance.case.in_money:
            self._raise(starts.least(starts.cost) + self._idle_cost())
        if instance.case.objective == "lole":
            return
        rounds = 1 if instance.case.dispatched else AVERAGING_ROUNDS[not can_price(instance)]
        if not any(self._note(found, cost) for found in averaged_bounds(self.cuts, columns, cost, clock, rounds)):
            self._cut_planes(cost, limited, clock)

    def by_more_planes(self, cost: float, clock: Clock) -> None:
        """Go on where `by_planes` ran out of time."""
        if self._cut_short and self._patterns is None and not (self.closes(cost) or clock.over):
            self.reporter.stage("bounding")
            self._cut_planes(cost, True, clock)

    def _cut_planes(self, cost: float, limited: bool, clock: Clock) -> None:
        any(self._note(found, cost) for found in plane_bounds(self.cuts, self._centre, cost, limited, clock))
        self._cut_short = clock.over

    def by_patterns(self, columns: Ints, clock: Clock) -> None:
        cost = self.values.total(columns, LIMIT_AS_RULE)
        if self.closes(cost) or clock.over or not can_price(self.instance):
            return
        self.reporter.stage("bounding by patterns")
        self._patterns = LagrangianBound(self.values, self.cuts, columns, cost, self._centre, clock)
        for bound in self._patterns.improve(clock):
            self._raise(bound)
            if self.closes(cost):
                return

    def by_menus(self, columns: Ints, clock: Clock) -> Ints:
        """Returns this schedule, or a better one that closing the gap turned up."""
        values, cost = self.values, self.values.total(columns, LIMIT_AS_RULE)
        if self._patterns is None or self.closes(cost):
            return columns
        listed = self._patterns.menus(cost, int(PATTERNS_A_SECOND * min(20 + clock.left, 1000)), clock)
        if listed is None:
            return columns
        self.reporter.stage("closing the gap")
        better, bound = close(PatternMilp(self.instance, listed[0]), listed[1], values, LIMIT_AS_RULE, clock)
        if better is not None and values.total(better, LIMIT_AS_RULE) < values.total(columns, LIMIT_AS_RULE):
            columns = better
        self._raise(min(bound, values.total(columns, LIMIT_AS_RULE)))
        return columns

    def _idle_cost(self) -> float:
        """Maintenance never lowers risk, and a sum of squares is never negative."""
        if self.instance.case.objective == "level":
            return 0.0
        none_out = np.zeros(self.instance.fleet.shape, dtype=np.int64)
        self.values.eens(none_out)
        return sum(self.values.cost(t, pattern) for t, pattern in enumerate(none_out))

    def _note(self, found: Relaxation, cost: float) -> bool:
        self._centre = found.starts
        self._raise(found.bound)
        return self.closes(cost)

    def _raise(self, bound: float) -> None:
        self.bound = max(self.bound, float(bound))
        self.reporter.bound(self.bound)

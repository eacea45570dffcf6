"""The bound itself: finer and finer tables, each joined by its prices, for as long as that pays."""

from collections.abc import Iterator

import numpy as np

from gms.cases.series import Floats
from gms.models.objectives.function import PeriodFunction
from gms.models.problem.starts import Ints
from gms.solvers.bounds.bounder import Bounder, Proven
from gms.solvers.bounds.worth.limits import has_many_units, with_limit_as_rule
from gms.solvers.bounds.worth.prices import PriceSearch
from gms.solvers.bounds.worth.tables import Envelope, Resolution, Tabler
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock, OutOfTime
from gms.solvers.subproblems.values import Values

COARSEST, FINEST, MOST_GROWTH, LEAST_GROWTH = 0.4, 6.25, 2.5, 1.25  # of the fineness, whose square the work goes by
CELL_WORK = 3e-10  # about the seconds that a cell takes, for each outage
QUIETEST = 0.05  # of a period's mean risk
SETTLED = 0.1  # stop when a finer table has gained less than this share of the gap that is left
CLOSE_ENOUGH = 2e-3  # a gap that the rounding in the tables mostly accounts for
SMOOTH_ENOUGH = 0.03  # the share of the gap that the smoothing may still account for


def is_risk(values: Values) -> bool:
    """Whether the cost is one expected loss of the whole fleet, as EENS and LOLE are."""
    cost = values.instance.cost
    terms = cost.terms() if isinstance(cost, PeriodFunction) and not values.instance.case.in_money else []
    plain = len(terms) == 1 and (terms[0].weight == 1).all() and not cost.squares_reserve
    return plain and not any(map(cost.constant, range(values.fleet.shape[0])))


class WorthBound(Bounder):
    """For plans within the limit. It takes up where it left off, and `cost` must be that of a plan that is valid."""

    stage = "bounding by worth and weight"

    def __init__(self, values: Values, finest: float = FINEST) -> None:
        self.values, self.instance, self._finest = values, values.instance.unmerged(), finest
        self._prices: Floats | None = None
        self.centre: Floats | None = None  # the last fractional schedule
        self._fineness, self._seconds, self._bound, self._settled = 0.0, 0.0, -np.inf, False

    def obstacle(self, clock: Clock) -> str | None:
        if not is_risk(self.values):
            return "the objective is not a risk"
        if not has_many_units(self.values):
            return "so few units are better bounded by their patterns"
        if self._settled:
            return "finer tables would add little"
        return "time ran out" if clock.over or not self._next_fineness(clock) else None

    def improve(self, columns: Ints, cost: float, clock: Clock) -> Iterator[Proven]:
        if not 0 < cost < np.inf:
            return
        if self._prices is None and not self.instance.cost.terms()[0].is_eens:
            self.instance = with_limit_as_rule(self.instance, clock.share(budgets.LIMIT_CUTS_SHARE))
        try:
            tabler = self._tabler(columns, cost, clock)
            while not self._settled and (fineness := self._next_fineness(clock)):
                began, before = clock.now(), self._bound
                envelopes = tabler.envelopes(Resolution.of(self.instance.fleet, fineness), clock)
                self._fineness, self._seconds = fineness, clock.now() - began
                yield from self._priced(envelopes, cost, clock)
                self._settled = fineness >= self._finest or not self._is_moving(before, cost)
        except OutOfTime:
            return

    def _is_moving(self, before: float, cost: float) -> bool:
        gap = cost - self._bound
        return gap > CLOSE_ENOUGH * cost and self._bound - before > SETTLED * gap

    def _tabler(self, columns: Ints, cost: float, clock: Clock) -> Tabler:
        """No period of a plan as good as this one has more risk than the cost leaves over all else at its least."""
        instance, function = self.instance, self.instance.cost
        assert isinstance(function, PeriodFunction)
        floors, term = function.floors(instance.fleet.base_mw), function.terms()[0]
        risk = max(cost - instance.starts.least(instance.starts.cost), 0.0)
        caps = risk - floors.sum() + floors + 1e-9 * cost
        if term.is_eens:
            caps = np.minimum(caps, instance.eens_limit.allowed_mwh)
        quietest = np.full(len(caps), QUIETEST * (cost - instance.starts.cost[columns].sum()) / len(caps))
        fleet, periods = instance.fleet, range(len(caps))
        return Tabler(
            fleet,
            term,
            fleet.patterns(columns),
            floor=floors,
            quietest=quietest,
            cap=caps,
            periods=periods,
            clock=clock,
        )

    def _next_fineness(self, clock: Clock) -> float:
        """0 if none worth having would be ready in time."""
        fleet, allowed = self.instance.fleet, budgets.TABLES_SHARE * clock.left
        if not self._fineness:
            cells = np.count_nonzero(fleet.most) * np.prod(Resolution.of(fleet, 1.0))
            fineness = min(np.sqrt(allowed / max(CELL_WORK * cells, 1e-9)), 1.0)
            return fineness if fineness >= COARSEST else 0.0
        growth = min(np.sqrt(allowed / max(self._seconds, 1e-9)), MOST_GROWTH)
        return min(self._fineness * growth, self._finest) if growth >= LEAST_GROWTH else 0.0

    def _priced(self, envelopes: list[Envelope], cost: float, clock: Clock) -> Iterator[Proven]:
        if not all(len(each.points) for each in envelopes):
            return  # only rounding can have shut out the plan in hand
        search = PriceSearch(self.instance, envelopes, self.instance.starts.cost, cost, self._prices)
        for climbed in search.climbs(clock):
            self._prices, self.centre = search.prices, climbed.shares
            if climbed.bound > self._bound:
                self._bound = climbed.bound
                yield Proven(climbed.bound)
            if abs(climbed.bound - climbed.smoothed) < SMOOTH_ENOUGH * max(cost - climbed.bound, 0.02 * cost):
                return

"""Large neighbourhood search (Shaw, 1998) in the whole model: free a few outages or a period's backups, hold the rest,
and let the solver do its best with them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gms.cases.series import Floats
from gms.models.problem.starts import DEFERRED, Flags, Ints
from gms.solvers.methods.milp.layout import ModelLayout
from gms.solvers.methods.milp.whole import Milp
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.progress import LOG
from gms.solvers.solution import PRECISION
from gms.solvers.subproblems.charges import LIMIT_AS_RULE

GROW, SHRINK = 1.15, 0.6  # a neighbourhood that was solved to the end, and one that was not
FIRST_OUTAGES, FIRST_CHAINS = 2.0, 3.0
REACH = 2  # starts either side of an outage's own, and of one other that is drawn
PATIENCE = 2  # tries in a row with no gain, for each outage and period, after which none is expected


class Valued(NamedTuple):
    cost: float
    point: Floats


class Neighbourhoods:
    def __init__(self, milp: Milp, layout: ModelLayout) -> None:
        self.milp, self.layout, self.linear = milp, layout, layout.linear
        self.starts = layout.instance.starts
        self._random = np.random.default_rng(self.starts.case.settings.seed)
        self._movable = np.flatnonzero(np.diff(self.starts.first) > 1)
        self._chained = np.unique(layout.period[layout.is_stand])

    def valued(self, point: Floats) -> Valued:
        """At its true cost, which is inf above the limit. The model gains the cuts that it lacked there."""
        cuts = self.milp.cut_count
        self.linear.load(point)
        cost = self.milp.true_cost(self.linear.cost(point), self.layout.columns(point), LIMIT_AS_RULE)
        if self.milp.cut_count > cuts:
            self.linear.catch_up()
        return Valued(cost, point)

    def improve(self, best: Valued, clock: Clock) -> Iterator[Valued]:
        """Each better point, until the time or the gains run out."""
        kinds = [(self._outages, FIRST_OUTAGES)] * bool(len(self._movable))
        kinds += [(self._chains, FIRST_CHAINS)] * bool(len(self._chained))
        sizes, worth = [size for _, size in kinds], np.ones(len(kinds))
        tries, gains, idle, most = 0, 0, 0, max(len(self._movable), len(self.starts.case.units))
        while kinds and idle < PATIENCE * (len(self._movable) + len(self._chained)) and not clock.over:
            k = self._random.choice(len(kinds), p=worth / worth.sum())
            part = self.linear.part(best.point, kinds[k][0](best.point, round(sizes[k])) | self.layout.is_other)
            answer = self.linear.solve(part, best.point, clock.at_most(budgets.NEIGHBOURHOOD_S))
            sizes[k] = np.clip(sizes[k] * (GROW if answer.status == "optimal" else SHRINK), 1, most)
            found = best if answer.point is None else self.valued(answer.point)
            gained = found.cost < best.cost - PRECISION * abs(best.cost)
            worth[k] = 0.8 * worth[k] + (0.2 if gained else 0.02)
            tries, gains, idle = tries + 1, gains + gained, 0 if gained else idle + 1
            if gained:
                yield (best := found)
        LOG.info("%s improved the plan in %d of %d neighbourhoods", self.linear.solver, gains, tries)

    def _chains(self, point: Floats, size: int) -> Flags:
        """One period's dispatch, and the backups behind a few units. Any other backup may only stand down."""
        layout = self.layout
        inside = layout.period == self._random.choice(self._chained)
        covered = self._random.permutation(np.unique(layout.covered[inside & layout.is_stand]))[:size]
        return inside & (~layout.is_stand | np.isin(layout.covered, covered) | (point > 0.5))

    def _outages(self, point: Floats, size: int) -> Flags:
        """A few outages, each near its own start or a shared other one, and the periods that they can change."""
        layout, starts = self.layout, self.starts
        now, first = layout.columns(point), self._random.choice(self._movable)
        target = starts.start[self._random.integers(starts.first[first], starts.first[first + 1])]
        distance = abs(starts.start[now[self._movable]] - target) + REACH * self._random.random(len(self._movable))
        moved = np.union1d([first], self._movable[np.argsort(distance)[: size - 1]])
        centres = np.array([target, *starts.start[now[moved]]])
        near = (abs(starts.start[:, None] - centres) <= REACH).any(axis=1) | (starts.start == DEFERRED)
        columns = np.flatnonzero(near & np.isin(starts.package, moved))
        return layout.flags(layout.start[columns]) | self._dispatch(point, columns, starts.unit[moved])

    def _dispatch(self, point: Floats, columns: Ints, units: Ints) -> Flags:
        """A unit that moves needs backups, and can give them, where it was out. Elsewhere it can only lose its own."""
        layout, starts = self.layout, self.starts
        inside = np.isin(layout.period, starts.cover_of(columns).period)
        vacated = np.isin(layout.period, starts.cover_of(np.intersect1d(columns, layout.columns(point))).period)
        involved = vacated & (np.isin(layout.covered, units) | np.isin(layout.backup, units))
        return inside & (~layout.is_stand | involved | (point > 0.5))

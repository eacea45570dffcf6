"""The search for a schedule: rounds of two annealing runs, each result valued exactly before it counts.

Budgets are in work, which stands in for seconds, so a seed gives the same schedule on any machine that is quick
enough. On a slower one the clock cuts the cooling short.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from gms.cases.series import Floats
from gms.models.problem.starts import Ints
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.threads import on_threads
from gms.solvers.search.cooling import Cooled, Cooling, cool
from gms.solvers.search.gridding import Gridded
from gms.solvers.search.landscape import Landscape
from gms.solvers.subproblems.charges import Charges
from gms.solvers.subproblems.values import Values

WORK_PER_COLUMN = 4e-5  # makes the unit of work, which the first rounds take
ROUND_SHARE = 0.2  # later rounds take this share of the work so far
LONGEST_ROUND = 12  # units
FROZEN = 1e-12
HOT, COLD = (0.2, 0.5), 0.01  # quantiles of the uphill moves from a local optimum
PATIENCE = 10  # hot runs that end at the best cost, after which no better is expected
IDLE_WORK = 300  # units without a gain, likewise
# A search is moving if it has gained this share since this part of its work was done, and at least so long ago.
WORTHWHILE, EARLIER_PART, LEAST_IDLE_S = 2e-4, 0.4, 4.0


class Search:
    """`found` holds every valid schedule that a run has ended with, and its score: its cost with its charges."""

    def __init__(self, values: Values, charges: Charges, starts: list[Ints], grids: dict[bool, Gridded]) -> None:
        self.values, self.cuts, self.charges, self.instance = values, values.cuts, charges, values.instance
        self.landscape = Landscape(values, charges, grids)
        self.by_cuts = self.landscape.by_cuts
        self.found: dict[bytes, tuple[float, Ints]] = {}
        self.spent = 0.0
        self._random = np.random.default_rng(self.instance.case.settings.seed)
        self._last = starts[0] if starts else self._anywhere()
        self._unit = WORK_PER_COLUMN * (len(self.instance.starts) + 10)
        self._uphill = np.zeros(0)
        self._repeats, self._improved_at = 0, 0.0
        self._best_seen = math.inf  # as the walks reckon it
        self._history: list[tuple[float, float]] = []  # the work spent, and the best score by then
        self._rejected: set[bytes] = set()
        for columns in starts:
            self.offer(columns)

    def ranked(self) -> tuple[Ints, ...]:
        return tuple(columns for _, columns in sorted(self.found.values(), key=lambda entry: entry[0]))

    def has_found_any(self) -> bool:
        return bool(self.found)

    def best_runnable(self) -> Ints | None:
        """The best schedule whose every period can be run. A better one that cannot be is never offered again."""
        for columns in self.ranked():
            if self.values.total(columns, self.charges) < math.inf:
                return columns
            self._rejected.add(columns.tobytes())
            del self.found[columns.tobytes()]
            self._best_seen = self.best_score
        return None

    @property
    def best_score(self) -> float:
        return min((score for score, _ in self.found.values()), default=math.inf)

    def offer(self, columns: Ints) -> float:
        """A dispatch is scored by its relaxation, which is free of the noise of the chain search."""
        if columns.tobytes() in self.found:
            return self.found[columns.tobytes()][0]
        if columns.tobytes() in self._rejected or not self.instance.keeps_rules(columns):
            return math.inf
        patterns = self.instance.fleet.patterns(columns)
        if self.by_cuts:
            score = self.values.apart_from_periods(columns, self.charges) + self._refine(patterns)
        else:
            score = self.values.total(columns, self.charges)
        if np.isfinite(self.landscape.choices.eens_limit).any():
            self.landscape.calibrate(patterns, self.values.eens.of(patterns))
        if score < math.inf:
            self.found[columns.tobytes()] = score, columns
        return score

    def run(self, work: float, clock: Clock, enough: Callable[[], bool] = lambda: False) -> None:
        """Spend up to this much work on each of two cores."""
        end = self.spent + work
        nothing_to_do = bool(self.found) and (clock.over or enough())
        if not len(self._uphill) and not nothing_to_do:
            self._descend(min(self._unit, budgets.DESCENT_WORK * self.instance.case.settings.time_limit), clock)
        while self.spent < end * (1 - 1e-9) and not (clock.over or self.stalled or enough()):
            spell = min(max(self._unit, ROUND_SHARE * self.spent), LONGEST_ROUND * self._unit)
            self._round(end - self.spent if end - self.spent < 2 * spell else spell, clock)

    @property
    def stalled(self) -> bool:
        """Whether more of the same is unlikely to pay."""
        idle = self.spent - self._improved_at
        settled = self._repeats >= PATIENCE or idle > max(2 * self._improved_at, IDLE_WORK * self._unit)
        return bool(len(self._uphill)) and (settled or not len(self.landscape.choices.movable))

    @property
    def moving(self) -> bool:
        """Whether the later part of the work so far has gained enough to matter."""
        since = min(EARLIER_PART * self.spent, self.spent - min(LEAST_IDLE_S, IDLE_WORK * self._unit))
        earlier = min((score for spent, score in self._history if spent <= since), default=math.inf)
        return not self.stalled and earlier - self.best_score > WORTHWHILE * abs(self.best_score)

    def _descend(self, work: float, clock: Clock) -> None:
        """Straight downhill, which gives a first plan and the scale of temperatures."""
        if self.by_cuts and not len(self.cuts.cost[0].constant):
            self._first_cuts(clock)
        runs = [Cooling(start, FROZEN, FROZEN, work, self._seed()) for start in (self._last, self._anywhere())]
        uphill = np.concatenate([walked.uphill for walked in self._walk_all(runs, clock)])
        self._uphill = uphill[uphill > 0] if uphill.any() else np.ones(1)

    def _round(self, work: float, clock: Clock) -> None:
        """One run starts afresh. The other warms the best schedule only so far that its larger outages stay put."""
        record, start = self.best_score, self.ranked()[0] if self.found else self._last
        hot, cold = np.quantile(self._uphill, [self._random.uniform(*HOT), COLD]).tolist()
        cold = min(max(cold / 4, hot * 1e-4), hot / 50)
        warm = cold * (hot / cold) ** self._random.uniform(0.35, 0.9)
        anew = self._anywhere() if work >= self._unit else start
        runs = [Cooling(anew, hot, cold, work, self._seed()), Cooling(start, warm, cold, work, self._seed())]
        fresh = self._walk_all(runs, clock)[0]
        if self.best_score < record - 1e-9 * abs(self.best_score) or not self.found:
            self._repeats, self._improved_at = 0, self.spent
        if math.isfinite(self._best_seen) and abs(fresh.cost - self._best_seen) <= 1e-9 * abs(self._best_seen):
            self._repeats += 1

    def _walk_all(self, runs: list[Cooling], clock: Clock) -> list[Cooled]:
        costs, before = self.landscape.costs(self.cuts.cost), self.cuts.work
        price = float(np.median(self._uphill)) if len(self._uphill) else 1.0
        walk = partial(cool, self.landscape, costs, price, clock)
        walks = on_threads(walk, runs, self.instance.case.settings.workers)
        self._last = walks[-1].end
        for walked in sorted(walks, key=lambda walked: walked.cost):
            if walked.cost == math.inf:
                if self.by_cuts and not clock.over:
                    self._refine(self.instance.fleet.patterns(walked.end))
            elif walked.cost < self._best_seen - 1e-10 * abs(walked.cost):
                # Only such a run is worth its exact value, because cuts never overrate a cost.
                score = self.offer(walked.best)
                if score < math.inf:
                    self._best_seen = min(self._best_seen, score if self.by_cuts else walked.cost)
        self.spent += runs[0].work + self.cuts.work - before
        self._history.append((self.spent, self.best_score))
        return walks

    def _refine(self, patterns: Floats | Ints) -> float:
        return sum(self.cuts.refine(t, pattern).at(pattern) for t, pattern in enumerate(patterns))

    def _first_cuts(self, clock: Clock) -> None:
        """Along the line from no maintenance to several times the average."""
        fleet = self.instance.fleet
        average = fleet.average_patterns()
        most_work = budgets.FIRST_CUTS_WORK * self.instance.case.settings.time_limit
        for n, multiple in enumerate((1.0, 3.0, 0.0, 2.0, 5.0, 0.5, 1.5)):
            if n < 2 or (clock.left > 0 and self.cuts.work < most_work):
                self._refine(np.minimum(multiple * average, fleet.most))

    def _anywhere(self) -> Ints:
        first = self.instance.starts.first
        return first[:-1] + self._random.integers(np.diff(first))

    def _seed(self) -> int:
        return int(self._random.integers(2**62))

"""A search for periods that are dear to value: take a few outages out, and put each back where it costs least.

This is ruin and recreate (Schrimpf, Schneider, Stamm-Wilbrandt and Dueck, 2000), with the acceptance of annealing.
"""

import math
from collections import deque

import numpy as np

from gms.cases.series import Floats
from gms.models.problem.rules import scaled_rows
from gms.models.problem.starts import Ints
from gms.models.problem.takes import Taken, with_take
from gms.solvers.runtime.clock import Clock
from gms.solvers.subproblems.grid_values import GridValues

TOGETHER = (0.25, 0.5, 0.25)  # how often one, two and three outages are taken out
KICKS = 0.6  # how often the first of several may not go back to where it was
HOT, COOLING = 0.15, 0.02  # the first temperature as a share of the usual rise, and the last as a share of the first
FULL_HEAT = 30  # tries for each outage; a search with fewer starts cooler
PATIENCE = 40  # tries for each outage with no gain, after which none is expected
TRY_WORK, ESTIMATE_WORK = 4e-4, 4e-6


class Reinsertion:
    """It keeps every planning rule that its first schedule keeps. `best` is the best schedule by its score."""

    def __init__(self, values: GridValues, columns: Ints, random: np.random.Generator) -> None:
        self.values, self.takes, self.starts, self._random = values, values.takes, values.instance.starts, random
        rows, self._limits = scaled_rows(values.instance.rules, len(self.starts))
        self._use = rows.T.tocsr()
        self._cost = values.charges.column_cost(self.starts)
        self._movable = np.flatnonzero(np.diff(self.starts.first) > 1)
        self._mw = np.zeros(len(self.starts.packages))
        np.maximum.at(self._mw, self.starts.step_package, self.starts.step_mw)
        self._mw = np.minimum(self._mw, max(unit.pmax_mw for unit in self.starts.case.units)) + 1e-6
        self._own_work, self.best = 0.0, columns
        self._rises: deque[float] = deque(maxlen=200)

    def run(self, work: float, clock: Clock) -> None:
        """From the best schedule, for this much work."""
        self._stand_at(self.best)
        score = best = self._score(range(len(self._taken)), self._columns, self._taken)
        began, allowed, tries, idle = self._work(), max(clock.left, 1e-9), 0, 0
        while len(self._movable) and idle < PATIENCE * len(self._movable):
            done = max((self._work() - began) / max(work, 1e-9), 1 - clock.left / allowed)
            if done >= 1:
                break
            if tries % 20 == 0:
                chances, heat = self._chances(), min(tries / max(done, 1e-9) / (FULL_HEAT * len(self._movable)), 1.0)
                temperature = HOT * heat * COOLING**done * float(np.median(self._rises)) if self._rises else 0.0
            score += self._try(self._chosen(chances), temperature)
            tries, idle = tries + 1, idle + 1
            if score < best - 1e-10 * abs(best):
                best, self.best, idle = score, self._columns.copy(), 0

    def _work(self) -> float:
        return self._own_work + self.values.work

    def _stand_at(self, columns: Ints) -> None:
        self._columns, self._taken = columns.copy(), self.takes.by_period(columns)
        self._used = self._use[columns].sum(axis=0)
        self.values.price = 0.0
        self.values.price = 1 + sum(abs(self.values.score(t, taken)) for t, taken in enumerate(self._taken))

    def _chances(self) -> Floats:
        """Large outages in dear periods are tried most."""
        scores = np.array([self.values.score(t, taken) for t, taken in enumerate(self._taken)])
        above = np.append(0.0, np.cumsum(scores - min(scores.min(), 0.0)))
        start, length = (each[self._columns[self._movable]] for each in (self.starts.start, self.starts.length))
        dearness = above[np.maximum(start + length, 0)] - above[np.maximum(start, 0)] + 0.1 * above[-1] / len(scores)
        chances = np.sqrt(self._mw[self._movable] * (dearness + 1e-300))
        return chances / chances.sum()

    def _chosen(self, chances: Floats) -> list[int]:
        """The others stand where the first could go. Those of its own unit, or of its size, are the likeliest."""
        starts, random = self.starts, self._random
        first = int(random.choice(self._movable, p=chances))
        own, now = slice(starts.first[first], starts.first[first + 1]), self._columns[self._movable]
        opens, closes = starts.start[own][0], (starts.start[own] + starts.length[own]).max()
        near = ((starts.start[now] < closes) & (starts.start[now] + starts.length[now] > opens)) | (
            starts.start[now] < 0
        )
        ratio = self._mw[self._movable] / self._mw[first]
        likeness = 0.2 + np.minimum(ratio, 1 / ratio) + 3 * (starts.unit[self._movable] == starts.unit[first])
        weight = np.sqrt(chances) * likeness * (near + 0.01) * (self._movable != first)
        count = min(int(random.choice(len(TOGETHER), p=TOGETHER)), int(np.count_nonzero(weight)))
        others = random.choice(self._movable, count, replace=False, p=weight / weight.sum()).tolist() if count else []
        return [first, *others]

    def _try(self, packages: list[int], temperature: float) -> float:
        """Returns the change in the score, which is 0 if the move is not taken."""
        self._own_work += TRY_WORK * len(packages)
        old, taken = self._columns[packages], list(self._taken)
        used, touched = self._used - self._use[old].sum(axis=0), set()
        for column in old.tolist():
            for t, take in self.takes.of_column(column):
                place = taken[t].index(take)
                taken[t] = taken[t][:place] + taken[t][place + 1 :]
                touched.add(t)
        new, kicked = old.copy(), len(packages) > 1 and self._random.random() < KICKS
        for n, package in enumerate(packages):
            new[n] = column = self._cheapest(package, taken, used, old[0] if kicked and n == 0 else -1, temperature)
            used = used + self._use[[column]].sum(axis=0)
            for t, take in self.takes.of_column(column):
                taken[t] = with_take(taken[t], take)
                touched.add(t)
        if (new == old).all() or (used > np.maximum(self._limits, self._used) + 1e-12).any():
            return 0.0
        rise = self._score(touched, new, taken) - self._score(touched, old, self._taken)
        if 0 < rise < 0.01 * self.values.price:
            self._rises.append(rise)
        if not rise <= -temperature * math.log(1 - self._random.random()):
            return 0.0
        self._columns[packages], self._taken, self._used = new, taken, used
        return rise

    def _cheapest(self, package: int, taken: list[Taken], used: Floats, barred: int, temperature: float) -> int:
        """Among the starts that break the rules least."""
        takes, (first, end) = self.takes, self.starts.first[package : package + 2]
        rows, use, edges = self._use.indices, self._use.data, self._use.indptr[first : end + 1]
        over = used[rows[edges[0] : edges[-1]]] - self._limits[rows[edges[0] : edges[-1]]]
        more = np.maximum(over + use[edges[0] : edges[-1]], 0.0) - np.maximum(over, 0.0)
        breach = np.bincount(np.repeat(np.arange(end - first), np.diff(edges)), more, end - first).astype(float)
        breach[np.arange(first, end) == barred] = np.inf
        allowed = breach <= breach.min() + 1e-9
        entries = np.arange(takes.first[first], takes.first[end])
        entries = entries[allowed[takes.column[entries] - first]]
        keys, which = np.unique(takes.period[entries] * len(takes.mw) + takes.take[entries], return_inverse=True)
        pairs = (divmod(key, len(takes.mw)) for key in keys.tolist())
        rises = np.array([self.values.estimate(t, taken[t], k) - self.values.score(t, taken[t]) for t, k in pairs])
        self._own_work += ESTIMATE_WORK * len(keys)
        costs = self._cost[first:end] + np.bincount(takes.column[entries] - first, rises[which], end - first)
        noisy = np.nan_to_num(costs, nan=1e300) - temperature * self._random.gumbel(size=end - first)
        return int(first + np.argmin(np.where(allowed, noisy, np.inf)))

    def _score(self, periods: range | set[int], columns: Ints, taken: list[Taken]) -> float:
        return float(self._cost[columns].sum()) + sum(self.values.score(t, taken[t]) for t in periods)

"""Prices on each period's worth and weight, and on the planning rules. Whatever they are, no plan costs less than

    Σ packages  min over starts of (cost + what it pays)  +  Σ periods  min over points of (risk − what it earns)

less the rules' limits at their prices. Each minimum is smoothed (Nesterov, 2005), so that L-BFGS can climb the sum, and
the smoothing is then taken away by steps. The bound is always that of the unsmoothed sum over every point.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gms.cases.series import Floats
from gms.models.compiled import inner_kernel
from gms.models.problem.instance import Instance
from gms.models.problem.rules import scaled_rows
from gms.models.problem.starts import Ints
from gms.solvers.bounds.worth.tables import Envelope
from gms.solvers.runtime.clock import Clock
from gms.solvers.solution import ROUNDING

NEGLIGIBLE = 16.0  # temperatures above the least
NEAREST, SCATTERED = 80, 60  # points of a period that a climb looks at: the cheapest, and some from all over
FIRST_SMOOTHING, LATER_SMOOTHING, COOLING, MOST_CLIMBS = 0.02, 0.003, 0.65, 24
STEPS = 50  # of one climb


@inner_kernel
def soft_minima(values: Floats, first: Ints, temperature: Floats, shares: Floats) -> float:
    """The sum, over the groups, of the smoothed least value. `shares` get each group's smoothed choice."""
    smooth = 0.0
    for group in range(len(temperature)):
        own, share, least = values[first[group] : first[group + 1]], shares[first[group] : first[group + 1]], np.inf
        for n in range(len(own)):
            least = own[n] if own[n] < least else least
        total, coldness = 0.0, 1 / temperature[group]
        for n in range(len(own)):
            above = (own[n] - least) * coldness
            share[n] = np.exp(-above) if above < NEGLIGIBLE else 0.0
            total += share[n]
        for n in range(len(own)):
            share[n] /= total
        smooth += least - temperature[group] * np.log(total)
    return smooth


class Choosers:
    """Groups of choices. Each choice has a cost, and pays `use` times the prices. `size` scales a group's smoothing."""

    def __init__(self, cost: Floats, use: sparse.csr_array, first: Ints, size: Floats) -> None:
        self.cost, self.use, self.first, self.size = cost, use, first, size
        self.shares = np.empty(len(cost))

    def smoothed(self, prices: Floats, smoothing: float) -> tuple[float, Floats]:
        """The value and its slope."""
        value = soft_minima(self.cost + self.use @ prices, self.first, smoothing * self.size, self.shares)
        return value, self.use.T @ self.shares

    def least(self, prices: Floats) -> float:
        return float(np.minimum.reduceat(self.cost + self.use @ prices, self.first[:-1]).sum())

    def curvature(self, smoothing: float) -> Floats:
        """The diagonal of the Hessian, at the last prices."""
        chosen = np.flatnonzero(self.shares)
        share, use, group = self.shares[chosen], self.use[chosen], np.searchsorted(self.first, chosen, "right") - 1
        coldness = 1 / (smoothing * self.size)
        mean = sparse.csr_array((share, (group, np.arange(len(chosen)))), shape=(len(self.size), len(chosen))) @ use
        return (share * coldness[group]) @ use.power(2) - coldness @ mean.power(2)


class Climbed(NamedTuple):
    bound: float
    smoothed: float  # no bound, but it comes near to the best that these points give
    shares: Floats  # a fractional schedule


class PriceSearch:
    """For an instance with no merged units. Prices are in a period's part of `cost`, which is about a plan's."""

    def __init__(
        self, instance: Instance, envelopes: Sequence[Envelope], start_costs: Floats, cost: float, prices: Floats | None
    ) -> None:
        starts, (periods, kinds) = instance.starts, instance.fleet.shape
        self._unit, self._periods = abs(cost) / periods or 1.0, periods
        self._points = [np.ascontiguousarray((each.points / [1, self._unit, 1]).T) for each in envelopes]
        self._watched = [np.arange(0)] * periods
        self._usual = np.array([each.usual for each in envelopes]) / self._unit
        places = np.repeat(np.arange(periods), kinds), np.arange(periods * kinds)
        rows = [
            sparse.csr_array((np.ravel(values), places), shape=(periods, periods * kinds)) @ instance.fleet.cover
            for values in ([each.worth for each in envelopes], [each.weight for each in envelopes])
        ]
        rule_rows, limits = scaled_rows(instance.rules, len(starts))
        self._limit = np.append(np.zeros(2 * periods), limits)
        self.prices = np.append(self._usual, np.zeros(periods + len(limits))) if prices is None else prices.copy()
        self._smoothing = FIRST_SMOOTHING if prices is None else LATER_SMOOTHING
        use = sparse.csr_array(sparse.vstack([*rows, rule_rows]).T)
        sizes = [abs(each.points[:, ::2]).max() for each in envelopes]
        self._largest = float(max(*sizes, abs(limits).max(initial=1.0), abs(use.data).max(initial=0.0)))
        paid = np.bincount(starts.package, use[:, :periods] @ self._usual, len(starts.packages)) / np.diff(starts.first)
        self._starts = Choosers(start_costs / self._unit, use, starts.first, paid + 1e-3 * paid.mean() + 1e-9)

    def climbs(self, clock: Clock) -> Iterator[Climbed]:
        """With less smoothing each time. There is one even if no time is left."""
        for number in range(MOST_CLIMBS):
            yield self._climb(self._smoothing * COOLING**number, clock)
            if clock.over:
                return

    def _climb(self, smoothing: float, clock: Clock) -> Climbed:
        from scipy.optimize import Bounds, minimize

        def watch(_: object) -> None:
            if clock.over:
                raise StopIteration

        sides = self._starts, self._likely_points()
        _, slope = self._descent(sides, smoothing, np.ones(len(self.prices)), np.arange(len(self.prices)), self.prices)
        is_rule = np.arange(len(slope)) >= 2 * self._periods
        free = np.flatnonzero(~is_rule | (self.prices > 0) | (slope < 0))
        curvature = np.sum([side.curvature(smoothing) for side in sides], axis=0)
        scale = 1 / np.sqrt(np.maximum(curvature[free], 0.05 * np.median(curvature[: self._periods]) + 1e-9))
        found = minimize(
            partial(self._descent, sides, smoothing, scale, free),
            self.prices[free] / scale,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(np.where(is_rule[free], 0.0, -np.inf), np.inf),
            callback=watch,
            options={"maxfun": STEPS, "ftol": 1e-13, "gtol": 0.0},
        )
        self.prices[free] = np.where(is_rule[free], np.maximum(found.x, 0.0), found.x) * scale
        lowest = sum(float(self._reduced(t).min()) for t in range(self._periods))
        bound = self._starts.least(self.prices) + lowest - float(self.prices @ self._limit)
        bound -= ROUNDING * float(abs(self.prices).sum()) * self._largest
        return Climbed(self._unit * bound, -self._unit * found.fun, self._starts.shares.copy())

    def _reduced(self, t: int) -> Floats:
        worth, risk, weight = self._points[t]
        return risk - self.prices[t] * worth - self.prices[self._periods + t] * weight

    def _likely_points(self) -> Choosers:
        """Those that were the cheapest last time stay too, which damps the prices' swings."""
        chosen = []
        for t, points in enumerate(self._points):
            count = points.shape[1]
            nearest = np.argpartition(self._reduced(t), min(NEAREST, count - 1))[:NEAREST]
            scattered = np.linspace(0, count - 1, SCATTERED).astype(np.int64)
            chosen.append(points[:, np.unique(np.concatenate([nearest, self._watched[t], scattered]))])
            self._watched[t] = np.append(nearest, self._watched[t][::2])
        first = np.cumsum([0, *(each.shape[1] for each in chosen)])
        (worth, risk, weight), period = np.hstack(chosen), np.repeat(np.arange(self._periods), np.diff(first))
        entries = -np.column_stack([worth, weight]).ravel(), np.column_stack([period, self._periods + period]).ravel()
        earned = sparse.csr_array((*entries, 2 * np.arange(len(risk) + 1)), shape=(len(risk), len(self.prices)))
        return Choosers(risk, earned, first, np.maximum(self._usual, 0.1))

    def _descent(
        self, sides: Sequence[Choosers], smoothing: float, scale: Floats, free: Ints, scaled: Floats
    ) -> tuple[float, Floats]:
        """Minus the smoothed sum, and its slope, in the scaled prices that are free."""
        prices = self.prices.copy()
        prices[free] = scaled * scale
        values, slopes = zip(*(side.smoothed(prices, smoothing) for side in sides), strict=True)
        return float(prices @ self._limit) - sum(values), (self._limit - sum(slopes))[free] * scale

"""A Lagrangian bound, by column generation (Dantzig and Wolfe, 1960). Prices λ relax the link of starts to patterns:

    L(λ) = Σ_t min_p (cost_t(p) − λ_t·p) + Σ_o min_s (c_s + λ·cover_s)

An LP over the patterns found so far sets the prices, within a box that moves (Marsten, Hogan and Blankenship, 1975).
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gms.cases.series import Floats
from gms.models.problem.starts import Ints
from gms.solvers.backends.loading import solver_obstacle
from gms.solvers.bounds.bounder import Bounder, Proven
from gms.solvers.bounds.planes import CuttingPlaneBound
from gms.solvers.bounds.pricing import Cheapest, Pricer, can_price
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.threads import on_threads
from gms.solvers.subproblems.cuts import Cuts
from gms.solvers.subproblems.values import Values

NEW_PATTERNS = 6  # in a period at each pass
FIRST_BOX = 0.03  # as a share of each kind's typical price
SETTLED = 0.01  # stop when what the box could still add is this share of the gap
IDLE_PASSES = 8
BLENDED = 16  # planes in a period


@dataclass
class _Pattern:
    pattern: Ints
    cost: float
    row: Any
    idle: int = 0
    checked: bool = False


@dataclass(frozen=True)
class Proof:
    """The bound is the sum of `lowest` and the outages' part."""

    bound: float
    prices: Floats
    lowest: Floats


class LagrangianBound(Bounder):
    """It starts from the cuts and the fractional solution of `planes`, as far as that has any."""

    stage = "bounding by patterns"

    def __init__(self, values: Values, planes: CuttingPlaneBound) -> None:
        self.values, self.planes = values, planes
        self.generation: ColumnGeneration | None = None

    def obstacle(self, clock: Clock) -> str | None:
        if not can_price(self.values):
            return "a period has too many patterns to price, or none"
        return solver_obstacle(clock)

    def improve(self, columns: Ints, cost: float, clock: Clock) -> Iterator[Proven]:
        centre = self.planes.centre
        if centre is None:
            centre = np.bincount(columns, minlength=len(self.values.instance.starts)).astype(float)
        self.generation = ColumnGeneration(self.values, self.planes.cuts, columns, cost, centre, clock)
        return map(Proven, self.generation.improve(clock))


class ColumnGeneration:
    """For plans within the limit. `columns` is a schedule that keeps it, and `cost` is that schedule's cost."""

    def __init__(self, values: Values, cuts: Cuts, columns: Ints, cost: float, centre: Floats, clock: Clock) -> None:
        from gms.models.formulation.relaxations import PriceModel
        from gms.solvers.backends.session import Session

        self.values, self.cuts, self.cost, self.instance = values, cuts, cost, values.instance
        fleet = self.instance.fleet
        self._near = centre = (fleet.cover @ centre).reshape(fleet.shape)
        self.pricer = Pricer(cuts, values.thresholds, centre)
        self._centre = np.array([self._slope(t, pattern) for t, pattern in enumerate(centre)])
        typical = (abs(self._centre) * centre).sum(axis=0) / np.maximum(centre.sum(axis=0), 1e-9)
        by_size = fleet.kind_mw * typical.sum() / max(fleet.kind_mw.sum(), 1e-9)
        self._typical = np.maximum(np.maximum(typical, by_size), 1e-3 * max(typical.max(), 1e-4 * abs(cost), 1e-9))
        patterns = fleet.patterns(columns)
        base = np.array([self._true_cost(t, pattern) for t, pattern in enumerate(patterns)])
        self._model = PriceModel(self.instance, base, float(self._typical.max()) / 1000)
        if self.instance.cost.convex:
            self._start_from_planes(centre, clock)
        self._session = Session(self._model.model, self.instance.case.settings.solver)
        self._columns: list[dict[bytes, _Pattern]] = [{} for _ in base]
        for t, pattern in enumerate(patterns):
            self._add(t, pattern, base[t])
        self._anchors = [pattern.tobytes() for pattern in patterns]
        self._slack, self._hard = np.zeros(len(base)), len(base)
        self.proof = Proof(-math.inf, self._centre, np.zeros(len(base)))

    def improve(self, clock: Clock) -> Iterator[float]:
        """Each better bound, until they settle. Where pricing is hard, it is first done roughly and then proven."""
        work = budgets.PRICING_PASS_SHARE * clock.left
        pricer = Pricer(self.cuts, self.values.thresholds, self._near, rough=True) if self.pricer.slow else self.pricer
        while not clock.over:
            outages = yield from self._climb(pricer, work, clock)
            if outages is None or not (pricer.rough or self._slack.any()):
                return
            before = clock.left
            yield from self._deepen(outages, clock)
            pricer, work = self.pricer, max(3 * work, before - clock.left)
            self._slack[:] = 0.0
            if clock.left < 5 * work:
                return

    def _deepen(self, outages: float, clock: Clock) -> Iterator[float]:
        """Price at the best prices with half the slack each time, so that a bound stands whenever time runs out."""
        prices, known = self._centre, self._least(self._centre)
        lowest, gap = np.full(len(known), -np.inf), max(self.cost - outages - known.sum(), 0.0)
        slack = max(abs(known - self._model.base + (prices * self._near).sum(axis=1)).mean(), 4 * gap / len(known))

        def price(t: int) -> float:
            if clock.over or lowest[t] >= known[t]:
                return lowest[t]
            found = self.pricer.cheapest(t, prices[t], known[t], 1, budgets.PROOF_PRICING_SHARE * clock.left, slack)
            known[t] = (found.costs - found.patterns @ prices[t]).min(initial=known[t])
            return max(lowest[t], min(found.lowest, known[t]))

        while not clock.over and (lowest < known).any():
            lowest[:] = on_threads(price, range(len(known)), self.instance.case.settings.workers)
            if self._offer(prices, outages, lowest.copy()):
                yield self.proof.bound
            if not slack:
                return
            slack = slack / 2 if slack * len(known) > 0.1 * gap + 1e-7 * abs(self.cost) else 0.0

    def _climb(self, pricer: Pricer, work: float, clock: Clock) -> Generator[float, None, float | None]:
        """The boxstep method: a box grows after a step that keeps its promise, and shrinks after one that fails.

        Returns the outages' part of the bound at the best prices.
        """
        box, level, widened, at_centre = FIRST_BOX, -math.inf, False, None
        last_call = clock.share(budgets.ROUGH_PRICING_SHARE)
        self._price(pricer, self._centre, work)
        while not (clock.over or (last_call.over and (pricer.rough or self._slack.any()))):
            self._model.confine(self._centre - box * self._typical, self._centre + box * self._typical)
            if self._session.solve(clock).status != "optimal":
                break
            prices, outages = self._model.solution()
            hoped = outages + self._least(prices).sum()
            revised = self._review(prices, clock)
            lowest = self._price(pricer, prices, work)
            if not pricer.rough and self._offer(prices, outages, lowest):
                yield self.proof.bound
            reached = outages + self._least(prices).sum()
            gain, promise, level = reached - level, hoped - level, max(level, reached)
            if gain > 0:
                self._centre, at_centre = prices, outages
            if promise <= SETTLED * (self.cost - level) + 1e-9 * abs(self.cost) and not revised:
                if widened:
                    break
                box, widened = 3 * box, True
            elif gain > 0.45 * promise:
                box, widened = 1.5 * box, False
            elif gain < -promise:
                box *= 0.7
        return at_centre

    def _start_from_planes(self, centre: Floats, clock: Clock) -> None:
        """At the prices of the bound from planes, the bound from patterns is already as good."""
        from gms.solvers.backends.session import Session

        planes = [pool.highest(pattern, BLENDED) for pool, pattern in zip(self.cuts.cost, centre, strict=True)]
        limits = [pool.highest(pattern, BLENDED) for pool, pattern in zip(self.cuts.eens, centre, strict=True)]
        with self._model.from_planes(planes, limits):
            if Session(self._model.model, self.instance.case.settings.solver).solve(clock).status == "optimal":
                self._centre = self._model.solution()[0]

    def _offer(self, prices: Floats, outages: float, lowest: Floats) -> bool:
        """Whether these prices give a better bound."""
        if better := outages + lowest.sum() > self.proof.bound:
            self.proof = Proof(outages + lowest.sum(), prices, lowest)
        return better

    def patterns_within(self, cost: float, most: int, clock: Clock) -> tuple[list[Ints], list[Floats]] | None:
        """Every pattern that a plan of this cost or less could use, with floors under their costs."""
        proof, patterns, floors = self.proof, [], []
        if proof.bound == -math.inf or clock.over:
            return None
        margin = cost - proof.bound + 1e-9 * abs(cost)
        for t, prices in enumerate(proof.prices):
            work = budgets.LISTING_SHARE * clock.left / len(proof.prices)
            found = self.pricer.cheapest(t, prices, proof.lowest[t] + margin, most + 1, work, replace=False)
            most -= len(found.costs)
            if most < 0 or found.slack or clock.over:
                return None
            patterns.append(found.patterns)
            floors.append(found.costs)
        return patterns, floors

    def _price(self, pricer: Pricer, prices: Floats, work: float) -> Floats:
        """Add the cheapest patterns, and return what is proven of the least in each period."""
        known = self._least(prices)
        # Easy periods use little of their share.
        work /= max(self._hard, len(prices) / 4)

        def price(t: int) -> Cheapest:
            return pricer.cheapest(t, prices[t], known[t], NEW_PATTERNS, work, self._slack[t] / 2)

        found = on_threads(price, range(len(prices)), self.instance.case.settings.workers)
        self._hard = sum(cheapest.slack > 0 for cheapest in found)
        negligible = 1e-7 * abs(self.cost) / len(found)
        for t, cheapest in enumerate(found):
            self._slack[t] = cheapest.slack if cheapest.slack > negligible else 0.0
            for pattern, cost in zip(cheapest.patterns, cheapest.costs.tolist(), strict=True):
                column = self._columns[t].get(pattern.tobytes())
                if column is None or cost < column.cost - 1e-9 * abs(cost):
                    self._add(t, pattern, cost)
        return np.minimum([cheapest.lowest for cheapest in found], known)

    def _review(self, prices: Floats, clock: Clock) -> int:
        """Check the patterns that the LP leans on against the limit and the true cost, and drop those long idle."""
        revised = 0
        for t, least in enumerate(self._least(prices)):
            for key, column in list(self._columns[t].items()):
                tight = column.cost - column.pattern @ prices[t] <= least + 1e-4 * self._model.unit
                column.idle = 0 if tight or key == self._anchors[t] else column.idle + 1
                if column.idle > IDLE_PASSES:
                    self._drop(t, key)
                elif tight and not column.checked and not clock.over:
                    revised += self._check(t, column)
        return revised

    def _check(self, t: int, column: _Pattern) -> bool:
        pattern, allowed = column.pattern, self.instance.eens_limit.allowed_mwh[t]
        column.checked = True
        watched = np.isfinite(allowed) and pattern.tobytes() != self._anchors[t]
        if watched and self.cuts.refine_eens(t, pattern).at(pattern) > allowed * (1 + 2e-6):
            self._drop(t, pattern.tobytes())
            return True
        if self.pricer.tabled:
            return False
        cost = self._true_cost(t, pattern)
        if cost > column.cost + 1e-4 * self._model.unit:
            self._add(t, pattern, cost).checked = True
        return cost > column.cost + SETTLED * (self.cost - self.proof.bound) / len(self._columns)

    def _add(self, t: int, pattern: Ints, cost: float) -> _Pattern:
        key = pattern.tobytes()
        if key in self._columns[t]:
            self._drop(t, key)
        self._columns[t][key] = column = _Pattern(pattern, cost, self._model.add_pattern(t, pattern, cost))
        return column

    def _drop(self, t: int, key: bytes) -> None:
        del self._model.model.patterns[self._columns[t].pop(key).row.index()]

    def _least(self, prices: Floats) -> Floats:
        """Each period's least reduced cost, among the patterns found so far."""
        least = []
        for columns, price in zip(self._columns, prices, strict=True):
            patterns, costs = [c.pattern for c in columns.values()], [c.cost for c in columns.values()]
            least.append((costs - np.array(patterns) @ price).min())
        return np.array(least)

    def _true_cost(self, t: int, pattern: Ints) -> float:
        if self.pricer.tabled:
            return self.values.cost(t, pattern)
        self.cuts.refine(t, pattern)
        return self.cuts.cost[t].at(pattern)

    def _slope(self, t: int, pattern: Floats) -> Floats:
        if self.instance.cost.convex:
            return self.cuts.refine(t, pattern).slope
        # What has no tangent is taken to rise in proportion to EENS.
        whole = np.round(pattern).astype(np.int64)
        per_mwh = self.values.cost(t, whole) / max(self.values.eens.at(t, whole), 1e-300)
        return self.instance.eens_cut(t, pattern).slope * per_mwh

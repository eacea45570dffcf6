"""Closing the gap: a MILP over lists of patterns, whose costs are proven only where the optimum depends on them."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from gms.cases.series import Floats
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints
from gms.solvers.bounds.bounder import Bounder, Proven
from gms.solvers.bounds.lagrangian import ColumnGeneration
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.progress import LOG
from gms.solvers.solution import PRECISION
from gms.solvers.subproblems.charges import LIMIT_AS_RULE, Charges
from gms.solvers.subproblems.values import Values

SCALINGS = 5  # of one choice, at most


def every_pattern(instance: Instance, most: int) -> list[Ints] | None:
    """Each period's patterns, or None if there are more than `most` in all."""
    fleet = instance.fleet
    if np.exp(np.minimum(np.log1p(fleet.most).sum(axis=1), 50)).sum() > most:
        return None
    n = instance.case.settings.max_simultaneous
    listed = []
    for counts in fleet.most:
        patterns = np.array(list(itertools.product(*(range(c + 1) for c in counts))), dtype=np.int64)
        apart = (patterns @ fleet.spread.T <= 1 + 1e-9).all(axis=1)
        listed.append(patterns[apart & (patterns.sum(axis=1) <= (math.inf if n is None else n))])
    return listed


class ReducedCostBound(Bounder):
    """Reduced-cost fixing: only a pattern within the gap of its period's cheapest can be part of a better plan."""

    stage = "closing the gap"

    def __init__(self, generation: ColumnGeneration) -> None:
        self.generation = generation

    def obstacle(self, clock: Clock) -> str | None:
        if self.generation.proof.bound == -math.inf:
            return "bounding by patterns proved nothing to start from"
        return "time ran out" if clock.over else None

    def improve(self, columns: Ints, cost: float, clock: Clock) -> Iterator[Proven]:
        values = self.generation.values
        most = int(values.thresholds.closing_per_second * min(20 + clock.left, 1000))
        if (listed := self.generation.patterns_within(cost, most, clock)) is None:
            LOG.info("%s stopped: more than %d patterns could matter, or time ran out", self.stage, most)
            return
        proven, _ = PatternMilp(values.instance, listed[0]).close(listed[1], values, LIMIT_AS_RULE, clock)
        # The lists hold the known schedule, so a bound above its cost is false, and is left for the final check to see.
        yield Proven(proven.bound, proven.columns)


class PatternMilp:
    """Chooses schedules from fixed lists of patterns, at costs that may change."""

    def __init__(self, instance: Instance, patterns: Sequence[Ints]) -> None:
        from gms.models.formulation.patterns import PatternModel
        from gms.solvers.backends.session import Session

        self.instance, self.patterns = instance, patterns
        self._model = PatternModel(instance, patterns)
        self._session = Session(self._model.model, instance.case.settings.solver)

    def close(
        self, floors: Sequence[Floats], values: Values, charges: Charges, clock: Clock
    ) -> tuple[Proven, list[Ints]]:
        """The best schedule that the lists hold with a bound on any, and every schedule that looked best on the way.

        `floors` lie under the true costs, and are raised to them wherever the MILP chooses a pattern.
        """
        instance, gap = self.instance, self.instance.case.settings.gap
        column_cost, costs = charges.column_cost(instance.starts), [floor.copy() for floor in floors]
        places = [{pattern.tobytes(): j for j, pattern in enumerate(own)} for own in self.patterns]
        paid = [
            np.array([values.charge(t, pattern, charges) for pattern in own]) for t, own in enumerate(self.patterns)
        ]
        best, best_cost, bound, tried = None, math.inf, -math.inf, list[Ints]()
        while not clock.over:
            charged = [cost + charge for cost, charge in zip(costs, paid, strict=True)]
            chosen = self._choose(column_cost, charged, clock.share(budgets.PATTERN_MILP_SHARE), gap / 2)
            if chosen.infeasible and best is None:
                return chosen, tried
            bound = max(bound, chosen.bound)
            if chosen.columns is None or not instance.keeps_rules(chosen.columns):
                break
            tried.append(chosen.columns)
            patterns, raised = instance.fleet.patterns(chosen.columns), False
            for t, pattern in enumerate(patterns):
                j, floor = (
                    places[t][pattern.tobytes()],
                    values.prove(t, pattern, clock.share(1 / (len(patterns) - t + 1))),
                )
                raised |= floor > costs[t][j] + 1e-12 * abs(costs[t][j])
                costs[t][j] = max(floor, costs[t][j])
            if (cost := values.total(chosen.columns, charges)) < best_cost:
                best, best_cost = chosen.columns, cost
            if not raised or (best is not None and best_cost - bound <= gap * abs(best_cost)):
                break
        return Proven(bound, best), tried

    def _choose(self, column_cost: Floats, costs: Sequence[Floats], clock: Clock, gap: float) -> Proven:
        """Costs are taken above the least of each period and outage, scaled, and capped, which keeps a bound true.

        The first scale is a guess. Where it does not suit the schedule found, that schedule sets the next.
        """
        from gms.models.formulation.stage_one import chosen_columns
        from gms.solvers.backends.scaling import LEAST_SIZE, MOST_SIZE, trusted

        starts, least = self.instance.starts, np.array([cost.min(initial=np.inf) for cost in costs])
        if np.isinf(least).any():
            return Proven(infeasible=True)
        base = float(least.sum()) + starts.least(column_cost)
        column_cost = column_cost - starts.cheapest(column_cost)[starts.package]
        costs = [cost - cost.min() for cost in costs]
        steps = np.concatenate([*costs, column_cost])
        steps = steps[np.isfinite(steps) & (steps > 0)]
        scale = 10 * LEAST_SIZE / max(abs(base), 1e-4 * np.median(steps) if len(steps) else 1.0)
        cap, slack = MOST_SIZE / scale, gap * abs(base)
        best, above, bound = None, math.inf, 0.0
        for _ in range(SCALINGS):
            scaled = [np.where(np.isinf(cost), cost, scale * np.minimum(cost, cap)) for cost in costs]
            self._model.set_costs(scale * np.minimum(column_cost, cap), scaled)
            outcome = self._session.solve(clock, options={"mip_abs_gap": max(scale * slack, 1e-6)})
            if outcome.status == "infeasible" and best is None:
                return Proven(infeasible=True)
            if outcome.has_solution:
                columns = chosen_columns(starts, self._model.columns)
                paid = column_cost[columns].sum() + sum(c[j] for c, j in zip(costs, self._model.served(), strict=True))
                if paid < above:
                    best, above = columns, float(paid)
            if outcome.bound is not None:
                bound = max(bound, trusted(outcome.bound, max(scale * abs(base), outcome.bound)) / scale)
            if outcome.status != "optimal" or above - bound <= max(gap, PRECISION / 10) * abs(base + above):
                break
            size = max(abs(base), above)
            before, cap, slack = (scale, cap, slack), 2 * above, min(slack, gap * abs(base + above))
            scale = min(max(scale, 10 * LEAST_SIZE / size), MOST_SIZE / cap)
            if before == (scale, cap, slack):
                break
        return Proven(base + bound, best)

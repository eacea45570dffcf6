"""Closing the gap: a MILP over menus of patterns, whose costs are proven only where the optimum depends on them."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from gms.cases.series import Floats
from gms.models.formulation.patterns import PatternModel
from gms.models.formulation.stage_one import chosen_columns
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints
from gms.solvers.backends.session import Session
from gms.solvers.methods.method import Charges
from gms.solvers.runtime.clock import Clock
from gms.solvers.subproblems.values import Values

MOST_COST = 1e11  # after scaling; a higher one is lowered to this, which keeps the bound true


def every_pattern(instance: Instance, most: int) -> list[Ints] | None:
    """Each period's patterns, or None if there are more than `most` in all."""
    fleet = instance.fleet
    if np.exp(np.minimum(np.log1p(fleet.most).sum(axis=1), 50)).sum() > most:
        return None
    n = instance.case.settings.max_simultaneous
    menus = []
    for counts in fleet.most:
        menu = np.array(list(itertools.product(*(range(c + 1) for c in counts))), dtype=np.int64)
        apart = (menu @ fleet.spread.T <= 1 + 1e-9).all(axis=1)
        menus.append(menu[apart & (menu.sum(axis=1) <= (math.inf if n is None else n))])
    return menus


class PatternMilp:
    """Chooses schedules from fixed menus, at costs that may change."""

    def __init__(self, instance: Instance, patterns: Sequence[Ints]) -> None:
        self.instance, self.patterns = instance, patterns
        self.chosen: list[Ints] = []  # every schedule that has looked best
        self._model = PatternModel(instance, patterns)
        self._session = Session(self._model.model, instance.case.settings.solver)

    def choose(
        self, column_cost: Floats, costs: Sequence[Floats], clock: Clock, gap: float = 0.0
    ) -> tuple[Ints | None, float]:
        """The best schedule found, and a bound on the cost of any."""
        least = np.array([cost.min(initial=np.inf) for cost in costs])
        if np.isinf(least).any():
            return None, math.inf
        # Costs are taken above each period's least, and scaled to stand well clear of the solver's tolerances.
        above = np.concatenate([cost - cost.min() for cost in costs] + [abs(column_cost)])
        above = above[np.isfinite(above) & (above > 0)]
        size = abs(least.sum() + self.instance.starts.least(column_cost))
        scale = 1e5 / max(size, 1e-4 * np.median(above) if len(above) else 1.0)
        scaled = [np.where(np.isinf(cost), cost, np.minimum(scale * (cost - cost.min()), MOST_COST)) for cost in costs]
        self._model.set_costs(np.minimum(scale * column_cost, MOST_COST), scaled)
        outcome = self._session.solve(clock, options={"mip_abs_gap": max(gap * size * scale, 1e-6)})
        if outcome.status == "infeasible":
            return None, math.inf
        bound = -math.inf if outcome.bound is None else outcome.bound / scale + least.sum()
        return chosen_columns(self.instance.starts, self._model.columns) if outcome.has_solution else None, bound


def close(
    menus: PatternMilp, floors: Sequence[Floats], values: Values, terms: Charges, clock: Clock
) -> tuple[Ints | None, float]:
    """The best schedule that the menus hold, and a bound on any that they hold. `floors` lie under the true costs."""
    instance, gap = values.instance, values.instance.case.settings.gap
    column_cost = terms.column_cost(instance.starts)
    costs = [floor.copy() for floor in floors]
    places = [{pattern.tobytes(): j for j, pattern in enumerate(menu)} for menu in menus.patterns]
    for (t, key), floor in values.floors.items():
        if key in places[t]:
            costs[t][places[t][key]] = max(floor, costs[t][places[t][key]])
    charges = [np.array([values.charge(t, p, terms) for p in menu]) for t, menu in enumerate(menus.patterns)]
    best, best_cost, bound = None, math.inf, -math.inf
    while not clock.over:
        charged = [cost + charge for cost, charge in zip(costs, charges, strict=True)]
        columns, proven = menus.choose(column_cost, charged, clock.share(0.8), gap / 2)
        bound = max(bound, proven)
        if columns is None or not instance.keeps_rules(columns):
            break
        menus.chosen.append(columns)
        raised = False
        patterns = instance.fleet.patterns(columns)
        for t, pattern in enumerate(patterns):
            if not values.proven(t, pattern):
                values.prove(t, pattern, clock.share(1 / (len(patterns) - t + 1)))
            j, floor = places[t][pattern.tobytes()], values.floors[t, pattern.tobytes()]
            raised |= floor > costs[t][j] + 1e-12 * abs(costs[t][j])
            costs[t][j] = max(floor, costs[t][j])
        if (cost := values.total(columns, terms)) < best_cost:
            best, best_cost = columns, cost
        if not raised or (best is not None and best_cost - bound <= gap * abs(best_cost)):
            break
    return best, min(bound, best_cost)

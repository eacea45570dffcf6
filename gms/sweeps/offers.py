"""Every plan against every problem of one system, in a number of evaluations that grows with the plans alone.

A plan's cost is a sum of one term for each rate. Each term is a line in its rate, or under the model `exact` a concave
curve of a few lines. So a few evaluations value the plan at every rate, and one shows which caps and limits it keeps.
That picks each problem's best plan, which the evaluator then checks for that very problem.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gms.cases.schema import Case
from gms.cases.series import Floats, units_out
from gms.models.evaluation.assessment import Assessment
from gms.models.plan import Plan
from gms.solvers.solution import ROUNDING
from gms.sweeps.plans import Offer, depth
from gms.sweeps.relations import RATES, Problems

BATCH = 32  # plans unpacked at once. They share the evaluator's set-up for each rate


class Offers:
    """`cost` and `best` are by problem: the least cost of any plan offered, and that offer with its levels."""

    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.cost = np.full(len(problems.cases), np.inf)
        self.best: list[tuple[Offer, int] | None] = [None] * len(problems.cases)
        self._seen: set[Offer] = set()
        self._lowest = problems.rates.min(axis=0)

    def add(self, offers: Iterable[Offer]) -> None:
        """Of equal plans, the one offered first stands."""
        common = self.problems.common
        needed = offers if common.dispatched else (replace(offer, operations=None) for offer in offers)
        fresh = [offer for offer in dict.fromkeys(needed) if offer not in self._seen]
        self._seen.update(fresh)
        for first in range(0, len(fresh), BATCH):
            self._weigh(fresh[first : first + BATCH])

    def _weigh(self, offers: Sequence[Offer]) -> None:
        from gms.models.evaluation.assess import assess

        case, problems = self._case_at(self._lowest), self.problems
        valid: list[tuple[Offer, Plan, Assessment]] = []
        for offer in offers:
            for plan in self._cut_to_each_level(offer):
                if not (found := assess(case, plan, with_exact_profit=False)).breaches:
                    valid.append((offer, plan, found))
        if not valid:
            return
        plans = [plan for _, plan, _ in valid]
        lowest = np.array([_cost(case, found) for _, _, found in valid])
        costs = np.tile(lowest, (len(problems.cases), 1))
        for rates in self._varying:
            values, places = np.unique(problems.rates[:, rates[0]], return_inverse=True)
            costs += (self._costs_along(plans, rates, values, lowest) - lowest)[places]
        for (offer, plan, found), cost in zip(valid, costs.T, strict=True):
            levels = depth(plan)
            better = (
                self._allowing(plan, found) & (problems.levels >= levels) & (cost + ROUNDING * abs(cost) < self.cost)
            )
            self.cost[better] = cost[better]
            for k in np.flatnonzero(better):
                self.best[k] = offer, levels

    def _cut_to_each_level(self, offer: Offer) -> list[Plan]:
        """A plan that is cut for one problem is offered to all, or that one might beat another with more levels."""
        plans: list[Plan] = []
        for levels in np.unique(self.problems.levels)[::-1].tolist():
            if not plans or levels < depth(plans[-1]):
                if (plan := offer.plan(self.problems.common, levels)) is None:
                    break
                plans.append(plan)
        return plans

    @cached_property
    def _varying(self) -> list[list[int]]:
        """The rates that vary, with those that are always equal together."""
        together: dict[bytes, list[int]] = {}
        for r, values in enumerate(self.problems.rates.T):
            if values.min() < values.max():
                together.setdefault(values.tobytes(), []).append(r)
        return list(together.values())

    def _costs_along(self, plans: Sequence[Plan], rates: list[int], values: Floats, lowest: Floats) -> Floats:
        """Values × plans. A concave curve that meets its chord between the ends is that chord."""
        from gms.models.evaluation.assess import assess

        def at(place: int) -> Floats:
            chosen = self._lowest.copy()
            chosen[rates] = values[place]
            case = self._case_at(chosen)
            return np.array([_cost(case, assess(case, plan, with_exact_profit=False)) for plan in plans])

        costs = np.empty((len(values), len(plans)))
        costs[0], costs[-1] = lowest, at(-1)
        spans = [(0, len(values) - 1)]
        while spans:
            low, high = spans.pop()
            share = (values[low + 1 : high, None] - values[low]) / (values[high] - values[low])
            costs[low + 1 : high] = costs[low] + share * (costs[high] - costs[low])
            if high - low > 1 and not self.problems.common.dispatched:
                middle = (low + high) // 2
                true = at(middle)
                if (abs(true - costs[middle]) > ROUNDING * np.maximum(abs(costs[low]), abs(costs[high]))).any():
                    spans += [(low, middle), (middle, high)]
                costs[middle] = true
        return costs

    def _case_at(self, rates: Floats) -> Case:
        chosen = dict(zip(RATES, rates.tolist(), strict=True))
        return self.problems.common.configured(levels=int(self.problems.levels.max()), **chosen)

    def _allowing(self, plan: Plan, found: Assessment) -> NDArray[np.bool_]:
        from gms.models.evaluation.rules import TOLERANCE

        problems = self.problems
        kept = (
            (units_out(problems.common, plan.starts).sum(axis=1).max() <= problems.most_units)
            & (found.out_mw <= problems.most_mw + TOLERANCE * np.maximum(problems.most_mw, 1.0)).all(axis=1)
            & (found.measured_mwh <= self._allowed_mwh).all(axis=1)
        )
        return np.asarray(kept[problems.rules_of])

    @cached_property
    def _allowed_mwh(self) -> Floats:
        from gms.models.objectives.limit import limit_in_force

        asked = self.problems.limit_mwh
        if np.isinf(asked).all():
            return asked
        return replace(limit_in_force(self.problems.common.configured(eens_limit_mwh=0.0)), asked_mwh=asked).allowed_mwh


def _cost(case: Case, found: Assessment) -> float:
    assert found.objective is not None
    return case.sign * found.objective

"""Check a plan against every rule, and work out its objective and risk from its decisions alone."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from gms.cases.schema import Case, Schedule
from gms.cases.series import Floats, available_mw, branch_out_mw, dispatch_blocks
from gms.models.adequacy.scope import risk_in_force
from gms.models.evaluation.assessment import Assessment
from gms.models.evaluation.expected import ExpectedProfit
from gms.models.evaluation.profit_parts import ProfitParts
from gms.models.evaluation.rules import schedule_breaches
from gms.models.evaluation.stage_two import StageTwo
from gms.models.objectives import period_cost
from gms.models.objectives.function import PeriodFunction
from gms.models.objectives.limit import EensLimit, VirtualLimit, limit_in_force
from gms.models.plan import Plan


def assess(case: Case, plan: Plan, *, with_exact_profit: bool = True) -> Assessment:
    """A plan without operations is judged by its schedule, and measured by its EENS whatever `iso_measure` is.

    On a large fleet the exact profit is most of the work, so a plan that will not be reported can do without it.
    """
    return _evaluator(case).assess(plan, with_exact_profit)


def request_cost(case: Case, schedule: Schedule) -> float:
    """What shifts from preferred starts and deferrals cost, in the objective's unit."""
    total = 0.0
    for outage in case.outages:
        start = schedule.get(outage.name)
        if start is None:
            total += outage.deferral_cost or 0.0
        elif outage.preferred_start is not None:
            total += abs(start - outage.preferred_start) * outage.priority * case.shift_cost
    return total


class _Evaluator:
    """Holds what every plan of one case shares."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.base_mw = available_mw(case)
        self.base_risk = risk_in_force(case, self.base_mw)
        self.eens_limit = EensLimit.of(case)
        self.expected = ExpectedProfit(case)
        self.blocks = dispatch_blocks(case)
        self._stages: dict[bytes, StageTwo] = {}

    def stage_two(self, out_mw: Floats) -> StageTwo:
        """With these MW out of each line and then each link."""
        if (key := out_mw.tobytes()) not in self._stages:
            self._stages[key] = StageTwo(self.case, out_mw)
        return self._stages[key]

    def assess(self, plan: Plan, with_exact_profit: bool) -> Assessment:
        case = self.case
        available = available_mw(case, plan.starts)
        risk = risk_in_force(case, available, branch_out_mw(case, plan.starts))
        requests = request_cost(case, plan.starts)
        maintenance = sum(outage.cost for outage in case.outages if plan.starts.get(outage.name) is not None)
        # Under the other objectives a request's cost is in MWh, days or MW², and is no part of a profit.
        outlay = ProfitParts(maintenance=-maintenance, shifts_and_deferrals=-requests if case.in_money else 0.0)
        exact = None
        if with_exact_profit and self.expected.priced:
            exact = ProfitParts.summed([self.expected.totals(available)[0], outlay])
        found = Assessment(
            breaches=schedule_breaches(case, plan.starts),
            objective=None,
            out_mw=(self.base_mw - available).sum(axis=1),
            risk=risk,
            base_risk=self.base_risk,
            measured_mwh=risk.eens_mwh,
            limit=self.eens_limit,
            shortfall_mwh=risk.eens_mwh,
            exact_profit=None if exact is None else exact.total,
            exact_profit_parts=exact,
            request_cost=requests,
            reward=np.zeros(len(case.units)),
        )
        if case.risk == "network" and case.objective in ("eens", "lole"):
            by_period = risk.eens_mwh if case.objective == "eens" else risk.lole_days
            return replace(found, objective=float(by_period.sum()) + requests)
        if not case.in_money and isinstance(function := period_cost(case), PeriodFunction):
            return replace(found, objective=case.sign * (float(function.values(available).sum()) + requests))
        if case.dispatched:
            return self._with_operations(found, plan, available, outlay) if plan.operations else found
        if not (self.expected.priced if case.objective == "profit" else self.expected.costed):
            return found
        priced, unpriced = self.expected.totals(available)
        return self._with_money(found, [priced if case.objective == "profit" else unpriced, outlay])

    def _with_money(self, found: Assessment, profits: list[ProfitParts]) -> Assessment:
        parts = ProfitParts.summed(profits).times(-self.case.sign)
        return replace(found, objective=parts.total, profit_parts=parts)

    def _with_operations(self, found: Assessment, plan: Plan, available: Floats, outlay: ProfitParts) -> Assessment:
        stages = [self.stage_two(out_mw) for out_mw in branch_out_mw(self.case, plan.starts)]
        values = [
            [stages[t].value(t + 1, block, available[t], run) for block, run in zip(blocks, runs, strict=True)]
            for t, (blocks, runs) in enumerate(zip(self.blocks, plan.operations, strict=True))
        ]
        every = [value for period in values for value in period]
        found = replace(
            self._with_money(found, [*(value.profit for value in every), outlay]),
            breaches=(*found.breaches, *(breach for value in every for breach in value.breaches)),
            shortfall_mwh=np.array([sum(value.shortfall_mwh for value in period) for period in values]),
            reward=np.sum([value.reward for value in every], axis=0),
            flows_mw=tuple(tuple(value.flows_mw for value in period) for period in values),
            probabilities=tuple(tuple(value.probabilities for value in period) for period in values),
        )
        if not isinstance(limit := limit_in_force(self.case), VirtualLimit):
            return found
        measured = np.array([sum(value.virtual_mwh for value in period) for period in values])
        return replace(found, measured_mwh=measured, limit=limit)


@lru_cache(maxsize=2)
def _evaluator(case: Case) -> _Evaluator:
    return _Evaluator(case)

"""Check a plan against every rule, and work out its objective and risk from its decisions alone."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from gms.cases.schema import Case, Schedule
from gms.cases.series import Floats, available_mw, dispatch_blocks
from gms.models.adequacy.exact import period_risk
from gms.models.evaluation.assessment import LIMIT_TOLERANCE, Assessment, Risk
from gms.models.evaluation.expected import ExpectedProfit
from gms.models.evaluation.rules import schedule_breaches
from gms.models.evaluation.stage_two import StageTwo
from gms.models.plan import Plan

EENS_SLACK_MWH = 1e-9
VIRTUAL_SLACK_MWH = 1e-4  # the virtual plant's supply comes from a solver


def assess(
    case: Case, plan: Plan, virtual_floor_mwh: Floats | None = None, *, with_exact_profit: bool = True
) -> Assessment:
    """`virtual_floor_mwh` is each period's virtual supply with no maintenance, which floors the measure `virtual`.

    A plan without operations is judged by its schedule, and measured by exact EENS whatever the setting.
    On a large fleet the exact profit is most of the work, so a plan that will not be reported can do without it.
    """
    return _evaluator(case).assess(plan, virtual_floor_mwh, with_exact_profit)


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


def excess_mwh(measured_mwh: Floats, limit_mwh: Floats, slack_mwh: float = EENS_SLACK_MWH) -> Floats:
    """How far each period is above its limit; 0 within the tolerance."""
    return np.where(measured_mwh > limit_mwh * (1 + LIMIT_TOLERANCE) + slack_mwh, measured_mwh - limit_mwh, 0.0)


class _Evaluator:
    """Holds what every plan of one case shares."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.base_mw = available_mw(case)
        self.base_risk = period_risk(case, self.base_mw)
        asked = map(case.eens_limit_mwh, case.periods)
        self.asked_mwh = np.array([np.inf if mwh is None else mwh for mwh in asked], dtype=float)
        self.expected = ExpectedProfit(case)
        self.blocks = dispatch_blocks(case)

    @cached_property
    def stage_two(self) -> StageTwo:
        return StageTwo(self.case)

    def assess(self, plan: Plan, virtual_floor_mwh: Floats | None, with_exact_profit: bool) -> Assessment:
        case = self.case
        available = available_mw(case, plan.starts)
        risk = period_risk(case, available)
        limit = np.maximum(self.asked_mwh, self.base_risk.eens_mwh)
        requests = request_cost(case, plan.starts)
        outlay = requests + sum(outage.cost for outage in case.outages if plan.starts.get(outage.name) is not None)
        exact_profit = None
        if with_exact_profit and self.expected.priced:
            # Under the other objectives a request's cost is in MWh, days or MW², and is no part of a profit.
            exact_profit = self.expected.totals(available)[0] - (outlay if case.in_money else outlay - requests)
        found = Assessment(
            breaches=schedule_breaches(case, plan.starts),
            objective=self._schedule_objective(available, risk, requests, outlay),
            out_mw=(self.base_mw - available).sum(axis=1),
            risk=risk,
            base_risk=self.base_risk,
            measured_mwh=risk.eens_mwh,
            limit_mwh=limit,
            excess_mwh=excess_mwh(risk.eens_mwh, limit),
            shortfall_mwh=risk.eens_mwh,
            exact_profit=exact_profit,
            request_cost=requests,
            reward=np.zeros(len(case.units)),
        )
        if case.dispatched and plan.operations:
            return self._with_operations(found, plan, available, outlay, virtual_floor_mwh)
        return found

    def _schedule_objective(self, available: Floats, risk: Risk, requests: float, outlay: float) -> float | None:
        case, expected = self.case, self.expected
        if case.objective == "eens":
            return float(risk.eens_mwh.sum()) + requests
        if case.objective == "lole":
            return float(risk.lole_days.sum()) + requests
        if case.objective == "level":
            reserve_mw = available.sum(axis=1) - [period.load_mw for period in case.periods]
            return float(reserve_mw @ reserve_mw) + requests
        if case.dispatched:
            return None
        if case.objective == "profit":
            return expected.totals(available)[0] - outlay if expected.priced else None
        return outlay - expected.totals(available)[1] if expected.costed else None

    def _with_operations(
        self, found: Assessment, plan: Plan, available: Floats, outlay: float, virtual_floor_mwh: Floats | None
    ) -> Assessment:
        values = [
            [self.stage_two.value(t + 1, block, available[t], run) for block, run in zip(blocks, runs, strict=True)]
            for t, (blocks, runs) in enumerate(zip(self.blocks, plan.operations, strict=True))
        ]
        every = [value for period in values for value in period]
        profit = sum(value.profit for value in every) - outlay
        found = replace(
            found,
            breaches=(*found.breaches, *(breach for value in every for breach in value.breaches)),
            objective=profit if self.case.objective == "profit" else -profit,
            shortfall_mwh=np.array([sum(value.shortfall_mwh for value in period) for period in values]),
            reward=np.sum([value.reward for value in every], axis=0),
            flows_mw=tuple(tuple(value.flows_mw for value in period) for period in values),
            probabilities=tuple(tuple(value.probabilities for value in period) for period in values),
        )
        if self.case.settings.iso_measure != "virtual":
            return found
        measured = np.array([sum(value.virtual_mwh for value in period) for period in values])
        limit = np.maximum(self.asked_mwh, 0.0 if virtual_floor_mwh is None else virtual_floor_mwh)
        excess = excess_mwh(measured, limit, VIRTUAL_SLACK_MWH)
        return replace(found, measured_mwh=measured, limit_mwh=limit, excess_mwh=excess)


@lru_cache(maxsize=2)
def _evaluator(case: Case) -> _Evaluator:
    return _Evaluator(case)

"""The ISO's iteration: the company plans, the ISO measures, and charges rise until the limit is met."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from gms.models.evaluation.assessment import Assessment
from gms.models.evaluation.shares import charge_shares
from gms.models.maintenance.instance import Instance
from gms.models.plan import Plan
from gms.solvers.clock import Clock
from gms.solvers.method import RULE, Method, Terms
from gms.solvers.progress import Reporter
from gms.solvers.solution import IsoRound

DOUBT_AFTER = 6  # rounds without meeting the limit, after which it is worth asking whether any plan can
HIGHEST_CHARGE = 1e12  # beyond this, profit is lost in the rounding of the charges


@dataclass
class Exchange:
    """The best plan so far, as the evaluator found it, and a bound on the cost of any plan within the limit."""

    instance: Instance
    method: Method
    check: Callable[[Plan], Assessment | None]
    reporter: Reporter
    plan: Plan | None = None
    assessment: Assessment | None = None
    bound: float = -math.inf
    rounds: list[IsoRound] = field(default_factory=list)

    def direct(self, clock: Clock, start: Plan | None = None) -> None:
        """One solve, with the limit as a rule."""
        self._offer(start)
        attempt = self.method.solve(clock, start)
        self.bound = max(self.bound, attempt.bound)
        self._offer(attempt.plan)
        if self.instance.limited and self.plan is not None and self.assessment is not None:
            self.rounds = [self._record(1, 0.0, self.plan, self.assessment)]

    def iterate(self, clock: Clock) -> None:
        settings = self.instance.case.settings
        terms, rate = Terms(0.0), 0.0
        best: tuple[int, Terms] | None = None
        for number in range(1, settings.iso_rounds + 1):
            self.reporter.round(number)
            attempt = self.method.draft(terms, clock.share(1 / min(settings.iso_rounds - number + 1, 3)))
            if attempt.plan is None and attempt.bound < math.inf and self.plan is None:
                attempt = self.method.draft(terms, clock)
            if terms.unit_charge is None:
                # A plan within the limit pays no charge, so this bound holds for it too.
                self.bound = max(self.bound, attempt.bound)
            if attempt.plan is None or (found := self.check(attempt.plan)) is None:
                break
            self.rounds.append(self._record(number, rate, attempt.plan, found, terms))
            if self._take(attempt.plan, found):
                best = number, terms
            if found.limit_met or clock.over:
                break
            if number == min(DOUBT_AFTER, settings.iso_rounds) and self.method.refute(clock.share(0.5)):
                self.bound = math.inf
                break
            if settings.iso_rule == "paper":
                rate = settings.iso_charge
                terms = Terms(
                    0.0, rate * charge_shares(self.instance.case, attempt.plan.starts) * found.excess_mwh[:, None]
                )
            else:
                rate = min(10 * rate, HIGHEST_CHARGE) if rate else settings.iso_charge
                terms = Terms(rate)
        if best is not None and self.bound < math.inf:
            self._finish(*best, clock)

    def _finish(self, number: int, terms: Terms, clock: Clock) -> None:
        """Give the best round the time that is left. Under `anticipated` a better plan within the limit is also a
        better answer to that round's charge."""
        assert self.plan is not None and self.assessment is not None
        settings, met = self.instance.case.settings, self.assessment.limit_met
        cost = self._rank(self.assessment)[1]
        if met and cost - self.bound <= max(settings.gap, 1e-9) * abs(cost):
            return
        if met and terms.unit_charge is None:
            attempt = self.method.solve(clock, self.plan)
            self.bound = max(self.bound, attempt.bound)
            self._offer(attempt.plan)
        else:
            self._offer(self.method.polish(RULE if met else terms, self.plan, clock))
        rate = self.rounds[number - 1].charge_rate
        self.rounds[number - 1] = self._record(number, rate, self.plan, self.assessment, terms)

    def _offer(self, plan: Plan | None) -> None:
        if plan is not None and (found := self.check(plan)) is not None:
            self._take(plan, found)

    def _take(self, plan: Plan, found: Assessment) -> bool:
        if self.assessment is not None and self._rank(found) > self._rank(self.assessment):
            return False
        self.plan, self.assessment = plan, found
        self.reporter.cost(self._rank(found)[1])
        return True

    def _rank(self, found: Assessment) -> tuple[float, float]:
        assert found.objective is not None
        return float(found.excess_mwh.sum()), self.instance.sign * found.objective

    def _record(self, number: int, rate: float, plan: Plan, found: Assessment, terms: Terms = RULE) -> IsoRound:
        """Under `paper` a unit pays the charges that the last round set, for the periods in which it is now out."""
        case = self.instance.case
        if terms.unit_charge is None:
            charge = rate * found.excess_mwh @ charge_shares(case, plan.starts)
        else:
            starts = self.instance.starts
            paid = (terms.column_cost(starts) - starts.cost)[starts.columns(plan.starts)]
            charge = np.bincount([case.unit_index[outage.unit] for outage in case.outages], paid, len(case.units)) * 1.0
        assert found.objective is not None
        return IsoRound(number, rate, found.objective, found.measured_mwh, found.excess_mwh, charge, found.reward)

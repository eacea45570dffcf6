"""The ISO's iteration: the company plans, the ISO measures, and charges rise until the limit is met."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from gms.cases.settings import Settings
from gms.models.evaluation.assessment import Assessment
from gms.models.evaluation.shares import charge_shares
from gms.models.plan import Plan
from gms.models.problem.instance import Instance
from gms.solvers.methods.method import LIMIT_AS_RULE, Attempt, Charges, Method, within_gap
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.progress import Reporter
from gms.solvers.solution import IsoRound

DOUBT_AFTER = 6  # rounds without meeting the limit, after which it is worth asking whether any plan can
STANDBY_SHARE, STANDBY_SECONDS = 0.25, 6.0  # the standby may take the longer of these
ROUNDS_SHARE = 0.5  # of the time, when a plan within the limit stands by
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
    cut_short: bool = False  # the charges did not get there, and a last round made the limit a rule

    def direct(self, clock: Clock, start: Plan | None = None) -> None:
        """One solve, with the limit as a rule."""
        self._offer(start)
        attempt = self.method.solve(clock, start)
        self.bound = max(self.bound, attempt.bound)
        self._offer(attempt.plan)
        if self.instance.limited and self.plan is not None and self.assessment is not None:
            self.rounds.append(self._record(len(self.rounds) + 1, 0.0, self.plan, self.assessment))

    def iterate(self, clock: Clock) -> None:
        settings = self.instance.case.settings
        share = min(max(STANDBY_SHARE, STANDBY_SECONDS / max(clock.left, 1e-9)), 1.0)
        standby = self.method.standby(clock.share(share)) if settings.iso_rule == "anticipated" else Attempt()
        self.bound = standby.bound
        if standby.bound == math.inf:
            return
        doubtful = standby.plan is None
        best = self._play_rounds(clock.share(1.0 if doubtful else ROUNDS_SHARE), doubtful=doubtful)
        met = self.assessment is not None and self.assessment.limit_met
        # A user who asks for few rounds wants to see where they end.
        capped = len(self.rounds) == settings.iso_rounds < Settings.iso_rounds
        if not (doubtful or met or capped):
            self.cut_short = True
            self.direct(clock, standby.plan)
        elif best is not None and self.bound < math.inf:
            self._finish(*best, clock)

    def _play_rounds(self, clock: Clock, *, doubtful: bool) -> tuple[int, Charges] | None:
        """The number and the terms of the best round. `doubtful` is that no plan within the limit is known."""
        case, settings = self.instance.case, self.instance.case.settings
        terms, rate, best = Charges(0.0), 0.0, None
        for number in range(1, settings.iso_rounds + 1):
            if clock.over and (self.plan is not None or not doubtful):
                break
            self.reporter.round(number)
            attempt = self.method.draft(terms, clock.share(1 / min(settings.iso_rounds - number + 1, 3)))
            if attempt.plan is None and attempt.bound < math.inf and self.plan is None:
                attempt = self.method.draft(terms, clock)
            if terms.unit_charge is None:
                # A plan within the limit pays no charge, so this bound holds for it too.
                self.bound = max(self.bound, attempt.bound)
                self.reporter.bound(self.bound)
            if attempt.plan is None or (found := self.check(attempt.plan)) is None:
                break
            self.rounds.append(self._record(number, rate, attempt.plan, found, terms))
            if self._take(attempt.plan, found):
                best = number, terms
            if found.limit_met:
                break
            if doubtful and number == min(DOUBT_AFTER, settings.iso_rounds) and self.method.refute(clock.share(0.5)):
                self.bound = math.inf
                break
            if settings.iso_rule == "paper":
                rate = settings.iso_charge
                terms = Charges(0.0, rate * charge_shares(case, attempt.plan.starts) * found.excess_mwh[:, None])
            else:
                rate = min(10 * rate, HIGHEST_CHARGE) if rate else settings.iso_charge
                terms = Charges(rate)
        return best

    def _finish(self, number: int, terms: Charges, clock: Clock) -> None:
        """Give the best round the time that is left. Under `anticipated` a better plan within the limit is also a
        better answer to that round's charge."""
        assert self.plan is not None and self.assessment is not None
        met = self.assessment.limit_met
        if met and within_gap(self.instance.case, self._rank(self.assessment)[1], self.bound):
            return
        if met and terms.unit_charge is None:
            attempt = self.method.solve(clock, self.plan)
            self.bound = max(self.bound, attempt.bound)
            self._offer(attempt.plan)
        else:
            self._offer(self.method.polish(LIMIT_AS_RULE if met else terms, self.plan, clock))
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

    def _record(
        self, number: int, rate: float, plan: Plan, found: Assessment, terms: Charges = LIMIT_AS_RULE
    ) -> IsoRound:
        """Under `paper` a unit pays the charges that the last round set, for the periods in which it is now out."""
        case = self.instance.case
        if terms.unit_charge is None:
            charge = rate * found.excess_mwh @ charge_shares(case, plan.starts)
        else:
            starts = self.instance.starts
            paid = (terms.column_cost(starts) - starts.cost)[starts.columns(plan.starts)]
            charge = np.bincount(starts.unit, paid, len(case.units)).astype(float)
        assert found.objective is not None
        return IsoRound(number, rate, found.objective, found.measured_mwh, found.excess_mwh, charge, found.reward)

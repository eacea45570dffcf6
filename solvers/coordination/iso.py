"""The ISO's iteration: the company plans, the ISO measures, and charges rise until the limit is met.

The rule `paper` is that of Roghanian and Hassanpour. `anticipated` is an exact penalty method: the company pays for
its excess, at a rate that rises tenfold each round.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from gms.cases.settings import Settings
from gms.models.evaluation.assessment import Assessment
from gms.models.evaluation.shares import charge_shares
from gms.models.plan import Plan
from gms.models.problem.instance import Instance
from gms.solvers.bounds.bounder import within_gap
from gms.solvers.coordination.incumbent import Incumbent
from gms.solvers.methods.method import Attempt, Method
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.progress import Reporter
from gms.solvers.solution import IsoRound
from gms.solvers.subproblems.charges import LIMIT_AS_RULE, Charges

DOUBT_AFTER = 6  # rounds without meeting the limit, after which it is worth asking whether any plan can
HIGHEST_CHARGE = 1e12  # beyond this, profit is lost in the rounding of the charges


@dataclass
class Exchange:
    """`bound` is on the cost of any plan within the limit, and `infeasible` is a proof that there is none."""

    instance: Instance
    method: Method
    incumbent: Incumbent
    reporter: Reporter
    bound: float = -math.inf
    infeasible: bool = False
    rounds: list[IsoRound] = field(default_factory=list)
    cut_short: bool = False  # the charges did not get there, and a last round made the limit a rule

    def direct(self, clock: Clock, start: Plan | None = None) -> None:
        """One solve, with the limit as a rule."""
        self.incumbent.offer(start)
        self._solve(clock, start)
        if self.instance.limit.periods and self.incumbent.plan is not None:
            self.rounds.append(self._incumbent_round(len(self.rounds) + 1, 0.0, LIMIT_AS_RULE))

    def iterate(self, clock: Clock) -> None:
        settings, standby = self.instance.case.settings, None
        if settings.iso_rule == "anticipated":
            share = min(max(budgets.STANDBY_SHARE, budgets.STANDBY_S / max(clock.left, 1e-9)), 1.0)
            standby = self._noted(self.method.standby(clock.share(share))).plan
        if self.infeasible:
            return
        doubtful = standby is None
        best = self._play_rounds(clock if doubtful else clock.share(budgets.ROUNDS_SHARE), doubtful=doubtful)
        # A user who asks for few rounds wants to see where they end.
        capped = len(self.rounds) == settings.iso_rounds < Settings.iso_rounds
        if not (doubtful or self.incumbent.within_limit or capped):
            self.cut_short = True
            self.direct(clock, standby)
        elif best is not None and not self.infeasible:
            self._finish(*best, clock)

    def _play_rounds(self, clock: Clock, *, doubtful: bool) -> tuple[int, Charges] | None:
        """The number and the charges of the best round. `doubtful` is that no plan within the limit is known."""
        case, settings, incumbent = self.instance.case, self.instance.case.settings, self.incumbent
        charges, rate, best = Charges(0.0), 0.0, None
        for number in range(1, settings.iso_rounds + 1):
            if clock.over and (incumbent.plan is not None or not doubtful):
                break
            self.reporter.round(number)
            rounds_ahead = min(settings.iso_rounds - number + 1, budgets.ROUNDS_AHEAD)
            attempt = self.method.draft(charges, clock.share(1 / rounds_ahead))
            if attempt.plan is None and not attempt.infeasible and incumbent.plan is None:
                attempt = self.method.draft(charges, clock)
            if charges.per_unit is None:  # a plan within the limit pays no charge, so this bound holds for it too
                self._noted(attempt)
            if attempt.plan is None or (found := incumbent.offer(attempt.plan)) is None:
                break
            self.rounds.append(self._round(number, rate, attempt.plan, found, charges))
            if incumbent.plan is attempt.plan:
                best = number, charges
            if found.limit_met:
                break
            if doubtful and number == min(DOUBT_AFTER, settings.iso_rounds):
                self.infeasible = self.method.refute(clock.share(budgets.REFUTE_SHARE))
                if self.infeasible:
                    break
            if settings.iso_rule == "paper":
                rate = settings.iso_charge
                charges = Charges(0.0, rate * charge_shares(case, attempt.plan.starts) * found.excess_mwh[:, None])
            else:
                rate = min(10 * rate, HIGHEST_CHARGE) if rate else settings.iso_charge
                charges = Charges(rate)
        return best

    def _finish(self, number: int, charges: Charges, clock: Clock) -> None:
        """Give the best round the time that is left. Under `anticipated` a better plan within the limit is also a
        better answer to that round's charge."""
        incumbent, met = self.incumbent, self.incumbent.within_limit
        if incumbent.plan is None or (met and within_gap(self.instance.case, incumbent.cost, self.bound)):
            return
        if met and charges.per_unit is None:
            self._solve(clock, incumbent.plan)
        else:
            incumbent.offer(self.method.polish(LIMIT_AS_RULE if met else charges, incumbent.plan, clock))
        self.rounds[number - 1] = self._incumbent_round(number, self.rounds[number - 1].charge_rate, charges)

    def _solve(self, clock: Clock, start: Plan | None) -> None:
        attempt = self._noted(self.method.solve(clock, start))
        self.incumbent.offer(attempt.earlier)
        self.incumbent.offer(attempt.plan)

    def _noted(self, attempt: Attempt) -> Attempt:
        self.bound, self.infeasible = max(self.bound, attempt.bound), self.infeasible or attempt.infeasible
        self.reporter.bound(self.bound)
        return attempt

    def _incumbent_round(self, number: int, rate: float, charges: Charges) -> IsoRound:
        assert self.incumbent.plan is not None and self.incumbent.assessment is not None
        return self._round(number, rate, self.incumbent.plan, self.incumbent.assessment, charges)

    def _round(self, number: int, rate: float, plan: Plan, found: Assessment, charges: Charges) -> IsoRound:
        """Under `paper` a unit pays the charges that the last round set, for the periods in which it is now out."""
        case, starts = self.instance.case, self.instance.starts
        if charges.per_unit is None:
            charge = rate * found.excess_mwh @ charge_shares(case, plan.starts)
        else:
            paid = (charges.column_cost(starts) - starts.cost)[starts.columns(plan.starts)]
            charge = np.bincount(starts.unit, paid, len(case.units))[: len(case.units)].astype(float)
        assert found.objective is not None
        return IsoRound(number, rate, found.objective, found.measured_mwh, found.excess_mwh, charge, found.reward)

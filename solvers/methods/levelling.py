"""A plan for a case so large that its time limit allows only one exact valuation."""

from dataclasses import dataclass, field, replace

import numpy as np

from gms.cases.objectives import OBJECTIVES
from gms.cases.series import Floats
from gms.models.objectives.level import SquaredReserve
from gms.models.problem.starts import DEFERRED, Starts
from gms.solvers.methods.method import Attempt, Method
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.progress import Reporter
from gms.solvers.search.rounds import Search
from gms.solvers.solution import Solution
from gms.solvers.subproblems.charges import Charges
from gms.solvers.subproblems.periods import Subproblems

NOTICE = (
    "The case is too large for its time limit, so this plan levels the reserve in place of seeking the objective, "
    "and has no bound. Its figures are exact. For a better plan, raise --time-limit or use longer periods."
)


class Levelling(Method):
    """Levels the reserve under every planning rule. In a large fleet that comes near to levelling the risk."""

    def __init__(self, subproblems: Subproblems, reporter: Reporter) -> None:
        self.subproblems, self.reporter = subproblems, reporter
        self._attempt: Attempt | None = None

    def draft(self, charges: Charges, clock: Clock) -> Attempt:
        """The same plan whatever the charges, since it does not see the risk."""
        if self._attempt is None or self._attempt.plan is None:
            self.reporter.stage("levelling the reserve")
            instance = self.subproblems.instance
            levelled = replace(instance, cost=SquaredReserve(instance.case), limit=instance.limit.lifted())
            values = Subproblems(levelled, self.subproblems.thresholds).under()
            deferral_mw2 = float((instance.fleet.base_mw.sum(axis=1) ** 2).sum())
            search = Search(values, _InSquaredMw(deferral_mw2=deferral_mw2), [], {})
            search.run(budgets.LEVELLING_WORK * instance.case.settings.time_limit, clock)
            search.run(np.inf, clock, search.has_found_any)
            columns = search.best_runnable()
            self.reporter.stage("checking the plan")
            values = self.subproblems.under(charges)
            self._attempt = Attempt(None if columns is None else values.plan(columns, "levelling the reserve"))
        return self._attempt

    def described(self, solution: Solution) -> Solution:
        return replace(solution, notices=(NOTICE, *solution.notices)) if solution.plan else solution


@dataclass(frozen=True)
class _InSquaredMw(Charges):
    """The starts' costs in the levelling's unit. An outage is put off only if the rules leave no other way."""

    deferral_mw2: float = field(kw_only=True)

    def column_cost(self, starts: Starts) -> Floats:
        shifts = (starts.cost - starts.cheapest(starts.cost)[starts.package]) / (starts.case.shift_cost or np.inf)
        return np.where(starts.start == DEFERRED, self.deferral_mw2, OBJECTIVES["level"].shift_cost * shifts)

"""The best checked plan so far."""

import numpy as np

from gms.cases.schema import Case
from gms.models.evaluation.assess import assess
from gms.models.evaluation.assessment import Assessment
from gms.models.plan import Plan
from gms.solvers.runtime.progress import Reporter
from gms.solvers.solution import PRECISION


class Incumbent:
    """Every plan offered goes through the evaluator. One nearer the limit is better, and then a cheaper one."""

    def __init__(self, case: Case, reporter: Reporter) -> None:
        self.case, self.reporter = case, reporter
        self.plan: Plan | None = None
        self.assessment: Assessment | None = None
        self.found_by = ""  # the stage that first found a plan as good
        self.notices: list[str] = []

    @property
    def within_limit(self) -> bool:
        return self.assessment is not None and self.assessment.limit_met

    @property
    def cost(self) -> float:
        return self._rank(self.assessment)[1]

    def offer(self, plan: Plan | None) -> Assessment | None:
        """What the evaluator found, or None for no plan or one that breaks a rule."""
        if plan is None:
            return None
        found = assess(self.case, plan, with_exact_profit=False)
        if found.breaches:
            self.notices.append(f"A plan was set aside because it failed the check. {found.breaches[0].message}")
            return None
        if self._rank(found) <= self._rank(self.assessment):
            if not np.allclose(self._rank(found), self._rank(self.assessment), rtol=PRECISION, atol=0):
                self.found_by = plan.found_by
            self.plan, self.assessment = plan, found
            if found.limit_met:
                self.reporter.cost(self.cost)
        return found

    def _rank(self, found: Assessment | None) -> tuple[float, float]:
        if found is None or found.objective is None:
            return float("inf"), float("inf")
        return float(found.excess_mwh.sum()), self.case.sign * found.objective

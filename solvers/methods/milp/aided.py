"""A model that is too large for the solver alone. The search finds a plan, and the solver goes on from there."""

import math
from dataclasses import replace
from typing import Any

from gms.cases.series import Floats
from gms.models.formulation.whole import integer_count, require_size, whole_model
from gms.models.plan import Plan
from gms.models.problem.starts import Ints
from gms.solvers.backends.matrix import NotLinear
from gms.solvers.backends.outcome import INFEASIBLE
from gms.solvers.backends.parts import LinearModel
from gms.solvers.bounds.bounder import within_gap
from gms.solvers.methods.decomposition import Decomposition
from gms.solvers.methods.method import Attempt, Method
from gms.solvers.methods.milp.fitting import Fitting
from gms.solvers.methods.milp.layout import ModelLayout
from gms.solvers.methods.milp.neighbourhoods import Neighbourhoods, Valued
from gms.solvers.methods.milp.whole import Known, Milp
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock, OutOfTime
from gms.solvers.runtime.parallel import Pool
from gms.solvers.runtime.progress import Reporter, Unchecked
from gms.solvers.solution import Solution
from gms.solvers.subproblems.charges import LIMIT_AS_RULE, Charges
from gms.solvers.subproblems.periods import Subproblems

FITTED = "the search, and then the solver to fit your constraints"
BY_PARTS = "the solver, on a few outages or periods at a time"
NO_TURN = "Time ran out before the solver had the model, so the plan is the search's. Raise --time-limit."


def milp_method(subproblems: Subproblems, reporter: Reporter, pool: Pool, clock: Clock, model: Any) -> Method:
    """`model` is one from `build_model` that the user may have added to; without one the method builds its own."""
    instance, thresholds = subproblems.instance, subproblems.thresholds
    alone = integer_count(instance) <= thresholds.unaided_integers or not instance.cost.searchable
    alone |= instance.case.dispatched and bool(instance.case.branch_outages)  # which that search does not see
    if model is None and not alone:
        require_size(instance.unmerged())
        return AidedMilp(subproblems, reporter, pool)
    try:
        milp = _built(subproblems, reporter, clock, model)
        if alone:
            return milp
        try:
            parts = _laid_out(milp, clock)
        except NotLinear:
            reporter.skip("searching", "the model is not linear")
            return milp
    except OutOfTime:
        reporter.skip("solving the MILP", "time ran out while it was being built")
        return Method()
    if parts.linear.matrix.plain_outcome() is INFEASIBLE:  # a part would take crossed bounds for a variable held
        return _Impossible()
    return OwnModel(subproblems, reporter, pool, parts)


def _built(subproblems: Subproblems, reporter: Reporter, clock: Clock, model: Any = None) -> Milp:
    reporter.stage("building the model")
    instance = subproblems.instance.unmerged()
    if model is None:
        return Milp(instance, whole_model(instance, clock.check), reporter, subproblems.thresholds)
    return Milp(instance, model, reporter, subproblems.thresholds, read_back=True)


def _laid_out(milp: Milp, clock: Clock) -> Neighbourhoods:
    linear = LinearModel(milp.model, milp.instance.case.settings.solver, clock)
    return Neighbourhoods(milp, ModelLayout(milp.model, milp.instance, linear))


class _Impossible(Method):
    def draft(self, charges: Charges, clock: Clock) -> Attempt:
        return Attempt(infeasible=True)


class AidedMilp(Method):
    """The search answers the ISO's rounds. The model is built once there is a plan, since that can take long."""

    def __init__(self, subproblems: Subproblems, reporter: Reporter, pool: Pool) -> None:
        self.subproblems, self.reporter, self.instance = subproblems, reporter, subproblems.instance
        self.search = Decomposition(subproblems, reporter, pool, polish_chains=True)
        self.whole_fits = integer_count(self.instance) <= subproblems.thresholds.whole_integers
        self._had_no_turn = False

    def start_from(self, columns: Ints) -> None:
        self.search.start_from(columns)

    def standby(self, clock: Clock) -> Attempt:
        return self.search.standby(clock)

    def draft(self, charges: Charges, clock: Clock) -> Attempt:
        return self.search.draft(charges, clock)

    def polish(self, charges: Charges, plan: Plan, clock: Clock) -> Plan:
        return self.search.polish(charges, plan, clock)

    def refute(self, clock: Clock) -> bool:
        return self.search.refute(clock)

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        start = start or self.search.standby(clock.share(budgets.BEFORE_MILP_SHARE)).plan
        try:
            building = clock.share(budgets.BUILDING_SHARE)
            parts = _laid_out(_built(self.subproblems, self.reporter, building), building)
        except OutOfTime:
            self._had_no_turn = not clock.interrupt.is_set()
            return self.search.solve(clock, start)
        attempt = self.search.solve(clock.share(budgets.BEFORE_MILP_SHARE), start)
        if attempt.infeasible:
            return attempt
        point = self._fitted(parts, LIMIT_AS_RULE, attempt.plan, clock)
        if point is None and attempt.plan is not None:
            self._had_no_turn = not clock.interrupt.is_set()
            return attempt
        return replace(self._by_solver(parts, attempt, point, clock), earlier=attempt.plan)

    def described(self, solution: Solution) -> Solution:
        return replace(solution, notices=(*solution.notices, NO_TURN)) if self._had_no_turn else solution

    def _fitted(self, parts: Neighbourhoods, charges: Charges, plan: Plan | None, clock: Clock) -> Floats | None:
        self.reporter.stage("putting the plan into the model")
        return Fitting(parts.milp, parts.layout, self.subproblems.under(charges), charges).point(plan, clock)

    def _by_solver(self, parts: Neighbourhoods, attempt: Attempt, point: Floats | None, clock: Clock) -> Attempt:
        """`point` is the attempt's plan in the model. Without one, the whole model is the only hope."""
        milp, known = parts.milp, None
        if point is not None and attempt.plan is not None and (best := parts.valued(point)).cost < math.inf:
            plan = attempt.plan
            if not (milp.own_objective and within_gap(self.instance.case, best.cost, attempt.bound)):
                best = self._by_parts(parts, best, clock.share(budgets.BY_PARTS_SHARE if self.whole_fits else 1.0))
            parts.linear.load(best.point)
            if best.point is not point:
                plan = milp.plan(parts.layout.columns(best.point), BY_PARTS)
            known = Known(plan, best.cost)
        if known is not None and (clock.over or not self.whole_fits):
            return Attempt(known.plan, attempt.bound)
        whole = milp.draft(LIMIT_AS_RULE, clock, known, attempt.bound)
        parts.linear.unload()
        return replace(whole, bound=max(whole.bound, attempt.bound))

    def _by_parts(self, parts: Neighbourhoods, best: Valued, clock: Clock) -> Valued:
        self.reporter.stage("solving the MILP by parts")
        for better in parts.improve(best, clock):
            best = better
            if parts.milp.own_objective:
                self.reporter.cost(best.cost)
        return best


class OwnModel(AidedMilp):
    """The search keeps the user's constraints on starts. Its plans count only once they are fitted to the others."""

    def __init__(self, subproblems: Subproblems, reporter: Reporter, pool: Pool, parts: Neighbourhoods) -> None:
        instance = replace(subproblems.instance, rules=(*subproblems.instance.rules, *parts.layout.own_rules()))
        searching = Unchecked(reporter, with_bounds=parts.milp.own_objective)
        super().__init__(Subproblems(instance, subproblems.thresholds), searching, pool)
        self.reporter, self.parts = reporter, parts
        self.answers_charges = parts.milp.own_objective

    def standby(self, clock: Clock) -> Attempt:
        return self._fit(LIMIT_AS_RULE, self.search.standby(clock.share(budgets.BEFORE_MILP_SHARE)), clock)[0]

    def draft(self, charges: Charges, clock: Clock) -> Attempt:
        """Without a plan that fits, the whole model is the only hope."""
        attempt = self._fit(charges, self.search.draft(charges, clock.share(budgets.BEFORE_MILP_SHARE)), clock)[0]
        if attempt.plan is not None or attempt.infeasible or clock.over:
            return attempt
        whole = self.parts.milp.draft(charges, clock, bound=attempt.bound)
        self.parts.linear.unload()
        return whole

    def polish(self, charges: Charges, plan: Plan, clock: Clock) -> Plan:
        polished = self.search.polish(charges, plan, clock.share(budgets.BEFORE_MILP_SHARE))
        return self._fit(charges, Attempt(polished), clock)[0].plan or plan

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        share = budgets.BEFORE_MILP_SHARE if self.parts.milp.own_objective else budgets.BEFORE_OWN_OBJECTIVE_SHARE
        attempt, point = self._fit(LIMIT_AS_RULE, self.search.solve(clock.share(share), start), clock)
        return attempt if attempt.infeasible else self._by_solver(self.parts, attempt, point, clock)

    def described(self, solution: Solution) -> Solution:
        return self.parts.milp.described(solution)

    def _fit(self, charges: Charges, attempt: Attempt, clock: Clock) -> tuple[Attempt, Floats | None]:
        milp, layout = self.parts.milp, self.parts.layout
        bound, point = attempt.bound if milp.own_objective else -math.inf, None
        if attempt.plan is None or (point := self._fitted(self.parts, charges, attempt.plan, clock)) is None:
            return Attempt(None, bound, attempt.infeasible), None
        self.parts.linear.load(point)
        cuts, broken = milp.cut_count, milp.breaks_own_rows(layout.columns(point))
        if milp.cut_count > cuts:
            self.parts.linear.catch_up()
            if broken:
                return self._fit(charges, attempt, clock)
        if broken:
            return Attempt(None, bound), None
        return Attempt(milp.plan(layout.columns(point), FITTED), bound), point

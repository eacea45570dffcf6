"""Given the schedule, periods are independent. So search the schedule, run each period alone, and then bound."""

import math
from collections.abc import Iterator

from gms.models.plan import Plan
from gms.models.problem.starts import Ints
from gms.solvers.backends.loading import load_solver_if_time
from gms.solvers.bounds.bounder import BestBound, IdleBound
from gms.solvers.bounds.closure import ReducedCostBound
from gms.solvers.bounds.feasibility import valid_schedule
from gms.solvers.bounds.lagrangian import LagrangianBound
from gms.solvers.bounds.planes import CuttingPlaneBound
from gms.solvers.bounds.pricing import can_price
from gms.solvers.bounds.worth.bound import WorthBound, is_risk
from gms.solvers.bounds.worth.limits import has_many_units
from gms.solvers.methods.method import Attempt, Method
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.parallel import Pool
from gms.solvers.runtime.progress import Reporter
from gms.solvers.search.gridding import Gridded
from gms.solvers.search.rounds import Search
from gms.solvers.subproblems.charges import LIMIT_AS_RULE, Charges
from gms.solvers.subproblems.dispatch_values import DispatchValues
from gms.solvers.subproblems.periods import Subproblems
from gms.solvers.subproblems.polishing import polish_chains
from gms.solvers.subproblems.values import Values

BEFORE_PATTERNS = 2.5  # the fineness of the tables, where a closer bound may follow
WORTH_PURSUING = 0.01  # the least gap that slower bounds are tried on, in a large case


class Decomposition(Method):
    """Without `polish_chains`, backups stay as a first quick search leaves them."""

    def __init__(self, subproblems: Subproblems, reporter: Reporter, pool: Pool, *, polish_chains: bool) -> None:
        self.subproblems, self.reporter, self.pool, self.polish_chains = subproblems, reporter, pool, polish_chains
        self.instance, self.settings = subproblems.instance, subproblems.instance.case.settings
        self._hints: list[Ints] = []  # schedules worth starting from, newest first
        self._grids: dict[bool, Gridded] = {}

    def start_from(self, columns: Ints) -> None:
        self._hints.insert(0, columns)

    def standby(self, clock: Clock) -> Attempt:
        return self.draft(LIMIT_AS_RULE, clock, work=0.0)

    def draft(self, charges: Charges, clock: Clock, work: float = budgets.DRAFT_WORK) -> Attempt:
        search, infeasible = self._first_search(charges, work, clock)
        if (columns := search.best_runnable()) is None:
            return Attempt(infeasible=infeasible)
        values, best = search.values, BestBound(self.instance.case, self.reporter)
        if self.settings.iso_rule == "paper" and charges.per_unit is None:
            # That rule never solves the problem with its limit, so its only bound is the first round's.
            bounding = clock.share(budgets.DRAFT_BOUND_SHARE)
            for bounder in (IdleBound(values), CuttingPlaneBound(values, limited=False)):
                best.raise_by(bounder, columns, search.best_score, bounding)
        return Attempt(values.plan(columns), best.bound, runners_up=search.ranked())

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        if start is not None:
            self.start_from(self.instance.starts.columns(start.starts))
        search, infeasible = self._first_search(LIMIT_AS_RULE, budgets.FIRST_PLAN_WORK, clock)
        if (first := search.best_runnable()) is None:
            return Attempt(infeasible=infeasible)
        values, best = search.values, BestBound(self.instance.case, self.reporter)
        found = _BestSchedule(values, self.reporter, first)

        best.raise_by(IdleBound(values), first, search.best_score, clock)
        long = values.fleet.shape[0] > values.thresholds.priced_periods
        if is_risk(values) and has_many_units(values) and (long or not can_price(values)):
            self._by_worth(search, found, best, clock)
        else:
            self._by_patterns(search, found, best, clock)
        return Attempt(values.plan(found.best), best.bound, runners_up=search.ranked())

    def _by_patterns(self, search: Search, found: "_BestSchedule", best: BestBound, clock: Clock) -> None:
        values, planes = search.values, CuttingPlaneBound(search.values)
        load_solver_if_time(clock)
        best.raise_by(planes, found.best, search.best_score, clock.share(budgets.CUTTING_PLANES_SHARE))
        self._search(search, found, best, budgets.SEARCH_WORK, clock)
        self._choose_backups(search, found, best, clock.share(budgets.CHAINS_SHARE))

        worth = WorthBound(values, finest=BEFORE_PATTERNS)
        best.raise_by(worth, found.best, found.cost, clock.share(budgets.WORTH_BEFORE_PATTERNS_SHARE))
        lagrangian = LagrangianBound(values, planes)
        best.raise_by(lagrangian, found.best, found.cost, clock)
        if values.levels:
            self.reporter.skip("searching again", "the backups have been chosen for this schedule")
        elif self._has_time_to_search(clock):
            self._search(search, found, best, budgets.LAST_SEARCH_WORK, clock)
        self._close(lagrangian, found, best, clock)

    def _by_worth(self, search: Search, found: "_BestSchedule", best: BestBound, clock: Clock) -> None:
        """A large fleet's risk. The plan and the bound each get time for as long as they are moving."""
        worth, planes = WorthBound(search.values), CuttingPlaneBound(search.values)
        before_bound = clock.share(budgets.SEARCH_BEFORE_WORTH_SHARE)
        self._search(search, found, best, budgets.SEARCH_WORK, before_bound, while_moving=True)
        if search.moving:
            held_back = budgets.MOVING_SEARCH_WORK * self.settings.time_limit
            best.raise_by(worth, found.best, found.cost, clock.less(min(held_back, clock.left / 2)))
            self._search(search, found, best, budgets.MOVING_SEARCH_WORK, clock, while_moving=True)
        else:
            self.reporter.skip("searching again", "the plan has stopped improving")
        best.raise_by(worth, found.best, found.cost, clock)
        if found.cost - best.bound < WORTH_PURSUING * found.cost:
            self.reporter.skip("bounding further", "the gap is small, and slow to close")
        elif can_price(search.values):
            best.raise_by(planes, found.best, found.cost, clock.share(budgets.CUTTING_PLANES_SHARE))
            best.raise_by(lagrangian := LagrangianBound(search.values, planes), found.best, found.cost, clock)
            self._close(lagrangian, found, best, clock)
        elif worth.centre is None or (not planes.obstacle(clock) and planes.could_pass(best.bound, worth.centre)):
            best.raise_by(planes, found.best, found.cost, clock)

    def _close(self, lagrangian: LagrangianBound, found: "_BestSchedule", best: BestBound, clock: Clock) -> None:
        closing = lagrangian.planes if lagrangian.generation is None else ReducedCostBound(lagrangian.generation)
        for columns in best.raise_by(closing, found.best, found.cost, clock):
            found.add(columns)

    def _has_time_to_search(self, clock: Clock) -> bool:
        if clock.left - clock.grace > budgets.LAST_SEARCH_MARGIN * budgets.LAST_SEARCH_WORK * self.settings.time_limit:
            return True
        self.reporter.skip("searching again", "too little time is left for a whole search")
        return False

    def polish(self, charges: Charges, plan: Plan, clock: Clock) -> Plan:
        values, columns = self.subproblems.under(charges), self.instance.starts.columns(plan.starts)
        for _ in self._polishing(values, columns, clock):
            pass
        return values.plan(columns) or plan

    def refute(self, clock: Clock) -> bool:
        self.reporter.stage("asking whether the limit can be met")
        proven = valid_schedule(self.subproblems.under(), LIMIT_AS_RULE, clock)
        if proven.columns is not None:
            self.start_from(proven.columns)
        return proven.infeasible

    def _first_search(self, charges: Charges, work: float, clock: Clock) -> tuple[Search, bool]:
        """A short search. Where it finds nothing, a MILP finds a start for it or proves that there is none."""
        self.reporter.stage("searching")
        search = Search(self.subproblems.under(charges), charges, self._hints[:2], self._grids)
        limit_s = self.settings.time_limit
        search.run(work * limit_s, clock.share(budgets.FIRST_PLAN_SHARE))
        until_any = max(budgets.FIRST_PLAN_WORK * limit_s, budgets.LEAST_SOLVE_S)
        search.run(until_any, clock.share(budgets.ANY_PLAN_SHARE), search.has_found_any)
        if search.best_runnable() is None and not self._rescue(search, work * limit_s, clock):
            return search, True
        if (columns := search.best_runnable()) is not None:
            self.start_from(columns)
        return search, False

    def _rescue(self, search: Search, work: float, clock: Clock) -> bool:
        """False if it is proven that there is no schedule."""
        self.reporter.stage("looking for any valid plan")
        proven = valid_schedule(search.values, search.charges, clock.share(budgets.RESCUE_MILP_SHARE))
        if proven.columns is not None:
            search.offer(proven.columns)
        if not proven.infeasible:
            search.run(math.inf, clock.share(budgets.ANY_PLAN_SHARE), search.has_found_any)
            search.run(work, clock.share(budgets.FIRST_PLAN_SHARE))
        return not proven.infeasible

    def _search(
        self,
        search: Search,
        found: "_BestSchedule",
        best: BestBound,
        work: float,
        clock: Clock,
        *,
        while_moving: bool = False,
    ) -> None:
        if best.closes(found.cost):
            self.reporter.skip("searching", "the gap is closed")
            return
        valued_at = search.spent

        def closed() -> bool:
            """A score that comes from cuts is not a true cost, which is too dear to work out in every round."""
            nonlocal valued_at
            if not search.by_cuts or best.closes(search.best_score) or search.spent > valued_at + budgets.REVALUE_S:
                found.add(search.best_runnable())
                valued_at = search.spent
            return best.closes(found.cost) or (while_moving and not search.moving)

        self.reporter.stage("searching")
        if search.values.levels:
            search.run(work * self.settings.time_limit, clock.share(budgets.SEARCH_BEFORE_CHAINS_SHARE))
        else:
            search.run(work * self.settings.time_limit, clock.share(budgets.SEARCH_SHARE), closed)
        found.add(search.best_runnable())

    def _choose_backups(self, search: Search, found: "_BestSchedule", best: BestBound, clock: Clock) -> None:
        """For the schedule that the search ranks first: its score says more than a first quick choice of backups."""
        leading = search.best_runnable()
        if best.closes(found.cost) or leading is None:
            return
        for _ in self._polishing(search.values, leading, clock):
            found.add(leading)
        if found.best.tobytes() != leading.tobytes():
            runner_up = found.best
            for _ in self._polishing(search.values, runner_up, clock):
                found.add(runner_up)

    def _polishing(self, values: Values, columns: Ints, clock: Clock) -> Iterator[None]:
        if isinstance(values, DispatchValues) and values.levels and self.polish_chains:
            self.reporter.stage("choosing backups")
            work = budgets.CHAINS_WORK * self.settings.time_limit
            yield from polish_chains(values, self.instance.fleet.patterns(columns), work, self.pool, clock)


class _BestSchedule:
    """The best schedule so far by its true cost, which may itself fall as the backups improve."""

    def __init__(self, values: Values, reporter: Reporter, first: Ints) -> None:
        self._values, self._reporter = values, reporter
        self.best, self.cost = first, math.inf
        self.add(first)

    def add(self, columns: Ints | None) -> None:
        self.cost = self._values.total(self.best, LIMIT_AS_RULE)
        if columns is not None and (cost := self._values.total(columns, LIMIT_AS_RULE)) < self.cost:
            self.best, self.cost = columns, cost
        self._reporter.cost(self.cost)

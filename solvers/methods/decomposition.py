"""The method `auto`: given the schedule, periods are independent. So search, run each period alone, then bound."""

import math
from dataclasses import replace

import numpy as np

from gms.models.plan import Plan
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints
from gms.solvers.bounds.closure import PatternMilp, close, every_pattern
from gms.solvers.bounds.stages import Prover
from gms.solvers.methods.feasibility import valid_schedule
from gms.solvers.methods.method import LIMIT_AS_RULE, Attempt, Charges
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.parallel import Pool
from gms.solvers.runtime.progress import Reporter
from gms.solvers.search.gridding import Gridded
from gms.solvers.search.rounds import Search
from gms.solvers.subproblems.cuts import Cuts
from gms.solvers.subproblems.dispatch_lp import DispatchData
from gms.solvers.subproblems.polishing import polish_chains
from gms.solvers.subproblems.values import Values

FEW_PATTERNS = 1200  # so few that listing them all is quicker than searching
PATTERNS_PER_SECOND = 200  # of the time limit: a listing that is cut short leaves no plan at all
FEW_ARCS = 100  # so few that a period's chains can be proven best at once
# Shares of the time limit, as work.
DRAFT, FIRST_LOOK, SEARCH, CHAINS, LAST_SEARCH = 0.015, 0.04, 0.12, 0.12, 0.3


class Decomposition:
    def __init__(self, instance: Instance, system: DispatchData, reporter: Reporter, pool: Pool) -> None:
        self.instance, self.system, self.reporter, self.pool = instance, system, reporter, pool
        self.settings = instance.case.settings
        self.hints: list[Ints] = []  # schedules worth starting from, newest first
        self._books: dict[float, tuple[Values, Cuts]] = {}
        self.contenders: list[Ints] = []  # the last attempt's best schedules
        self.polishing = True
        self._grids: dict[bool, Gridded] = {}
        easy = len(instance.case.units) ** 2 * system.levels <= FEW_ARCS
        few = min(FEW_PATTERNS, int(PATTERNS_PER_SECOND * self.settings.time_limit))
        patterns = every_pattern(instance, few) if easy else None
        self.menus = None if patterns is None else PatternMilp(instance, patterns)

    def books(self, terms: Charges) -> tuple[Values, Cuts]:
        """A charge on the virtual plant changes how each period is run, so each such charge has its own."""
        charge = terms.charge if np.isfinite(self.system.virtual_limit_mwh).any() else 0.0
        if charge not in self._books:
            system = replace(self.system, virtual_charge=charge)
            self._books[charge] = Values(self.instance, system), Cuts(self.instance, system)
        return self._books[charge]

    def standby(self, clock: Clock) -> Attempt:
        return self.draft(LIMIT_AS_RULE, clock, 0.0)

    def draft(self, terms: Charges, clock: Clock, share: float = DRAFT) -> Attempt:
        if self._nothing_to_choose:
            return self._only_plan(terms)
        if self.menus is not None:
            return self._list_all(self.menus, terms, clock)
        values, cuts = self.books(terms)
        search, columns, bound = self._first_plan(terms, share, clock)
        if columns is None:
            return Attempt(None, bound)
        if self.settings.iso_rule == "paper" and terms.unit_charge is None:
            prover = Prover(values, cuts, self.reporter)
            prover.by_planes(columns, search.best_score, clock.share(0.5), limited=False)
            bound = prover.bound
        return Attempt(values.plan(columns), bound)

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        if self._nothing_to_choose:
            return self._only_plan(LIMIT_AS_RULE)
        if self.menus is not None:
            return self._list_all(self.menus, LIMIT_AS_RULE, clock)
        values, cuts = self.books(LIMIT_AS_RULE)
        if start is not None:
            self.hints.insert(0, self.instance.starts.columns(start.starts))
        search, columns, bound = self._first_plan(LIMIT_AS_RULE, FIRST_LOOK, clock)
        if columns is None:
            return Attempt(None, bound)
        self.reporter.cost(cost := values.total(columns, LIMIT_AS_RULE))
        prover = Prover(values, cuts, self.reporter)
        prover.by_planes(columns, search.best_score, clock.share(0.3))
        if not prover.closes(cost):
            columns = self._improve(search, columns, prover, SEARCH, clock)
        if not prover.closes(values.total(columns, LIMIT_AS_RULE)):
            self._polish(values, columns, clock.share(0.8))
        prover.by_patterns(columns, clock)
        # The search goes on only if a whole further spell fits, so that the plan does not depend on the clock.
        if not self.system.levels and clock.left > 1.3 * LAST_SEARCH * self.settings.time_limit:
            columns = self._improve(search, columns, prover, LAST_SEARCH, clock)
        prover.by_more_planes(values.total(columns, LIMIT_AS_RULE), clock)
        columns = prover.by_menus(columns, clock)
        return Attempt(values.plan(columns), prover.bound)

    def polish(self, terms: Charges, plan: Plan, clock: Clock) -> Plan:
        values, columns = self.books(terms)[0], self.instance.starts.columns(plan.starts)
        self._polish(values, columns, clock)
        return values.plan(columns) or plan

    def refute(self, clock: Clock) -> bool:
        self.reporter.stage("asking whether the limit can be met")
        if self.menus is not None:
            return self._list_all(self.menus, LIMIT_AS_RULE, clock).bound == math.inf
        columns, bound = valid_schedule(self.books(LIMIT_AS_RULE)[0], LIMIT_AS_RULE, clock)
        self.hints[:0] = [] if columns is None else [columns]
        return bound == math.inf

    @property
    def _nothing_to_choose(self) -> bool:
        """Whether every outage is fixed, as in a register of agreed work, and there are no backups to choose."""
        return len(self.instance.starts) == len(self.instance.starts.packages) and not self.system.levels

    def _only_plan(self, terms: Charges) -> Attempt:
        values, columns = self.books(terms)[0], np.arange(len(self.instance.starts))
        cost = values.total(columns, terms) if self.instance.keeps_rules(columns) else math.inf
        return Attempt(values.plan(columns) if cost < math.inf else None, cost)

    def _list_all(self, menus: PatternMilp, terms: Charges, clock: Clock) -> Attempt:
        self.reporter.stage("listing every pattern")
        values, cuts = self.books(terms)
        floors = []
        for t, menu in enumerate(menus.patterns):
            if clock.over:
                return Attempt()
            dispatched = self.instance.case.dispatched
            floors.append(np.array([cuts.refine(t, p).at(p) if dispatched else values.cost(t, p) for p in menu]))
        menus.chosen.clear()
        columns, bound = close(menus, floors, values, terms, clock)
        self.contenders = menus.chosen[::-1]
        return Attempt(None if columns is None else values.plan(columns), bound)

    def _first_plan(self, terms: Charges, share: float, clock: Clock) -> tuple[Search, Ints | None, float]:
        """A short search. Where it finds nothing, a MILP finds a start for it or proves that there is none."""
        self.reporter.stage("searching")
        values, cuts = self.books(terms)
        search = Search(values, cuts, terms, self.hints[:2], self._grids)
        limit = self.settings.time_limit
        search.run(share * limit, clock.share(0.5))
        search.run(max(FIRST_LOOK * limit, 1.0), clock.share(0.8), lambda: bool(search.found))
        if (columns := self._runnable(search)) is None:
            self.reporter.stage("looking for any valid plan")
            valid, bound = valid_schedule(values, terms, clock.share(0.5))
            if bound == math.inf:
                return search, None, bound
            if valid is not None:
                search.offer(valid)
            search.run(math.inf, clock.share(0.8), lambda: bool(search.found))
            search.run(share * limit, clock.share(0.5))
            columns = self._runnable(search)
        self.hints[:0] = [] if columns is None else [columns]
        return search, columns, -math.inf

    def _runnable(self, search: Search) -> Ints | None:
        """The best schedule whose every period can be run."""
        self.contenders = [columns for _, columns in search.ranked()]
        while self.contenders:
            if search.values.total(self.contenders[0], search.terms) < math.inf:
                return self.contenders[0]
            search.reject(self.contenders.pop(0))
        return None

    def _improve(self, search: Search, columns: Ints, prover: Prover, share: float, clock: Clock) -> Ints:
        values, chained = search.values, bool(self.system.levels)

        def enough() -> bool:
            if not chained:
                self.reporter.cost(search.best_score)
            return not chained and prover.closes(search.best_score)

        self.reporter.stage("searching")
        search.run(share * self.settings.time_limit, clock.share(0.5 if chained else 0.9), enough)
        # With chains, a schedule's cost is that of a first quick search, which is less to go by than its score.
        best = self._runnable(search)
        if best is not None and (chained or values.total(best, LIMIT_AS_RULE) < values.total(columns, LIMIT_AS_RULE)):
            columns = best
        self.reporter.cost(values.total(columns, LIMIT_AS_RULE))
        return columns

    def _polish(self, values: Values, columns: Ints, clock: Clock) -> None:
        if self.system.levels and self.polishing:
            self.reporter.stage("choosing backups")
            patterns, outlay = self.instance.fleet.patterns(columns), self.instance.starts.cost[columns].sum()
            for _ in polish_chains(values, patterns, CHAINS * self.settings.time_limit, self.pool, clock):
                self.reporter.cost(outlay + sum(values.cost(t, pattern) for t, pattern in enumerate(patterns)))

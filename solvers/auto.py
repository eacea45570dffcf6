"""The method `auto`: given the schedule, periods are independent. So search, run each period alone, then bound."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gms.cases.series import Floats
from gms.models.maintenance.instance import Instance
from gms.models.maintenance.starts import Ints
from gms.models.plan import Plan
from gms.solvers.bounds.closure import Menus, close, every_pattern
from gms.solvers.bounds.patterns import PatternBound
from gms.solvers.bounds.planes import averaged_bounds, plane_bounds
from gms.solvers.bounds.pricing import can_price
from gms.solvers.clock import Clock
from gms.solvers.cuts import Cuts
from gms.solvers.feasibility import valid_schedule
from gms.solvers.method import RULE, Attempt, Terms
from gms.solvers.operation.polishing import polish_chains
from gms.solvers.operation.program import System
from gms.solvers.parallel import Pool
from gms.solvers.progress import Reporter
from gms.solvers.search.rounds import Search
from gms.solvers.values import Values

FEW_PATTERNS = 1200  # so few that listing them all is quicker than searching
FEW_ARCS = 100  # so few that a period's chains can be proven best at once
# Shares of the time limit, as work.
DRAFT, FIRST_LOOK, SEARCH, CHAINS = 0.02, 0.04, 0.3, 0.2


class Auto:
    def __init__(self, instance: Instance, system: System, reporter: Reporter, pool: Pool) -> None:
        self.instance, self.system, self.reporter, self.pool = instance, system, reporter, pool
        self.settings = instance.case.settings
        self.hints: list[Ints] = []  # schedules worth starting from, newest first
        self._books: dict[float, tuple[Values, Cuts]] = {}
        self.contenders: list[Ints] = []  # the last attempt's best schedules
        self.polishing = True
        easy = len(instance.case.units) ** 2 * system.levels <= FEW_ARCS
        patterns = every_pattern(instance, FEW_PATTERNS) if easy else None
        self.menus = None if patterns is None else Menus(instance, patterns)

    def books(self, terms: Terms) -> tuple[Values, Cuts]:
        """A charge on the virtual plant changes how each period is run, so each such charge has its own."""
        charge = terms.charge if np.isfinite(self.system.virtual_limit_mwh).any() else 0.0
        if charge not in self._books:
            system = replace(self.system, virtual_charge=charge)
            self._books[charge] = Values(self.instance, system), Cuts(self.instance, system)
        return self._books[charge]

    def draft(self, terms: Terms, clock: Clock) -> Attempt:
        if self.menus is not None:
            return self._list_all(self.menus, terms, clock)
        values, cuts = self.books(terms)
        search, columns, bound = self._first_plan(terms, DRAFT, clock)
        if columns is None:
            return Attempt(None, bound)
        if self.settings.iso_rule == "paper" and terms.unit_charge is None:
            bound = self._relax(cuts.fork(), columns, search.best_score, False, clock.share(0.5))[0]
        return Attempt(values.plan(columns), bound)

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        if self.menus is not None:
            return self._list_all(self.menus, RULE, clock)
        values, cuts = self.books(RULE)
        if start is not None:
            self.hints.insert(0, self.instance.starts.columns(start.starts))
        search, columns, bound = self._first_plan(RULE, FIRST_LOOK, clock)
        if columns is None:
            return Attempt(None, bound)
        self.reporter.cost(cost := values.total(columns, RULE))
        # Bounds work on a copy of the planes: how far they get depends on the clock, and the plan must not.
        proving = cuts.fork()
        bound, centre = self._relax(proving, columns, search.best_score, True, clock.share(0.25))
        if not self._closed(cost, bound):
            columns = self._improve(search, columns, bound, clock)
        if not self._closed(values.total(columns, RULE), bound) and can_price(self.instance) and not clock.over:
            columns, bound = self._prove(proving, columns, bound, centre, clock)
        return Attempt(values.plan(columns), bound)

    def polish(self, terms: Terms, plan: Plan, clock: Clock) -> Plan:
        values, columns = self.books(terms)[0], self.instance.starts.columns(plan.starts)
        self._polish(values, columns, clock)
        return values.plan(columns) or plan

    def refute(self, clock: Clock) -> bool:
        self.reporter.stage("asking whether the limit can be met")
        if self.menus is not None:
            return self._list_all(self.menus, RULE, clock).bound == math.inf
        columns, bound = valid_schedule(self.books(RULE)[0], RULE, clock)
        self.hints[:0] = [] if columns is None else [columns]
        return bound == math.inf

    def _list_all(self, menus: Menus, terms: Terms, clock: Clock) -> Attempt:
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

    def _first_plan(self, terms: Terms, share: float, clock: Clock) -> tuple[Search, Ints | None, float]:
        """A short search. Where it finds nothing, a MILP finds a start for it or proves that there is none."""
        self.reporter.stage("searching")
        values, cuts = self.books(terms)
        search = Search(values, cuts, terms, self.hints[:2])
        search.run(share * self.settings.time_limit, clock.share(0.5))
        if (columns := self._runnable(search)) is None:
            self.reporter.stage("looking for any valid plan")
            columns, bound = valid_schedule(values, terms, clock.share(0.5))
            if bound == math.inf:
                return search, None, bound
            if columns is not None:
                search.offer(columns)
            search.run(
                share * self.settings.time_limit if search.found else clock.left,
                clock.share(0.8),
                lambda: columns is None and bool(search.found),
            )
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

    def _improve(self, search: Search, columns: Ints, bound: float, clock: Clock) -> Ints:
        self.reporter.stage("searching")
        values, chained = search.values, bool(self.system.levels)

        def enough() -> bool:
            if not chained:
                self.reporter.cost(search.best_score)
            return not chained and self._closed(search.best_score, bound)

        work = (SEARCH - CHAINS * chained) * self.settings.time_limit
        search.run(work, clock.share(0.4 if chained else 0.8), enough)
        best = self._runnable(search)
        columns = columns if best is None else best
        self.reporter.cost(values.total(columns, RULE))
        if not self._closed(values.total(columns, RULE), bound):
            self._polish(values, columns, clock.share(0.85))
        return columns

    def _polish(self, values: Values, columns: Ints, clock: Clock) -> None:
        if self.system.levels and self.polishing:
            self.reporter.stage("choosing backups")
            patterns = self.instance.fleet.patterns(columns)
            for _ in polish_chains(values, patterns, CHAINS * self.settings.time_limit, self.pool, clock):
                self.reporter.cost(
                    self.instance.starts.cost[columns].sum() + sum(values.cost(*p) for p in enumerate(patterns))
                )

    def _relax(self, cuts: Cuts, columns: Ints, cost: float, limited: bool, clock: Clock) -> tuple[float, Floats]:
        """A bound from convexity, and the fractional starts that it was found at."""
        self.reporter.stage("bounding")
        instance = self.instance
        centre = np.bincount(columns, minlength=len(instance.starts)) * 1.0
        if instance.case.objective == "lole":
            idle = self.books(RULE)[0]
            none_out = np.zeros(instance.fleet.shape, dtype=np.int64)
            idle.eens(none_out)
            return instance.starts.least(instance.starts.cost) + sum(idle.cost(*p) for p in enumerate(none_out)), centre
        bound = -math.inf
        stages = (
            lambda: averaged_bounds(cuts, columns, cost, clock.share(0.6), 1 if instance.case.dispatched else 60),
            lambda: plane_bounds(cuts, centre, cost, limited, clock),
        )
        for stage in stages:
            for found, centre in stage():
                self.reporter.bound(bound := max(bound, found))
                if self._closed(cost, bound):
                    return bound, centre
        return bound, centre

    def _prove(self, cuts: Cuts, columns: Ints, bound: float, centre: Floats, clock: Clock) -> tuple[Ints, float]:
        self.reporter.stage("bounding by patterns")
        values = self.books(RULE)[0]
        cost = values.total(columns, RULE)
        patterns = PatternBound(values, cuts, columns, cost, centre)
        for found in patterns.improve(clock):
            self.reporter.bound(bound := max(bound, found))
            if self._closed(cost, bound):
                return columns, bound
        listed = (
            None
            if clock.over or patterns.proof.bound == -math.inf
            else patterns.menus(int(2000 + 100 * min(clock.left, 1000)), clock)
        )
        if listed is None:
            return columns, bound
        self.reporter.stage("closing the gap")
        better, proven = close(Menus(self.instance, listed[0]), listed[1], values, RULE, clock)
        if better is not None and values.total(better, RULE) < values.total(columns, RULE):
            columns = better
        return columns, max(bound, min(proven, values.total(columns, RULE)))

    def _closed(self, cost: float, bound: float) -> bool:
        return cost - bound <= max(self.settings.gap, 1e-9) * abs(cost)

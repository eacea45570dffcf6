"""Planning where the grid decides the risk, or where outages of lines change the dispatch.

Another method solves a relaxation that has neither, which gives a bound and a schedule to start from.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from gms.models.plan import Plan
from gms.models.problem.relaxation import relaxed_instance
from gms.models.problem.rules import scaled_rows
from gms.models.problem.starts import Ints
from gms.models.problem.takes import GridTakes
from gms.solvers.bounds.grid_floor import grid_floor
from gms.solvers.methods.method import Attempt, Method
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock, OutOfTime
from gms.solvers.runtime.parallel import Pool
from gms.solvers.runtime.progress import Reporter, Unchecked
from gms.solvers.search.reinsertion import Reinsertion
from gms.solvers.subproblems.charges import LIMIT_AS_RULE, Charges
from gms.solvers.subproblems.dispatch_values import DispatchValues
from gms.solvers.subproblems.grid_risk import grid_risk
from gms.solvers.subproblems.grid_values import RISKS, GridValues
from gms.solvers.subproblems.periods import Subproblems
from gms.solvers.subproblems.polishing import polish_chains

CALIBRATIONS = 4  # searches, at most, while the evaluator's draws find a period above the limit
MakeMethod = Callable[[Subproblems, Reporter], Method]


class GridMethod(Method):
    def __init__(self, subproblems: Subproblems, reporter: Reporter, pool: Pool, make_method: MakeMethod) -> None:
        instance, thresholds = subproblems.instance, subproblems.thresholds
        self.instance, self.reporter, self.pool, self.thresholds = instance.unmerged(), reporter, pool, thresholds
        self.subproblems, self.settings = Subproblems(self.instance, thresholds), instance.case.settings
        self.risk = grid_risk(GridTakes(self.instance.fleet), thresholds.searched_states)
        twin = relaxed_instance(instance, budgets.RELAXED_WORK * self.settings.time_limit)
        self.relaxation = make_method(Subproblems(twin, thresholds), Unchecked(reporter, with_bounds=self.risk.exact))
        self._random = np.random.default_rng(self.settings.seed)
        self._last: Ints | None = None
        self._too_slow_to_list = False

    def start_from(self, columns: Ints) -> None:
        self.relaxation.start_from(columns)
        if self.instance.keeps_rules(columns):
            self._last = columns

    def draft(self, charges: Charges, clock: Clock) -> Attempt:
        if (listed := self._by_listing(charges, clock)) is not None:
            return listed
        if self._last is None:
            first = self.relaxation.draft(Charges(0.0), clock.share(budgets.ANY_PLAN_SHARE))
            if first.plan is None:
                return Attempt(infeasible=first.infeasible)
            self._last = self.instance.starts.columns(first.plan.starts)
        return Attempt(self._searched(charges, self._last, budgets.GRID_DRAFT_WORK, clock))

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        if (listed := self._by_listing(LIMIT_AS_RULE, clock)) is not None:
            return listed
        first = self.relaxation.solve(clock.share(budgets.RELAXED_SHARE), None)
        if first.plan is None and start is None and not first.infeasible:
            first = replace(self.relaxation.draft(Charges(0.0), clock.share(budgets.ANY_PLAN_SHARE)), bound=first.bound)
        known = start or first.plan
        if known is None:
            return Attempt(None, first.bound, first.infeasible)
        columns = self.instance.starts.columns(known.starts)
        if start is None and self._last is not None:
            values = GridValues(self.subproblems, self.risk, LIMIT_AS_RULE)
            columns = min(self._last, columns, key=values.total)
        plan = self._searched(LIMIT_AS_RULE, columns, budgets.GRID_SEARCH_WORK, clock.share(budgets.GRID_SEARCH_SHARE))
        floor = grid_floor(self.risk.takes, clock) if self.instance.case.objective in RISKS else -math.inf
        return Attempt(plan and self.polish(LIMIT_AS_RULE, plan, clock), max(first.bound, floor))

    def polish(self, charges: Charges, plan: Plan, clock: Clock) -> Plan:
        values = GridValues(self.subproblems, self.risk, charges)
        if not values.whole.levels:
            return plan
        self.reporter.stage("choosing backups")
        columns = self.instance.starts.columns(plan.starts)
        by_period, patterns = (
            [values.values(each) for each in values.takes.by_period(columns)],
            self.instance.fleet.patterns(columns),
        )
        for t, own in enumerate(by_period if values.whole.provable else ()):
            own.prove(t, patterns[t], clock.share(2 / (len(by_period) - t + 1)))
        for own in dict.fromkeys(by_period):
            assert isinstance(own, DispatchValues)
            periods = [t for t, each in enumerate(by_period) if each is own]
            work = budgets.CHAINS_WORK * self.settings.time_limit * len(periods) / len(by_period)
            for _ in polish_chains(own, patterns, work, self.pool, clock, periods):
                pass
        return values.plan(columns, plan.found_by) or plan

    def refute(self, clock: Clock) -> bool:
        listed = self._by_listing(LIMIT_AS_RULE, clock)
        return listed is not None and listed.infeasible

    def _searched(self, charges: Charges, columns: Ints, work: float, clock: Clock) -> Plan | None:
        """Under a rule the plan may still be above the limit, and is then the nearest that was found."""
        self.reporter.stage("searching on the grid")
        values = GridValues(self.subproblems, self.risk, charges)
        search, work = Reinsertion(values, columns, self._random), work * self.settings.time_limit
        calibrated = charges.limit_is_rule and self.instance.eens_limit.periods and not self.risk.exact
        for _ in range(CALIBRATIONS if calibrated else 1):
            search.run(work, clock.share(budgets.CALIBRATED_SHARE) if calibrated else clock)
            if not calibrated or clock.over or not values.over_limit(search.best):
                break
            work /= 3
        self._last = search.best
        return values.plan(search.best)

    def _by_listing(self, charges: Charges, clock: Clock) -> Attempt | None:
        """Every schedule, if there are few and each period can be valued exactly. None if not, or if time runs out.

        Schedules are proven in the order of their floors, until the next floor is no better than the best so far.
        """
        starts, values = self.instance.starts, GridValues(self.subproblems, self.risk, charges)
        few = math.prod(np.diff(starts.first).tolist()) <= self.thresholds.listed_schedules
        if self._too_slow_to_list or not (few and self.risk.exact and values.whole.provable):
            return None
        self.reporter.stage("listing every schedule")
        try:
            floors = sorted(self._floors(values, clock.share(budgets.LISTING_SHARE)), key=lambda pair: pair[0])
        except OutOfTime:
            self._too_slow_to_list = True
            return None
        proven, column_cost = cache(partial(values.proven, clock=clock)), charges.column_cost(starts)
        best, least, bound = None, math.inf, math.inf
        for floor, columns in floors:
            if floor >= least or (clock.over and best is not None):
                bound = min(bound, floor)
                break
            periods = [proven(t, taken) for t, taken in enumerate(values.takes.by_period(columns))]
            lowest, cost = (column_cost[columns].sum() + np.sum(periods, axis=0)).tolist()
            best, least, bound = columns if cost < least else best, min(cost, least), min(bound, max(lowest, floor))
        if best is None:
            return Attempt(infeasible=True) if bound == math.inf else None
        return Attempt(values.plan(best, "listing every schedule"), min(bound, least))

    def _floors(self, values: GridValues, clock: Clock) -> Iterator[tuple[float, Ints]]:
        """Each schedule that keeps the rules, with a floor under its cost."""
        starts, floor = self.instance.starts, cache(values.floor)
        rows, limits = scaled_rows(self.instance.rules, len(starts))
        use, column_cost = rows.toarray().T, values.charges.column_cost(starts)
        for chosen in itertools.product(*itertools.starmap(range, itertools.pairwise(starts.first.tolist()))):
            clock.check()
            if (use[columns := np.array(chosen, dtype=np.int64)].sum(axis=0) <= limits).all():
                periods = itertools.starmap(floor, enumerate(values.takes.by_period(columns)))
                yield float(column_cost[columns].sum()) + sum(periods), columns

"""The method `milp`: one Pyomo model, solved again each time exact risk shows that it needs another cut."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo

from gms.cases.errors import InputError
from gms.models.formulation.lazy import LazyCuts
from gms.models.formulation.operation import read_operation
from gms.models.formulation.stage_one import chosen_columns, linear, set_columns, start_variables
from gms.models.formulation.whole import whole_model
from gms.models.objectives.function import PeriodFunction
from gms.models.plan import Plan
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints
from gms.solvers.backends.session import Session
from gms.solvers.bounds.closure import every_pattern
from gms.solvers.methods.method import Attempt, Method
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock, OutOfTime
from gms.solvers.runtime.progress import Reporter
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.subproblems.charges import LIMIT_AS_RULE, Charges


def milp_method(instance: Instance, reporter: Reporter, thresholds: Thresholds, clock: Clock, model: Any) -> Method:
    """`model` is one from `build_model` that the user may have added to; without one the method builds its own."""
    reporter.stage("building the model")
    instance = instance.unmerged()
    try:
        return Milp(instance, whole_model(instance, clock.check) if model is None else model, reporter, thresholds)
    except OutOfTime:
        reporter.skip("solving the MILP", "time ran out while it was being built")
        return Method()


class Milp(Method):
    def __init__(self, instance: Instance, model: Any, reporter: Reporter, thresholds: Thresholds) -> None:
        self.instance, self.model, self.reporter = instance, model, reporter
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"The model has {len(objectives)} active objectives. Leave exactly one active.")
        self._goal = objectives[0]
        self._sign = -1 if self._goal.sense == pyo.maximize else 1
        self._own_objective = self._goal.expr is model.value and self._sign == instance.case.sign
        self._function = instance.cost if isinstance(instance.cost, PeriodFunction) else None
        self._columns = start_variables(model, instance.starts)
        self._cuts = LazyCuts(model, instance, self._columns)
        self._session = Session(model, instance.case.settings.solver)
        self._cut: set[tuple[str, int, bytes]] = set()
        listed = every_pattern(instance, thresholds.milp_cut_patterns)
        self._lazy = self._function is not None or (listed is None and bool(instance.eens_limit.periods))
        for t in instance.eens_limit.periods:
            for pattern in listed[t] if listed else ():
                self._excess(t, pattern)

    def standby(self, clock: Clock) -> Attempt:
        return Attempt()

    def draft(self, charges: Charges, clock: Clock) -> Attempt:
        self.reporter.stage("solving the MILP")
        with self._under(charges):
            attempt = self._solve_with_cuts(charges, clock)
        return attempt if self._own_objective else Attempt(attempt.plan, infeasible=attempt.infeasible)

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        if start is not None:
            set_columns(self._columns, self.instance.starts.columns(start.starts))
        return self.draft(LIMIT_AS_RULE, clock)

    @contextmanager
    def _under(self, charges: Charges) -> Iterator[None]:
        """Put the ISO's charges into the objective, and leave the model as it was found."""
        model, starts, before = self.model, self.instance.starts, self._goal.expr
        paid = linear(charges.column_cost(starts) - starts.cost, self._columns)
        if not charges.limit_is_rule:
            model.excess.setub(None)
            paid += charges.per_mwh * sum(model.excess.values())
        self._goal.expr = before + self._sign * paid
        try:
            yield
        finally:
            self._goal.expr = before
            model.excess.setub(0)

    def _solve_with_cuts(self, charges: Charges, clock: Clock) -> Attempt:
        gap, hear = self.instance.case.settings.gap, self._hear(charges)
        best, best_cost, bound = None, math.inf, -math.inf
        share = budgets.LAZY_MILP_SHARE if self._lazy else 1.0
        while not clock.over:
            outcome = self._session.solve(clock.share(share), gap=gap, warm_start=True, on_incumbent=hear)
            if outcome.status == "infeasible":
                return Attempt(infeasible=True) if best is None else Attempt(best, bound)
            if outcome.bound is not None:
                bound = max(bound, self._sign * outcome.bound)
            if outcome.objective is not None:
                columns, cuts_before = chosen_columns(self.instance.starts, self._columns), len(self._cut)
                cost = self._sign * outcome.objective + self._unseen_cost(columns, charges)
                if cost < best_cost:
                    best, best_cost = self._plan(columns), cost
                gap_open = best is None or best_cost - bound > gap * abs(best_cost) + 1e-9
                if gap_open and len(self._cut) > cuts_before:
                    continue
            if outcome.status == "optimal" or share == 1:
                break
            share = 1.0
        return Attempt(best, bound)

    def _unseen_cost(self, columns: Ints, charges: Charges) -> float:
        """What the model failed to see of its solution's cost. Cuts make it see that from now on."""
        model, fleet, function, unseen = self.model, self.instance.fleet, self._function, 0.0
        patterns = fleet.patterns(columns)
        for t in self.instance.eens_limit.periods if charges.per_mwh else ():
            if excess := self._excess(t, patterns[t]):
                seen = model.excess[t + 1].value or 0.0
                unseen += math.inf if charges.limit_is_rule else charges.per_mwh * (excess - seen)
        if function is None or not self._own_objective:
            return unseen
        for t, pattern in enumerate(patterns):
            cost = function.value(fleet.state(t, pattern))
            missed = cost - function.unit * (model.period_cost[t + 1].value or 0.0)
            unseen += missed
            if missed > 1e-12 * abs(cost) and self._is_new("cost", t, pattern):
                self._cuts.cut_cost(function, t, pattern, cost)
        return unseen

    def _excess(self, t: int, pattern: Ints) -> float:
        """A pattern's EENS above the limit, which the model sees from now on."""
        limit, eens = self.instance.eens_limit, self.instance.eens.value(self.instance.fleet.state(t, pattern))
        if eens <= limit.allowed_mwh[t]:
            return 0.0
        if self._is_new("risk", t, pattern):
            self._cuts.cut_risk(t, pattern, eens)
        return eens - limit.ceiling_mwh[t]

    def _is_new(self, kind: str, t: int, pattern: Ints) -> bool:
        key = (kind, t, pattern.tobytes())
        new = key not in self._cut
        self._cut.add(key)
        return new

    def _plan(self, columns: Ints) -> Plan:
        case, schedule = self.instance.case, self.instance.starts.schedule(columns)
        if self._function is not None:
            return Plan(schedule)
        operations: list[list[Any]] = [[] for _ in case.periods]
        for (period, _), block in self.model.operation.items():
            operations[period - 1].append(read_operation(block, case))
        return Plan(schedule, tuple(map(tuple, operations)))

    def _hear(self, charges: Charges) -> Any:
        def hear(objective: float, bound: float | None) -> None:
            if self._own_objective and charges.per_unit is None:
                if self._function is None and not self.instance.limit.periods:
                    self.reporter.cost(self._sign * objective)
                self.reporter.bound(-math.inf if bound is None else self._sign * bound)

        return hear

"""The method `milp`: one Pyomo model, solved again each time exact risk shows that it needs another cut."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gms.cases.errors import InputError
from gms.models.formulation.lazy import cut_cost, cut_risk
from gms.models.formulation.operation import read_operation
from gms.models.formulation.stage_one import chosen_columns, linear, set_columns, start_variables
from gms.models.formulation.whole import cost_unit, plain_model
from gms.models.plan import Plan
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints
from gms.solvers.backends.session import Session
from gms.solvers.bounds.closure import every_pattern
from gms.solvers.methods.method import LIMIT_AS_RULE, Attempt, Charges
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.progress import Reporter

FEW_PATTERNS = 300


class Milp:
    """`model` is one from `build_model` that the user may have added to; else the method builds its own."""

    def __init__(self, instance: Instance, reporter: Reporter, clock: Clock, model: Any = None) -> None:
        self.instance, self.reporter = instance.unmerged(), reporter
        reporter.stage("building the model")
        self.model = model = plain_model(self.instance, lambda: clock.over) if model is None else model
        if model is None:
            return
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"The model has {len(objectives)} active objectives. Leave exactly one active.")
        self._goal = objectives[0]
        self._sign = -1 if self._goal.sense == pyo.maximize else 1
        self.own_objective = self._goal.expr is model.value and self._sign == instance.sign
        self._columns = start_variables(model, instance.starts)
        for period in model.virtual_limit_mwh if instance.case.dispatched else ():
            model.virtual_limit_mwh[period] = instance.virtual_limit_mwh[period - 1]
        self._session = Session(model, instance.case.settings.solver)
        self._cut: set[tuple[str, int, bytes]] = set()
        # Where patterns are few, cutting them all now is far quicker than solving again for each.
        menus = every_pattern(self.instance, FEW_PATTERNS)
        self._lazy = not instance.case.dispatched or (menus is None and np.isfinite(instance.eens_limit_mwh).any())
        for t, menu in enumerate(menus or ()):
            for pattern in menu if np.isfinite(instance.eens_limit_mwh[t]) else ():
                self._excess(t, pattern)

    def standby(self, clock: Clock) -> Attempt:
        return Attempt()

    def draft(self, terms: Charges, clock: Clock) -> Attempt:
        if self.model is None:
            return Attempt()
        self.reporter.stage("solving the MILP")
        with self._under(terms):
            attempt = self._solve_with_cuts(terms, clock)
        return attempt if self.own_objective or attempt.bound == math.inf else Attempt(attempt.plan)

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        if start is not None and self.model is not None:
            set_columns(self._columns, self.instance.starts.columns(start.starts))
        return self.draft(LIMIT_AS_RULE, clock)

    def polish(self, terms: Charges, plan: Plan, clock: Clock) -> Plan:
        return plan

    def refute(self, clock: Clock) -> bool:
        return self.draft(LIMIT_AS_RULE, clock).bound == math.inf

    @contextmanager
    def _under(self, terms: Charges) -> Iterator[None]:
        """Put the ISO's charges into the objective, and leave the model as it was found."""
        model, starts, before = self.model, self.instance.starts, self._goal.expr
        charges = linear(terms.column_cost(starts) - starts.cost, self._columns)
        if not terms.hard:
            model.excess.setub(None)
            charges += terms.charge * sum(model.excess.values())
        self._goal.expr = before + self._sign * charges
        try:
            yield
        finally:
            self._goal.expr = before
            model.excess.setub(0)

    def _solve_with_cuts(self, terms: Charges, clock: Clock) -> Attempt:
        gap = self.instance.case.settings.gap
        best, best_cost, bound = None, math.inf, -math.inf
        share = 0.25 if self._lazy else 1.0
        while not clock.over:
            outcome = self._session.solve(clock.share(share), gap=gap, warm_start=True, on_incumbent=self._hear(terms))
            if outcome.status == "infeasible":
                return Attempt(None, math.inf) if best is None else Attempt(best, bound)
            bound = max(bound, -math.inf if outcome.bound is None else self._sign * outcome.bound)
            unseen = math.inf
            if outcome.objective is not None:
                columns = chosen_columns(self.instance.starts, self._columns)
                unseen, added = self._add_cuts(columns, terms)
                if (cost := self._sign * outcome.objective + unseen) < best_cost:
                    best, best_cost = self._plan(columns), cost
                if added and best_cost - bound > gap * abs(best_cost) + 1e-9 or best is None and added:
                    continue
            if outcome.status == "optimal" or share == 1:
                break
            share = 1.0
        return Attempt(best, bound)

    def _add_cuts(self, columns: Ints, terms: Charges) -> tuple[float, bool]:
        """The cost that the model failed to see in its solution, and whether any cut was new."""
        model, instance, known = self.model, self.instance, len(self._cut)
        unit, unseen = cost_unit(instance.case), 0.0
        for t, pattern in enumerate(instance.fleet.patterns(columns)):
            available = instance.fleet.available_mw(t, pattern)
            if terms.charge and np.isfinite(instance.eens_limit_mwh[t]) and (excess := self._excess(t, pattern)):
                unseen += math.inf if terms.hard else terms.charge * (excess - (model.excess[t + 1].value or 0.0))
            if not instance.case.dispatched and self.own_objective:
                cost = instance.losses.cost(t, available)
                missed = cost - unit * (model.period_cost[t + 1].value or 0.0)
                unseen += missed
                if missed > 1e-12 * abs(cost) and self._is_new("cost", t, pattern):
                    cut_cost(model, instance, self._columns, t, pattern, cost, unit)
        return unseen, len(self._cut) > known

    def _excess(self, t: int, pattern: Ints) -> float:
        """A pattern's EENS above the limit, which the model sees from now on."""
        instance = self.instance
        eens = instance.losses.risk(t, instance.fleet.available_mw(t, pattern))[0]
        if eens <= instance.allowed_eens_mwh[t]:
            return 0.0
        if self._is_new("risk", t, pattern):
            cut_risk(self.model, instance, self._columns, t, pattern, eens)
        return eens - instance.eens_limit_mwh[t]

    def _is_new(self, kind: str, t: int, pattern: Ints) -> bool:
        key = (kind, t, pattern.tobytes())
        new = key not in self._cut
        self._cut.add(key)
        return new

    def _plan(self, columns: Ints) -> Plan:
        case = self.instance.case
        runs: list[list[Any]] = [[] for _ in case.periods] if case.dispatched else []
        for (period, _), block in self.model.operation.items() if case.dispatched else ():
            runs[period - 1].append(read_operation(block, case))
        return Plan(self.instance.starts.schedule(columns), tuple(map(tuple, runs)))

    def _hear(self, terms: Charges) -> Any:
        def hear(objective: float, bound: float | None) -> None:
            if self.own_objective and terms.unit_charge is None:
                if self.instance.case.dispatched and not self.instance.limited:
                    self.reporter.cost(self._sign * objective)
                self.reporter.bound(-math.inf if bound is None else self._sign * bound)

        return hear

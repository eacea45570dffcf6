"""The whole Pyomo model, solved again each time exact risk shows that it needs another cut."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from gms.cases.errors import InputError
from gms.cases.series import Floats
from gms.models.formulation.lazy import CAP_IN_COSTS, COST_IN_UNITS, LazyCuts
from gms.models.formulation.operation import read_operation
from gms.models.formulation.stage_one import chosen_columns, linear, set_columns, start_variables
from gms.models.objectives.economics import economics, price
from gms.models.objectives.function import PeriodFunction
from gms.models.plan import Plan
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints
from gms.solvers.backends.scaling import LEAST_SIZE
from gms.solvers.backends.session import Outcome, Session
from gms.solvers.bounds.bounder import within_gap
from gms.solvers.bounds.closure import every_pattern
from gms.solvers.methods.method import Attempt, Method
from gms.solvers.methods.milp.additions import CostReaders, set_period_costs
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.progress import Reporter
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.solution import PRECISION, ROUNDING, Solution
from gms.solvers.subproblems.charges import LIMIT_AS_RULE, Charges

MOST_UNITS = 1e14  # of a plan's cost: the solver would overlook a smaller unit
RESCALINGS = 8  # in one draft, at most


class Known(NamedTuple):
    """A plan whose values the model's variables hold, and its cost."""

    plan: Plan
    cost: float


class Milp(Method):
    """A model that is `read_back` by its owner is left with the values of the plan that the solve returns."""

    def __init__(
        self, instance: Instance, model: Any, reporter: Reporter, thresholds: Thresholds, *, read_back: bool = False
    ) -> None:
        self.instance, self.model, self.reporter = instance, model, reporter
        self._read_back = list(model.component_data_objects(pyo.Var)) if read_back else []
        self._values: list[tuple[Plan, list[float | None]]] = []
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"The model has {len(objectives)} active objectives. Leave exactly one active.")
        self._goal = objectives[0]
        self._sign = -1 if self._goal.sense == pyo.maximize else 1
        self.own_objective = self._goal.expr is model.value and self._sign == instance.case.sign
        self._function = instance.cost if isinstance(instance.cost, PeriodFunction) else None
        other = None if self.own_objective else self._goal
        self._readers = None if self._function is None else CostReaders(model, other)
        self._columns = start_variables(model, instance.starts)
        self._cuts = LazyCuts(model, instance, self._columns)
        self._session = Session(model, instance.case.settings.solver)
        self._cut: set[tuple[str, int, bytes]] = set()
        self._floors = None if self._function is None else self._function.floors(instance.fleet.base_mw)
        self._start_cap = math.inf
        listed = every_pattern(instance, thresholds.milp_cut_patterns)
        self._lazy = self._function is not None or (listed is None and bool(instance.eens_limit.periods))
        for t in instance.eens_limit.periods:
            for pattern in listed[t] if listed else ():
                self._excess(t, pattern)

    def standby(self, clock: Clock) -> Attempt:
        return Attempt()

    def draft(self, charges: Charges, clock: Clock, known: Known | None = None, bound: float = -math.inf) -> Attempt:
        """`bound` is one that has been proven already."""
        self.reporter.stage("solving the MILP")
        attempt = self._solve_with_cuts(charges, clock, known, bound)
        return attempt if self.own_objective else Attempt(attempt.plan, infeasible=attempt.infeasible)

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        if start is not None:
            set_columns(self._columns, self.instance.starts.columns(start.starts))
        return self.draft(LIMIT_AS_RULE, clock)

    @property
    def cut_count(self) -> int:
        return len(self._cut)

    def breaks_limit(self, columns: Ints) -> bool:
        """If so, the model sees it from now on."""
        patterns = self.instance.fleet.patterns(columns)
        return sum(self._excess(t, patterns[t]) for t in self.instance.eens_limit.periods) > 0

    def plan(self, columns: Ints, found_by: str = "the solver, on the whole model") -> Plan:
        """With the dispatch that the model's variables hold."""
        case, schedule = self.instance.case, self.instance.starts.schedule(columns)
        operations: list[list[Any]] = []
        if self._function is None:
            operations = [[] for _ in case.periods]
            for (period, _), block in self.model.operation.items():
                operations[period - 1].append(read_operation(block, case))
        plan = Plan(schedule, tuple(map(tuple, operations)), found_by)
        if self._read_back:
            self._values.append((plan, [variable.value for variable in self._read_back]))
        return plan

    def described(self, solution: Solution) -> Solution:
        """The best plan need not be the last that the model held."""
        for plan, values in self._values:
            if plan is solution.plan:
                for variable, value in zip(self._read_back, values, strict=True):
                    variable.set_value(value, skip_validation=True)
                if self._function is not None:
                    set_period_costs(self.model, self._period_costs(self.instance.starts.columns(plan.starts)))
        return solution

    def breaks_own_rows(self, columns: Ints) -> bool:
        """Whether the model's values do, at the periods' true costs. If so, the model sees those from now on."""
        return bool(self._readers and self._readers.at(self._cut_to_true_costs(columns)) is None)

    @contextmanager
    def _under(self, charges: Charges) -> Iterator[None]:
        """Put the ISO's charges into the objective, and leave the model as it was found."""
        model, starts, before = self.model, self.instance.starts, self._goal.expr
        if self.own_objective:
            kept, paid = self._sign * model.running_cost, linear(self._start_costs(charges), self._columns)
        else:
            kept, paid = before, linear(charges.column_cost(starts) - starts.cost, self._columns)
        if not charges.limit_is_rule:
            model.excess.setub(None)
            paid += charges.per_mwh * sum(model.excess.values())
        self._goal.expr = kept + self._sign * paid
        try:
            yield
        finally:
            self._goal.expr = before
            model.excess.setub(0)

    def _start_costs(self, charges: Charges) -> Floats:
        """As the solver sees them. Lowering those far above a known plan's whole cost keeps a bound true."""
        starts, cost = self.instance.starts, charges.column_cost(self.instance.starts)
        return np.minimum(cost, starts.cheapest(cost)[starts.package] + self._start_cap)

    def _solve_with_cuts(self, charges: Charges, clock: Clock, known: Known | None, bound: float) -> Attempt:
        """The first scale is a guess. A gap that no cut can close is tried again at the scale of the best plan."""
        case, column_cost = self.instance.case, charges.column_cost(self.instance.starts)
        best, best_cost = known or (None, math.inf)
        if self._floors is not None and self.own_objective:
            bound = max(bound, self.instance.starts.least(column_cost) + float(self._floors.sum()))
        size = abs(bound) if math.isfinite(bound) and bound else self._usual_size()
        share, rescalings, scaled_for = budgets.LAZY_MILP_SHARE if self._lazy else 1.0, 0, None
        self._start_cap = math.inf
        while not clock.over:
            outcome = self._solve(charges, size, clock.share(share))
            if outcome.status == "infeasible":
                return Attempt(infeasible=True) if best is None else Attempt(best, bound)
            bound, cuts_before = max(bound, self._proven(outcome.bound)), len(self._cut)
            if outcome.objective is not None:
                columns = chosen_columns(self.instance.starts, self._columns)
                cost = self.true_cost(self._sign * outcome.objective, columns, charges)
                if cost < best_cost - (0.0 if known is None else PRECISION * abs(best_cost)):
                    best, best_cost = self.plan(columns), cost
                    size = max(abs(cost), abs(float(column_cost[columns].sum())))
                if within_gap(case, best_cost, bound):
                    break
                stalled = len(self._cut) == cuts_before and outcome.status == "optimal" and outcome.bound is not None
                unsuited = stalled or not self._suits(size)
                if best is not None and unsuited and size and size != scaled_for and rescalings < RESCALINGS:
                    self._rescale(size)
                    rescalings, scaled_for = rescalings + 1, size
                    continue
                if len(self._cut) > cuts_before:
                    continue
            if outcome.status == "optimal" or share == 1:
                break
            share = 1.0
        return Attempt(best, bound)

    def _solve(self, charges: Charges, size: float, clock: Clock) -> Outcome:
        gap = self.instance.case.settings.gap
        with self._under(charges):
            return self._session.solve(clock, gap=gap, warm_start=True, on_incumbent=self._hear(charges), size=size)

    def _usual_size(self) -> float:
        if self._function is not None:
            return COST_IN_UNITS * float(self.model.cost_unit.value)
        money = economics(self.instance.case)
        per_mwh = float(np.median(abs(money.cost)))
        return sum(b.hours * b.gross_mw * max(abs(price(b)), per_mwh) for blocks in money.blocks for b in blocks)

    def _suits(self, size: float) -> bool:
        """Whether the cuts are at a scale that can prove a cost of this size."""
        if self._function is None or not self.own_objective:
            return True
        return LEAST_SIZE <= size / self.model.cost_unit.value <= MOST_UNITS

    def _proven(self, bound: float | None) -> float:
        """What the solver's bound says of the cost. Cuts at an unsuitable scale prove nothing."""
        return self._sign * bound if bound is not None and self._suits(abs(bound)) else -math.inf

    def _rescale(self, size: float) -> None:
        self._start_cap = CAP_IN_COSTS * size
        if self._function is not None and self.own_objective:
            self._cuts.rescale(self._function, size)

    def true_cost(self, seen: float, columns: Ints, charges: Charges) -> float:
        """Of the solution that the model took to cost `seen`. Cuts make it see what it missed from now on."""
        model, patterns, charged = self.model, self.instance.fleet.patterns(columns), 0.0
        for t in self.instance.eens_limit.periods if charges.per_mwh else ():
            if excess := self._excess(t, patterns[t]):
                charged += charges.per_mwh * excess
                seen -= 0.0 if charges.limit_is_rule else charges.per_mwh * (model.excess[t + 1].value or 0.0)
        costs = self._cut_to_true_costs(columns) if self.own_objective or self._readers else []
        if (change := self._readers.at(costs) if self._readers else 0.0) is None:
            return math.inf
        if not self.own_objective:
            return seen + charged + self._sign * change
        start_cost = float(charges.column_cost(self.instance.starts)[columns].sum())
        if self._function is None:
            return seen + charged + (start_cost - float(self._start_costs(charges)[columns].sum()))
        return start_cost + sum(costs) + charged

    def _period_costs(self, columns: Ints) -> list[float]:
        assert self._function is not None
        fleet = self.instance.fleet
        return [self._function.value(fleet.state(t, pattern)) for t, pattern in enumerate(fleet.patterns(columns))]

    def _cut_to_true_costs(self, columns: Ints) -> list[float]:
        """The periods' costs, where the model has them by cuts. It gains one wherever it missed some."""
        if (function := self._function) is None:
            return []
        model, costs = self.model, self._period_costs(columns)
        for t, (pattern, cost) in enumerate(zip(self.instance.fleet.patterns(columns), costs, strict=True)):
            missed = cost - model.cost_unit.value * (model.period_cost[t + 1].value or 0.0)
            if missed > ROUNDING * abs(cost) and self._is_new("cost", t, pattern):
                self._cuts.cut_cost(function, t, pattern, cost)
        return costs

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

    def _hear(self, charges: Charges) -> Any:
        def hear(objective: float, bound: float | None) -> None:
            if self.own_objective and charges.per_unit is None:
                if self._function is None and not self.instance.limit.periods:
                    self.reporter.cost(self._sign * objective)
                self.reporter.bound(self._proven(bound))

        return hear

"""A linear Pyomo model as rows and columns, kept in step as the model changes.

Pyomo's own interfaces cannot be stopped while they translate, and capture the process's output while they solve,
which deadlocks threads. This translation watches the clock and carries on where it stopped.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.core import Constraint, Expression, Objective, SOSConstraint, Var, maximize, value
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from gms.cases.errors import InputError
from gms.solvers.backends.outcome import INFEASIBLE, Outcome
from gms.solvers.runtime.clock import Clock

TOLERANCE = 1e-7
ROWS_PER_CLOCK_CHECK = 64
_NUMBERS = {int, float, np.float64, np.float32, np.int64, np.int32}


class NotLinear(Exception):
    """Holds the name of the component that is not linear."""


@dataclass(slots=True)
class MatrixRow:
    """lower <= coefficients . columns <= upper."""

    constraint: Any
    source: Any  # the expression that was translated; None if it must be translated afresh each time
    columns: list[int]
    coefficients: list[float]
    lower: float
    upper: float
    formulas: tuple[Any, ...] | None = None  # (lower, upper, constant, coefficients or None) if Params appear

    def evaluate(self) -> None:
        assert self.formulas is not None
        lower, upper, constant, coefficients = self.formulas
        self.lower, self.upper = _sides(lower, upper, constant)
        if coefficients is not None:
            self.coefficients = [value(c) for c in coefficients]


@dataclass
class Changes:
    """What a refresh did to the rows. `removed` counts rows as they were before; the rest as they are now."""

    removed: list[int] = field(default_factory=list)
    new_sides: list[int] = field(default_factory=list)
    new_coefficients: list[int] = field(default_factory=list)
    complete: bool = False


class Matrix:
    """Columns are only ever added. A fixed variable is a continuous column with equal bounds."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.variables: list[Any] = []
        self.rows: list[MatrixRow] = []
        self.lower = self.upper = self.costs = np.empty(0)
        self.integer = np.empty(0, dtype=bool)
        self.offset = 0.0
        self.maximise = False
        self._column: dict[int, int] = {}
        self._translated: set[Any] = set()
        self._named: dict[int, tuple[Any, Any]] = {}
        self._in_step = False

    def refresh(self, clock: Clock, only_additions: bool) -> Changes:
        """Catch up with the model, as far as the clock allows."""
        changes = Changes()
        thorough = not (only_additions and self._in_step)
        self._in_step = False
        if thorough:
            for special in self.model.component_data_objects(SOSConstraint, active=True):
                raise NotLinear(special.name)
            self.columns_of(self.model.component_data_objects(Var, active=True))
        constraints = list(self.model.component_data_objects(Constraint, active=True))
        if thorough:
            self._drop_stale_rows(constraints, changes)
            self._follow_parameters(changes)
        fresh = [constraint for constraint in constraints if constraint not in self._translated]
        for count, constraint in enumerate(fresh, 1):
            if count % ROWS_PER_CLOCK_CHECK == 0 and clock.over:
                return changes
            self.rows.append(self._translate(constraint))
            self._translated.add(constraint)
        if thorough:
            self._read_objective()
        self._read_columns()
        changes.complete = self._in_step = True
        return changes

    def plain_outcome(self) -> Outcome | None:
        """The answer, where it takes no solver: crossed bounds, a false constant row, or no variables."""
        if (self.lower > self.upper + TOLERANCE).any():
            return INFEASIBLE
        if any(not row.columns and (row.lower > TOLERANCE or row.upper < -TOLERANCE) for row in self.rows):
            return INFEASIBLE
        return None if self.variables else Outcome("optimal", self.offset, self.offset)

    def start(self) -> tuple[np.ndarray, np.ndarray]:
        """The integer columns whose variables hold a value within their bounds, and those values."""
        columns = np.flatnonzero(self.integer)
        values = np.round(np.array([self.variables[c].value for c in columns], dtype=float))
        usable = (self.lower[columns] <= values) & (values <= self.upper[columns])
        return columns[usable], values[usable]

    def load(self, solution: Sequence[float] | np.ndarray) -> None:
        values = np.where(self.integer, np.round(solution) + 0.0, solution)
        for variable, number in zip(self.variables, values.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(number, skip_validation=True)

    def _drop_stale_rows(self, constraints: list[Any], changes: Changes) -> None:
        named = {id(e): (e, e.expr) for e in self.model.component_data_objects(Expression)}
        redefined = any(key in self._named and self._named[key][1] is not now for key, (_, now) in named.items())
        self._named = named
        active = set(constraints)
        kept = []
        for index, row in enumerate(self.rows):
            if not redefined and row.constraint in active and row.source is row.constraint.expr:
                kept.append(row)
            else:
                changes.removed.append(index)
                self._translated.remove(row.constraint)
        self.rows = kept

    def _follow_parameters(self, changes: Changes) -> None:
        for index, row in enumerate(self.rows):
            if row.formulas is not None:
                sides, coefficients = (row.lower, row.upper), row.coefficients
                row.evaluate()
                if (row.lower, row.upper) != sides:
                    changes.new_sides.append(index)
                if row.coefficients != coefficients:
                    changes.new_coefficients.append(index)

    def _translate(self, constraint: Any) -> MatrixRow:
        lower, body, upper = constraint.to_bounded_expression()
        source = constraint.expr
        form = _linear_form(body)
        if form is None:
            raise NotLinear(constraint.name)
        if _are_numbers([form.constant, *form.linear_coefs]):
            fixed = []
        else:
            fixed = [v for part in (form.constant, *form.linear_coefs) for v in identify_variables(part)]
        if fixed:
            with _released(fixed):
                general = _linear_form(body)
            # A product of variables is linear only while one of them stays fixed.
            form, source = (form, None) if general is None else (general, source)
        row = MatrixRow(constraint, source, self.columns_of(form.linear_vars), list(form.linear_coefs), 0.0, 0.0)
        steady = _are_numbers(row.coefficients)
        if steady and _are_numbers(part for part in (lower, upper, form.constant) if part is not None):
            row.lower, row.upper = _sides(lower, upper, form.constant)
        else:
            row.formulas = (lower, upper, form.constant, None if steady else form.linear_coefs)
            row.evaluate()
        return row

    def _read_objective(self) -> None:
        objective = objective_of(self.model)
        body = 0 if objective is None else objective.expr
        with _released([v for v in self.variables if v.fixed]):
            form = generate_standard_repn(body, quadratic=False)
        if not form.is_linear():
            form = generate_standard_repn(body, quadratic=False)
        if not form.is_linear():
            raise NotLinear(objective.name)
        columns = self.columns_of(form.linear_vars)
        self.costs = np.zeros(len(self.variables))
        self.costs[columns] = form.linear_coefs
        self.offset = float(form.constant)
        self.maximise = objective is not None and objective.sense == maximize

    def _read_columns(self) -> None:
        table = np.array(
            [(v.value, v.value, False) if v.fixed else (*v.bounds, v.is_integer()) for v in self.variables], dtype=float
        ).reshape(-1, 3)
        self.lower = np.where(np.isnan(table[:, 0]), -np.inf, table[:, 0])
        self.upper = np.where(np.isnan(table[:, 1]), np.inf, table[:, 1])
        self.integer = whole = table[:, 2] == 1
        self.lower[whole] = np.ceil(self.lower[whole] - TOLERANCE)
        self.upper[whole] = np.floor(self.upper[whole] + TOLERANCE)
        self.costs = np.concatenate([self.costs, np.zeros(len(table) - len(self.costs))])

    def columns_of(self, variables: Iterable[Any]) -> list[int]:
        columns = []
        for variable in variables:
            column = self._column.get(id(variable))
            if column is None:
                column = self._column[id(variable)] = len(self.variables)
                self.variables.append(variable)
            columns.append(column)
        return columns


def objective_of(model: Any) -> Any:
    """The model's active objective, or None."""
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives)
        raise InputError(f"The model has several active objectives ({names}). Deactivate all but one.")
    return objectives[0] if objectives else None


def _linear_form(body: Any) -> Any:
    form = generate_standard_repn(body, compute_values=False, quadratic=False)
    return form if form.is_linear() else None


def _are_numbers(parts: Iterable[Any]) -> bool:
    return _NUMBERS.issuperset(map(type, parts))


def _sides(lower: Any, upper: Any, constant: Any) -> tuple[float, float]:
    shift = value(constant)
    return -math.inf if lower is None else value(lower) - shift, math.inf if upper is None else value(upper) - shift


@contextmanager
def _released(fixed: list[Any]) -> Iterator[None]:
    for variable in fixed:
        variable.fixed = False
    try:
        yield
    finally:
        for variable in fixed:
            variable.fixed = True

"""Part of a linear Pyomo model: some variables are free, and the rest are held at a point.

A solver's own presolve would remove the others too, but only after the whole model had been handed to it each time.
"""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gms.cases.series import Floats
from gms.models.formulation.stage_one import linear, row_sum
from gms.models.problem.starts import Flags, Ints
from gms.solvers.backends.matrix import Matrix
from gms.solvers.backends.session import Session
from gms.solvers.runtime.clock import Clock, OutOfTime

TOLERANCE = 1e-6  # by which a row that has nothing free in it may be missed, as a share of its terms
GAP = 1e-5  # of a part's own objective


class ModelPart(NamedTuple):
    """The bounds of the variables; those that are held have equal ones. `integer` and `costs` are as in the model."""

    lower: Floats
    upper: Floats
    integer: Flags
    costs: Floats


class PartOutcome(NamedTuple):
    status: str  # as in an Outcome
    point: Floats | None = None


class LinearModel:
    """A model as one sparse matrix. Its `costs` are to be minimised."""

    def __init__(self, model: Any, solver: str, clock: Clock) -> None:
        self.matrix, self.solver = Matrix(model), solver
        with PauseGC():
            if not self.matrix.refresh(clock, only_additions=False).complete:
                raise OutOfTime
        self._sign = -1 if self.matrix.maximise else 1
        self.costs = self._sign * self.matrix.costs
        self.rows = sparse.csr_array((0, len(self.costs)))
        self.least = self.most = np.zeros(0)
        self._loaded = np.full(len(self.costs), np.nan)
        self._take_new_rows()

    def catch_up(self) -> None:
        """With the constraints that have been added to the model."""
        self.matrix.refresh(Clock(np.inf), only_additions=True)
        self._take_new_rows()

    def cost(self, point: Floats) -> float:
        return float(self.costs @ point) + self._sign * self.matrix.offset

    def load(self, point: Floats) -> None:
        """Give the model's variables these values."""
        for column in np.flatnonzero(point != self._loaded).tolist():
            if not (variable := self.matrix.variables[column]).fixed:
                variable.set_value(float(point[column]), skip_validation=True)
        self._loaded = point.copy()

    def unload(self) -> None:
        """A solver has changed the model's values."""
        self._loaded[:] = np.nan

    def part(self, point: Floats, free: Flags) -> ModelPart:
        matrix = self.matrix
        held = np.clip(point, matrix.lower, matrix.upper)
        return ModelPart(
            np.where(free, matrix.lower, held), np.where(free, matrix.upper, held), matrix.integer, self.costs
        )

    def independent(self, free: Flags) -> list[Ints]:
        """The free variables, in sets that share no row."""
        columns = np.flatnonzero(free)
        rows = self._by_column[:, columns]
        _, label = connected_components(sparse.block_array([[None, rows.T], [rows, None]]), directed=False)
        order = np.argsort(label[: len(columns)], kind="stable")
        return np.split(columns[order], np.flatnonzero(np.diff(label[order])) + 1)

    def holds(self, part: ModelPart) -> bool:
        """Whether the rows that have nothing free in them hold."""
        return self._hold(np.flatnonzero(abs(self.rows) @ (part.lower < part.upper) == 0), part.lower)

    def solve(self, part: ModelPart, point: Floats, clock: Clock) -> PartOutcome:
        """Starting from `point`. Rows that have nothing free in them from the outset are not looked at."""
        lower, upper = part.lower.copy(), part.upper.copy()
        rows = touched = np.unique(self._by_column[:, np.flatnonzero(lower < upper)].indices)
        while (left := self._tighten(rows, lower, upper, part.integer)) is not None and len(left) < len(rows):
            rows = left
        free, found = np.flatnonzero(lower < upper), np.where(lower < upper, 0.0, lower)
        if left is None:
            return PartOutcome("infeasible")
        closed = touched[abs(self.rows[touched]) @ (lower < upper) == 0]
        if not self._hold(closed, found):
            return PartOutcome("infeasible")
        if not len(free):
            return PartOutcome("optimal", found)
        model = self._model(
            rows, free, found, ModelPart(lower[free], upper[free], part.integer[free], part.costs[free])
        )
        variables = list(model.x.values())
        for variable, value in zip(variables, np.clip(point[free], lower[free], upper[free]).tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        size = abs(float(part.costs[free] @ point[free])) or float(abs(part.costs[free]).max())
        outcome = Session(model, self.solver).solve(clock, gap=GAP, warm_start=True, size=size)
        if not outcome.has_solution:
            return PartOutcome(outcome.status)
        found[free] = [variable.value for variable in variables]
        return PartOutcome(outcome.status, found)

    def _tighten(self, rows: Ints, lower: Floats, upper: Floats, integer: Flags) -> Ints | None:
        """Turn rows with one free variable into its bounds. Returns the rows with more, or None if bounds cross."""
        free = np.flatnonzero(lower < upper)
        block = self.rows[rows]
        held, block = block @ np.where(lower < upper, 0.0, lower), block[:, free]
        entries = np.diff(block.indptr)
        single = np.flatnonzero(entries == 1)
        column, factor = free[block.indices[block.indptr[single]]], block.data[block.indptr[single]]
        ends = (np.array([self.least[rows[single]], self.most[rows[single]]]) - held[single]) / factor
        low, high = ends.min(axis=0), ends.max(axis=0)
        np.maximum.at(lower, column, np.where(integer[column], np.ceil(low - TOLERANCE), low))
        np.minimum.at(upper, column, np.where(integer[column], np.floor(high + TOLERANCE), high))
        if (lower[column] > upper[column] + TOLERANCE * (1 + abs(upper[column]))).any():
            return None
        upper[column] = np.maximum(upper[column], lower[column])
        return rows[entries > 1]

    def _hold(self, rows: Ints, point: Floats) -> bool:
        block = self.rows[rows]
        value, slack = block @ point, TOLERANCE * (1 + abs(block) @ abs(point))
        return bool(((self.least[rows] - slack <= value) & (value <= self.most[rows] + slack)).all())

    def _model(self, rows: Ints, free: Ints, held: Floats, part: ModelPart) -> Any:
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(free)))
        variables = list(model.x.values())
        for variable, low, high, whole in zip(variables, *(each.tolist() for each in part[:3]), strict=True):
            variable.domain, variable.bounds = pyo.Integers if whole else pyo.Reals, (low, high)
        block = self.rows[rows]
        least, most = ((side[rows] - block @ held).tolist() for side in (self.least, self.most))
        block = block[:, free]
        model.rows = pyo.ConstraintList()
        for row, (low, high) in enumerate(zip(least, most, strict=True)):
            terms = row_sum(block, row, variables)
            model.rows.add(terms == low if low == high else (low, terms, high))
        model.cost = pyo.Objective(expr=linear(part.costs.tolist(), variables))
        return model

    def _take_new_rows(self) -> None:
        rows = self.matrix.rows[self.rows.shape[0] :]
        first = np.cumsum([0, *(len(row.columns) for row in rows)])
        columns = np.fromiter(chain.from_iterable(row.columns for row in rows), np.int64)
        values = np.fromiter(chain.from_iterable(row.coefficients for row in rows), float)
        new = sparse.csr_array((values, columns, first), shape=(len(rows), len(self.costs)))
        new.eliminate_zeros()
        self.rows = sparse.vstack([self.rows, new], format="csr")
        self._by_column = self.rows.tocsc()
        self.least = np.append(self.least, [row.lower for row in rows])
        self.most = np.append(self.most, [row.upper for row in rows])

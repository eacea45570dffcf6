"""A model as plain arrays, for the solvers that start afresh each time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gms.solvers.backends.matrix import Matrix
from gms.solvers.backends.outcome import BROKEN, FEASIBILITY, INFEASIBLE, NO_SOLUTION, Outcome, Request, finite
from gms.solvers.runtime.clock import Clock


@dataclass(frozen=True)
class Program:
    """Minimise costs . x, where each row of `rows @ x` is at most (L), at least (G) or equal to (E) its side.

    The last column is fixed at 1 and carries the objective's constant, which a relative gap must count.
    `start` maps integer columns to the values to start from.
    """

    costs: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    rows: csr_array
    senses: np.ndarray
    sides: np.ndarray
    start: dict[int, float]

    @property
    def is_mip(self) -> bool:
        return bool(self.integer.any())

    def admits(self, values: np.ndarray) -> bool:
        excess = self.rows @ values - self.sides
        excess = np.select([self.senses == "L", self.senses == "G"], [excess, -excess], abs(excess))
        outside = np.maximum(self.lower - values, values - self.upper)
        return bool(
            (excess <= FEASIBILITY * (1 + abs(self.rows) @ abs(values))).all()
            and (outside <= FEASIBILITY * (1 + abs(values))).all()
            and (abs(values - values.round())[self.integer] <= FEASIBILITY).all()
        )

    def held_at_start(self) -> "Program":
        """The program that completes the start."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[list(self.start)] = upper[list(self.start)] = list(self.start.values())
        return replace(self, lower=lower, upper=upper, start={})


@dataclass(frozen=True)
class Reply:
    """What a solver says of a Program. `status` is optimal (within the gap asked), infeasible, stopped or failed."""

    status: str
    values: Any = None
    bound: float | None = None


class Afresh:
    """A back end that keeps the translated rows between solves, and gives `solver` the whole program each time."""

    def __init__(self, model: Any, solver: Callable[[Program, Clock, Request], Reply]) -> None:
        self._matrix = Matrix(model)
        self._solver = solver

    def solve(self, clock: Clock, request: Request) -> Outcome:
        matrix = self._matrix
        if not matrix.refresh(clock, request.only_additions).complete:
            return NO_SOLUTION
        if plain := matrix.plain_outcome():
            return plain
        sign = -1.0 if matrix.maximise else 1.0
        program = _program(matrix, sign, request.warm_start)
        if listener := request.on_incumbent:
            request = replace(request, on_incumbent=lambda cost, bound: listener(sign * cost, _times(sign, bound)))
        answer = self._solver(program, clock, request)
        if answer.status == "infeasible":
            return INFEASIBLE
        if answer.status == "failed":
            return BROKEN
        bound = finite(answer.bound) if program.is_mip else None
        values = None if answer.values is None else np.asarray(answer.values, dtype=float)
        if values is None:
            return Outcome("no_solution", None, _times(sign, bound))
        if not program.admits(values):
            return BROKEN
        cost, optimal = float(program.costs @ values), answer.status == "optimal"
        if optimal and not program.is_mip:
            bound = cost
        matrix.load(values[:-1])
        if bound is not None and bound > cost:  # by rounding, or else the solver's own point disproves it
            bound = cost if math.isclose(bound, cost, rel_tol=1e-6, abs_tol=1e-6) else None
        return Outcome("optimal" if optimal else "feasible", sign * cost, _times(sign, bound))


def admits(matrix: Matrix, values: Any) -> bool:
    """Whether these values of the columns keep every row and bound."""
    return _program(matrix, 1.0, warm_start=False).admits(np.append(values, 1.0))


def _times(sign: float, bound: float | None) -> float | None:
    return None if bound is None else sign * bound


def _program(matrix: Matrix, sign: float, warm_start: bool) -> Program:
    rows = [row for row in matrix.rows if row.columns]
    body = csr_array(
        (
            np.fromiter(chain.from_iterable(row.coefficients for row in rows), float),
            np.fromiter(chain.from_iterable(row.columns for row in rows), np.int32),
            np.cumsum([0, *(len(row.columns) for row in rows)], dtype=np.int32),
        ),
        shape=(len(rows), len(matrix.variables) + 1),
    )
    body.eliminate_zeros()
    low, high = np.array([(row.lower, row.upper) for row in rows], dtype=float).reshape(-1, 2).T
    equal = low == high
    kinds = [np.flatnonzero(kind) for kind in (equal, ~equal & (high < np.inf), ~equal & (low > -np.inf))]
    columns, values = matrix.start() if warm_start else (np.empty(0, dtype=int), np.empty(0))
    return Program(
        costs=sign * np.append(matrix.costs, matrix.offset),
        lower=np.append(matrix.lower, 1.0),
        upper=np.append(matrix.upper, 1.0),
        integer=np.append(matrix.integer, False),
        rows=body[np.concatenate(kinds)],
        senses=np.repeat(["E", "L", "G"], [len(kind) for kind in kinds]),
        sides=np.concatenate([side[kind] for side, kind in zip((high, high, low), kinds, strict=True)]),
        start=dict(zip(columns.tolist(), values.tolist(), strict=True)),
    )

"""Two ways to choose starts that keep the planning rules and a growing list of further rows."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array, diags_array, vstack

from gms.cases.schema import Schedule
from gms.cases.series import Floats
from gms.models.maintenance.rules import Rule
from gms.models.maintenance.stage_one import add_outage_starts, add_planning_rules, chosen_columns, row_sum
from gms.models.maintenance.starts import Ints, Starts
from gms.solvers.backends.session import Session
from gms.solvers.clock import Clock
from gms.solvers.conflict.repair import repair

ROUNDING = 1e-9  # relative


class Row(NamedTuple):
    """Σ_o use[o]·X[o, t] ≤ most."""

    t: int
    use: Floats
    most: float


class Search:
    """Quick, and unsure when it finds nothing. It starts from `near`, and then from its last answer."""

    impossible = False

    def __init__(self, starts: Starts, rules: Sequence[Rule], near: Schedule, rng: np.random.Generator) -> None:
        self.starts, self.rng = starts, rng
        live = [(rule, rule.rows()) for rule in rules]
        self.parts = [_scaled(rule.matrix[rows], rule.limit[rows]) for rule, rows in live if rows]
        self.chosen = rng.integers(starts.first[:-1], starts.first[1:]).astype(np.int64)
        same = np.flatnonzero(starts.matching(near))
        self.chosen[starts.outage[same]] = same

    def choose(self, rows: Iterable[Row], clock: Clock) -> Ints | None:
        self.parts.append(_as_matrix(self.starts, rows))
        matrices, limits = zip(*self.parts, strict=True)
        self.parts = [(vstack(matrices, format="csr"), np.concatenate(limits))]
        found = not clock.over and repair(*self.parts[0], self.starts.first.astype(np.int64), self.chosen, self.rng)
        return self.chosen if found else None


class Milp:
    """Slower, and sure: after it finds nothing, `impossible` says whether that is proven."""

    impossible = False

    def __init__(self, starts: Starts, rules: Sequence[Rule]) -> None:
        self.starts = starts
        model = self.model = pyo.ConcreteModel()
        self.columns = add_outage_starts(model, starts)
        add_planning_rules(model, rules, self.columns)
        model.learnt = pyo.ConstraintList()
        model.nothing = pyo.Objective(expr=model.zero)
        self.session = Session(model, starts.case.settings.solver)

    def choose(self, rows: Iterable[Row], clock: Clock) -> Ints | None:
        matrix, limit = _as_matrix(self.starts, rows)
        for r, most in enumerate(limit.tolist()):
            self.model.learnt.add(row_sum(matrix, r, self.columns) + self.model.zero <= most)
        outcome = self.session.solve(clock, only_additions=True)
        self.impossible = outcome.status == "infeasible"
        return chosen_columns(self.starts, self.columns) if outcome.has_solution else None


def _as_matrix(starts: Starts, rows: Iterable[Row]) -> tuple[csr_array, Floats]:
    """Over the start columns, leaving out the rows that nothing could break."""
    rows = [row for row in rows if np.maximum(row.use, 0).sum() > row.most]
    column, period = starts.cover
    covering = csr_array((np.ones(len(column)), (period, column)), shape=(len(starts.case.periods), len(starts)))
    matrix = covering[np.array([row.t for row in rows], dtype=np.intp)]
    if rows:
        of_term = np.repeat(np.arange(len(rows)), np.diff(matrix.indptr))
        matrix.data = np.array([row.use for row in rows])[of_term, starts.outage[matrix.indices]]
        matrix.eliminate_zeros()
    matrix, limit = _scaled(matrix, np.array([row.most for row in rows], dtype=float))
    return matrix, limit + ROUNDING


def _scaled(matrix: csr_array, limit: Floats) -> tuple[csr_array, Floats]:
    """With 1 as the largest term of each row."""
    if not matrix.nnz:
        return matrix, np.sign(limit)
    largest = abs(matrix).max(axis=1).toarray().ravel()
    scale = np.where(largest > 0, largest, np.where(limit != 0, abs(limit), 1.0))
    return csr_array(diags_array(1 / scale) @ matrix), limit / scale

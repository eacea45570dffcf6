"""Two ways to choose starts that keep the planning rules and a growing list of further rows."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array, diags_array, vstack

from gms.cases.schema import Schedule
from gms.cases.series import Floats
from gms.models.formulation.stage_one import add_outage_starts, add_planning_rules, chosen_columns, row_sum
from gms.models.problem.fleet import Fleet
from gms.models.problem.rules import Rule
from gms.models.problem.starts import Ints
from gms.solvers.analysis.conflict.repair import repair
from gms.solvers.backends.session import Session
from gms.solvers.runtime.clock import Clock

ROUNDING = 1e-9  # relative


class Takes(NamedTuple):
    """Every amount that maintenance can take from a unit in a period. At most one holds for each unit."""

    unit: Ints
    mw: Floats

    @classmethod
    def of(cls, fleet: Fleet) -> "Takes":
        """The kinds of a fleet in which no units are merged."""
        return cls(fleet.leader, fleet.kind_mw)

    def pairs(self) -> list[tuple[int, float]]:
        return list(zip(self.unit.tolist(), self.mw.tolist(), strict=True))


class PeriodRow(NamedTuple):
    """Σ_k use[k]·X[k, t] ≤ most, where X[k, t] is 1 while take k is under way."""

    t: int
    use: Floats
    most: float


class RowRepair:
    """Quick, and unsure when it finds nothing. It starts from `near`, and then from its last answer."""

    impossible = False

    def __init__(self, fleet: Fleet, rules: Sequence[Rule], near: Schedule, rng: np.random.Generator) -> None:
        starts = self.starts = fleet.starts
        self.fleet, self.rng = fleet, rng
        live = [(rule, rule.rows()) for rule in rules]
        self.parts = [_scaled(rule.matrix[rows], rule.limit[rows]) for rule, rows in live if rows]
        self.chosen = rng.integers(starts.first[:-1], starts.first[1:]).astype(np.int64)
        same = starts.columns(near)
        self.chosen[starts.package[same]] = same

    def choose(self, rows: Iterable[PeriodRow], clock: Clock) -> Ints | None:
        self.parts.append(_as_matrix(self.fleet, rows))
        matrices, limits = zip(*self.parts, strict=True)
        self.parts = [(vstack(matrices, format="csr"), np.concatenate(limits))]
        found = not clock.over and repair(*self.parts[0], self.starts.first.astype(np.int64), self.chosen, self.rng)
        return self.chosen if found else None


class RowMilp:
    """Slower, and sure: after it finds nothing, `impossible` says whether that is proven."""

    impossible = False

    def __init__(self, fleet: Fleet, rules: Sequence[Rule]) -> None:
        self.fleet, self.starts, starts = fleet, fleet.starts, fleet.starts
        model = self.model = pyo.ConcreteModel()
        self.columns = add_outage_starts(model, starts)
        add_planning_rules(model, rules, self.columns)
        model.learnt = pyo.ConstraintList()
        model.nothing = pyo.Objective(expr=model.zero)
        self.session = Session(model, starts.case.settings.solver)

    def choose(self, rows: Iterable[PeriodRow], clock: Clock) -> Ints | None:
        matrix, limit = _as_matrix(self.fleet, rows)
        for r, most in enumerate(limit.tolist()):
            self.model.learnt.add(row_sum(matrix, r, self.columns) + self.model.zero <= most)
        outcome = self.session.solve(clock, only_additions=True)
        self.impossible = outcome.status == "infeasible"
        return chosen_columns(self.starts, self.columns) if outcome.has_solution else None


def _as_matrix(fleet: Fleet, rows: Iterable[PeriodRow]) -> tuple[csr_array, Floats]:
    """Over the start columns, leaving out the rows that nothing could break."""
    rows = [row for row in rows if np.maximum(row.use, 0).sum() > row.most]
    periods, kinds = fleet.shape
    use = np.array([row.use for row in rows], dtype=float).reshape(len(rows), kinds)
    row, kind = np.nonzero(use)
    t = np.array([row.t for row in rows], dtype=np.intp)[row]
    matrix = csr_array((use[row, kind], (row, t * kinds + kind)), shape=(len(rows), periods * kinds)) @ fleet.cover
    matrix, limit = _scaled(matrix, np.array([row.most for row in rows], dtype=float))
    return matrix, limit + ROUNDING


def _scaled(matrix: csr_array, limit: Floats) -> tuple[csr_array, Floats]:
    """With 1 as the largest term of each row."""
    if not matrix.nnz:
        return matrix, np.sign(limit)
    largest = abs(matrix).max(axis=1).toarray().ravel()
    scale = np.where(largest > 0, largest, np.where(limit != 0, abs(limit), 1.0))
    return csr_array(diags_array(1 / scale) @ matrix), limit / scale

"""HiGHS, holding the model and its last basis between solves."""

from collections.abc import Callable
from itertools import chain
from typing import Any

import highspy
import numpy as np

from gms.solvers.backends.matrix import Changes, Matrix
from gms.solvers.backends.outcome import BROKEN, INFEASIBLE, NO_SOLUTION, Outcome, Request, SolverRefused, finite
from gms.solvers.backends.program import admits
from gms.solvers.backends.watch import Watch
from gms.solvers.runtime.clock import Clock

_STATUS = highspy.HighsModelStatus
_SOUND = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit, _STATUS.kObjectiveTarget)
_FAILED = (_STATUS.kUnknown, _STATUS.kNotset, _STATUS.kSolveError, _STATUS.kPresolveError, _STATUS.kPostsolveError)


class Highs:
    """The back end for `highs`."""

    def __init__(self, model: Any) -> None:
        self._matrix = Matrix(model)
        self._highs: Any = None
        self._columns = np.empty((4, 0))  # lower, upper, cost and integrality as HiGHS has them

    def solve(self, clock: Clock, request: Request) -> Outcome:
        highs, self._highs = self._highs, None  # put back only when known to be in step and idle
        changes = self._matrix.refresh(clock, request.only_additions)
        if not changes.complete:
            return NO_SOLUTION
        if plain := self._matrix.plain_outcome():
            return plain
        highs = self._hand_over(highs, changes)
        for last_try in (False, True):
            if not request.presolve or last_try:
                highs.clearSolver()
            self._configure(highs, clock, request)
            run = _Run(highs, clock, request)
            if not run.finish(bool(self._matrix.integer.any())):
                return run.salvage(self._matrix)
            # An old basis can lead the simplex method into numerical trouble that a fresh start avoids.
            if highs.getModelStatus() not in _FAILED or clock.over:
                break
        self._highs = highs
        return self._read(highs)

    def _hand_over(self, highs: Any, changes: Changes) -> Any:
        matrix = self._matrix
        if highs is None:
            highs, changes, self._columns = highspy.Highs(), Changes(), np.empty((4, 0))
            highs.setOptionValue("output_flag", False)
        self._hand_over_columns(highs)
        if changes.removed:
            highs.deleteRows(len(changes.removed), np.array(changes.removed, dtype=np.int32))
        for index in changes.new_sides:
            _check(highs.changeRowBounds(index, matrix.rows[index].lower, matrix.rows[index].upper))
        for index in changes.new_coefficients:
            for column, coefficient in zip(matrix.rows[index].columns, matrix.rows[index].coefficients, strict=True):
                _check(highs.changeCoeff(index, column, coefficient))
        if rows := matrix.rows[highs.getNumRow() :]:
            starts = np.cumsum([0, *(len(row.columns) for row in rows)], dtype=np.int32)
            columns = np.fromiter(chain.from_iterable(row.columns for row in rows), np.int32)
            values = np.fromiter(chain.from_iterable(row.coefficients for row in rows), float)
            lower, upper = (np.array(side, dtype=float) for side in ([r.lower for r in rows], [r.upper for r in rows]))
            _check(highs.addRows(len(rows), lower, upper, len(values), starts[:-1], columns, values))
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize if matrix.maximise else highspy.ObjSense.kMinimize)
        highs.changeObjectiveOffset(matrix.offset)
        return highs

    def _hand_over_columns(self, highs: Any) -> None:
        matrix = self._matrix
        now = np.array([matrix.lower, matrix.upper, matrix.costs, matrix.integer])
        added = now.shape[1] - self._columns.shape[1]
        if added:
            highs.addVars(added, np.zeros(added), np.zeros(added))
        new_lower, new_upper, new_cost, new_kind = now != np.hstack([self._columns, np.zeros((4, added))])
        bounds, costs, kinds = (np.flatnonzero(d).astype(np.int32) for d in (new_lower | new_upper, new_cost, new_kind))
        if len(bounds):
            _check(highs.changeColsBounds(len(bounds), bounds, matrix.lower[bounds], matrix.upper[bounds]))
        if len(costs):
            _check(highs.changeColsCost(len(costs), costs, matrix.costs[costs]))
        if len(kinds):
            highs.changeColsIntegrality(len(kinds), kinds, matrix.integer[kinds].astype(np.uint8))
        self._columns = now

    def _configure(self, highs: Any, clock: Clock, request: Request) -> None:
        is_mip = self._matrix.integer.any()
        highs.resetOptions()
        options = {
            "output_flag": False,
            "mip_rel_gap": float(request.gap),
            "threads": request.threads or 0,
            # HiGHS measures an LP's limit from the object's first solve, and a MIP's from this one.
            "time_limit": clock.left + (0.0 if is_mip else highs.getRunTime()),
            **request.options,
        }
        if not request.presolve:
            options["presolve"] = "off"
        for name, setting in options.items():
            if highs.setOptionValue(name, setting) == highspy.HighsStatus.kError:
                raise ValueError(f"HiGHS has no option {name} = {setting!r}")
        if request.warm_start and is_mip:
            columns, values = self._matrix.start()
            if len(columns):
                highs.setSolution(len(columns), columns.astype(np.int32), values)

    def _read(self, highs: Any) -> Outcome:
        status, info = highs.getModelStatus(), highs.getInfo()
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return INFEASIBLE
        optimal, is_mip = status == _STATUS.kOptimal, self._matrix.integer.any()
        if is_mip:
            bound = (
                finite(info.mip_dual_bound) if status in _SOUND and info.valid and info.mip_node_count >= 0 else None
            )
        else:
            bound = info.objective_function_value if optimal else None
        feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible and status != _STATUS.kUnbounded
        if not (optimal or feasible):
            return BROKEN if status in _FAILED else Outcome("no_solution", None, bound)
        values = highs.getSolution().col_value
        # HiGHS checks an LP's point against the rows itself, which spares the many quick solves a second check.
        if (is_mip or not feasible) and not admits(self._matrix, values):
            return BROKEN
        self._matrix.load(values)
        return Outcome("optimal" if optimal else "feasible", info.objective_function_value, bound)


class _Run:
    """One call of HiGHS. It copies each better solution, in case HiGHS does not stop when told to."""

    def __init__(self, highs: Any, clock: Clock, request: Request) -> None:
        self._highs = highs
        self._watch = Watch(clock, request.on_incumbent)
        self._cancelled = False
        self._best: tuple[float, np.ndarray] | None = None
        self._bound: float | None = None

    def finish(self, is_mip: bool) -> bool:
        highs = self._highs
        hooks: list[tuple[Any, Callable[[Any], None]]] = [(highs.cbIpmInterrupt, self._poll)]
        if is_mip:
            hooks += [(highs.cbMipInterrupt, self._poll_mip), (highs.cbMipImprovingSolution, self._keep)]

        def work() -> None:
            for event, hook in hooks:
                event.subscribe(hook)
            try:
                highs.run()
            finally:
                highs.resetThreadScheduler(False)
                for event, hook in hooks:
                    event.unsubscribe(hook)

        return self._watch.run(work, self._cancel)

    def salvage(self, matrix: Matrix) -> Outcome:
        if self._best is None:
            return Outcome("no_solution", None, self._bound)
        objective, solution = self._best
        if not admits(matrix, solution):
            return BROKEN
        matrix.load(solution)
        return Outcome("feasible", objective, self._bound)

    def _cancel(self) -> None:
        self._cancelled = True
        # Presolve and the simplex method read their limit as they go, which spares a callback on every iteration.
        self._highs.setOptionValue("time_limit", 0.0)

    def _poll(self, event: Any) -> None:
        event.interrupt(self._cancelled)

    def _poll_mip(self, event: Any) -> None:
        self._bound = finite(event.data_out.mip_dual_bound)
        self._poll(event)

    def _keep(self, event: Any) -> None:
        found = event.data_out
        self._best = (found.objective_function_value, np.array(found.mip_solution))
        self._watch.report(found.objective_function_value, found.mip_dual_bound)


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverRefused(
            "HiGHS refused the model: one of its numbers is too large (1e15 or more). "
            "Check the units of the costs, penalties and capacities."
        )

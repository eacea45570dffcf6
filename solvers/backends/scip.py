"""SCIP, through PySCIPOpt. The rows are kept between solves, and SCIP's model is made from them each time."""

import math
from typing import Any

import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from gms.solvers.backends.matrix import Matrix
from gms.solvers.backends.outcome import INFEASIBLE, NO_SOLUTION, Outcome, Request, finite
from gms.solvers.backends.watch import Watch
from gms.solvers.clock import Clock


class Scip:
    """The back end for `scip`."""

    def __init__(self, model: Any) -> None:
        self._matrix = Matrix(model)

    def solve(self, clock: Clock, request: Request) -> Outcome:
        matrix = self._matrix
        if not matrix.refresh(clock, request.only_additions).complete:
            return NO_SOLUTION
        if plain := matrix.plain_outcome():
            return plain
        scip = pyscipopt.Model()
        scip.hideOutput()
        columns = self._hand_over(scip, clock)
        if clock.over:
            return NO_SOLUTION
        self._configure(scip, columns, clock, request)
        watch = Watch(clock, request.on_incumbent)
        keeper = _Keeper(columns, watch)
        scip.includeEventhdlr(keeper, "keeper", "copies each better solution")
        if not watch.run(scip.optimizeNogil, lambda: _cancel(scip)):
            return self._outcome("feasible", keeper.best, keeper.bound)
        status, bound = scip.getStatus(), finite(scip.getDualbound())
        best = _best_solution(scip, columns) if scip.getNSols() and status != "unbounded" else None
        scip.freeProb()  # the keeper and the model hold each other, so the memory would otherwise linger
        if status in ("infeasible", "inforunbd"):
            return INFEASIBLE
        return self._outcome("optimal" if status in ("optimal", "gaplimit") else "feasible", best, bound)

    def _outcome(self, status: str, best: tuple[float, list[float]] | None, bound: float | None) -> Outcome:
        if status != "optimal" and not self._matrix.integer.any():
            bound = None
        if best is None:
            return Outcome("no_solution", None, bound)
        self._matrix.load(best[1])
        return Outcome(status, best[0], bound)

    def _hand_over(self, scip: Any, clock: Clock) -> list[Any]:
        matrix = self._matrix
        columns = [
            scip.addVar(vtype="I" if integer else "C", lb=finite(lower), ub=finite(upper), obj=cost)
            for lower, upper, cost, integer in zip(
                matrix.lower, matrix.upper, matrix.costs, matrix.integer, strict=True
            )
        ]
        terms = [Term(column) for column in columns]
        for count, row in enumerate(matrix.rows):
            if count % 64 == 63 and clock.over:
                break
            if row.columns and (row.lower > -math.inf or row.upper < math.inf):
                body = Expr({terms[c]: float(a) for c, a in zip(row.columns, row.coefficients, strict=True)})
                scip.addCons(ExprCons(body, lhs=finite(row.lower), rhs=finite(row.upper)))
        scip.addObjoffset(matrix.offset)
        if matrix.maximise:
            scip.setMaximize()
        return columns

    def _configure(self, scip: Any, columns: list[Any], clock: Clock, request: Request) -> None:
        scip.setParam("misc/catchctrlc", False)
        scip.setParam("limits/time", min(clock.left, 1e19))
        scip.setParam("limits/gap", request.gap)
        if not request.presolve:
            scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        given, values = self._matrix.start() if request.warm_start else ((), ())
        if len(given):
            # By default SCIP drops a start that leaves most variables open, and ours gives only the integers.
            scip.setParam("heuristics/completesol/maxunknownrate", 1.0)
            start = scip.createPartialSol()
            for column, number in zip(given, values, strict=True):
                scip.setSolVal(start, columns[column], number)
            scip.addSol(start)


class _Keeper(pyscipopt.Eventhdlr):
    """Copies each better solution, in case SCIP does not stop when told to."""

    def __init__(self, columns: list[Any], watch: Watch) -> None:
        self._columns = columns
        self._watch = watch
        self.best: tuple[float, list[float]] | None = None
        self.bound: float | None = None

    def eventinit(self) -> None:
        self.model.catchEvent(pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND, self)

    def eventexec(self, event: Any) -> None:
        self.best = _best_solution(self.model, self._columns)
        solving = self.model.getStage() == pyscipopt.SCIP_STAGE.SOLVING
        bound = self.model.getDualbound() if solving else math.inf
        self.bound = finite(bound)
        self._watch.report(self.best[0], bound)


def _best_solution(scip: Any, columns: list[Any]) -> tuple[float, list[float]]:
    solution = scip.getBestSol()
    return scip.getSolObjVal(solution), [scip.getSolVal(solution, column) for column in columns]


def _cancel(scip: Any) -> None:
    if scip.getStage() in (pyscipopt.SCIP_STAGE.PRESOLVING, pyscipopt.SCIP_STAGE.SOLVING):
        scip.interruptSolve()

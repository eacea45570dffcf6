"""SCIP, through PySCIPOpt."""

import math
from functools import partial
from typing import Any

import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from gms.solvers.backends.matrix import ROWS_PER_CLOCK_CHECK
from gms.solvers.backends.outcome import HUGE, Request, finite
from gms.solvers.backends.program import Program, Reply
from gms.solvers.backends.watch import Watch
from gms.solvers.runtime.clock import Clock

_STATUS = {"optimal": "optimal", "gaplimit": "optimal", "infeasible": "infeasible", "inforunbd": "infeasible"}


def solve(program: Program, clock: Clock, request: Request) -> Reply:
    scip = pyscipopt.Model()
    scip.hideOutput()
    columns = _hand_over(scip, program, clock)
    if clock.over:
        return Reply("stopped")
    scip.setParam("misc/catchctrlc", False)
    scip.setParam("limits/time", min(clock.left, HUGE))
    scip.setParam("limits/gap", request.gap)
    if not request.presolve:
        scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    if program.start:
        # By default SCIP drops a start that leaves most variables open, and ours gives only the integers.
        scip.setParam("heuristics/completesol/maxunknownrate", 1.0)
        start = scip.createPartialSol()
        for column, number in program.start.items():
            scip.setSolVal(start, columns[column], number)
        scip.addSol(start)
    watch = Watch(clock, request.on_incumbent)
    keeper = _Keeper(columns, watch)
    scip.includeEventhdlr(keeper, "keeper", "copies each better solution")
    try:
        ended = watch.run(partial(_optimise, scip), partial(_cancel, scip))
    except _GaveUp:
        return Reply("failed")
    if not ended:
        return Reply("stopped", keeper.best, keeper.bound)
    status = scip.getStatus()
    best = _best_solution(scip, columns) if scip.getNSols() and status != "unbounded" else None
    answer = Reply(_STATUS.get(status, "stopped"), best, scip.getDualbound())
    scip.freeProb()  # the keeper and the model hold each other, so the memory would otherwise linger
    return answer


class _GaveUp(Exception):
    """SCIP met trouble that it could not resolve, most often numerical."""


def _optimise(scip: Any) -> None:
    try:
        scip.optimizeNogil()
    except Exception as error:  # PySCIPOpt has no class of its own for these
        raise _GaveUp from error


def _hand_over(scip: Any, program: Program, clock: Clock) -> list[Any]:
    columns = [
        scip.addVar(vtype="I" if integer else "C", lb=finite(lower), ub=finite(upper), obj=cost)
        for lower, upper, cost, integer in zip(
            program.lower, program.upper, program.costs, program.integer, strict=True
        )
    ]
    terms = [Term(column) for column in columns]
    edges, indices, numbers = (part.tolist() for part in (program.rows.indptr, program.rows.indices, program.rows.data))
    for row, (sense, side) in enumerate(zip(program.senses.tolist(), program.sides.tolist(), strict=True)):
        if (row + 1) % ROWS_PER_CLOCK_CHECK == 0 and clock.over:
            break
        body = Expr({terms[indices[k]]: numbers[k] for k in range(edges[row], edges[row + 1])})
        scip.addCons(ExprCons(body, lhs=None if sense == "L" else side, rhs=None if sense == "G" else side))
    return columns


class _Keeper(pyscipopt.Eventhdlr):
    """Copies each better solution, in case SCIP does not stop when told to."""

    def __init__(self, columns: list[Any], watch: Watch) -> None:
        self._columns = columns
        self._watch = watch
        self.best: list[float] | None = None
        self.bound = -math.inf

    def eventinit(self) -> None:
        self.model.catchEvent(pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND, self)

    def eventexec(self, event: Any) -> None:
        self.best = _best_solution(self.model, self._columns)
        if self.model.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
            self.bound = self.model.getDualbound()
        self._watch.report(self.model.getSolObjVal(self.model.getBestSol()), self.bound)


def _best_solution(scip: Any, columns: list[Any]) -> list[float]:
    solution = scip.getBestSol()
    return [scip.getSolVal(solution, column) for column in columns]


def _cancel(scip: Any) -> None:
    if scip.getStage() in (pyscipopt.SCIP_STAGE.PRESOLVING, pyscipopt.SCIP_STAGE.SOLVING):
        scip.interruptSolve()

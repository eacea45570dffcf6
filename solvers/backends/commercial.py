"""Gurobi, CPLEX and Xpress, through their Python packages."""

import math
import warnings

import numpy as np

from gms.solvers.backends.outcome import HUGE, Request, SolverRefused
from gms.solvers.backends.program import Program, Reply
from gms.solvers.backends.watch import Watch
from gms.solvers.runtime.clock import Clock

# These solvers stop when asked, so they are waited for, and never left running on memory that is then freed.
_PATIENCE = math.inf
_INFINITY = 1e20


def gurobi(program: Program, clock: Clock, request: Request) -> Reply:
    import gurobipy
    from gurobipy import GRB

    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as model:
            kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
            x = model.addMVar(len(kinds), lb=program.lower, ub=program.upper, obj=program.costs, vtype=kinds)
            senses = [{"L": "<", "G": ">", "E": "="}[sense] for sense in program.senses]
            if senses:
                model.addMConstr(program.rows, x, np.array(senses), program.sides)
            if program.start:
                x[list(program.start)].Start = list(program.start.values())
            model.Params.TimeLimit = min(clock.left, HUGE)
            model.Params.MIPGap = request.gap
            model.Params.Threads = request.threads or 0
            if not request.presolve:
                model.Params.Presolve = model.Params.DualReductions = 0
            Watch(clock, None).run(model.optimize, model.terminate, _PATIENCE)
            if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
                return Reply("infeasible")
            if model.Status == GRB.UNBOUNDED:
                return Reply("stopped")
            status = "optimal" if model.Status == GRB.OPTIMAL else "stopped"
            return Reply(status, x.X if model.SolCount else None, getattr(model, "ObjBound", None))
    except gurobipy.GurobiError as error:
        # The text of an error is lost when it comes from another thread.
        said = "too large for this licence" if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED else str(error)
        raise _refusal("Gurobi", program, said or f"error {error.errno}") from None


def cplex(program: Program, clock: Clock, request: Request) -> Reply:
    from cplex import Aborter, Cplex, exceptions

    try:
        with Cplex() as model, Aborter() as aborter:
            for silence in (model.set_log_stream, model.set_results_stream, model.set_warning_stream):
                silence(None)
            model.set_error_stream(None)
            lower, upper = _finite_bounds(program)
            kinds = "".join(np.where(program.integer, "I", "C")) if program.is_mip else ""
            model.variables.add(obj=program.costs.tolist(), lb=lower, ub=upper, types=kinds)
            rows = program.rows.tolil()
            bodies = [list(body) for body in zip(rows.rows, rows.data, strict=True)]
            model.linear_constraints.add(lin_expr=bodies, senses="".join(program.senses), rhs=program.sides.tolist())
            if program.start:
                start = [list(program.start), list(program.start.values())]
                model.MIP_starts.add(start, model.MIP_starts.effort_level.solve_MIP)
            model.parameters.timelimit.set(min(clock.left, HUGE))
            model.parameters.mip.tolerances.mipgap.set(min(request.gap, 1.0))
            model.parameters.threads.set(request.threads or 0)
            model.parameters.preprocessing.presolve.set(int(request.presolve))
            model.use_aborter(aborter)
            Watch(clock, None).run(model.solve, aborter.abort, _PATIENCE)
            found = model.solution
            status, codes = found.get_status(), found.status
            if status in (codes.infeasible, codes.MIP_infeasible):
                return Reply("infeasible")
            if status in (codes.infeasible_or_unbounded, codes.MIP_infeasible_or_unbounded):
                return Reply("infeasible" if request.presolve else "stopped")
            if status in (codes.unbounded, codes.MIP_unbounded):
                return Reply("stopped")
            return Reply(
                "optimal" if status in (codes.optimal, codes.MIP_optimal, codes.optimal_tolerance) else "stopped",
                found.get_values() if found.is_primal_feasible() else None,
                found.MIP.get_best_objective() if program.is_mip else None,
            )
    except exceptions.CplexError as error:
        raise _refusal("CPLEX", program, error) from None


def xpress(program: Program, clock: Clock, request: Request) -> Reply:
    import xpress as xp

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xp.LicenseWarning)
            model = xp.problem()
        model.controls.outputlog = 0
        lower, upper = _finite_bounds(program)
        by_column, whole = program.rows.tocsc(), np.flatnonzero(program.integer).tolist()
        model.loadMIP(
            rowtype=program.senses.tolist(),
            rhs=program.sides.tolist(),
            objcoef=program.costs.tolist(),
            start=by_column.indptr.tolist(),
            rowind=by_column.indices.tolist(),
            rowcoef=by_column.data.tolist(),
            lb=lower,
            ub=upper,
            coltype=["I"] * len(whole),
            entind=whole,
        )
        if program.start:
            model.addMipSol(list(program.start.values()), list(program.start))
        model.controls.timelimit = min(clock.left, HUGE)
        model.controls.miprelstop = request.gap
        # By default it skips solutions that are better by under 0.01%, whatever the gap asked.
        model.controls.miprelcutoff = model.controls.mipaddcutoff = 0.0
        model.controls.threads = request.threads or -1
        model.controls.presolve = int(request.presolve)
        Watch(clock, None).run(model.optimize, model.interrupt, _PATIENCE)
        status = model.attributes.solstatus
        if status in (xp.SolStatus.INFEASIBLE, xp.SolStatus.UNBOUNDED):
            return Reply("infeasible" if status == xp.SolStatus.INFEASIBLE else "stopped")
        # Until the first relaxation is solved, the bound reads 0.
        bounded = model.attributes.mipstatus in (xp.MIPStatus.NO_SOL_FOUND, xp.MIPStatus.SOLUTION, xp.MIPStatus.OPTIMAL)
        return Reply(
            "optimal" if status == xp.SolStatus.OPTIMAL else "stopped",
            None if status == xp.SolStatus.NOTFOUND else model.getSolution(),
            model.attributes.bestbound if bounded else None,
        )
    except (xp.SolverError, xp.InterfaceError, xp.ModelError) as error:
        raise _refusal("Xpress", program, error) from None


def _finite_bounds(program: Program) -> tuple[list[float], list[float]]:
    return program.lower.clip(min=-_INFINITY).tolist(), program.upper.clip(max=_INFINITY).tolist()


def _refusal(solver: str, program: Program, error: object) -> SolverRefused:
    rows, columns = program.rows.shape
    said = " ".join(str(error).split()).rstrip(".")
    return SolverRefused(
        f"{solver} refused a model of {columns:,} variables and {rows:,} constraints: {said}. "
        "The edition that pip installs takes only small models. Use a full licence, or --solver highs."
    )

"""Any other solver, through Pyomo's own interface to it. It may be nonlinear, and it cannot be stopped early."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.core.expr.visitor import identify_variables
from pyomo.environ import Constraint, SolverFactory, Var, maximize, value

from gms.cases.scratch import SOLVER_FILES, scratch_folder
from gms.solvers.backends.matrix import objective_of
from gms.solvers.backends.outcome import (
    BROKEN,
    FEASIBILITY,
    INFEASIBLE,
    NO_SOLUTION,
    Outcome,
    Request,
    SolverRefused,
    finite,
)
from gms.solvers.runtime.clock import Clock

# Pyomo runs any program that it is given the name of. A case file may name only these.
AMPL_PROGRAMS = ("bonmin", "couenne", "knitroampl", "minotaur", "shot")
MOST_SECONDS = 1e9
INTEGRALITY_TOLERANCE = 1e-4
# The older interfaces take each solver's own names for the time limit, the relative gap and the threads.
_OPTION_NAMES = {
    "gurobi": ("TimeLimit", "MIPGap", "Threads"),
    "cplex": ("timelimit", "mip_tolerances_mipgap", "threads"),
    "xpress": ("timelimit", "miprelstop", "threads"),
    "highs": ("time_limit", "mip_rel_gap", None),
    "cbc": ("sec", "ratio", None),
    "mosek": ("dparam.optimizer_max_time", "dparam.mio_tol_rel_gap", "iparam.num_threads"),
    "baron": ("MaxTime", "EpsR", "threads"),
}
_WITHOUT_PRESOLVE: dict[str, dict[str, object]] = {
    "gurobi": {"Presolve": 0},
    "cplex": {"preprocessing_presolve": 0},
    "xpress": {"presolve": 0},
    "highs": {"presolve": "off"},
    "cbc": {"presolve": "off", "preprocess": "off"},
    "scip": {"presolving/maxrounds": 0},
    "mosek": {"iparam.presolve_use": 0},
}
# The other older interfaces may pass the objective off as the bound.
_TRUE_BOUNDS = ("gurobi", "cplex", "xpress", "highs")
# Pyomo captures the whole process's output while it solves, which deadlocks two threads.
_one_at_a_time = threading.Lock()


def names() -> list[str]:
    return sorted({name for name in (*NewFactory, *SolverFactory, *AMPL_PROGRAMS) if not name.startswith("_")})


def is_available(name: str) -> bool:
    try:
        with _quiet():
            return bool(NewFactory(name).available() if name in NewFactory else SolverFactory(name).available(False))
    except Exception:  # each plugin fails in its own way
        return False


def _is_kept(constraint: Any) -> bool:
    body = value(constraint.body, exception=False)
    if body is None:  # solvers leave out variables that have no effect
        return True
    low, high = constraint.lb, constraint.ub
    missed = max(0 if low is None else low - body, 0 if high is None else body - high)
    if missed <= FEASIBILITY:
        return True
    size = sum(abs(variable.value) for variable in identify_variables(constraint.body))
    return bool(missed <= FEASIBILITY * (1 + abs(body) + size))


class Plugin:
    def __init__(self, model: Any, name: str) -> None:
        self._model = model
        self._name = name

    def solve(self, clock: Clock, request: Request) -> Outcome:
        variables = list(self._model.component_data_objects(Var))
        before = [variable.value for variable in variables]
        if any(variable.is_integer() and variable.value is None for variable in variables):
            request = replace(request, warm_start=False)  # some interfaces fail on a partial start
        solve = self._solve_new if self._name in NewFactory else self._solve_old
        try:
            with _one_at_a_time, _quiet(), _tidy():
                outcome = solve(clock, request)
        except Exception as error:  # each plugin fails in its own way
            if clock.interrupt.is_set():  # the signal may have reached the solver's program too
                return NO_SOLUTION
            said = " ".join(str(error).split()).rstrip(".")
            raise SolverRefused(f"{self._name} could not solve the model: {said}. Try --solver highs.") from error
        # A continuous solver, such as Ipopt, ignores integrality and still reports an optimum.
        whole = [variable for variable in variables if variable.is_integer() and variable.value is not None]
        if not outcome.has_solution:
            return outcome
        fractional = any(abs(v.value - round(v.value)) > INTEGRALITY_TOLERANCE for v in whole)
        if not fractional and all(map(_is_kept, self._model.component_data_objects(Constraint, active=True))):
            return outcome
        for variable, number in zip(variables, before, strict=True):
            variable.set_value(number, skip_validation=True)
        if fractional and outcome.status == "optimal":
            raise SolverRefused(f"{self._name} does not solve for whole numbers. Use a MILP solver, such as highs.")
        return BROKEN

    def _solve_new(self, clock: Clock, request: Request) -> Outcome:
        solver = NewFactory(self._name)
        wanted = {
            "time_limit": min(clock.left, MOST_SECONDS),
            "rel_gap": request.gap,
            "threads": request.threads,
            "warmstart_discrete_vars": request.warm_start,
            "solver_options": self._presolve_options(request),
            "load_solutions": False,
            "raise_exception_on_nonoptimal_result": False,
        }
        found = solver.solve(self._model, **{key: setting for key, setting in wanted.items() if key in solver.config})
        ended = found.termination_condition
        if ended in (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded):
            return INFEASIBLE
        bound = finite(found.objective_bound)
        if found.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
            return Outcome("no_solution", None, bound)
        found.solution_loader.load_vars()
        return self._loaded(ended == TerminationCondition.convergenceCriteriaSatisfied, bound)

    def _solve_old(self, clock: Clock, request: Request) -> Outcome:
        solver = SolverFactory(self._name)
        family = next((family for family in _OPTION_NAMES if family in self._name), None)
        keywords: dict[str, Any] = {"load_solutions": False}
        seconds = math.ceil(min(clock.left, MOST_SECONDS))
        if family is None:
            keywords["timelimit"] = seconds
        else:
            settings = zip(_OPTION_NAMES[family], (seconds, float(request.gap), request.threads), strict=True)
            solver.options.update({name: setting for name, setting in settings if name and setting is not None})
        solver.options.update(self._presolve_options(request))
        if request.warm_start and hasattr(solver, "warm_start_capable") and solver.warm_start_capable():
            keywords["warmstart"] = True
        if self._name.endswith("_persistent"):
            solver.set_instance(self._model)
        found = solver.solve(self._model, **keywords)
        ended = str(found.solver.termination_condition)
        if ended in ("infeasible", "infeasibleOrUnbounded"):
            return INFEASIBLE
        if ended in ("unbounded", "error") or len(found.solution) == 0 or not found.solution(0).variable:
            return NO_SOLUTION
        self._model.solutions.load_from(found)
        objective = objective_of(self._model)
        bound = (
            found.problem.upper_bound if getattr(objective, "sense", None) == maximize else found.problem.lower_bound
        )
        return self._loaded(ended == "optimal", finite(bound) if family in _TRUE_BOUNDS else None)

    def _presolve_options(self, request: Request) -> dict[str, object]:
        if request.presolve:
            return {}
        return next((options for family, options in _WITHOUT_PRESOLVE.items() if family in self._name), {})

    def _loaded(self, optimal: bool, bound: float | None) -> Outcome:
        objective = objective_of(self._model)
        return Outcome("optimal" if optimal else "feasible", 0.0 if objective is None else value(objective), bound)


@contextmanager
def _tidy() -> Iterator[None]:
    """Pyomo leaves its files behind when a solver fails, so they go into a folder of ours."""
    before = TempfileManager.tempdir
    with scratch_folder(SOLVER_FILES) as folder:
        TempfileManager.tempdir = str(folder)
        try:
            yield
        finally:
            TempfileManager.tempdir = before


@contextmanager
def _quiet() -> Iterator[None]:
    """Pyomo logs, on standard output, what is then reported here as an error or a status."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)

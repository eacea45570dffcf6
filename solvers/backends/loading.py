"""Pyomo takes about as long to load as a short search takes to run, so it is loaded only by what needs it."""

import sys
from contextlib import nullcontext
from importlib import import_module

from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import STOPWATCH, Clock
from gms.solvers.runtime.collector import collector_paused

PYOMO = "pyomo.environ"


def load_solver(clock: Clock) -> None:
    """For work that cannot do without it. Where loading would take much of the time left, the clocks wait for it."""
    if PYOMO not in sys.modules:
        with STOPWATCH.paused() if clock.left < budgets.LOADING_EXCUSED_S else nullcontext(), collector_paused():
            import_module(PYOMO)


def solver_obstacle(clock: Clock) -> str | None:
    """Why a bound should not turn to the solver, if it should not."""
    if clock.over:
        return "time ran out"
    if PYOMO not in sys.modules and clock.left <= budgets.WORTH_LOADING_S:
        return "too little time is left to load the solver"
    return None


def load_solver_if_time(clock: Clock) -> None:
    """Before the bounds' time is shared out, so that loading does not take the whole of the first one's share."""
    if PYOMO not in sys.modules and not solver_obstacle(clock):
        with collector_paused():
            import_module(PYOMO)

"""One way to solve a Pyomo model, whatever the solver."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol

from gms.solvers.backends.matrix import NotLinear
from gms.solvers.backends.outcome import NO_SOLUTION, IncumbentListener, Outcome, Request, SolverRefused
from gms.solvers.clock import Clock

__all__ = ["Outcome", "Session", "SolverRefused", "require_solver"]


def require_solver(name: str) -> None:
    """Raise InputError, saying how to install it, unless this solver can be used."""
    from importlib.util import find_spec

    if name not in ("highs", "scip") or (name == "scip" and find_spec("pyscipopt") is None):
        raise SolverRefused(f'The solver {name} is not installed. For SCIP: pip install ".[scip]"')


class Backend(Protocol):
    def solve(self, clock: Clock, request: Request) -> Outcome: ...


class Session:
    """A model and a solver. Change the model as you like between solves; only the changes are handed over."""

    def __init__(self, model: Any, solver: str) -> None:
        require_solver(solver)
        self.model = model
        self.solver = solver.lower()
        self._backend = _open_backend(model, self.solver)

    def solve(
        self,
        clock: Clock,
        *,
        gap: float = 0.0,
        warm_start: bool = False,
        threads: int | None = None,
        options: Mapping[str, object] | None = None,
        on_incumbent: IncumbentListener | None = None,
        only_additions: bool = False,
    ) -> Outcome:
        """Solve until the gap is reached or the clock runs out, and load the best solution, if any, into the model.

        `warm_start` starts from the values that the integer variables hold; those holding None are left open.
        `options` go to HiGHS, for this solve only; other solvers ignore them.
        `on_incumbent(objective, bound)` is called on this thread as HiGHS or SCIP finds better solutions. The
        model's variables do not hold them yet.
        `only_additions` promises that since the last solve constraints were only added, and variables only
        bounded, fixed, freed or given another domain. Params, older constraints and the objective are not re-read.
        """
        if clock.over:
            self._skipped = True
            return NO_SOLUTION
        request = Request(gap, warm_start, threads, options or {}, on_incumbent, only_additions and not self._skipped)
        self._skipped = False
        try:
            outcome = self._backend.solve(clock, request)
        except NotLinear as fault:
            raise SolverRefused(f"{fault} is not linear, which {self.solver} needs. Write it in linear form.") from None
        if outcome.status == "infeasible":
            # Presolve's tolerances can reject a feasible model, and it cannot always tell infeasible from unbounded.
            outcome = self._backend.solve(clock, replace(request, presolve=False, only_additions=True))
        return outcome

    _skipped = False


def _open_backend(model: Any, solver: str) -> Backend:
    if solver == "highs":
        from gms.solvers.backends.highs import Highs

        return Highs(model)
    from gms.solvers.backends.scip import Scip

    return Scip(model)

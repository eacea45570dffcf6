"""One way to solve a Pyomo model, whatever the solver."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gms.solvers.backends.catalogue import open_backend, require_solver
from gms.solvers.backends.matrix import NotLinear
from gms.solvers.backends.outcome import (
    BROKEN,
    INFEASIBLE,
    NO_SOLUTION,
    IncumbentListener,
    Outcome,
    Request,
    SolverRefused,
)
from gms.solvers.backends.scaling import Scaled
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.progress import LOG

__all__ = ["Outcome", "Session", "SolverRefused", "require_solver"]

# A verdict of infeasible is checked for this long, plus this multiple of the time that it took.
RECHECK_SECONDS, RECHECK_TIME_FACTOR = 1.0, 2


class Session:
    """A model and a solver. Change the model as you like between solves; only the changes are handed over."""

    def __init__(self, model: Any, solver: str) -> None:
        require_solver(solver)
        self.model = model
        self.solver = solver.lower()
        self._backend = open_backend(model, self.solver)
        self._skipped = False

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
        size: float | None = None,
    ) -> Outcome:
        """Solve until the gap is reached or the clock runs out, and load the best solution, if any, into the model.

        `warm_start` starts from the values that the integer variables hold; those holding None are left open.
        `options` go to HiGHS, for this solve only; other solvers ignore them.
        `on_incumbent(objective, bound)` is called on this thread as HiGHS or SCIP finds better solutions. The
        model's variables do not hold them yet.
        `only_additions` promises that since the last solve constraints were only added, and variables only
        bounded, fixed, freed or given another domain. Params, older constraints and the objective are not re-read.
        `size` is about how large the objective will be. The solver is given it at a scale that suits its tolerances,
        and a bound that turns out too small for that scale is weakened by them. It rules out `only_additions`.
        """
        if clock.over:
            self._skipped = True
            return NO_SOLUTION
        request = Request(gap, warm_start, threads, options or {}, on_incumbent, only_additions and not self._skipped)
        self._skipped = False
        if size is None:
            return self._solve(clock, request)
        scaled = Scaled(self.model, size)

        def hear(objective: float, bound: float | None) -> None:
            if on_incumbent is not None:
                on_incumbent(objective / scaled.factor, scaled.bound(bound))

        with scaled.in_force():
            seen = self._solve(clock, replace(request, on_incumbent=hear, only_additions=False))
        objective = None if seen.objective is None else seen.objective / scaled.factor
        return Outcome(seen.status, objective, scaled.bound(seen.bound))

    def _solve(self, clock: Clock, request: Request) -> Outcome:
        began = time.monotonic()
        try:
            outcome = self._backend.solve(clock, request)
        except NotLinear as fault:
            raise SolverRefused(
                f"{fault} is not linear. Write it in linear form, or use a solver such as scip_direct."
            ) from None
        if outcome is BROKEN and not clock.over:
            LOG.info("%s failed or broke the model's rows, so it tries again without presolve", self.solver)
            outcome = self._backend.solve(clock, replace(request, presolve=False, only_additions=True))
        elif outcome.status == "infeasible":
            outcome = self._recheck(clock, request, time.monotonic() - began)
        return NO_SOLUTION if outcome is BROKEN else outcome

    def _recheck(self, clock: Clock, request: Request, seconds: float) -> Outcome:
        """Presolve's tolerances can reject a feasible model, so look for a solution without it, for a short while."""
        request = replace(request, presolve=False, only_additions=True)
        allowed = RECHECK_SECONDS + RECHECK_TIME_FACTOR * seconds
        brief = replace(Clock.of(min(clock.left, allowed)), interrupt=clock.interrupt)
        outcome = self._backend.solve(brief, request)
        if outcome.status == "feasible" and not clock.over:
            again = self._backend.solve(clock, replace(request, warm_start=True))
            return again if again.has_solution else outcome
        return outcome if outcome.has_solution or (outcome.status == "no_solution" and not brief.over) else INFEASIBLE

"""What is asked of a solver, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from gms.cases.errors import InputError

# Hears the objective of each better solution, and the bound at that moment if there is one.
IncumbentListener = Callable[[float, float | None], None]
# Solvers write "no bound" as a huge number.
HUGE = 1e19


class SolverRefused(InputError):
    """The solver is installed but will not take this model: its licence, the model's size or the model's form."""


@dataclass(frozen=True)
class Request:
    """The keywords of `Session.solve`."""

    gap: float
    warm_start: bool
    threads: int | None
    options: Mapping[str, object]
    on_incumbent: IncumbentListener | None
    only_additions: bool
    presolve: bool = True


@dataclass(frozen=True)
class Outcome:
    """`objective` belongs to the solution loaded into the model. `bound` is proven, or None."""

    status: str  # optimal (within the gap asked), feasible, infeasible or no_solution
    objective: float | None = None
    bound: float | None = None

    @property
    def has_solution(self) -> bool:
        return self.status in ("optimal", "feasible")


INFEASIBLE = Outcome("infeasible")
NO_SOLUTION = Outcome("no_solution")
# A back end's answer when the solver fails, or its point breaks the rows. Nothing is loaded, and no bound is believed.
BROKEN = Outcome("broken")
# By how much a point may miss a row, as a share of the row's own size: ten times the loosest default of the solvers.
FEASIBILITY = 1e-4


def finite(number: float | None) -> float | None:
    return float(number) if number is not None and abs(number) < HUGE else None

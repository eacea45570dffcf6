"""What a solve reports when it ends."""

from dataclasses import dataclass

from gms.cases.series import Floats
from gms.models.evaluation.assessment import Assessment
from gms.models.plan import Plan

PRECISION = 1e-9  # a bound this near the objective, relatively, closes the gap whatever gap was asked
ROUNDING = 1e-12  # of a long sum, as a share of its terms


@dataclass(frozen=True)
class IsoRound:
    """One exchange between the company and the ISO. `objective` leaves the charges out."""

    number: int
    charge_rate: float
    objective: float
    measured_mwh: Floats  # by period
    excess_mwh: Floats  # by period
    charge: Floats  # by unit
    reward: Floats  # by unit


@dataclass(frozen=True)
class Move:
    """An outage of a kept plan that had to change. None is a deferred outage, or one the old plan lacked."""

    outage: str
    old_start: int | None
    new_start: int | None
    reason: str


@dataclass(frozen=True)
class Solution:
    """`plan` has passed the evaluator, whose findings are `assessment`; both are None if there is no plan."""

    status: str  # optimal, feasible, limit_not_met, infeasible or no_solution
    plan: Plan | None = None
    assessment: Assessment | None = None
    bound: float | None = None
    seconds: float = 0.0
    rounds: tuple[IsoRound, ...] = ()
    moves: tuple[Move, ...] | None = None  # None unless a plan was to be kept
    conflict: tuple[str, ...] = ()  # rules that cannot all hold, in the user's words
    remedy: tuple[str, ...] = ()  # the least relaxation that mends the conflict
    notices: tuple[str, ...] = ()
    interrupted: bool = False
    swarm: dict[str, float] | None = None  # the swarm's settings, as given or as tuned
    trials: tuple[dict[str, float], ...] = ()  # of the tuning: each one's settings and objective
    fitness: tuple[Floats, ...] = ()  # of the swarm: each particle's objective, in every iteration that finished
    found_by: str | None = None  # the stage that first found a plan as good

    @property
    def gap(self) -> float | None:
        if self.bound is None or self.assessment is None or self.assessment.objective is None:
            return None
        return relative_gap(self.assessment.objective, self.bound)


def relative_gap(objective: float, bound: float) -> float:
    """As it is reported. Its floor understates the gap of a tiny objective, so no status may rest on it."""
    difference = abs(bound - objective)
    return 0.0 if difference <= ROUNDING * abs(objective) else difference / max(abs(objective), 1e-9)

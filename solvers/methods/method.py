"""What the ISO's iteration asks of a method, and what it gets back. Everything here is a cost, to be minimised."""

import math
from dataclasses import dataclass

from gms.models.plan import Plan
from gms.models.problem.starts import Ints
from gms.solvers.runtime.clock import Clock
from gms.solvers.solution import Solution
from gms.solvers.subproblems.charges import LIMIT_AS_RULE, Charges


@dataclass(frozen=True)
class Attempt:
    """`bound` is proven under the attempt's charges, and so is `infeasible`.

    `runners_up` are other good schedules, and `earlier` a plan that was reported on the way and may be the better.
    """

    plan: Plan | None = None
    bound: float = -math.inf
    infeasible: bool = False
    runners_up: tuple[Ints, ...] = ()
    earlier: Plan | None = None


class Method:
    """As it stands it finds nothing. A method gives `draft`, and whichever of the rest it can do better."""

    answers_charges = True  # if not, there are no rounds with the ISO, and the limit is a rule

    def start_from(self, columns: Ints) -> None:
        """A schedule to try before those given earlier. It may break rules."""

    def draft(self, charges: Charges, clock: Clock) -> Attempt:
        """The company's answer in one round."""
        return Attempt()

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        """The best plan within the limit. `start` is one that is known."""
        return self.draft(LIMIT_AS_RULE, clock)

    def standby(self, clock: Clock) -> Attempt:
        """Any plan within the limit that can be had cheaply, to fall back on if the rounds are cut short."""
        return self.draft(LIMIT_AS_RULE, clock)

    def polish(self, charges: Charges, plan: Plan, clock: Clock) -> Plan:
        """The same schedule, run as well as the method can."""
        return plan

    def refute(self, clock: Clock) -> bool:
        """Whether it is proven that no plan meets the limit."""
        return self.draft(LIMIT_AS_RULE, clock).infeasible

    def described(self, solution: Solution) -> Solution:
        """With whatever the method has to say of itself."""
        return solution

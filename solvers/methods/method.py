"""What the ISO's iteration asks of a method, and what it gets back. Everything here is a cost, to be minimised."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gms.cases.schema import Case
from gms.cases.series import Floats
from gms.models.plan import Plan
from gms.models.problem.starts import Starts
from gms.solvers.runtime.clock import Clock


@dataclass(frozen=True)
class Charges:
    """What the company pays: `charge` per MWh above the limit, and `unit_charge[t, i]` for having unit i out in t.

    A charge of inf makes the limit a rule.
    """

    charge: float = math.inf
    unit_charge: Floats | None = None

    @property
    def hard(self) -> bool:
        return math.isinf(self.charge)

    def column_cost(self, starts: Starts) -> Floats:
        if self.unit_charge is None:
            return starts.cost
        column, period, step = starts.cover
        return starts.cost + np.bincount(column, self.unit_charge[period, starts.step_unit[step]], len(starts))


LIMIT_AS_RULE = Charges()


@dataclass(frozen=True)
class Attempt:
    """`bound` is proven for the terms of the attempt. A bound of inf proves that there is no plan."""

    plan: Plan | None = None
    bound: float = -math.inf


def within_gap(case: Case, cost: float, bound: float) -> bool:
    return math.isfinite(cost) and cost - bound <= max(case.settings.gap, 1e-9) * abs(cost)


class Method(Protocol):
    def standby(self, clock: Clock) -> Attempt:
        """Any plan within the limit that can be had cheaply, to fall back on if the rounds are cut short."""

    def draft(self, terms: Charges, clock: Clock) -> Attempt:
        """The company's answer in one round."""

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        """The best plan within the limit, no worse than `start`."""

    def polish(self, terms: Charges, plan: Plan, clock: Clock) -> Plan:
        """The same schedule, run as well as the method can."""

    def refute(self, clock: Clock) -> bool:
        """Whether it is proven that no plan meets the limit."""

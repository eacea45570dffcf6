"""The true cost of a pattern in a period, worked out once, and the plans made of them."""

import math
from abc import ABC, abstractmethod

import numpy as np

from gms.cases.series import Floats
from gms.models.objectives.function import PeriodFunction
from gms.models.plan import Plan
from gms.models.problem.fleet import Fleet
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.subproblems.charges import Charges
from gms.solvers.subproblems.cuts import Cuts, Tangents

Key = tuple[int, bytes]


class Remembered:
    """A function's value at each pattern that has been asked for."""

    def __init__(self, fleet: Fleet, function: PeriodFunction) -> None:
        self._fleet, self._function = fleet, function
        self._known: dict[Key, float] = {}

    def at(self, t: int, pattern: Ints) -> float:
        key = (t, pattern.tobytes())
        if key not in self._known:
            self._known[key] = self._function.value(self._fleet.state(t, pattern))
        return self._known[key]

    def of(self, patterns: Ints) -> Floats:
        """For every period, at once where that is quicker than one by one."""
        keys = [(t, pattern.tobytes()) for t, pattern in enumerate(patterns)]
        if self._function.quicker_together and not all(key in self._known for key in keys):
            self._known.update(
                zip(keys, self._function.values(self._fleet.available_mw(patterns)).tolist(), strict=True)
            )
        return np.array([self.at(t, pattern) for t, pattern in enumerate(patterns)])


class Values(ABC):
    """A period's subproblem, for each pattern. With backup `levels`, a cost is the best so far until it is proven."""

    levels = 0
    provable = True  # whether proving a pattern's cost is quick

    def __init__(self, instance: Instance, thresholds: Thresholds, cuts: Cuts) -> None:
        self.instance, self.thresholds, self.cuts, self.fleet = instance, thresholds, cuts, instance.fleet
        self.eens = Remembered(instance.fleet, instance.eens)

    @abstractmethod
    def cost(self, t: int, pattern: Ints) -> float:
        """inf if the period cannot be run."""

    def costs(self, patterns: Ints) -> Floats:
        return np.array([self.cost(t, pattern) for t, pattern in enumerate(patterns)])

    def floor(self, t: int, pattern: Ints) -> float:
        """A quick lower bound on the pattern's cost."""
        return self.cost(t, pattern)

    def prove(self, t: int, pattern: Ints, clock: Clock) -> float:
        """As high a lower bound as time allows, which is the cost itself once that is proven."""
        return self.cost(t, pattern)

    def estimate(self, t: int, pattern: Ints, clock: Clock) -> float:
        """A cost that can be compared fairly with another pattern's."""
        return self.cost(t, pattern)

    def runnable(self, t: int, pattern: Ints) -> bool:
        return True

    def plan(self, columns: Ints, found_by: str = Plan.found_by) -> Plan | None:
        """None if some period cannot be run."""
        return Plan(self.instance.starts.schedule(columns), found_by=found_by)

    def charge(self, t: int, pattern: Ints, charges: Charges) -> float:
        """What the pattern pays for EENS above the limit."""
        limit = self.instance.eens_limit
        if not charges.per_mwh or math.isinf(limit.allowed_mwh[t]):
            return 0.0
        eens = self.eens.at(t, pattern)
        return charges.per_mwh * float(eens - limit.ceiling_mwh[t]) if eens > limit.allowed_mwh[t] else 0.0

    def total(self, columns: Ints, charges: Charges) -> float:
        """A schedule's cost with its charges; inf if it cannot be run, or breaks a limit that is a rule."""
        return self.apart_from_periods(columns, charges) + sum(self.costs(self.fleet.patterns(columns)).tolist())

    def apart_from_periods(self, columns: Ints, charges: Charges) -> float:
        """What the starts cost, and the ISO's charges."""
        total, limit = float(charges.column_cost(self.instance.starts)[columns].sum()), self.instance.eens_limit
        if not (charges.per_mwh and limit.periods):
            return total
        excess_mwh = float(limit.excess_mwh(self.eens.of(self.fleet.patterns(columns))).sum())
        return total + charges.per_mwh * excess_mwh if excess_mwh else total


class FunctionValues(Values):
    """Where the schedule alone decides the cost."""

    def __init__(self, instance: Instance, thresholds: Thresholds, function: PeriodFunction) -> None:
        super().__init__(instance, thresholds, Cuts(instance, Tangents(instance.fleet, function)))
        self._cost = Remembered(instance.fleet, function)

    def cost(self, t: int, pattern: Ints) -> float:
        return self._cost.at(t, pattern)

    def costs(self, patterns: Ints) -> Floats:
        return self._cost.of(patterns)

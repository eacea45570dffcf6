"""What every bound offers, and the best that any has proven so far."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from gms.cases.schema import Case
from gms.models.objectives.function import PeriodFunction
from gms.models.problem.starts import Ints
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.progress import Reporter
from gms.solvers.solution import PRECISION
from gms.solvers.subproblems.values import Values


class Proven(NamedTuple):
    """A lower bound on the cost, or a proof that there is no schedule. `columns` is a schedule met on the way."""

    bound: float = -math.inf
    columns: Ints | None = None
    infeasible: bool = False


def within_gap(case: Case, cost: float, bound: float) -> bool:
    return math.isfinite(cost) and cost - bound <= max(case.settings.gap, PRECISION) * abs(cost)


class Bounder(ABC):
    stage: str

    @abstractmethod
    def obstacle(self, clock: Clock) -> str | None:
        """Why it can add nothing here, if it cannot."""

    @abstractmethod
    def improve(self, columns: Ints, cost: float, clock: Clock) -> Iterator[Proven]:
        """Bounds, until they settle or time runs out. `columns` is a known schedule, and `cost` about its cost."""


class IdleBound(Bounder):
    """Every period at its floor, such as its risk with no maintenance, and every outage at its cheapest start."""

    stage = "bounding by no maintenance"

    def __init__(self, values: Values) -> None:
        self.instance = values.instance

    def obstacle(self, clock: Clock) -> str | None:
        return "cutting planes bound a profit or cost more closely" if self.instance.case.in_money else None

    def improve(self, columns: Ints, cost: float, clock: Clock) -> Iterator[Proven]:
        function, starts = self.instance.cost, self.instance.starts
        if isinstance(function, PeriodFunction):
            yield Proven(starts.least(starts.cost) + function.floors(self.instance.fleet.base_mw).sum())


class BestBound:
    """Runs bounders, in any order and as often as asked, and keeps the best of what they prove."""

    def __init__(self, case: Case, reporter: Reporter) -> None:
        self.case, self.reporter = case, reporter
        self.bound = -math.inf

    def closes(self, cost: float) -> bool:
        return within_gap(self.case, cost, self.bound)

    def raise_by(self, bounder: Bounder, columns: Ints, cost: float, clock: Clock) -> list[Ints]:
        """Returns any schedules that the bounder met."""
        if reason := "the gap is closed" if self.closes(cost) else bounder.obstacle(clock):
            self.reporter.skip(bounder.stage, reason)
            return []
        self.reporter.stage(bounder.stage)
        met = []
        for proven in bounder.improve(columns, cost, clock):
            self.bound = max(self.bound, float(proven.bound))
            self.reporter.bound(self.bound)
            if proven.columns is not None:
                met.append(proven.columns)
            if self.closes(cost):
                break
        return met

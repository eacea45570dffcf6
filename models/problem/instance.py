"""A case as the solvers see it: start columns, rule rows, what a period costs, and the limit in force."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gms.cases.schema import Case
from gms.models.objectives import period_cost
from gms.models.objectives.eens import Eens
from gms.models.objectives.function import PeriodCost
from gms.models.objectives.limit import EensLimit, Limit, VirtualLimit, limit_in_force
from gms.models.problem.fleet import Cut, Fleet
from gms.models.problem.rules import Rule, planning_rules
from gms.models.problem.starts import Ints, Pattern, Starts


@dataclass(frozen=True)
class Instance:
    """Everything here is a cost, to be minimised: the objective times `case.sign`."""

    fleet: Fleet
    rules: tuple[Rule, ...]
    cost: PeriodCost
    limit: Limit

    @classmethod
    def of(cls, starts: Starts, *, merge: bool = True) -> "Instance":
        cost = period_cost(starts.case)
        fleet = Fleet.of(starts, cost.likeness if merge else None)
        return cls(fleet, tuple(planning_rules(starts)), cost, limit_in_force(starts.case))

    @property
    def case(self) -> Case:
        return self.fleet.case

    @property
    def starts(self) -> Starts:
        return self.fleet.starts

    @cached_property
    def eens_limit(self) -> Limit:
        """The limit, if the schedule alone must keep it."""
        return self.limit if isinstance(self.limit, EensLimit) else self.limit.lifted()

    @cached_property
    def virtual_limit(self) -> Limit:
        """The limit, if each period's dispatch must keep it."""
        return self.limit if isinstance(self.limit, VirtualLimit) else self.limit.lifted()

    @cached_property
    def eens(self) -> Eens:
        return Eens(self.case)

    def eens_cut(self, t: int, pattern: Pattern) -> Cut:
        return self.fleet.cut(self.eens, t, pattern)

    def unmerged(self) -> "Instance":
        """The same, with a kind for each unit, so that every count is 0 or 1."""
        return self if (self.fleet.size == 1).all() else replace(self, fleet=Fleet.of(self.starts))

    def keeps_rules(self, columns: Ints) -> bool:
        chosen = np.bincount(columns, minlength=len(self.starts)).astype(float)
        return all((rule.matrix @ chosen <= rule.allowed).all() for rule in self.rules)

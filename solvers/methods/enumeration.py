"""Methods for problems so small that nothing need be searched."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gms.models.problem.starts import Ints
from gms.solvers.backends.loading import load_solver
from gms.solvers.bounds.closure import PatternMilp
from gms.solvers.methods.method import Attempt, Method
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.progress import Reporter
from gms.solvers.subproblems.charges import Charges
from gms.solvers.subproblems.periods import Subproblems


class OnlySchedule(Method):
    """Every outage is fixed, as in a register of agreed work, and there are no backups to choose."""

    def __init__(self, subproblems: Subproblems) -> None:
        self.subproblems = subproblems

    def draft(self, charges: Charges, clock: Clock) -> Attempt:
        values = self.subproblems.under(charges)
        columns = np.arange(len(values.instance.starts))
        cost = values.total(columns, charges) if values.instance.keeps_rules(columns) else math.inf
        if cost == math.inf:
            return Attempt(infeasible=True)
        return Attempt(values.plan(columns, "the dates as they were fixed"), cost)


class Enumeration(Method):
    """Every pattern of every period is listed, and one MILP chooses among them."""

    def __init__(self, subproblems: Subproblems, patterns: Sequence[Ints], reporter: Reporter) -> None:
        self.subproblems, self.patterns, self.reporter = subproblems, patterns, reporter

    @cached_property
    def milp(self) -> PatternMilp:
        return PatternMilp(self.subproblems.instance, self.patterns)

    def draft(self, charges: Charges, clock: Clock) -> Attempt:
        self.reporter.stage("listing every pattern")
        load_solver(clock)
        values, floors = self.subproblems.under(charges), []
        for t, patterns in enumerate(self.patterns):
            if clock.over:
                return Attempt()
            floors.append(np.array([values.floor(t, pattern) for pattern in patterns]))
        proven, tried = self.milp.close(floors, values, charges, clock)
        plan = None if proven.columns is None else values.plan(proven.columns, "listing every pattern")
        return Attempt(plan, proven.bound, proven.infeasible, tuple(reversed(tried)))

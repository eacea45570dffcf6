"""The bound from convexity: an LP over fractional starts, under tangent cuts of each period's cost (Kelley, 1960)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gms.cases.series import Floats
from gms.models.objectives.function import PeriodFunction
from gms.models.problem.starts import Ints
from gms.solvers.backends.loading import solver_obstacle
from gms.solvers.bounds.bounder import Bounder, Proven
from gms.solvers.bounds.pricing import can_price
from gms.solvers.bounds.worth.limits import has_many_units, limit_cuts
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.subproblems.cuts import Cuts
from gms.solvers.subproblems.values import Values

AVERAGING_ROUNDS, LARGE_FLEET_ROUNDS = 6, 20
MOST_ROUNDS = 200  # of adding cuts to the LP
MOST_SLOPE = 1e9  # of the first cuts, in the LP's unit
SETTLED = 0.02  # stop when what more planes could add is this share of the gap


class Relaxation(NamedTuple):
    bound: float
    starts: Floats  # fractional


class CuttingPlaneBound(Bounder):
    """It has its own copy of the cuts: how far a bound gets depends on the clock, and the search must not.

    `centre` is its last fractional solution. Unless `limited`, it bounds plans that need not keep the limit.
    """

    stage = "bounding"

    def __init__(self, values: Values, *, limited: bool = True) -> None:
        self.values, self.cuts, self.limited = values, values.cuts.fork(), limited
        self.centre: Floats | None = None
        self._settled = self._tabled = False

    def obstacle(self, clock: Clock) -> str | None:
        if not self.values.instance.cost.convex:
            return "the objective is not convex"
        if self._settled:
            return "more cuts would add little"
        return None if self.centre is None else solver_obstacle(clock)

    def improve(self, columns: Ints, cost: float, clock: Clock) -> Iterator[Proven]:
        if self.centre is None:
            for found in averaged_bounds(self.cuts, columns, cost, clock, self._averaging_rounds()):
                self.centre = found.starts
                yield Proven(found.bound)
        most_terms = self.values.thresholds.plane_terms
        if self.centre is not None and 4 * self.values.fleet.cover.nnz <= most_terms and not solver_obstacle(clock):
            self._cut_by_tables(clock.share(budgets.LIMIT_CUTS_SHARE))
            for found in plane_bounds(self.cuts, self.centre, cost, self.limited, most_terms, clock):
                self.centre = found.starts
                yield Proven(found.bound)
        self._settled = not solver_obstacle(clock)

    def could_pass(self, bound: float, centre: Floats) -> bool:
        """Not if a fractional schedule that keeps the rules costs less."""
        fleet = self.values.fleet
        patterns = (fleet.cover @ centre).reshape(fleet.shape)
        costs = (self.cuts.refine(t, pattern).at(pattern) for t, pattern in enumerate(patterns))
        return float(fleet.starts.cost @ centre) + sum(costs) > bound

    def _cut_by_tables(self, clock: Clock) -> None:
        """A fleet that can be priced has its patterns checked against the limit one by one."""
        values, pools = self.values, self.cuts.eens
        if self.limited and not self._tabled and has_many_units(values) and not can_price(values):
            for t, cut in limit_cuts(values.instance, clock):
                pools[t], self._tabled = pools[t].plus(cut), True

    def _averaging_rounds(self) -> int:
        """A dispatch's cuts are too dear for more than one, and a large fleet's LP is slow to do better."""
        if not isinstance(self.values.instance.cost, PeriodFunction):
            return 1
        return AVERAGING_ROUNDS if can_price(self.values) else LARGE_FLEET_ROUNDS


def averaged_bounds(cuts: Cuts, columns: Ints, cost: float, clock: Clock, rounds: int) -> Iterator[Relaxation]:
    """Mirror descent (Nemirovski and Yudin, 1983), which needs no LP and leaves out the rules.

    The average of its cuts is itself a cut, and each outage taking its cheapest start under that cut gives a bound.
    The first, at the known schedule, is found however little time there is.
    """
    fleet, starts = cuts.instance.fleet, cuts.instance.starts
    choices = np.diff(starts.first)[starts.package]
    point = np.bincount(columns, minlength=len(starts)).astype(float)
    constant, slope = 0.0, np.zeros(len(starts))
    for number in range(1, rounds + 1):
        found = []
        for t, pattern in enumerate((fleet.cover @ point).reshape(fleet.shape)):
            if clock.over and number > 1:
                return
            found.append(cuts.refine(t, pattern))
        here = sum(cut.constant for cut in found), starts.cost + np.ravel([cut.slope for cut in found]) @ fleet.cover
        weight = 2 / (number + 1) if number < 10 else 0.2
        constant, slope = constant + weight * (here[0] - constant), slope + weight * (here[1] - slope)
        bound = max(constant + starts.least(slope), here[0] + starts.least(here[1]))
        yield Relaxation(bound, point)
        if here[0] + here[1] @ point - bound <= SETTLED * (cost - bound) or not len(starts):
            return
        if number == 1:
            point = 0.9 * point + 0.1 / choices
            continue
        above = here[1] - starts.cheapest(here[1])[starts.package]
        usual = np.bincount(starts.package, point * above)[starts.package]
        point = np.maximum(point * np.exp(-0.5 / math.sqrt(number) * np.minimum(above / (usual + 1e-300), 5)), 1e-9)
        point /= np.bincount(starts.package, point)[starts.package]


def plane_bounds(
    cuts: Cuts, centre: Floats, cost: float, limited: bool, most_terms: float, clock: Clock
) -> Iterator[Relaxation]:
    """Cutting planes. Each is taken between the LP's solution and a centre that follows it, which damps its swings."""
    from gms.models.formulation.relaxations import PlaneModel
    from gms.solvers.backends.scaling import trusted
    from gms.solvers.backends.session import Session

    instance, fleet = cuts.instance, cuts.instance.fleet
    patterns = (fleet.cover @ centre).reshape(fleet.shape)
    first = [cuts.refine(t, pattern) for t, pattern in enumerate(patterns)]
    base = np.array([cut.at(pattern) for cut, pattern in zip(first, patterns, strict=True)])
    steepest = max(abs(cut.slope).max(initial=0.0) for cut in first)
    relaxation = PlaneModel(instance, base, max(1e-5 * abs(cost), steepest / MOST_SLOPE) or 1.0)
    for t, cut in enumerate(first):
        relaxation.add_cost(t, cut)
    session = Session(relaxation.model, instance.case.settings.solver)
    watched = instance.eens_limit.periods if limited else []
    for _ in range(int(min(MOST_ROUNDS, most_terms / max(fleet.cover.nnz, 1)))):
        outcome = session.solve(clock, only_additions=True)
        if outcome.status != "optimal" or outcome.objective is None:
            return
        size = abs(base.sum() / relaxation.unit + outcome.objective)
        bound = base.sum() + relaxation.unit * trusted(outcome.objective, size)
        starts, costs = relaxation.solution()
        centre = (centre + starts) / 2
        yield Relaxation(bound, centre)
        solved, between = ((fleet.cover @ x).reshape(fleet.shape) for x in (starts, centre))
        reached, breached = instance.starts.cost @ centre, False
        for t in range(len(costs)):
            if clock.over:
                return
            reached += cuts.refine(t, between[t]).at(between[t])
            if (cut := cuts.cost[t].highest(solved[t])[0]).at(solved[t]) > costs[t] + 1e-4 * relaxation.unit:
                relaxation.add_cost(t, cut)
        for t in watched:
            cuts.refine_eens(t, solved[t])
            if cuts.eens[t].at(solved[t]) > 1.01 * instance.eens_limit.allowed_mwh[t]:
                relaxation.add_limit(t, cuts.eens[t].highest(solved[t])[0])
                breached = True
        if not breached and reached - bound <= SETTLED * (cost - bound) + 1e-9 * abs(cost):
            return

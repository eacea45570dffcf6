"""One annealing run, cooled geometrically from hot to cold."""

import math
from typing import NamedTuple

from gms.cases.series import Floats
from gms.models.problem.starts import Ints
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.draws import seeded
from gms.solvers.search.annealing import BEST, PRICE, anneal
from gms.solvers.search.landscape import Landscape
from gms.solvers.search.periods import Costs

STEPS = 40  # temperatures, at the least
LONGEST_STEP = 0.02  # work between looks at the clock


class Cooling(NamedTuple):
    start: Ints
    hot: float
    cold: float
    work: float
    seed: int


class Cooled(NamedTuple):
    cost: float  # of `best`; inf if the run never kept every rule
    best: Ints
    end: Ints
    uphill: Floats


def cool(landscape: Landscape, costs: Costs, price: float, clock: Clock, run: Cooling) -> Cooled:
    """`price` is what a broken rule costs at first."""
    now, walk = landscape.standing_at(costs, run.start, seeded(run.seed), price)
    steps, allowed = max(STEPS, math.ceil(run.work / LONGEST_STEP)), max(clock.left, 1e-9)

    def advance(temperature: float) -> None:
        anneal(landscape.choices, costs, now, walk, temperature, now.work[0] + 1e9 * run.work / steps)

    for step in range(1, steps + 1):
        # Past half of the time allowed, the clock sets the pace if the work is lagging.
        done = max(step / steps, 1 - 2 * clock.left / allowed)
        advance(run.hot * (run.cold / run.hot) ** done)
        if step == 1 and run.hot > run.cold and not clock.over:
            walk.totals[BEST] = math.inf  # the start is known already
        if done >= 1:
            break
    for _ in range(4):  # a run that has never kept every rule goes on, with each breach far dearer
        if walk.totals[BEST] == math.inf:
            walk.totals[PRICE] *= 100
            advance(run.cold)
    return Cooled(float(walk.totals[BEST]), walk.best, walk.columns, walk.uphill)

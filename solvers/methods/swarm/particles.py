"""What a particle is worth. It assumes, for each unit and each level from 2 on, the product of the earlier rates.

It takes the plan that is best at those probabilities, and its fitness is that plan's true cost. Periods are
independent, so the swarm's plan has, in each, the best chains that any particle chose.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gms.cases.series import Floats
from gms.models.plan import Plan
from gms.models.problem.starts import Ints
from gms.solvers.methods.swarm.solving import PeriodJob, WholeJob, solve_period, solve_whole
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.parallel import Pool
from gms.solvers.subproblems.charges import Charges
from gms.solvers.subproblems.dispatch_values import DispatchValues
from gms.solvers.subproblems.running import Job, PeriodRun, cost_of, run_periods


def assumed_products(rate: Floats, levels: int, position: Floats) -> Floats:
    """Units × levels. A position of 0 is the product of the lowest rates of the other units, and 1 of the highest."""
    others = np.array([np.sort(np.delete(rate, m)) for m in range(len(rate))])
    low, high = (np.cumprod(rates[:, : levels - 1], axis=1) for rates in (others, others[:, ::-1]))
    return np.column_stack([np.ones(len(rate)), low + position.reshape(low.shape) * (high - low)])


class Particles(ABC):
    """`values` collects the chains that particles choose. `offers` are schedules, and their other costs."""

    def __init__(self, values: DispatchValues, pool: Pool, clock: Clock) -> None:
        self.values, self.pool, self.clock, self.fleet = values, pool, clock, values.fleet
        self.offers: list[tuple[Ints, float]] = []
        self.gained = False  # whether any particle's chains are in `values`

    @abstractmethod
    def costs(self, assumed: list[Floats]) -> Floats:
        """Each particle's fitness, unless time runs out."""

    def fitness(self, positions: Floats) -> Floats | None:
        if self.clock.over:
            return None
        costs = self.costs([self.assumed(position) for position in positions])
        return None if self.clock.over else costs

    def assumed(self, position: Floats) -> Floats:
        return assumed_products(self.values.system.money.rate, self.values.levels, position)

    def finish(self, best: Floats) -> None:
        """With the best position, once the flight is over."""
        return

    def plan(self) -> Plan | None:
        if not self.gained:
            return None
        totals = [apart + self.values.costs(self.fleet.patterns(columns)).sum() for columns, apart in self.offers]
        return self.values.plan(self.offers[int(np.argmin(totals))][0], "the swarm")

    def _offer(self, t: int, pattern: Ints, run: PeriodRun) -> None:
        self.gained |= self.values.offer(t, pattern, run)

    def _completed(self, solve: Callable[..., Any], jobs: Iterable[Any]) -> Iterator[tuple[int, Any]]:
        """In this process a solver can mind the clock itself."""
        for done in self.pool.completed(
            partial(solve, clock=self.clock) if self.pool.size == 1 else solve, jobs, self.clock.expiry
        ):
            yield done
            if self.clock.over:
                return


class SearchedPeriods(Particles):
    """The quick search runs these periods of each offered schedule, and a particle takes the one it likes best."""

    def __init__(
        self,
        values: DispatchValues,
        pool: Pool,
        clock: Clock,
        offers: list[tuple[Ints, float]],
        periods: Sequence[int],
        moves: int,
    ) -> None:
        super().__init__(values, pool, clock)
        self.offers, self._moves = offers, moves
        patterns = [self.fleet.patterns(columns) for columns, _ in offers]
        self._needed = {(t, each[t].tobytes()): each[t] for each in patterns for t in periods}
        place = {key: n for n, key in enumerate(self._needed)}
        self._places = np.array([[place[t, each[t].tobytes()] for t in periods] for each in patterns])

    def costs(self, assumed: list[Floats]) -> Floats:
        costs, apart = np.zeros(len(assumed)), np.array([cost for _, cost in self.offers])
        for particle, runs in self.pool.completed(run_periods, map(self._jobs, assumed), self.clock.expiry):
            for ((t, _), pattern), run in zip(self._needed.items(), runs, strict=True):
                self._offer(t, pattern, run)
            seen, true = np.array([(run.assumed_cost, run.cost) for run in runs]).T[:, self._places].sum(axis=2) + apart
            costs[particle] = true[seen.argmin()]
            if self.clock.over:
                break
        return costs

    def _jobs(self, assumed: Floats) -> list[Job]:
        seed = int(assumed[:, 1:].sum() * 1e8)
        jobs = (self.values.job(t, pattern, self._moves, seed) for (t, _), pattern in self._needed.items())
        return [replace(job, assumed=assumed) for job in jobs]


class SolvedPeriods(Particles):
    """The solver runs these periods of one schedule. The others count as `values` has them, until the flight ends."""

    def __init__(
        self, values: DispatchValues, pool: Pool, clock: Clock, offer: tuple[Ints, float], periods: Sequence[int]
    ) -> None:
        super().__init__(values, pool, clock)
        self.offers, self._periods, self._patterns = [offer], periods, self.fleet.patterns(offer[0])
        costs = values.costs(self._patterns)
        self._known = [values.runs[t, pattern.tobytes()] for t, pattern in enumerate(self._patterns)]
        self._rest = offer[1] + float(np.delete(costs, periods).sum())

    def costs(self, assumed: list[Floats]) -> Floats:
        return self._rest + self._solved(assumed, self._periods)

    def finish(self, best: Floats) -> None:
        self._solved([self.assumed(best)], [t for t in range(len(self._patterns)) if t not in self._periods])

    def _solved(self, assumed: list[Floats], periods: Sequence[int]) -> Floats:
        values, costs = self.values, np.zeros((len(assumed), len(periods)))
        given = (values.instance.case, values.system, values.thresholds)
        jobs = (
            PeriodJob(*given, self.fleet.state(t, self._patterns[t]), self._known[t], own, self._seconds())
            for own in assumed
            for t in periods
        )
        for index, run in self._completed(solve_period, jobs):
            t, costs.flat[index] = periods[index % len(periods)], run.cost
            self._offer(t, self._patterns[t], run)
        return costs.sum(axis=1)

    def _seconds(self) -> float:
        return min(budgets.PARTICLE_PERIOD_S, self.clock.left)


class WholeModel(Particles):
    """The solver chooses the schedule too, in `seconds` at most. `values` must have no merged units."""

    def __init__(
        self, values: DispatchValues, pool: Pool, clock: Clock, charges: Charges, start: Ints, seconds: float
    ) -> None:
        super().__init__(values, pool, clock)
        self._charges, self._start, self._seconds = charges, start, seconds

    def costs(self, assumed: list[Floats]) -> Floats:
        values, costs = self.values, np.full(len(assumed), math.inf)
        seconds = min(self._seconds, self.clock.left)
        jobs = (WholeJob(values.instance, values.thresholds, self._charges, self._start, a, seconds) for a in assumed)
        for particle, plan in self._completed(solve_whole, jobs):
            if plan is not None:
                costs[particle] = self._taken(plan)
        return costs

    def _taken(self, plan: Plan) -> float:
        values = self.values
        columns = values.instance.starts.columns(plan.starts)
        cost = values.apart_from_periods(columns, self._charges)
        self.offers.append((columns, cost))
        for t, (pattern, operations) in enumerate(zip(self.fleet.patterns(columns), plan.operations, strict=True)):
            run = PeriodRun(cost_of(values.system, t, operations), operations)
            self._offer(t, pattern, run)
            cost += run.cost
        return cost

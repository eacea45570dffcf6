"""The method `pso`. A particle assumes, for each unit and each level from 2 on, the product of the earlier rates.

The decomposition offers schedules. Each particle runs their periods at its assumed probabilities and takes the
schedule that looks best to it; its fitness is that plan's true cost. Periods are independent, so the plan returned
has, in each, the best chains that any particle chose.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gms.cases.series import Floats
from gms.models.plan import Plan
from gms.models.problem.starts import Ints
from gms.solvers.methods.decomposition import Decomposition
from gms.solvers.methods.method import LIMIT_AS_RULE, Attempt, Charges
from gms.solvers.methods.swarm.flight import Fitness, SwarmSettings, fly
from gms.solvers.methods.swarm.taguchi import tune
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.parallel import Pool
from gms.solvers.solution import Solution
from gms.solvers.subproblems.polishing import CORES, MOVE_WORK, WORTH_WORKERS
from gms.solvers.subproblems.running import Job, run_periods
from gms.solvers.subproblems.values import FIRST_MOVES, Values

MOST_SCHEDULES = 8
MORE_PATTERNS = 0.3  # that further schedules may add, as a share of the periods; small cases get 20 at the least
SWARM_SHARE = 0.25  # of the time limit, as work for the chain searches
TUNING_PERIODS = 2


def assumed_products(rate: Floats, levels: int, position: Floats) -> Floats:
    """Units × levels. A position of 0 is the product of the lowest rates of the other units, and 1 of the highest."""
    others = np.array([np.sort(np.delete(rate, m)) for m in range(len(rate))])
    low, high = (np.cumprod(rates[:, : levels - 1], axis=1) for rates in (others, others[:, ::-1]))
    return np.column_stack([np.ones(len(rate)), low + position.reshape(low.shape) * (high - low)])


class Pso:
    def __init__(self, auto: Decomposition) -> None:
        self.auto, self.instance, self.given = auto, auto.instance, auto.settings
        auto.polishing = False
        self.settings = SwarmSettings(*(getattr(self.given, name) for name in SwarmSettings._fields))
        self._dimensions = len(self.instance.case.units) * (auto.system.levels - 1)
        self._trials: list[tuple[SwarmSettings, float]] = []

    def standby(self, clock: Clock) -> Attempt:
        """Drafts pass on no bound but a proof that there is no plan, so that the whole swarm always has its turn."""
        attempt = self.auto.standby(clock)
        return attempt if attempt.plan is None else Attempt(attempt.plan)

    def draft(self, terms: Charges, clock: Clock) -> Attempt:
        """A round of the ISO has time for two particles only. The whole swarm flies in the last."""
        attempt = self.auto.draft(terms, clock.share(0.6))
        glance = self.settings._replace(swarm_size=2, swarm_iterations=1)
        plan = attempt.plan and self._fly(terms, self._schedules(attempt.plan, terms), glance, 0.0, clock)
        return Attempt(
            plan or attempt.plan, attempt.bound if plan is None or self.given.iso_rule == "paper" else -math.inf
        )

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        attempt = self.auto.solve(clock.share(0.4), start)
        plan = attempt.plan and self._whole_swarm(LIMIT_AS_RULE, self._schedules(attempt.plan, LIMIT_AS_RULE), clock)
        return Attempt(plan or attempt.plan, attempt.bound)

    def polish(self, terms: Charges, plan: Plan, clock: Clock) -> Plan:
        return self._whole_swarm(terms, [self.instance.starts.columns(plan.starts)], clock) or plan

    def refute(self, clock: Clock) -> bool:
        return self.auto.refute(clock)

    def described(self, solution: Solution) -> Solution:
        trials = tuple({**s._asdict(), "objective": self.instance.sign * cost} for s, cost in self._trials)
        late = ("Time ran out during the tuning, so the swarm kept its settings.",) * (self.given.tune and not trials)
        return replace(solution, swarm=self.settings._asdict(), trials=trials, notices=solution.notices + late)

    def _schedules(self, plan: Plan, terms: Charges) -> list[Ints]:
        fleet, values = self.instance.fleet, self.auto.books(terms)[0]
        schedules: dict[bytes, Ints] = {}
        patterns: set[tuple[int, bytes]] = set()
        for columns in [self.instance.starts.columns(plan.starts), *self.auto.contenders[:MOST_SCHEDULES]]:
            more = patterns | {(t, pattern.tobytes()) for t, pattern in enumerate(fleet.patterns(columns))}
            affordable = len(more) <= max(20, (1 + MORE_PATTERNS) * fleet.shape[0])
            if affordable and values.apart_from_periods(columns, terms) < math.inf:
                schedules[columns.tobytes()], patterns = columns, more
        return list(schedules.values())

    def _whole_swarm(self, terms: Charges, schedules: list[Ints], clock: Clock) -> Plan | None:
        if self.given.tune:
            self._tune(terms, schedules[0], clock.share(0.6))
        return self._fly(terms, schedules, self.settings, SWARM_SHARE * self.given.time_limit, clock)

    def _tune(self, terms: Charges, columns: Ints, clock: Clock) -> None:
        """On the periods with most out, which stand in for the rest."""
        self.auto.reporter.stage("tuning the swarm")
        values = Values(self.instance, self.auto.books(terms)[0].system)
        out_mw = self.instance.fleet.patterns(columns) @ self.instance.fleet.kind_mw
        periods = np.argsort(-out_mw, kind="stable")[:TUNING_PERIODS].tolist()
        fitness = self._fitness(values, [(columns, 0.0)], periods, FIRST_MOVES // 3, Pool(), clock)
        settings, trials = tune(lambda trial: fly(fitness, self._dimensions, trial, self.given.seed))
        if not clock.over:
            self.settings, self._trials = settings, trials

    def _fly(
        self, terms: Charges, schedules: list[Ints], settings: SwarmSettings, work: float, clock: Clock
    ) -> Plan | None:
        self.auto.reporter.stage("flying the swarm")
        known, periods = self.auto.books(terms)[0], range(self.instance.fleet.shape[0])
        values = Values(self.instance, known.system)
        offers = [(columns, known.apart_from_periods(columns, terms)) for columns in schedules]
        runs = settings.swarm_size * settings.swarm_iterations * sum(map(len, known.system.money.blocks))
        move_work = runs * len(known.system.pmax_mw) * known.system.levels**2 * MOVE_WORK
        moves = int(
            np.clip(CORES * work / move_work, FIRST_MOVES, FIRST_MOVES * min(len(known.system.pmax_mw) / 3, 10))
        )
        pool = self.auto.pool if moves * move_work + 0.004 * runs > WORTH_WORKERS and work else Pool()
        fly(self._fitness(values, offers, periods, moves, pool, clock), self._dimensions, settings, self.given.seed)
        if not values.runs:
            return None
        fleet = self.instance.fleet
        totals = [apart + sum(values.cost(t, p) for t, p in enumerate(fleet.patterns(c))) for c, apart in offers]
        return values.plan(schedules[int(np.argmin(totals))])

    def _fitness(
        self,
        values: Values,
        offers: list[tuple[Ints, float]],
        periods: Sequence[int],
        moves: int,
        pool: Pool,
        clock: Clock,
    ) -> Fitness:
        """`offers` are schedules, each with what it costs apart from its periods."""
        system = values.system
        patterns = [self.instance.fleet.patterns(columns) for columns, _ in offers]
        needed = {(t, each[t].tobytes()): each[t] for each in patterns for t in periods}
        places = np.array([[list(needed).index((t, each[t].tobytes())) for t in periods] for each in patterns])
        apart = np.array([cost for _, cost in offers])

        def jobs(position: Floats) -> list[Job]:
            assumed = assumed_products(system.money.rate, system.levels, position)
            seed = int(position.sum() * 1e6)
            return [replace(values.job(t, pattern, moves, seed), assumed=assumed) for (t, _), pattern in needed.items()]

        def fitness(positions: Floats) -> Floats | None:
            costs = np.zeros(len(positions))
            for particle, runs in pool.completed(run_periods, map(jobs, positions), clock.interrupt):
                for ((t, _), pattern), run in zip(needed.items(), runs, strict=True):
                    values.offer(t, pattern, run)
                assumed, true = (
                    np.array([(run.assumed_cost, run.cost) for run in runs]).T[:, places].sum(axis=2) + apart
                )
                costs[particle] = true[assumed.argmin()]
                if clock.over:
                    break
            return None if clock.over else costs

        return lambda positions: None if clock.over else fitness(positions)

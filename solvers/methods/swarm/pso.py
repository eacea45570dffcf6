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
from gms.solvers.methods.auto import auto_method
from gms.solvers.methods.method import Attempt, Method
from gms.solvers.methods.swarm.flight import Fitness, SwarmSettings, fly
from gms.solvers.methods.swarm.taguchi import tune
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.parallel import Pool
from gms.solvers.runtime.progress import Reporter
from gms.solvers.solution import Solution
from gms.solvers.subproblems.charges import LIMIT_AS_RULE, Charges
from gms.solvers.subproblems.dispatch_values import FIRST_MOVES, DispatchValues
from gms.solvers.subproblems.periods import Subproblems
from gms.solvers.subproblems.polishing import CORES, MOVE_WORK
from gms.solvers.subproblems.running import Job, run_periods

MOST_SCHEDULES = 8
MORE_PATTERNS = 0.3  # that further schedules may add, as a share of the periods; small cases get 20 at the least
TUNING_PERIODS = 2


def assumed_products(rate: Floats, levels: int, position: Floats) -> Floats:
    """Units × levels. A position of 0 is the product of the lowest rates of the other units, and 1 of the highest."""
    others = np.array([np.sort(np.delete(rate, m)) for m in range(len(rate))])
    low, high = (np.cumprod(rates[:, : levels - 1], axis=1) for rates in (others, others[:, ::-1]))
    return np.column_stack([np.ones(len(rate)), low + position.reshape(low.shape) * (high - low)])


class Pso(Method):
    """Particle swarm optimisation (Kennedy and Eberhart, 1995), as Roghanian and Hassanpour apply it."""

    def __init__(self, subproblems: Subproblems, reporter: Reporter, pool: Pool) -> None:
        self.subproblems, self.reporter, self.pool = subproblems, reporter, pool
        self.instance, self.given = subproblems.instance, subproblems.instance.case.settings
        self.scheduler = auto_method(subproblems, reporter, pool, polish_chains=False)
        self.settings = SwarmSettings(*(getattr(self.given, name) for name in SwarmSettings._fields))
        self._dimensions = len(self.instance.case.units) * (subproblems.under().levels - 1)
        self._trials: list[tuple[SwarmSettings, float]] = []

    def start_from(self, columns: Ints) -> None:
        self.scheduler.start_from(columns)

    def standby(self, clock: Clock) -> Attempt:
        """Drafts pass on no bound, so that the whole swarm always has its turn."""
        return replace(self.scheduler.standby(clock), bound=-math.inf)

    def draft(self, charges: Charges, clock: Clock) -> Attempt:
        """A round of the ISO has time for two particles only. The whole swarm flies in the last."""
        attempt = self.scheduler.draft(charges, clock.share(budgets.DRAFT_BEFORE_SWARM_SHARE))
        glance = self.settings._replace(swarm_size=2, swarm_iterations=1)
        plan = attempt.plan and self._fly(charges, self._schedules(attempt, charges), glance, 0.0, clock)
        if plan is None:
            return attempt
        return Attempt(plan, attempt.bound if self.given.iso_rule == "paper" else -math.inf)

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        attempt = self.scheduler.solve(clock.share(budgets.BEFORE_SWARM_SHARE), start)
        plan = attempt.plan and self._whole_swarm(LIMIT_AS_RULE, self._schedules(attempt, LIMIT_AS_RULE), clock)
        return replace(attempt, plan=plan or attempt.plan, earlier=attempt.plan if plan else None)

    def polish(self, charges: Charges, plan: Plan, clock: Clock) -> Plan:
        return self._whole_swarm(charges, [self.instance.starts.columns(plan.starts)], clock) or plan

    def refute(self, clock: Clock) -> bool:
        return self.scheduler.refute(clock)

    def described(self, solution: Solution) -> Solution:
        trials = tuple({**s._asdict(), "objective": self.instance.case.sign * cost} for s, cost in self._trials)
        notices = solution.notices
        if self.given.tune and not trials:
            notices += ("Time ran out during the tuning, so the swarm kept its settings.",)
        return replace(solution, swarm=self.settings._asdict(), trials=trials, notices=notices)

    def _fresh_values(self, charges: Charges) -> DispatchValues:
        """With no chains but those that particles go on to choose."""
        values = Subproblems(self.instance, self.subproblems.thresholds).under(charges)
        assert isinstance(values, DispatchValues)
        return values

    def _schedules(self, attempt: Attempt, charges: Charges) -> list[Ints]:
        assert attempt.plan is not None
        fleet, values = self.instance.fleet, self.subproblems.under(charges)
        schedules: dict[bytes, Ints] = {}
        patterns: set[tuple[int, bytes]] = set()
        for columns in [self.instance.starts.columns(attempt.plan.starts), *attempt.runners_up[:MOST_SCHEDULES]]:
            more = patterns | {(t, pattern.tobytes()) for t, pattern in enumerate(fleet.patterns(columns))}
            affordable = len(more) <= max(20, (1 + MORE_PATTERNS) * fleet.shape[0])
            if affordable and values.apart_from_periods(columns, charges) < math.inf:
                schedules[columns.tobytes()], patterns = columns, more
        return list(schedules.values())

    def _whole_swarm(self, charges: Charges, schedules: list[Ints], clock: Clock) -> Plan | None:
        if self.given.tune:
            self._tune(charges, schedules[0], clock.share(budgets.TUNING_SHARE))
        return self._fly(charges, schedules, self.settings, budgets.SWARM_WORK * self.given.time_limit, clock)

    def _tune(self, charges: Charges, columns: Ints, clock: Clock) -> None:
        """On the periods with most out, which stand in for the rest."""
        self.reporter.stage("tuning the swarm")
        values = self._fresh_values(charges)
        out_mw = self.instance.fleet.patterns(columns) @ self.instance.fleet.kind_mw
        periods = np.argsort(-out_mw, kind="stable")[:TUNING_PERIODS].tolist()
        fitness = self._fitness(values, [(columns, 0.0)], periods, FIRST_MOVES // 3, Pool(), clock)
        settings, trials = tune(lambda trial: fly(fitness, self._dimensions, trial, self.given.seed))
        if not clock.over:
            self.settings, self._trials = settings, trials

    def _fly(
        self, charges: Charges, schedules: list[Ints], settings: SwarmSettings, work: float, clock: Clock
    ) -> Plan | None:
        self.reporter.stage("flying the swarm")
        known, periods = self.subproblems.under(charges), range(self.instance.fleet.shape[0])
        values = self._fresh_values(charges)
        offers = [(columns, known.apart_from_periods(columns, charges)) for columns in schedules]
        runs = settings.swarm_size * settings.swarm_iterations * sum(map(len, values.system.money.blocks))
        move_work = runs * len(values.system.pmax_mw) * values.system.levels**2 * MOVE_WORK
        moves = int(
            np.clip(CORES * work / move_work, FIRST_MOVES, FIRST_MOVES * min(len(values.system.pmax_mw) / 3, 10))
        )
        pool = self.pool if moves * move_work + 0.004 * runs > values.thresholds.worker_seconds and work else Pool()
        fly(self._fitness(values, offers, periods, moves, pool, clock), self._dimensions, settings, self.given.seed)
        if not values.runs:
            return None
        fleet = self.instance.fleet
        totals = [apart + sum(values.cost(t, p) for t, p in enumerate(fleet.patterns(c))) for c, apart in offers]
        return values.plan(schedules[int(np.argmin(totals))])

    def _fitness(
        self,
        values: DispatchValues,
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

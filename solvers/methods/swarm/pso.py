"""The method `pso`: a swarm of assumed backup probabilities, around the Pyomo model or a quick search."""

import math
from dataclasses import replace

import numpy as np

from gms.cases.series import Floats
from gms.models.formulation.whole import integer_count
from gms.models.plan import Plan
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints
from gms.solvers.methods.auto import auto_method
from gms.solvers.methods.method import Attempt, Method
from gms.solvers.methods.swarm.flight import Flight, SwarmSettings, fly
from gms.solvers.methods.swarm.particles import Particles, SearchedPeriods, SolvedPeriods, WholeModel
from gms.solvers.methods.swarm.solving import arcs_in_period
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

MOST_SCHEDULES = 8
MORE_PATTERNS = 0.3  # that further schedules may add, as a share of the periods; small cases get 20 at the least
TUNING_PERIODS = 2
SOLVE_WORK, INTEGER_WORK = 0.03, 1.5e-3  # about the seconds that the solver takes, and for each binary variable
NO_ITERATION = "No iteration of the swarm finished in time."
MORE_TIME = " Raise --time-limit, lower --swarm-size, or use --swarm-inner search."


class Pso(Method):
    """Particle swarm optimisation (Kennedy and Eberhart, 1995), as Roghanian and Hassanpour apply it."""

    def __init__(self, subproblems: Subproblems, reporter: Reporter, pool: Pool) -> None:
        self.subproblems, self.reporter, self.pool = subproblems, reporter, pool
        self.instance, self.given = subproblems.instance, subproblems.instance.case.settings
        self._solved = self.given.swarm_inner == "pyomo"
        self._whole = self._solved and integer_count(self.instance) <= subproblems.thresholds.unaided_integers
        self.scheduler = auto_method(subproblems, reporter, pool, polish_chains=self._solved)
        self.settings = SwarmSettings(*(getattr(self.given, name) for name in SwarmSettings._fields))
        self._dimensions = len(self.instance.case.units) * (subproblems.under().levels - 1)
        self._trials: list[tuple[SwarmSettings, float]] = []
        self._flight, self._interrupted = Flight(), False
        self._notices: list[str] = []

    def start_from(self, columns: Ints) -> None:
        self.scheduler.start_from(columns)

    def standby(self, clock: Clock) -> Attempt:
        """Drafts pass on no bound, so that the whole swarm always has its turn."""
        return replace(self.scheduler.standby(clock), bound=-math.inf)

    def draft(self, charges: Charges, clock: Clock) -> Attempt:
        """A round of the ISO has time for two particles only. The whole swarm flies in the last."""
        attempt = self.scheduler.draft(charges, clock.share(budgets.DRAFT_BEFORE_SWARM_SHARE))
        if attempt.plan is None:
            return attempt
        if self._whole:
            particles = self._whole_model(charges, attempt.plan, Pool(), clock)
        else:
            particles = self._searched(charges, self._schedules(attempt, charges), FIRST_MOVES, Pool(), clock)
        self._fly(particles, self.settings._replace(swarm_size=2, swarm_iterations=1))
        plan = particles.plan()
        if plan is None:
            return attempt
        return Attempt(plan, attempt.bound if self.given.iso_rule == "paper" else -math.inf)

    def solve(self, clock: Clock, start: Plan | None) -> Attempt:
        attempt = self.scheduler.solve(clock.share(budgets.BEFORE_SWARM_SHARE), start)
        plan = attempt.plan and self._whole_swarm(LIMIT_AS_RULE, attempt, clock)
        return replace(attempt, plan=plan or attempt.plan, earlier=attempt.plan if plan else None)

    def polish(self, charges: Charges, plan: Plan, clock: Clock) -> Plan:
        return self._whole_swarm(charges, Attempt(plan), clock) or plan

    def refute(self, clock: Clock) -> bool:
        return self.scheduler.refute(clock)

    def described(self, solution: Solution) -> Solution:
        sign, notices = self.instance.case.sign, [*solution.notices, *self._notices]
        trials = tuple({**settings._asdict(), "objective": sign * cost} for settings, cost in self._trials)
        if self.given.tune and not trials:
            notices.append("Time ran out during the tuning, so the swarm kept its settings.")
        if not (finished := len(self._flight.costs)):
            notices.append(NO_ITERATION + ("" if self._interrupted else MORE_TIME))
        elif finished < self.settings.swarm_iterations:
            notices.append(f"The swarm finished {finished} of its {self.settings.swarm_iterations} iterations in time.")
        fitness = tuple(sign * costs for costs in self._flight.costs)
        return replace(solution, swarm=self.settings._asdict(), trials=trials, fitness=fitness, notices=tuple(notices))

    def _values(self, instance: Instance, charges: Charges) -> DispatchValues:
        """With no chains but those that particles go on to choose."""
        values = Subproblems(instance, self.subproblems.thresholds).under(charges)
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

    def _whole_swarm(self, charges: Charges, attempt: Attempt, clock: Clock) -> Plan | None:
        assert attempt.plan is not None
        schedules = self._schedules(attempt, charges)
        if self.given.tune:
            self._tune(charges, schedules[0], clock.share(budgets.TUNING_SHARE))
        if self._whole:
            seconds = self._runs() * self._particle_seconds()
            particles = self._whole_model(charges, attempt.plan, self._workers(seconds), clock)
        elif self._solved:
            particles = self._solved_periods(charges, schedules[0], clock)
        else:
            particles = self._searched_at_length(charges, schedules, clock)
        self._flight, self._interrupted = self._fly(particles, self.settings), clock.interrupt.is_set()
        return particles.plan()

    def _fly(self, particles: Particles, settings: SwarmSettings) -> Flight:
        self.reporter.stage("flying the swarm")
        flight = fly(particles.fitness, self._dimensions, settings, self.given.seed)
        if flight.position is not None and not particles.clock.over:
            particles.finish(flight.position)
        return flight

    def _tune(self, charges: Charges, columns: Ints, clock: Clock) -> None:
        """By the quick search, on the periods with most out, which stand in for the rest."""
        self.reporter.stage("tuning the swarm")
        periods = np.argsort(-self._out_mw(columns), kind="stable")[:TUNING_PERIODS].tolist()
        values = self._values(self.instance, charges)
        particles = SearchedPeriods(values, Pool(), clock, [(columns, 0.0)], periods, FIRST_MOVES // 3)
        settings, trials = tune(lambda trial: fly(particles.fitness, self._dimensions, trial, self.given.seed).least)
        if not clock.over:
            self.settings, self._trials = settings, trials

    def _whole_model(self, charges: Charges, start: Plan, pool: Pool, clock: Clock) -> Particles:
        values, columns = self._values(self.instance.unmerged(), charges), self.instance.starts.columns(start.starts)
        return WholeModel(values, pool, clock, charges, columns, self._particle_seconds())

    def _particle_seconds(self) -> float:
        return max(CORES * budgets.SWARM_WORK * self.given.time_limit / self._runs(), budgets.LEAST_PARTICLE_S)

    def _solved_periods(self, charges: Charges, columns: Ints, clock: Clock) -> Particles:
        """As many periods as the time limit allows, spread evenly from the least MW out to the most."""
        values, periods = self.subproblems.under(charges), self.instance.fleet.shape[0]
        assert isinstance(values, DispatchValues)
        blocks = sum(map(len, values.system.money.blocks)) / periods
        seconds = self._runs() * (SOLVE_WORK + INTEGER_WORK * blocks * arcs_in_period(values.system, values.thresholds))
        count = int(np.clip(CORES * budgets.SWARM_WORK * self.given.time_limit / seconds, 1, periods))
        by_mw = np.argsort(self._out_mw(columns), kind="stable")
        chosen = sorted(by_mw[(np.arange(count) * 2 + 1) * periods // (2 * count)].tolist())
        if count < periods:
            self._notices = [
                f"The time limit let each particle be solved in {count} of the {periods} periods. The best one was "
                "then tried in the others, while time lasted."
            ]
        offer = columns, values.apart_from_periods(columns, charges)
        return SolvedPeriods(values, self._workers(count * seconds), clock, offer, chosen)

    def _searched_at_length(self, charges: Charges, schedules: list[Ints], clock: Clock) -> Particles:
        values = self.subproblems.under(charges)
        assert isinstance(values, DispatchValues)
        runs, units = self._runs() * sum(map(len, values.system.money.blocks)), len(values.system.pmax_mw)
        move_work = runs * units * values.levels**2 * MOVE_WORK
        affordable = CORES * budgets.SWARM_WORK * self.given.time_limit / move_work
        moves = int(np.clip(affordable, FIRST_MOVES, FIRST_MOVES * min(units / 3, 10)))
        return self._searched(charges, schedules, moves, self._workers(moves * move_work + 0.004 * runs), clock)

    def _searched(self, charges: Charges, schedules: list[Ints], moves: int, pool: Pool, clock: Clock) -> Particles:
        known, periods = self.subproblems.under(charges), range(self.instance.fleet.shape[0])
        offers = [(columns, known.apart_from_periods(columns, charges)) for columns in schedules]
        return SearchedPeriods(self._values(self.instance, charges), pool, clock, offers, periods, moves)

    def _runs(self) -> int:
        return self.settings.swarm_size * self.settings.swarm_iterations

    def _workers(self, seconds: float) -> Pool:
        return self.pool if seconds > self.subproblems.thresholds.worker_seconds else Pool()

    def _out_mw(self, columns: Ints) -> Floats:
        return self.instance.fleet.patterns(columns) @ self.instance.fleet.kind_mw

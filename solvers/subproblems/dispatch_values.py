"""A pattern's cost where each period has a dispatch, and perhaps backup chains, to be chosen."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gms.cases.schema import Case
from gms.models.objectives.economics import price
from gms.models.plan import Backup, Operation, Plan
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints
from gms.solvers.backends.loading import load_solver
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.solution import PRECISION
from gms.solvers.subproblems.cuts import Cuts
from gms.solvers.subproblems.dispatch_lp import DispatchData
from gms.solvers.subproblems.relaxed import BendersCuts
from gms.solvers.subproblems.running import Job, PeriodRun, run_period
from gms.solvers.subproblems.values import Key, Values

FIRST_MOVES = 300  # of the chain search, for each slot, when a pattern is first met
ROW_TOLERANCE = 1e-6  # the share by which a solver's run may miss its rows


class DispatchValues(Values):
    def __init__(
        self, instance: Instance, thresholds: Thresholds, system: DispatchData, case: Case | None = None
    ) -> None:
        """`case` has the network of `system`, where that is not the instance's own."""
        self._case = case or instance.case
        cuts = Cuts(instance, BendersCuts(system, instance.fleet, thresholds.relaxed_arcs))
        super().__init__(instance, thresholds, cuts)
        self.system, self.levels = system, system.levels
        self.provable = len(system.pmax_mw) ** 2 * system.levels <= thresholds.provable_arcs
        self.runs: dict[Key, PeriodRun] = {}
        self._proven: dict[Key, float] = {}  # lower bounds

    def cost(self, t: int, pattern: Ints) -> float:
        key = (t, pattern.tobytes())
        if key not in self.runs:
            run = self.runs[key] = run_period(self.job(t, pattern, FIRST_MOVES))
            if not self.levels or math.isinf(run.cost):
                self._proven[key] = run.cost
        return self.runs[key].cost

    def job(self, t: int, pattern: Ints, moves_per_slot: int, seed: int = 0) -> Job:
        available = self.fleet.state(t, pattern).available_mw
        moves = moves_per_slot * len(available) * self.levels
        return Job(self.system, t, available, moves, self.instance.case.settings.seed * 1009 + seed)

    def offer(self, t: int, pattern: Ints, run: PeriodRun) -> bool:
        """Whether it is the best so far."""
        key = (t, pattern.tobytes())
        if better := key not in self.runs or run.cost < self.runs[key].cost:
            self.runs[key] = run
        return better

    def is_proven(self, t: int, pattern: Ints) -> bool:
        key = (t, pattern.tobytes())
        if key not in self.runs or key not in self._proven:
            return False
        cost, bound = self.runs[key].cost, self._proven[key]
        return bound >= cost or cost - bound <= PRECISION * abs(bound) < math.inf

    def floor(self, t: int, pattern: Ints) -> float:
        return max(self.cuts.refine(t, pattern).at(pattern), self._proven.get((t, pattern.tobytes()), -math.inf))

    def prove(self, t: int, pattern: Ints, clock: Clock) -> float:
        key, cost = (t, pattern.tobytes()), self.cost(t, pattern)
        if not self.is_proven(t, pattern):
            load_solver(clock)
            from gms.solvers.subproblems.proving import prove_period

            state, size = self.fleet.state(t, pattern), abs(cost)
            run, bound = prove_period(self._case, self.system, state, size, clock)
            if run.operations or bound == math.inf:
                self.offer(t, pattern, run)
            if bound > self.cost(t, pattern) + self._rounding(t, pattern):
                bound = -math.inf  # a run in hand disproves it
            self._proven[key] = max(bound, self._proven.get(key, -math.inf))
        return min(self._proven[key], self.cost(t, pattern))

    def _rounding(self, t: int, pattern: Ints) -> float:
        """How far a true bound may pass a run's cost, in which sales and fuel may cancel."""
        money = self.system.money
        fuel = abs(money.cost).max() * sum(block.hours * block.gross_mw for block in money.blocks[t])
        return ROW_TOLERANCE * float(abs(self.cost(t, pattern)) + fuel)

    def estimate(self, t: int, pattern: Ints, clock: Clock) -> float:
        """Where the chains cannot be proven, that of their relaxation, which is free of the noise of their search."""
        if self.provable:
            self.prove(t, pattern, clock)
            return self.cost(t, pattern)
        cost, money = self.cuts.refine(t, pattern).at(pattern), self.system.money
        # The relaxation prices a period that cannot be run far above losing all of its load.
        all_lost = (money.highest_penalty + abs(money.cost).max()) * sum(b.hours * b.gross_mw for b in money.blocks[t])
        all_lost += sum(b.hours * max(price(b), 0) * sum(b.bus_supply_mw) for b in money.blocks[t])
        return math.inf if cost > all_lost and not self.runnable(t, pattern) else cost

    def runnable(self, t: int, pattern: Ints) -> bool:
        return math.isfinite(run_period(self.job(t, pattern, 0), chains=False).cost)

    def plan(self, columns: Ints, found_by: str = Plan.found_by) -> Plan | None:
        starts = self.instance.starts
        out: list[dict[int, list[int]]] = [defaultdict(list) for _ in starts.case.periods]
        _, period, step = starts.cover_of(columns)
        for t, kind, unit in np.column_stack([period, self.fleet.kind[step], starts.step_unit[step]]).tolist():
            out[t][kind].append(unit)
        operations = []
        for t, pattern in enumerate(self.fleet.patterns(columns)):
            if math.isinf(self.cost(t, pattern)):
                return None
            stands_for = self._stand_ins(out[t].items())
            operations.append(tuple(_renamed(run, stands_for) for run in self.runs[t, pattern.tobytes()].operations))
        return Plan(starts.schedule(columns), tuple(operations), found_by)

    def _stand_ins(self, out: Iterable[tuple[int, list[int]]]) -> Ints:
        """A pattern is run with the first units of each kind out. This is the real unit that each stands for."""
        stands_for = np.arange(len(self.instance.case.units))
        for kind, units in out:
            members = list(self.fleet.members[kind])
            stands_for[members] = units + [i for i in members if i not in units]
        return stands_for


def _renamed(operation: Operation, stands_for: Ints) -> Operation:
    real = stands_for.tolist()
    backups = sorted(Backup(real[b.unit], b.level, real[b.backup], b.mw) for b in operation.backups)
    return replace(operation, output_mw=operation.output_mw[np.argsort(stands_for)], backups=tuple(backups))

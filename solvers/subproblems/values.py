"""The true cost of a pattern in a period, worked out once, and the plans made of them."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gms.cases.series import Floats
from gms.models.adequacy.exact import period_risk
from gms.models.plan import Backup, Operation, Plan
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints
from gms.solvers.methods.method import Charges
from gms.solvers.runtime.clock import Clock
from gms.solvers.subproblems.dispatch_lp import DispatchData
from gms.solvers.subproblems.proving import prove_period
from gms.solvers.subproblems.running import Job, PeriodRun, run_period

Key = tuple[int, bytes]
FIRST_MOVES = 300  # of the chain search, for each slot, when a pattern is first met


class Values:
    """With backup levels a cost is that of the best chains found so far, until it has been proven."""

    def __init__(self, instance: Instance, system: DispatchData) -> None:
        self.instance, self.system, self.fleet = instance, system, instance.fleet
        self.runs: dict[Key, PeriodRun] = {}
        self.floors: dict[Key, float] = {}
        self._risks: dict[Key, tuple[float, float]] = {}
        self._allowed = instance.allowed_eens_mwh

    def risk(self, t: int, pattern: Ints) -> tuple[float, float]:
        """EENS in MWh and LOLE in days."""
        key = (t, pattern.tobytes())
        if key not in self._risks:
            self._risks[key] = self.instance.losses.risk(t, self.fleet.available_mw(t, pattern))
        return self._risks[key]

    def eens(self, patterns: Ints) -> Floats:
        """For every period at once, which is much quicker than one by one."""
        keys = [(t, pattern.tobytes()) for t, pattern in enumerate(patterns)]
        if not all(key in self._risks for key in keys):
            available = np.array([self.fleet.available_mw(t, pattern) for t, pattern in enumerate(patterns)])
            risk = period_risk(self.instance.case, available)
            self._risks.update(
                zip(keys, zip(risk.eens_mwh.tolist(), risk.lole_days.tolist(), strict=True), strict=True)
            )
        return np.array([self._risks[key][0] for key in keys])

    def charge(self, t: int, pattern: Ints, terms: Charges) -> float:
        """What the pattern pays for EENS above the limit."""
        if not terms.charge or math.isinf(self._allowed[t]) or (eens := self.risk(t, pattern)[0]) <= self._allowed[t]:
            return 0.0
        return terms.charge * float(eens - self.instance.eens_limit_mwh[t])

    def cost(self, t: int, pattern: Ints) -> float:
        key, case = (t, pattern.tobytes()), self.instance.case
        if key not in self.runs:
            if case.dispatched:
                self.runs[key] = run_period(self.job(t, pattern, FIRST_MOVES))
            elif case.objective in ("eens", "lole"):
                self.runs[key] = PeriodRun(self.risk(t, pattern)[case.objective == "lole"])
            else:
                self.runs[key] = PeriodRun(self.instance.losses.cost(t, self.fleet.available_mw(t, pattern)))
            if not self.system.levels or math.isinf(self.runs[key].cost):
                self.floors[key] = self.runs[key].cost
        return self.runs[key].cost

    def job(self, t: int, pattern: Ints, moves_per_slot: int, seed: int = 0) -> Job:
        available = self.fleet.available_mw(t, pattern)
        moves = moves_per_slot * len(available) * self.system.levels
        return Job(self.system, t, available, moves, self.instance.case.settings.seed * 1009 + seed)

    def offer(self, t: int, pattern: Ints, run: PeriodRun) -> None:
        key = (t, pattern.tobytes())
        if key not in self.runs or run.cost < self.runs[key].cost:
            self.runs[key] = run

    def proven(self, t: int, pattern: Ints) -> bool:
        key = (t, pattern.tobytes())
        return key in self.runs and self.floors.get(key, -math.inf) >= self.runs[key].cost

    def prove(self, t: int, pattern: Ints, clock: Clock) -> None:
        """Raise the pattern's floor, to its cost if time allows."""
        if not self.system.levels:
            self.cost(t, pattern)
            return
        key = (t, pattern.tobytes())
        run, bound = prove_period(self.instance.case, self.system, t, self.fleet.available_mw(t, pattern), clock)
        if run.operations or bound == math.inf:
            self.offer(t, pattern, run)
        cost = self.cost(t, pattern)
        closed = bound >= cost or cost - bound <= 1e-9 * abs(cost) + 1e-5
        self.floors[key] = cost if closed else max(bound, self.floors.get(key, -math.inf))

    def total(self, columns: Ints, terms: Charges) -> float:
        """A schedule's cost with its charges; inf if it cannot be run, or breaks a limit that is a rule."""
        patterns = self.fleet.patterns(columns)
        return self.apart_from_periods(columns, terms) + sum(self.cost(t, p) for t, p in enumerate(patterns))

    def apart_from_periods(self, columns: Ints, terms: Charges) -> float:
        """What the starts cost, and the ISO's charges."""
        patterns = self.fleet.patterns(columns)
        if self.instance.case.objective in ("eens", "lole") or (terms.charge and np.isfinite(self._allowed).any()):
            self.eens(patterns)
        charges = sum(self.charge(t, pattern, terms) for t, pattern in enumerate(patterns))
        return float(terms.column_cost(self.instance.starts)[columns].sum()) + charges

    def plan(self, columns: Ints) -> Plan | None:
        """None if some period cannot be run."""
        case, starts = self.instance.case, self.instance.starts
        if not case.dispatched:
            return Plan(starts.schedule(columns))
        out: list[dict[int, list[int]]] = [defaultdict(list) for _ in case.periods]
        _, period, step = starts.cover_of(columns)
        for t, kind, unit in np.column_stack([period, self.fleet.kind[step], starts.step_unit[step]]).tolist():
            out[t][kind].append(unit)
        operations = []
        for t, pattern in enumerate(self.fleet.patterns(columns)):
            if math.isinf(self.cost(t, pattern)):
                return None
            stands_for = self._stand_ins(out[t].items())
            operations.append(tuple(_renamed(run, stands_for) for run in self.runs[t, pattern.tobytes()].operations))
        return Plan(starts.schedule(columns), tuple(operations))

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

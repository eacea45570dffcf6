"""What each outage would cost or risk at each other start, while every other outage stays."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gms.cases.schema import Case
from gms.models.maintenance.instance import Instance
from gms.models.maintenance.starts import DEFERRED, Ints, Starts
from gms.solvers.auto import FEW_ARCS
from gms.solvers.clock import Clock, excusing_compilation
from gms.solvers.cuts import Cuts
from gms.solvers.operation.program import System
from gms.solvers.operation.running import run_period
from gms.solvers.solution import Solution
from gms.solvers.values import Values


@dataclass(frozen=True)
class Alternative:
    """A start of None defers the outage. The changes are None where they have no meaning, as when two outages of
    one unit would overlap or a period could not be run."""

    outage: str
    start: int | None
    objective_change: float | None
    eens_change_mwh: float | None
    broken_rules: tuple[str, ...]


def other_starts(case: Case, solution: Solution, clock: Clock) -> tuple[Alternative, ...]:
    """Every start that each outage's own dates allow, largest outages first, for as many as there is time for.

    With backup levels in a fleet too large to prove its chains, a change is that of the chains' relaxation.
    """
    if solution.plan is None or not case.outages:
        return ()
    study = _Study(Instance.of(Starts.of(case)), solution, clock)
    found: dict[int, list[Alternative]] = {}
    with excusing_compilation():
        for o in sorted(range(len(case.outages)), key=lambda o: -case.out_mw(case.outages[o])):
            if (alternatives := study.of_outage(o)) is None:
                break
            found[o] = alternatives
    return tuple(alternative for o in sorted(found) for alternative in found[o])


class _Study:
    def __init__(self, instance: Instance, solution: Solution, clock: Clock) -> None:
        assert solution.plan is not None
        self.instance, self.clock, starts = instance, clock, instance.starts
        system = System.of(instance.case)
        self.values, self.cuts = Values(instance, system), Cuts(instance, system)
        self.columns = starts.columns(solution.plan.starts)
        self.patterns = instance.fleet.patterns(self.columns)
        self.use = sparse.vstack(
            [sparse.csr_array((0, len(starts))), *(r.matrix for r in instance.rules)], format="csc"
        )
        allowed = np.concatenate([np.zeros(0), *(rule.allowed for rule in instance.rules)])
        self.room = allowed - self.use[:, self.columns].sum(axis=1)
        self.names = np.array([rule.name for rule in instance.rules for _ in rule.limit], dtype=str)

    def of_outage(self, o: int) -> list[Alternative] | None:
        instance, starts, planned = self.instance, self.instance.starts, self.columns[o]
        own = slice(starts.first[o], starts.first[o + 1])
        spans = [set(range(s, s + starts.duration[o])) if s != DEFERRED else set() for s in starts.start[own].tolist()]
        now = spans[planned - own.start]
        changes = {}
        for t in sorted(set().union(*spans)):
            if self.clock.over:
                return None
            changes[t] = self._change(t, instance.fleet.kind[o], -1 if t in now else 1)
        broken = (self.use[:, own].toarray() - self.use[:, [planned]].toarray() > self.room[:, None]).T
        alternatives = []
        for column, span, rows in zip(range(own.start, own.stop), spans, broken, strict=True):
            cost, eens, over = np.sum([(0.0, 0.0, 0.0), *(changes[t] for t in span ^ now)], axis=0).tolist()
            cost += starts.cost[column] - starts.cost[planned]
            rules = [*dict.fromkeys(self.names[rows].tolist()), *["eens_limit"] * (over > 0)]
            known = "overlap" not in rules
            rules += ["dispatch"] * (known and math.isinf(cost) and "min_output" not in rules)
            alternatives.append(
                Alternative(
                    instance.case.outages[o].name,
                    int(starts.start[column]) + 1 or None,
                    float(instance.sign * cost) + 0.0 if known and math.isfinite(cost) else None,
                    eens if known else None,
                    tuple(rules),
                )
            )
        return alternatives

    def _change(self, t: int, kind: int, amount: int) -> tuple[float, float, float]:
        """In the period's cost and EENS, and 1 if it would then be above its limit."""
        before, after = self.patterns[t], self.patterns[t].copy()
        after[kind] = min(after[kind] + amount, self.instance.fleet.size[kind])
        eens = self.values.risk(t, after)[0]
        over = amount > 0 and eens > self.instance.allowed_eens_mwh[t]
        return self._cost(t, after) - self._cost(t, before), eens - self.values.risk(t, before)[0], float(over)

    def _cost(self, t: int, pattern: Ints) -> float:
        values, system = self.values, self.values.system
        if len(system.pmax_mw) ** 2 * system.levels <= FEW_ARCS:
            if not values.proven(t, pattern):
                values.prove(t, pattern, self.clock)
            return values.cost(t, pattern)
        cost = self.cuts.refine(t, pattern).at(pattern)
        # The relaxation prices a period that cannot be run far above losing all of its load.
        dearest = system.money.penalty + abs(system.money.cost).max()
        doubtful = cost > dearest * sum(block.hours * block.load_mw for block in system.money.blocks[t])
        return math.inf if doubtful and math.isinf(run_period(values.job(t, pattern, 0), chains=False).cost) else cost

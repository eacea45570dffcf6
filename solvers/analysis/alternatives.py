"""What each outage would cost or risk at each other start, while every other outage stays."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gms.cases.schema import Case
from gms.models.problem.instance import Instance
from gms.models.problem.relaxation import needs_grid
from gms.models.problem.starts import DEFERRED, Ints, Starts
from gms.models.problem.takes import GridTakes
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.compiling import excusing_compilation
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.solution import Solution
from gms.solvers.subproblems.charges import Charges
from gms.solvers.subproblems.periods import Subproblems


@dataclass(frozen=True)
class Alternative:
    """A start of None defers the outage. The changes are None where they have no meaning, as when two outages of
    one unit would overlap or a period could not be run."""

    outage: str
    start: int | None
    objective_change: float | None
    eens_change_mwh: float | None
    broken_rules: tuple[str, ...]


def other_starts(
    case: Case, solution: Solution, clock: Clock, thresholds: Thresholds | None = None
) -> tuple[Alternative, ...]:
    """Every start that each outage's own dates allow, largest outages first, for as many as there is time for.

    With backup levels in a fleet too large to prove its chains, a change is that of the chains' relaxation.
    """
    if solution.plan is None or not case.outages:
        return ()
    on_grid = case.risk == "network" or needs_grid(case)
    instance = Instance.of(Starts.of(case), merge=not on_grid)
    study = (_OnGrid if on_grid else _OtherStarts)(instance, solution, clock, thresholds or Thresholds())
    found: dict[int, list[Alternative]] = {}
    with excusing_compilation():
        for o in sorted(range(len(case.outages)), key=lambda o: -case.out_mw(case.outages[o])):
            if (alternatives := study.of_outage(o)) is None:
                break
            found[o] = alternatives
    return tuple(alternative for o in sorted(found) for alternative in found[o])


class _OtherStarts:
    def __init__(self, instance: Instance, solution: Solution, clock: Clock, thresholds: Thresholds) -> None:
        assert solution.plan is not None
        self.instance, self.clock, starts = instance, clock, instance.starts
        self.subproblems = Subproblems(instance, thresholds)
        self.values = self.subproblems.under(Charges(0.0))
        self.columns = starts.columns(solution.plan.starts)
        self.patterns = instance.fleet.patterns(self.columns)
        self.use = sparse.vstack(
            [sparse.csr_array((0, len(starts))), *(r.matrix for r in instance.rules)], format="csc"
        )
        allowed = np.concatenate([np.zeros(0), *(rule.allowed for rule in instance.rules)])
        self.room = allowed - self.use[:, self.columns].sum(axis=1)
        self.names = np.array([rule.name for rule in instance.rules for _ in rule.limit], dtype=str)
        self.package_of = {o: k for k, package in enumerate(starts.packages) for o in package}
        self._changes: dict[tuple[int, tuple[tuple[int, int], ...]], tuple[float, float, float]] = {}

    def of_outage(self, o: int) -> list[Alternative] | None:
        instance, starts = self.instance, self.instance.starts
        others = self._other_plans(o)
        change = sparse.lil_array((len(others), len(starts)))
        for n, (gone, come) in enumerate(others.values()):
            change[n, gone], change[n, come] = -1.0, 1.0
        broken = self.room < (self.use @ sparse.csc_array(change.T)).toarray().T
        alternatives = []
        for (start, (gone, come)), rows in zip(others.items(), broken, strict=True):
            if self.clock.over:
                return None
            changes = [self._change(t, kinds) for t, kinds in self._kinds_changed(gone, come).items()]
            cost, eens, over = np.sum([(0.0, 0.0, 0.0), *changes], axis=0).tolist()
            cost += starts.cost[come].sum() - starts.cost[gone].sum()
            rules = list(dict.fromkeys(self.names[rows].tolist()))
            known = "overlap" not in rules
            if over:
                rules.append("eens_limit")
            if known and math.isinf(cost) and "min_output" not in rules:
                rules.append("dispatch")
            alternatives.append(
                Alternative(
                    instance.case.outages[o].name,
                    start + 1 or None,
                    float(instance.case.sign * cost) + 0.0 if known and math.isfinite(cost) else None,
                    eens if known else None,
                    tuple(rules),
                )
            )
        return alternatives

    def _other_plans(self, o: int) -> dict[int, tuple[Ints, Ints]]:
        """For each start of a request, the columns that would leave the plan and those that would join it.

        The other requests of its package move with it, and are put off only if they are now.
        """
        starts = self.instance.starts
        k = self.package_of[o]
        package, placed = starts.packages[k], starts.placed
        entries = slice(*np.searchsorted(placed.column, starts.first[k : k + 2]))
        ways = placed.start[entries].reshape(-1, len(package))
        planned, me = ways[self.columns[k] - starts.first[k]], package.index(o)
        rest = np.arange(len(package)) != me
        plans: dict[int, tuple[Ints, Ints]] = {}
        for column, way in enumerate(ways, start=starts.first[k]):
            same_fates = ((way == DEFERRED) == (planned == DEFERRED))[rest].all()
            if same_fates and way[me] not in plans and (way[me] != DEFERRED or (way == planned)[rest].all()):
                columns = self.columns.copy()
                columns[k] = column
                columns = starts.settled(columns, k)
                plans[int(way[me])] = self.columns[columns != self.columns], columns[columns != self.columns]
        return dict(sorted(plans.items(), key=lambda item: (item[0] == DEFERRED, item[0])))

    def _kinds_changed(self, gone: Ints, come: Ints) -> dict[int, tuple[tuple[int, int], ...]]:
        """By period, each kind whose count changes, and by how much."""
        counts: Counter[tuple[int, int]] = Counter()
        for columns, amount in ((gone, -1), (come, 1)):
            for key in self._covered(columns):
                counts[key] += amount
        changed = defaultdict(list)
        for (t, kind), amount in sorted(counts.items()):
            if amount:
                changed[t].append((kind, amount))
        return {t: tuple(kinds) for t, kinds in changed.items()}

    def _covered(self, columns: Ints) -> Iterable[tuple[int, int]]:
        """(period, kind)."""
        _, period, step = self.instance.starts.cover_of(columns)
        return zip(period.tolist(), self.instance.fleet.kind[step].tolist(), strict=True)

    def _change(self, t: int, kinds: tuple[tuple[int, int], ...]) -> tuple[float, float, float]:
        """In the period's cost and EENS, and 1 if it would then be above its limit."""
        if (t, kinds) not in self._changes:
            before, after = self.patterns[t], self.patterns[t].copy()
            for kind, amount in kinds:
                after[kind] = min(after[kind] + amount, self.instance.fleet.size[kind])
            values = self.values
            eens, cost = values.eens.at(t, after), values.estimate(t, after, self.clock)
            over = any(amount > 0 for _, amount in kinds) and eens > self.instance.eens_limit.allowed_mwh[t]
            changes = cost - values.estimate(t, before, self.clock), eens - values.eens.at(t, before)
            self._changes[t, kinds] = *changes, float(over)
        return self._changes[t, kinds]


class _OnGrid(_OtherStarts):
    """With takes in place of kinds. A risk that must be sampled is that of the search's quick sample."""

    def __init__(self, instance: Instance, solution: Solution, clock: Clock, thresholds: Thresholds) -> None:
        from gms.solvers.subproblems.grid_risk import grid_risk
        from gms.solvers.subproblems.grid_values import GridValues

        super().__init__(instance, solution, clock, thresholds)
        self.takes = GridTakes(instance.fleet)
        self.grid = GridValues(self.subproblems, grid_risk(self.takes, thresholds.searched_states), Charges(0.0))
        self.taken = self.takes.by_period(self.columns)

    def _covered(self, columns: Ints) -> Iterable[tuple[int, int]]:
        return (key for column in columns.tolist() for key in self.takes.of_column(column))

    def _change(self, t: int, kinds: tuple[tuple[int, int], ...]) -> tuple[float, float, float]:
        grid, before = self.grid, self.taken[t]
        after = tuple(sorted((Counter(before) + Counter(dict(kinds))).elements()))
        eens_now = grid.risk.judged(t, before).eens_mwh
        more_mwh = grid.risk.value(t, after).eens_mwh - grid.risk.value(t, before).eens_mwh
        over = more_mwh > 0 and eens_now + more_mwh > self.instance.eens_limit.allowed_mwh[t]
        return grid.compared(t, after, self.clock) - grid.compared(t, before, self.clock), more_mwh, float(over)

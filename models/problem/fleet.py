"""The fleet as arrays, and the kinds of outage that a period's value depends on.

A kind is one amount of MW taken from one of a set of interchangeable units. A pattern counts, kind by kind, the
outages under way in a period. Where no two units are alike, each kind is one unit and each count is 0 or 1.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gms.cases.schema import Case, Unit
from gms.cases.series import Floats, available_mw
from gms.models.objectives.function import PeriodFunction, PeriodState, Tangent
from gms.models.objectives.tangent import unit_states
from gms.models.problem.packages import COUNTED
from gms.models.problem.starts import Ints, Pattern, Starts

RUNNING_MW = 1e-9
NO_KIND = -1
Likeness = Callable[[Unit], Hashable]


class Cut(NamedTuple):
    """value ≥ constant + slope · pattern, for every pattern of one period."""

    constant: float
    slope: Floats

    def at(self, pattern: Pattern) -> float:
        return self.constant + float(self.slope @ pattern)


@dataclass(frozen=True)
class Fleet:
    """`members[k]` are the units of kind k, and `kind_mw[k]` is what it takes.

    `kind` is that of each step of a profile, or NO_KIND where the step is not counted or takes no unit.
    """

    starts: Starts
    base_mw: Floats  # periods × units, with no maintenance
    members: tuple[tuple[int, ...], ...]
    kind_mw: Floats
    kind: Ints

    @classmethod
    def of(cls, starts: Starts, likeness: Likeness | None = None) -> "Fleet":
        """Units are merged only if the objective's `likeness` is given."""
        case = starts.case
        amounts = defaultdict(set)
        counted = (starts.step_state == COUNTED) & starts.on_unit
        steps = list(zip(starts.step_unit[counted].tolist(), starts.step_mw[counted].tolist(), strict=True))
        for i, mw in set(steps):
            amounts[i].add(mw)
        alike: dict[object, list[int]] = defaultdict(list)
        for i in sorted(amounts):
            whole = amounts[i] == {case.units[i].pmax_mw}
            alike[_likeness(case, i, likeness) if likeness and whole else i].append(i)
        kinds = [(tuple(units), mw) for units in alike.values() for mw in sorted(amounts[units[0]])]
        index = {(i, mw): k for k, (units, mw) in enumerate(kinds) for i in units}
        kind = np.full(len(counted), NO_KIND)
        kind[counted] = [index[step] for step in steps]
        kind_mw = np.array([mw for _, mw in kinds], dtype=float)
        return cls(starts, available_mw(case), tuple(units for units, _ in kinds), kind_mw, kind)

    @property
    def case(self) -> Case:
        return self.starts.case

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.base_mw), len(self.members)

    @cached_property
    def size(self) -> Ints:
        return np.array([len(units) for units in self.members], dtype=np.int64)

    @cached_property
    def leader(self) -> Ints:
        """One unit of each kind."""
        return np.array([units[0] for units in self.members], dtype=np.int64)

    @cached_property
    def spread(self) -> csr_array:
        """Units × kinds: one outage of a kind, shared evenly among its units."""
        kind = np.repeat(np.arange(len(self.size)), self.size)
        unit = np.array([i for units in self.members for i in units], dtype=np.int64)
        return csr_array((1.0 / self.size[kind], (unit, kind)), shape=(len(self.case.units), len(self.size)))

    @cached_property
    def cover(self) -> csr_array:
        """(periods · kinds) × columns: the patterns that a choice of start columns makes."""
        column, period, step = self.starts.cover
        periods, kinds = self.shape
        row = period * kinds + self.kind[step]
        return csr_array((np.ones(len(row)), (row, column)), shape=(periods * kinds, len(self.starts)))

    @cached_property
    def most(self) -> Ints:
        """Periods × kinds: the highest count that the windows allow."""
        # Each package can add one to each kind that it has a step of.
        pairs, pair = np.unique(np.column_stack([self.starts.step_package, self.kind]), axis=0, return_inverse=True)
        _, period, step = self.starts.cover
        reach = np.zeros((len(pairs), self.shape[0]), dtype=np.int64)
        reach[pair.ravel()[step], period] = 1
        total = np.zeros(self.shape[::-1], dtype=np.int64)
        counted = pairs[:, 1] != NO_KIND
        np.add.at(total, pairs[counted, 1], reach[counted])
        return np.ascontiguousarray(np.minimum(total.T, self.size))

    @cached_property
    def states(self) -> tuple[Floats, Floats]:
        return unit_states(self.case)

    @cached_property
    def common_mw(self) -> float:
        """The largest step that every capacity, in every state and under every outage, is a multiple of."""
        size = np.array([unit.pmax_mw for unit in self.case.units], dtype=float)
        shares = self.states[0]
        reduced = (size[self.leader] - self.kind_mw)[:, None] * shares[self.leader]
        micro = np.append(size[:, None] * shares, reduced) * 1e6
        if abs(micro - np.round(micro)).max() > 1e-4:
            return 1e-9
        return float(np.gcd.reduce(np.round(micro).astype(np.int64))) / 1e6 or 1.0

    def patterns(self, columns: Ints) -> Ints:
        """Periods × kinds, for one column chosen per package."""
        counts = np.zeros(self.shape, dtype=np.int64)
        _, period, step = self.starts.cover_of(columns)
        np.add.at(counts, (period, self.kind[step]), 1)
        return counts

    def state(self, t: int, pattern: Ints) -> PeriodState:
        """With each kind's outages on its first units."""
        mw = self.base_mw[t].copy()
        for k in np.flatnonzero(pattern):
            mw[list(self.members[k][: pattern[k]])] -= self.kind_mw[k]
        return PeriodState(t, np.maximum(mw, 0.0))

    def available_mw(self, patterns: Ints) -> Floats:
        """Periods × units."""
        return np.array([self.state(t, pattern).available_mw for t, pattern in enumerate(patterns)])

    def mean_state(self, t: int, pattern: Pattern) -> PeriodState:
        """With each kind's outages, which may be fractions, shared evenly among its units."""
        return PeriodState(t, np.maximum(self.base_mw[t] - self.spread @ (pattern * self.kind_mw), 0.0))

    def cut(self, function: PeriodFunction, t: int, pattern: Pattern) -> Cut:
        return self.over_patterns(t, function.tangent(self.mean_state(t, pattern)))

    def over_patterns(self, t: int, tangent: Tangent) -> Cut:
        return Cut(tangent.constant - tangent.per_mw @ self.base_mw[t], (tangent.per_mw @ self.spread) * self.kind_mw)

    def average_patterns(self) -> Floats:
        """Periods × kinds, with every start as likely as any other."""
        starts = self.starts
        return (self.cover @ (1 / np.diff(starts.first))[starts.package]).reshape(self.shape)


def _likeness(case: Case, i: int, to_objective: Likeness) -> Hashable:
    """Equal for units that the objective, the risk limit and the exclusions cannot tell apart."""
    unit = case.units[i]
    to_risk = unit.pmax_mw, unit.forced_outage_rate, unit.derated, unit.first_period, unit.last_period
    return to_risk, to_objective(unit), tuple(unit.name in group.units for group in case.exclusions)

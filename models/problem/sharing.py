"""Periods that two packages of one unit share, because one ends before the other begins.

Such a period takes the most that either takes, and counts the unit once. To keep that linear, a start has a further
column for each set of periods that it might yield to a package of higher rank: one that takes more there, or as much
and comes first. The rules `overlap` then allow just one column for the starts of any valid schedule.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from gms.cases.axis import SLACK_H
from gms.cases.schema import Case
from gms.cases.series import Floats
from gms.cases.timing import Spell
from gms.models.problem.packages import IDLE, YIELDED, Columns, Ints, Way, columns_of, spells_of, ways_of

Rank = tuple[float, int]  # MW, and minus the package's number


def with_shared_periods(case: Case, groups: Sequence[Sequence[int]], each: list[Columns]) -> list[Columns]:
    of_unit = defaultdict(list)
    for k, group in enumerate(groups):
        of_unit[case.outages[group[0]].unit].append(k)
    each = list(each)
    for own in of_unit.values():
        if len(own) > 1 and any(case.outages[o].offset_h for k in own for o in groups[k]):
            unit = _Unit(case, {k: groups[k] for k in own}, {k: list(ways_of(each[k])) for k in own})
            for k in own:
                each[k] = columns_of(unit.ways(k), len(groups[k]))
    return each


class _Unit:
    """The packages of one unit, and the periods that each of their ways leaves partly free."""

    def __init__(self, case: Case, groups: dict[int, Sequence[int]], ways: dict[int, list[Way]]) -> None:
        self._axis = case.axis
        self._ways: dict[int, list[tuple[Way, list[Spell], list[int]]]] = defaultdict(list)
        self._visitors: dict[int, list[tuple[int, float, list[Spell]]]] = defaultdict(list)
        for k, own in ways.items():
            outages = [case.outages[o] for o in groups[k]]
            for way in own:
                spells = spells_of(case, outages, way.member_start)
                self._ways[k].append((way, spells, partly := self._partly_taken(spells)))
                for t in partly:
                    self._visitors[t].append((k, float(way.mw[t - way.start]), spells))

    def ways(self, k: int) -> Iterator[Way]:
        for way, spells, partly in self._ways[k]:
            choices = [self._may_yield(k, t, float(way.mw[t - way.start]), spells) for t in partly]
            for yielded in product(*choices):
                state = way.state.copy()
                state[[t - way.start for t, gives_way in zip(partly, yielded, strict=True) if gives_way]] = YIELDED
                yield way._replace(state=state)

    def _may_yield(self, k: int, t: int, mw: float, spells: list[Spell]) -> tuple[bool, ...]:
        """Whether this way keeps period t, yields it, or may do either."""
        higher = [(j, theirs) for j, more, theirs in self._visitors[t] if j != k and (more, -j) > (mw, -k)]
        if not any(_apart(spells, theirs) for _, theirs in higher):
            return (False,)
        visits = np.bincount([j for j, _ in higher])
        certain = any(visits[j] == len(self._ways[j]) for j, _ in higher)
        return (True,) if certain else (False, True)

    def _partly_taken(self, spells: list[Spell]) -> list[int]:
        """The periods, from 0, in which a spell begins or ends while no other of them is under way."""
        axis, periods = self._axis, set()
        for spell in spells:
            for hour, beside in ((spell.begin_h, -SLACK_H), (spell.end_h, SLACK_H)):
                alone = not any(other.begin_h < hour + beside < other.end_h for other in spells)
                if alone and 0 < hour < axis.hours and axis.period_at(hour) == axis.period_ending(hour):
                    periods.add(int(axis.period_at(hour)) - 1)
        return sorted(periods)


def _apart(some: list[Spell], others: list[Spell]) -> bool:
    return all(a.end_h <= b.begin_h + SLACK_H or b.end_h <= a.begin_h + SLACK_H for a in some for b in others)


@dataclass(frozen=True)
class Sharing:
    """The units whose packages can share a period, and the arrays of `Starts` that say how."""

    of_unit: dict[int, list[int]]
    package: Ints
    placements: list[list[int]]
    start: Ints
    length: Ints
    first_step: Ints
    step_mw: Floats
    step_state: Ints

    def settled(self, columns: Ints, units: Iterable[int]) -> Ints:
        columns, position = columns.copy(), {k: n for n, k in enumerate(self.package[columns].tolist())}
        for unit in units:
            present = [position[k] for k in self.of_unit[unit] if k in position]
            highest: dict[int, Rank] = {}
            for column in columns[present].tolist():
                for t, rank, _ in self._steps(column):
                    highest[t] = max(highest.get(t, rank), rank)
            for n in present:
                for variant in self._variants[self._key(columns[n])]:
                    if all(yields == (rank < highest[t]) for t, rank, yields in self._steps(variant)):
                        columns[n] = variant
        return columns

    def _steps(self, column: int) -> Iterator[tuple[int, Rank, bool]]:
        for elapsed in range(self.length[column]):
            step = self.first_step[column] + elapsed
            if self.step_state[step] != IDLE:
                rank = (float(self.step_mw[step]), -int(self.package[column]))
                yield int(self.start[column]) + elapsed, rank, bool(self.step_state[step] == YIELDED)

    def _key(self, column: int) -> tuple[int, ...]:
        return int(self.package[column]), *self.placements[column]

    @cached_property
    def _variants(self) -> dict[tuple[int, ...], list[int]]:
        """The columns that put a package's requests at the same starts."""
        variants = defaultdict(list)
        for column in range(len(self.package)):
            variants[self._key(column)].append(column)
        return variants

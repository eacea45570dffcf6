"""The choices of stage one: every start that an outage may take, what it takes in each period, and what it costs."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gms.cases.schema import Case, Outage, Schedule
from gms.cases.series import Floats
from gms.cases.timing import barred_periods, interval_h, last_period, packages
from gms.models.problem.packages import COUNTED, DEFERRED, YIELDED, Columns, Ints, package_columns
from gms.models.problem.sharing import Sharing, with_shared_periods

# How many outages of each kind are under way in a period. A relaxation's may be fractions.
Pattern = NDArray[Any]
Flags = NDArray[np.bool_]
# The starts that an outage may take, in order. None, which comes last, puts it off.
Options = Callable[[Outage], Sequence[int | None]]


def allowed_starts(case: Case, outage: Outage) -> list[int | None]:
    """Starts within the horizon, the window and the unit's service, at the fixed start, clear of forbidden periods."""
    unit = case.asset_of(outage)
    end = len(case.periods) if unit.last_period is None else min(unit.last_period, len(case.periods))
    first = max(1, unit.first_period, outage.earliest_start or 1)
    starts = np.arange(first, (end if outage.latest_start is None else min(end, outage.latest_start)) + 1)
    if outage.fixed_start is not None:
        starts = starts[starts == outage.fixed_start]
    allowed = starts[last_period(case.axis, outage, starts) <= end].tolist()
    if outage.forbidden:
        allowed = [start for start in allowed if not barred_periods(case.axis, outage, start)]
    return allowed if outage.deferral_cost is None else [*allowed, None]


class Cover(NamedTuple):
    """A column is under way in a period, and takes what the `step` of its profile says."""

    column: Ints
    period: Ints
    step: Ints


class Placed(NamedTuple):
    """A column puts a request at a start, or at DEFERRED."""

    column: Ints
    outage: Ints
    start: Ints


@dataclass(frozen=True)
class Starts:
    """One column per way to take a package of requests, package by package. Here periods count from 0.

    Most packages are one request. A column is under way for `length` periods from `start`, in which it follows the
    steps of a profile from `first_step` on. A package's columns are in order of start, and DEFERRED comes last.
    """

    case: Case
    packages: tuple[tuple[int, ...], ...]
    package: Ints
    start: Ints
    length: Ints
    first_step: Ints
    cost: Floats
    placed: Placed
    step_package: Ints
    step_mw: Floats
    step_state: Ints

    @classmethod
    def of(cls, case: Case, options: Options | None = None) -> "Starts":
        groups, options = packages(case), options or partial(allowed_starts, case)
        each = [package_columns(case, group, [options(case.outages[o]) for o in group]) for group in groups]
        return cls._joined(case, tuple(groups), with_shared_periods(case, groups, each))

    @classmethod
    def _joined(cls, case: Case, groups: tuple[tuple[int, ...], ...], each: list[Columns]) -> "Starts":
        def joined(arrays: Any, kind: type = np.int64) -> Any:
            return np.concatenate([np.zeros(0, dtype=kind), *arrays]).astype(kind)

        numbers, steps = np.arange(len(each)), [len(own.step_mw) for own in each]
        package = np.repeat(numbers, [len(own.start) for own in each])
        members = np.array([len(group) for group in groups], dtype=np.int64)
        placed = Placed(
            np.repeat(np.arange(len(package)), members[package]),
            joined(np.tile(group, len(own.start)) for group, own in zip(groups, each, strict=True)),
            joined(own.member_start.ravel() for own in each),
        )
        return cls(
            case,
            groups,
            package,
            joined(own.start for own in each),
            joined(own.length for own in each),
            joined(own.first_step for own in each) + (np.cumsum(steps, dtype=np.int64) - steps)[package].astype(int),
            np.bincount(placed.column, _start_costs(case, placed), len(package)).astype(float),
            placed,
            np.repeat(numbers, steps),
            joined((own.step_mw for own in each), float),
            joined(own.step_state for own in each),
        )

    def __len__(self) -> int:
        return len(self.package)

    @cached_property
    def first(self) -> Ints:
        """Package k has the columns `first[k]` up to `first[k + 1]`."""
        return np.searchsorted(self.package, np.arange(len(self.packages) + 1))

    @cached_property
    def unit(self) -> Ints:
        """Of each package, as a position in `case.assets`: past the units, it is a line or link."""
        outages, index = self.case.outages, self.case.asset_index
        return np.array([index[outages[group[0]].unit] for group in self.packages], dtype=np.int64)

    @cached_property
    def step_unit(self) -> Ints:
        return self.unit[self.step_package]

    @cached_property
    def cover(self) -> Cover:
        """Wherever a column takes capacity out. A unit is counted once in a period, at the most that is out of it."""
        return self.cover_of(np.arange(len(self)))

    @cached_property
    def asset_cover(self) -> Cover:
        """With the outages of lines and links as well."""
        return self.cover_of(np.arange(len(self)), branches=True) if self.case.branch_outages else self.cover

    @cached_property
    def on_unit(self) -> Flags:
        """By step: whether it takes a unit, and not a line or link."""
        return self.step_unit < len(self.case.units)

    def cover_of(self, columns: Ints, state: int = COUNTED, *, branches: bool = False) -> Cover:
        length = self.length[columns]
        column = np.repeat(columns, length)
        elapsed = np.arange(len(column)) - np.repeat(np.cumsum(length) - length, length)
        cover = Cover(column, self.start[column] + elapsed, self.first_step[column] + elapsed)
        wanted = ((self.step_state == state) & (self.on_unit | branches))[cover.step]
        return cover if wanted.all() else Cover(*(values[wanted] for values in cover))

    def of_outage(self, o: int) -> Placed:
        """The columns that take this request, and where they put it."""
        order, edges = self._by_outage
        own = order[edges[o] : edges[o + 1]]
        own = own[self.placed.start[own] != DEFERRED]
        return Placed(*(values[own] for values in self.placed))

    @cached_property
    def _by_outage(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.placed.outage, kind="stable")
        return order, np.searchsorted(self.placed.outage[order], np.arange(len(self.case.outages) + 1))

    def hours_of(self, o: int) -> tuple[Floats, Floats]:
        """When the request begins and ends, in each column of `of_outage`."""
        return interval_h(self.case.axis, self.case.outages[o], self.of_outage(o).start + 1)

    def schedule(self, columns: Ints) -> dict[str, int | None]:
        chosen = np.isin(self.placed.column, columns)
        starts = dict(zip(self.placed.outage[chosen].tolist(), self.placed.start[chosen].tolist(), strict=True))
        return {o.name: None if starts[k] == DEFERRED else starts[k] + 1 for k, o in enumerate(self.case.outages)}

    def differences(self, schedule: Schedule) -> Floats:
        """For each column, how many of the schedule's outages it puts elsewhere."""
        outages, placed = self.case.outages, self.placed
        listed = np.array([outage.name in schedule for outage in outages], dtype=bool)
        given = [schedule.get(outage.name) for outage in outages]
        # A start before the plan must not pass for DEFERRED.
        wanted = np.array([DEFERRED if s is None else s - 1 if s > 0 else DEFERRED - 1 for s in given], dtype=np.int64)
        differs = listed[placed.outage] & (placed.start != wanted[placed.outage])
        return np.bincount(placed.column, differs, len(self)).astype(float)

    def columns(self, schedule: Schedule) -> Ints:
        """The column of each package whose requests all have an allowed start in the schedule."""
        whole = [all(self.case.outages[o].name in schedule for o in group) for group in self.packages]
        agreeing = np.flatnonzero((self.differences(schedule) == 0) & np.array(whole, dtype=bool)[self.package])
        return self.settled(agreeing[np.unique(self.package[agreeing], return_index=True)[1]])

    def settled(self, columns: Ints, changed: int | None = None) -> Ints:
        """The same starts, with each period that packages of one unit share yielded to the one that takes most.

        If they were settled but for the package `changed`, only its unit is looked at.
        """
        if self.sharing is None:
            return columns
        units = self.sharing.of_unit.keys() if changed is None else self.sharing.of_unit.keys() & {self.unit[changed]}
        return self.sharing.settled(columns, units)

    @cached_property
    def sharing(self) -> Sharing | None:
        """None unless two packages of one unit can share a period."""
        if not (self.step_state == YIELDED).any():
            return None
        of_unit = defaultdict(list)
        for k in np.flatnonzero(np.isin(self.unit, self.step_unit[self.step_state == YIELDED])).tolist():
            of_unit[int(self.unit[k])].append(k)
        placements: list[list[int]] = [[] for _ in range(len(self))]
        for column, start in zip(self.placed.column.tolist(), self.placed.start.tolist(), strict=True):
            placements[column].append(start)
        steps = (self.start, self.length, self.first_step, self.step_mw, self.step_state)
        return Sharing(dict(of_unit), self.package, placements, *steps)

    def only(self, kept: Flags) -> "Starts":
        placed = Placed(*(values[kept[self.placed.column]] for values in self.placed))
        by_column = {name: getattr(self, name)[kept] for name in ("package", "start", "length", "first_step", "cost")}
        return replace(self, placed=placed._replace(column=(np.cumsum(kept) - 1)[placed.column]), **by_column)

    def cheapest(self, values: Floats) -> Floats:
        """For each package, the least of its columns' values."""
        return np.minimum.reduceat(values, self.first[:-1]) if len(self) else np.zeros(0)

    def least(self, values: Floats) -> float:
        """The least sum of one value per package."""
        return float(self.cheapest(values).sum())


def _start_costs(case: Case, placed: Placed) -> Floats:
    """In the objective's unit. An outage's own cost is money, so only profit and cost count it."""

    def each(values: Sequence[float | None]) -> Floats:
        return np.array(values, dtype=float)[placed.outage]

    outages = case.outages
    shift = np.nan_to_num(abs(placed.start + 1 - each([outage.preferred_start for outage in outages])))
    own = each([outage.cost if case.in_money else 0.0 for outage in outages])
    taken = own + each([outage.priority * case.shift_cost for outage in outages]) * shift
    return np.where(placed.start == DEFERRED, each([outage.deferral_cost or 0.0 for outage in outages]), taken)

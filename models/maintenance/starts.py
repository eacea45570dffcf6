"""The choices of stage one: every start that an outage may take, and what it costs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gms.cases.schema import Case, Outage, Schedule
from gms.cases.series import Floats

Ints = NDArray[np.int64]
# How many outages of each kind are under way in a period. A relaxation's may be fractions.
Pattern = NDArray[Any]
DEFERRED = -1


def allowed_starts(case: Case, outage: Outage) -> list[int]:
    """Starts within the horizon, the window and the unit's service, at the fixed start, clear of forbidden periods."""
    unit = case.units[case.unit_index[outage.unit]]
    end = len(case.periods) if unit.last_period is None else min(unit.last_period, len(case.periods))
    first = max(1, unit.first_period, outage.earliest_start or 1)
    last = end - outage.duration + 1
    if outage.latest_start is not None:
        last = min(last, outage.latest_start)
    return [
        start
        for start in range(first, last + 1)
        if outage.fixed_start in (None, start)
        and (not outage.forbidden or outage.forbidden.isdisjoint(range(start, start + outage.duration)))
    ]


def start_cost(case: Case, outage: Outage, start: int | None) -> float:
    """In the objective's unit. The outage's own cost is money, so only profit and cost count it."""
    if start is None:
        return outage.deferral_cost or 0.0
    shift = 0 if outage.preferred_start is None else abs(start - outage.preferred_start)
    return outage.cost * case.in_money + outage.priority * case.shift_cost * shift


@dataclass(frozen=True)
class Starts:
    """One column per allowed start, outage by outage. Here periods count from 0, and DEFERRED comes last."""

    case: Case
    outage: Ints
    start: Ints
    cost: Floats

    @classmethod
    def of(cls, case: Case) -> "Starts":
        rows = [
            (o, DEFERRED if start is None else start - 1, start_cost(case, outage, start))
            for o, outage in enumerate(case.outages)
            for start in [*allowed_starts(case, outage), *([] if outage.deferral_cost is None else [None])]
        ]
        table = np.array(rows, dtype=float).reshape(-1, 3)
        return cls(case, table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2].copy())

    def __len__(self) -> int:
        return len(self.outage)

    @cached_property
    def first(self) -> Ints:
        """Outage o has the columns `first[o]` up to `first[o + 1]`."""
        return np.searchsorted(self.outage, np.arange(len(self.case.outages) + 1))

    @cached_property
    def duration(self) -> Ints:
        return np.array([outage.duration for outage in self.case.outages], dtype=np.int64)

    @cached_property
    def cover(self) -> tuple[Ints, Ints]:
        """Every (column, period) pair in which the column's outage is under way."""
        length = np.where(self.start == DEFERRED, 0, self.duration[self.outage])
        column = np.repeat(np.arange(len(self)), length)
        return column, np.arange(len(column)) + np.repeat(self.start - (np.cumsum(length) - length), length)

    def schedule(self, columns: Ints) -> dict[str, int | None]:
        starts = self.start[columns].tolist()
        return {o.name: None if s == DEFERRED else s + 1 for o, s in zip(self.case.outages, starts, strict=True)}

    def matching(self, schedule: Schedule) -> NDArray[np.bool_]:
        """Which columns agree with a schedule. No column agrees for an outage that the schedule lacks."""
        wanted = [(schedule[o.name] or 0) - 1 if o.name in schedule else -2 for o in self.case.outages]
        return self.start == np.array(wanted, dtype=np.int64)[self.outage]

    def columns(self, schedule: Schedule) -> Ints:
        """The column of each outage, for a schedule that gives each an allowed start."""
        return np.flatnonzero(self.matching(schedule))

    def only(self, kept: NDArray[np.bool_]) -> "Starts":
        return Starts(self.case, self.outage[kept], self.start[kept], self.cost[kept])

    def least(self, values: Floats) -> float:
        """The least sum of one value per outage."""
        return float(np.minimum.reduceat(values, self.first[:-1]).sum()) if len(self) else 0.0

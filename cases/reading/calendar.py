"""Dates turned into periods."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from gms.cases.reading.table import Row

NEEDS_START_DATE = "is a date, and the case has no start_date. Set it to the first day of period 1, or give a period."
_SLACK_H = 1e-6


@dataclass(frozen=True)
class Calendar:
    """`edges` are the periods' bounds in hours. Beyond either end, periods go on at the length of the nearest.

    A calendar is not `known` if the periods or the start date could not be read; it then finds no further fault.
    """

    start_date: date | None
    edges: tuple[float, ...]
    known: bool = True

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    def holding(self, day: date) -> int:
        """The period in which this day begins."""
        return self._at(self._hour(day))

    def ending(self, day: date) -> int:
        """The period in which this day ends."""
        return self._at(self._hour(day) + 24 - 2 * _SLACK_H)

    def begins_period(self, day: date) -> bool:
        return self._at(self._hour(day) - 2 * _SLACK_H) != self.holding(day)

    def first_day(self, period: int) -> date:
        assert self.start_date is not None
        return self.start_date + timedelta(days=self.edges[period - 1] // 24)

    def period(
        self, row: Row, column: str, rounding: Literal["holding", "next", "last whole"] = "holding"
    ) -> int | None:
        """The period that a cell gives. For a date inside a period, `rounding` chooses, with a notice: that period,
        the next one to begin, or the last one to have ended with that day."""
        day = row[column]
        if not isinstance(day, date):
            return day
        if not self.reads_dates(row, column, day):
            return None
        if rounding == "last whole":
            morrow = day + timedelta(days=1)
            period, exact = self.holding(morrow) - 1, self.begins_period(morrow)
        else:
            exact = self.begins_period(day)
            period = self.holding(day) + (rounding == "next" and not exact)
        if not exact and 1 <= self.holding(day) <= self.count and 1 <= period <= self.count:
            row.notice(column, f"{day} is taken as period {period}, which begins on {self.first_day(period)}.")
        return period

    def reads_dates(self, row: Row, column: str, day: date) -> bool:
        if self.known and self.start_date is None:
            row.fault(column, f"{day} {NEEDS_START_DATE}")
        return self.known and self.start_date is not None

    def _hour(self, day: date) -> float:
        assert self.start_date is not None
        return (day - self.start_date).days * 24.0

    def _at(self, hour: float) -> int:
        hour += _SLACK_H
        if hour < 0:
            return 1 + math.floor(hour / self.edges[1])
        if hour >= self.edges[-1]:
            return self.count + 1 + math.floor((hour - self.edges[-1]) / (self.edges[-1] - self.edges[-2]))
        return bisect_right(self.edges, hour)

"""A case's one time axis, in hours from its start. This module alone turns moments into periods and back.

Hours on the axis are real ones. A moment without a zone is what the wall clock shows, which jumps where it changes.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cached_property
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Many = float | NDArray[Any]  # one number, or an array of them
# A bare date, or a date with its time.
Moment = date | datetime

DAY_H, WEEK_H = 24.0, 168.0
SLACK_H = 1e-6
PERIOD_LENGTHS = {"hour": 1.0, "day": DAY_H, "week": WEEK_H}
# Work of this length or more ends by the wall clock, so that two days stay two days across a change of the clock.
_WALL_CLOCK_FROM_H = 23.0
_CHANGE_AT_H = 2.0  # when the clock is taken to change, on a day that only its length shows to have a change
_HOUR = timedelta(hours=1)
_SECOND_H = 1 / 3600


def zone_changes(name: str, first: datetime, hours: float) -> list[tuple[float, float]]:
    """When a zone's clock changes within so many hours of a time in UTC, and how many hours it goes forward."""
    zone, first = ZoneInfo(name), first.replace(tzinfo=UTC)

    def offset(minute: int) -> timedelta:
        return (first + timedelta(minutes=minute)).astimezone(zone).utcoffset() or timedelta()

    days = [*range(0, round(60 * hours), 24 * 60), round(60 * hours)]
    changes = []
    for (begin, before), (end, after) in pairwise((minute, offset(minute)) for minute in days):
        if before != after:
            minute = bisect_left(range(end), True, begin, key=lambda minute: offset(minute) != offset(begin))
            changes.append((minute / 60, (after - before) / _HOUR))
    return changes


@dataclass(frozen=True)
class WallClock:
    """How the wall clock runs over a case. The axis begins `start_hour` after midnight on the case's start date.

    A `timezone` says all the rest. Without one, the clock goes forward by `shift` hours at each (hour of the axis,
    shift) of `changes`, and `utc_offset_h` is its offset at the start, if the case's files gave one.
    """

    start_hour: float = 0.0
    timezone: str | None = None
    utc_offset_h: float | None = None
    changes: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class TimeAxis:
    """Period p runs from hour `edges[p - 1]` up to `edges[p]`. Beyond either end, periods go on at the usual length.

    Methods that take hours or periods take arrays of them too.
    """

    edges: tuple[float, ...]
    start_date: date | None = None
    clock: WallClock = WallClock()

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @property
    def hours(self) -> float:
        return self.edges[-1]

    @cached_property
    def lengths_h(self) -> Floats:
        """By the wall clock, so that a day of 23 or 25 hours is as long as any other."""
        lengths = np.diff(self._edges)
        return np.where(lengths >= _WALL_CLOCK_FROM_H, np.diff(self._wall_of_day(self._edges)), lengths).round(7)

    @cached_property
    def usual_h(self) -> float:
        """The commonest length of a period, or the longest of several such."""
        lengths, counts = np.unique(self.lengths_h, return_counts=True)
        return float(lengths[counts == counts.max()][-1])

    @cached_property
    def even(self) -> bool:
        """Whether every period has the same number of real hours."""
        return bool(np.ptp(np.diff(self._edges)) < SLACK_H)

    def cut(self, length_h: float) -> "TimeAxis":
        """The same hours in periods of this length. Periods of whole days begin at midnight.

        What is left at either end joins its neighbour, unless it is more than half a period.
        """
        if length_h % DAY_H == 0:
            inner = self.day_edges[1:-1][round(length_h / DAY_H) - 1 :: round(length_h / DAY_H)]
        else:
            inner = np.arange(length_h, self.hours - SLACK_H, length_h)
        inner = inner[(inner > length_h / 2) & (self.hours - inner > length_h / 2)]
        return replace(self, edges=(0.0, *inner.tolist(), self.hours))

    # Hours and periods

    def begin_of(self, period: Many) -> Any:
        inside = np.clip(period, 1, self.count + 1)
        return self._edges[inside - 1] + (period - inside) * self.usual_h

    def period_at(self, hour: Many) -> Any:
        """The period in which something that begins at this hour begins."""
        hour = np.add(hour, SLACK_H)
        beyond = np.minimum(hour, 0) + np.maximum(hour - self.hours, 0)
        inside = np.maximum(np.searchsorted(self._edges, hour, side="right"), 1)
        return inside + np.floor(beyond / self.usual_h).astype(np.int64)

    def period_ending(self, hour: Many) -> Any:
        """The period in which something that ends at this hour ends."""
        return self.period_at(np.subtract(hour, 2 * SLACK_H))

    def position(self, hour: Many) -> Any:
        """The periods that have passed by this hour, with the fraction of the one under way."""
        period = self.period_at(hour)
        begin = self.begin_of(period)
        return np.round(period - 1 + (hour - begin) / (self.begin_of(period + 1) - begin), 9)

    def within(self, period: Many, offset_h: float) -> Any:
        """The hour that is `offset_h` into this period by the wall clock; in a shorter period, on its last day.

        A negative offset is before the period, as work is that was under way when the axis began.
        """
        begin = self.begin_of(period)
        if not offset_h:
            return begin
        if offset_h < 0:
            return begin + offset_h
        end = self.begin_of(np.add(period, 1))
        if self.usual_h < _WALL_CLOCK_FROM_H:
            return np.round(begin + offset_h % (end - begin), 7)
        wall_h = self._wall_begin(period) + offset_h
        days_over = np.maximum(np.floor((wall_h - self._wall_of_day(end)) / DAY_H + 1e-9) + 1, 0)
        return np.round(np.maximum(self._real(wall_h - DAY_H * days_over), begin), 7)

    def offset_in(self, period: int, hour: float) -> float:
        """The inverse of `within`."""
        begin = self.begin_of(period)
        if hour < begin or self.usual_h < _WALL_CLOCK_FROM_H:
            return round(float(hour - begin), 7) + 0.0
        return round(float(self._wall_of_day(hour) - self._wall_begin(period)), 7) + 0.0

    def _wall_begin(self, period: Many) -> Any:
        """A first period that lacks the early hours of its day counts from midnight, as the later ones do."""
        from_midnight = self._is_midnight(self._wall_of_day(self.edges[1]))
        return self._wall_of_day(self.begin_of(period)) - np.equal(period, 1) * from_midnight * self.clock.start_hour

    def after(self, hour: Many, length_h: float) -> Any:
        """When work of this length ends, if it begins at this hour."""
        if length_h < _WALL_CLOCK_FROM_H:
            return np.round(np.add(hour, length_h), 7)
        return np.round(self._real(self._wall_of_day(hour) + length_h, later=True), 7)

    def length_between(self, begin: float, end: float) -> float:
        """The inverse of `after`. Where the clock goes back and leaves a doubt, `after` gives the later end."""
        by_clock = float(self._wall_of_day(end) - self._wall_of_day(begin))
        length_h = by_clock if by_clock >= _WALL_CLOCK_FROM_H else end - begin
        return round(length_h + max(end - float(self.after(begin, length_h)), 0.0), 7)

    # Days

    @cached_property
    def day_edges(self) -> Floats:
        """The hours at which calendar days begin, between the axis's own two ends. Without dates, every 24th."""
        first = DAY_H - self.clock.start_hour
        midnights = self._real(np.arange(first, float(self.wall(self.hours)) + 1, DAY_H))
        return np.array([0.0, *np.unique(midnights[midnights < self.hours - SLACK_H]), self.hours])

    @cached_property
    def day_weights(self) -> Floats:
        """1 for each day, however long. A day at either end that the axis holds only part of counts for that part."""
        weights = np.ones(len(self.day_edges) - 1)
        weights[[0, -1]] = np.minimum(np.diff(self._wall_of_day(self.day_edges))[[0, -1]] / DAY_H, 1.0)
        return weights

    @cached_property
    def day_parts(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        """The axis cut wherever a period or a day ends: each part's period and day, both from 0, and its hours."""
        midnights = self.day_edges[1:-1]
        nearest = self._edges[self.period_at(midnights) - 1]
        midnights = np.where(abs(midnights - nearest) <= SLACK_H, nearest, midnights)
        begins = np.union1d(self._edges[:-1], midnights)
        period = np.searchsorted(self._edges, begins, side="right") - 1
        return period, np.searchsorted(midnights, begins, side="right"), np.diff(begins, append=self.hours)

    # Moments

    def hour_of(self, moment: Moment, *, closing: bool = False) -> float:
        """A `closing` moment ends something: a bare date includes its day, and a repeated hour is the later one.

        A moment with an offset is taken as it is written, unless the axis knows its own offset.
        """
        if not isinstance(moment, datetime):
            moment = datetime.combine(moment, time()) + timedelta(days=closing)
        elif moment.tzinfo and self.utc_offset_h is not None:
            origin = self._origin - timedelta(hours=self.utc_offset_h)
            return round((moment.astimezone(UTC).replace(tzinfo=None) - origin) / _HOUR, 7)
        return round(float(self._real((moment.replace(tzinfo=None) - self._origin) / _HOUR, later=closing)), 7)

    def time_at(self, hour: float) -> datetime:
        """What the wall clock shows, to the second."""
        return self._origin + timedelta(seconds=round(3600 * float(self.wall(hour))))

    def moment_at(self, hour: float, *, closing: bool = False) -> Moment:
        """As people write it: midnight is a bare date, which for a `closing` moment is the day that has just ended.

        A time that the clock shows twice has its offset, if that is known and `hour_of` would take it for the other.
        """
        moment = self.time_at(hour)
        if abs(self.hour_of(moment.date()) - hour) < _SECOND_H / 2:
            return moment.date() - timedelta(days=closing)
        if self.utc_offset_h is None or abs(self.hour_of(moment, closing=closing) - hour) < _SECOND_H:
            return moment
        return moment.replace(tzinfo=self.offset_at(hour))

    def offset_at(self, hour: float) -> timezone:
        """From UTC, for an axis that knows its `utc_offset_h`."""
        assert self.utc_offset_h is not None
        return timezone(timedelta(minutes=round(60 * (self.utc_offset_h + self.wall(hour) - hour))))

    def days_of(self, begin: float, end: float) -> tuple[date, date]:
        """The first and last day that these hours touch."""
        return self.time_at(begin).date(), self.time_at(end - _SECOND_H).date()

    # The wall clock

    def wall(self, hour: Many) -> Any:
        """The hours that the wall clock has moved on since the start."""
        at, ahead = self._changes
        return hour + ahead[np.searchsorted(at, np.add(hour, SLACK_H), side="right")]

    @cached_property
    def utc_offset_h(self) -> float | None:
        """At the start. None if the case does not say where on Earth it is."""
        if self.clock.timezone is None or self.start_date is None:
            return self.clock.utc_offset_h
        return (ZoneInfo(self.clock.timezone).utcoffset(self._origin) or timedelta()) / _HOUR

    def _wall_of_day(self, hour: Many) -> Any:
        """`wall`, but a day whose first hour the clock skips still begins at midnight."""
        at, ahead = self._changes
        before = hour + ahead[np.searchsorted(at, np.subtract(hour, SLACK_H))]
        return np.where(self._is_midnight(before), np.minimum(before, self.wall(hour)), self.wall(hour))

    def _is_midnight(self, wall_h: Many) -> Any:
        return (self.clock.start_hour + wall_h + SLACK_H) % DAY_H < 2 * SLACK_H

    def _real(self, wall_h: Many, *, later: bool = False) -> Any:
        """The inverse of `wall`. A time that the clock skips is the moment of the change."""
        at, ahead = self._changes
        if later:
            # A day is over at the first of two midnights.
            again = at + ahead[1:] + np.where(self._is_midnight(at + ahead[1:]), SLACK_H, -SLACK_H)
            run = np.searchsorted(again, wall_h, side="right")
            return np.minimum(wall_h - ahead[run], np.append(at, math.inf)[run])
        run = np.searchsorted(at + ahead[:-1], np.add(wall_h, SLACK_H), side="right")
        return np.maximum(wall_h - ahead[run], np.append(-math.inf, at)[run])

    @cached_property
    def _changes(self) -> tuple[Floats, Floats]:
        """The hours at which the clock changes, and how far it is ahead before, between and after them."""
        changes = self.clock.changes or self._changes_of_zone() or self._changes_in_periods()
        at, shift = np.array(changes, dtype=float).reshape(-1, 2).T
        return at, np.append(0.0, shift.cumsum())

    def _changes_of_zone(self) -> list[tuple[float, float]]:
        if self.clock.timezone is None or self.utc_offset_h is None:
            return []
        return zone_changes(self.clock.timezone, self._origin - timedelta(hours=self.utc_offset_h), self.hours)

    def _changes_in_periods(self) -> list[tuple[float, float]]:
        """A period of 23 or 25 hours among daily ones is one calendar day, and likewise among weeks."""
        lengths = np.diff(self._edges).round(6)
        shifts = DAY_H * np.round(lengths / DAY_H) - lengths
        odd = np.flatnonzero(shifts)
        if self.clock != WallClock() or 2 * len(odd) > len(lengths) or (lengths < 23).any():
            return []
        if (abs(shifts[odd]) != 1).any():
            return []
        last_day = self._edges[odd + 1] + shifts[odd] - DAY_H
        return list(zip((last_day + _CHANGE_AT_H + (shifts[odd] < 0)).tolist(), shifts[odd].tolist(), strict=True))

    @cached_property
    def _edges(self) -> Floats:
        return np.array(self.edges, dtype=float)

    @cached_property
    def _origin(self) -> datetime:
        assert self.start_date is not None, "an axis without a start date has no moments"
        return datetime.combine(self.start_date, time()) + timedelta(hours=self.clock.start_hour)

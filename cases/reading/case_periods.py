"""A case's periods, from their table or from its hourly loads, and their load blocks."""

import math
from calendar import monthrange
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from gms.cases.axis import DAY_H, WEEK_H, TimeAxis
from gms.cases.reading.calendar import Calendar
from gms.cases.reading.clock import DAY, HOUR, LocalClock, offset_of, seconds_of, time_of
from gms.cases.reading.table import Row, Table
from gms.cases.schema import Block, Hourly, Period


@dataclass(frozen=True)
class PeriodRows:
    """A periods table's rows in order, with when each begins if they are dated."""

    rows: list[Row]
    starts: list[date]
    last_h: float | None = None  # for a last row that gives no hours

    def periods(self, hours: list[float]) -> tuple[Period, ...]:
        periods = []
        for number, (row, length) in enumerate(zip(self.rows, hours, strict=True), start=1):
            cells = row.cells()
            cells["hours"] = length
            del cells["period"]
            periods.append(Period(number, **cells))
        return tuple(periods)

    @property
    def sure(self) -> bool:
        """Whether every length could be read."""
        return all(row.ok or row["hours"] is not None or "hours" not in row.table.given for row in self.rows)

    @property
    def rough_hours(self) -> float:
        """No less than the periods' whole length."""
        dated = (seconds_of(self.starts[-1]) - seconds_of(self.starts[0])) / HOUR if self.starts else 0
        return 2 * dated + sum(row["hours"] or WEEK_H for row in self.rows)

    @property
    def last_month_h(self) -> float | None:
        """The length of the last month, if the periods are months and it is not given or like the one before."""
        days = [monthrange(start.year, start.month)[1] for start in self.starts if start.day == 1]
        apart = [later.toordinal() - start.toordinal() for start, later in pairwise(self.starts)]
        if len(days) < 2 or apart != days[:-1] or self.rows[-1]["hours"] is not None or days[-1] == days[-2]:
            return None
        return days[-1] * DAY_H

    def own_clock(self) -> LocalClock:
        """By the offsets that the periods are written with. A change is put in the last night before it shows."""
        offsets = [offset_of(start) for start in self.starts]
        if not offsets or None in offsets:
            return LocalClock()
        known = np.array(offsets, dtype=np.int64)
        real = np.array([seconds_of(start) for start in self.starts]) - known
        nights = real[1:] - np.where(np.diff(real) >= DAY - HOUR, DAY - 3 * HOUR, 0)
        return LocalClock.of_offsets(np.append(real[0], nights), known)

    def hours(self, clock: LocalClock, begin: int) -> list[float]:
        """The real length of each period, if the first begins at this real time. Whole days follow the clock."""
        if self.starts:
            return self._hours_between_starts(clock)
        hours = [row["hours"] or WEEK_H for row in self.rows]
        if any(length % DAY_H for length in hours) or not clock.changes:
            return hours
        ends = clock.real(clock.wall(begin) + HOUR * np.cumsum(hours).astype(np.int64))
        return (np.diff(ends, prepend=begin) / HOUR).tolist()

    def _hours_between_starts(self, clock: LocalClock) -> list[float]:
        real = [clock.real_of(start) for start in self.starts]
        hours = []
        for row, (begin, end) in zip(self.rows, pairwise(real), strict=False):
            length = (end - begin) / HOUR
            # Where nothing else tells of the clock, the hours may: 23 or 25 for a day.
            changed = not clock.changes and not length % DAY_H and row["hours"] in (length - 1, length + 1)
            hours.append(row["hours"] if changed else length)
        by_clock = self._by_clock(clock)
        last = self.rows[-1]["hours"] or self.last_h or (by_clock[-1] if by_clock else WEEK_H)
        if not last % DAY_H:
            last = (clock.real_of(time_of(clock.wall(real[-1]) + round(last * HOUR))) - real[-1]) / HOUR
        return [*hours, last]

    def _by_clock(self, clock: LocalClock) -> list[float]:
        """The hours from each start to the next, with a day of 23 or 25 counted as 24."""
        real = [clock.real_of(start) for start in self.starts]
        return [(b - a if b - a < DAY - HOUR else clock.wall(b) - clock.wall(a)) / HOUR for a, b in pairwise(real)]

    def check_hours(self, hours: list[float], clock: LocalClock) -> None:
        if not self.starts and any(row["hours"] not in (None, WEEK_H) for row in self.rows):
            for row in self.rows:
                if row.ok and row["hours"] is None:
                    row.notice("hours", "this is empty, and is taken as 168.")
        by_clock = self._by_clock(clock)
        shortest = min(by_clock, default=0)
        for row, length, apart in zip(self.rows, hours, by_clock, strict=False):
            if length <= 0:
                row.fault("period", "the next period begins at the same moment. Change or remove one.")
            elif row["hours"] not in (None, length, apart):
                row.fault("hours", f"the next period begins {length:g} hours later. Mend the hours or the dates.")
            elif row["hours"] is None and apart != shortest and 0 < shortest <= WEEK_H:
                later = f"{apart:g} hours" if apart % DAY_H else f"{apart / DAY_H:g} days"
                row.fault("period", f"the next period begins {later} later. Add the rows between, or give hours.")


def read_period_rows(table: Table, zone: str | None) -> PeriodRows | None:
    """Rows may come in any order. None if there are none, or their order cannot be told."""
    keys = table.column("period")
    if not keys or None in keys or len(set(keys)) < len(keys):
        return None
    dated = isinstance(keys[0], date)
    for row in table:
        if isinstance(row["period"], date) != dated:
            row.fault("period", "this column mixes numbers and dates. Use one or the other.")
            return None
    if not dated:
        rows = sorted(table, key=lambda row: row["period"])
        return PeriodRows(rows, []) if counts_from_one(rows, "period") else None
    rows = sorted(table, key=lambda row: seconds_of(row["period"]) - (offset_of(row["period"]) or 0))
    return PeriodRows(rows, _starts(rows, zone))


def _starts(rows: list[Row], zone: str | None) -> list[date]:
    """Times that follow no pattern, such as those of each day's peak, only name their days."""
    starts = [row["period"] for row in rows]
    if zone:
        starts = [start if offset_of(start) is None else start.astimezone(ZoneInfo(zone)) for start in starts]
    wall = np.array([seconds_of(start) for start in starts])
    apart = np.diff(wall - [offset_of(start) or 0 for start in starts]) / HOUR
    steady = len(set(wall % DAY)) == 1 or (len(set(apart)) == 1 and len(rows) > 2)
    stated = all(row["hours"] == length for row, length in zip(rows, apart, strict=False))
    if steady or stated or len(set(wall // DAY)) < len(rows):
        return starts
    rows[0].table.warn("the times of day differ from row to row, and only the days are used.", "period")
    return [time_of(seconds).date() for seconds in wall]


def counts_from_one(rows: list[Row], column: str) -> bool:
    for expected, row in enumerate(rows, start=1):
        if row[column] != expected:
            row.fault(
                column, f"{column} {expected} is missing before this. Number them 1, 2, 3 and so on, with no gap."
            )
            return False
    return True


def cut_periods(axis: TimeAxis, hourly: Hourly, length_h: float) -> tuple[Period, ...]:
    """Periods of this length over the hourly loads, each with its peak."""
    edges = np.floor(np.array(axis.cut(length_h).edges) + 0.5).astype(np.intp)
    peaks = np.maximum(np.maximum.reduceat(hourly.load_mw, edges[:-1]), 0.0)
    return tuple(map(Period, range(1, len(edges)), peaks.tolist(), np.diff(edges).astype(float).tolist()))


def with_blocks(periods: tuple[Period, ...], table: Table, calendar: Calendar) -> tuple[Period, ...]:
    rows: dict[int, list[Row]] = defaultdict(list)
    for row in table:
        number = calendar.period(row, "period")
        if number is None or not calendar.known:
            continue
        if 1 <= number <= calendar.count:
            rows[number].append(row)
        else:
            row.fault("period", f"{row['period']} is outside the plan. Use a period from 1 to {calendar.count}.")
    result = list(periods)
    for number, own in rows.items():
        if not all(row.ok for row in own):
            continue
        period, total = periods[number - 1], math.fsum(row["hours"] for row in own)
        # Blocks that fill a day of 24 hours fill it too when the clock makes it one of 23 or 25.
        fits = math.isclose(total, period.hours, rel_tol=1e-6)
        if not fits and not math.isclose(total, calendar.axis.lengths_h[number - 1], rel_tol=1e-6):
            message = f"the blocks of period {number} add up to {total:g} hours. Make them add up to {period.hours:g}."
            own[0].fault("hours", message)
        scale = 1.0 if fits else period.hours / total
        blocks = tuple(Block(row["block"], row["hours"] * scale, row["load_mw"], row["price_per_mwh"]) for row in own)
        result[number - 1] = replace(period, blocks=blocks)
    return tuple(result)

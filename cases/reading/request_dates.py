"""When a request is for: its length, its dates and its window, turned into periods."""

import math
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np

from gms.cases.axis import DAY_H, SLACK_H, Moment, TimeAxis
from gms.cases.reading import limits
from gms.cases.reading.calendar import NEEDS_START_DATE, Calendar, written
from gms.cases.reading.table import Row
from gms.cases.schema import Outage
from gms.cases.timing import interval_h, last_period, starts_within, usual_duration
from gms.cases.written import Window

LENGTHS = ("duration", "duration_days", "duration_hours", "end_date")
_STARTS = ("earliest_start", "latest_start", "fixed_start", "preferred_start")
_WINDOW = ("earliest_start", "latest_start", "latest_end")
TIMING = (*LENGTHS, *_STARTS, "start_date", "latest_end", "window_days")
_MUCH_SHORTER = 0.75
_INSTANT_H = 1e-4  # less than a second


class RequestDates:
    """The cells of one row that say when. `place` gives the outage that they ask for."""

    def __init__(self, row: Row, calendar: Calendar, window_days: float | None) -> None:
        self.row, self.calendar, self.axis = row, calendar, calendar.axis
        self.cells = row.cells()
        self.window_days = window_days if row["window_days"] is None else row["window_days"]
        self.window = Window()
        self.periods_before = 0  # of work that was under way when the plan began
        self._drop_unusable_dates()

    def place(self, outage: Outage) -> Outage | None:
        """None for a request that lies outside the plan, or whose row is faulty."""
        sized = self._with_length(outage) if self.calendar.known else None
        if sized is None or not self.row.ok:
            return None
        self._drop_stale_dates(sized)
        given = self._given(sized)
        placed = self._undated(sized) if given is None else self._dated(sized, *given)
        if placed is None or not self.row.ok:
            return None
        placed = replace(placed, duration=usual_duration(self.axis, placed))
        if self._fills_its_periods(placed):
            placed = replace(placed, length_h=None)
        self._remark(placed)
        self._remark_on_offsets()
        return placed

    def _drop_unusable_dates(self) -> None:
        cells, row = self.cells, self.row
        sized = any(cells[column] is not None for column in LENGTHS[:-1])
        for column in (*_STARTS, "start_date", "end_date", "latest_end"):
            if isinstance(cells[column], date) and self.calendar.known and not self.calendar.dated:
                tell = row.warn if sized and column not in _STARTS else row.fault
                tell(column, f"{written(cells[column])} {NEEDS_START_DATE}")
                cells[column] = None

    def _drop_stale_dates(self, outage: Outage) -> None:
        """A `duration` counts this plan's periods, so its request is for this plan, whatever dates stand beside it."""
        cells, axis = self.cells, self.axis
        if cells["duration"] is None:
            return
        stale = []
        if (given := self._given(outage)) is not None and given[0] in ("start_date", "end_date"):
            column, begin_h = given
            period = int(axis.period_at(begin_h))
            end_h = interval_h(axis, replace(outage, offset_h=axis.offset_in(period, begin_h)), period)[1]
            if end_h <= SLACK_H or begin_h >= axis.hours - SLACK_H:
                stale.append(column)
        if isinstance(cells["latest_end"], date) and self._end_of(cells["latest_end"]) <= 0:
            stale.append("latest_end")
        for column in stale:
            outside = f"{written(cells[column])} is outside the plan, {_horizon(axis)}, and is not used"
            self.row.warn(column, f"{outside}. Mend it, or delete the request if it is not for this plan.")
            cells[column] = None
            if column == "start_date":
                cells["end_date"] = None

    # Its length

    def _with_length(self, outage: Outage) -> Outage | None:
        stated, dated_h = self._stated_length(outage), self._length_of_dates()
        if stated is None and dated_h is None:
            if self.row.ok and self.cells["end_date"] is not None:
                self.row.fault("start_date", "the cell is empty. Give the first day, or the outage's length.")
            elif self.row.ok:
                column = next(column for column in LENGTHS if column in self.row.table.given)
                message = "the cell is empty. Give the outage's length, in duration or in duration_days, or its dates."
                self.row.fault(column, message)
            return None
        if dated_h is None or (stated is not None and not self._agree(stated, dated_h)):
            return stated
        begin, end = written(self._begins() or 0), written(self.cells["end_date"])
        if dated_h == 0:
            self.row.warn("end_date", f"it ends as it begins, at {end}, so the request is left out.")
        elif dated_h < 0:
            self.row.fault("end_date", f"{end} is before its start, {begin}. Swap or mend them.")
        return replace(outage, length_h=dated_h) if dated_h > 0 else None

    def _stated_length(self, outage: Outage) -> Outage | None:
        row, periods, days, hours = self.row, *(self.cells[column] for column in LENGTHS[:-1])
        column, length_h = ("duration_hours", hours) if days is None else ("duration_days", days * DAY_H)
        if length_h is None:
            return None if periods is None else replace(outage, duration=periods)
        if hours is not None and not math.isclose(hours, length_h):
            row.warn("duration_hours", f"{hours:g} hours are not {days:g} days, and are not used. Empty one of them.")
        count = max(math.ceil(length_h / max(self.axis.usual_h, SLACK_H) - 1e-9), 1)
        if periods not in (None, count):
            clash = f"{self.cells[column]:g} {column.removeprefix('duration_')} are {count} periods"
            if days is not None and self.axis.even:
                row.fault(column, f"{clash}, and duration is {periods}. Empty one of them.")
            else:
                row.warn(column, f"{clash}, and duration is {periods}, which is used. Empty one of them.")
            return replace(outage, duration=periods)
        if count > limits.PERIODS:
            row.fault(column, f"this is past the limit of {limits.PERIODS:,} periods. Shorten it.")
        return replace(outage, duration=count, length_h=max(round(length_h, 7), _INSTANT_H))

    def _begins(self) -> Moment | None:
        """The date that `end_date` is reckoned from."""
        starts = (self.cells[column] for column in ("start_date", "fixed_start", "preferred_start"))
        return next((start for start in starts if isinstance(start, date)), None)

    def _length_of_dates(self) -> float | None:
        begins, ends, axis = self._begins(), self.cells["end_date"], self.axis
        if begins is None or ends is None:
            return None
        begin, end = axis.hour_of(begins), axis.hour_of(ends, closing=True)
        if end == begin and not isinstance(ends, datetime):
            return -DAY_H  # its last day is the one before its first
        return axis.length_between(begin, end)

    def _agree(self, stated: Outage, dated_h: float) -> bool:
        """Whether a length is what the dates give, in whole days or periods or exactly. If not, the length holds."""
        axis, begins = self.axis, self._begins()
        assert begins is not None
        begin = axis.hour_of(begins)
        end = axis.after(begin, dated_h)
        if stated.length_h is None:
            counts = {math.ceil(dated_h / axis.usual_h - 1e-9), axis.period_ending(end) - axis.period_at(begin) + 1}
            agree, length = stated.duration in counts, f"duration is {stated.duration} (in periods)"
        else:
            first, last = axis.days_of(begin, end)
            in_days = {math.ceil(dated_h / DAY_H - 1e-9), (last - first).days + 1}
            agree = stated.length_h / DAY_H in in_days or abs(stated.length_h - dated_h) <= 1
            length = f"its length is given as {stated.length_h / DAY_H:g} days"
        if dated_h <= 0 or not agree:
            span = f"{written(begins)} to {written(self.cells['end_date'])}"
            span += f" is {dated_h / DAY_H:g} days" if dated_h > 0 else " runs backwards"
            self.row.warn("end_date", f"{span}, and {length}. The end_date is not used. Empty one of them.")
        return agree and dated_h > 0

    def _fills_its_periods(self, outage: Outage) -> bool:
        """Whether its length is the same as its count of periods, wherever it starts."""
        if outage.length_h is None or outage.offset_h or outage.under_way or not self.axis.even:
            return False
        return abs(outage.duration * self.axis.usual_h - outage.length_h) < SLACK_H

    # Its dates

    def _given(self, outage: Outage) -> tuple[str, float] | None:
        """The column that gives its dates, and the hour at which they begin."""
        cells, axis = self.cells, self.axis
        for column in ("fixed_start", "start_date"):
            if isinstance(cells[column], date):
                return column, axis.hour_of(cells[column])
        if cells["end_date"] is None:
            return None
        if isinstance(cells["preferred_start"], date):
            return "preferred_start", axis.hour_of(cells["preferred_start"])
        length_h = outage.duration * axis.usual_h if outage.length_h is None else outage.length_h
        end = axis.hour_of(cells["end_date"], closing=True)
        return "end_date", axis.hour_of(axis.time_at(end) - timedelta(hours=min(length_h, 1e6)))

    def _undated(self, outage: Outage) -> Outage:
        self.window = self._own_window()
        earliest, latest = starts_within(self.axis, outage, self.window)
        last_chance = min((p for p in (latest, self.cells["fixed_start"]) if p is not None), default=math.inf)
        if isinstance(self.cells["earliest_start"], date) and earliest is not None and earliest > last_chance:
            # No period begins within the window, so the outage begins when the window opens.
            opens_h = max(self.window.opens_h, 0.0)
            outage = replace(outage, offset_h=self.axis.offset_in(int(self.axis.period_at(opens_h)), opens_h))
        else:
            self.calendar.period(self.row, "earliest_start", "next")
        return self._with_starts(outage, self.cells["fixed_start"], self._preferred())

    def _dated(self, outage: Outage, column: str, begin_h: float) -> Outage | None:
        axis, cells = self.axis, self.cells
        period = int(axis.period_at(begin_h))
        outage = replace(outage, offset_h=axis.offset_in(period, begin_h))
        end_h = float(interval_h(axis, outage, period)[1])
        self.window = own = self._own_window()
        fixed = period if column == "fixed_start" else cells["fixed_start"]
        self._compare_starts(column, period, begin_h)

        if end_h <= SLACK_H or begin_h >= axis.hours - SLACK_H:
            keeps_window = own.opens_h <= begin_h <= own.closes_h and end_h <= own.over_by_h
            left_out = end_h <= SLACK_H if column == "fixed_start" else keeps_window and fixed is None
            fate = ", so the request is left out" if left_out else ""
            self.row.warn(column, f"{written(cells[column])} is outside the plan, {_horizon(axis)}{fate}.")
            return None if left_out else self._with_starts(outage, fixed, None if fixed else max(period, 1))
        if fixed in (None, period) and (begin_h < -SLACK_H or end_h > axis.hours + SLACK_H):
            return self._under_way(outage, column, begin_h, end_h)

        preferred = None if column == "preferred_start" else self._preferred()
        windowed = any(cells[name] is not None for name in (*_WINDOW, "preferred_start"))
        if fixed is not None or not (windowed or self.window_days):
            return self._with_starts(outage, fixed or period, preferred)
        if self.window_days is not None:
            self.window = self._widened(own, begin_h)
        return self._with_starts(replace(outage, dated=preferred in (None, period)), None, preferred or period)

    def _compare_starts(self, column: str, period: int, begin_h: float) -> None:
        asked = self.cells["start_date"]
        for other in ("fixed_start", "preferred_start") if asked is not None else ():
            value = self.cells[other]
            if other == column:
                differs = self.axis.days_of(begin_h, begin_h)[0] != self.axis.time_at(self.axis.hour_of(asked)).date()
            else:
                differs = value is not None and column == "start_date" and self._period_of(value) != period
            if differs:
                self.row.warn("start_date", f"{written(asked)} is not its {other}, {written(value)}, which holds.")

    def _under_way(self, outage: Outage, column: str, begin_h: float, end_h: float) -> Outage:
        axis = self.axis
        edge = "begins" if begin_h < 0 else "ends"
        self.row.notice(column, f"it is under way when the plan {edge}, so it stays, and only its part within counts.")
        if end_h > self.window.over_by_h + SLACK_H:
            self.row.warn("latest_end", f"the outage stays, and is not over by {written(self.cells['latest_end'])}.")
        self.window = Window()
        start = max(int(axis.period_at(begin_h)), 1)
        self.periods_before = start - int(axis.period_at(begin_h))
        return replace(
            outage,
            fixed_start=start,
            offset_h=axis.offset_in(start, begin_h),
            length_h=axis.length_between(begin_h, end_h),
            under_way=True,
            deferral_cost=None if begin_h < 0 else outage.deferral_cost,
        )

    def _preferred(self) -> int | None:
        given, period = self.cells["preferred_start"], self.calendar.period(self.row, "preferred_start")
        if period is None:
            return None
        if period < 1:
            self.row.warn("preferred_start", f"{written(given)} is before the plan, and is taken as period 1.")
        elif period > self.axis.count:
            self.row.warn("preferred_start", f"{written(given)} is after the plan, {_horizon(self.axis)}.")
        return max(period, 1)

    # Its window

    def _own_window(self) -> Window:
        axis, (opens, closes, over_by) = self.axis, (self.cells[column] for column in _WINDOW)
        window = Window()
        if opens is not None:
            window = window._replace(opens_h=axis.hour_of(opens) if isinstance(opens, date) else axis.begin_of(opens))
        if closes is not None:
            # A day or a period may be begun in at any time of it.
            window = window._replace(
                closes_h=self._end_of(closes) - (0 if isinstance(closes, datetime) else _INSTANT_H)
            )
        if over_by is not None:
            window = window._replace(over_by_h=self._end_of(over_by))
        if window.closes_h < window.opens_h:
            message = f"{written(closes)} is before earliest_start, {written(opens)}. Swap or mend them."
            self.row.fault("latest_start", message)
        elif window.opens_h >= axis.hours:
            self.row.warn("earliest_start", f"{written(opens)} is after the plan, {_horizon(axis)}.")
        return window

    def _widened(self, own: Window, begin_h: float) -> Window:
        """`window_days` bounds each side that the request leaves open."""
        asked, days = self.axis.time_at(begin_h), timedelta(days=self.window_days or 0)
        opens_h, closes_h = self.axis.hour_of(asked - days), self.axis.hour_of(asked + days, closing=True)
        if own.opens_h == -math.inf and opens_h <= min(own.closes_h, own.over_by_h):
            own = own._replace(opens_h=opens_h)
        if min(own.closes_h, own.over_by_h) == math.inf and closes_h >= own.opens_h:
            own = own._replace(closes_h=closes_h)
        return own

    def _with_starts(self, outage: Outage, fixed: int | None, preferred: int | None) -> Outage:
        earliest, latest = starts_within(self.axis, outage, self.window)
        if self.window.closes_h < 0:
            closes, first_day = written(self.cells["latest_start"]), self.axis.start_date
            remedy = "Use a later date; for work under way, give the day that it began as start_date."
            self.row.fault("latest_start", f"{closes} is before start_date, {first_day}. {remedy}")
        elif self.cells["latest_end"] is not None and latest is not None and latest < max(earliest or 1, fixed or 1):
            self.row.warn("latest_end", f"the outage cannot be over by {written(self.cells['latest_end'])}.")
        return replace(
            outage,
            earliest_start=None if earliest is None else min(max(earliest, 1), limits.PERIODS),
            latest_start=None if latest is None else min(max(latest, 0), limits.PERIODS),
            fixed_start=fixed and min(fixed, limits.PERIODS),
            preferred_start=preferred and min(preferred, limits.PERIODS),
        )

    def _period_of(self, when: int | Moment) -> int:
        return self.calendar.holding(when) if isinstance(when, date) else when

    def _end_of(self, when: int | Moment) -> float:
        return self.axis.hour_of(when, closing=True) if isinstance(when, date) else self.axis.begin_of(when + 1)

    # What its reader should know

    def _remark(self, outage: Outage) -> None:
        axis, row, start = self.axis, self.row, outage.given_start
        if outage.in_whole_periods:
            self._warn_of_short_periods(outage)
        elif start is not None and self.calendar.dated and not outage.under_way:
            last = last_period(axis, outage, start)
            begin, end = interval_h(axis, outage, start)
            if axis.begin_of(last + 1) - axis.begin_of(start) > end - begin + SLACK_H:
                periods = f"period {start}" if start == last else f"periods {start} to {last}"
                row.notice(None, f"it is taken to be out for the whole of each period that it touches: {periods}.")
        elif start is None and self.cells["duration"] is None and outage.length_h is not None:
            days, whole_days = outage.length_h / DAY_H, outage.duration * axis.usual_h / DAY_H
            if not math.isclose(days, whole_days):
                column = "duration_hours" if self.cells["duration_days"] is None else "duration_days"
                row.notice(column, f"{days:g} days are rounded up to {whole_days:g}, a duration of {outage.duration}.")

    def _remark_on_offsets(self) -> None:
        zoned = [column for column, cell in self.cells.items() if isinstance(cell, datetime) and cell.tzinfo]
        if zoned and self.axis.utc_offset_h is None:
            message = "its offset from UTC is not used, as the case has no time zone. To convert it, set timezone."
            self.row.notice(zoned[0], message)

    def _warn_of_short_periods(self, outage: Outage) -> None:
        axis = self.axis
        if axis.even or outage.fixed_start is not None:
            return
        first = outage.earliest_start or 1
        reach = axis.lengths_h[first - 1 : (outage.latest_start or axis.count) + outage.duration - 1]
        usual_h = max(axis.usual_h, reach.max(initial=0.0) / 2)
        if len(short := np.flatnonzero(reach < _MUCH_SHORTER * usual_h)):
            fit = f"period {first + short[0]} has only {reach[short[0]]:g} hours"
            self.row.warn("duration", f"this counts periods, and {fit}. To keep its length, give duration_days.")


def _horizon(axis: TimeAxis) -> str:
    if axis.start_date is None:
        return f"which has {axis.count} periods"
    return "which runs from {} to {}".format(*axis.days_of(0.0, axis.hours))

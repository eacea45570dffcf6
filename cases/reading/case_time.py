"""A case's periods and its hourly series, laid on one time axis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import accumulate

from gms.cases.axis import DAY_H, WEEK_H, TimeAxis, WallClock
from gms.cases.errors import Problem
from gms.cases.reading import limits
from gms.cases.reading.calendar import Calendar, written
from gms.cases.reading.case_hourly import Series, read_series, times_beside
from gms.cases.reading.case_periods import PeriodRows, cut_periods, read_period_rows
from gms.cases.reading.clock import DAY, HOUR, LocalClock, seconds_of, time_of
from gms.cases.reading.hourly_table import is_numbered
from gms.cases.reading.table import Row, Table
from gms.cases.reading.terms import Terms, length_name
from gms.cases.schema import Hourly, Period


@dataclass(frozen=True)
class Horizon:
    """`period_length_h` is set if the periods were cut from the hourly series, and else each has one of the `rows`."""

    calendar: Calendar
    periods: tuple[Period, ...] = ()
    hourly: Hourly | None = None
    period_length_h: float | None = None
    rows: Sequence[Row] = ()


def read_horizon(periods: Table, hourly: Table, terms: Terms) -> Horizon:
    """After a fault that leaves the periods in doubt, the calendar is not `known`."""
    rows = read_period_rows(periods, terms.timezone)
    start = _start(rows, terms.start_date)
    series = read_series(hourly, terms.timezone, start)
    if series and not series.timed:
        series, start = _numbers_or_times(series, rows, start, terms.timezone)
    horizon = None
    times_unreadable = hourly and series is None and not is_numbered(hourly)
    if rows and not times_unreadable:
        horizon = _from_table(rows, series, start, terms)
    elif series and periods.readable and not periods:
        horizon = _from_series(series, start, terms)
    elif periods.readable and hourly.readable and not periods and not hourly:
        remedy = "Add it, with the columns period and load_mw, or add a table hourly, with time and load_mw."
        periods.fault(f"{periods.file} {'has no rows' if periods.given else 'is missing'}. {remedy}")
    if horizon and terms.timezone and horizon.calendar.axis.start_date is None:
        message = "the case has no dates, so this is not used. Set start_date."
        periods.findings.notice(Problem(message, file="settings", column="timezone"))
    return horizon or Horizon(Calendar(TimeAxis((0.0,), start and _day(start)), known=False))


def _day(moment: date) -> date:
    return moment.date() if isinstance(moment, datetime) else moment


def _start(rows: PeriodRows | None, start_date: date | None) -> date | None:
    if not rows or not rows.starts:
        return start_date
    if start_date and _day(start_date) != _day(rows.starts[0]):
        message = f"the first period does not begin on start_date, {written(start_date)}. Change one of them."
        rows.rows[0].fault("period", message)
    return rows.starts[0]


def _numbers_or_times(
    numbered: Series, rows: PeriodRows | None, start: date | None, zone: str | None
) -> tuple[Series, date | None]:
    """Numbered hours that fill a periods table do so whatever their times say, and take only a start date from them."""
    filling = rows is not None and sum(rows.hours(LocalClock(), 0)) == len(numbered.table)
    timed = times_beside(numbered, zone, start, counted=not filling)
    if timed is None or not filling:
        return timed or numbered, start
    first = time_of(timed.stamps.wall[0])
    if start is None and not timed.stamps.wall[0] % DAY:
        return numbered, first.date()
    if start is None or seconds_of(start) != timed.stamps.wall[0]:
        plan = f"on {written(start)}" if start else "at midnight"
        message = f"the times begin at {written(first)}, and the periods {plan}. The numbers in hour are used."
        numbered.table.warn(message, timed.stamps.column)
    return numbered, start


def _from_series(series: Series, start: date | None, terms: Terms) -> Horizon | None:
    begin, end = series.begin, series.end
    if not series.timed:
        axis = _axis([(end - begin) / HOUR], start, _zone_clock(terms, start, (end - begin) / HOUR), terms)
    elif not series.begin <= (begin := _begin_in(series, start)) < end:
        _refuse_cover(series, f"start_date is {written(start or date.min)}", "start_date")
        return None
    else:
        axis = TimeAxis((0.0, (end - begin) / HOUR), *series.stamps.clock.over(begin, end))
        _note_cut(series, begin, end)
    if (hourly := _hourly(series, begin, end)) is None:
        return None
    length_h = terms.period_length or WEEK_H
    periods = cut_periods(axis, hourly, length_h)
    if len(periods) > limits.PERIODS:
        message = f"a period_length of {length_name(length_h)} makes {len(periods):,} periods, past the limit of"
        series.table.fault(f"{message} {limits.PERIODS:,}. Use a longer period_length, or fewer hours.")
        return None
    edges = (0.0, *accumulate(period.hours for period in periods))
    return Horizon(Calendar(replace(axis, edges=edges)), periods, hourly, length_h)


def _from_table(rows: PeriodRows, series: Series | None, start: date | None, terms: Terms) -> Horizon | None:
    table = rows.rows[0].table
    if start and sum(row["hours"] or WEEK_H for row in rows.rows) / DAY_H >= (date.max - _day(start)).days:
        table.fault("the periods run past the year 9999. Shorten them.", "hours")
        return None
    if series and series.timed:
        hours, axis, hourly = _on_times(replace(rows, last_h=rows.last_month_h), series, start)
    else:
        if month_h := rows.last_month_h:
            message = "the last period is taken to be as long as the one before. For its whole month, give it"
            rows.rows[-1].warn("hours", f"{message} {month_h:g} hours.")
        hours, axis, hourly = _on_numbers(rows, series, start, terms)
    if terms.period_length not in (None, axis.usual_h):
        table.warn(
            f"period_length asks for periods of {terms.period_length:g} hours, but this table's are {axis.usual_h:g}. "
            "The table is used. Remove it to have the hourly loads cut into periods, or remove period_length."
        )
    return Horizon(Calendar(axis, known=rows.sure and min(hours) > 0), rows.periods(hours), hourly, rows=rows.rows)


def _on_times(rows: PeriodRows, series: Series, start: date | None) -> tuple[list[float], TimeAxis, Hourly | None]:
    clock = series.stamps.clock
    begin = clock.real_of(rows.starts[0]) if rows.starts else _begin_in(series, start)
    hours = rows.hours(clock, begin)
    as_written = rows.hours(clock.stopped(begin), begin)
    if not rows.starts and sum(hours) != sum(as_written) == (series.end - begin) / HOUR:
        hours = as_written
    rows.check_hours(hours, clock)
    end = begin + round(sum(hours) * HOUR)
    axis, hourly = TimeAxis((0.0, *accumulate(hours)), *clock.over(begin, end)), None
    if begin < series.begin or end > series.end:
        _refuse_cover(series, f"the periods from {series.moment(begin)} to {series.moment(end)}", "the periods")
    elif rows.sure and _in_whole_hours(series, axis, begin):
        _note_cut(series, begin, end)
        hourly = _hourly(series, begin, end)
    return hours, axis, hourly


def _on_numbers(
    rows: PeriodRows, series: Series | None, start: date | None, terms: Terms
) -> tuple[list[float], TimeAxis, Hourly | None]:
    table = rows.rows[0].table
    if start and not rows.starts:
        if seconds_of(start) % DAY:
            table.notice(
                "the time of day in start_date is not used. Give each period's own time in this column.", "period"
            )
        start = _day(start)
    clock = _zone_clock(terms, start, rows.rough_hours) if terms.timezone else rows.own_clock()
    begin = clock.real_of(start) if start else 0
    hours = rows.hours(clock, begin)
    if series and clock.changes and sum(hours) != len(series.table):
        plain = replace(rows, starts=[time_of(seconds_of(moment)) for moment in rows.starts])
        if sum(unchanged := plain.hours(clock.stopped(begin), begin)) == len(series.table):
            series.table.notice("the clock changes, but these hours do not. Every day is taken to have 24 hours.")
            rows, hours, clock = plain, unchanged, clock.stopped(begin)
    rows.check_hours(hours, clock)
    axis, hourly = _axis(hours, start, clock, terms), None
    if series and rows.sure and _in_whole_hours(series, axis, 0) and _has_every_hour(series.table, round(axis.hours)):
        hourly = _hourly(series, 0, series.end)
    return hours, axis, hourly


def _zone_clock(terms: Terms, start: date | None, hours: float) -> LocalClock:
    if terms.timezone is None or start is None:
        return LocalClock()
    first = seconds_of(start)
    return LocalClock.of_zone(terms.timezone, first, min(first + round(hours * HOUR), seconds_of(date.max) - 9 * DAY))


def _axis(hours: list[float], start: date | None, clock: LocalClock, terms: Terms) -> TimeAxis:
    edges = (0.0, *accumulate(hours))
    if start is None:
        return TimeAxis(edges, clock=WallClock(timezone=terms.timezone))
    begin = clock.real_of(start)
    return TimeAxis(edges, *clock.over(begin, begin + round(edges[-1] * HOUR)))


def _begin_in(series: Series, start: date | None) -> int:
    """The plan begins with the series, unless that begins before `start`, or on a later day."""
    if start is None:
        return series.begin
    clock = series.stamps.clock
    first = clock.wall(series.begin)
    if first == seconds_of(start) or (not isinstance(start, datetime) and time_of(first).date() == start):
        return series.begin
    begin = clock.real_of(start)
    return begin + (series.begin - begin) % HOUR


def _refuse_cover(series: Series, wanted: str, other: str) -> None:
    covered = f"the times run from {series.moment(series.begin)} to {series.moment(series.end)}"
    series.table.fault(f"{covered}, and {wanted}. Add the missing hours, or mend {other}.", series.stamps.column)


def _note_cut(series: Series, begin: int, end: int) -> None:
    if left_out := (series.end - series.begin - (end - begin)) // HOUR:
        plan = f"the plan runs from {series.moment(begin)} to {series.moment(end)}"
        series.table.notice(f"{plan}, and the {left_out:,} h outside it are not used.", series.stamps.column)


def _hourly(series: Series, begin: int, end: int) -> Hourly | None:
    if end - begin > limits.HOURS * HOUR:
        message = f"the times run from {series.moment(begin)} to {series.moment(end)}, past the limit of"
        series.table.fault(f"{message} {limits.HOURS:,} hours. Mend them.", series.stamps.column)
        return None
    return series.hourly(begin, end)


def _in_whole_hours(series: Series, axis: TimeAxis, begin: int) -> bool:
    whole = all(abs(edge - round(edge)) <= 1e-6 for edge in axis.edges) and not (begin - series.begin) % HOUR
    if not whole:
        message = "hourly loads need periods of whole hours. Mend the hours of the periods."
        series.table.fault(message, series.stamps.column)
    return whole


def _has_every_hour(table: Table, total: int) -> bool:
    if len(table) != total:
        remedy = "Add the missing hours" if len(table) < total else f"Remove the last {len(table) - total:,}"
        message = f"there are {len(table):,} hours here, and {total:,} in the periods. {remedy}, or mend the periods."
        table.fault(message, "hour")
    return len(table) == total

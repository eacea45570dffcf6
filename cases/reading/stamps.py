"""The times of an hourly table's rows, however they are written, as the stretch of real time that each row covers."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gms.cases.reading.calendar import written
from gms.cases.reading.clock import (
    DAY,
    HOUR,
    Change,
    LocalClock,
    Seconds,
    changes_shown,
    offset_of,
    seconds_of,
    time_of,
    wall_in,
)
from gms.cases.reading.table import Row, Table
from gms.cases.reading.vocabulary import suggests

Places = NDArray[np.intp]
_RUN = 24  # so many equal steps in a row are the series' own pace, and not gaps in a finer one
_SHOWN = 60


@dataclass(frozen=True, eq=False)
class Stamps:
    """Row `rows[k]` of the table covers the real time from `begin[k]` to `end[k]`. They are in order of time.

    `wall[k]` is that beginning on the file's own clock. `column` is the one that messages name.
    """

    rows: Places
    begin: Seconds
    end: Seconds
    wall: Seconds
    column: str
    clock: LocalClock = LocalClock()


@dataclass(frozen=True, eq=False)
class _Times:
    """As they are written. `rank` orders two rows of one time. `ending` is None if only their pattern can tell."""

    rows: Places
    wall: Seconds
    offsets: Seconds | None
    rank: Seconds
    column: str
    ending: bool | None = None

    @property
    def instants(self) -> Seconds:
        return self.wall if self.offsets is None else self.wall - self.offsets

    def taken(self, places: NDArray[Any]) -> "_Times":
        offsets = None if self.offsets is None else self.offsets[places]
        return replace(self, rows=self.rows[places], wall=self.wall[places], offsets=offsets, rank=self.rank[places])


def read_stamps(table: Table, empty: NDArray[np.bool_], zone: str | None, start: date | None) -> Stamps | None:
    """None if the times have a fault. `empty` marks the rows with no values; `start` is when the plan is to begin."""
    times = _written_times(table, zone)
    if times is None:
        return None
    times = times.taken(np.lexsort((times.rank, times.instants)))
    step = _usual_step(times.instants)
    if step > DAY or (HOUR % step and step % HOUR):
        remedy = "Give a row for every hour, or put these loads in a periods table."
        table.fault(f"the rows are {_duration(step)} apart. {remedy}", times.column)
        return None
    if _are_endings(times, step, zone, start) if times.ending is None else times.ending:
        first = written(time_of(times.wall[0]))
        times = replace(times, wall=times.wall - step)
        message = f"each time is taken as the end of its row: {first} is for the {_duration(step)} before it."
        table.notice(message, times.column)
    # Some files keep an empty row for the hour that the clock skips.
    kept = ~empty[times.rows]
    kept[[0, -1]] = True
    times = times.taken(kept)
    if times.offsets is None:
        real, clock = _by_wall_clock(table, times, step, zone)
    else:
        real = times.instants
        clock = LocalClock.of_zone(zone, real[0], real[-1]) if zone else LocalClock.of_offsets(real, times.offsets)
    order = np.argsort(real, kind="stable")
    times, real = times.taken(order), real[order]
    if not _are_distinct(table, times, real):
        return None
    end = _ends(table, times, real, step, clock)
    return None if end is None else Stamps(times.rows, real, end, times.wall, times.column, clock)


def _written_times(table: Table, zone: str | None) -> _Times | None:
    filled = {name: table.column(name) for name in ("time", "hour", "date") if any(map(_given, table.column(name)))}
    timed = [name for name, cells in filled.items() if any(isinstance(cell, datetime) for cell in cells)]
    dated = [name for name, cells in filled.items() if any(isinstance(cell, date) for cell in cells)]
    if not dated:
        remedy = "Add a column time, or date and hour, or number the hours 1, 2, 3 and so on in a column hour."
        table.fault(f"nothing says which day each row is for. {remedy}", next(iter(filled), "hour"))
        return None
    column = (timed or dated)[0]
    of_day = next((name for name in filled if name not in dated), None)
    # A date may be written with a time of 00:00 in every row, and the hour beside it.
    if column in timed and any(isinstance(cell, date) and seconds_of(cell) % DAY for cell in filled[column]):
        of_day = None
    days = filled[column]
    if not _all_are(table, column, date, "a date, with its time unless another column has that"):
        return None
    wall = np.array([seconds_of(cell) for cell in days], dtype=np.int64)
    rows = np.arange(len(days))
    if of_day:
        return _with_hours(table, wall, of_day, zone)
    offsets = [offset_of(cell) for cell in days]
    if 0 < offsets.count(None) < len(offsets):
        message = "this time has no offset from UTC, and others in its column have. Give all or none of them one."
        Row(table, offsets.index(None)).fault(column, message)
        return None
    # A spreadsheet's sums leave times a little off the minute, and some files end each hour at 59 minutes past.
    wall = wall + 60 if (wall % HOUR // 60 == 59).all() else wall + 30
    backward = np.count_nonzero(np.diff(wall) < 0) > 0.9 * len(wall)
    known = None if offsets[0] is None else np.array(offsets, dtype=np.int64)
    ending = _headed_as_endings(table.heading(column) or "")
    return _Times(rows, wall // 60 * 60, known, -rows if backward else rows, column, ending)


def _headed_as_endings(heading: str) -> bool | None:
    """None if the heading does not say which end of its row a time is."""
    if suggests(r"end(ing)?\b|he$", heading):
        return True
    return False if suggests("start|begin", heading) else None


def _given(cell: Any) -> bool:
    return cell is not None


def _all_are(table: Table, column: str, kind: Any, what: str) -> bool:
    wrong = [k for k, cell in enumerate(table.column(column)) if not isinstance(cell, kind)]
    for row in (Row(table, k) for k in wrong):
        if row[column] is not None:
            row.fault(column, f"{row[column]} is not like the others in its column. Write {what}.")
        elif row.ok:
            row.fault(column, f"the cell is empty. Write {what}, or remove the row.")
    return not wrong


def _with_hours(table: Table, midnights: Seconds, column: str, zone: str | None) -> _Times | None:
    """From dates, and a column with the hour or the time of day."""
    if not _all_are(table, column, int | timedelta, "an hour of the day, such as 7 or 07:00"):
        return None
    cells = table.column(column)
    clock = np.array([cell * HOUR if isinstance(cell, int) else round(cell.total_seconds()) for cell in cells])
    rows, counted = np.arange(len(cells)), all(isinstance(cell, int) for cell in cells)
    ending = True if clock.min() > 0 and clock.max() >= DAY else None
    wall = midnights + clock
    first = HOUR if ending else 0
    beyond = clock > DAY
    # On the day of a change, hours may be counted as they pass: to 23 or to 25.
    days, counts = np.unique(midnights, return_counts=True)
    for midnight in days[counted & np.isin(counts, (23, 25))].tolist():
        own = midnights == midnight
        passed = clock[own] - first
        shift = DAY - HOUR - int(passed.max())
        if abs(shift) == HOUR and len(passed) == 24 - shift // HOUR and (change := _change_on(midnight, shift, zone)):
            moved = midnight + passed >= (change.wall if shift > 0 else change.end)
            wall[own] += np.where(moved, shift, 0)
            beyond[own] = False
    for row in (Row(table, k) for k in np.flatnonzero(beyond)[:_SHOWN].tolist()):
        row.fault(column, f"this day has no hour {row[column]}. Use 0 to 23, or 1 to 24, or to 25 when clocks go back.")
    return None if beyond.any() else _Times(rows, wall, None, clock, column, ending)


def _change_on(midnight: int, shift: int, zone: str | None) -> Change | None:
    changes = (Change(midnight + hour * HOUR, shift) for hour in (2, 1, 0, 23))
    return next((change for change in changes if change.is_due(zone)), None)


def _usual_step(instants: Seconds) -> int:
    steps, counts = np.unique(np.diff(np.unique(instants)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else HOUR


def _are_endings(times: _Times, step: int, zone: str | None, start: date | None) -> bool:
    """Times that end their rows begin one step after midnight, or after the plan's start, and run to midnight."""
    views = [(int(times.wall[0]), int(times.wall[-1]))]
    if zone and times.offsets is not None:
        views.append((wall_in(zone, times.instants[0]), wall_in(zone, times.instants[-1])))
    begin = None if start is None else seconds_of(start)
    if any(first == begin or (first % DAY == 0 and (last + step) % DAY == 0) for first, last in views):
        return False
    return any(
        (first % DAY == step and last % DAY == 0) or (first - step == begin and (last + step - begin) % DAY)
        for first, last in views
    )


def _by_wall_clock(table: Table, times: _Times, step: int, zone: str | None) -> tuple[Seconds, LocalClock]:
    wall = times.wall
    again = np.append(False, np.diff(wall) == 0)
    shown = changes_shown(wall, step, zone)
    if zone is None:
        if shown:
            days = ", ".join(f"{time_of(c.wall).date()} has {24 - c.shift // HOUR} hours" for c in shown)
            message = f"a missing or repeated hour is taken as a change of the clock: {days}. Set timezone to be sure."
            table.notice(message, times.column)
        clock = LocalClock.of_changes(shown)
        return clock.real(wall, again), clock
    clock = LocalClock.of_zone(zone, wall[0], wall[-1])
    due = clock.wall_changes()
    passed = [c for c in due if np.isin([c.wall - step, c.wall, c.end], wall).all()]
    if passed and not shown and step <= HOUR:
        day = time_of(passed[0].wall).date()
        message = f"the clock changes on {day} in {zone}, but these times do not. Every day is taken to have 24 hours."
        table.notice(message, times.column)
        clock = clock.stopped(clock.real_of(time_of(wall[0])))
        return clock.real(wall), clock
    as_shown = [next((own for own in shown if abs(own.wall - change.wall) < DAY), change) for change in due]
    return LocalClock.of_changes(as_shown, clock.ahead).real(wall, again), clock


def _are_distinct(table: Table, times: _Times, real: Seconds) -> bool:
    twins = np.flatnonzero(np.diff(real) == 0)
    for k in twins.tolist():
        first, second = (Row(table, int(index)) for index in times.rows[k : k + 2])
        if times.wall[k] == times.wall[k + 1] or times.offsets is not None:
            second.fault(times.column, f"row {first.number} is for the same time. Change or remove one.")
        else:
            message = f"the clock skips {written(time_of(times.wall[k]))}. Remove the row, or the setting timezone."
            first.fault(times.column, message)
    return not len(twins)


def _ends(table: Table, times: _Times, real: Seconds, step: int, clock: LocalClock) -> Seconds | None:
    """When each row ends: a step later, unless the series goes on at another pace for a while."""
    apart = np.diff(real)
    spans = np.full(len(real), step)
    if step > HOUR:
        message = f"the rows are {_duration(step)} apart, and each value holds that long. Peaks between are not seen."
        (table.warn if step == DAY else table.notice)(message, times.column)
        last = clock.real_of(time_of(clock.wall(real[-1]) + step)) - real[-1]
        spans = np.append(np.where(np.diff(times.wall) == step, apart, step), last)
    elif len(apart):
        firsts = np.flatnonzero(np.diff(apart, prepend=0))
        lengths = np.diff(firsts, append=len(apart))
        steady = np.repeat(lengths >= _RUN, lengths) & (HOUR % apart == 0)
        spans[:-1][steady] = apart[steady]
        spans[-1] = spans[-2]
    if (finest := int(spans.min())) < HOUR:
        table.notice(f"rows that are {_duration(finest)} apart are averaged over each hour.", times.column)
    astray = np.flatnonzero((apart < spans[:-1]) | (apart % min(finest, HOUR) != 0))
    for k in astray[:1].tolist():
        message = f"this is {_duration(apart[k])} after the time before it, and the others are {_duration(step)} apart."
        Row(table, int(times.rows[k + 1])).fault(times.column, f"{message} Mend it, or remove the row.")
    return None if len(astray) else real + spans


def _duration(seconds: int) -> str:
    size, unit = next(
        pair for pair in ((DAY, "day"), (HOUR, "hour"), (60, "minute"), (1, "second")) if not seconds % pair[0]
    )
    return f"1 {unit}" if seconds == size else f"{seconds // size:,} {unit}s"

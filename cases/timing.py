"""When an outage that starts in some period really happens, and what it takes in each period.

An outage takes every period that it touches. It keeps its length and its place within a period as it moves.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gms.cases.axis import SLACK_H, Many, Moment, TimeAxis
from gms.cases.schema import Case, DatedStart, Outage, Schedule
from gms.cases.written import Window

POOL = ""  # stands for `crew_available` among the names of crews


class Spell(NamedTuple):
    """`mw` of one unit is out from one hour of the axis to another."""

    begin_h: float
    end_h: float
    mw: float

    @classmethod
    def of(cls, case: Case, outage: Outage, start: int) -> "Spell":
        begin, end = interval_h(case.axis, outage, start)
        return cls(float(begin), float(end), case.out_mw(outage))


def interval_h(axis: TimeAxis, outage: Outage, start: Many) -> tuple[Any, Any]:
    """The hours at which it begins and ends, for one start or an array of them."""
    offset_h = start.offset_h if isinstance(start, DatedStart) else outage.offset_h
    begin = axis.within(start, max(offset_h, 0.0))
    if offset_h < 0:
        begin = np.where(np.equal(start, outage.fixed_start or 1), offset_h, begin)
    if outage.length_h is None:
        return begin, axis.within(start + outage.duration, max(offset_h, 0.0))
    return begin, axis.after(begin, outage.length_h)


def last_period(axis: TimeAxis, outage: Outage, start: Many) -> Any:
    """The last period that it takes, for one start or an array of them. Work under way is cut to the horizon."""
    if outage.in_whole_periods and not isinstance(start, DatedStart):
        return start + outage.duration - 1
    last = np.maximum(axis.period_ending(interval_h(axis, outage, start)[1]), start)
    if outage.under_way:
        last = np.where(np.equal(start, outage.fixed_start or 1), np.minimum(last, axis.count), last)
    return last if isinstance(start, np.ndarray) else int(last)


def periods_taken(axis: TimeAxis, outage: Outage, start: int) -> range:
    """Those of its periods that lie within the horizon."""
    return range(max(start, 1), min(last_period(axis, outage, start), axis.count) + 1)


def true_dates(case: Case, outage: Outage, start: int) -> tuple[Moment, Moment] | None:
    """When it begins and ends, as a request gives them: a bare last date includes its day. None without dates."""
    if case.start_date is None:
        return None
    begin, end = interval_h(case.axis, outage, start)
    if outage.in_whole_periods and not isinstance(start, DatedStart) and case.period_length_h is None:
        return case.axis.days_of(begin, end)
    return case.axis.moment_at(begin), case.axis.moment_at(end, closing=True)


def usual_duration(axis: TimeAxis, outage: Outage) -> int:
    """The periods that a length in hours takes: on its given dates, or else from the start of a usual period."""
    if outage.length_h is None:
        return outage.duration
    if outage.given_start is not None:
        return last_period(axis, outage, outage.given_start) - outage.given_start + 1
    return max(math.ceil((outage.offset_h + outage.length_h) / axis.usual_h - 1e-9), 1)


def starts_within(axis: TimeAxis, outage: Outage, window: Window) -> tuple[int | None, int | None]:
    """The first and last start that keep a window. The last is before the first if none does."""
    earliest = latest = None
    if window.opens_h > -math.inf:
        earliest = int(axis.period_at(window.opens_h))
        if axis.within(earliest, outage.offset_h) < window.opens_h - SLACK_H:
            earliest += 1
    if window.closes_h < math.inf:
        latest = int(axis.period_at(window.closes_h))
        if axis.within(latest, outage.offset_h) > window.closes_h + SLACK_H:
            latest -= 1
    if window.over_by_h < math.inf:
        starts = np.arange(1, max(int(axis.period_at(min(window.over_by_h, 2 * axis.hours))), 1) + 1)
        in_time = int((interval_h(axis, outage, starts)[1] <= window.over_by_h + SLACK_H).sum())
        latest = in_time if latest is None else min(latest, in_time)
    return earliest, latest


def begun_at(case: Case, outage: Outage, offset_h: float) -> Outage:
    """The outage as it would be if it began at this hour of its first period, with its window to match."""
    moved = replace(outage, offset_h=offset_h)
    window = case.written.on(case.axis).windows.get(outage)
    if window is None:
        return moved
    earliest, latest = starts_within(case.axis, moved, window)
    return replace(moved, earliest_start=earliest and max(earliest, 1), latest_start=latest)


def barred_periods(axis: TimeAxis, outage: Outage, start: int) -> list[int]:
    """The forbidden periods that it would fall in. It may use the spared hours of one."""
    last = last_period(axis, outage, start)
    barred = sorted(outage.forbidden.intersection(range(start, last + 1)))
    if not (barred and outage.spared_h):
        return barred
    begin, end = interval_h(axis, outage, start)

    def spared(period: int) -> bool:
        since, until = max(begin, axis.begin_of(period)), min(end, axis.begin_of(period + 1))
        return any(a - SLACK_H <= since and until <= b + SLACK_H for a, b in outage.spared_h)

    return [period for period in barred if not spared(period)]


def delay_between(axis: TimeAxis, before: Outage, its_start: int, after: Outage, start: int) -> int:
    """The whole periods between one outage's end and another's start; negative if the second begins too soon."""
    delay = start - last_period(axis, before, its_start) - 1
    if delay == -1 and interval_h(axis, after, start)[0] >= interval_h(axis, before, its_start)[1] - SLACK_H:
        return 0
    return delay


def packages(case: Case) -> list[tuple[int, ...]]:
    """The requests that move as one, as positions in `case.outages`: those of a unit that overlap on their given dates.

    Every other request is a package by itself.
    """
    given = defaultdict(list)
    for o, outage in enumerate(case.outages):
        if outage.given_start is not None:
            given[outage.unit].append((Spell.of(case, outage, outage.given_start), o))
    groups = [[o] for o, outage in enumerate(case.outages) if outage.given_start is None]
    for spells in given.values():
        reach = -math.inf
        for (begin, end, _), o in sorted(spells):
            if begin >= reach - SLACK_H:
                groups.append([])
            groups[-1].append(o)
            reach = max(reach, end)
    return sorted(tuple(sorted(group)) for group in groups)


def most_out_mw(axis: TimeAxis, spells: Sequence[Spell], pmax_mw: float) -> Iterator[tuple[int, int, float]]:
    """(first period, last period, MW) for each stretch of time in which the same spells of one unit are under way.

    Their MW add, up to the unit's size. A period takes the most of the stretches that touch it.
    """
    moments = sorted({hour for spell in spells for hour in spell[:2]})
    waiting, running = sorted(spells, reverse=True), []
    for since, until in zip(moments, moments[1:], strict=False):
        while waiting and waiting[-1].begin_h <= since:
            running.append(waiting.pop())
        running = [spell for spell in running if spell.end_h > since]
        if running and until - since > 2 * SLACK_H:
            mw = min(math.fsum(spell.mw for spell in running), pmax_mw)
            yield int(axis.period_at(since)), int(axis.period_ending(until)), mw


def taken(case: Case, schedule: Schedule) -> list[tuple[Outage, int]]:
    """The outages that a schedule takes, with their starts."""
    starts = ((outage, schedule.get(outage.name)) for outage in case.outages)
    return [(outage, start) for outage, start in starts if start is not None]


def spread_crew(crew: Sequence[float], periods: int) -> list[float]:
    """One number for each of so many periods, from one for each period of the work. It never rounds a need down.

    Work that begins inside a period has each of its numbers in two periods.
    """
    if periods <= len(crew):
        return [*crew[: periods - 1], max(crew[periods - 1 :])]
    return [max(crew[min(max(k - 1, 0), len(crew) - 1) : k + 1]) for k in range(periods)]


def crew_needs(outage: Outage) -> dict[str, tuple[float, ...]]:
    """What it needs of the pool and of each named crew, in each period of the work."""
    needs = {POOL: outage.crew} if outage.crew else {}
    for name, number in outage.trades:
        needs[name] = outage.crew or (1.0,) if number is None else (number,)
    return needs


def crew_supply(case: Case) -> dict[str, list[float]]:
    """By period, for the pool and each named crew; inf where there is no limit."""
    pool = [math.inf if period.crew_available is None else period.crew_available for period in case.periods]
    return {POOL: pool} | {crew.name: list(crew.available) for crew in case.crews}


def crew_at_work(axis: TimeAxis, outages: Iterable[tuple[Outage, int]]) -> Iterator[tuple[str, int, Outage, float]]:
    """(crew, period, outage, number) for every need of these outages that falls within the horizon."""
    for outage, start in outages:
        for name, need in crew_needs(outage).items():
            numbers = spread_crew(need, last_period(axis, outage, start) - start + 1)
            for period in periods_taken(axis, outage, start):
                yield name, period, outage, numbers[period - start]

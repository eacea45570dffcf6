"""The rules of stage one: those that a schedule keeps or breaks by itself."""

from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import pairwise

import numpy as np

from gms.cases.axis import SLACK_H
from gms.cases.schema import Case, DatedStart, Outage, Schedule
from gms.cases.series import Floats, assets_out, available_mw
from gms.cases.timing import (
    POOL,
    Spell,
    barred_periods,
    begun_at,
    crew_at_work,
    crew_supply,
    delay_between,
    interval_h,
    last_period,
    packages,
    periods_taken,
    taken,
)
from gms.models.evaluation.assessment import Assessment, Breach
from gms.models.evaluation.wording import called, count, deadline, figure, listed, starting, taking, when

TOLERANCE = 1e-9  # relative
MOST_SUGGESTIONS = 20  # each one compares a name with every outage's


def schedule_breaches(case: Case, schedule: Schedule) -> tuple[Breach, ...]:
    """Every broken rule: first those of single outages and pairs, then those of periods."""
    calendar = _Calendar(case, schedule)
    return (
        *_names(case, schedule),
        *(breach for outage, start in calendar.taken for breach in _placement(case, outage, start)),
        *_overlap(case, calendar),
        *_precedence(case, calendar),
        *_max_simultaneous(case, calendar),
        *_crew(case, calendar),
        *_exclusion(case, calendar),
        *_reserve_margin(case, calendar),
        *_max_out_mw(case, calendar),
    )


def limit_breaches(case: Case, schedule: Schedule, found: Assessment) -> Iterator[Breach]:
    """The periods that an assessment found above their EENS limit."""
    calendar = _Calendar(case, schedule)
    for t in np.flatnonzero(found.excess_mwh).tolist():
        eens, limit = found.measured_mwh[t], found.limit_mwh[t]
        floored = ", its EENS with no maintenance" if t in found.limit.floored else ""
        message = (
            f"With {listed(_units_of(calendar.running[t]))} out, EENS is {figure(eens, limit)} MWh in "
            f"{when(case, t + 1)}. The limit is {figure(limit, eens)} MWh{floored}."
        )
        yield Breach("eens_limit", message, t + 1, _names_of(calendar.running[t]))


class _Calendar:
    """What a schedule puts in each period. The part of an outage that lies outside the horizon is left out."""

    def __init__(self, case: Case, schedule: Schedule) -> None:
        self.taken = taken(case, schedule)
        self.available_mw = available_mw(case, schedule)
        self.asset_out, self._units = assets_out(case, schedule), case.unit_index
        self.running: list[list[Outage]] = [[] for _ in case.periods]
        for outage, start in self.taken:
            for period in periods_taken(case.axis, outage, start):
                self.running[period - 1].append(outage)
        self.out_mw: Floats = (available_mw(case) - self.available_mw).sum(axis=1)

    def of_units(self, t: int) -> list[Outage]:
        """Those under way in a period, but for outages of lines and links."""
        return [outage for outage in self.running[t] if outage.unit in self._units]


def _above(value: float, cap: float) -> bool:
    return value > cap + TOLERANCE * max(abs(cap), 1.0)


def _names_of(outages: list[Outage]) -> tuple[str, ...]:
    return tuple(outage.name for outage in outages)


def _units_of(outages: list[Outage]) -> list[str]:
    return list(dict.fromkeys(outage.unit for outage in outages))


def _names(case: Case, schedule: Schedule) -> Iterator[Breach]:
    for outage in case.outages:
        if outage.deferral_cost is None and schedule.get(outage.name) is None:
            fault = "has no start in" if outage.name in schedule else "is not in"
            message = (
                f"Outage {outage.name} of {called(case, outage.unit)} {fault} the schedule, and it may not be deferred."
            )
            yield Breach("missing", message, outages=(outage.name,))
    known = {outage.name.casefold(): outage.name for outage in case.outages}
    exact = {outage.name for outage in case.outages}
    for k, name in enumerate(name for name in schedule if name not in exact):
        close = get_close_matches(name.casefold(), known, 1) if k < MOST_SUGGESTIONS else []
        hint = f" Did you mean {known[close[0]]}?" if close else ""
        yield Breach("unknown", f"The schedule has outage {name}, which the case lacks.{hint}", outages=(name,))


def _placement(case: Case, outage: Outage, start: int) -> Iterator[Breach]:
    end, horizon = last_period(case.axis, outage, start), len(case.periods)
    unit, asked = case.asset_of(outage), outage
    if isinstance(start, DatedStart):
        outage = begun_at(case, outage, start.offset_h)

    def breach(rule: str, fault: str, period: int = start) -> Breach:
        message = f"Outage {outage.name} takes {taking(case, asked, start)}, but {fault}."
        return Breach(rule, message, int(period) if 1 <= period <= horizon else None, (outage.name,))

    if start < 1 or end > horizon:
        yield breach("horizon", f"the plan covers {when(case, 1, horizon)}")
    if outage.earliest_start is not None and start < outage.earliest_start:
        yield breach("window", f"its earliest start is {starting(case, outage, outage.earliest_start)}")
    if outage.latest_start is not None and start > outage.latest_start:
        latest = f"its latest start is {starting(case, outage, outage.latest_start)}"
        yield breach("window", deadline(case, asked, start) or latest)
    if asked.fixed_start is not None and (start, outage.offset_h) != (asked.fixed_start, asked.offset_h):
        yield breach("fixed_start", f"its start is fixed at {starting(case, asked, asked.fixed_start)}")
    if barred := barred_periods(case.axis, outage, start):
        periods = listed([when(case, period) for period in barred])
        yield breach("forbidden", f"it may not fall in {periods}", barred[0])
    if unit.first_period > 1 and start < unit.first_period:
        yield breach("in_service", f"unit {unit.name} enters service only in {when(case, unit.first_period)}")
    if unit.last_period is not None and unit.last_period < min(end, horizon):
        fault = f"unit {unit.name} retires after {when(case, unit.last_period)}"
        yield breach("in_service", fault, max(start, unit.last_period + 1))


def _overlap(case: Case, calendar: _Calendar) -> Iterator[Breach]:
    """Requests of one unit that overlap on their given dates keep their offset. Others stay apart, in true time."""
    axis, starts = case.axis, {outage.name: start for outage, start in calendar.taken}
    by_unit = defaultdict(list)
    for k, members in enumerate(packages(case)):
        outages = [case.outages[o] for o in members if case.outages[o].name in starts]
        yield from _offsets(case, outages, starts)
        for outage in outages:
            by_unit[outage.unit].append((Spell.of(case, outage, starts[outage.name]), k, outage.name))
    for unit, spells in by_unit.items():
        spells.sort(key=lambda spell: spell[0].begin_h)
        for n, ((_, end_h, _), package, first) in enumerate(spells):
            for (begin_h, until_h, _), other, second in spells[n + 1 :]:
                if begin_h >= end_h - SLACK_H:
                    break
                if other != package:
                    start = max(int(axis.period_at(begin_h)), min(starts[second], 1))
                    shared = when(case, start, int(axis.period_ending(min(end_h, until_h))))
                    message = f"Outages {first} and {second} of {called(case, unit)} overlap in {shared}."
                    yield Breach("overlap", message, start if 1 <= start <= axis.count else None, (first, second))


def _offsets(case: Case, package: list[Outage], starts: dict[str, int]) -> Iterator[Breach]:
    def shift(outage: Outage, by_date: bool) -> float:
        start, given = starts[outage.name], outage.given_start or 0
        now, asked = (case.axis.wall(interval_h(case.axis, outage, at)[0]) for at in (start, given))
        return float(now - asked) if by_date else start - given

    def together(first: Outage, second: Outage, *, by_date: bool) -> bool:
        return abs(shift(first, by_date) - shift(second, by_date)) <= 2 * SLACK_H

    # One that leaves a fixed start has its own breach.
    movable = [outage for outage in package if outage.fixed_start in (None, starts[outage.name])]
    for first, second in pairwise(movable):
        # Across a change of the clock, the same number of days is not the same number of hourly periods.
        in_periods = not any(isinstance(starts[outage.name], DatedStart) for outage in (first, second))
        if not (together(first, second, by_date=True) or (in_periods and together(first, second, by_date=False))):
            message = (
                f"Outages {first.name} and {second.name} of {called(case, first.unit)} overlap on their given dates, "
                "so they may only move together."
            )
            start = int(starts[second.name])
            yield Breach(
                "overlap", message, start if 1 <= start <= case.axis.count else None, (first.name, second.name)
            )


def _precedence(case: Case, calendar: _Calendar) -> Iterator[Breach]:
    placed = {outage.name: (outage, start) for outage, start in calendar.taken}
    for rule in case.precedence:
        if rule.before not in placed or rule.after not in placed:
            continue
        end, start = last_period(case.axis, *placed[rule.before]), int(placed[rule.after][1])
        delay = delay_between(case.axis, *placed[rule.before], *placed[rule.after])
        if delay < rule.min_delay:
            wait = f", and wait at least {count(rule.min_delay, 'period')}" if rule.min_delay else ""
            fault = f"It must follow {rule.before}{wait}"
        elif rule.max_delay is not None and delay > rule.max_delay:
            fault = f"That is a delay of {count(delay, 'period')}, and at most {rule.max_delay} is allowed"
        else:
            continue
        facts = f"Outage {rule.after} starts in {when(case, start)}, and {rule.before} ends in {when(case, end)}"
        period = start if 1 <= start <= len(case.periods) else None
        yield Breach("precedence", f"{facts}. {fault}.", period, (rule.before, rule.after))


def _max_simultaneous(case: Case, calendar: _Calendar) -> Iterator[Breach]:
    cap = case.settings.max_simultaneous
    if cap is None:
        return
    for t in np.flatnonzero(calendar.asset_out[:, : len(case.units)].sum(axis=1) > cap).tolist():
        units = _units_of(calendar.of_units(t))
        message = f"The plan has {count(len(units), 'unit')} out in {when(case, t + 1)}: {listed(units)}."
        yield Breach("max_simultaneous", f"{message} The cap is {cap}.", t + 1, _names_of(calendar.of_units(t)))


def _crew(case: Case, calendar: _Calendar) -> Iterator[Breach]:
    at_work: dict[tuple[str, int], dict[str, float]] = defaultdict(dict)
    for crew, period, outage, number in crew_at_work(case.axis, calendar.taken):
        if number > 0:
            at_work[crew, period][outage.name] = number
    supply = crew_supply(case)
    for (crew, period), needs in sorted(at_work.items()):
        need, cap = sum(needs.values()), supply[crew][period - 1]
        if _above(need, cap):
            wanted, there = figure(need, cap), figure(cap, need)
            needed = f"a crew of {wanted}" if crew == POOL else f"{wanted} of the crew {crew}"
            available = f"the crew available is {there}" if crew == POOL else f"it has {there} available"
            message = f"The work on {listed(list(needs))} needs {needed} in {when(case, period)}, and {available}."
            yield Breach("crew", message, period, tuple(needs))


def _exclusion(case: Case, calendar: _Calendar) -> Iterator[Breach]:
    for group in case.exclusions:
        members = set(group.units)
        out = calendar.asset_out[:, [case.asset_index[name] for name in members]].sum(axis=1)
        for t in np.flatnonzero(out > group.max_out).tolist():
            outages = [outage for outage in calendar.running[t] if outage.unit in members]
            noun = "unit" if members <= case.unit_index.keys() else "member"
            message = (
                f"Group {group.name} has {count(out[t], noun)} out in {when(case, t + 1)}: "
                f"{listed(_units_of(outages))}. Its cap is {group.max_out}."
            )
            yield Breach("exclusion", message, t + 1, _names_of(outages))


def _reserve_margin(case: Case, calendar: _Calendar) -> Iterator[Breach]:
    for t, (period, left) in enumerate(zip(case.periods, calendar.available_mw.sum(axis=1).tolist(), strict=True)):
        if period.reserve_margin_pct is None:
            continue
        need = period.load_mw * (1 + period.reserve_margin_pct / 100)
        if _above(need, left):
            out = listed(_units_of(calendar.of_units(t))) or "no unit"
            message = (
                f"With {out} out, {figure(left, need)} MW is available in {when(case, t + 1)}. A load of "
                f"{figure(period.load_mw)} MW and a margin of {figure(period.reserve_margin_pct)}% "
                f"need {figure(need, left)} MW."
            )
            yield Breach("reserve_margin", message, t + 1, _names_of(calendar.of_units(t)))


def _max_out_mw(case: Case, calendar: _Calendar) -> Iterator[Breach]:
    for t, (period, out) in enumerate(zip(case.periods, calendar.out_mw.tolist(), strict=True)):
        cap = case.max_out_mw(period)
        if cap is not None and _above(out, cap):
            message = (
                f"The plan has {figure(out, cap)} MW out in {when(case, t + 1)}: "
                f"{listed(_units_of(calendar.of_units(t)))}. The cap is {figure(cap, out)} MW."
            )
            yield Breach("max_out_mw", message, t + 1, _names_of(calendar.of_units(t)))

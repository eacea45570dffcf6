"""The rules of stage one: those that a schedule keeps or breaks by itself."""

from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from gms.cases.schema import Case, Outage, Schedule
from gms.cases.series import Floats, available_mw
from gms.models.evaluation.assessment import Assessment, Breach
from gms.models.evaluation.wording import count, figure, listed, when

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
        floored = ", its EENS with no maintenance" if limit != case.eens_limit_mwh(case.periods[t]) else ""
        message = (
            f"With {listed(_units_of(calendar.running[t]))} out, EENS is {figure(eens, limit)} MWh in "
            f"{when(case, t + 1)}. The limit is {figure(limit, eens)} MWh{floored}."
        )
        yield Breach("eens_limit", message, t + 1, _names_of(calendar.running[t]))


class _Calendar:
    """What a schedule puts in each period. The part of an outage that lies outside the horizon is left out."""

    def __init__(self, case: Case, schedule: Schedule) -> None:
        self.taken = [(o, int(start)) for o in case.outages if (start := schedule.get(o.name)) is not None]
        self.available_mw = available_mw(case, schedule)
        self.unit_out = np.zeros(self.available_mw.shape, dtype=bool)
        self.running: list[list[Outage]] = [[] for _ in case.periods]
        self.crew = [0.0] * len(case.periods)
        for outage, start in self.taken:
            for t in range(max(start - 1, 0), min(start - 1 + outage.duration, len(case.periods))):
                self.unit_out[t, case.unit_index[outage.unit]] = True
                self.running[t].append(outage)
                if outage.crew:
                    self.crew[t] += outage.crew[t + 1 - start]
        self.out_mw: Floats = (available_mw(case) - self.available_mw).sum(axis=1)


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
            message = f"Outage {outage.name} of unit {outage.unit} {fault} the schedule, and it may not be deferred."
            yield Breach("missing", message, outages=(outage.name,))
    known = {outage.name.casefold(): outage.name for outage in case.outages}
    exact = {outage.name for outage in case.outages}
    for k, name in enumerate(name for name in schedule if name not in exact):
        close = get_close_matches(name.casefold(), known, 1) if k < MOST_SUGGESTIONS else []
        hint = f" Did you mean {known[close[0]]}?" if close else ""
        yield Breach("unknown", f"The schedule has outage {name}, which the case lacks.{hint}", outages=(name,))


def _placement(case: Case, outage: Outage, start: int) -> Iterator[Breach]:
    end, horizon = start + outage.duration - 1, len(case.periods)
    unit = case.units[case.unit_index[outage.unit]]

    def breach(rule: str, fault: str, period: int = start) -> Breach:
        message = f"Outage {outage.name} takes {when(case, start, end)}, but {fault}."
        return Breach(rule, message, period if 1 <= period <= horizon else None, (outage.name,))

    if start < 1 or end > horizon:
        yield breach("horizon", f"the plan covers {when(case, 1, horizon)}")
    if outage.earliest_start is not None and start < outage.earliest_start:
        yield breach("window", f"its earliest start is {when(case, outage.earliest_start)}")
    if outage.latest_start is not None and start > outage.latest_start:
        yield breach("window", f"its latest start is {when(case, outage.latest_start)}")
    if outage.fixed_start is not None and start != outage.fixed_start:
        yield breach("fixed_start", f"its start is fixed at {when(case, outage.fixed_start)}")
    if barred := sorted(period for period in outage.forbidden if start <= period <= end):
        periods = listed([when(case, period) for period in barred])
        yield breach("forbidden", f"it may not fall in {periods}", barred[0])
    if unit.first_period > 1 and start < unit.first_period:
        yield breach("in_service", f"unit {unit.name} enters service only in {when(case, unit.first_period)}")
    if unit.last_period is not None and unit.last_period < min(end, horizon):
        fault = f"unit {unit.name} retires after {when(case, unit.last_period)}"
        yield breach("in_service", fault, max(start, unit.last_period + 1))


def _overlap(case: Case, calendar: _Calendar) -> Iterator[Breach]:
    by_unit = defaultdict(list)
    for outage, start in sorted(calendar.taken, key=lambda pair: pair[1]):
        by_unit[outage.unit].append((outage, start))
    for unit, outages in by_unit.items():
        for k, (first, first_start) in enumerate(outages):
            for second, start in outages[k + 1 :]:
                if start >= first_start + first.duration:
                    break
                shared = when(case, start, min(first_start + first.duration, start + second.duration) - 1)
                message = f"Outages {first.name} and {second.name} of unit {unit} overlap in {shared}."
                period = start if 1 <= start <= len(case.periods) else None
                yield Breach("overlap", message, period, (first.name, second.name))


def _precedence(case: Case, calendar: _Calendar) -> Iterator[Breach]:
    placed = {outage.name: (start, start + outage.duration - 1) for outage, start in calendar.taken}
    for rule in case.precedence:
        if rule.before not in placed or rule.after not in placed:
            continue
        end, start = placed[rule.before][1], placed[rule.after][0]
        delay = start - (end + 1)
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
    for t in np.flatnonzero(calendar.unit_out.sum(axis=1) > cap).tolist():
        units = _units_of(calendar.running[t])
        message = f"The plan has {count(len(units), 'unit')} out in {when(case, t + 1)}: {listed(units)}."
        yield Breach("max_simultaneous", f"{message} The cap is {cap}.", t + 1, _names_of(calendar.running[t]))


def _crew(case: Case, calendar: _Calendar) -> Iterator[Breach]:
    for t, (period, need) in enumerate(zip(case.periods, calendar.crew, strict=True)):
        cap = period.crew_available
        if cap is not None and _above(need, cap):
            starts = {outage.name: start for outage, start in calendar.taken}
            names = tuple(o.name for o in calendar.running[t] if o.crew and o.crew[t + 1 - starts[o.name]] > 0)
            message = (
                f"The work on {listed(names)} needs a crew of {figure(need, cap)} in {when(case, t + 1)}, "
                f"and the crew available is {figure(cap, need)}."
            )
            yield Breach("crew", message, t + 1, names)


def _exclusion(case: Case, calendar: _Calendar) -> Iterator[Breach]:
    for group in case.exclusions:
        members = set(group.units)
        out = calendar.unit_out[:, [case.unit_index[name] for name in members]].sum(axis=1)
        for t in np.flatnonzero(out > group.max_out).tolist():
            outages = [outage for outage in calendar.running[t] if outage.unit in members]
            message = (
                f"Group {group.name} has {count(out[t], 'unit')} out in {when(case, t + 1)}: "
                f"{listed(_units_of(outages))}. Its cap is {group.max_out}."
            )
            yield Breach("exclusion", message, t + 1, _names_of(outages))


def _reserve_margin(case: Case, calendar: _Calendar) -> Iterator[Breach]:
    for t, (period, left) in enumerate(zip(case.periods, calendar.available_mw.sum(axis=1).tolist(), strict=True)):
        if period.reserve_margin_pct is None:
            continue
        need = period.load_mw * (1 + period.reserve_margin_pct / 100)
        if _above(need, left):
            out = listed(_units_of(calendar.running[t])) or "no unit"
            message = (
                f"With {out} out, {figure(left, need)} MW is available in {when(case, t + 1)}. A load of "
                f"{figure(period.load_mw)} MW and a margin of {figure(period.reserve_margin_pct)}% "
                f"need {figure(need, left)} MW."
            )
            yield Breach("reserve_margin", message, t + 1, _names_of(calendar.running[t]))


def _max_out_mw(case: Case, calendar: _Calendar) -> Iterator[Breach]:
    for t, (period, out) in enumerate(zip(case.periods, calendar.out_mw.tolist(), strict=True)):
        cap = case.max_out_mw(period)
        if cap is not None and _above(out, cap):
            message = (
                f"The plan has {figure(out, cap)} MW out in {when(case, t + 1)}: "
                f"{listed(_units_of(calendar.running[t]))}. The cap is {figure(cap, out)} MW."
            )
            yield Breach("max_out_mw", message, t + 1, _names_of(calendar.running[t]))

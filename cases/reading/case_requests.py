"""A case's outage requests and the rules between them. Whether they can all be met is the solver's question."""

import math
from datetime import date
from itertools import pairwise

from gms.cases.reading import limits
from gms.cases.reading.calendar import Calendar
from gms.cases.reading.spelling import Names
from gms.cases.reading.table import Row, Table
from gms.cases.schema import Exclusion, Outage, Precedence, Unit


def read_outages(table: Table, units: tuple[Unit, ...], names: Names | None, calendar: Calendar) -> tuple[Outage, ...]:
    timed = bool(table.given & {"duration", "duration_days"})
    if table and not timed:
        table.fault("this column is missing. Add it, in periods, or add duration_days.", "duration")
    pmax_mw = {unit.name: unit.pmax_mw for unit in units}
    lengths = {round(end - start, 6) for start, end in pairwise(calendar.axis.edges)} if calendar.known else set()
    outages = []
    for row in table:
        duration = _duration(row, lengths) if timed else None
        unit = row.refer("unit", names)
        if row["out_mw"] is not None and row["out_mw"] > pmax_mw.get(unit, math.inf):
            row.fault("out_mw", f"this is above the unit's pmax_mw, {pmax_mw[unit]:g}. For all of it, leave it empty.")
        earliest, latest = _window(row, calendar)
        preferred = calendar.period(row, "preferred_start")
        if preferred is not None and preferred < 1:
            row.notice("preferred_start", f"{row['preferred_start']} is before the plan, and is taken as period 1.")
        outage = Outage(
            name=row["outage"],
            unit=unit,
            duration=duration or 1,
            earliest_start=earliest,
            latest_start=latest,
            crew=_crew(row, duration),
            cost=row["cost"],
            fixed_start=_not_before_plan(row, "fixed_start", calendar),
            preferred_start=None if preferred is None else min(max(preferred, 1), limits.PERIODS),
            priority=row["priority"],
            forbidden=_forbidden(row, calendar),
            out_mw=row["out_mw"],
            deferral_cost=_deferral_cost(row),
        )
        outages.append(outage)
    return tuple(outages)


def _duration(row: Row, period_hours: set[float]) -> int | None:
    periods, days = row["duration"], row["duration_days"]
    if days is None:
        if periods is None and row.ok:
            column = "duration" if "duration" in row.table.given else "duration_days"
            row.fault(column, "the cell is empty. Give the outage's length, in duration or in duration_days.")
        return periods
    if len(period_hours) != 1:
        if period_hours and periods is None:
            row.fault(
                "duration_days", "the periods differ in length, so days cannot be counted in them. Give duration."
            )
        return periods
    (hours,) = period_hours
    count = max(math.ceil(days * 24 / max(hours, 1e-6) - 1e-9), 1)
    if count > limits.PERIODS:
        row.fault("duration_days", f"this is past the limit of {limits.PERIODS:,} periods. Shorten it.")
        return None
    if periods not in (None, count):
        row.fault("duration_days", f"{days:g} days are {count} periods, and duration is {periods}. Empty one of them.")
    elif periods is None and not math.isclose(count * hours, days * 24):
        row.notice("duration_days", f"{days:g} days are rounded up to {count * hours / 24:g}, a duration of {count}.")
    return count


def _window(row: Row, calendar: Calendar) -> tuple[int | None, int | None]:
    opens, closes = row["earliest_start"], row["latest_start"]
    latest = _not_before_plan(row, "latest_start", calendar)
    # An outage starts on the first day of a period, so the window opens with the next one, if that is not too late.
    last_chance = min((p for p in (latest, _quietly(row["fixed_start"], calendar)) if p is not None), default=None)
    narrow = last_chance is not None and _quietly(opens, calendar) == last_chance
    earliest = calendar.period(row, "earliest_start", "holding" if narrow else "next")
    reversed_dates = isinstance(opens, date) and isinstance(closes, date) and opens > closes
    if reversed_dates or (earliest is not None and latest is not None and earliest > latest):
        row.fault("latest_start", f"{closes} is before earliest_start, {opens}. Swap or mend them.")
    return None if earliest is None else min(max(earliest, 1), limits.PERIODS), latest


def _quietly(when: int | date | None, calendar: Calendar) -> int | None:
    if isinstance(when, date):
        return calendar.holding(when) if calendar.dated else None
    return when


def _not_before_plan(row: Row, column: str, calendar: Calendar) -> int | None:
    period = calendar.period(row, column)
    if period is not None and period < 1:
        remedy = "Use a later date; for work under way, give what is left of it from that day."
        row.fault(column, f"{row[column]} is before start_date, {calendar.axis.start_date}. {remedy}")
        return None
    return None if period is None else min(period, limits.PERIODS)


def _crew(row: Row, duration: int | None) -> tuple[float, ...]:
    crew = row["crew"] or ()
    if duration and len(crew) not in (0, 1, duration):
        row.fault("crew", f"{len(crew)} numbers do not fit a duration of {duration}. Give one, or one for each period.")
    return crew * (duration or 1) if len(crew) == 1 else crew


def _forbidden(row: Row, calendar: Calendar) -> frozenset[int]:
    """Every period that a range touches."""
    periods: set[int] = set()
    for begins, ends in set(row["forbidden"] or ()):
        if not all(calendar.reads_dates(row, "forbidden", end) for end in (begins, ends) if isinstance(end, date)):
            continue
        first = calendar.holding(begins) if isinstance(begins, date) else begins
        last = calendar.ending(ends) if isinstance(ends, date) else ends
        text = str(begins) if begins == ends else f"{begins} to {ends}"
        if first > last or (type(begins) is type(ends) and begins > ends):
            row.fault(
                "forbidden", f"{text} runs backwards. Put the earlier first; past the year's end, give two ranges."
            )
        elif calendar.known and (last < 1 or first > calendar.count):
            row.notice("forbidden", f"{text} is outside the plan, and forbids nothing.")
        periods.update(range(max(first, 1), min(last, calendar.count) + 1))
    return frozenset(periods)


def _deferral_cost(row: Row) -> float | None:
    optional, cost = row["optional"], row["deferral_cost"]
    if optional and cost is None:
        row.notice("deferral_cost", "this is empty, so putting the outage off costs nothing.")
        return 0.0
    if optional is False and cost:
        row.notice("deferral_cost", "this is not used, as the outage is not optional.")
    return None if optional is False else cost


def read_exclusions(table: Table, units: Names | None) -> tuple[Exclusion, ...]:
    groups = []
    for row in table:
        members = [row.refer("units", units, typed) for typed in row["units"] or ()]
        if row.ok and len(set(members)) < len(members):
            row.fault("units", "a unit is listed twice. List each one once.")
        groups.append(Exclusion(row["group"], tuple(members), row["max_out"]))
    return tuple(groups)


def read_precedence(table: Table, outages: Names | None) -> tuple[Precedence, ...]:
    rules = []
    for row in table:
        rule = Precedence(row.refer("before", outages), row.refer("after", outages), row["min_delay"], row["max_delay"])
        if row.ok and rule.before == rule.after:
            row.fault("after", "an outage cannot follow itself. Name another.")
        if None not in (row["min_delay"], row["max_delay"]) and row["max_delay"] < row["min_delay"]:
            row.fault("max_delay", f"{rule.max_delay} is below min_delay, {rule.min_delay}. Swap or mend them.")
        rules.append(rule)
    return tuple(rules)

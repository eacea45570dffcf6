"""A case's outage requests and the rules between them. Whether they can all be met is the solver's question."""

import math
from dataclasses import replace
from datetime import date

from gms.cases.axis import SLACK_H
from gms.cases.reading.assets import Assets
from gms.cases.reading.calendar import Calendar, written
from gms.cases.reading.case_crews import read_trades
from gms.cases.reading.request_dates import LENGTHS, TIMING, RequestDates
from gms.cases.reading.spelling import Names
from gms.cases.reading.table import Row, Table
from gms.cases.schema import Exclusion, Outage, Precedence
from gms.cases.timing import spread_crew
from gms.cases.written import AsWritten, Record, unmistakable


def read_outages(
    table: Table,
    assets: Assets,
    crews: Names,
    calendar: Calendar,
    window_days: float | None,
    as_written: AsWritten,
) -> tuple[Outage, ...]:
    timed = bool(table.given & set(LENGTHS))
    if table and not timed:
        message = "this column is missing. Add it, in periods, or add duration_days, or start_date and end_date."
        table.fault(message, "duration")
    further = table.given & {*TIMING, "forbidden", "crew"} - {"duration"}
    outages = []
    for row in table:
        unit = assets.taken_by(row)
        asked = Outage(
            row["outage"],
            unit,
            duration=row["duration"] or 1,
            cost=row["cost"],
            priority=row["priority"],
            out_mw=row["out_mw"],
            deferral_cost=_deferral_cost(row),
            trades=read_trades(row, crews),
        )
        if (
            row.ok
            and row["duration"]
            and calendar.known
            and calendar.axis.even
            and all(row[c] is None for c in further)
        ):
            outages.append(asked)  # a bare count of periods, as in most rows of a very large case
            continue
        dates, ranges = RequestDates(row, calendar, window_days), _forbidden_h(row, calendar)
        outage = dates.place(asked) if timed else None
        if outage is None:
            as_written.left_out["outages"] += [_record(row, assets.cells(unit))] if row.ok else []
            continue
        outage = _with_forbidden(replace(outage, crew=_crew(row, outage, dates)), ranges, calendar)
        if row.ok:
            outages.append(outage)
            as_written.windows[outage] = dates.window
            if _is_in_time(row):
                as_written.rows[outage] = [_record(row, assets.cells(unit))]
    return tuple(outages)


def _is_in_time(row: Row) -> bool:
    """Whether it says anything that periods alone cannot."""
    cells = [*row.cells().values(), *(end for span in row["forbidden"] or () for end in span)]
    further = (row[column] for column in ("duration_days", "duration_hours", "latest_end", "window_days"))
    return any(isinstance(cell, date) for cell in cells) or any(cell is not None for cell in further)


def _record(row: Row, asset: Record) -> Record:
    spans = [str(a) if a == b else f"{a}..{b}" for a, b in row["forbidden"] or ()]
    crew = row["crew"][:1] if row["crew"] and len(set(row["crew"])) == 1 else row["crew"]
    return unmistakable(row.cells()) | asset | {"forbidden": tuple(spans) or None, "crew": crew or None}


def _crew(row: Row, outage: Outage, dates: RequestDates) -> tuple[float, ...]:
    """One number for each period that it takes. The row may have one for each period that the work lasts."""
    crew, usual_h = row["crew"] or (), dates.axis.usual_h
    if len(crew) <= 1:
        return crew * outage.duration
    if len(crew) == outage.duration and not outage.under_way:
        return crew
    lasts = touches = outage.duration
    if outage.length_h is not None:
        lasts = math.ceil(outage.length_h / usual_h - 1e-9)
        touches = math.ceil((outage.offset_h % usual_h + outage.length_h) / usual_h - 1e-9)
    if len(crew) not in (lasts, touches):
        row.fault("crew", f"{len(crew)} numbers do not fit a duration of {lasts}. Give one, or one for each period.")
        return ()
    within_plan = spread_crew(crew, max(touches, dates.periods_before + outage.duration))[dates.periods_before :]
    return tuple(within_plan[: outage.duration] if outage.under_way else spread_crew(within_plan, outage.duration))


def _forbidden_h(row: Row, calendar: Calendar) -> list[tuple[float, float]]:
    """Each range as hours of the axis, in order."""
    ranges, axis = [], calendar.axis
    for begins, ends in dict.fromkeys(row["forbidden"] or ()):
        dates = [end for end in (begins, ends) if isinstance(end, date)]
        if not all(calendar.reads_dates(row, "forbidden", end) for end in dates):
            continue
        text = written(begins) if begins == ends else f"{written(begins)} to {written(ends)}"
        since, until = begins, ends + 1 if isinstance(ends, int) else ends
        if calendar.known:
            since = axis.hour_of(begins) if isinstance(begins, date) else axis.begin_of(begins)
            until = axis.hour_of(ends, closing=True) if isinstance(ends, date) else axis.begin_of(ends + 1)
        if until <= since and begins != ends:
            message = f"{text} runs backwards. Put the earlier first; past the year's end, give two ranges."
            row.fault("forbidden", message)
        elif calendar.known and (until <= 0 or since >= axis.hours):
            row.warn("forbidden", f"{text} is outside the plan, and forbids nothing.")
        elif calendar.known:
            ranges.append((max(float(since), 0.0), min(float(max(until, since + 4 * SLACK_H)), axis.hours)))
    return sorted(ranges)


def _with_forbidden(outage: Outage, ranges: list[tuple[float, float]], calendar: Calendar) -> Outage:
    """Every period that a range touches. An outage that knows its own hours may use the rest of such a period."""
    if not ranges:
        return outage
    axis = calendar.axis
    periods = frozenset(p for a, b in ranges for p in range(axis.period_at(a), axis.period_ending(b) + 1))
    spared, free_from = [], 0.0
    for since, until in [*ranges, (axis.hours, axis.hours)] if not outage.in_whole_periods else ():
        if since > free_from:
            spared.append((free_from, since))
        free_from = max(free_from, until)
    partly = any(axis.position(hour) % 1 for span in ranges for hour in span)
    return replace(outage, forbidden=periods, spared_h=tuple(spared) if partly else ())


def _deferral_cost(row: Row) -> float | None:
    optional, cost = row["optional"], row["deferral_cost"]
    if optional and cost is None:
        row.notice("deferral_cost", "this is empty, so putting the outage off costs nothing.")
        return 0.0
    if optional is False and cost:
        row.notice("deferral_cost", "this is not used, as the outage is not optional.")
    return None if optional is False else cost


def read_exclusions(table: Table, assets: Assets) -> tuple[Exclusion, ...]:
    groups = []
    for row in table:
        members = [assets.member(row, typed) for typed in row["units"] or ()]
        if row.ok and len(set(members)) < len(members):
            row.fault("units", "a unit is listed twice. List each one once.")
        if row.ok:
            groups.append(Exclusion(row["group"], tuple(members), row["max_out"]))
    return tuple(groups)


def read_precedence(
    table: Table, outages: Names | None, planned: tuple[Outage, ...], as_written: AsWritten
) -> tuple[Precedence, ...]:
    rules, in_plan = [], {outage.name for outage in planned}
    for row in table:
        rule = Precedence(row.refer("before", outages), row.refer("after", outages), row["min_delay"], row["max_delay"])
        if row.ok and rule.before == rule.after:
            row.fault("after", "an outage cannot follow itself. Name another.")
        if None not in (row["min_delay"], row["max_delay"]) and row["max_delay"] < row["min_delay"]:
            row.fault("max_delay", f"{rule.max_delay} is below min_delay, {rule.min_delay}. Swap or mend them.")
        if row.ok and {rule.before, rule.after} <= in_plan:
            rules.append(rule)
        elif row.ok:
            row.notice(None, "this names a request that is left out, so it is not used.")
            as_written.left_out["precedence"].append(row.cells())
    return tuple(rules)

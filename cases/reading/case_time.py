"""A case's periods, their load blocks and its hourly series."""

import math
from collections import defaultdict
from dataclasses import replace
from datetime import date
from itertools import accumulate

from gms.cases.axis import TimeAxis
from gms.cases.reading.calendar import Calendar
from gms.cases.reading.table import Row, Table
from gms.cases.schema import Block, Hourly, Period

WEEK_H = 168.0


def read_periods(table: Table, start_date: date | None) -> tuple[tuple[Period, ...], Calendar]:
    """Rows may come in any order. Periods given by their first days take their lengths from them."""
    unknown = (), Calendar(TimeAxis((0.0,), start_date), known=False)
    keys = table.column("period")
    if not keys or None in keys or len(set(keys)) < len(keys):
        return unknown
    dated = isinstance(keys[0], date)
    for row in table:
        if isinstance(row["period"], date) != dated:
            row.fault("period", "this column mixes numbers and dates. Use one or the other.")
            return unknown
    rows = sorted(table, key=lambda row: row["period"])
    if dated:
        if start_date not in (None, rows[0]["period"]):
            rows[0].fault("period", f"the first period does not begin on start_date, {start_date}. Change one of them.")
        start_date, hours = rows[0]["period"], _hours_between_dates(rows)
    elif _counts_from_one(rows, "period"):
        hours = [row["hours"] or WEEK_H for row in rows]
    else:
        return unknown
    if any(row["hours"] not in (None, WEEK_H) for row in rows) and not dated:
        for row in rows:
            if row.ok and row["hours"] is None:
                row.notice("hours", "this is empty, and is taken as 168.")
    if start_date and sum(hours) / 24 >= (date.max - start_date).days:
        table.fault("the periods run past the year 9999. Shorten them.", "hours")
    periods = []
    for number, (row, length) in enumerate(zip(rows, hours, strict=True), start=1):
        cells = row.cells()
        cells["hours"] = length
        del cells["period"]
        periods.append(Period(number, **cells))
    sure = all(row.ok or row["hours"] is not None or "hours" not in table.given for row in rows)
    return tuple(periods), Calendar(TimeAxis((0.0, *accumulate(hours)), start_date), known=sure)


def _hours_between_dates(rows: list[Row]) -> list[float]:
    hours = [(later["period"] - row["period"]).days * 24.0 for row, later in zip(rows, rows[1:], strict=False)]
    for row, length in zip(rows, hours, strict=False):
        if row["hours"] not in (None, length):
            row.fault("hours", f"the next period begins {length:g} hours later. Mend the hours or the dates.")
        elif row["hours"] is None and length != min(hours) and min(hours) <= WEEK_H:
            row.fault(
                "period", f"the next period begins {length / 24:g} days later. Add the rows between, or give hours."
            )
    return [*hours, rows[-1]["hours"] or (hours[-1] if hours else WEEK_H)]


def _counts_from_one(rows: list[Row], column: str) -> bool:
    for expected, row in enumerate(rows, start=1):
        if row[column] != expected:
            row.fault(
                column, f"{column} {expected} is missing before this. Number them 1, 2, 3 and so on, with no gap."
            )
            return False
    return True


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
        if not math.isclose(total, period.hours, rel_tol=1e-6):
            message = f"the blocks of period {number} add up to {total:g} hours. Make them add up to {period.hours:g}."
            own[0].fault("hours", message)
        blocks = tuple(Block(row["block"], row["hours"], row["load_mw"], row["price_per_mwh"]) for row in own)
        result[number - 1] = replace(period, blocks=blocks)
    return tuple(result)


def read_hourly(table: Table, calendar: Calendar) -> Hourly | None:
    hours = table.column("hour")
    if not hours:
        return None
    order = list(range(len(hours)))
    if None not in hours and len(set(hours)) == len(hours):
        order.sort(key=hours.__getitem__)
        if hours[order[-1]] != len(hours):
            _counts_from_one([Row(table, index) for index in order], "hour")
        elif calendar.known:
            _check_length(table, calendar)
    series = {}
    for name in ("load_mw", "wind_mw", "solar_mw", "hydro_mw"):
        values = table.column(name)
        if None not in values:
            series[name] = tuple(values[index] for index in order)
        elif values.count(None) < len(values):
            for row in table:
                if row.ok and row[name] is None:
                    row.fault(name, "the cell is empty, and others in its column are not. Write 0 for no output.")
    return Hourly(**series) if "load_mw" in series else None


def _check_length(table: Table, calendar: Calendar) -> None:
    if any(abs(edge - round(edge)) > 1e-6 for edge in calendar.axis.edges):
        table.fault("hourly loads need periods of whole hours. Mend the hours of the periods.", "hour")
    elif len(table) != (total := round(calendar.axis.edges[-1])):
        remedy = "Add the missing hours" if len(table) < total else f"Remove the last {len(table) - total:,}"
        message = f"there are {len(table):,} hours here, and {total:,} in the periods. {remedy}, or mend the periods."
        table.fault(message, "hour")

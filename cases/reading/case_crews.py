"""Named crews or trades: each one's supply, and what a request needs of them."""

import math
import re
from collections import defaultdict
from datetime import date

import numpy as np

from gms.cases.axis import Floats
from gms.cases.reading import limits, numerals
from gms.cases.reading.calendar import Calendar, written
from gms.cases.reading.sheet import BadCell
from gms.cases.reading.spelling import Names, shown
from gms.cases.reading.table import Row, Table
from gms.cases.schema import Crew
from gms.cases.written import AsWritten, unmistakable

_WITH_NUMBER = re.compile(r"(.+?)\s*[=:×]\s*([^=:×]+)")


def read_crews(table: Table, calendar: Calendar, as_written: AsWritten) -> tuple[Crew, ...]:
    spans: dict[str, list[tuple[float, float, Row]]] = defaultdict(list)
    names = table.names()
    for row in table:
        span = _span_h(row, calendar) if row.ok else None
        if span is not None and names is not None:
            spans[names.find(row["crew"]) or row["crew"]].append((*span, row))
    crews = []
    for name, own in spans.items() if calendar.known else ():
        crew = Crew(name, tuple(_supply(own, calendar).tolist()))
        as_written.rows[crew] = [unmistakable(row.cells()) for _, _, row in own]
        if 0 in crew.available and all(row["available"] > 0 for _, _, row in own):
            idle = crew.available.index(0) + 1
            own[0][2].notice(None, f"no row covers all of period {idle}, so none of this crew is available there.")
        crews.append(crew)
    return tuple(crews)


def _span_h(row: Row, calendar: Calendar) -> tuple[float, float] | None:
    first, last, axis = row["first_period"], row["last_period"], calendar.axis
    dates = [(column, row[column]) for column in ("first_period", "last_period") if isinstance(row[column], date)]
    if not calendar.known or not all(calendar.reads_dates(row, *cell) for cell in dates):
        return None
    since, until = -math.inf, math.inf
    if first is not None:
        since = axis.hour_of(first) if isinstance(first, date) else axis.begin_of(first)
    if last is not None:
        until = axis.hour_of(last, closing=True) if isinstance(last, date) else axis.begin_of(last + 1)
    if until <= since:
        row.fault("last_period", f"{written(last)} is before first_period, {written(first)}. Swap or mend them.")
        return None
    return since, until


def _supply(spans: list[tuple[float, float, Row]], calendar: Calendar) -> Floats:
    """Each period's least. Where rows overlap the shortest holds, and where there is none the crew is not there."""
    axis = calendar.axis
    bounds = np.clip([span[:2] for span in spans], 0.0, axis.hours)
    since = np.unique(np.append(bounds, axis.edges))[:-1]
    number = np.zeros(len(since))
    for k in sorted(range(len(spans)), key=lambda k: (bounds[k, 0] - bounds[k, 1], -spans[k][2]["available"])):
        number[(bounds[k, 0] <= since) & (since < bounds[k, 1])] = spans[k][2]["available"]
    return np.minimum.reduceat(number, np.searchsorted(since, axis.edges[:-1]))


def read_trades(row: Row, crews: Names) -> tuple[tuple[str, float | None], ...]:
    """The crews that a request names, each with its number if it has one. What cannot be used gets a warning."""
    trades: dict[str, float | None] = {}
    for item in row["trades"] or ():
        numbered = None if crews.find(item) else _WITH_NUMBER.fullmatch(item)
        typed = numbered[1] if numbered else item
        try:
            number = _number(numbered[2]) if numbered else None
        except BadCell as error:
            row.warn("trades", f"{error} Meanwhile {shown(item)} is not used.")
            continue
        if (name := crews.find(typed)) is None:
            row.warn("trades", f"{crews.unknown(typed)} Meanwhile its supply is not limited.")
        elif trades.setdefault(name, number) != number:
            row.warn("trades", f"{name} is listed twice, and the first is used. List each crew once.")
    return tuple(trades.items())


def _number(text: str) -> float:
    number = numerals.parse_number(text, None)
    if not 0 <= number <= limits.MAGNITUDE:
        raise BadCell(f"{shown(text)} is not a number of people. Use 0 or more.")
    return number

"""The dates and times that result tables give to outages and periods."""

from datetime import datetime, time, timedelta

import pandas as pd

from gms.cases.axis import DAY_H, Moment
from gms.cases.schema import Case, Outage
from gms.cases.timing import true_dates

DATES = ("start_date", "end_date")


def opening(first: Moment) -> datetime:
    return first if isinstance(first, datetime) else datetime.combine(first, time())


def closing(last: Moment) -> datetime:
    """A bare last date includes its day."""
    return last if isinstance(last, datetime) else opening(last) + timedelta(days=1)


def outage_dates(case: Case, outage: Outage | None, start: int | None) -> tuple[Moment | None, Moment | None]:
    """Its true dates from this start. Of one that the case lacks, only the first is known."""
    if start is None or case.start_date is None:
        return None, None
    try:
        dates = true_dates(case, outage or Outage("", "", 1), start)
    except OverflowError:  # a start that is thousands of years away
        dates = None
    first, last = dates or (None, None)
    return first, last if outage else None


def period_dates(case: Case) -> dict[str, pd.Series]:
    """Columns of each period's first and last day, or its times if `period_length` cuts it within days."""
    if case.start_date is None:
        return {}
    axis, hours = case.axis, list(zip(case.hour_edges, case.hour_edges[1:], strict=False))
    spans: list[tuple[Moment, Moment]]
    if case.period_length_h is None:
        spans = [axis.days_of(begin, end) for begin, end in hours]
    elif case.period_length_h % DAY_H:
        spans = [(axis.time_at(begin), axis.time_at(end)) for begin, end in hours]
    else:
        spans = [(axis.moment_at(begin), axis.moment_at(end, closing=True)) for begin, end in hours]
    return {name: pd.Series(cells, dtype=object) for name, cells in zip(DATES, zip(*spans, strict=True), strict=True)}

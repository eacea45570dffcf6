"""A case's requests and crews as rows of their tables: as they were written, or else from what they hold."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import groupby

from gms.cases.axis import Moment
from gms.cases.schema import Case, Outage
from gms.cases.timing import interval_h, usual_duration
from gms.cases.written import Record


def outage_rows(case: Case) -> Iterator[Record]:
    as_written = case.written.on(case.axis)
    for outage in case.outages:
        yield from as_written.rows.get(outage) or [_in_periods(outage) | _in_time(case, outage) | _asset(case, outage)]
    yield from as_written.left_out.get("outages", ())


def precedence_rows(case: Case) -> Iterator[Record]:
    yield from map(asdict, case.precedence)
    yield from case.written.on(case.axis).left_out.get("precedence", ())


def crew_rows(case: Case) -> Iterator[Record]:
    as_written = case.written.on(case.axis)
    for crew in case.crews:
        if crew in as_written.rows:
            yield from as_written.rows[crew]
            continue
        for number, run in groupby(enumerate(crew.available, start=1), key=lambda pair: pair[1]):
            periods = [period for period, _ in run]
            yield {"crew": crew.name, "available": number, "first_period": periods[0], "last_period": periods[-1]}


def in_dates(case: Case, row: Record) -> Record:
    """A row of outages or crews, with what it counts in periods given in dates and hours."""
    axis, row = case.axis, dict(row)

    def opening(period: int) -> Moment:
        return axis.moment_at(axis.begin_of(period))

    def closing(period: int) -> Moment:
        return axis.moment_at(axis.begin_of(period + 1), closing=True)

    for column in ("earliest_start", "latest_start", "fixed_start", "preferred_start", "first_period"):
        if isinstance(row.get(column), int):
            row[column] = opening(row[column])
    for column in ("latest_end", "last_period"):
        if isinstance(row.get(column), int):
            row[column] = closing(row[column])
    if row.get("duration") is not None:
        if row.get("duration_days") is None and row.get("end_date") is None:
            row["duration_hours"] = row["duration"] * axis.usual_h
        row["duration"] = None
    if row.get("forbidden"):
        spans = [(span, span.split("..")) for span in row["forbidden"]]
        row["forbidden"] = tuple(
            f"{opening(int(ends[0]))}..{closing(int(ends[-1]))}" if all(map(str.isdigit, ends)) else span
            for span, ends in spans
        )
    if isinstance(row.get("crew"), tuple):
        row["crew"] = (max(row["crew"]),)  # its numbers were for the old periods
    return row


def _asset(case: Case, outage: Outage) -> Record:
    on_branch = outage.unit in case.asset_index and outage.unit not in case.unit_index
    return {"unit": None, "line": outage.unit} if on_branch else {}


def _in_periods(outage: Outage) -> Record:
    # A steady crew is one number, which fits any duration.
    steady = len(outage.crew) == outage.duration and len(set(outage.crew)) == 1
    trades = tuple(name if number is None else f"{name}={number:.15g}" for name, number in outage.trades)
    return vars(outage) | {
        "outage": outage.name,
        "crew": tuple(outage.crew[:1] if steady else outage.crew) or None,
        "forbidden": tuple(_ranges(outage.forbidden)) or None,
        "trades": trades or None,
    }


def _in_time(case: Case, outage: Outage) -> Record:
    """The cells that differ for an outage with hours of its own. A `duration` that was changed in Python holds."""
    axis, cells = case.axis, Record()
    if outage.length_h is not None and outage.duration == usual_duration(axis, outage):
        cells |= {"duration": None, "duration_hours": outage.length_h}
    if case.start_date is None:
        return cells

    def begins(start: int) -> object:
        return axis.moment_at(float(interval_h(axis, outage, start)[0]))

    if outage.fixed_start is not None and (outage.offset_h or outage.under_way):
        cells["fixed_start"] = begins(outage.fixed_start)
    elif outage.fixed_start is None and outage.dated and outage.preferred_start is not None:
        cells |= {"start_date": begins(outage.preferred_start), "preferred_start": None}
        cells |= {"earliest_start": outage.earliest_start or 1, "latest_start": outage.latest_start or axis.count}
    elif outage.offset_h and outage.earliest_start is not None:
        cells["earliest_start"] = begins(outage.earliest_start)
    return cells


def _ranges(periods: Iterable[int]) -> Iterator[str]:
    for _, pairs in groupby(enumerate(sorted(periods)), key=lambda pair: pair[1] - pair[0]):
        run = [period for _, period in pairs]
        # Two dots, as a spreadsheet that opens a CSV file turns 10-14 into a date.
        yield f"{run[0]}..{run[-1]}" if len(run) > 1 else str(run[0])

"""The schedule that a case's requests ask for, and a case whose requests begin as a schedule's dates say."""

from dataclasses import replace
from datetime import date, datetime

from gms.cases.errors import InputError, Problem
from gms.cases.reading.calendar import written
from gms.cases.reading.schedule import ReadSchedule, start_on
from gms.cases.schema import Case, DatedStart, Outage, Schedule
from gms.cases.timing import begun_at, true_dates

_NAMES_SHOWN = 5


def as_requested(case: Case) -> tuple[Case, ReadSchedule]:
    """Every request on the date that it asks for. Those that ask for none are left out of the case, with a warning."""
    starts = ReadSchedule({outage.name: asked_start(case, outage) for outage in case.outages})
    undated = [name for name, start in starts.items() if start is None]
    if not undated:
        return case, starts
    if len(undated) == len(starts):
        remedy = "Name a schedule to check, or give the requests a start_date."
        raise InputError(Problem(f"no request asks for a date. {remedy}", "outages"))
    more = f" and {len(undated) - _NAMES_SHOWN:,} more" if len(undated) > _NAMES_SHOWN else ""
    warning = (
        f"No date is asked for {', '.join(undated[:_NAMES_SHOWN])}{more}, so the check leaves that work out, "
        "and the risk will be higher. Give a start_date, or name a schedule."
    )
    if case.strict:
        raise InputError(warning)
    starts = ReadSchedule({name: start for name, start in starts.items() if start is not None})
    starts.notices = starts.warnings = (warning,)
    outages = tuple(outage for outage in case.outages if outage.name in starts)
    links = tuple(link for link in case.precedence if link.before in starts and link.after in starts)
    return replace(case, outages=outages, precedence=links), starts


def asked_start(case: Case, outage: Outage) -> int | None:
    if outage.given_start is not None:
        return outage.given_start
    preferred = case.written.on(case.axis).rows.get(outage, [{}])[0].get("preferred_start")
    preferred = datetime.fromisoformat(preferred) if isinstance(preferred, str) else preferred
    if isinstance(preferred, date):
        return start_on(case, outage, preferred)
    only_start = outage.latest_start if (outage.earliest_start or 1) == outage.latest_start else None
    return outage.preferred_start or only_start


def on_kept_dates(case: Case, kept: Schedule) -> tuple[Case, list[str]]:
    """The case with each undated request beginning on the day and time of a kept plan, and warnings for the others.

    An outage moves by whole periods, so one with dates of its own cannot begin on another day of a period.
    """
    outages, warnings = [], []
    for outage in case.outages:
        start = kept.get(outage.name)
        if isinstance(start, DatedStart) and outage.given_start is None and not outage.offset_h:
            outage = begun_at(case, outage, start.offset_h)
        elif isinstance(start, DatedStart):
            before, after = (written(dates[0]) for at in (start, int(start)) if (dates := true_dates(case, outage, at)))
            warnings.append(
                f"The kept plan has {outage.name} begin on {before}, but it moves by whole periods from its own dates, "
                f"so that is taken as {after}. To hold it there, change its dates in the case."
            )
        outages.append(outage)
    return (case if tuple(outages) == case.outages else replace(case, outages=tuple(outages))), warnings

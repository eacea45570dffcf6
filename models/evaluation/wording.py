"""Periods, names and figures as a breach's message gives them."""

from collections.abc import Sequence

from gms.cases.axis import DAY_H, SLACK_H, Moment
from gms.cases.reading.calendar import written
from gms.cases.schema import Case, DatedStart, Outage
from gms.cases.timing import interval_h, last_period, true_dates
from gms.cases.written import Window
from gms.models.network.maintained import FreeLine

MOST_NAMES = 8


def when(case: Case, first: int, last: int | None = None) -> str:
    """'period 3' or 'periods 3 to 5', with the dates where the case has them and the horizon holds them."""
    last = first if last is None else last
    if case.start_date is None or not 1 <= first <= last <= len(case.periods):
        return _periods(first, last)
    begin, end = case.hour_edges[first - 1], case.hour_edges[last]
    if case.axis.usual_h < DAY_H:
        return _periods(first, last, case.axis.time_at(begin), case.axis.time_at(end))
    return _periods(first, last, *case.axis.days_of(begin, end))


def taking(case: Case, outage: Outage, start: int) -> str:
    """The periods that an outage takes from this start, with its true dates."""
    last = last_period(case.axis, outage, start)
    dates = true_dates(case, outage, start)
    if dates is None or (outage.in_whole_periods and not isinstance(start, DatedStart)):
        return when(case, start, last)
    return _periods(start, last, *dates)


def starting(case: Case, outage: Outage, start: int) -> str:
    """A start, with the date on which this outage would then begin if that is not its period's."""
    dates = true_dates(case, outage, start)
    if dates is None or not outage.offset_h or start < 1:
        return when(case, start)
    return _periods(start, start, dates[0], dates[0])


def deadline(case: Case, outage: Outage, start: int) -> str | None:
    """Words for the outage's `latest_end`, if this start would miss it."""
    over_by_h = case.written.on(case.axis).windows.get(outage, Window()).over_by_h
    if interval_h(case.axis, outage, start)[1] <= over_by_h + SLACK_H:
        return None
    if case.start_date is None:
        return f"it must be over by the end of period {case.axis.period_ending(over_by_h)} (latest_end)"
    return f"it must be over by {written(case.axis.moment_at(over_by_h, closing=True))} (latest_end)"


def _periods(first: int, last: int, *dates: Moment) -> str:
    text = f"period {first}" if first == last else f"periods {first} to {last}"
    return f"{text} ({' to '.join(dict.fromkeys(map(written, dates)))})" if dates else text


def figure(value: float, beside: float | None = None) -> str:
    """A number with up to two decimals, or as many more as tell it from the number that it stands `beside`."""
    decimals = 2
    while beside is not None and decimals < 12 and round(value, decimals) == round(beside, decimals):
        decimals += 1
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".rstrip("0").rstrip(".")


def count(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def listed(names: Sequence[str]) -> str:
    """'A, B and C', cut short where there are many."""
    if len(names) > MOST_NAMES:
        return f"{', '.join(names[: MOST_NAMES - 1])} and {len(names) - MOST_NAMES + 1} more"
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def called(case: Case, asset: str) -> str:
    """`unit A`, `line L1` or `link P2`."""
    return f"{kind_of(case, asset)} {asset}"


def kind_of(case: Case, asset: str) -> str:
    if (place := case.asset_index[asset] - len(case.units)) < 0:
        return "unit"
    return "line" if place < len(case.lines) or isinstance(case.links[place - len(case.lines)], FreeLine) else "link"

"""An outage document's `Available_Period`: the MW left, from moment to moment."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from gms.cases.importers.draft import UNLIMITED_MW
from gms.cases.importers.entsoe_xml import Element
from gms.cases.reading.spelling import shown

FIXED_BLOCKS, VARIABLE_BLOCKS = "A01", "A03"
BREAKPOINTS = ("A02", "A04", "A05")
_MW = {"MAW": 1.0, "MW": 1.0, "KWT": 1e-3}
_RESOLUTION = re.compile(
    r"P(?:(\d{1,4})Y)?(?:(\d{1,4})M)?(?:(\d{1,4})W)?(?:(\d{1,6})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,8})M)?(?:(\d{1,9})S)?)?"
)
# An outage with no known start or end is sometimes given a year such as 9999, which no case takes.
_EARLIEST, _LATEST = datetime(1980, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)
# A European month begins up to this long before the same month in UTC.
_AHEAD_OF_UTC = timedelta(hours=4)


@dataclass(frozen=True)
class Step:
    """`available_mw` is left from `start` up to, and not including, `end`."""

    start: datetime
    end: datetime
    available_mw: float


def megawatts(element: Element, unit: str) -> float:
    if unit not in _MW:
        raise element.error(f"its unit {shown(unit)} is not known. Use MAW, which is MW.")
    try:
        mw = float(element.text) * _MW[unit]
    except ValueError:
        mw = math.nan
    if not abs(mw) < UNLIMITED_MW:
        raise element.error(f"{shown(element.text)} is not a number of MW.")
    return round(mw, 6)


def whole_number(element: Element, least: int) -> int:
    if not re.fullmatch(r"\+?\d{1,12}", element.text) or int(element.text) < least:
        raise element.error(f"{shown(element.text)} is not a whole number, {least} or more.")
    return int(element.text)


def steps_of(series: Element, doubts: list[str]) -> list[Step]:
    """Those of all the periods of a `TimeSeries`. What is odd about them joins `doubts`."""
    curve = series.optional("curveType") or VARIABLE_BLOCKS
    if curve not in (FIXED_BLOCKS, VARIABLE_BLOCKS, *BREAKPOINTS):
        raise series.one("curveType").error(f"{shown(curve)} is not one of A01 to A05.")
    if curve in BREAKPOINTS:
        doubts.append("Between two points of a sloping curve (A02, A04, A05), the lower one holds.")
    unit = series.optional("quantity_Measure_Unit.name") or series.optional("quantity_Measurement_Unit.name") or "MAW"
    periods = series.all("Available_Period")
    if not periods:
        raise series.error("Available_Period is missing.")
    return [step for period in periods for step in _period_steps(period, curve, unit, doubts)]


def _period_steps(period: Element, curve: str, unit: str, doubts: list[str]) -> list[Step]:
    interval = period.one("timeInterval")
    start, end = _moment(interval.one("start")), _moment(interval.one("end"))
    if end < start:
        raise interval.error("this ends before it starts.")
    months, length = _resolution(period.one("resolution"))

    def begins(position: int) -> datetime:
        try:
            return min(_months_after(start, months * (position - 1)) + length * (position - 1), end)
        except (OverflowError, ValueError):
            return end

    points = _points(period, unit)
    positions = sorted(points)
    steps = []
    for position, following in zip(positions, [*positions[1:], None], strict=True):
        until, mw = begins(following) if following else end, points[position]
        if curve == FIXED_BLOCKS:
            until = begins(position + 1)
        elif curve in BREAKPOINTS and following:
            mw = min(mw, points[following])
        if begins(position) < until:
            steps.append(Step(begins(position), until, max(mw, 0.0)))
        elif curve not in BREAKPOINTS:
            doubts.append("Points that begin at or after their period's end are not used.")
    if sum((step.end - step.start for step in steps), timedelta()) < end - start:
        doubts.append("The points leave part of their period open, and nothing is taken out then.")
    if min(points.values()) < 0:
        doubts.append("A quantity below 0 is taken as no MW available.")
    return steps


def _points(period: Element, unit: str) -> dict[int, float]:
    """MW by position: the lowest, where a position is repeated."""
    points: dict[int, float] = {}
    for point in period.all("Point"):
        position, mw = whole_number(point.one("position"), least=1), megawatts(point.one("quantity"), unit)
        points[position] = min(mw, points.get(position, mw))
    if not points:
        raise period.error("Point is missing.")
    return points


def _moment(element: Element) -> datetime:
    try:
        moment = datetime.fromisoformat(element.text).replace(microsecond=0)
        return min(max(moment.replace(tzinfo=moment.tzinfo or UTC), _EARLIEST), _LATEST).astimezone(UTC)
    except ValueError:
        raise element.error(f"{shown(element.text)} is not a time such as 2027-03-25T23:00Z.") from None


def _resolution(element: Element) -> tuple[int, timedelta]:
    """Its calendar months, and the rest of it."""
    found = _RESOLUTION.fullmatch(element.text)
    numbers = [int(part) for part in found.groups("0")] if found else []
    if not any(numbers):
        raise element.error(f"{shown(element.text)} is not a length of time such as PT15M.")
    years, months, weeks, days, hours, minutes, seconds = numbers
    return 12 * years + months, timedelta(weeks=weeks, days=days, hours=hours, minutes=minutes, seconds=seconds)


def _months_after(moment: datetime, months: int) -> datetime:
    if not months:
        return moment
    from pandas import DateOffset

    return (moment + _AHEAD_OF_UTC + DateOffset(months=months)).to_pydatetime() - _AHEAD_OF_UTC

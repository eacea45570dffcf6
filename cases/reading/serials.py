"""Dates and times that have lost their format: a spreadsheet's count of days, with the time as its fraction."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from gms.cases.reading import limits, numerals

_DAY_ZERO = datetime(1899, 12, 30)
_LAST_DAY = 73_415  # the end of the year 2100


def moment(cell: Any) -> date | None:
    """The day or time, if the cell holds a number too large for a period and not too large for a date."""
    days = next((number for number in _numbers(cell) if limits.PERIODS < number <= _LAST_DAY), None)
    if days is None:
        return None
    found = _DAY_ZERO + _rounded(days)
    return found.date() if found.time() == time() else found


def time_of_day(cell: Any) -> timedelta | None:
    return next((_rounded(number) for number in _numbers(cell) if 0 <= number <= 1), None)


def are_in_days(cells: Sequence[Any]) -> bool:
    """Whether a column of hours holds days: all of them times of day, or all dates, and most with a fraction."""
    numbers = [found[0] for cell in cells[:200] if (found := _numbers(cell))]
    if 2 * sum(not number.is_integer() for number in numbers) <= len(numbers):
        return False
    return max(numbers) <= 1 or min(numbers) > limits.PERIODS


def _numbers(cell: Any) -> list[float]:
    if isinstance(cell, str):
        digits = cell[:1].isdigit() and cell[-1:].isdigit() and ":" not in cell
        return [float(text) for text in numerals.readings(cell).values()] if digits else []
    plain_number = isinstance(cell, int | float) and not isinstance(cell, bool)
    return [float(cell)] if plain_number and abs(cell) < limits.MAGNITUDE else []


def _rounded(days: float) -> timedelta:
    """To the second; or to the minute, where there are too few digits to give seconds."""
    return timedelta(minutes=round(days * 1440)) if round(days, 5) == days else timedelta(seconds=round(days * 86_400))

"""Dates and times as they are written. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone

from gms.cases.reading.local_dates import day_in, is_persian_year, westernised
from gms.cases.reading.sheet import BadCell
from gms.cases.reading.spelling import plain, shown

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d[\d:.+\-Z]*)?|(19|20)\d{6}", re.ASCII)
_TIME = re.compile(
    r"(?:t|\b)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(am|pm)? ?(?:z|utc|gmt)?(?:([+-]\d\d):?(\d\d)?)?$"
)
_THREE_NUMBERS = re.compile(r"(\d{1,4}) ?([-/.]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")


def readings(text: str) -> dict[str, datetime]:
    """The moment under each date order that makes sense of the text."""
    text = plain(text)
    if _ISO.fullmatch(text) and not is_persian_year(int(text[:4])):
        with suppress(ValueError, OverflowError):
            return {"": datetime.fromisoformat(text)}
    text, clock, offset = _without_time(_WEEKDAY.sub("", westernised(text[:80].lower())).strip(" ,"))
    found = {}
    for order, (year, month, day) in _candidates(text.strip(" ,")).items():
        if len(year) in (2, 4) and len(day) <= 2 and clock is not None:
            century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
            with suppress(ValueError, OverflowError):
                zone = None if offset is None else timezone(offset)
                midnight = datetime.combine(day_in(century + int(year), int(month), int(day)), time(), zone)
                found[order] = midnight + clock
    return found


def _candidates(text: str) -> dict[str, tuple[str, str, str]]:
    """Year, month and day by order; the order is empty where the text has only one."""
    if numbers := _THREE_NUMBERS.fullmatch(text):
        a, _, b, c = numbers.groups()
        return {"": (a, b, c)} if len(a) == 4 else {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    digits, names = [p for p in parts if p.isdigit()], [p for p in parts if not p.isdigit()]
    if len(digits) == 2 and len(names) == 1 and len(names[0]) >= 3:
        for month, name in enumerate(_MONTHS.split(), start=1):
            if name.startswith(names[0]):
                day, year = reversed(digits) if len(digits[0]) == 4 else digits
                return {"": (year, str(month), day)}
    return {}


def _without_time(text: str) -> tuple[str, timedelta | None, timedelta | None]:
    """The date's text, the time of day (None if it is impossible) and its offset from UTC."""
    clock = _TIME.search(text)
    if not clock:
        return text, timedelta(), None
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0) or (clock[4] and hour > 12):
        return text, None, None
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "pm")
    offset = timedelta(hours=int(clock[5]), minutes=int(clock[5][0] + (clock[6] or "0"))) if clock[5] else None
    return text[: clock.start()], timedelta(hours=hour, minutes=minute, seconds=second), offset


def has_time(text: str) -> bool:
    return re.search(r"\d:\d\d", westernised(plain(text).lower())) is not None


def time_of_day(text: str) -> timedelta | None:
    """The time since midnight, if the text is a time and nothing else."""
    rest, clock, _ = _without_time(westernised(plain(text).lower()))
    return None if rest else clock


def naive(moment: date) -> datetime:
    """In UTC, if it has a time zone."""
    if not isinstance(moment, datetime):
        return datetime(moment.year, moment.month, moment.day)
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def order_shown(cells: Iterable[object]) -> str | None:
    """The one order that fits all of these dates, as 25/03/2027 proves day first."""
    orders = {"dmy", "mdy", "ymd"}
    for cell in cells:
        if isinstance(cell, str) and not _ISO.fullmatch(cell) and (found := readings(cell)) and "" not in found:
            orders &= found.keys()
    return orders.pop() if len(orders) == 1 else None


def parse_moment(text: str, order: str | None, *, stated: bool = False, zoned: bool = False) -> datetime:
    """`order` decides a doubtful date; if it was `stated`, a date in another order is refused. A time with an offset
    is turned into UTC, unless it is wanted `zoned`."""
    found = readings(text)
    if not found:
        raise BadCell(f"{shown(text)} is not a date. Write it as year-month-day, such as 2027-03-25.")
    if stated and not found.keys() & {"", order}:
        raise BadCell(f"{shown(text)} does not fit the setting date_order = {order}. Change one of them.")
    if order not in found and len(set(found.values())) > 1:
        meanings = " or ".join(f"{moment.day} {moment:%B %Y} ({name})" for name, moment in found.items())
        raise BadCell(f"{shown(text)} can mean {meanings}. Set date_order, or write it as year-month-day.")
    moment = found.get(order or "") or next(iter(found.values()))
    if not 1700 <= moment.year <= 2999:
        raise BadCell(f"{shown(text)} is in the year {moment.year}. Write it in the Gregorian or Persian calendar.")
    return moment if zoned else naive(moment)

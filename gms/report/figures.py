"""Numbers, and lists of them, as people read them."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import groupby
from typing import Any

MISSING = "–"


def figure(value: float | None, digits: int = 4) -> str:
    """At least `digits` significant digits, and all of those before the point: 1,713.6 is 1,714."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    if abs(value) < 1e-5 or abs(value) >= 1e15:
        return f"{value:.{min(digits, 2)}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def compact(value: float | None, digits: int = 4) -> str:
    """A figure in few characters: 152.7M."""
    for size, suffix in ((1e12, "T"), (1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if value is not None and max(size, 1e5) <= abs(value) < 1e15:
            return figure(value / size, digits) + suffix
    return figure(value, digits)


def signed(value: float | None) -> str:
    return ("+" if value is not None and value > 0 else "") + figure(value)


def percent(fraction: float | None, digits: int = 3) -> str:
    if fraction is None or not math.isfinite(fraction):
        return MISSING
    return "under 0.0001%" if 0 < fraction < 1e-6 else figure(100 * fraction, digits) + "%"


def moment(value: object) -> str:
    """A time to the minute, and a bare date or anything else as it is."""
    return f"{value:%Y-%m-%d %H:%M}" if isinstance(value, datetime) else str(value)


def span(first: object, last: object) -> str:
    return " to ".join(dict.fromkeys((moment(first), moment(last))))


def dated_period(row: Mapping[str, Any]) -> str:
    """The number in a row of a table of periods, with its dates if it has any."""
    return f"{row['period']}" + (f" ({span(row['start_date'], row['end_date'])})" if "start_date" in row else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def period_list(periods: Iterable[int], most: int = 12) -> str:
    """Periods as runs: `periods 1-3, 7`."""
    numbers = sorted(periods)
    runs = [[p for _, p in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    text = ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs[:most])
    rest = sum(map(len, runs[most:]))
    return f"period{'' if len(numbers) == 1 else 's'} {text}" + (f" and {rest} more" if rest else "")

"""Checks on the options of a study, which report every fault at once."""

import re
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any

from gms.cases.errors import InputError, Problem


class Arguments:
    """Each method returns the value in its proper type, or a stand-in after noting a fault. Call `check` before use."""

    def __init__(self) -> None:
        self._problems: list[Problem] = []

    def refuse(self, name: str, message: str) -> None:
        self._problems.append(Problem(message, column=name))

    def check(self) -> None:
        if self._problems:
            raise InputError(*self._problems)

    def number(self, name: str, value: Any, low: float, high: float, *, above: bool = False) -> float:
        """A number from `low` to `high`; with `above`, not `low` itself."""
        if within(value, low, high) and not (above and value == low):
            return float(value)
        span = f"above {low:,g}, up to" if above else f"from {low:,g} to"
        self.refuse(name, f"{value!r} is not allowed. Use a number {span} {high:,.0f}.")
        return high

    def whole(self, name: str, value: Any, low: int, high: int) -> int:
        if within(value, low, high) and value == int(value):
            return int(value)
        self.refuse(name, f"{value!r} is not allowed. Use a whole number from {low:,} to {high:,}.")
        return low

    def choice(self, name: str, value: Any, choices: Collection[str]) -> str:
        if isinstance(value, str) and value.strip().lower() in choices:
            return value.strip().lower()
        self.refuse(name, f"{value!r} is not known. Use one of: {', '.join(choices)}.")
        return next(iter(choices))

    def numbers(self, name: str, value: Any, low: float, high: float, *, count: int | None = None) -> list[float]:
        """One number, several, or text such as `4,12,25`."""
        items = [_parsed(item) for item in listed(value)]
        if not items or len(items) != (count or len(items)):
            self.refuse(name, f"{value!r} is not allowed. Give {count or 'some'} numbers, with commas between them.")
            return [low] * (count or 1)
        return [self.number(name, item, low, high) for item in items]

    def wholes(self, name: str, value: Any, low: int, high: int) -> list[int]:
        """One whole number, several, or text such as `1-8,44-52`: in rising order, and each once."""
        found: set[int] = set()
        for item in listed(value):
            span = re.fullmatch(r"(\d+) ?[-–] ?(\d+)", item) if isinstance(item, str) else None
            written = span.groups() if span else [item]
            ends = [self.whole(name, _parsed(end), low, high) for end in written]
            if span and int(span[1]) > int(span[2]):
                self.refuse(name, f"{item} runs backwards. Put the lower number first.")
            found.update(ends, range(ends[0], ends[-1]))
        if not found:
            self.refuse(name, f"this is empty. Give numbers from {low:,} to {high:,}, such as {low}-{min(high, 5)}.")
        return sorted(found)


def listed(value: Any) -> list[Any]:
    """The items of a list, or of text with commas or semicolons; anything else as one item."""
    if isinstance(value, str):
        return [item.strip() for item in re.split("[,;]", value) if item.strip()]
    return list(value) if isinstance(value, Iterable) else [value]


def _parsed(item: Any) -> Any:
    try:
        return (int(item) if item.isdecimal() else float(item)) if isinstance(item, str) else item
    except ValueError:
        return item


def within(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high

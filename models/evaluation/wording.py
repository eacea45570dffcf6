"""Periods, names and figures as a breach's message gives them."""

from collections.abc import Sequence

from gms.cases.schema import Case

MOST_NAMES = 8


def when(case: Case, first: int, last: int | None = None) -> str:
    """'period 3' or 'periods 3 to 5', with the dates where the case has them and the horizon holds them."""
    last = first if last is None else last
    text = f"period {first}" if first == last else f"periods {first} to {last}"
    days = case.span(first, last) if 1 <= first <= last <= len(case.periods) else None
    if days is None:
        return text
    return f"{text} ({days[0]})" if days[0] == days[1] else f"{text} ({days[0]} to {days[1]})"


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

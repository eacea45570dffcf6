"""Markdown tables, printed a row at a time."""

from collections.abc import Sequence


def print_title(title: str, method: str = "") -> None:
    print(f"\n## {title}\n" + f"\n{method}\n" * bool(method), flush=True)


def print_header(*names: str, text_columns: int = 1) -> None:
    """The first `text_columns` are aligned left, and the others right."""
    print_row(*names)
    print("|" + "---|" * text_columns + "--:|" * (len(names) - text_columns), flush=True)


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def number(value: float | None, decimals: int | None = None) -> str:
    """Without `decimals`, as many as an objective of this size needs."""
    if value is None:
        return "none"
    if decimals is None:
        decimals = 0 if abs(value) >= 1e5 else 1 if abs(value) >= 100 else 4
    return f"{value:,.{decimals}f}"


def percent(fraction: float | None) -> str:
    return "none" if fraction is None else f"{fraction:.3%}"


def ratio(ours: float | None, theirs: float | None, decimals: int) -> str:
    return number(None if ours is None or not theirs else ours / theirs, decimals)


def verdict(misses: Sequence[str]) -> str:
    return f"**missed: {', '.join(misses)}**" if misses else "met"

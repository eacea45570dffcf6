"""A grid of cells as a file holds them, before any is given a meaning."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gms.cases.reading.spelling import trimmed


class BadCell(ValueError):
    """What is wrong with one cell, and how to mend it."""


class Percent(float):
    """A workbook's number that is shown as a percentage: 0.15 for 15%."""


class Padded(int):
    """A workbook's number that is shown with leading zeros, as `text`."""

    text: str


@dataclass(frozen=True)
class Unreadable:
    """A workbook's cell that holds an error, or a formula with no result."""

    reason: str


@dataclass(frozen=True)
class Sheet:
    """`rows[k]` is the spreadsheet's row k + 1. `file` is how messages name it. Only text has a `separator`."""

    file: str
    rows: Sequence[Sequence[Any]]
    separator: str | None = None
    notices: tuple[str, ...] = ()


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not trimmed(cell))

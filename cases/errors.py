"""The error that tells a user what is wrong with their input, where, and how to mend it."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One fault in the input. `row` counts as a spreadsheet does, and `key` is that row's name."""

    message: str
    file: str | None = None
    row: int | None = None
    key: str | None = None
    column: str | None = None

    def __str__(self) -> str:
        row = None if self.row is None else f"row {self.row}" + (f" ({self.key})" if self.key else "")
        place = ", ".join(part for part in (self.file, row, self.column) if part)
        return f"{place}: {self.message}" if place else self.message


class InputError(ValueError):
    """Bad input or usage. `problems` holds every fault found, not only the first."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def first_few(names: Sequence[str], most: int) -> str:
    """Names for a message: `A, B and 7 more`."""
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")

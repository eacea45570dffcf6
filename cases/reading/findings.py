"""Faults and notices, gathered while reading so that they can all be shown at once."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from gms.cases.errors import InputError, Problem
from gms.cases.reading.grouping import grouped

# A column that is wrong in every hour of a year would bury every other fault.
SHOWN_PER_COLUMN = 50


class Findings:
    def __init__(self) -> None:
        self._problems: list[Problem] = []
        self._notices: list[Problem] = []
        self._warnings: list[Problem] = []

    def copy(self) -> "Findings":
        twin = Findings()
        twin._problems, twin._notices, twin._warnings = [*self._problems], [*self._notices], [*self._warnings]
        return twin

    def fault(self, problem: Problem) -> None:
        self._problems.append(problem)

    def notice(self, remark: Problem) -> None:
        self._notices.append(remark)

    def warn(self, doubt: Problem) -> None:
        """For what was read, or passed over, and may well make the answer wrong. `strict` makes it an error."""
        self._warnings.append(doubt)

    @property
    def faults(self) -> tuple[Problem, ...]:
        return tuple(self._problems)

    @property
    def failed(self) -> bool:
        return bool(self._problems)

    @property
    def notices(self) -> tuple[str, ...]:
        """The warnings, and then the routine notes. Those of one kind share a line."""
        return (*self.warnings, *grouped(_in_order(self._notices), every_row=False))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(grouped(_in_order(self._warnings), every_row=True))

    @contextmanager
    def gathering(self, file: str | None = None) -> Iterator[None]:
        """Record an InputError raised in the block, and carry on after it. `file` is for problems that name none."""
        try:
            yield
        except InputError as error:
            self._problems.extend(replace(problem, file=problem.file or file) for problem in error.problems)

    def raise_faults(self) -> None:
        if self._problems:
            raise InputError(*_abridged(self._problems))

    def raise_warnings(self) -> None:
        """What `strict` asks for: each warning as an error of its own, at its place."""
        if self._warnings:
            raise InputError(*_abridged(self._warnings))


def _in_order(problems: list[Problem]) -> list[Problem]:
    """File by file and row by row, each once."""
    files = {file: rank for rank, file in enumerate(dict.fromkeys(problem.file for problem in problems))}
    return sorted(dict.fromkeys(problems), key=lambda problem: (files[problem.file], problem.row or 0))


def _abridged(problems: list[Problem]) -> list[Problem]:
    """With a count in place of a column's long tail."""
    seen: Counter[tuple[str | None, str | None]] = Counter()
    shown = []
    for problem in _in_order(problems):
        seen[problem.file, problem.column] += 1
        if seen[problem.file, problem.column] <= SHOWN_PER_COLUMN:
            shown.append(problem)
    return shown + [
        Problem(f"and {count - SHOWN_PER_COLUMN:,} more.", file=file, column=column)
        for (file, column), count in seen.items()
        if count > SHOWN_PER_COLUMN
    ]

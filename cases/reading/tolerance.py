"""Reading a case so that what an earlier release passed over cannot keep it from opening.

A tolerant table or column may hold a fault that only shows once the tables are put together. The case is then read
again without the cell, row, column or table at fault, and the fault becomes a warning. If that does not open it
either, the first faults stand.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

from gms.cases.errors import InputError, Problem
from gms.cases.reading.conventions import Conventions
from gms.cases.reading.layout import Layout
from gms.cases.reading.sheet import Sheet
from gms.cases.reading.source import Source
from gms.cases.reading.titles import Opener

T = TypeVar("T")
_MOST_ROUNDS = 4


@dataclass(frozen=True)
class _Part:
    """A table, or one `row` of it, or the cells of that row at these `places`. A column goes with its heading."""

    table: str
    row: int | None = None
    places: tuple[int, ...] = ()
    is_heading: bool = False


_Warnings = dict[_Part, list[Problem]]


def read_tolerantly(source: Source, read: Callable[[Source], T]) -> T:
    """What `read` makes of the source. Raises InputError."""
    first = _Attempt(source, read, {})
    if (opened := first.settled()) is not None:
        return opened.outcome()
    parts = dict(first.tolerant_parts())
    if not parts or (bare := _Attempt(source, read, parts)).faults:
        return first.outcome()
    for part, warnings in parts.items():
        if (opened := _Attempt(source, read, {part: warnings}).settled()) is not None:
            return opened.outcome()
    return bare.outcome()


class _Attempt(Generic[T]):
    """One reading, without some parts."""

    def __init__(self, whole: Source, read: Callable[[Source], T], without: _Warnings) -> None:
        self.whole, self.read, self.without = whole, read, without
        self.source = replace(whole, findings=whole.findings.copy(), openers=dict(whole.openers), tables={})
        for name, opener in whole.openers.items():
            if _Part(name) in without:
                del self.source.openers[name]
            elif parts := [part for part in without if part.table == name]:
                self.source.openers[name] = partial(_sheet_without, opener, parts)
        for warnings in without.values():
            for warning in warnings:
                self.source.findings.warn(warning)
        self.result: T | InputError
        try:
            self.result = read(self.source)
        except InputError as error:
            self.result = error
        self.faults = self.source.findings.faults

    def outcome(self) -> T:
        if isinstance(self.result, InputError):
            raise self.result
        return self.result

    def settled(self) -> "_Attempt[T] | None":
        """A reading with no faults, reached by leaving out just what each fault points at."""
        attempt = self
        for _ in range(_MOST_ROUNDS):
            if not attempt.faults:
                return attempt
            more: _Warnings = {}
            for part, warning in filter(None, map(attempt._blame, attempt.faults)):
                more.setdefault(part, []).append(warning)
            if not more.keys() - attempt.without.keys():
                return None
            attempt = _Attempt(self.whole, self.read, more | attempt.without)
        return None if attempt.faults else attempt

    def _blame(self, fault: Problem) -> tuple[_Part, Problem] | None:
        def meanwhile(what: str) -> Problem:
            return replace(fault, message=f"{fault.message} Meanwhile {what} not used.")

        # A workbook in a folder names its sheet too.
        files = self.source.files
        name = next((name for name in files if f"{fault.file}, sheet ".startswith(f"{files[name]}, sheet ")), "")
        table = self.source.tables.get(name)
        in_a_row = table is not None and fault.row is not None and fault.row != table.header
        if name in self.source.tolerant:
            return (
                (_Part(name, fault.row), meanwhile("the row is"))
                if in_a_row
                else (_Part(name), meanwhile("the table is"))
            )
        if table is None:
            return None
        tolerant = {table.headings[column.name]: k for column, k in table.places.items() if column.tolerant}
        if fault.column in tolerant:
            place = (tolerant[fault.column],)
            if in_a_row:
                return _Part(name, fault.row, place), meanwhile("the cell is")
            return _Part(name, table.header, place, is_heading=True), meanwhile("the column is")
        if in_a_row and tolerant:
            cells = " and ".join(tolerant) + (" of this row are" if len(tolerant) > 1 else " of this row is")
            return _Part(name, fault.row, tuple(tolerant.values())), meanwhile(cells)
        return None

    def tolerant_parts(self) -> Iterator[tuple[_Part, list[Problem]]]:
        """Each tolerant table and column, with what to say if the case opens only without it."""
        message = f"this is not used, as the case cannot be read with it. {self.faults[0]}"
        for name in sorted(self.source.tolerant):
            yield _Part(name), [Problem(message, self.source.files[name])]
        for name, table in self.source.tables.items():
            for column, k in table.places.items():
                if column.tolerant and name not in self.source.tolerant:
                    warning = Problem(message, table.file, column=table.headings[column.name])
                    yield _Part(name, table.header, (k,), is_heading=True), [warning]


def _sheet_without(opener: Opener, parts: list[_Part], layout: Layout | None, conventions: Conventions) -> Sheet:
    sheet = opener(layout, conventions)
    rows = list(sheet.rows)
    for part in parts:
        index, blank = (part.row or 1) - 1, "#" if part.is_heading else None
        rows[index] = [blank if k in part.places else cell for k, cell in enumerate(rows[index])] if part.places else []
    return replace(sheet, rows=rows)

"""A sheet read against its layout: typed values, each able to say where it came from."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gms.cases.errors import Problem
from gms.cases.reading.cells import Style, read_cell
from gms.cases.reading.conventions import DECIMAL_MARKS, UNSTATED, Conventions
from gms.cases.reading.findings import Findings
from gms.cases.reading.header import find_header, match_columns
from gms.cases.reading.layout import Column, Layout
from gms.cases.reading.numerals import readings
from gms.cases.reading.sheet import BadCell, Sheet, is_blank
from gms.cases.reading.spelling import Names, folded, shown
from gms.cases.reading.text import read_bytes, refusal, text_sheet
from gms.cases.reading.workbook import Workbook, is_workbook

_TOTALS = {"total", "totals", "sum", "grandtotal", "subtotal"}


@dataclass
class Table:
    """Iterates over its rows. A faulty cell reads as None, and its fault is in `findings`.

    A table that is absent has no rows. One whose file or header is faulty has none either, and is not `readable`:
    nothing should be concluded from what it lacks. `given` names the columns that the file has.
    """

    layout: Layout
    file: str
    findings: Findings
    readable: bool = True
    given: frozenset[str] = frozenset()
    numbers: list[int] = field(default_factory=list)
    values: dict[str, list[Any]] = field(default_factory=dict)
    faulty: set[int] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator["Row"]:
        return (Row(self, index) for index in range(len(self)))

    def column(self, name: str) -> list[Any]:
        return self.values[name] if self.numbers else []

    def names(self, noun: str | None = None) -> Names | None:
        """The names in the first column, for `Row.refer`; None if they could not be read."""
        key = self.layout.columns[0].name
        found = (name for name in self.column(key) if name is not None)
        return Names(found, noun or key, self.file) if self.readable else None

    def fault(self, message: str, column: str | None = None) -> None:
        self.findings.fault(Problem(message, file=self.file, column=column))

    def notice(self, message: str, column: str | None = None) -> None:
        self.findings.notice(Problem(message, file=self.file, column=column))

    def warn(self, message: str, column: str | None = None) -> None:
        self.findings.warn(Problem(message, file=self.file, column=column))


@dataclass(frozen=True)
class Row:
    """`row["pmax_mw"]` is a cell's value. In a row that is `ok`, every required cell has one."""

    table: Table
    index: int

    def __getitem__(self, column: str) -> Any:
        return self.table.values[column][self.index]

    @property
    def number(self) -> int:
        return self.table.numbers[self.index]

    @property
    def ok(self) -> bool:
        return self.index not in self.table.faulty

    def cells(self) -> dict[str, Any]:
        return {name: values[self.index] for name, values in self.table.values.items()}

    def fault(self, column: str | None, message: str) -> None:
        self.table.faulty.add(self.index)
        self.table.findings.fault(self._problem(column, message))

    def notice(self, column: str | None, message: str) -> None:
        self.table.findings.notice(self._problem(column, message))

    def warn(self, column: str | None, message: str) -> None:
        self.table.findings.warn(self._problem(column, message))

    def refer(self, column: str, names: Names | None, typed: str | None = None) -> Any:
        """The name in this cell (or `typed`, from its list) as its own table spells it. An unknown one is a fault."""
        typed = self[column] if typed is None else typed
        if typed is None or names is None:
            return typed
        found = names.find(typed)
        if found is None:
            self.fault(column, names.unknown(typed))
        return found

    def _problem(self, column: str | None, message: str) -> Problem:
        key = self[self.table.layout.columns[0].name]
        return Problem(message, self.table.file, self.number, None if key is None else str(key)[:60], column)


def read_sheet(
    path: str | os.PathLike[str], layout: Layout | None = None, conventions: Conventions = UNSTATED
) -> Sheet:
    """The cells of a text file, gzipped or not, or of a workbook's sheet: the one named as the layout, or else the
    only one with its columns. Raises InputError."""
    return sheet_of(read_bytes(Path(path).expanduser(), str(path)), str(path), layout, conventions)


def sheet_of(content: bytes, file: str, layout: Layout | None, conventions: Conventions) -> Sheet:
    if not is_workbook(content):
        return text_sheet(content, file, conventions.encoding, layout.headings if layout else ())
    book = Workbook(content, file)
    named = [title for title in book.titles if layout and folded(title) == folded(layout.name)]
    sheets = [book.sheet(title) for title in named[:1] or book.titles]
    if not sheets:
        raise refusal(file, "this workbook has no sheet of cells. Add one.")
    fitting = [sheet for sheet in sheets if _has_columns(sheet, layout)]
    if layout and len(fitting) > 1:
        raise refusal(file, f"several sheets could be the table. Name the right one {layout.name}.")
    return (fitting or sheets)[0]


def _has_columns(sheet: Sheet, layout: Layout | None) -> bool:
    if layout is None:
        return any(sheet.rows)
    header = find_header(sheet, layout)
    return header is not None and bool(match_columns(sheet, header, layout, Findings()))


def read_file(path: str | os.PathLike[str], layout: Layout, conventions: Conventions = UNSTATED) -> Table:
    """One file as one table. Raises InputError with every fault; the notices are in `table.findings.notices`."""
    table = read_table(read_sheet(path, layout, conventions), layout, Findings(), conventions)
    table.findings.raise_faults()
    return table


def read_table(sheet: Sheet, layout: Layout, findings: Findings, conventions: Conventions = UNSTATED) -> Table:
    """Raises nothing: faults and notices go to `findings`."""
    table = Table(layout, sheet.file, findings)
    for notice in sheet.notices:
        table.notice(notice)
    if (header := find_header(sheet, layout)) is not None:
        places = match_columns(sheet, header, layout, findings)
        if places is not None:
            _read_rows(table, sheet, header, places, conventions)
        else:
            table.readable = False
    if layout.required and table.readable and not table:
        table.readable = False
        wanted = ", ".join(column.name for column in layout.columns if column.required)
        table.fault(f"this table has no rows. Add at least one, with the columns {wanted}.")
    elif header is None:
        table.notice("this table is empty, and is not used.")
    return table


def _read_rows(table: Table, sheet: Sheet, header: int, places: dict[Column, int], conventions: Conventions) -> None:
    layout = table.layout
    numbers = _data_rows(table, sheet, header, places)
    if len(numbers) > layout.most_rows:
        table.readable = False
        table.fault(f"this is past the limit of {layout.most_rows:,} rows. Cut the table down.")
        return
    rows = [sheet.rows[number - 1] for number in numbers]
    cells = {column: [row[k] if k < len(row) else None for row in rows] for column, k in places.items()}
    style = Style.of(cells, conventions, sheet.separator)
    table.numbers, table.given = numbers, frozenset(column.name for column in places)
    faults = []
    for column in layout.columns:
        values = table.values[column.name] = [None if column in cells else column.default] * len(rows)
        for index, cell in enumerate(cells.get(column, ())):
            try:
                values[index] = read_cell(cell, column, style)
            except BadCell as error:
                faults.append((index, column.name, str(error)))
    tolerant = {column.name for column in places if column.tolerant}
    for index, name, message in faults:
        if name in tolerant:
            Row(table, index).warn(name, f"{message} Meanwhile the cell is not used.")
        else:
            Row(table, index).fault(name, message)
    _check_widths(table, sheet, header, max(places.values(), default=0))
    _check_unique(table)


def _data_rows(table: Table, sheet: Sheet, header: int, places: dict[Column, int]) -> list[int]:
    """The numbers of the rows that hold data: not empty, a comment, the header over again or a total."""
    numbers = []
    key = places.get(table.layout.columns[0])
    headings = list(sheet.rows[header])
    for number, row in enumerate(sheet.rows[header + 1 :], start=header + 2):
        if all(is_blank(row[k]) for k in places.values() if k < len(row)):
            if not all(map(is_blank, row)):
                message = "this row has nothing in the table's columns, and is not used."
                table.findings.notice(Problem(message, table.file, number))
        elif row != headings and not (str(row[0]).startswith("# ") and all(map(is_blank, row[1:]))):
            numbers.append(number)
            if len(numbers) > table.layout.most_rows:
                return numbers
    last = sheet.rows[numbers[-1] - 1] if len(numbers) > 1 else ()
    if key is not None and key < len(last) and folded(str(last[key])) in _TOTALS:
        above = [sheet.rows[number - 1] for number in numbers[:-1]]
        totals = any(_adds_up([row[k] for row in above if k < len(row)], cell) for k, cell in enumerate(last))
        verdict = "a row of totals, and is not used." if totals else "a name. If it is a row of totals, remove it."
        table.findings.notice(Problem(f"{shown(last[key])} is taken for {verdict}", table.file, numbers[-1]))
        return numbers[:-1] if totals else numbers
    return numbers


def _adds_up(cells: list[Any], total: Any) -> bool:
    for mark in DECIMAL_MARKS:
        *parts, whole = (float(readings(str(cell)).get(mark, 0)) for cell in (*cells, total))
        if sum(map(bool, parts)) > 1 and math.isclose(sum(parts), whole, rel_tol=1e-3):
            return True
    return False


def _check_widths(table: Table, sheet: Sheet, header: int, last_used: int) -> None:
    """A separator too many moves every later cell into the wrong column; one too few may be a file cut short."""
    headings = sheet.rows[header]
    unheaded = [k for k, heading in enumerate(headings) if is_blank(heading)]
    short, stray = [], []
    for index, number in enumerate(table.numbers):
        cells: Sequence[Any] = sheet.rows[number - 1]
        beyond = len(cells) > len(headings) and not all(map(is_blank, cells[len(headings) :]))
        if beyond and sheet.separator:
            message = (
                f"this row has {len(cells)} cells, and the header {len(headings)}. "
                f"Put quotes around a cell that holds {sheet.separator!r}, or give the extra column a heading."
            )
            Row(table, index).fault(None, message)
        elif beyond or any(k < len(cells) and not is_blank(cells[k]) for k in unheaded):
            stray.append(index)
        elif sheet.separator and len(cells) <= last_used:
            short.append(index)
    for indices, message in (
        (stray, "a cell has no heading above it, and is not used"),
        (short, "this row has fewer cells than the header, and the last are taken as empty"),
    ):
        if indices:
            more = f" (and so in {len(indices) - 1:,} more rows)." if len(indices) > 1 else "."
            Row(table, indices[0]).notice(None, message + more)


def _check_unique(table: Table) -> None:
    unique = table.layout.unique
    first: dict[tuple[Any, ...], int] = {}
    for index, key in enumerate(zip(*map(table.column, unique), strict=True)):
        if None not in key and first.setdefault(key, index) != index:
            message = f"row {table.numbers[first[key]]} has the same {' and '.join(unique)}. Change or remove one."
            Row(table, index).fault(unique[-1], message)

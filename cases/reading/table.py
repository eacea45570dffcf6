"""A sheet read against its layout: typed values, each able to say where it came from."""

import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from gms.cases.errors import Problem
from gms.cases.reading.books import is_workbook, open_book
from gms.cases.reading.cells import Style, at_time_of_day, read_cell
from gms.cases.reading.conventions import DECIMAL_MARKS, UNSTATED, Conventions
from gms.cases.reading.doubts import doubts
from gms.cases.reading.findings import Findings
from gms.cases.reading.header import find_header, match_columns
from gms.cases.reading.layout import Column, Layout
from gms.cases.reading.no_value import is_unsettled, reads_as_empty, says_nothing
from gms.cases.reading.numerals import readings
from gms.cases.reading.sheet import BadCell, Sheet, is_blank
from gms.cases.reading.spelling import Names, folded, shown, trimmed
from gms.cases.reading.synonyms import meanings
from gms.cases.reading.text import read_bytes, refusal, text_sheet

_TOTALS = {"total", "totals", "sum", "grandtotal", "subtotal"}


@dataclass
class Table:
    """Iterates over its rows. A faulty cell reads as None, and its fault is in `findings`.

    A table that is absent has no rows. One whose file or header is faulty has none either, and is not `readable`:
    nothing should be concluded from what it lacks. `given` names the columns that the file has, `places` says where
    each stands, and `headings` how it is written there, in the row `header`. `unread` says, by row and column, why
    a tolerant cell could not be read.
    """

    layout: Layout
    file: str
    findings: Findings
    readable: bool = True
    given: frozenset[str] = frozenset()
    numbers: list[int] = field(default_factory=list)
    values: dict[str, list[Any]] = field(default_factory=dict)
    faulty: set[int] = field(default_factory=set)
    header: int | None = None
    places: dict[Column, int] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)
    unread: dict[int, dict[str, str]] = field(default_factory=dict)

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

    def heading(self, column: str | None) -> str | None:
        """The column as the file heads it."""
        return column and self.headings.get(column, column)

    def fault(self, message: str, column: str | None = None) -> None:
        self.findings.fault(Problem(message, file=self.file, column=self.heading(column)))

    def notice(self, message: str, column: str | None = None) -> None:
        self.findings.notice(Problem(message, file=self.file, column=self.heading(column)))

    def warn(self, message: str, column: str | None = None) -> None:
        self.findings.warn(Problem(message, file=self.file, column=self.heading(column)))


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
        """A tolerant cell that could not be read may be the cause, and is then a fault too, in its own words."""
        self.table.faulty.add(self.index)
        for name, reason in ({column: message} | self.table.unread.get(self.index, {})).items():
            self.table.findings.fault(self._problem(name, reason))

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
        optional = not any(c.required or c.listed for c in self.table.layout.columns if c.name == column)
        if found is None and not (optional and says_nothing(typed)):
            self.fault(column, names.unknown(typed))
        return found

    def _problem(self, column: str | None, message: str) -> Problem:
        key = self[self.table.layout.columns[0].name]
        name = None if key is None else str(key)[:60]
        return Problem(message, self.table.file, self.number, name, self.table.heading(column))


def read_sheet(
    path: str | os.PathLike[str], layout: Layout | None = None, conventions: Conventions = UNSTATED
) -> Sheet:
    """The cells of a text file, gzipped or not, or of a workbook's sheet: the one named as the layout, or else the
    only one with its columns. Raises InputError."""
    return sheet_of(read_bytes(Path(path).expanduser(), str(path)), str(path), layout, conventions)


def sheet_of(content: bytes, file: str, layout: Layout | None, conventions: Conventions) -> Sheet:
    if not is_workbook(content, file):
        if layout is None:
            return text_sheet(content, file, conventions.encoding)
        is_usual = partial(_is_usual, layout) if layout.usual.columns else None
        return text_sheet(content, file, conventions.encoding, layout.headings, is_usual)
    book = open_book(content, file)
    named = [title for title in book.titles if layout and folded(title) == folded(layout.name)]
    sheets = [book.sheet(title) for title in named[:1] or book.titles]
    if not sheets:
        raise refusal(file, "this workbook has no sheet of cells. Add one.")
    fitting = [sheet for sheet in sheets if _has_columns(sheet, layout)]
    if layout and len(fitting) > 1:
        fitting = [sheet for sheet in fitting if _has_proper_columns(sheet, layout)]
        if len(fitting) != 1:
            raise refusal(file, f"several sheets could be the table. Name the right one {layout.name}.")
    return (fitting or sheets)[0]


def _is_usual(layout: Layout, cell: str) -> bool:
    return not cell[:1].isdigit() and any(meaning.fits for meaning in meanings(cell, layout))


def columns_in(sheet: Sheet, layout: Layout) -> dict[Column, int]:
    """Where the layout's columns stand in the sheet, if all those are there that it needs."""
    header = find_header(sheet, layout)
    return {} if header is None else match_columns(sheet, header, layout, Findings()) or {}


def _has_columns(sheet: Sheet, layout: Layout | None) -> bool:
    return bool(columns_in(sheet, layout)) if layout else any(sheet.rows)


def _has_proper_columns(sheet: Sheet, layout: Layout) -> bool:
    headings = {folded(str(cell)) for cell in sheet.rows[find_header(sheet, layout) or 0]}
    needed = [column for column in layout.columns if column.required or column is layout.columns[0]]
    return all(folded(column.name) in headings for column in needed)


def read_table(sheet: Sheet, layout: Layout, findings: Findings, conventions: Conventions = UNSTATED) -> Table:
    """Raises nothing: faults and notices go to `findings`."""
    table = Table(layout, sheet.file, findings)
    for notice in sheet.notices:
        table.notice(notice)
    if (header := find_header(sheet, layout)) is not None:
        table.header = header + 1
        places = match_columns(sheet, header, layout, findings)
        if places is not None:
            table.places = places
            table.headings = {c.name: c.heading or _written(sheet.rows[header][k]) or c.name for c, k in places.items()}
            _read_rows(table, sheet, header, places, conventions)
        else:
            table.readable = False
    if layout.required and table.readable and not table:
        table.readable = False
        wanted = ", ".join(column.name for column in layout.columns if column.required)
        table.fault(f"this table has no rows. Add at least one, with the columns {wanted}.")
    return table


def _written(heading: Any) -> str:
    return "" if is_blank(heading) else " ".join(trimmed(str(heading)).lstrip("#").split())[:80]


def _read_rows(table: Table, sheet: Sheet, header: int, places: dict[Column, int], conventions: Conventions) -> None:
    layout = table.layout
    numbers = _data_rows(table, sheet, header, places)
    if len(numbers) > layout.most_rows:
        table.readable = False
        table.fault(f"this is past the limit of {layout.most_rows:,} rows. Cut the table down.")
        return
    rows = [sheet.rows[number - 1] for number in numbers]
    cells = {column: [row[k] if k < len(row) else None for row in rows] for column, k in places.items()}
    table.numbers, table.given = numbers, frozenset(column.name for column in places)
    table.values = {column.name: [column.default] * len(rows) for column in layout.columns}
    styles = _styles(cells, conventions, sheet.separator)
    for column in sorted(cells, key=lambda column: list(table.values).index(column.name)):
        _read_column(table, column, cells[column], styles[column])
        if (k := column.measure.clock_place) is not None:
            _add_times_of_day(table, column, [row[k] if k < len(row) else None for row in rows])
    if len(set(places.values())) < len(places):
        _number_namesakes(table.values[layout.columns[0].name])
    _check_widths(table, sheet, header, max(places.values(), default=0))
    _check_unique(table)


def _number_namesakes(names: list[str | None]) -> None:
    """For rows that are named after another of their cells."""
    seen: Counter[str | None] = Counter()
    for index, name in enumerate(names):
        seen[name] += 1
        if name is not None and seen[name] > 1:
            names[index] = f"{name} ({seen[name]})"


def _styles(cells: dict[Column, list[Any]], stated: Conventions, separator: str | None) -> dict[Column, Style]:
    """A tolerant column may settle how the others write numbers and dates, but cannot unsettle it."""
    whole = Style.of(cells, stated, separator)
    styles: dict[Column, Style] = {}
    for tolerant in {column.tolerant for column in cells}:
        part = {column: own for column, own in cells.items() if column.tolerant == tolerant}
        alone = whole if len(part) == len(cells) else Style.of(part, stated, separator)
        first, second = (whole, alone) if tolerant else (alone, whole)
        mark, order = first.decimal_mark or second.decimal_mark, first.date_order or second.date_order
        styles |= dict.fromkeys(part, replace(whole, decimal_mark=mark, date_order=order))
    return styles


def _read_column(table: Table, column: Column, cells: list[Any], style: Style) -> None:
    values = table.values[column.name]
    emptied = []
    known: dict[str, Any] = {}  # times and names come again for every bus
    for index, cell in enumerate(cells):
        if type(cell) is str and cell in known:
            values[index] = known[cell]
            continue
        if isinstance(cell, str) and reads_as_empty(cell, column):
            emptied.append(index)
            continue
        try:
            values[index] = read_cell(cell, column, style)
            if type(cell) is str:
                known[cell] = values[index]
        except BadCell as error:
            values[index] = None
            if column.tolerant:
                values[index] = column.default
                table.unread.setdefault(index, {})[column.name] = str(error)
                Row(table, index).warn(column.name, f"{error} Meanwhile the cell is not used.")
            else:
                Row(table, index).fault(column.name, str(error))
    no_rates = column.kind == "fraction" and len(emptied) == sum(not is_blank(cell) for cell in cells)
    for index in emptied:
        row, taken = Row(table, index), f"{shown(cells[index])} is taken as an empty cell"
        if no_rates:
            row.warn(column.name, f"{taken}, and this column has no value at all. Fill it in, or remove it.")
        elif is_unsettled(cells[index]) and column.kind != "name":
            row.warn(column.name, f"{taken}. Give the value, or empty the cell if there is none.")
        else:
            row.notice(column.name, f"{taken}.")
    for doubt in doubts(column, cells, values):
        table.warn(doubt, column.name)


def _add_times_of_day(table: Table, column: Column, cells: list[Any]) -> None:
    values = table.values[column.name]
    for index, cell in enumerate(cells):
        try:
            values[index] = at_time_of_day(values[index], cell)
        except BadCell as error:
            Row(table, index).warn(column.name, f"{error} Meanwhile the date is taken without it.")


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
        say = table.findings.notice if totals else table.findings.warn
        say(Problem(f"{shown(last[key])} is taken for {verdict}", table.file, numbers[-1]))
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
    unheaded = [k for k, heading in enumerate(headings) if is_blank(heading) and k not in table.places.values()]
    for index, number in enumerate(table.numbers):
        cells: Sequence[Any] = sheet.rows[number - 1]
        beyond = len(cells) > len(headings) and not all(map(is_blank, cells[len(headings) :]))
        if beyond and sheet.separator:
            message = (
                f"this row has {len(cells)} cells, and the header {len(headings)}. "
                f"Put quotes around a cell that holds {sheet.separator!r}, or give the extra column a heading."
            )
            Row(table, index).fault(None, message)
        elif stray := [k for k in (*unheaded, *range(len(headings), len(cells))) if _is_filled(cells, k)]:
            # A first column with no heading only counts the rows, and a text beside the table is a remark.
            figures = any(k > 0 and readings(str(cells[k])) for k in stray)
            row, message = Row(table, index), "a cell has no heading above it, and is not used."
            if figures and table.layout.other_columns == "notice":
                row.warn(None, f"{message} Head its column, with # to pass it over.")
            else:
                row.notice(None, message)
        elif sheet.separator and len(cells) <= last_used:
            row, message = (
                Row(table, index),
                "this row has fewer cells than the header, and the last are taken as empty.",
            )
            if index == len(table) - 1 > 0 and all(len(sheet.rows[n - 1]) > last_used for n in table.numbers[:-1]):
                row.warn(None, f"{message} The file may have been cut short.")
            else:
                row.notice(None, message)


def _is_filled(cells: Sequence[Any], k: int) -> bool:
    return k < len(cells) and not is_blank(cells[k])


def _check_unique(table: Table) -> None:
    unique = table.layout.unique
    first: dict[tuple[Any, ...], int] = {}
    for index, key in enumerate(zip(*map(table.column, unique), strict=True)):
        if None not in key and first.setdefault(key, index) != index:
            message = f"row {table.numbers[first[key]]} has the same {' and '.join(unique)}. Change or remove one."
            Row(table, index).fault(unique[-1], message)

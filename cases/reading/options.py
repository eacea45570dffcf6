"""Settings, from `case.toml`, a `settings` table of names and values, or a mapping."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from gms.cases.errors import InputError, Problem
from gms.cases.reading import limits
from gms.cases.reading.cells import Style, read_cell
from gms.cases.reading.conventions import DATE_ORDERS, Conventions
from gms.cases.reading.layout import Column, Layout
from gms.cases.reading.no_value import reads_as_empty
from gms.cases.reading.sheet import BadCell, Sheet, is_blank
from gms.cases.reading.source import Source
from gms.cases.reading.spelling import folded, misspelt, plain, shown, suggestion, trimmed
from gms.cases.reading.text import decode, read_bytes, refusal
from gms.cases.reading.titles import SETTINGS

FORMAT_VERSION = 2
# What every folder or workbook may state about its own files.
FILE_SETTINGS = (
    Column("format_version", "whole", "The version of the case format that this case is written in.", least=1),
    Column("date_order", "name", "How to read a date such as 03/04/2027.", choices=DATE_ORDERS),
    Column("decimal_mark", "name", 'How to read a number such as 1,234: "." or ",".'),
    Column("encoding", "name", "The code page of CSV files that are not Unicode, such as cp1256."),
)
_PAIRS = Layout(SETTINGS, (Column("setting", "name", aliases=("name", "key")), Column("value", "name")))
_MARK_WORDS = {"point": ".", "dot": ".", "comma": ","}


class _Entry(NamedTuple):
    name: str
    cell: Any
    row: int | None


def read_settings(source: Source, columns: Iterable[Column] = ()) -> dict[str, Any]:
    """The values given for these settings. Those of FILE_SETTINGS become `source.conventions`.

    Faults go to `source.findings`, and a faulty setting reads as None. A newer format raises InputError at once.
    """
    layout = Layout(SETTINGS, (*columns, *FILE_SETTINGS))
    found = _entries(source, layout)
    if found is None:
        return dict.fromkeys(column.name for column in layout.columns if column not in FILE_SETTINGS)
    file, entries, separator = found
    given: dict[Column, _Entry] = {}
    values: dict[str, Any] = {}

    def fault(entry: _Entry, message: str) -> None:
        source.findings.fault(Problem(message, file=file, row=entry.row, column=entry.name[:80]))

    def read(wanted: Iterable[Column], style: Style) -> None:
        for column in wanted:
            try:
                values[column.name] = read_cell(given[column].cell, column, style)
            except BadCell as error:
                values[column.name] = None
                fault(given[column], str(error))

    for entry in entries:
        column = layout.headings.get(folded(entry.name))
        if column is None:
            names = [column.name for column in layout.columns]
            meant = misspelt(entry.name, names)
            hint = f" Did you mean {meant}?" if meant else suggestion(entry.name, names)
            fault(entry, "this is not a setting that a case can hold." + (hint or " Remove it."))
        elif isinstance(entry.cell, str) and reads_as_empty(entry.cell, column):
            message = f"{shown(entry.cell)} is taken as an empty cell."
            source.findings.notice(Problem(message, file, entry.row, column=entry.name[:80]))
        elif not is_blank(entry.cell) and given.setdefault(column, entry) is not entry:
            fault(entry, f"{given[column].name} sets this already. Remove one of them.")

    read([column for column in given if column in FILE_SETTINGS], Style())
    if (version := values.pop("format_version", None) or FORMAT_VERSION) > FORMAT_VERSION:
        message = f"this case is in format {version}, and this gms reads up to format {FORMAT_VERSION}. Upgrade gms."
        raise InputError(Problem(message, file=file, column="format_version"))
    stated = {field.name: values.pop(field.name, None) for field in fields(Conventions)}
    stated["decimal_mark"] = _MARK_WORDS.get(folded(stated["decimal_mark"] or ""), stated["decimal_mark"])
    with source.findings.gathering(file):
        source.conventions = Conventions(**stated)
    own = {column: [entry.cell] for column, entry in given.items() if column not in FILE_SETTINGS}
    read(own, Style.of(own, source.conventions, separator))
    return values


def _entries(source: Source, layout: Layout) -> tuple[str, list[_Entry], str | None] | None:
    """The file, its entries and its separator; None if it cannot be read."""
    if source.settings is not None:
        return SETTINGS, [_Entry(name, cell, None) for name, cell in source.settings.items()], None
    with source.findings.gathering():
        if path := source.settings_file:
            if SETTINGS in source.openers:
                raise refusal(path.name, "the folder has a settings table too. Keep the settings in one of them.")
            return path.name, _toml_entries(path), None
        if SETTINGS in source.openers:
            sheet = source.openers[SETTINGS](_PAIRS, source.conventions)
            return sheet.file, list(_sheet_entries(sheet, layout)), sheet.separator
        return SETTINGS, [], None
    return None


def _toml_entries(path: Path) -> list[_Entry]:
    content = read_bytes(path, path.name, limits.SETTINGS_BYTES)
    declared = re.search(rb"""(?im)^\s*encoding\s*=\s*["']([\w-]+)""", content)
    try:
        encoding = Conventions(encoding=declared[1].decode() if declared else None).encoding
    except InputError:
        encoding = None  # the fault is reported with those of the other settings
    text, _ = decode(content, path.name, encoding)
    text = re.sub(r"\r+\n?", "\n", text)
    text = re.sub(r"""(?m)^[^"'#\n]+""", lambda unquoted: plain(unquoted[0]), text)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        remedy = 'Write one setting a line, with text in straight quotes: model = "backup", penalty = 100.'
        message = f"this is not valid TOML: {str(error).partition(' (at ')[0]}. {remedy}"
        raise InputError(Problem(message, path.name, int(line[1]) if line else text.count("\n") + 1)) from None
    if isinstance(document.get(SETTINGS), dict):
        document = {**document.pop(SETTINGS), **document}
    rows = {line.partition("=")[0].strip(" \t\"'"): k for k, line in enumerate(text.split("\n"), start=1)}
    return [_Entry(name, cell, rows.get(name)) for name, cell in document.items()]


def _sheet_entries(sheet: Sheet, layout: Layout) -> Iterator[_Entry]:
    """Names down a column with their values beside them, with or without a header; or else names along a row."""
    rows = [(number, row) for number, row in enumerate(sheet.rows, start=1) if not all(map(is_blank, row))]
    begun, width = False, 2
    for position, (number, row) in enumerate(rows):
        left = next(k for k, cell in enumerate(row) if not is_blank(cell))
        name, cell = trimmed(str(row[left])), row[left + 1] if left + 1 < len(row) else None
        if name.startswith("#"):
            continue
        if not begun:
            if folded(str(cell)) in ("value", "values"):
                begun, width = True, len(row)
                continue
            if folded(name) in layout.headings and folded(str(cell)) in layout.headings and len(rows) == position + 2:
                below, values = rows[-1]
                pairs = zip(row, values, strict=False)
                yield from (_Entry(str(heading), value, below) for heading, value in pairs if not is_blank(heading))
                return
            if is_blank(cell) and not misspelt(name, [column.name for column in layout.columns]):
                continue  # a title
        begun = True
        if sheet.separator and not all(map(is_blank, row[max(width, left + 2) :])):
            message = f"this row has a cell too many. Put quotes around a value that holds {sheet.separator!r}."
            raise InputError(Problem(message, sheet.file, number, column=name[:80]))
        yield _Entry(name, cell, number)

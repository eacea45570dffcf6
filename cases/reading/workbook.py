"""Workbooks: values, and what a value alone would hide (errors, stale formulas, merged cells, number formats)."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from typing import Any

from gms.cases.errors import InputError
from gms.cases.reading import limits
from gms.cases.reading.sheet import Padded, Percent, Sheet, Unreadable
from gms.cases.reading.text import refusal

_ZIP = b"PK\x03\x04"
_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_FAR_ROW = re.compile(rb'row r="\d{8}')
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")
_NO_RESULT = Unreadable("this formula has no saved result. Recalculate and save the workbook, or type the value.")
_TOO_LARGE = f"this is past the limit of {limits.SHEET_CELLS:,} cells. Remove what is not needed, or use CSV files."


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_OR_LOCKED))


class Workbook:
    """The sheets of an .xlsx file, each parsed only when it is asked for."""

    def __init__(self, content: bytes, file: str) -> None:
        self.file, self._content = file, content
        if content.startswith(_OLD_OR_LOCKED):
            raise refusal(file, "this is an .xls workbook, or has a password. Save it as .xlsx, with no password.")
        with self._parsing():
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                self._check_size(archive)
                # Programs that write formulas without working them out store 0, and ask for a calculation on opening.
                about = archive.read("xl/workbook.xml")
                self._uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', about))
            self._values = self._open(data_only=True)
            self.titles: list[str] = [sheet.title for sheet in self._values.worksheets]

    def sheet(self, title: str) -> Sheet:
        file = f"{self.file}, sheet {title}"
        with self._parsing():
            with self._values[title]._get_source() as stream:
                xml = stream.read()
            if (
                _FAR_ROW.search(xml)
                or max(xml.count(b"<c "), xml.count(b"<row"), xml.count(b"<") // 5) > limits.SHEET_CELLS
            ):
                raise refusal(file, _TOO_LARGE)
            rows = [[_value(cell) for cell in row] for row in _rows(self._values[title], file)]
            if _FORMULA.search(xml):
                self._mark_formulas(title, rows, file)
            _fill_merged(rows, [found.decode() for found in _MERGED.findall(xml)], file)
        return Sheet(file, rows)

    def _mark_formulas(self, title: str, rows: list[list[Any]], file: str) -> None:
        pairs = zip(_rows(self._open(data_only=False)[title], file), rows, strict=True)
        for written, values in pairs:
            for k, cell in enumerate(written):
                if cell.data_type == "f" and (values[k] is None or (self._uncalculated and values[k] == 0)):
                    values[k] = _NO_RESULT

    def _open(self, data_only: bool) -> Any:
        from openpyxl import load_workbook

        return load_workbook(io.BytesIO(self._content), read_only=True, data_only=data_only, keep_links=False)

    def _check_size(self, archive: zipfile.ZipFile) -> None:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > limits.WORKBOOK_UNPACKED_BYTES or len(parts) > 10_000:
            most = limits.WORKBOOK_UNPACKED_BYTES // 10**6
            raise refusal(self.file, f"this unpacks to more than the limit of {most} MB. Remove what is not needed.")
        # Texts and styles are parsed whole before any sheet is.
        for part in parts:
            shared = part.filename.endswith((".xml", ".rels")) and "worksheets/" not in part.filename
            if shared and part.file_size > limits.SHEET_CELLS and archive.read(part).count(b"<") > limits.SHEET_CELLS:
                raise refusal(self.file, _TOO_LARGE)

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:  # a damaged workbook can fail anywhere in zip, XML or openpyxl, with any type
            raise refusal(self.file, "this is not an .xlsx workbook, or is damaged. Save it again as .xlsx.") from error


def _rows(sheet: Any, file: str) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    cells = 0
    for count, row in enumerate(sheet.iter_rows()):
        cells += len(row)
        if cells > limits.SHEET_CELLS or count > limits.ROWS:
            raise refusal(file, _TOO_LARGE)
        yield row


def _value(cell: Any) -> Any:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(f"the cell holds the error {value}. Mend its formula, or type the value.")
    if value is None:
        return "" if cell.data_type == "str" else None  # a formula can have the empty text as its result
    if isinstance(value, str):
        return re.sub(r"_x(00[01][0-9A-F])_", lambda code: chr(int(code[1], 16)), value) if "_x" in value else value
    if isinstance(value, datetime) and value.time() == time():
        return value.date()  # a workbook cannot tell midnight from a bare date
    if isinstance(value, bool | date) or not isinstance(value, int | float):
        return value
    style = cell.number_format or ""
    if "%" in style and "%" in re.sub(r'"[^"]*"|[\\_*].', "", style):
        return Percent(value)
    if style.startswith("00") and not style.strip("0") and value == int(value):
        padded = Padded(value)
        padded.text = str(int(value)).zfill(len(style))
        return padded
    return value


def _fill_merged(rows: list[list[Any]], ranges: list[str], file: str) -> None:
    """A value merged down several rows holds in each of them."""
    from openpyxl.utils import range_boundaries

    filled = 0
    for cells in ranges:
        left, top, _, bottom = range_boundaries(cells)
        if top > len(rows) or left > len(rows[top - 1]):
            continue
        for row in rows[top:bottom]:
            filled += 1 + max(left - len(row), 0)
            if filled > limits.SHEET_CELLS:
                raise refusal(file, _TOO_LARGE)
            if any(cell is not None for cell in row):
                row.extend([None] * (left - len(row)))
                row[left - 1] = rows[top - 1][left - 1]

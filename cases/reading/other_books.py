""".xls and .ods workbooks.

python-calamine gives their values. It shows an error as an empty cell, and 5% as any other 0.05, so what a value
would hide is looked up apart: with xlrd in an .xls file, and in the XML of an .ods file. That also gives the size of
each sheet before calamine makes room for it.
"""

import io
import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any
from xml.parsers import expat

from gms.cases.reading import limits
from gms.cases.reading.sheet import Sheet, Unreadable
from gms.cases.reading.spreadsheet import NO_RESULT, TOO_LARGE, Merged, error_cell, fill_merged, formatted, parsing
from gms.cases.reading.text import refusal

_ODS_LENGTH = re.compile(r"PT(\d{1,6})H(\d\d)M(\d\d)(?:\.\d+)?S")


@dataclass
class _Marks:
    """Of one sheet, by row and column: each number's format, and each cell that has no value to give."""

    cells: dict[tuple[int, int], str | Unreadable] = field(default_factory=dict)
    merged: list[Merged] = field(default_factory=list)
    height: int = 0
    width: int = 0


class _CalamineBook:
    """Calamine holds every sheet at once, each as a full rectangle."""

    def __init__(self, content: bytes, file: str, suffix: str, marks: dict[str, _Marks]) -> None:
        from python_calamine import CalamineWorkbook

        self.file, self._suffix, self._marks = file, suffix, marks
        sizes = {title: own.height * own.width for title, own in marks.items()}
        if large := next((title for title, size in sizes.items() if size > limits.SHEET_CELLS), None):
            raise refusal(f"{file}, sheet {large}", TOO_LARGE)
        if sum(sizes.values()) > limits.CELLS:
            raise refusal(file, f"this is past the limit of {limits.CELLS:,} cells. Remove what is not needed.")
        with parsing(file, suffix):
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.titles = [title for title in self._book.sheet_names if title in marks]

    def sheet(self, title: str) -> Sheet:
        file, marks = f"{self.file}, sheet {title}", self._marks[title]
        with parsing(self.file, self._suffix):
            values = self._book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            rows = [[_value(cell) for cell in row] for row in values]
            rows += [[] for _ in range(marks.height - len(rows))]
            for (number, k), mark in marks.cells.items():
                row = rows[number]
                row.extend([None] * (k + 1 - len(row)))
                row[k] = mark if isinstance(mark, Unreadable) else formatted(row[k], mark)
            fill_merged(rows, marks.merged, file)
        return Sheet(file, rows)


def _value(cell: Any) -> Any:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < limits.MAGNITUDE:
        return int(cell)
    if isinstance(cell, datetime):  # a sum of hours falls a hair short of the second
        return formatted((cell + timedelta(milliseconds=500)).replace(microsecond=0), None)
    if isinstance(cell, str) and (length := _ODS_LENGTH.fullmatch(cell)):  # as calamine leaves 24:00 or more
        return timedelta(hours=int(length[1]), minutes=int(length[2]), seconds=int(length[3]))
    return None if cell == "" else cell


class XlsBook(_CalamineBook):
    def __init__(self, content: bytes, file: str, locked: str) -> None:
        import xlrd

        with parsing(file, ".xls"):
            try:
                book = xlrd.open_workbook(
                    file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
                )
            except xlrd.XLRDError as error:
                if "encrypted" in str(error):
                    raise refusal(file, locked) from None
                raise
            formats = [getattr(book.format_map.get(style.format_key), "format_str", "") for style in book.xf_list]
            marks = {sheet.name: _xls_marks(sheet, formats) for sheet in book.sheets()}
        super().__init__(content, file, ".xls", marks)


def _xls_marks(sheet: Any, formats: list[str]) -> _Marks:
    import xlrd

    marks = _Marks(merged=[Merged(top, bottom, left) for top, bottom, left, _ in sheet.merged_cells])
    for number in range(sheet.nrows):
        for k, cell in enumerate(sheet.row(number)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                marks.cells[number, k] = error_cell(xlrd.error_text_from_code.get(cell.value, "#N/A"))
            elif cell.ctype == xlrd.XL_CELL_NUMBER and formats[cell.xf_index] not in ("General", "", None):
                marks.cells[number, k] = formats[cell.xf_index]
            if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                marks.height, marks.width = number + 1, max(marks.width, k + 1)
    return marks


class OdsBook(_CalamineBook):
    def __init__(self, content: bytes, file: str, xml: bytes) -> None:
        with parsing(file, ".ods"):
            if xml.count(b"<") > limits.CELLS:
                raise refusal(file, TOO_LARGE)
            marks = _OdsScan(file).marks(xml)
        super().__init__(content, file, ".ods", marks)


class _OdsScan:
    """Like rows and like cells are written once, with how often they repeat."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.sheets: dict[str, _Marks] = {}
        self.title, self.row, self.rows, self.column = "", 0, 1, 0
        self.cell: dict[str, str] | None = None
        self.texts: list[str] = []
        self.in_comment = False

    def marks(self, xml: bytes) -> dict[str, _Marks]:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._text, self._entity
        parser.Parse(xml, True)
        return self.sheets

    def _entity(self, *_: object) -> None:
        raise ValueError("no spreadsheet declares entities")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.title, self.row = attributes.get("table:name", ""), 0
            self.sheets[self.title] = _Marks()
        elif tag == "table:table-row":
            self.rows, self.column = _count(attributes, "rows-repeated"), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.cell, self.texts = attributes, []
        elif tag == "office:annotation":
            self.in_comment = True
        elif tag == "text:p":
            self._text("")  # a formula can have the empty text as its result

    def _text(self, text: str) -> None:
        if self.cell is not None and not self.in_comment:
            self.texts.append(text)

    def _end(self, tag: str) -> None:
        if tag == "table:table-row":
            self.row += self.rows
        elif tag == "office:annotation":
            self.in_comment = False
        elif tag in ("table:table-cell", "table:covered-table-cell") and self.cell is not None:
            self._note(self.cell, "".join(self.texts).strip() if self.texts else None)
            self.column += _count(self.cell, "columns-repeated")
            self.cell = None

    def _note(self, cell: dict[str, str], text: str | None) -> None:
        if not text and not any("value" in name or name == "table:formula" for name in cell):
            return
        marks, columns = self.sheets[self.title], _count(cell, "columns-repeated")
        marks.height, marks.width = self.row + self.rows, max(marks.width, self.column + columns)
        if marks.height * marks.width > limits.SHEET_CELLS:
            raise refusal(f"{self.file}, sheet {self.title}", TOO_LARGE)
        if (spanned := _count(cell, "rows-spanned")) > 1:
            marks.merged.append(Merged(self.row, self.row + spanned, self.column))
        if mark := _ods_mark(cell, text):
            if sum(sheet.height * sheet.width for sheet in self.sheets.values()) > limits.CELLS:
                raise refusal(self.file, TOO_LARGE)
            rows, places = range(self.row, marks.height), range(self.column, self.column + columns)
            marks.cells.update(((row, k), mark) for row in rows for k in places)


def _count(attributes: dict[str, str], name: str) -> int:
    return max(int(attributes.get(f"table:number-{name}", 1)), 1)


def _ods_mark(cell: dict[str, str], text: str | None) -> str | Unreadable | None:
    kind, formula = cell.get("office:value-type"), "table:formula" in cell
    if formula and kind is None and text is None:
        return NO_RESULT
    text = text or ""
    if "error" in (kind, cell.get("calcext:value-type")) or (formula and text.startswith(("#", "Err:"))):
        return error_cell(text[:20])
    if kind == "percentage":
        return "0%"
    return "0" * len(text) if kind == "float" and text.startswith("0") and text.isdigit() else None

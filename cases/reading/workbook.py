""".xlsx workbooks: values, and what a value alone would hide (errors, stale formulas, merged cells, number formats)."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from gms.cases.reading import limits
from gms.cases.reading.sheet import Sheet
from gms.cases.reading.spreadsheet import NO_RESULT, TOO_LARGE, Merged, error_cell, fill_merged, formatted, parsing
from gms.cases.reading.text import refusal

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_FAR_ROW = re.compile(rb'row r="\d{8}')
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")


class Workbook:
    """The sheets of an .xlsx file, each parsed only when it is asked for."""

    def __init__(self, content: bytes, file: str) -> None:
        self.file, self._content = file, content
        with parsing(self.file, ".xlsx"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                self._check_size(archive)
                # Programs that write formulas without working them out store 0, and ask for a calculation on opening.
                about = archive.read("xl/workbook.xml")
                self._uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', about))
            self._values = self._open(data_only=True)
            self.titles: list[str] = [sheet.title for sheet in self._values.worksheets]

    def sheet(self, title: str) -> Sheet:
        from openpyxl.utils import range_boundaries

        file = f"{self.file}, sheet {title}"
        with parsing(self.file, ".xlsx"):
            with self._values[title]._get_source() as stream:
                xml = stream.read()
            if (
                _FAR_ROW.search(xml)
                or max(xml.count(b"<c "), xml.count(b"<row"), xml.count(b"<") // 5) > limits.SHEET_CELLS
            ):
                raise refusal(file, TOO_LARGE)
            rows = [[_value(cell) for cell in row] for row in _rows(self._values[title], file)]
            if _FORMULA.search(xml):
                self._mark_formulas(title, rows, file)
            ranges = (range_boundaries(found.decode()) for found in _MERGED.findall(xml))
            fill_merged(rows, (Merged(top - 1, bottom, left - 1) for left, top, _, bottom in ranges), file)
        return Sheet(file, rows)

    def _mark_formulas(self, title: str, rows: list[list[Any]], file: str) -> None:
        pairs = zip(_rows(self._open(data_only=False)[title], file), rows, strict=True)
        for written, values in pairs:
            for k, cell in enumerate(written):
                if cell.data_type == "f" and (values[k] is None or (self._uncalculated and values[k] == 0)):
                    values[k] = NO_RESULT

    def _open(self, data_only: bool) -> Any:
        from openpyxl import load_workbook

        return load_workbook(io.BytesIO(self._content), read_only=True, data_only=data_only, keep_links=False)

    def _check_size(self, archive: zipfile.ZipFile) -> None:
        # Texts and styles are parsed whole before any sheet is.
        for part in archive.infolist():
            shared = part.filename.endswith((".xml", ".rels")) and "worksheets/" not in part.filename
            if shared and part.file_size > limits.SHEET_CELLS and archive.read(part).count(b"<") > limits.SHEET_CELLS:
                raise refusal(self.file, TOO_LARGE)


def _rows(sheet: Any, file: str) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    cells = 0
    for count, row in enumerate(sheet.iter_rows()):
        cells += len(row)
        if cells > limits.SHEET_CELLS or count > limits.ROWS:
            raise refusal(file, TOO_LARGE)
        yield row


def _value(cell: Any) -> Any:
    value = cell.value
    if cell.data_type == "e":
        return error_cell(value)
    if value is None:
        return "" if cell.data_type == "str" else None  # a formula can have the empty text as its result
    if isinstance(value, str):
        return re.sub(r"_x(00[01][0-9A-F])_", lambda code: chr(int(code[1], 16)), value) if "_x" in value else value
    return formatted(value, cell.number_format if isinstance(value, int | float) else None)

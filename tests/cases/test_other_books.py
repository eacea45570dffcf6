""".xls and .ods workbooks give what an .xlsx one does, and other kinds of file are named as what they are."""

import io
import zipfile
from datetime import date, datetime, timedelta
from typing import NamedTuple

import openpyxl
import pytest
import xlwt
from case_files import folder_with, read, refusal

from gms import load_case
from gms.cases.load import load_schedule
from gms.cases.wind.load import load_wind


class Shown(NamedTuple):
    """A number with its format, and how many rows it is merged down."""

    value: float
    format: str = "General"
    rows: int = 1


ERROR = "#DIV/0!"
FORMATS = {date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm"}
SHEETS = {
    "Generators": [
        [],
        [None, "Our fleet"],
        [None, "Generator", "Capacity (MW)", "EFORd (%)", "MTTR"],
        [None, Shown(7, "000"), 400, Shown(0.05, "0%"), Shown(50, rows=2)],
        [None, "Süd", 1200.5, 12],
    ],
    "periods": [["period", "load_mw", "reserve_margin_pct"], *([k, 300, Shown(0.15, "0.0%")] for k in range(1, 9))],
    "outages": [
        ["outage", "unit", "start_date", "end_date", "optional"],
        [1, "007", datetime(2027, 3, 8), date(2027, 3, 21), False],
        [2, "Süd", datetime(2027, 4, 1, 7, 30), datetime(2027, 4, 2, 16)],
    ],
    "settings": [["name", "small"], ["start_date", date(2027, 3, 1)]],
}


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return content.getvalue()


def xlsx(sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for number, k, cell in cells(rows):
            sheet.cell(number + 1, k + 1, cell.value).number_format = cell.format
            sheet.merge_cells(None, number + 1, k + 1, number + cell.rows, k + 1)
    book.save(content)
    return content.getvalue()


def xls(sheets):
    book, content = xlwt.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for number, k, cell in cells(rows):
            style = xlwt.easyxf(num_format_str=cell.format)
            if cell.value == ERROR:
                sheet.row(number).set_cell_error(k, ERROR)
            else:
                sheet.write_merge(number, number + cell.rows - 1, k, k, cell.value, style)
    book.save(content)
    return content.getvalue()


def cells(rows):
    for number, row in enumerate(rows):
        yield from ((number, k, shown(cell)) for k, cell in enumerate(row) if cell is not None)


def shown(cell):
    return cell if isinstance(cell, Shown) else Shown(cell, FORMATS.get(type(cell), "General"))


def ods_cell(cell):
    value, style, rows = shown(cell)
    text = f"{value:03}" if style == "000" else value
    if value is None:
        return "<table:table-cell/>"
    if value == ERROR:
        about = 'table:formula="of:=1/0" office:value-type="string" office:string-value="" calcext:value-type="error"'
    elif isinstance(value, str):
        about = 'office:value-type="string"'
    elif isinstance(value, bool):
        about = f'office:value-type="boolean" office:boolean-value="{str(value).lower()}"'
    elif isinstance(value, date):
        about = f'office:value-type="date" office:date-value="{value.isoformat()}"'
    elif style == "hh:mm":
        about = f'office:value-type="time" office:time-value="PT{round(value * 24):02}H00M00S"'
    else:
        about = f'office:value-type="{"percentage" if "%" in style else "float"}" office:value="{value}"'
    return f'<table:table-cell {about} table:number-rows-spanned="{rows}"><text:p>{text}</text:p></table:table-cell>'


def ods(sheets, manifest="", last_rows='<table:table-cell table:number-columns-repeated="1024"/>'):
    """Each sheet ends as spreadsheets end it, with a million empty rows."""
    tables = "".join(
        f'<table:table table:name="{title}">'
        + "".join(f"<table:table-row>{''.join(map(ods_cell, row or [None]))}</table:table-row>" for row in rows)
        + f'<table:table-row table:number-rows-repeated="1048000">{last_rows}</table:table-row></table:table>'
        for title, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext", "manifest")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f"<manifest:manifest {spaces}>{manifest}</manifest:manifest>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


@pytest.fixture(params=[xlsx, xls, ods])
def save(request, tmp_path):
    def save(name, sheets):
        path = tmp_path / f"{name}.{request.param.__name__}"
        path.write_bytes(request.param(sheets))
        return path

    return save


def test_a_whole_case(tmp_path, save):
    assert load_case(save("book", SHEETS)) == read(
        tmp_path,
        units="unit,pmax_mw,forced_outage_rate,mttr_h\n007,400,0.05,50\nSüd,1200.5,0.12,50\n",
        periods="period,load_mw,reserve_margin_pct\n" + "".join(f"{k},300,15\n" for k in range(1, 9)),
        outages="outage,unit,start_date,end_date\n"
        "1,007,2027-03-08,2027-03-21\n2,Süd,2027-04-01 07:30,2027-04-02 16:00\n",
    )


def test_an_error_cell_is_not_read_as_empty(save):
    path = save("book", SHEETS | {"Generators": [*SHEETS["Generators"], [None, "C", ERROR, 1]]})
    problem = refusal(load_case, path)
    assert (problem.file, problem.row, problem.column) == (f"{path.name}, sheet Generators", 6, "Capacity (MW)")
    assert ERROR in problem.message


def test_a_table_in_a_folder_a_schedule_and_a_wind_record(tmp_path, save):
    folder_with(tmp_path / "case", periods=None, outages="outage,unit,duration\nX,007,1")
    hours = [[date(2027, 3, 1 + hour // 24), Shown((hour % 24 + 1) / 24, "hh:mm"), 100 + hour] for hour in range(48)]
    save("case/hourly", {"Sheet1": [["date", "time", "load_mw"], *hours]})
    case = load_case(tmp_path / "case", period_length="day")
    assert case.hourly.load_mw == pytest.approx(range(100, 148))
    assert load_schedule(save("plan", {"Sheet1": [["outage", "start"], ["X", date(2027, 3, 2)]]}), case) == {"X": 2}
    readings = [[datetime(2027, 1, 1) + timedelta(hours=hour), hour / 2] for hour in range(30)]
    record = load_wind(save("wind", {"Sheet1": [["time", "speed"], *readings]}))
    assert record.speed_m_per_s[0, :30].tolist() == [hour / 2 for hour in range(30)]


def test_a_wind_record_with_serial_times(tmp_path):
    (tmp_path / "wind.csv").write_text("Date/Time,speed\n" + "".join(f"{46388 + k / 24:.5f},{k}\n" for k in range(30)))
    record = load_wind(tmp_path / "wind.csv")
    assert record.years == (2027,) and record.speed_m_per_s[0, :30].tolist() == list(range(30))


STRICT = '<workbook xmlns="http://purl.oclc.org/ooxml/spreadsheetml/main"/>'
UNREADABLE = {
    "Strict Open XML": zipped({"xl/workbook.xml": STRICT}),
    ".xlsb": zipped({"xl/workbook.bin": ""}),
    "Apple Numbers": zipped({"Index/Document.iwa": ""}),
    "Word": zipped({"word/document.xml": ""}),
    "zip archive": zipped({"units.csv": "unit,pmax_mw"}),
    "has a password": b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
    "a password": ods(SHEETS, manifest="<manifest:encryption-data/>"),
    "HTML": b"\xef\xbb\xbf\r\n<html><table><tr><td>unit</td></tr></table></html>",
    "XML Spreadsheet": b'<?xml version="1.0"?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"/>',
    "PDF": b"%PDF-1.7\n",
    "damaged": xls(SHEETS)[:3000],
    "past the limit": ods(SHEETS, last_rows=ods_cell(1) * 3),
}


@pytest.mark.parametrize("what", UNREADABLE)
def test_what_cannot_be_read_is_named(tmp_path, what):
    (tmp_path / "book.xlsx").write_bytes(UNREADABLE[what])
    whole = refusal(load_case, tmp_path / "book.xlsx")
    table = refusal(read, tmp_path, {"units.xls": UNREADABLE[what]}, units=None)
    assert what in whole.message and what in table.message
    assert "book.xlsx" in whole.file and table.file.startswith("units.xls")

"""Workbooks as people and programs save them."""

import zipfile
from datetime import date, datetime

import openpyxl
import pytest
import xlsxwriter
from case_files import problems, refusal

from gms import load_case


def workbook(tmp_path, edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    units = [["unit", "pmax_mw", "forced_outage_rate"], ["A", 100, 0.1], ["B", 50, 0.2]]
    for name, rows in ({"units": units, "periods": [["period", "load_mw"], [1, 10], [2, 20]]} | sheets).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(tmp_path / "case.xlsx")
    return tmp_path / "case.xlsx"


def rewritten(path, part, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content) if name == part else content)
    return path


def test_titles_margins_and_numbers_as_text(tmp_path):
    def edit(book):
        book["units"].title = " UNITS_ "
        book[" UNITS_ "].merge_cells("A1:D1")

    units = [["Our fleet"], [], [None, "Unit ", "PMAX_MW"], [None, " A", "1 200,5"], [], [None, 7.0, "۵۰"]]
    case = load_case(workbook(tmp_path, edit, units=units))
    assert [(unit.name, unit.pmax_mw) for unit in case.units] == [("A", 1200.5), ("7", 50)]


def test_what_a_format_shows_is_what_is_read(tmp_path):
    def edit(book):
        book["units"]["A2"], book["units"]["A2"].number_format = 7, "000"
        book["units"]["C2"].number_format = book["periods"]["C2"].number_format = "0%"
        book["periods"]["C3"].number_format = '0"%"'

    periods = [["period", "load_mw", "reserve_margin_pct"], [1, 10, 0.07], [2, 10, 7]]
    case = load_case(workbook(tmp_path, edit, periods=periods))
    assert (case.units[0].name, case.units[0].forced_outage_rate) == ("007", 0.1)
    assert [period.reserve_margin_pct for period in case.periods] == [7, 7]


def test_a_merged_cell_holds_in_each_of_its_rows(tmp_path):
    case = load_case(workbook(tmp_path, lambda book: book["units"].merge_cells("C2:C3")))
    assert [unit.forced_outage_rate for unit in case.units] == [0.1, 0.1]


def test_dates_and_settings(tmp_path):
    settings = [["setting", "value"], ["start_date", datetime(2027, 3, 1)], ["K", 50], ["tune", True]]
    outages = [["outage", "unit", "duration", "fixed_start"], ["X", "A", 1, date(2027, 3, 8)]]
    case = load_case(workbook(tmp_path, settings=settings, outages=outages))
    assert (case.outages[0].fixed_start, case.settings.penalty, case.settings.tune) == (2, 50, True)


@pytest.mark.parametrize(
    ("cell", "said"),
    [("#DIV/0!", "#DIV/0!"), ("=1/10", "no saved result"), (date(2027, 1, 5), "date"), (True, "number")],
)
def test_a_cell_with_no_usable_value_is_not_read_as_empty(tmp_path, cell, said):
    problem = refusal(
        load_case, workbook(tmp_path, units=[["unit", "pmax_mw", "pmin_mw", "notes"], ["A", 9, cell, "#REF!"]])
    )
    assert (problem.file, problem.row, problem.column) == ("case.xlsx, sheet units", 2, "pmin_mw")
    assert said in problem.message


def with_formula(tmp_path, *result):
    with xlsxwriter.Workbook(tmp_path / "case.xlsx") as book:
        units, periods = book.add_worksheet("units"), book.add_worksheet("periods")
        units.write_row(0, 0, ["unit", "pmax_mw", "pmin_mw"])
        units.write_row(1, 0, ["A", 100])
        units.write_formula(1, 2, "=B2/5", None, *result)
        periods.write_column(0, 0, ["period", 1])
        periods.write_column(0, 1, ["load_mw", 1])
    return tmp_path / "case.xlsx"


def test_a_formula_gives_its_saved_result(tmp_path):
    assert load_case(with_formula(tmp_path, 20)).units[0].pmin_mw == 20
    as_text = lambda xml: xml.replace(b'"C2"', b'"C2" t="str"').replace(b"<v>20</v>", b"<v></v>")  # noqa: E731
    assert load_case(rewritten(tmp_path / "case.xlsx", "xl/worksheets/sheet1.xml", as_text)).units[0].pmin_mw == 0


def test_a_zero_stored_for_a_formula_counts_only_if_it_was_calculated(tmp_path):
    path = with_formula(tmp_path)
    assert "no saved result" in refusal(load_case, path).message
    rewritten(path, "xl/workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""))
    assert load_case(path).units[0].pmin_mw == 0


def test_a_wrong_declared_size_loses_no_rows(tmp_path):
    path = rewritten(workbook(tmp_path), "xl/worksheets/sheet1.xml", lambda xml: xml.replace(b'"A1:C3"', b'"A1:B2"'))
    assert load_case(path).units[1].forced_outage_rate == 0.2


def test_sheets_that_are_not_tables(tmp_path):
    assert "Did you mean outages?" in refusal(load_case, workbook(tmp_path, Outage=[["outage"]])).message
    (notice,) = load_case(workbook(tmp_path, Budget=[[1]], README=[[1]])).notices
    assert "Budget" in notice


@pytest.mark.parametrize(
    ("content", "said"),
    [(b"", "workbook"), (b"PK\x03\x04cut short", "damaged"), (b"\xd0\xcf\x11\xe0" + bytes(99), ".xls")],
)
def test_what_is_not_a_workbook(tmp_path, content, said):
    (tmp_path / "case.xlsx").write_bytes(content)
    assert said in refusal(load_case, tmp_path / "case.xlsx").message


def test_a_damaged_sheet(tmp_path):
    path = rewritten(workbook(tmp_path), "xl/worksheets/sheet1.xml", lambda xml: xml[:-60])
    assert "damaged" in refusal(load_case, path).message


def test_a_workbook_that_unpacks_past_the_limit(tmp_path):
    path = workbook(tmp_path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open("pad", "w") as part:
        for _ in range(251):
            part.write(bytes(10**6))
    assert "limit of 250 MB" in refusal(load_case, path).message


@pytest.mark.parametrize(
    "rows",
    [
        lambda: b"<row>" + b"<c />" * 2_000_001 + b"</row>",
        lambda: b"".join(b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>' % (k, k) for k in range(4, 999)),
        lambda: b'<row r="2000000000"><c r="A2000000000"><v>1</v></c></row>',
    ],
    ids=["many cells", "far column", "far row"],
)
def test_a_sheet_past_the_limit(tmp_path, rows):
    def grown(xml):
        return xml.replace(b"</sheetData>", rows() + b"</sheetData>")

    (problem,) = problems(load_case, rewritten(workbook(tmp_path), "xl/worksheets/sheet1.xml", grown))
    assert "past the limit" in problem.message

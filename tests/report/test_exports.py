"""The page, the workbook and the calendar hold the plan, and a name in them is only ever text."""

import csv
from datetime import datetime, timedelta
from html.parser import HTMLParser

import pytest
from made_up_results import AWKWARD_NAMES, made_up_result
from openpyxl import load_workbook

from gms.cases.reading.formulas import as_text, from_text
from gms.report.figures import compact, figure, percent, period_list


@pytest.fixture(scope="module")
def result():
    return made_up_result(AWKWARD_NAMES, 30, case_name="</title><script>alert(2)</script>")


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("result")
    result.write(folder)
    return folder


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_has_no_script_and_needs_no_other_file(folder):
    page = Page((folder / "report.html").read_text("utf-8"))
    assert "script" not in {tag for tag, _ in page.elements}
    links = [value for _, attributes in page.elements for key, value in attributes.items() if key in ("href", "src")]
    assert links and all(link.startswith(("#", "data:")) for link in links)
    assert set(AWKWARD_NAMES) <= set(page.texts)


def test_each_bar_of_the_gantt_chart_covers_its_outage(result, folder):
    page = Page((folder / "report.html").read_text("utf-8"))
    bars = [attributes for _, attributes in page.elements if attributes.get("class") == "outage"]
    plan = result.schedule.sort_values("start", kind="stable")
    first, origin = plan.iloc[0], float(bars[0]["x"])
    step = float(bars[0]["width"]) / (first["end"] - first["start"] + 1)
    for bar, row in zip(bars, plan.itertuples(), strict=True):
        start = first["start"] + (float(bar["x"]) - origin) / step
        assert (start, start + float(bar["width"]) / step - 1) == pytest.approx((row.start, row.end), abs=0.02)


def test_the_workbook_holds_the_plan_and_no_formula(result, folder):
    book = load_workbook(folder / "plan.xlsx")
    assert book.sheetnames == ["schedule", "summary", "decisions", "moves", "periods", "profit_parts"]
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    rows = [(*row[:4], row[4].date(), row[5].date()) for row in list(book["schedule"].values)[1:]]
    assert rows == list(result.schedule.itertuples(index=False, name=None))


def test_no_csv_cell_would_run_as_a_formula(folder):
    cells = {
        c for file in folder.glob("*.csv") for row in csv.reader(file.read_text("utf-8").splitlines()) for c in row
    }
    assert {"'=1+1", "'@SUM(A1)", "007"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]


@pytest.mark.parametrize("name", ["=1+1", "'=1+1", "'quoted", "-5", "+A1", " =A1", "U1"])
def test_the_guard_against_formulas_can_be_undone(name):
    assert from_text(as_text(name)) == name


def test_the_calendar_has_an_all_day_event_for_each_outage(result, folder):
    raw = (folder / "plan.ics").read_bytes()
    assert max(len(line.decode().encode()) for line in raw.split(b"\r\n")) <= 75
    events = raw.decode().replace("\r\n ", "").split("BEGIN:VEVENT\r\n")[1:]
    events = [dict(line.split(":", 1) for line in event.splitlines()) for event in events]
    assert len({event["UID"] for event in events}) == len(AWKWARD_NAMES)
    for event, row in zip(events, result.schedule.itertuples(), strict=True):
        first, after = (datetime.strptime(event[f"{key};VALUE=DATE"], "%Y%m%d").date() for key in ("DTSTART", "DTEND"))
        assert (first, after - timedelta(days=1)) == (row.start_date, row.end_date)
        assert event["SUMMARY"] == "Maintenance of " + row.unit.replace(",", "\\,")


def test_figures_read_as_people_write_them():
    assert [figure(v) for v in (1713.6, 0.012345, -2.5, 0, None)] == ["1,714", "0.01235", "-2.5", "0", "–"]
    assert (compact(152_660_000), percent(0.0176)) == ("152.7M", "1.76%")
    assert period_list([7, 1, 2, 3]) == "periods 1-3, 7"

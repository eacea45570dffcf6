"""Every output gives an outage its true dates, and every stored plan reads back as it is."""

import os
import re
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest
from case_files import folder_with
from openpyxl import load_workbook

import gms
from gms.cli import main

UNITS = "unit,pmax_mw,forced_outage_rate\nA,200,0.05\nB,150,0.1\nC,100,0.04\n"
FIRST = datetime(2027, 10, 25)  # the clock goes back on the 31st
TIMES = sorted([*(FIRST + timedelta(hours=h) for h in range(14 * 24)), datetime(2027, 10, 31, 2)])
HOURLY = "time,load_mw\n" + "".join(f"{time},{280 if 8 <= time.hour < 20 else 140}\n" for time in TIMES)
ASKED = {
    "Begun": ("C", date(2027, 10, 20), date(2027, 10, 26)),
    "Night": ("A", datetime(2027, 10, 27, 21, 30), datetime(2027, 10, 28, 5, 15)),
    "Evening": ("B", datetime(2027, 10, 29, 20), date(2027, 10, 29)),
    "Change": ("A", datetime(2027, 10, 30, 22), datetime(2027, 10, 31, 2, 30)),
    "Days": ("B", date(2027, 11, 2), date(2027, 11, 3)),
    "Unended": ("C", datetime(2027, 11, 6, 12), date(2027, 11, 20)),
}
OUTAGES = "outage,unit,start_date,end_date\n" + "".join(f"{n},{u},{a},{b}\n" for n, (u, a, b) in ASKED.items())
LENGTHS = ["hour", 5, "day", "week"]


def case_in(tmp_path, zone='timezone = "Europe/Berlin"', **tables):
    files = {"units": UNITS, "periods": None, "hourly": HOURLY, "outages": OUTAGES} | tables
    return folder_with(tmp_path / "case", {"case.toml": f'period_length = "day"\nshift_cost = 0\n{zone}'}, **files)


def dates(table, prefix=""):
    return list(zip(table[f"{prefix}start_date"], table[f"{prefix}end_date"], strict=True))


def bars(folder):
    """Left and right ends, as shares of the ruler."""
    page = (folder / "report.html").read_text("utf-8")
    left, right = map(float, re.search(r'class="ruler".*?d="M(\d+) \d+H(\d+)"', page).groups())
    found = re.findall(r'class="outage" x="([\d.]+)" y="[\d.]+" width="([\d.]+)"', page)
    return [(float(x) + k * float(width) - left) / (right - left) for x, width in found for k in (0, 1)]


@pytest.mark.parametrize("length", LENGTHS)
def test_the_tables_and_the_chart_have_the_dates_as_asked(tmp_path, length):
    case, out, asked = case_in(tmp_path), tmp_path / "plan", [tuple(row[1:]) for row in ASKED.values()]
    solved = gms.solve(case, period_length=length, workers=1, out=out)
    stored = gms.load_result(out)
    for name in ("schedule", "decisions", "periods"):
        assert getattr(stored, name).equals(getattr(solved, name))
    assert dates(stored.schedule) == dates(stored.decisions) == dates(stored.decisions, "requested_") == asked
    assert dates(gms.check(case, period_length=length).schedule) == asked
    hours = [0, 48, 69.5, 77.25, 116, 120, 142, 147.5, 193, 241, 301, 337]
    assert bars(out) == pytest.approx([hour / 337 for hour in hours], abs=1.1 / 337)


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("window_days", [0, 7])
def test_a_stored_plan_reads_back_without_remark(tmp_path, length, window_days):
    outages = OUTAGES.replace("\n", ",\n").replace("end_date,", "end_date,duration_hours") + "Any time,C,,,30\n"
    case = gms.load_case(case_in(tmp_path, outages=outages), period_length=length, window_days=window_days)
    time_limit = 2 if length == "hour" else 60  # hours are searched, which gives a plan however short the time
    solved = gms.solve(case, workers=1, time_limit=time_limit, gap=0.5, out=tmp_path / "plan")
    for file in ("schedule.csv", "plan.xlsx"):
        checked = gms.check(case, tmp_path / "plan" / file)
        assert checked.valid and checked.schedule.equals(solved.schedule)
        assert [note for note in checked.notices if note not in solved.summary["notices"]] == []


def test_the_screen_the_workbook_and_the_calendar_have_times(tmp_path, capfd):
    out = tmp_path / "plan"
    assert main(["solve", str(case_in(tmp_path)), "--period-length", "hour", "--workers", "1", "--out", str(out)]) == 0
    assert "2027-10-27 21:30  2027-10-28 05:15" in capfd.readouterr().out
    assert "2027-10-27 21:30 to 2027-10-28 05:15" in (out / "report.html").read_text("utf-8")
    assert dates(gms.load_result(out).periods)[23] == (datetime(2027, 10, 25, 23), datetime(2027, 10, 26))
    evening = load_workbook(out / "plan.xlsx")["schedule"][4][4:]
    assert [(cell.value, cell.number_format) for cell in evening] == [
        (datetime(2027, 10, 29, 20), "yyyy-mm-dd hh:mm"),
        (datetime(2027, 10, 29), "yyyy-mm-dd"),
    ]
    calendar = (out / "plan.ics").read_text("utf-8")
    assert "DTSTART;TZID=Europe/Berlin:20271029T200000\nDTEND;TZID=Europe/Berlin:20271030T000000" in calendar
    assert "DTSTART;VALUE=DATE:20271102\nDTEND;VALUE=DATE:20271104" in calendar
    assert "BEGIN:STANDARD\nDTSTART:20271031T030000\nTZOFFSETFROM:+0200\nTZOFFSETTO:+0100" in calendar
    gms.solve(case_in(tmp_path, zone=""), workers=1, out=out)
    assert "DTSTART:20271027T213000\nDTEND:20271028T051500" in (out / "plan.ics").read_text("utf-8")


def test_a_move_has_its_old_and_new_dates(tmp_path):
    case = case_in(tmp_path, outages="outage,unit,start_date,end_date\nX,A,2027-11-02 07:00,2027-11-02 16:00\n")
    moves = gms.solve(case, keep={"X": "2027-10-26", "Gone": 3}, workers=1).moves
    assert dates(moves, "old_") == [(datetime(2027, 10, 26, 7), datetime(2027, 10, 26, 16)), (date(2027, 10, 27), None)]
    assert dates(moves, "new_") == [(datetime(2027, 11, 2, 7), datetime(2027, 11, 2, 16)), (None, None)]


def test_unequal_periods_are_as_wide_as_they_are_long(tmp_path):
    periods = "period,hours,load_mw\n1,24,200\n2,168,200\n3,48,200\n"
    outages = "outage,unit,duration,fixed_start\nX,A,1,2\n"
    case = folder_with(tmp_path / "case", {"case.toml": ""}, units=UNITS, periods=periods, outages=outages)
    gms.solve(case, workers=1, out=tmp_path / "plan")
    assert bars(tmp_path / "plan") == pytest.approx([0.1, 0.8], abs=1e-4)


def test_check_gives_dates_and_one_line_to_a_lasting_breach(capfd):
    assert main(["check", "spring"]) == 1
    lines = [line for line in capfd.readouterr().out.splitlines() if line.startswith("- ")]
    assert len(lines) == 3 and lines[0].endswith("Likewise up to period 61 (2027-04-30).")
    assert dates(gms.check("spring").breaches)[0] == (date(2027, 4, 26), date(2027, 4, 26))


def rounding_note(result):
    return next((note for note in result.summary["notices"] if "true hours" in note), None)


def test_much_rounding_is_noted_with_both_figures(tmp_path):
    case = case_in(tmp_path)
    hourly, daily = gms.check(case, period_length="hour"), gms.check(case)
    assert rounding_note(hourly) is None
    for result in (daily, gms.solve(case, workers=1), gms.adequacy(case, daily.schedule)):
        figures = re.findall(r"([\d,.]+) MWh", note := rounding_note(result))
        assert figures == [f"{daily.eens_mwh:,.2f}", f"{hourly.eens_mwh:,.2f}"] and "--period-length hour" in note


def test_the_note_names_the_longest_period_that_will_do(tmp_path):
    outages = "outage,unit,start_date,end_date\nX,A,2027-10-30,2027-11-02\n"
    case = case_in(tmp_path, outages=outages)
    assert "--period-length day" in rounding_note(gms.check(case, period_length="week"))
    assert rounding_note(gms.check(case)) is None
    files = {"case.toml": "start_date = 2027-10-25"}
    units, periods = "unit,pmax_mw,forced_outage_rate\nA,100,0\nB,100,0.1\n", "period,load_mw\n1,50\n2,50\n"
    note = rounding_note(gms.check(folder_with(tmp_path / "own", files, units=units, periods=periods, outages=outages)))
    assert "1,680.00 MWh" in note and "480.00 MWh" in note and "use shorter periods" in note


@pytest.mark.outside
def test_what_daily_periods_add_to_a_real_register():
    note = rounding_note(gms.check(Path(os.environ["GMS_DATA"], "nz", "cases", "register"), period_length="day"))
    assert "260.84 MWh" in note and "102.87 MWh" in note

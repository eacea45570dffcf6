"""What a case's tables mean, and what is refused."""

import gzip
import os
import random
import subprocess
import sys
from dataclasses import fields, replace
from datetime import date
from pathlib import Path

import pytest
from case_files import UNITS, folder_with, problems, read, refusal

from gms import InputError, load_case
from gms.cases.load import period_of, with_cells
from gms.cases.reading.case_format import CASE_SETTINGS
from gms.cases.settings import Settings

STORED = Path(__file__).parents[1] / "stored" / "format_1"
BUSES = {"units": "unit,pmax_mw,bus\nA,1,1", "buses": "bus,load_share\n1,1\n2,1"}
LINES = "line,from_bus,to_bus,x_pu\n"
OUTAGE = "outage,unit,duration\nX,007,1\nY,007,1"


def outage(tmp_path, periods=None, **cells):
    cells = {"outage": "X", "unit": "007", "duration": 1} | cells
    table = ",".join(cells) + "\n" + ",".join(map(str, cells.values()))
    case = read(tmp_path, outages=table, **({"periods": periods} if periods else {}))
    return case.outages[0], " ".join(case.notices)


def test_reading_needs_no_heavy_library():
    code = "import sys, gms; gms.load_case('rts24'); print({'pandas', 'scipy', 'openpyxl'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_a_path_beats_a_bundled_name_unless_it_is_a_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = folder_with(tmp_path / "rts24")
    assert load_case("rts24").name == load_case("rts24/case.toml").name == "small"
    folder_with(folder, {"summary.json": "{}"}, units=None)
    assert load_case("rts24").name == "rts24"
    assert "Did you mean rts79?" in refusal(load_case, "rst79").message


def test_every_fault_is_shown_at_once(tmp_path):
    units = "Fleet\nunit,pmax_mw,forced_outage_rate\nA,x,0.1\n\nB,5,12\nB,5,0"
    found = problems(read, tmp_path, units=units, outages="outage,unit,duration\nX,A,0\nY,C,1", settings="levls = 2")
    assert [(p.file, p.row, p.key, p.column) for p in found] == [
        ("case.toml", 3, None, "levls"),
        ("units.csv", 3, "A", "pmax_mw"),
        ("units.csv", 5, "B", "forced_outage_rate"),
        ("units.csv", 6, "B", "unit"),
        ("outages.csv", 2, "X", "duration"),
        ("outages.csv", 3, "Y", "unit"),
    ]
    assert str(found[2]) == "units.csv, row 5 (B), forced_outage_rate: 12 is above 1. For 12%, write 0.12 or 12%."


def test_a_long_run_of_faults_is_counted(tmp_path):
    found = problems(read, tmp_path, units="unit,pmax_mw\n" + "".join(f"U{k},x\n" for k in range(80)))
    assert len(found) == 51 and found[-1].message == "and 30 more."


@pytest.mark.parametrize(
    ("tables", "file", "column"),
    [
        ({"units": "unit,pmax_mw,pmin_mw\nA,1,2"}, "units.csv", "pmin_mw"),
        ({"units": "unit,pmax_mw,first_period,last_period\nA,1,3,2"}, "units.csv", "last_period"),
        ({"units": "unit,fuel\n007,oil", "outages": OUTAGE}, "units.csv", "pmax_mw"),
        ({"units": "unit,pmax_mw\n"}, "units.csv", None),
        ({"units": "A,1\nB,2"}, "units.csv", None),
        ({"periods": "period,load_mw\n1,1\n3,1"}, "periods.csv", "period"),
        ({"periods": "period,load_mw\n0,1\n1,1"}, "periods.csv", "period"),
        ({"periods": "period,load_mw\n1,1\n2027-03-08,1"}, "periods.csv", "period"),
        ({"periods": "period,load_mw\n2027-03-02,1"}, "periods.csv", "period"),
        ({"periods": "period,load_mw\n2027-03-01,1\n2027-03-08,1\n2027-03-22,1"}, "periods.csv", "period"),
        ({"outages": "outage,unit\nX,007"}, "outages.csv", "duration"),
        ({"outages": "outage,unit,duration\nX,7,1"}, "outages.csv", "unit"),
        ({"outages": "outage,unit,duration\nX,007,1.5"}, "outages.csv", "duration"),
        ({"outages": "outage,unit,duration,duration_days\nX,007,1,10"}, "outages.csv", "duration_days"),
        ({"outages": "outage,unit,duration,crew\nX,007,3,1;2"}, "outages.csv", "crew"),
        ({"outages": "outage,unit,duration,out_mw\nX,007,1,401"}, "outages.csv", "out_mw"),
        ({"outages": "outage,unit,duration,forbidden\nX,007,1,5-2"}, "outages.csv", "forbidden"),
        ({"outages": "outage,unit,duration,optional\nX,007,1,maybe"}, "outages.csv", "optional"),
        ({"outages": "outage,unit,duration,latest_start\nX,007,1,2027-02-01"}, "outages.csv", "latest_start"),
        ({"outages": "outage,unit,duration,earliest_start,latest_start\nX,007,1,5,2"}, "outages.csv", "latest_start"),
        ({"outages": OUTAGE, "precedence": "before,after\nX,Z"}, "precedence.csv", "after"),
        ({"outages": OUTAGE, "precedence": "before,after\nX,X"}, "precedence.csv", "after"),
        ({"outages": OUTAGE, "precedence": "before,after,min_delay,max_delay\nX,Y,2,1"}, "precedence.csv", "max_delay"),
        ({"exclusions": "group,units,max_out\nG,007;Nord,1"}, "exclusions.csv", "units"),
        ({"exclusions": "group,units,max_out\nG,007;007,1"}, "exclusions.csv", "units"),
        ({"blocks": "period,block,hours,load_mw\n1,peak,100,1"}, "blocks.csv", "hours"),
        ({"blocks": "period,block,hours,load_mw\n9,all,168,1"}, "blocks.csv", "period"),
        ({"hourly": "hour,load_mw\n1,1\n2,1"}, "hourly.csv", "hour"),
        ({"hourly": "hour,load_mw\n1,1\n3,1"}, "hourly.csv", "hour"),
        ({"derated_states": "unit,available_mw,probability\n007,200,0.96"}, "derated_states.csv", "probability"),
        ({"derated_states": "unit,available_mw,probability\n007,500,0.1"}, "derated_states.csv", "available_mw"),
        ({"buses": BUSES["buses"]}, "units.csv", "bus"),
        (BUSES | {"units": "unit,pmax_mw,bus\nA,1,3"}, "units.csv", "bus"),
        (BUSES | {"buses": "bus,load_share\n1,0"}, "buses.csv", "load_share"),
        (BUSES | {"lines": LINES + "L,1,3,0.1"}, "lines.csv", "to_bus"),
        (BUSES | {"lines": LINES + "L,1,1,0.1"}, "lines.csv", "to_bus"),
        (BUSES | {"lines": LINES + "L,1,2,0"}, "lines.csv", "x_pu"),
        (BUSES | {"storage": "storage,power_mw,energy_mwh,bus\nS,1,1,3"}, "storage.csv", "bus"),
        ({"lines": LINES + "L,1,2,0.1"}, "lines.csv", None),
        ({"outage": OUTAGE}, "outage.csv", None),
        ({"unit": UNITS, "units": None}, "unit.csv", None),
        ({"files": {"units.tsv": UNITS}}, "units.tsv", None),
        ({"files": {"case.toml": None, "case.toml.txt": ""}}, "case.toml.txt", None),
        ({"settings": 'model = "exakt"'}, "case.toml", "model"),
        (
            {"settings": "model = exact", "outages": "outage,unit,duration,fixed_start\nX,007,1,2027-03-08"},
            "case.toml",
            None,
        ),
        ({"settings": "levels = 1.5"}, "case.toml", "levels"),
        ({"settings": "time_limit = 0"}, "case.toml", "time_limit"),
        ({"settings": "penalty = 1\nK = 2"}, "case.toml", "K"),
        ({"settings": 'scheduler = "tcp://127.0.0.1:1"'}, "case.toml", "scheduler"),
        ({"settings": 'solver = "./program"'}, "settings", "solver"),
        ({"settings": 'encoding = "klingon"'}, "case.toml", "encoding"),
    ],
)
def test_one_mistake_gives_one_problem_at_its_place(tmp_path, tables, file, column):
    problem = refusal(read, tmp_path, **tables)
    assert (problem.file, problem.column) == (file, column)


def test_a_missing_table_is_named(tmp_path):
    assert "periods.csv is missing" in refusal(read, tmp_path, periods=None).message


def test_a_newer_format_is_refused_before_anything_else(tmp_path):
    assert "Upgrade gms" in refusal(read, tmp_path, settings="format_version = 99\nnew_setting = 1", units="?").message


def test_a_case_can_hold_every_setting_but_the_scheduler():
    assert {field.name for field in fields(Settings)} - {column.name for column in CASE_SETTINGS} == {"scheduler"}


def test_a_request_that_cannot_be_met_is_left_to_the_solver(tmp_path):
    found, _ = outage(tmp_path, duration=20, earliest_start=9, fixed_start=2, forbidden="1-8")
    assert (found.duration, found.earliest_start, found.fixed_start) == (20, 9, 2)


def test_names_match_in_any_case_or_digits_where_only_one_fits(tmp_path):
    assert outage(tmp_path, unit="SÜD")[0].unit == "Süd"
    assert outage(tmp_path, unit="۰۰۷")[0].unit == "007"
    assert refusal(read, tmp_path, units="unit,pmax_mw\nab,1\nAB,1", outages="outage,unit,duration\nX,Ab,1").row == 2


def test_days_are_rounded_up_with_a_notice(tmp_path):
    found, notices = outage(tmp_path, duration="", duration_days=10)
    assert found.duration == 2 and "10 days are rounded up to 14" in notices
    found = replace(found, length_h=None)
    assert outage(tmp_path, duration="", duration_days=14) == (found, "")
    assert outage(tmp_path, "period,load_mw,hours\n1,300,24\n2,300,24", duration="", duration_days=2) == (found, "")


def test_a_window_of_dates_holds_only_periods_that_begin_in_it(tmp_path):
    found, notices = outage(tmp_path, earliest_start="2027-03-10", latest_start="2027-03-31")
    assert (found.earliest_start, found.latest_start) == (3, 5)
    assert "2027-03-10 is taken as period 3, which begins on 2027-03-15" in notices
    found, _ = outage(tmp_path, earliest_start="2026-01-01", latest_start="2027-03-08")
    assert (found.earliest_start, found.latest_start) == (1, 2)


def test_a_window_inside_one_period_opens_on_its_own_day(tmp_path):
    found, _ = outage(tmp_path, earliest_start="2027-03-10", latest_start="2027-03-12")
    assert (found.earliest_start, found.latest_start, found.offset_h) == (2, 2, 48)


@pytest.mark.parametrize(
    ("cell", "periods"),
    [
        ("1-3;7", {1, 2, 3, 7}),
        ("2..3; 6 to 99", {2, 3, 6, 7, 8}),
        ("2027-03-07..2027-03-15", {1, 2, 3}),
        ("14/03/2027 - 02/04/2027", {2, 3, 4, 5}),
        ("14/03/2027-02/04/2027", {2, 3, 4, 5}),
        ("2027-03-08/2027-03-14;2027-04-20", {2, 8}),
        ("2026-12-01..2027-03-01", {1}),
    ],
)
def test_forbidden_periods(tmp_path, cell, periods):
    assert outage(tmp_path, forbidden=cell)[0].forbidden == periods


@pytest.mark.parametrize(
    ("optional", "cost", "expected"), [("", "", None), ("", 5, 5), ("Yes", "", 0), ("no", 5, None)]
)
def test_optional_outages(tmp_path, optional, cost, expected):
    assert outage(tmp_path, optional=optional, deferral_cost=cost)[0].deferral_cost == expected


def test_a_unit_counts_only_in_periods_that_it_serves_whole(tmp_path):
    units = "unit,pmax_mw,first_period,last_period\nA,1,2027-03-09,2027-04-03\n"
    units += "B,1,2027-03-08,2027-04-04\nC,1,1990-01-01,2050-01-01"
    a, b, c = read(tmp_path, units=units).units
    assert [(unit.first_period, unit.last_period) for unit in (a, b)] == [(3, 4), (2, 5)]
    assert c.in_service(1) and c.in_service(8)


def test_periods_given_by_date_set_the_start_and_their_lengths(tmp_path):
    case = read(tmp_path, {"case.toml": None}, periods="period,load_mw\n2027-03-02,20\n2027-03-01,10")
    assert case.start_date == date(2027, 3, 1)
    assert [(period.number, period.hours, period.load_mw) for period in case.periods] == [(1, 24, 10), (2, 24, 20)]


def test_a_date_needs_a_start_date(tmp_path):
    units = "unit,pmax_mw,first_period\nA,1,2027-03-08"
    assert "start_date" in refusal(read, tmp_path, {"case.toml": None}, units=units).message
    assert load_case(tmp_path / "case", start_date="2027-02-22").units[0].first_period == 3


def test_period_of(tmp_path):
    case = read(tmp_path)
    days = (date(2027, 3, 7), "2027-03-08", " ۵", 6, "2027-02-28", "26 April 2027")
    assert [period_of(case, day) for day in days] == [1, 2, 5, 6, 0, 9]
    assert "date_order" in refusal(period_of, case, "03/04/2027").message
    assert "start_date" in refusal(period_of, load_case("four_units"), "2027-03-08").message


def test_a_case_made_in_python_is_checked():
    case = load_case("four_units")
    assert load_case(case) is case
    units = (replace(case.units[0], forced_outage_rate=float("nan")), *case.units[1:-1])
    found = problems(load_case, replace(case, units=units))
    assert [(p.file, p.key, p.column) for p in found] == [
        ("units", "A", "forced_outage_rate"),
        ("outages", "D", "unit"),
    ]


def test_only_a_case_not_seen_before_is_checked(monkeypatch):
    case = load_case("four_units")
    checked = []
    monkeypatch.setattr("gms.cases.load._from_tables", lambda case, *_: checked.append(case.name) or case)
    for given in (case, changed := replace(case, name="changed"), changed):
        assert load_case(given) is given
    assert checked == ["changed"]


def test_with_cells_changes_a_cell_and_what_follows_from_it():
    case = load_case(STORED)
    cells = {"units.Süd.fuel_cost_per_mbtu": 2, "units.007.forced_outage_rate": "20%", "outages.Turbine.duration": "2"}
    changed = with_cells(case, cells | {"blocks.1.peak.load_mw": 900, "periods.2.price_per_mwh": None})
    assert (changed.units[0].cost_per_mwh, changed.units[1].forced_outage_rate) == (22, 0.2)
    assert changed.outages[1].crew == (4, 4)
    assert (changed.periods[0].blocks[0].load_mw, changed.periods[1].price_per_mwh) == (900, None)
    assert replace(changed, units=case.units, outages=case.outages, periods=case.periods) == case


@pytest.mark.parametrize(
    ("address", "said"),
    [
        ("unit.New.pmax_mw", "Did you mean units?"),
        ("units.Neww.pmax_mw", "Did you mean New?"),
        ("units.New.pmax", "Did you mean pmax_mw?"),
        ("units.New", "table.row.column"),
        ("blocks.1.load_mw", "several rows"),
        ("units.New.forced_outage_rate", "above 1"),
    ],
)
def test_with_cells_refuses(address, said):
    assert said in refusal(with_cells, STORED, {address: 12}).message


def test_files_past_the_limits(tmp_path):
    folder = folder_with(tmp_path / "case")
    os.truncate(folder / "units.csv", 100_000_001)
    assert "limit of 100 MB" in refusal(load_case, folder).message
    assert "limit of 100 MB" in refusal(read, tmp_path, units=gzip.compress(bytes(10**6)) * 101).message
    assert "2,000,000 rows" in refusal(read, tmp_path, units=UNITS + "A,1\n" * 2_000_000).message
    assert "limit of 10,000" in refusal(read, tmp_path, periods="period,load_mw\n" + "1,1\n" * 10_001).message
    assert "1,000 characters" in refusal(read, tmp_path, units="unit,pmax_mw\n" + "A" * 1001 + ",1").message


def test_no_cell_whatever_gives_a_traceback(tmp_path):
    oddities = [
        "",
        "0",
        "-1",
        "x",
        "1e15",
        "1e-300",
        "9999-12-31",
        "0001-01-01",
        "2027-03-03",
        ";",
        "1;2",
        "..",
        '"',
        "#",
        "۵",
    ]
    files = {path.name: path.read_text(encoding="utf-8") for path in sorted(STORED.iterdir())}
    rng, refused = random.Random(0), 0
    for _ in range(120):
        changed = dict(files)
        for name in rng.sample(sorted(files), 2):
            separator = " = " if name == "case.toml" else ","
            rows = [line.split(separator) for line in files[name].splitlines()]
            row = rng.choice(rows)
            row[rng.randrange(len(row))] = rng.choice(oddities)
            changed[name] = "\n".join(map(separator.join, rows))
        try:
            case = read(tmp_path, changed)
        except InputError:
            refused += 1
        else:
            assert load_case(case) == case
    assert 0 < refused < 120

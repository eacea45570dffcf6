"""The field's usual headings and table names are read, and what looks like a rule is never passed over in silence."""

import pytest
from case_files import UNITS, folder_with, problems, read, refusal

import gms
from gms.cases.reading.case_format import LAYOUTS
from gms.cases.reading.vocabulary import TABLES, listed

OUTAGES = "outage,unit,duration\nX,007,2\n"
REQUESTS = (
    "Request ID, Unit name, Requested start, Finish, Crew size, MW loss\nX, 007, 2027-03-08, 2027-03-21, 6, 150\n"
)
HOURS = "".join(f"2027-03-0{1 + hour // 24} {hour % 24:02}:00,{0.1 + hour / 1000:.3f}\n" for hour in range(48))


def unit(tmp_path, heading, cell):
    return read(tmp_path, units=f"unit;pmax_mw;{heading}\nA;100;{cell}\n").units[0]


def outage(tmp_path, headings, cells):
    return read(tmp_path, outages=f"outage,unit,{headings}\nX,007,{cells}\n").outages[0]


def test_the_vocabulary_speaks_only_of_what_exists_and_gives_no_name_two_meanings():
    layouts = {layout.name: layout for layout in LAYOUTS}
    assert TABLES.keys() - layouts.keys() == {"settings"}
    for name, layout in layouts.items():
        usual, columns = layout.usual, {column.name for column in layout.columns}
        related = {other for column in usual.columns.values() for other in (*column.same, *column.unless, column.needs)}
        assert {*usual.columns, *related} - {None} <= columns, name
        assert {*usual.strays, *usual.same} <= layouts.keys()
        meant = {heading: column.name for heading, column in layout.headings.items()}
        for column, known in usual.columns.items():
            assert [n for n in listed(known.names) if meant.setdefault(n, column) != column] == []


def test_rates_in_percent_give_the_plan_its_risk(tmp_path):
    tables = {
        "periods": "period,load_mw\n1,280\n2,260\n3,240\n4,200\n",
        "outages": "outage,unit,duration_days\nOverhaul,A,14\n",
    }
    usual = read(tmp_path, units="unit,pmax_mw,EFORd (%)\nA,200,5\nB,150,8\nC,100,4\n", **tables)
    proper = read(tmp_path, units="unit,pmax_mw,forced_outage_rate\nA,200,0.05\nB,150,0.08\nC,100,0.04\n", **tables)
    assert usual == proper and usual.warnings == ()
    assert gms.solve(usual).summary["eens_mwh"] > 1000


@pytest.mark.parametrize(
    ("heading", "cell", "field", "value"),
    [
        *[(heading, "0.05", "forced_outage_rate", 0.05) for heading in ("EFOR", "EFORd", "FOR", "FOR (p.u.)")],
        *[(heading, "5", "forced_outage_rate", 0.05) for heading in ("EFORd (%)", "efor_pct", "FOR [%]", "EFOR in %")],
        ("Forced outage rate, %", "0,5", "forced_outage_rate", 0.005),
        ("EFORd (%)", "5%", "forced_outage_rate", 0.05),
        ("MTTR", "50", "mttr_h", 50),
        ("MTTR (days)", "2", "mttr_h", 48),
        ("Pmin [GW]", "0,07", "pmin_mw", 70),
        ("MinLoadKW", "500", "pmin_mw", 0.5),
        ("Cost ($/MWh)", "25", "cost_per_mwh", 25),
        ("Marginal cost (EUR/kWh)", "0,03", "cost_per_mwh", 30),
        ("Variable cost (¢/kWh)", "3", "cost_per_mwh", 30),
        ("Heat rate (MMBtu/MWh)", "9,5", "heat_rate_btu_per_kwh", 9500),
        ("Fuel type", "coal", "fuel", "coal"),
    ],
)
def test_a_units_headings(tmp_path, heading, cell, field, value):
    assert getattr(unit(tmp_path, heading, cell), field) == value


def test_small_percentages_are_doubted(tmp_path):
    case = read(tmp_path, units="unit,pmax_mw,EFOR (%)\nA,900,0.05\nB,900,0.08\n")
    assert case.units[0].forced_outage_rate == 0.0005 and "If they are fractions" in case.warnings[0]


@pytest.mark.parametrize("length", ["Duration (weeks),2", "Duration [h],336", "Days,14", "Weeks,2", "Length (d),14"])
def test_a_length_in_any_unit(tmp_path, length):
    assert outage(tmp_path, *length.split(",")).duration == 2


def test_a_planners_own_tables_give_the_clean_case(tmp_path):
    clean = read(
        tmp_path,
        units="unit,pmax_mw,forced_outage_rate\nSüd,1200,0.1\n007,400,0.05\n",
        outages="outage,unit,start_date,end_date,crew,out_mw\nX,007,2027-03-08,2027-03-21,6,150\n",
    )
    own = {
        "Generators": "Our fleet\nunit\nGenerator,Installed capacity (GW),EFORd (%)\nSüd,1.2,10\n007,0.4,5\n",
        "Load": "Week,Peak demand (kW)\n" + "".join(f"{week},300000\n" for week in range(1, 9)),
        "Requests": REQUESTS,
    }
    case = read(tmp_path, units=None, periods=None, **own)
    assert case == clean and case.warnings == ()
    assert any("'EFORd (%)' as forced_outage_rate" in notice for notice in case.notices)


@pytest.mark.parametrize("header", ["Timestamp,Demand (GW)", "Date,Load GW", "Datetime (UTC),System load [GW]"])
def test_a_table_of_load_is_hourly_if_its_rows_are(tmp_path, header):
    case = read(tmp_path, periods=None, Load=f"{header}\n{HOURS}")
    assert case.hourly.load_mw == pytest.approx(range(100, 148))


def test_a_table_of_load_by_the_day_gives_periods(tmp_path):
    case = read(tmp_path, periods=None, Demand="Date,Load\n2027-03-01,10\n2027-03-02,20\n")
    assert [(period.hours, period.load_mw) for period in case.periods] == [(24, 10), (24, 20)]


def test_a_proper_name_beats_another_beside_it(tmp_path):
    units = "Name,Capacity,EFOR (%),unit,pmax_mw,forced_outage_rate\nBig,1,1,007,400,0.05\n"
    outages = "outage,unit,duration,fixed_start,Start,Length (days)\nX,007,2,3,5,99\n"
    case = read(tmp_path, units=units, outages=outages, Requests=REQUESTS, Generators="nothing")
    assert [(unit.name, unit.pmax_mw, unit.forced_outage_rate) for unit in case.units] == [("007", 400, 0.05)]
    assert (case.outages[0].fixed_start, case.outages[0].duration, case.warnings) == (3, 2, ())


def test_of_two_rates_the_better_is_read_with_a_warning(tmp_path):
    case = read(tmp_path, units="unit,pmax_mw,EFOR (%),EFORd (%)\nA,900,9,5\n")
    assert case.units[0].forced_outage_rate == 0.05 and "'EFOR (%)' is not used" in case.warnings[0]


@pytest.mark.parametrize("heading", ["Capacity (MVA)", "Pmax (MWh)", "pmax_mw (kW)", "Capacity (%)"])
def test_a_unit_that_does_not_fit_is_not_taken_at_its_face(tmp_path, heading):
    problem = refusal(read, tmp_path, units=f"unit,{heading}\nA,100\n")
    assert problem.column == heading and "pmax_mw" in problem.message


@pytest.mark.parametrize(
    ("table", "heading", "proper"),
    [
        ("units", "Availability", "forced_outage_rate"),
        ("units", "WEFOR", "forced_outage_rate"),
        ("units", "UnplannedOutageFactor", "forced_outage_rate"),
        ("units", "EFORd (h)", "forced_outage_rate"),
        ("units", "Maintenance weeks", "outages"),
        ("outages", "Due date", "latest_end"),
        ("outages", "Available MW", "out_mw"),
        ("outages", "Depends on", "precedence"),
        ("outages", "Must not overlap with", "exclusions"),
        ("outages", "End", "end_date"),
        ("outages", "Start week", "start_date"),
    ],
)
def test_an_unread_rule_or_rate_is_warned_of(tmp_path, table, heading, proper):
    header, row = {"units": ("unit,pmax_mw", "007,900"), "outages": ("outage,unit,duration", "X,007,2")}[table]

    def warnings(heading, cell):
        case = read(tmp_path, **{table: f"{header},{heading}\n{row},{cell}\n"})
        return [warning for warning in case.warnings if heading.lstrip("#") in warning]

    (warning,) = warnings(heading, 1)
    assert proper in warning and warnings("#" + heading, 1) == warnings(heading, "") == []


def test_a_bare_start_does_not_pin_a_request_that_has_a_window(tmp_path):
    case = read(tmp_path, outages="outage,unit,duration,earliest_start,Start\nX,007,2,2,2027-04-05\n")
    assert case == read(tmp_path, outages="outage,unit,duration,earliest_start\nX,007,2,2\n")
    assert "start_date" in case.warnings[0]


def test_labels_share_one_routine_note(tmp_path):
    outages = "outage,unit,duration,Region,Cost centre,Format,Requested by,Capacity (MW)\nX,007,2,a,b,c,d,400\n"
    case = read(tmp_path, outages=outages, Budget="a,b\n1,2", Contacts="a,b\n1,2")
    assert case.warnings == () and len(case.notices) == 2


@pytest.mark.parametrize(
    ("file", "content", "proper"),
    [
        ("Shutdowns 2027.csv", "a,b\n1,2", "outages"),
        ("Sheet3.csv", OUTAGES, "outages"),
        ("Constraints.csv", "a,b\n1,2", "exclusions"),
        ("outages.xlsb", "PK", "outages"),
        ("outages.csv", "", "empty"),
        ("lines.csv", "line,from_bus,to_bus,x_pu\n", "empty"),
    ],
)
def test_an_unread_or_empty_table_is_warned_of(tmp_path, file, content, proper):
    (warning,) = read(tmp_path, {file: content}).warnings
    assert warning.startswith(file) and proper in warning
    assert read(tmp_path, {"#" + file: content}).notices == ()
    assert refusal(read, tmp_path, {file: content}, settings="strict = true").file == file


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_new_cases_spare_tables_may_stay_empty_but_not_its_outages(tmp_path, name):
    assert gms.load_case(gms.new(tmp_path / name)).warnings == ()
    (warning,) = gms.load_case(gms.new(tmp_path / f"no {name}", from_=folder_with(tmp_path / "bare"))).warnings
    assert "outages" in warning and "empty" in warning


def test_a_fault_names_the_heading_as_it_is_written(tmp_path):
    problem = refusal(read, tmp_path, units="Generator,Capacity (GW)\nA,-1\n")
    assert (problem.row, problem.key, problem.column) == (2, "A", "Capacity (GW)")
    assert "write 0.05" in refusal(unit, tmp_path, "forced_outage_rate", 5).message


@pytest.mark.parametrize("heading", ["EFOR", "EFORd", "FOR"])
def test_the_fields_rates_are_in_percent_if_most_are_above_one(tmp_path, heading):
    case = read(tmp_path, units=f"unit,pmax_mw,{heading}\nA,300,5\nB,300,12.5\nC,300,0.8\nD,300,4%\nE,300,0\n")
    assert [unit.forced_outage_rate for unit in case.units] == [0.05, 0.125, 0.008, 0.04, 0]
    assert case.warnings == () and any("in percent" in notice for notice in case.notices)


def test_one_rate_above_one_among_fractions_is_a_slip(tmp_path):
    assert refusal(read, tmp_path, units="unit,pmax_mw,EFOR\nA,300,0.05\nB,300,0.04\nC,300,8\n").row == 4


def test_a_faulty_cell_of_a_column_once_passed_over_only_warns(tmp_path):
    outages = "outage,unit,duration,MW loss,Crew size\nX,007,2,999,4\nY,007,2,100,many\n,,,250,\n"
    case = read(tmp_path, outages=outages)
    assert [(outage.out_mw, outage.crew) for outage in case.outages] == [(None, (4, 4)), (100, ())]
    found = problems(gms.load_case, tmp_path / "case", strict=True)
    assert {(problem.row, problem.column) for problem in found} >= {(2, "MW loss"), (3, "Crew size")}


def test_a_tolerant_column_does_not_change_how_the_others_are_read(tmp_path):
    case = read(tmp_path, units='unit,pmax_mw,EFORd (%)\nA,1.234,"5,5"\n')
    assert (case.units[0].pmax_mw, case.units[0].forced_outage_rate) == (1.234, 0.055)


def test_a_faulty_row_of_a_table_once_passed_over_only_warns(tmp_path):
    requests = (
        REQUESTS + "Y, Nord, 2027-03-08, 2027-03-21, 6,\nZ, Süd, soon, later, 6,\nX, Süd, 2027-03-08, 2027-03-09,,\n"
    )
    case = read(tmp_path, Requests=requests, crews="crew,available\nFitters,4\nWelders,some\n")
    assert [outage.name for outage in case.outages] == ["X"] and [crew.name for crew in case.crews] == ["Fitters"]
    found = problems(gms.load_case, tmp_path / "case", strict=True)
    places = {(problem.file, problem.row) for problem in found if "the row is not used" in problem.message}
    assert places == {("Requests.csv", 3), ("Requests.csv", 4), ("Requests.csv", 5), ("crews.csv", 3)}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("Requests", "Who,What\nAnn,Valve\n"),
        ("Requests", b"\0\1\2"),
        ("Requests", "outage,unit\nX,007\n"),
        ("crews", "Name,Phone\nAnn,1\n"),
        ("Nodes", "bus,load_share\n1,1\n2,1\n"),
        ("Load", "hour,load_mw\n1,1\n2,1\n"),
        (
            "Hourly load",
            "hour,load_mw\n" + "".join(f"{hour},{hour if hour != 9 else 'x'}\n" for hour in range(1, 1345)),
        ),
    ],
)
def test_a_table_once_passed_over_cannot_keep_a_case_from_opening(tmp_path, name, content):
    case = read(tmp_path, **{name: content})
    assert case == read(tmp_path)
    assert any(warning.startswith(f"{name}.csv") and "not used" in warning for warning in case.warnings)


def test_requests_with_no_names_are_named_after_their_units(tmp_path):
    case = read(tmp_path, Requests="Generator,Days\n007,7\nSüd,7\n007,14\n")
    assert [(o.name, o.unit) for o in case.outages] == [("007", "007"), ("Süd", "Süd"), ("007 (2)", "007")]


def test_an_unreadable_date_is_named_where_a_request_depends_on_it(tmp_path):
    found = problems(read, tmp_path, outages="outage,unit,Start,End\nX,007,03/04/2027,03/05/2027\n")
    assert {problem.column for problem in found} == {"Start", "End"}
    assert all("date_order" in problem.message for problem in found)


def test_a_missing_column_names_those_that_could_be_it(tmp_path):
    assert "'Summer capacity'" in refusal(read, tmp_path, units="unit,Summer capacity\nA,1").message


def test_a_case_that_is_faulty_anyway_shows_every_fault(tmp_path):
    found = problems(read, tmp_path, units=UNITS + "C,x,0,0\n", Requests=REQUESTS.replace("007", "Nord"))
    assert {problem.file for problem in found} == {"units.csv", "Requests.csv"}


@pytest.mark.parametrize(("heading", "hours", "warned"), [("Length", 168, True), ("Length (days)", 144, False)])
def test_a_periods_length_needs_its_unit(tmp_path, heading, hours, warned):
    case = read(tmp_path, periods=f"period,load_mw,{heading}\n1,300,6\n2,300,6\n")
    assert case.periods[0].hours == hours and any(heading in warning for warning in case.warnings) == warned

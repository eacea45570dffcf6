"""Every command says what it read, sets warnings apart, and takes the terms on which a case is read."""

import json
from shutil import copytree

import pytest
from case_files import folder_with, problems, refusal
from openpyxl import load_workbook
from release_surface import RELEASE

import gms
from gms.cli import main

UNITS = "unit,pmax_mw,forced_outage_rate,cost_per_mwh\nA,200,0.05,10\nB,150,0.1,20\nC,100,0.04,30\n"
HOURLY = "time,load_mw\n" + "".join(
    f"2027-03-{d:02} {h:02}:00,{290 - 5 * d}\n" for d in range(1, 22) for h in range(24)
)
OUTAGES = """outage,unit,start_date,end_date,window_days,deferral_cost
Boiler,A,2027-03-02,2027-03-04,,
Fan,B,2027-03-10,2027-03-10,0,
Paint,C,2027-03-12,2027-03-12,0,9000
"""
COMMANDS = {
    "solve": "--workers 1",
    "sweep": "--vary seed=1,2 --workers 1",
    "check": "",
    "adequacy": "",
    "wind": "--weibull 2,8 --no-sweeps",
    "market": "",
}
WARNING = "units.csv, row 3 (B), forced_outage_rate: this is empty"


def case_in(tmp_path, settings="", **tables):
    files = {"units": UNITS, "periods": None, "hourly": HOURLY, "outages": OUTAGES} | tables
    return folder_with(tmp_path / "case", settings=f'period_length = "day"\n{settings}', **files)


@pytest.fixture
def run(capfd):
    def run(command, case, *flags):
        status = main([command, str(case), *COMMANDS.get(command, "").split(), *map(str, flags)])
        return status, *capfd.readouterr()

    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_a_warning_is_in_the_verdict_on_standard_error_and_in_the_summary(tmp_path, run, command):
    case = case_in(tmp_path, units=UNITS.replace("0.1,", ","), files={"stray.csv": "a\n1\n"})
    status, out, err = run(command, case)
    lines = out.splitlines()
    (verdict,) = (k for k, line in enumerate(lines) if line.startswith("small"))
    assert status == 0 and "But the input has 1 warning" in lines[verdict] and WARNING in lines[verdict + 1]
    assert err.index("Note: stray.csv") < err.index(f"Warning: {WARNING}") and f"Note: {WARNING}" not in err

    summary = json.loads(run(command, case, "--json")[1])
    (warning,) = summary["warnings"]
    assert warning.startswith(WARNING) and warning in summary["notices"]


@pytest.mark.parametrize("command", COMMANDS)
def test_strict_refuses_before_any_work_and_can_be_overridden(tmp_path, run, command):
    case = case_in(tmp_path, units=UNITS.replace("0.1,", ","))
    status, out, err = run(command, case, "--strict")
    assert (status, out) == (2, "") and err.startswith(f"Error: {WARNING}")
    case = case_in(tmp_path, "strict = true", units=UNITS.replace("0.1,", ","))
    assert (run(command, case)[0], run(command, case, "--no-strict")[0]) == (2, 0)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_terms_are_flags_and_are_recorded(tmp_path, run, command):
    flags = "--period-length 12 --timezone Asia/Tokyo --window-days 2 --strict --json"
    summary = json.loads(run(command, case_in(tmp_path), *flags.split())[1])
    terms = {"period_length": 12, "timezone": "Asia/Tokyo", "window_days": 2, "strict": True}
    assert summary["settings"].items() >= terms.items() and summary["warnings"] == []


@pytest.mark.parametrize("command", ["solve", "sweep", "check", "adequacy"])
def test_a_command_begins_with_what_it_read(tmp_path, run, command):
    _, out, _ = run(command, case_in(tmp_path), "--window-days", 3)
    assert out.splitlines()[:4] == [
        "Units      3, with 450 MW",
        "Peak load  285 MW, from hourly loads",
        "Horizon    2027-03-01 to 2027-03-21, in 21 periods of a day",
        "Requests   3: 1 fixed, 1 movable, 1 optional",
    ]
    assert "warning" not in out
    assert json.loads(run(command, tmp_path / "case", "--json")[1])["read"]["fixed"] == 2


def test_a_solve_warns_before_it_begins_and_in_its_files(tmp_path, run):
    _, _, err = run("solve", case_in(tmp_path, units=UNITS.replace("0.1,", ",")), "--out", tmp_path / "plan")
    assert err.index("Warning: ") < err.index("Loading the solver")
    top = (tmp_path / "plan" / "report.html").read_text("utf-8").partition("<header>")[2].partition("</header>")[0]
    assert 'class="verdict warn"' in top and WARNING in top
    sheet = load_workbook(tmp_path / "plan" / "plan.xlsx").active
    assert [finding.startswith(WARNING) for item, finding in sheet.values if item == "Warning"] == [True]
    assert len(gms.load_result(tmp_path / "plan").warnings) == 1
    assert gms.load_result(RELEASE / "result").warnings == ()


def test_a_network_has_warnings_too(tmp_path, run):
    network = copytree(RELEASE / "network", tmp_path / "network")
    assert run("distribution", network, "--strict")[0] == 0
    header, first, *rest = (network / "ties.csv").read_text().splitlines()
    cells = dict(zip(header.split(","), first.split(","), strict=True)) | {"switching_h": "TBD"}
    (network / "ties.csv").write_text("\n".join([header, ",".join(cells.values()), *rest]))
    assert "But the input has 1 warning" in run("distribution", network)[1]
    assert run("distribution", network, "--strict")[0] == 2


@pytest.mark.parametrize("name", ["ours", "ours.xlsx"])
def test_new_cases_pass_strict_and_take_the_terms(tmp_path, name):
    for case in (gms.new(tmp_path / name), RELEASE / name.replace("ours", "starter")):
        assert gms.solve(case, strict=True, workers=1).acceptable
    copy = gms.load_case(gms.new(tmp_path / "b" / name, from_="spring", period_length="week", window_days=3))
    assert (copy.period_length_h, copy.window_days, copy.warnings) == (168, 3, ())


def test_a_model_is_built_on_the_terms(tmp_path):
    model = gms.build_model(case_in(tmp_path), period_length="week")
    assert len(model.case.periods) == 3
    assert "fixed when the model is built" in refusal(gms.solve_model, model, period_length="day").message


def test_another_period_length_warns_of_all_that_counts_in_periods(tmp_path):
    outages = "outage,unit,duration,duration_days,latest_start,forbidden\nX,A,2,,,\nY,B,,2,3,1\nZ,C,,2,2027-03-09,\n"
    case = case_in(tmp_path, "eens_limit_mwh = 9", outages=outages, precedence="before,after,min_delay\nX,Y,1\nX,Z,0\n")
    assert gms.load_case(case, period_length=24).warnings == ()
    assert [(p.row, p.column) for p in problems(gms.load_case, case, period_length="week", strict=True)] == [
        (2, "duration"),
        (3, "latest_start"),
        (3, "forbidden"),
        (2, "min_delay"),
        (None, "eens_limit_mwh"),
    ]


def test_a_sweep_reads_the_case_again_and_resumes(tmp_path):
    case, vary = case_in(tmp_path), {"period_length": ["day", "week"], "window_days": [0, 14]}
    swept = gms.sweep(case, vary, workers=1, out=tmp_path / "sweep")
    for row in swept.table.itertuples():
        alone = gms.solve(case, period_length=row.period_length, window_days=row.window_days, workers=1)
        assert row.objective == pytest.approx(alone.objective)
    assert swept.table["objective"].nunique() == 4
    again = gms.sweep(case, ["period_length=24,week", "window_days=0,14.0"], strict=True, out=tmp_path / "sweep")
    assert (again.summary["reused"], again.summary["settings"]["strict"]) == (4, True)
    assert "not a length" in refusal(gms.sweep, case, "period_length=day,month").message


def test_a_resumed_sweep_drops_a_warning_that_was_mended(tmp_path):
    for rate, warnings in (("", 1), ("0", 0)):
        case = case_in(tmp_path, units=UNITS.replace("0.1,", f"{rate},"))
        summary = gms.sweep(case, "seed=1", workers=1, out=tmp_path / "sweep").summary
        assert len(summary["warnings"]) == sum(WARNING in line for line in summary["notices"]) == warnings
    assert summary["reused"] == 1


def test_a_kept_plan_and_today_mean_the_same_days_at_every_period_length(tmp_path):
    case = case_in(tmp_path, outages="outage,unit,duration_days\nBoiler,A,2\n")
    for today in ("2027-03-10", "2027-03-10 09:00"):
        swept = gms.sweep(case, "period_length=hour,day,week", keep={"Boiler": 10}, today=today, workers=1)
        assert swept.schedules["start"].tolist() == [217, 10, 2]
        assert set(map(str, swept.schedules["start_date"])) == {"2027-03-10"}
    assert refusal(gms.sweep, case, "period_length=day,week", keep={"Boiler": 10}, today=10).column == "--today"


@pytest.mark.parametrize("length", ["hour", 6, "day"])
def test_work_that_begins_on_the_day_given_as_today_has_begun(tmp_path, length):
    case = case_in(tmp_path, outages="outage,unit,duration_days,earliest_start\nBoiler,A,2,2027-03-15\n")
    replan = {"keep": {"Boiler": "2027-03-10 07:00"}, "period_length": length, "workers": 1}
    assert [gms.solve(case, today=f"2027-03-{day}", **replan).acceptable for day in ("09", "10")] == [True, False]

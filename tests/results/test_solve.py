"""`gms.solve` and `gms solve`, as an outside program sees them."""

import csv
import json
import re
from dataclasses import fields, replace
from datetime import date

import highspy
import pandas as pd
import pyomo.environ as pyo
import pytest
from random_cases import random_case

import gms
from gms.cases.load import load_case
from gms.cases.settings import Settings
from gms.cases.write import write_case
from gms.cli import main
from gms.commands.options import SOLVE_OPTIONS
from gms.commands.progress import solve_progress
from gms.solvers.runtime.progress import Progress

HEADERS = {
    "schedule": ["outage", "unit", "start", "end"],
    "periods": ["period", "load_mw", "out_mw", "eens_mwh", "eens_limit_mwh"],
    "dispatch": ["period", "unit", "mw"],
    "virtual": ["period", "bus", "mw"],
    "backups": ["period", "unit", "level", "backup", "mw", "probability"],
    "flows": ["period", "line"],
    "iso": ["round", "unit", "charge", "reward"],
}
QUICK = ["--model", "deterministic"]
QUICK_PROFIT = 3_901_984.0


@pytest.fixture(scope="module")
def quick():
    return gms.solve("four_units", model="deterministic")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_headers(folder):
    for name, columns in HEADERS.items():
        header = next(csv.reader((folder / f"{name}.csv").read_text("utf-8").splitlines()))
        assert header[: len(columns)] == columns


def test_every_setting_has_a_flag():
    assert set(SOLVE_OPTIONS) == {field.name for field in fields(Settings)} | {"no_limit"}


def test_the_objective_can_be_worked_out_from_the_files(tmp_path, capfd):
    assert main(["solve", "four_units", "--json", "--out", str(tmp_path)]) == 0
    summary = json.loads(capfd.readouterr().out)
    assert summary == json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert_headers(tmp_path)

    case = load_case("four_units")
    units, price = {u.name: u for u in case.units}, {p.number: p.price_per_mwh for p in case.periods}
    dispatch, virtual, backups = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("dispatch", "virtual", "backups"))
    margin, short_mw = 0.0, virtual["mw"].sum()
    for period, name, mw in dispatch.itertuples(index=False):
        margin += (1 - units[name].forced_outage_rate) * mw * (price[period] - units[name].cost_per_mwh)
        short_mw += units[name].forced_outage_rate * mw
    for link in backups.itertuples():
        margin += link.probability * link.mw * (5 + price[link.period] - units[link.backup].cost_per_mwh)
        short_mw -= link.probability * link.mw
    assert summary["objective"] == pytest.approx(168 * (margin - 100 * short_mw) - 100_000, rel=1e-11)
    assert summary["objective"] == pytest.approx(2_428_325.52, abs=0.01)
    assert summary["shortfall_mwh"] == pytest.approx(168 * short_mw)
    assert summary["eens_mwh"] == pytest.approx(pd.read_csv(tmp_path / "periods.csv")["eens_mwh"].sum())
    assert summary["gap"] == pytest.approx(abs(summary["bound"] / summary["objective"] - 1), abs=1e-12)
    assert (summary["status"], summary["settings"]["levels"], summary["format_version"]) == ("optimal", 2, 1)
    assert {"gms", "pyomo", "highspy"} <= summary["versions"].keys()


def test_tables_without_rows_keep_their_headers(tmp_path):
    result = gms.solve("four_units", objective="eens", out=tmp_path)
    assert_headers(tmp_path)
    assert result.dispatch.empty and gms.load_result(tmp_path).backups.empty
    assert sorted(result.files) == sorted(tmp_path.iterdir())


def test_the_closing_summary_says_which_figure_is_which(capfd):
    assert main(["solve", "four_units", "--levels", "1", "--eens-limit", "1800", "--verify"]) == 0
    printed = capfd.readouterr()
    for line in (
        r"Profit +2,155,620",
        r"Bound +2,155,62",
        r"Exact profit +3,",
        r"EENS +[\d,.]+ MWh \(exact, single-node",
        r"Shortfall +[\d,.]+ MWh \(the model's own",
        r"EENS limit +met in every period",
        r"Simulated, one node +[\d,]+ ± .*\(agrees",
        r"Simulated, network +[\d,]+ ± ",
    ):
        assert re.search(f"^{line}", printed.out, re.MULTILINE), line
    assert re.search(r"^ +\d+\.\d s  \w", printed.err, re.MULTILINE)
    assert "\x1b" not in printed.out + printed.err


def test_a_limit_below_the_risk_with_no_maintenance_is_raised_and_reported():
    result = gms.solve(replace(load_case("four_units"), outages=()), objective="eens", eens_limit=100)
    raised = result.periods[result.periods["base_eens_mwh"] > 100]
    assert 0 < len(raised) < 6 and result.limit_met
    assert result.summary["periods_floored"] == raised["period"].tolist()
    assert raised["eens_limit_mwh"].tolist() == raised["base_eens_mwh"].tolist()


def test_other_starts_agree_with_solving_again():
    case = load_case("four_units").configured(model="exact")
    result = gms.solve(case)
    others = result.alternatives[result.alternatives["broken_rules"] == ""]
    other = others.nsmallest(1, "objective_change").iloc[0]
    starts = result.summary["starts"] | {other["outage"]: int(other["start"])}
    moved = gms.solve(replace(case, outages=tuple(replace(o, fixed_start=starts[o.name]) for o in case.outages)))
    assert other["objective_change"] == pytest.approx(moved.objective - result.objective)
    assert other["eens_change_mwh"] == pytest.approx(moved.eens_mwh - result.eens_mwh)
    assert other["objective_change"] < 0


def test_a_start_date_gives_dates_and_a_calendar(tmp_path):
    result = gms.solve("four_units", model="deterministic", start_date="2027-01-04", out=tmp_path)
    for row in result.schedule.itertuples():
        days = [(day - date(2027, 1, 4)).days for day in (row.start_date, row.end_date)]
        assert days == [7 * row.start - 7, 7 * row.end - 1]
    assert (tmp_path / "plan.ics").read_text().count("BEGIN:VEVENT") == 4


@pytest.mark.parametrize("source", ["", "schedule.csv", "plan.xlsx"])
def test_a_written_plan_can_be_kept_whatever_its_names(tmp_path, source):
    case = load_case("four_units").configured(model="deterministic")
    names = ["=1+1", "007", "<script>", "واحد 1"]
    case = replace(case, outages=tuple(replace(o, name=n) for o, n in zip(case.outages, names, strict=True)))
    first = gms.solve(case, start_date=date(2027, 1, 4), out=tmp_path)
    again = gms.solve(case, objective="eens", start_date=date(2027, 1, 4), keep=tmp_path / source, today="2027-01-12")
    assert again.moves.empty and again.summary["starts"] == first.summary["starts"]


def test_a_forced_move_is_listed_with_its_reason(quick):
    case, start = load_case("four_units"), quick.summary["starts"]["D"]
    outages = (*case.outages[:3], replace(case.outages[3], forbidden=frozenset([start])))
    (move,) = gms.solve(replace(case, outages=outages), model="deterministic", keep=quick).moves.itertuples()
    assert (move.outage, move.old_start) == ("D", start)
    assert move.new_start != start and str(start) in move.reason


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (["-n", "0"], 1, "impossible"),
        (["--eens-limit", "1700"], 1, "limit"),
        (["--levels", "-1"], 2, "levels"),
        (["--today", "3"], 2, "--keep"),
        (["--keep", "absent.csv"], 2, "absent.csv"),
        (["--start-date", "soon"], 2, "soon"),
        (["--write-model", "model.txt"], 2, ".lp or .mps"),
        (["--solver", "absent"], 2, "absent"),
    ],
)
def test_a_failed_solve_says_why_and_leaves_the_earlier_result(quick, tmp_path, capfd, flags, status, words):
    quick.write(tmp_path)
    before = contents(tmp_path)
    assert main(["solve", "four_units", *QUICK, "--out", str(tmp_path), *flags]) == status
    assert words in "".join(capfd.readouterr())
    assert contents(tmp_path) == before


def test_an_impossible_case_prints_and_stores_its_conflict(tmp_path, capfd):
    assert main(["solve", "four_units", "-n", "0", "--out", str(tmp_path)]) == 1
    result, printed = gms.load_result(tmp_path), capfd.readouterr().out
    assert (result.status, result.objective, len(result.schedule)) == ("infeasible", None, 0)
    assert result.summary["conflict"][0] in printed and result.summary["remedy"][0] in printed
    assert_headers(tmp_path)


def test_a_result_never_replaces_its_own_case(tmp_path):
    write_case(load_case("four_units"), tmp_path / "plan.xlsx")
    with pytest.raises(gms.InputError, match="would replace this case"):
        gms.solve(tmp_path / "plan.xlsx", out=tmp_path)


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_a_written_model_has_the_same_optimum(tmp_path, name):
    case, names = load_case("four_units"), ["U-1", "U 1", "یک", "دو"]
    outages = tuple(replace(o, name=n) for o, n in zip(case.outages, names, strict=True))
    gms.solve(replace(case, outages=outages), model="deterministic", write_model=tmp_path / name)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / name))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(QUICK_PROFIT)


def test_a_model_file_that_is_only_a_relaxation_says_so(tmp_path):
    result = gms.solve("four_units", objective="eens", write_model=tmp_path / "model.lp")
    assert any("only first cuts for the objective" in notice for notice in result.summary["notices"])


def test_a_users_constraint_is_honoured(quick):
    model, start = gms.build_model("four_units", model="deterministic"), quick.summary["starts"]["A"]
    model.not_then = pyo.Constraint(expr=model.start["A", start] == 0)
    result = gms.solve_model(model, time_limit=30)
    assert result.summary["starts"]["A"] != start
    assert result.status == "optimal" and result.objective < QUICK_PROFIT
    with pytest.raises(gms.InputError, match="build_model"):
        gms.solve_model(model, penalty=5)


def test_plain_progress_shows_each_stage_and_does_not_flood(capsys):
    with solve_progress(0.0) as listen:
        for tenth in range(30):
            listen(Progress("searching", tenth / 10, 100.0 + tenth, 240.0))
        listen(Progress("proving", 3.0, None, float("inf"), 2))
    assert capsys.readouterr().err.splitlines() == [
        "   0.0 s  Searching: best 100, bound 240, gap 140%",
        "   2.0 s  Searching: best 120, bound 240, gap 100%",
        "   3.0 s  Proving (ISO round 2)",
    ]


def test_progress_on_a_terminal_is_one_line_that_is_wiped(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with solve_progress(0.0) as listen:
        listen(Progress("searching", 1.0, 100.0))
    printed = capsys.readouterr()
    assert "Searching: best 100" in printed.err and printed.err.endswith("\x1b[2K") and not printed.out


@pytest.mark.parametrize("seed", range(8))
def test_any_case_gives_a_result_that_is_written_and_read_back(tmp_path, seed):
    result = gms.solve(random_case(seed, workers=1), out=tmp_path)
    loaded = gms.load_result(tmp_path)
    assert loaded.summary == result.summary
    for name in ("schedule", "periods", "dispatch", "virtual", "backups", "flows", "iso", "alternatives"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(result, name), check_exact=True)


def test_a_plan_over_its_limit_is_stored_and_marked(tmp_path, capfd):
    flags = ["--eens-limit", "1800", "--iso-rule", "paper", "--iso-rounds", "1", "--out", str(tmp_path)]
    assert main(["solve", "four_units", *QUICK, *flags]) == 1
    result = gms.load_result(tmp_path)
    over = result.periods[result.periods["eens_mwh"] > 1800]
    assert (result.status, result.limit_met, len(result.schedule)) == ("limit_not_met", False, 4)
    assert result.summary["periods_over_limit"] == over["period"].tolist()
    assert f"the worst is period {over.set_index('period')['eens_mwh'].idxmax()}, with" in capfd.readouterr().out
    assert "Not met" in (tmp_path / "report.html").read_text("utf-8")

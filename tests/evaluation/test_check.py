"""`gms check`, as a command and as a function."""

import json
import os
import re
import shlex
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import gms
from gms.cases.load import load_case
from gms.cli import main

PAGE = Path(__file__).parents[2] / "docs" / "check.md"
VALID = {"A": 2, "B": 4, "C": 1, "D": 6}


def run(capsys, tmp_path, starts, *flags):
    path = tmp_path / "plan.csv"
    path.write_text("outage,start\n" + "".join(f"{name},{start}\n" for name, start in starts.items()))
    return main(["check", "four_units", str(path), *flags]), capsys.readouterr()


def test_a_valid_schedule_exits_0_with_the_adequacy_keys(capsys, tmp_path):
    status, printed = run(capsys, tmp_path, VALID, "--json")
    summary, adequacy = json.loads(printed.out), gms.adequacy("four_units", VALID).summary
    assert (status, summary["valid"], summary["breaches"]) == (0, True, [])
    for key in ("lole_hours", "lole_days", "eens_mwh"):
        assert summary[key] == pytest.approx(adequacy[key])


@pytest.mark.parametrize(
    ("starts", "flags", "rule"),
    [
        (VALID | {"C": 2}, ["-n", "1"], "max_simultaneous"),
        (VALID, ["--eens-limit", "1700"], "eens_limit"),
        (VALID, ["--max-out-mw", "199"], "max_out_mw"),
        (VALID | {"A": 6}, [], "horizon"),
        (VALID | {"A": 99}, [], "horizon"),
        (VALID | {"Z": 1}, [], "unknown"),
        ({"A": 2}, [], "missing"),
    ],
)
def test_a_breach_exits_1(capsys, tmp_path, starts, flags, rule):
    status, printed = run(capsys, tmp_path, starts, "--json", *flags)
    summary = json.loads(printed.out)
    assert (status, summary["valid"]) == (1, False)
    assert {breach["rule"] for breach in summary["breach_details"]} == {rule}
    assert summary["breaches"][0] in run(capsys, tmp_path, starts, *flags)[1].out


@pytest.mark.parametrize(
    ("starts", "flags", "words"),
    [(VALID | {"B": "soon"}, [], "row 3 (B), start"), (VALID, ["--eens-limit", "5", "--no-limit"], "contradict")],
)
def test_bad_input_exits_2(capsys, tmp_path, starts, flags, words):
    status, printed = run(capsys, tmp_path, starts, *flags)
    assert (status, printed.out) == (2, "")
    assert words in printed.err


def test_no_limit_lifts_the_cases_own():
    case = load_case("four_units").configured(eens_limit=1700)
    assert not gms.check(case, VALID).limit_met
    assert gms.check(case, VALID, no_limit=True).valid


def test_the_1986_plan():
    result = gms.check("rts79", "rts79_plan_1986")
    assert result.valid
    assert result.lole_days == pytest.approx(2.66659, abs=5e-6)
    assert result.periods["eens_mwh"].sum() == pytest.approx(2092.6, abs=0.05)
    assert list(result.breaches.columns) == ["rule", "period", "outages", "message"]


def test_notices_say_what_a_schedule_cannot_settle():
    case = load_case("four_units")
    assert "not checked" in gms.check(case, VALID, iso_measure="virtual", eens_limit=1).notices[-1]
    assert "limit is raised" in gms.check(case, VALID, eens_limit=1).notices[-1]
    low = replace(case, periods=(*case.periods[:5], replace(case.periods[5], load_mw=50.0)))
    assert "In period 6 minimum outputs exceed the load, by up to 40 MW" in gms.check(low, VALID).notices[-1]


@pytest.mark.outside
@pytest.mark.parametrize(("name", "level"), [("gms21", 13_664_879), ("gms32", 33_625_008)])
def test_reference_schedules(name, level):
    table = pd.read_csv(Path(os.environ["GMS_DATA"], "gms_benchmarks", name, "reference_schedule.csv"), dtype=str)
    result = gms.check(name, table.rename(columns={"unit": "outage", "start_week": "start"}))
    assert result.valid
    assert result.objective == level


def test_the_manuals_examples(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))
    Path("plan.csv").write_text(blocks["csv"])
    command, _, shown = blocks["console"].partition("\n")
    assert main(shlex.split(command)[2:]) == 1
    assert capsys.readouterr().out == shown
    exec(blocks["python"], {})
    assert "max_simultaneous" in capsys.readouterr().out

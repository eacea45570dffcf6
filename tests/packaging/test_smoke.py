"""Every command once, in a process of its own, so that whatever a library prints is seen too."""

import csv
import json
import os
import re
import subprocess
import sys

import pytest
from entsoe_samples import export, outage, zipped
from import_samples import FOUR_WEEKS, THREE_BUS, TWO_AREAS, write_folder

from gms import load_case
from gms.cli import COMMANDS, main

pytestmark = pytest.mark.lowest

SOLVERS = ["highs", "scip", *filter(None, os.environ.get("GMS_SOLVERS", "").split(","))]
BEST_PROFIT = 2_428_325.52
STUDIES = {
    "adequacy": ("rts79", "Units", ["1.36886 days", "9.39418 hours", "1,176.3 MWh"]),
    "wind": ("rbts --wind generated_wind --clusters 30 --no-sweeps", "rbts at a peak", ["7.0290", "7.0272", "6.950"]),
    "market": ("rts79_market --reserve-margin 9", "rts79_market: year 0", ["52.71 of 182 days", "1.1834 days"]),
    "distribution": ("rbts_bus2 --no-ties --transformers replace", "rbts_bus2: 22 load points", ["0.248211", "0.885"]),
}


@pytest.fixture
def gms(tmp_path, monkeypatch):
    """Runs a command line that must succeed with no library's warning, and gives its standard output."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        done = subprocess.run([sys.executable, "-m", "gms", *line.split()], capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stdout + done.stderr
        assert not re.search(r"\wWarning: |Traceback", done.stderr), done.stderr
        return done.stdout

    return run


def rows(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_every_command_has_a_test_here():
    assert set(COMMANDS) == {*STUDIES, "solve", "check", "sweep", "import", "new", "cases"}


def test_help(gms):
    listed = gms("--help").split()
    assert listed[:2] == ["Usage:", "gms"] and set(COMMANDS) <= set(listed)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_of_a_command(name, capfd):
    assert main([name, "--help"]) == 0
    assert capfd.readouterr().out.split()[:3] == ["Usage:", "gms", name]


def test_a_missing_argument_is_named(capfd):
    assert main(["solve"]) == 2
    assert "Missing argument" in capfd.readouterr().err


@pytest.mark.parametrize("solver", SOLVERS)
def test_solve_prints_the_plan_and_nothing_else(gms, solver):
    printed = gms(f"solve four_units --solver {solver} --method milp --levels 1 --gap 0")
    case, plan, terms, verdict = printed.split("\n\n")
    assert terms.startswith("Term")
    assert [line.split()[0] for line in case.splitlines()] == ["Units", "Peak", "Horizon", "Requests"]
    assert sorted(line.split()[0] for line in plan.splitlines()) == ["A", "B", "C", "D", "Unit"]
    assert verdict.startswith("four_units: This plan keeps every rule, and is proven to be the best.")
    lines = verdict.splitlines()
    assert [line.split()[1] for line in lines if line.startswith(("Profit", "Bound"))] == ["2,422,319"] * 2
    assert lines[-1].startswith("Report")


def test_a_stored_plan_has_its_report_and_passes_the_check(gms, tmp_path):
    assert json.loads(gms("solve four_units --json --out plan"))["objective"] == pytest.approx(BEST_PROFIT, abs=0.01)
    page = (tmp_path / "plan" / "report.html").read_text("utf-8")
    assert "<svg" in page and "2,428,326" in page
    for schedule in ("schedule.csv", "plan.xlsx"):
        printed = gms(f"check four_units plan/{schedule}")
        assert "the schedule keeps every rule" in printed and "6,151.11 MWh" in printed


def test_the_compiled_search_and_the_swarm(gms, tmp_path):
    found = json.loads(gms("solve gms21 --json --time-limit 3"))
    assert found["objective"] == pytest.approx(13_664_879, rel=0.05)
    found = json.loads(gms("solve four_units --method pso --swarm-size 2 --swarm-iterations 1 --json"))
    assert found["objective"] == pytest.approx(BEST_PROFIT, rel=1e-3)
    assert list(tmp_path.iterdir()) == []


def test_sweep(gms):
    assert gms("sweep four_units --vary levels=1,2 --workers 2 --out sweep").startswith("Units")
    objectives = [float(row["objective"]) for row in rows("sweep/sweep.csv")]
    assert objectives == pytest.approx([2_422_318.85, BEST_PROFIT], abs=0.01)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study(gms, tmp_path, name):
    arguments, opening, figures = STUDIES[name]
    printed = gms(f"{name} {arguments} --out study")
    assert printed.startswith(opening)
    assert [figure for figure in figures if figure not in printed] == []
    assert json.loads((tmp_path / "study" / "summary.json").read_text("utf-8"))


def test_new_and_cases(gms):
    assert gms("cases").split()[:4] == ["name", "kind", "description", "starter"]
    assert gms("new ours.xlsx").startswith("Wrote ours.xlsx")
    assert load_case("ours.xlsx").units == load_case("starter").units


@pytest.mark.parametrize(
    ("source", "capacities_mw"),
    [
        ("matpower case.m", [200, 120]),
        ("rts-gmlc gmlc", [200, 250]),
        ("pypsa network", [300, 100, 80]),
        ("entsoe out.zip --load load.csv", [100]),
    ],
)
def test_import(gms, tmp_path, source, capacities_mw):
    write_folder(tmp_path, {"case.m": THREE_BUS, "load.csv": export()})
    write_folder(tmp_path / "gmlc", TWO_AREAS)
    write_folder(tmp_path / "network", FOUR_WEEKS)
    (tmp_path / "out.zip").write_bytes(zipped({"a.xml": outage("a", 0, 10)}))
    gms(f"import {source} --out case")
    assert [unit.pmax_mw for unit in load_case("case").units] == capacities_mw

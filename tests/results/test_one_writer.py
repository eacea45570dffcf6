"""Every command writes by one rule, and no pair of them loses anything in one folder."""

import gzip
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest

import gms
from gms import cli
from gms.cases.load import BUNDLED
from gms.results import studies

RELEASE = Path(__file__).parents[1] / "stored" / "release_0_1_0"
CASE = str(RELEASE / "dated")
SOLVE = ["solve", CASE, "--workers", "1"]
LINES = {
    "solve": SOLVE,
    "sweep": ["sweep", CASE, "--vary", "penalty=500", "--workers", "1"],
    "check": ["check", CASE, str(RELEASE / "schedule.csv")],
    "adequacy": ["adequacy", CASE],
    "wind": ["wind", CASE, "--weibull", "2,8", "--no-sweeps"],
    "market": ["market", CASE],
    "distribution": ["distribution", str(RELEASE / "network")],
}
MAKERS = ("new", "import")


@pytest.fixture(scope="module", autouse=True)
def quick_plots():
    """Drawing takes most of a study's time, and has tests of its own."""
    with pytest.MonkeyPatch.context() as patch:
        for name in studies._PLOTS:
            patch.setitem(studies._PLOTS, name, lambda _, path: path.write_text(path.name))
        patch.setattr("gms.sweeps.page.sweep_plot", lambda _, path: path.write_text(path.name))
        yield


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    from import_samples import THREE_BUS

    grid = tmp_path_factory.mktemp("source") / "three.m"
    grid.write_text(THREE_BUS)
    lines = {name: [*line, "--out"] for name, line in LINES.items()}
    lines |= {"new": ["new"], "import": ["import", "matpower", str(grid), "--load-shape", "flat", "--out"]}
    return lambda command, out, *more: cli.main([*lines[command], str(out), *map(str, more)])


@pytest.fixture(scope="module")
def written(run, tmp_path_factory):
    """A folder from each command, to copy."""
    folders = {name: tmp_path_factory.mktemp(name) for name in (*LINES, *MAKERS)}
    assert [run(name, folder) for name, folder in folders.items()] == [0] * len(folders)
    return folders


@pytest.fixture
def plan(written, tmp_path):
    return shutil.copytree(written["solve"], tmp_path / "plan")


@pytest.fixture(scope="module")
def result(written):
    return gms.load_result(written["solve"])


def contents(folder):
    assert not list(folder.rglob(".*"))
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def copies(folder):
    return {name: content for name, content in contents(folder).items() if ".kept" in name}


def as_kept(files):
    return {name.replace(".", ".kept."): content for name, content in files.items() if os.sep not in name}


@pytest.mark.parametrize(("first", "second"), list(product((*LINES, *MAKERS), repeat=2)))
def test_no_pair_of_commands_loses_anything(run, written, tmp_path, capsys, first, second):
    out = shutil.copytree(written[first], tmp_path / "out")
    before = contents(out)
    status = run(second, out)
    if first in MAKERS or second in MAKERS:
        assert (status, contents(out)) == (2, before)
    elif first == second:
        assert (status, contents(out).keys()) == (0, before.keys())
    else:
        assert (status, copies(out)) == (0, as_kept(before))
        assert contents(out).keys() >= {*before, *contents(written[second])}
        assert f"gms {first} is kept as {out / 'summary.kept.json'}" in capsys.readouterr().err


def test_a_plan_is_still_of_use_after_a_study_of_it(run, plan, result):
    for _ in range(2):
        assert run("adequacy", plan, "--schedule", plan) == 0
    assert not list(plan.glob("*.kept2.*"))
    kept = gms.load_result(plan / "summary.kept.json")
    assert kept.summary == result.summary and kept.periods.equals(result.periods)
    assert gms.check(CASE, plan / "schedule.kept.csv").valid
    with pytest.raises(gms.InputError, match="summary.kept.json"):
        gms.load_result(plan)


@pytest.mark.parametrize(("name", "command"), [("result", "solve"), ("sweep", "sweep")])
def test_a_result_of_the_first_release_is_known_for_ours(run, tmp_path, name, command):
    own, other = (shutil.copytree(RELEASE / name, tmp_path / to, copy_function=shutil.copy) for to in "ab")
    assert (run(command, own), copies(own)) == (0, {})
    assert (run("market", other), copies(other)) == (0, as_kept(contents(RELEASE / name)))


@pytest.mark.parametrize("name", ["schedule.csv", "plan.xlsx", "summary.json"])
def test_an_edited_file_is_kept(result, plan, name):
    edited = (plan / name).read_bytes() + b"\n"
    (plan / name).write_bytes(edited)
    for _ in range(2):
        result.write(plan)
    assert copies(plan) == as_kept({name: edited})


def test_a_saved_json_summary_does_not_make_the_users_files_ours(run, written, tmp_path):
    shutil.copy(written["check"] / "summary.json", tmp_path)
    (tmp_path / "schedule.csv").write_text("mine")
    assert run("check", tmp_path) == 0
    assert copies(tmp_path)["schedule.kept.csv"] == b"mine"


def test_the_plan_to_keep_is_not_lost_to_the_new_one(plan, result):
    before = (plan / "schedule.csv").read_bytes()
    new = gms.solve(CASE, keep=plan, workers=1, out=plan)
    assert copies(plan) == {}
    replace(new, schedule=result.schedule.assign(start=1)).write(plan)
    assert copies(plan) == {"schedule.kept.csv": before}


def test_an_interrupted_solve_keeps_a_whole_or_better_one(result, plan):
    def cut(loss):
        sign = 1 if result.summary["settings"]["objective"] == "profit" else -1
        summary = result.summary | {"interrupted": True, "objective": result.objective - sign * loss}
        replace(result, summary=summary).write(plan)
        return len(list(plan.glob("summary.kept*")))

    before = contents(plan)
    assert cut(2) == 1 and copies(plan) == as_kept(before)
    assert [cut(1), cut(3)] == [1, 2]


@pytest.mark.parametrize(
    ("source", "units", "suffix"),
    [
        ("four_units", "units", ".tsv"),
        ("four_units", "Units", ".txt"),
        ("four_units", "units", ".csv.gz"),
        ("four_units", "Generators", ".csv"),
        ("rbts_bus2", "", ".tsv"),
    ],
)
def test_a_case_is_refused_under_any_names_that_are_read(run, tmp_path, capsys, source, units, suffix):
    for file in (BUNDLED / source).glob("*.csv"):
        content = gzip.compress(file.read_bytes()) if suffix.endswith(".gz") else file.read_bytes()
        (tmp_path / ((units if file.stem == "units" else file.stem) + suffix)).write_bytes(content)
    before = contents(tmp_path)
    beside_its_case = {"distribution"} if source == "rbts_bus2" else set()
    assert {run(command, tmp_path) for command in LINES if command not in beside_its_case} == {2}
    assert contents(tmp_path) == before and "holds a case" in capsys.readouterr().err
    assert all(run(command, tmp_path) == 0 for command in beside_its_case)
    assert before.items() <= contents(tmp_path).items()


def test_a_path_through_a_missing_folder_is_judged_by_where_it_leads(run, tmp_path):
    case = shutil.copytree(CASE, tmp_path / "case")
    before = contents(case)
    assert {run(command, case / "missing" / "..") for command in (*LINES, *MAKERS)} == {2}
    assert contents(case) == before
    mine = tmp_path / "mine"
    mine.mkdir()
    for name in ("schedule.csv", "model.lp"):
        (mine / name).write_text(name)
    gms.solve(CASE, workers=1, out=mine / "missing" / "..", write_model=mine / "missing" / ".." / "model.lp")
    assert copies(mine) == {"schedule.kept.csv": b"schedule.csv", "model.kept.lp": b"model.lp"}


@pytest.mark.parametrize(("name", "status"), [("units.xlsx", 0), ("plant.xlsx", 0), ("plan.xlsx", 2)])
def test_a_workbook_may_lie_in_the_folder_but_is_never_replaced(tmp_path, name, status):
    book = gms.new(tmp_path / name, from_=CASE)
    before = book.read_bytes()
    for _ in range(2):
        assert cli.main(["solve", str(book), "--workers", "1", "--out", str(tmp_path)]) == status
    assert book.read_bytes() == before


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_model_file_replaces_only_an_unedited_one(tmp_path, capsys, suffix):
    file = tmp_path / f"model{suffix}"
    file.write_text("mine")
    for penalty in ("500", "600"):
        assert cli.main([*SOLVE, "--write-model", str(file), "-K", penalty]) == 0
    assert copies(tmp_path) == {f"model.kept{suffix}": b"mine"}
    assert f"model.kept{suffix}" in capsys.readouterr().err
    file.write_bytes(edited := file.read_bytes() + b"\n")
    gms.solve(CASE, workers=1, write_model=file)
    assert copies(tmp_path)[f"model.kept2{suffix}"] == edited


def full_disk(*_, **__):
    raise OSError(28, "No space left on device")


@pytest.mark.parametrize("command", LINES)
def test_a_result_that_cannot_be_written_is_still_printed(run, plan, monkeypatch, capsys, command):
    before = contents(plan)
    monkeypatch.setattr("gms.results.storage.write_json", full_disk)
    assert run(command, plan, "--json") == 2
    printed = capsys.readouterr()
    assert json.loads(printed.out)["case"]
    assert f"{plan / 'summary.json'}: cannot be written (No space" in printed.err
    assert run(command, plan) == 2
    printed = capsys.readouterr().out
    assert printed.strip() and str(plan) not in printed
    assert {name: content for name, content in contents(plan).items() if os.sep not in name} == before


@pytest.mark.parametrize("failing", ["gms.results.storage.write_json", "gms.model_files._seal"])
def test_the_error_holds_the_plan(tmp_path, monkeypatch, failing):
    monkeypatch.setattr(failing, full_disk)
    with pytest.raises(OSError, match="No space") as caught:
        gms.solve(CASE, workers=1, out=tmp_path / "plan", write_model=tmp_path / "model.lp")
    assert caught.value.errno == 28 and caught.value.result.acceptable


def test_a_sweep_goes_on_when_a_run_cannot_be_saved(tmp_path, monkeypatch):
    monkeypatch.setattr("gms.sweeps.runs.write_json", full_disk)
    with pytest.raises(OSError, match="runs") as caught:
        gms.sweep(CASE, "penalty=500,600", workers=1, out=tmp_path)
    assert len(caught.value.result.table) == 2


KILLED = """
import os, sys
from gms.folders import result_folder

moves, move = iter(range(9)), os.replace
os.replace = lambda *paths: os._exit(9) if next(moves) == int(sys.argv[2]) else move(*paths)
with result_folder(sys.argv[1]) as aside:
    for name in ("summary.json", "a.csv"):
        (aside / name).write_text("new")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows clears such a folder only after a day")
@pytest.mark.parametrize(("step", "left"), [(0, b"old"), (1, b"new"), (3, b"new")])
def test_the_next_run_tidies_up_after_a_killed_one(tmp_path, step, left):
    from gms.folders import check_writable_folder

    for name in ("summary.json", "a.csv"):
        (tmp_path / name).write_text("old")
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(step)]).returncode == 9
    assert list(tmp_path.glob(".gms-*"))
    check_writable_folder(tmp_path)
    assert contents(tmp_path) == {"summary.json": left, "a.csv": left}


def test_a_scratch_folder_in_use_is_left_alone(tmp_path):
    from gms.cases.scratch import scratch_folder

    with scratch_folder("busy-", tmp_path) as first, scratch_folder("busy-", tmp_path):
        assert first.is_dir()
    assert not list(tmp_path.iterdir())


def test_interrupted_plans_with_unlike_objectives_are_not_compared(result, tmp_path):
    def interrupted(objective, value):
        settings = result.summary["settings"] | {"objective": objective}
        return replace(result, summary=result.summary | {"interrupted": True, "objective": value, "settings": settings})

    interrupted("eens", 5.0).write(tmp_path)
    interrupted("profit", 1e6).write(tmp_path)
    assert gms.load_result(tmp_path / "summary.kept.json").objective == 5.0

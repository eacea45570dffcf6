"""Writing is all or nothing, and loses neither an earlier result nor a file of the user's."""

import os
from dataclasses import replace

import pytest
from made_up_results import made_up_result

import gms
from gms.folders import result_folder


@pytest.fixture(scope="module")
def result():
    return made_up_result(["A", "B", "C"], 6)


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def with_status(result, status):
    return replace(result, status=status, summary=result.summary | {"status": status})


@pytest.mark.parametrize("earlier", [False, True])
def test_a_failure_while_writing_leaves_everything_as_it_was(result, tmp_path, monkeypatch, earlier):
    if earlier:
        result.write(tmp_path / "deep" / "out")
    before = contents(tmp_path)

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("gms.report.workbook.write_workbook", full_disk)
    with pytest.raises(OSError, match="No space"):
        result.write(tmp_path / "deep" / "out")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("step", range(4))
def test_an_interrupt_while_exchanging_files_is_undone(tmp_path, monkeypatch, step):
    for name in ("summary.json", "a.csv"):
        (tmp_path / name).write_text("old")
    before, calls, move = contents(tmp_path), iter(range(99)), os.replace

    def interrupted(source, target):
        if next(calls) == step:
            raise KeyboardInterrupt
        move(source, target)

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt), result_folder(tmp_path) as aside:
        for name in ("summary.json", "a.csv"):
            (aside / name).write_text("new")
    assert contents(tmp_path) == before


def test_a_new_result_removes_only_the_files_of_the_old_one(result, tmp_path):
    result.write(tmp_path)
    (tmp_path / "minutes.txt").write_text("mine")
    (tmp_path / "blocks.csv").write_text("mine too")
    files = [name for name in result.summary["files"] if name != "moves.csv"]
    replace(result, moves=None, summary=result.summary | {"files": files}).write(tmp_path)
    assert set(contents(tmp_path)) == {*files, "minutes.txt", "blocks.csv"}


def test_a_users_file_with_a_results_name_is_kept(result, tmp_path):
    (tmp_path / "plan.xlsx").write_text("approved")
    (tmp_path / "plan.kept.xlsx").write_text("older")
    assert tmp_path / "plan.kept2.xlsx" in result.write(tmp_path)
    assert (tmp_path / "plan.kept2.xlsx").read_text() == "approved"
    assert (tmp_path / "plan.kept.xlsx").read_text() == "older"


@pytest.mark.parametrize(
    ("old", "new", "replaced"),
    [
        ("optimal", "feasible", True),
        ("feasible", "limit_not_met", False),
        ("feasible", "infeasible", False),
        ("limit_not_met", "no_solution", False),
        ("limit_not_met", "limit_not_met", True),
        ("infeasible", "limit_not_met", True),
        ("infeasible", "optimal", True),
    ],
)
def test_a_failed_solve_never_replaces_a_better_one(result, tmp_path, old, new, replaced):
    with_status(result, old).write(tmp_path)
    assert bool(with_status(result, new).write(tmp_path)) == replaced
    assert gms.load_result(tmp_path).status == (new if replaced else old)


def test_a_failed_solve_leaves_a_users_file_where_it_is(result, tmp_path):
    (tmp_path / "schedule.csv").write_text("mine")
    assert with_status(result, "infeasible").write(tmp_path) == ()
    assert contents(tmp_path) == {"schedule.csv": b"mine"}


@pytest.mark.parametrize(
    ("obstacle", "out", "words"), [("units.csv", ".", "holds a case"), ("file", "file/out", "not a folder")]
)
def test_a_place_that_cannot_take_a_result_is_refused(result, tmp_path, obstacle, out, words):
    (tmp_path / obstacle).write_text("mine")
    with pytest.raises(gms.InputError, match=words):
        result.write(tmp_path / out)
    assert contents(tmp_path) == {obstacle: b"mine"}

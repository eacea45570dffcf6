import json
import os
import re
import shlex
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import psutil
import pytest

import gms
from gms.cases.load import load_case
from gms.cases.write import write_case
from gms.cli import main

PROFITS = [1_014_616.16, 2_422_318.85, 2_428_325.52]  # of four_units with 0, 1 and 2 backup levels
QUICK = {"model": "exact", "workers": 1}


def test_the_command_writes_a_row_a_run_including_impossible_ones(tmp_path, capsys):
    command = "sweep four_units --vary levels=0,1,2 --vary max_simultaneous=2,0 --workers 1 --json --out"
    assert main([*command.split(), str(tmp_path)]) == 0
    printed = capsys.readouterr()
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert list(table.columns[:5]) == ["levels", "max_simultaneous", "status", "objective", "bound"]
    assert list(table["status"]) == ["optimal", "infeasible"] * 3
    assert list(table["objective"][::2]) == pytest.approx(PROFITS, abs=0.01)
    assert table["objective"][1::2].isna().all()
    summary = json.loads(printed.out)
    assert summary == json.loads((tmp_path / "summary.json").read_text())
    assert summary["rows"][1]["conflict"]
    assert "6/6" in printed.err
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert "3 of 6 runs" in (tmp_path / "report.html").read_text("utf-8")
    plan = pd.read_csv(tmp_path / "schedules.csv").query("levels == 2")
    assert gms.check("four_units", plan[["outage", "start"]]).summary["eens_mwh"] == pytest.approx(table["eens_mwh"][4])


def test_a_sweep_without_any_plan_exits_1(tmp_path):
    assert main(["sweep", "four_units", "--vary", "n=0", "--out", str(tmp_path)]) == 1
    assert list(pd.read_csv(tmp_path / "sweep.csv")["status"]) == ["infeasible"]


def test_a_varied_name_that_is_also_a_figure_keeps_both_columns(tmp_path):
    table = gms.sweep("four_units", ["objective=profit,eens", "eens_limit=none"], out=tmp_path, **QUICK).table
    assert list(table["settings.objective"]) == ["profit", "eens"]
    assert list(table["objective"]) == pytest.approx([3_332_029.25, table["eens_mwh"][1]], abs=0.01)


def test_only_unfinished_and_changed_runs_are_solved_again(tmp_path):
    case, out = tmp_path / "case", tmp_path / "out"
    write_case(load_case("four_units"), case)

    def sweep(values="10,20,30", **more):
        return gms.sweep(case, f"penalty={values}", out=out, **QUICK, **more)

    cut = sweep(progress=lambda finished, *_: finished == 2 and signal.raise_signal(signal.SIGINT))
    assert cut.interrupted
    assert list(pd.read_csv(out / "sweep.csv")["penalty"]) == [10, 30]
    whole = sweep()
    assert (whole.interrupted, whole.summary["reused"]) == (False, 2)
    assert list(whole.table["seconds"][::2]) == list(cut.table["seconds"])

    (out / "runs" / f"{whole.summary['rows'][0]['key']}.json").write_text('{"status": "opt')
    assert sweep("30,10,20").summary["reused"] == 2
    assert sweep("10", seed=1).summary["reused"] == 0
    units = case / "units.csv"
    units.write_text(units.read_text("utf-8").replace("0.12", "0.2"), "utf-8")
    changed = sweep("10")
    assert changed.summary["reused"] == 0
    assert changed.table["eens_mwh"][0] > whole.table["eens_mwh"][0]

    before = (out / "sweep.csv").read_bytes()
    assert sweep("1,2", progress=lambda finished, *_: finished and signal.raise_signal(signal.SIGINT)).interrupted
    assert (out / "sweep.kept.csv").read_bytes() == before


def test_a_run_that_cannot_be_posed_is_named_and_the_others_are_kept(tmp_path):
    case = load_case("four_units")
    unpriced = replace(case, periods=tuple(replace(period, price_per_mwh=None) for period in case.periods))
    with pytest.raises(gms.InputError, match="In the run objective=profit"):
        gms.sweep(unpriced, "objective=eens,profit", out=tmp_path, workers=1)
    assert len(list((tmp_path / "runs").iterdir())) == 1


def test_the_users_text_stays_text(tmp_path):
    gms.sweep("four_units", {"units.A.owner": ["<script>", "=1+1", "$x^$"]}, out=tmp_path, **QUICK)
    assert "<script" not in (tmp_path / "report.html").read_text("utf-8")
    assert list(pd.read_csv(tmp_path / "sweep.csv")["units.A.owner"]) == ["<script>", "'=1+1", "$x^$"]


def test_a_cluster_that_loses_a_worker_gives_the_same_table(cluster):
    workers = [nanny.pid for nanny in cluster.workers.values()]
    vary = {"seed": [0, 1, 2], "eens_limit": [None, 1800]}

    def kill_one(finished, *_):
        if finished == 1:
            os.kill(workers[0], signal.SIGKILL)

    table = gms.sweep("four_units", vary, model="exact", scheduler=cluster.scheduler_address, progress=kill_one).table
    assert list(table["objective"]) == pytest.approx([3_332_029.25, 3_250_381.25] * 3, abs=0.01)
    assert not psutil.pid_exists(workers[0])


def test_ctrl_c_saves_the_finished_runs_and_ends_the_workers(tmp_path):
    seeds = ",".join(map(str, range(500)))
    command = f"-m gms sweep four_units --model exact --workers 2 --out out --vary seed={seeds}".split()
    options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, *command], start_new_session=True, **options) as child:
        try:
            assert any(line.startswith("3/500") for line in child.stderr)
            workers = [p for p in psutil.Process(child.pid).children() if "LokyProcess" in " ".join(p.cmdline())]
            os.killpg(child.pid, signal.SIGINT)
            _, said = child.communicate(timeout=120)
        finally:
            child.kill()
    assert (child.returncode, len(workers)) == (130, 2)
    assert "resume" in said and "Traceback" not in said
    assert not any(worker.is_running() for worker in workers)
    table = pd.read_csv(tmp_path / "out" / "sweep.csv")
    again = gms.sweep("four_units", {"seed": table["seed"]}, out=tmp_path / "out", **QUICK)
    assert 3 <= len(table) == again.summary["reused"] < 500


@pytest.mark.parametrize("page", ["sweeps.md", "solvers.md"])
def test_the_manuals_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gms.sweeps.running.usable_cores", lambda: 1)
    text = (Path(__file__).parents[2] / "docs" / page).read_text("utf-8")
    commands = re.findall(r"^gms (\w+ four_units .*)", text, re.MULTILINE)
    assert {main(shlex.split(command)) for command in commands} == {0}
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, {})

"""What release 0.1.0 stored opens whole. These files are never written again.

That release made them from `dated/` and `../format_1/`, and `cases_0_1_0.json` is what it read from the cases:

    gms new starter.xlsx;  gms new starter;  gms new every_table.xlsx --from ../format_1
    gms new network --from rbts_bus2
    gms solve dated --workers 1 --out result;  cp result/schedule.csv .
    gms sweep dated --vary penalty=500,2000 --vary units.Ridge.forced_outage_rate=0.05,0.1 --workers 1 --out sweep
"""

import json
from datetime import date
from shutil import copytree

import pandas as pd
import pytest
from release_surface import RELEASE

import gms
from gms.sweeps.runs import Run

CASES = json.loads(RELEASE.with_name("cases_0_1_0.json").read_bytes())
DATED = RELEASE / "dated"
STARTS = {"Ridge overhaul": 4, "Ford inspection": 3, "Weir gates": 2}
VARIED = {"penalty": [500, 2000], "units.Ridge.forced_outage_rate": [0.05, 0.1]}


def as_released(value, released):
    """`value` as JSON would hold it, with only the fields that `released` has."""
    if isinstance(released, dict):
        return {name: as_released(getattr(value, name), part) for name, part in released.items()}
    if isinstance(value, frozenset):
        return sorted(value)
    if isinstance(value, tuple):
        return [as_released(item, part) for item, part in zip(value, released, strict=True)]
    return str(value) if isinstance(value, date) else value


@pytest.mark.parametrize("name", CASES)
def test_a_case_reads_as_it_did(name):
    assert as_released(gms.load_case(RELEASE / name), CASES[name]) == CASES[name]


@pytest.mark.parametrize("name", ["schedule.csv", "result", "result/plan.xlsx"])
def test_a_schedule_has_the_same_risk_and_can_be_kept(name):
    checked = gms.check(DATED, RELEASE / name)
    assert checked.valid
    assert (checked.eens_mwh, checked.lole_days) == pytest.approx((5193.186432, 3.2274256))
    assert checked.objective == pytest.approx(3_073_382.162688)
    kept = gms.solve(DATED, keep=RELEASE / name, workers=1).summary
    assert (kept["starts"], kept["outages_moved"]) == (STARTS, 0)


def test_a_result_opens_whole_and_can_be_written_again(tmp_path):
    folder = RELEASE / "result"
    result = gms.load_result(folder)
    assert (result.status, result.summary["starts"]) == ("optimal", STARTS)
    assert (result.objective, result.eens_mwh) == pytest.approx((3_073_382.162688, 5193.186432))
    assert result.summary.items() >= json.loads((folder / "summary.json").read_bytes()).items()
    assert pd.to_datetime(result.schedule["end_date"]).dt.strftime("%m-%d").tolist() == ["04-04", "03-21", "03-14"]

    result.write(tmp_path)
    assert {file.name for file in tmp_path.iterdir()} >= {file.name for file in folder.iterdir()}
    for file in folder.glob("*.csv"):
        stored = pd.read_csv(file)
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / file.name)[stored.columns], stored, obj=file.name)


def test_a_result_is_replaced_by_a_later_solve(tmp_path):
    folder = copytree(RELEASE / "result", tmp_path / "result")
    gms.solve(DATED, K=500, workers=1, out=folder)
    assert gms.load_result(folder).objective == pytest.approx(5_669_975.378688)
    assert list(folder.glob("*.kept*")) == []


def test_a_sweep_resumes_with_no_run_solved_again(tmp_path, monkeypatch):
    folder = copytree(RELEASE / "sweep", tmp_path / "sweep")
    monkeypatch.setattr(Run, "solve", lambda run: pytest.fail(f"{run.label} has lost its saved run"))
    result = gms.sweep(DATED, VARIED, workers=1, out=folder)
    assert result.summary["reused"] == 4
    assert result.table["eens_mwh"].tolist() == pytest.approx([5193.186432, 8099.261184] * 2)
    for name in ("sweep.csv", "schedules.csv"):
        stored = pd.read_csv(RELEASE / "sweep" / name)
        pd.testing.assert_frame_equal(pd.read_csv(folder / name)[stored.columns], stored, obj=name)


def test_a_sweep_takes_further_values(tmp_path):
    folder = copytree(RELEASE / "sweep", tmp_path / "sweep")
    result = gms.sweep(DATED, VARIED | {"penalty": [1000, 500, 2000]}, workers=1, out=folder)
    assert (result.summary["reused"], result.summary["finished"]) == (4, 6)
    assert result.table["objective"][::2].tolist() == pytest.approx([3_073_382.16, 5_669_975.38, -2_119_804.27])


def test_a_distribution_case_has_the_same_indices():
    result = gms.distribution(RELEASE / "network")
    assert (len(result.load_point_indices), result.summary["customers"]) == (22, 1908)
    assert (result.saifi, result.saidi) == pytest.approx((0.248210954, 3.612587264))
    assert (result.eens_kwh, result.ecost) == pytest.approx((37_745.679, 199_678.165118))

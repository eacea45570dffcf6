"""RBTS Bus 2."""

import json
from pathlib import Path

import pandas as pd
import pytest

import gms
from gms.cli import main

CASES = {
    "A": ("", 0.248211, 3.612587, 14.5545, 37_745.68, 199_678.17),
    "B": ("--no-disconnects --no-fuses --no-ties", 0.602353, 22.496435, 37.3476, 231_263.35, 1_259_706.97),
    "C": ("--no-disconnects --no-ties", 0.248211, 4.162989, 16.7720, 43_824.44, 222_643.73),
    "D": ("--no-fuses", 0.602353, 6.749831, 11.2058, 67_286.07, 339_658.81),
    "E": ("--transformers replace", 0.248211, 0.765575, 3.0844, 8_843.83, 34_576.21),
    "F": ("--no-fuses --no-ties", 0.602353, 9.934076, 16.4921, 149_187.65, 926_995.96),
}


def to_digits(expected, decimals):
    return pytest.approx(expected, abs=0.5001 * 10**-decimals, rel=0)


def summary(capsys, flags):
    assert main(["distribution", "rbts_bus2", "--json", *flags.split()]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("name", CASES)
def test_system_and_load_point_indices(capsys, name):
    flags, *expected = CASES[name]
    found = summary(capsys, flags)
    keys = {"saifi": 6, "saidi": 6, "caidi": 4, "eens_kwh": 2, "ecost": 2}
    for (key, decimals), value in zip(keys.items(), expected, strict=True):
        assert found[key] == to_digits(value, decimals), key
    assert found["asai"] == pytest.approx(1 - found["saidi"] / 8760, abs=1e-14)
    assert found["iear"] == pytest.approx(found["ecost"] / found["eens_kwh"])
    options = {f"no_{device}": not found[device] for device in ("disconnects", "fuses", "ties")}
    points = gms.distribution("rbts_bus2", transformers=found["transformers"], **options).load_point_indices
    reference = pd.read_csv(Path(__file__).with_name("rbts_bus2_load_points.csv")).query("case == @name")
    assert points["load_point"].tolist() == reference["load_point"].tolist()
    for column in ("failure_rate_per_year", "unavailability_h_per_year"):
        assert points[column].tolist() == to_digits(reference[column].tolist(), 5)
    assert points["ecost"].tolist() == to_digits(reference["ecost_usd_per_year"].tolist(), 2)


@pytest.mark.parametrize(
    ("flags", "peak_hours", "expected"),
    [
        ("--loads peak --week 23 --no-ties --dg-mw 5", 27, (1531.46, 1500.82, 1375.02, 1340.81)),
        ("--loads peak --week 23 --no-ties --dg-mw 4.22", 27, (1531.46, 1500.82, 1375.02, 1340.81)),
        ("--loads hourly --week 51 --no-ties --dg-mw 5", 19, (1149.31, 1129.56, 1031.90, 1006.23)),
        ("--loads hourly --week 51 --no-ties --dg-mw 2", 19, (1149.31, 1136.52, 1060.38, 1040.36)),
        ("--loads hourly --dg-mw 5 --dg-start-h 1", 19, (814.32, 810.77, 814.32, 788.65)),
    ],
)
def test_weekly_cost_by_mode(capsys, flags, peak_hours, expected):
    found = summary(capsys, f"--transformers replace --dg-node F1N4 {flags}")
    modes = ("none", "peak_shaving", "standby", "base_load")
    assert found["weekly_ecost"] == to_digits(dict(zip(modes, expected, strict=True)), 2)
    assert (found["peak_hours"], found["best_mode"]) == (peak_hours, "base_load")


def test_a_week_without_a_dg():
    assert gms.distribution("rbts_bus2", week=1).weekly_ecost == to_digits({"none": 3829}, 0)


def test_a_dg_that_saves_nothing_is_not_best():
    result = gms.distribution("rbts_bus2", dg_node="BUS2", dg_mw=5)
    assert result.modes["mode"].tolist() == ["none", "standby", "peak_shaving", "base_load"]
    assert result.best_mode == "none"


def test_feeders_and_classes_add_up_to_the_system():
    result = gms.distribution("rbts_bus2", loads="hourly")
    assert result.load_point_indices["load_mw"].sum() == pytest.approx(20.0 * 0.6144, abs=0.002)
    for table in (result.feeder_indices, result.class_indices):
        assert table["ecost"].sum() == pytest.approx(result.ecost)
        assert table["saidi"] @ table["customers"] / 1908 == pytest.approx(result.saidi)

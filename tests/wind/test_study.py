"""`gms wind` on the RBTS."""

import json
import os
import sys
from pathlib import Path

import pandas as pd
import pytest

import gms
from gms.cases.wind.load import load_wind
from gms.cli import main

NONE, WEIBULL, FIRM = (1.0916, 9.8614), (0.8439, 7.4965), (0.3739, 3.1600)


def summary(capsys, flags):
    assert main(["wind", "rbts", "--json", *flags.split()]) == 0
    return json.loads(capsys.readouterr().out)


def indices(row):
    return row["lole_hours"], row["eens_mwh"]


@pytest.mark.parametrize(
    ("peak_mw", "expected"),
    [
        (185, {"none": NONE, "weibull": WEIBULL, "firm": FIRM}),
        (148, {"none": (0.0305, 0.2353), "firm": (0.0085, 0.0614)}),
        (240.5, {"none": (73.9759, 889.8905), "firm": (33.6305, 381.0721)}),
    ],
)
def test_exact_reference_values(capsys, peak_mw, expected):
    found = summary(capsys, f"--weibull 2,8 --no-sweeps --peak-mw {peak_mw}")
    for name, values in expected.items():
        assert indices(found["models"][name]) == pytest.approx(values, abs=5e-5), name
    assert found["models"]["weibull"]["mean_output_mw"] == pytest.approx(3.000, abs=5e-4)
    assert found["curve"] == pytest.approx({"a": 0.111111, "b": -0.078704, "c": 0.012731}, abs=5e-7)


@pytest.mark.parametrize("method", ["sample", "sequential"])
def test_simulation_meets_the_reference_value(capsys, method):
    row = summary(capsys, f"--weibull 2,8 --no-sweeps --method {method} --years 1500")["models"]["weibull"]
    for name, value in zip(("lole_hours", "eens_mwh"), WEIBULL, strict=True):
        assert abs(row[name] - value) < 4 * row[f"{name}_se"] < value


@pytest.fixture(scope="module")
def study():
    return gms.wind("rbts", wind="generated_wind", clusters=12, sweep_turbines="0-2", sweep_peak_pct="80,100,130")


def test_every_model_lies_between_no_wind_and_firm_capacity(study):
    assert "generated, not measured" in study.notices[0]
    for sweep, by in ((study.peak_sweep, "peak_pct"), (study.turbine_sweep.query("turbines > 0"), "turbines")):
        for index in ("lole_hours", "eens_mwh"):
            table = sweep.pivot(index=by, columns="model", values=index)
            for model in ("history", "weibull", "arma", "som"):
                assert table[model].between(table["firm"], table["none"], inclusive="neither").all()
    assert study.turbine_sweep.query("turbines == 0")["lole_hours"].tolist() == pytest.approx([NONE[0]] * 6, abs=5e-5)
    firm = study.peak_sweep.query("model == 'firm'")["lole_hours"]
    assert firm.tolist() == pytest.approx([0.0085, 0.3739, 33.6305], abs=5e-5)


def check_likeness(models):
    history, weibull, arma, som = (models[name] for name in ("history", "weibull", "arma", "som"))
    for model in (weibull, arma, som):
        assert model["mean_m_per_s"] == pytest.approx(history["mean_m_per_s"], rel=0.03)
        assert model["lole_hours"] == pytest.approx(history["lole_hours"], rel=0.15)
        assert FIRM[0] < model["lole_hours"] < NONE[0]
    assert weibull["mean_output_mw"] == pytest.approx(history["mean_output_mw"], rel=0.03)
    assert weibull["autocorrelation_1h"] < 0.3
    assert arma["autocorrelation_1h"] == pytest.approx(history["autocorrelation_1h"], abs=0.01)
    assert som["std_m_per_s"] < 0.85 * history["std_m_per_s"]
    assert history["distance"] == 0 < weibull["distance"] < som["distance"]


def test_each_model_keeps_what_it_should_of_its_history(study):
    check_likeness(study.summary["models"])
    assert study.silhouettes.query("chosen")["clusters"].tolist() == [study.summary["clusters"]] == [12]


@pytest.mark.outside
@pytest.mark.parametrize(("station", "missing", "mean"), [("225_ijmuiden", 136, 7.331), ("310_vlissingen", 0, 6.196)])
def test_real_records(station, missing, mean):
    path = Path(os.environ["GMS_DATA"], "wind", f"knmi_{station}_2011_2024.csv.gz")
    speeds = pd.Series(load_wind(path).speed_m_per_s.ravel())
    assert (speeds.count(), speeds.mean()) == pytest.approx((122_736 - missing, mean), abs=5e-4)
    check_likeness(gms.wind("rbts", wind=path, no_sweeps=True).summary["models"])


def test_tables(study):
    assert study.speeds["som"].sum() == pytest.approx(1)
    assert study.power_curve.set_index("speed_m_per_s")["mw"][8] == pytest.approx(2.96296, abs=5e-6)


def test_without_the_extra_the_other_models_still_run(monkeypatch, capsys):
    for module in ("statsmodels", "minisom"):
        monkeypatch.setitem(sys.modules, module, None)
    found = summary(capsys, "--wind generated_wind --no-sweeps")
    assert list(found["models"]) == ["none", "history", "weibull", "firm"]
    assert main(["wind", "rbts", "--wind", "generated_wind", "--wind-model", "som"]) == 2
    assert "gms-scheduler[wind]" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("", "generated_wind for an example"),
        ("--wind nowhere.csv", "nowhere.csv"),
        ("--wind generated_wind --weibull 2,8", "either a wind record"),
        ("--weibull 2,8 --sweep-turbines 1-5000", "too many"),
    ],
)
def test_bad_input(capsys, flags, said):
    assert main(["wind", "rbts", *flags.split()]) == 2
    assert said in capsys.readouterr().err

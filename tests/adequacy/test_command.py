import json
import shutil

import numpy as np
import pandas as pd
import pytest
from fleets import random_grid

import gms
from gms.cases.load import BUNDLED
from gms.cli import main


@pytest.fixture
def run(capsys):
    def summary(*args):
        assert main(["adequacy", *map(str, args), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return summary


@pytest.fixture
def small(tmp_path):
    """Two units and a day whose net load is 90 MW for two hours, and 40 MW otherwise."""
    folder = tmp_path / "small"
    folder.mkdir()
    (folder / "units.csv").write_text("unit,pmax_mw,forced_outage_rate\nA,68.95,0.1\nB,30,0\n")
    (folder / "periods.csv").write_text("period,load_mw,hours\n1,100,24\n")
    hours = "".join(f"{h},{100 if h in (18, 19) else 50},4,6\n" for h in range(1, 25))
    (folder / "hourly.csv").write_text("hour,load_mw,wind_mw,solar_mw\n" + hours)
    return folder


def test_renewables_are_netted_off_and_the_table_is_exported(run, small, tmp_path):
    summary = run(small, "--out", tmp_path / "out")
    assert [summary[name] for name in ("lole_hours", "lole_days", "eens_mwh")] == pytest.approx([2.4, 0.1, 34])
    assert "eens_mwh_se" not in summary
    assert json.loads((tmp_path / "out" / "summary.json").read_text()) == summary
    table = pd.read_csv(tmp_path / "out" / "capacity_table.csv")
    assert table.to_numpy() == pytest.approx(np.array([[0, 98.95, 0.9, 1], [68.95, 30, 0.1, 0.1]]))
    assert pd.read_csv(tmp_path / "out" / "years.csv").empty
    assert (tmp_path / "out" / "adequacy.png").read_bytes().startswith(b"\x89PNG")


def test_steady_output_is_credited_in_full(run, small):
    summary = run(small, "--elcc", "wind_mw", "--elcc", "solar_mw", "--elcc-index", "eens_mwh")
    assert (summary["elcc_mw"], summary["elcc_of_mw"]) == pytest.approx((10, 10))


def test_storage_counts_only_in_sequential_simulation(run, small):
    (small / "storage.csv").write_text("storage,power_mw,energy_mwh\nS,60,1000\n")
    assert "Storage is left out" in run(small)["notices"][-1]
    summary = run(small, "--method", "sequential", "--mttr-h", 10, "--years", 200)
    assert (summary["eens_mwh"], summary["too_few_losses"], summary["event_hours"]) == (0, True, None)
    assert "Too few losses" in summary["notices"][-1]


def test_derated_states_come_from_their_table(run, tmp_path):
    folder = shutil.copytree(BUNDLED / "rts79", tmp_path / "derated")
    units = pd.read_csv(folder / "units.csv", index_col="unit")
    units.loc[["U350_1", "U400_1", "U400_2"], "forced_outage_rate"] = 0.054687, 0.076923, 0.076923
    units.to_csv(folder / "units.csv")
    states = "U350_1,175,0.046875\nU400_1,200,0.076923\nU400_2,200,0.076923\n"
    (folder / "derated_states.csv").write_text("unit,available_mw,probability\n" + states)
    assert run(folder)["lole_days"] == pytest.approx(0.882573, abs=5e-7)


def test_the_table_of_a_period_leaves_out_its_maintenance():
    result = gms.adequacy("rts79", "rts79_plan_1986", table_period=11)
    week = result.periods.iloc[10]
    assert result.capacity_table["available_mw"].max() == week["available_mw"] == 3405 - week["out_mw"] < 3405
    assert result.capacity_table["probability"].sum() == pytest.approx(1)


def test_years_alone_ask_for_a_simulation_and_the_seed_decides_it(run):
    first, again, other = (run("rbts", "--years", 100, "--seed", seed) for seed in (1, 1, 2))
    assert (first["method"], first["years"], first["stopped"]) == ("sample", 100, "years")
    assert first == again
    assert first["eens_mwh"] != other["eens_mwh"]


def test_one_year_has_no_standard_error(run, capsys):
    assert run("rts79", "--years", 1)["eens_mwh_se"] is None
    assert main(["adequacy", "rts79", "--years", "1"]) == 0
    assert "± ?" in capsys.readouterr().out


def test_the_tables_of_a_network_run_add_up_to_its_summary(tmp_path):
    result = gms.adequacy(random_grid(3, failing_lines=1), method="sequential", network=True, years=60, out=tmp_path)
    periods, buses, years, events = (
        pd.read_csv(tmp_path / f"{n}.csv") for n in ("periods", "buses", "years", "events")
    )
    totals = [periods["eens_mwh"].sum(), buses["eens_mwh"].sum(), years["eens_mwh"].mean()]
    assert totals == pytest.approx([result.eens_mwh] * 3)
    assert events["events_per_year"].sum() == pytest.approx(result.summary["events"])
    assert result.summary["spread"]["eens_mwh"]["max"] == pytest.approx(years["eens_mwh"].max())
    assert result.summary["exact_single_node"]["eens_mwh"] < result.eens_mwh


def test_local_processes_and_a_cluster_give_the_same_result(cluster):
    options = {"method": "sequential", "network": True, "target_se": 0.08, "weibull": (2, 8), "turbine_mw": 2}
    case = random_grid(3, failing_lines=1)
    alone = gms.adequacy(case, workers=1, **options)
    assert alone.summary["stopped"] == "target"
    for where in ({"workers": 2}, {"scheduler": cluster.scheduler_address}):
        shared = gms.adequacy(case, **where, **options)
        assert shared.summary == alone.summary
        for table in ("years", "periods", "buses", "events"):
            pd.testing.assert_frame_equal(getattr(shared, table), getattr(alone, table), check_exact=True)


def test_a_steady_wind_above_the_rated_speed_is_firm_capacity(run, tmp_path):
    times = pd.date_range("2021-01-01", periods=8760, freq="h")
    pd.DataFrame({"timestamp": times, "speed": 11.0}).to_csv(tmp_path / "wind.csv", index=False)
    farm = ("--wind", tmp_path / "wind.csv", "--turbines", 5, "--turbine-mw", 2, "--turbine-speeds", "3,10,25")
    summary = run("rbts", *farm, "--elcc", "farm")
    assert (summary["lole_hours"], summary["eens_mwh"]) == pytest.approx((0.3739, 3.1600), abs=5e-5)
    assert (summary["elcc_mw"], summary["wind"]["mean_output_mw"]) == pytest.approx((10, 10))


@pytest.mark.parametrize(
    "model",
    [("history",), ("weibull", "--independent-turbines"), ("arma", "--arma-order", "1,0"), ("som", "--clusters", 4)],
)
def test_every_wind_model_lies_between_firm_capacity_and_none(run, model):
    farm = ("rbts", "--peak-mw", 240.5, "--wind", "generated_wind", "--turbines", 2, "--turbine-mw", 5)
    exact = run(*farm, "--wind-model", *model)
    sampled = run(*farm, "--wind-model", *model, "--method", "sequential", "--years", 150, "--workers", 1)
    assert exact["wind"]["model"] == model[0]
    assert 381.0721 < exact["eens_mwh"] < 889.8905
    assert abs(sampled["eens_mwh"] - exact["eens_mwh"]) < 4 * sampled["eens_mwh_se"]


@pytest.mark.parametrize(
    ("args", "words"),
    [
        ("rts79 --years 0 --target-se 5 --peak-mw nan", ("years", "target_se", "peak_mw")),
        ("rts79 --method exact", ("copt, sample, sequential",)),
        ("rts79 --method copt --network", ("no network",)),
        ("rts79 --load-uncertainty -1 --table-period 0", ("load_uncertainty", "table_period")),
        ("rts79 --table-period 53", ("1 to 52",)),
        ("rts79 --elcc U400_3", ("Did you mean U400_",)),
        ("rts79 --elcc-outage-rate 0.1", ("--elcc-mw",)),
        ("rts79 --turbines 3", ("--wind FILE",)),
        ("rts79 --wind missing.csv", ("missing.csv",)),
        ("rts79 --schedule missing.csv", ("missing.csv",)),
        ("rts79 --years 5 --workers 0", ("workers",)),
        ("gms21 --network", ("no buses",)),
        ("four_units --method sequential", ("mttr_h", "--method sample")),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(args, words, capsys, tmp_path):
    assert main(["adequacy", *args.split(), "--json", "--out", str(tmp_path / "out")]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert all(word in printed.err for word in words)
    assert not list(tmp_path.iterdir())

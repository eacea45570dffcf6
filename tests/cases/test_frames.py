"""A case given as DataFrames."""

import copy
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from case_files import read, refusal

import gms
from gms.cases.load import BUNDLED

UNITS = pd.DataFrame({"unit": ["A", "B"], "pmax_mw": [900, 400], "forced_outage_rate": [0.1, 0.05]})
PERIODS = pd.DataFrame({"period": range(1, 9), "load_mw": 300})


def bundled(name):
    return {path.stem: pd.read_csv(path) for path in (BUNDLED / name).glob("*.csv")}


def test_every_type_of_cell_reads_as_in_a_file(tmp_path):
    units = pd.DataFrame(
        {
            "Capacity (GW)": pd.array([0.9, 0.4], dtype="Float64"),
            "EFORd (%)": np.array([10.1, 5], dtype="float32"),
            "MTTR": pd.to_timedelta(["2 days", None]),
            "fuel": pd.Categorical(["coal", None]),
            "first_period": pd.array([pd.NA, 2], dtype="Int64"),
        },
        index=pd.Index([7.0, 8.0], name="Generator"),
    )
    requests = pd.DataFrame(
        {
            "unit": [np.int64(7), "8"],
            "Requested start": pd.to_datetime(["2027-03-08", None]),
            "Requested end": pd.to_datetime(["2027-03-21", None]),
            "duration": [np.nan, 2.0],
            "crew": [np.array([3, 4]), []],
            "forbidden": [None, [(1, 2), pd.Timestamp("2027-04-20")]],
            "optional": [np.False_, pd.NA],
        },
        index=["X", "Y"],
    )
    periods = pd.Series(300, index=pd.period_range("2027-03-01", periods=8, freq="W"))
    settings = {"name": "small", "start_date": pd.Timestamp("2027-03-01"), "K": np.float64(50), "seed": None}
    tables = {"Generators": units, "Requests": requests, "periods": periods, "lines": None, "settings": settings}
    before = copy.deepcopy(tables)
    assert gms.load_case(tables) == read(
        tmp_path,
        units="unit,pmax_mw,forced_outage_rate,mttr_h,fuel,first_period\n7,900,0.101,48,coal,\n8,400,0.05,,,2\n",
        outages="outage,unit,start_date,end_date,duration,crew,forbidden\nX,7,2027-03-08,2027-03-21,,3;4,\n"
        "Y,8,,,2,,1-2;2027-04-20\n",
        settings="penalty = 50",
    )
    assert units.equals(before["Generators"]) and requests.index.name is None and settings == before["settings"]


@pytest.mark.parametrize(("end", "hours"), [("2027-03-09 00:00", 48), ("2027-03-09 06:00", 30)])
def test_a_column_of_midnights_holds_bare_dates(end, hours):
    days = {"start_date": pd.Timestamp("2027-03-08"), "end_date": pd.Timestamp(end)}
    outages = pd.DataFrame([{"outage": "X", "unit": "A", **days}])
    case = gms.load_case({"units": UNITS, "periods": PERIODS, "outages": outages}, start_date="2027-03-01")
    assert case.outages[0].length_h == hours


@pytest.mark.parametrize("settings", [{}, {"timezone": ZoneInfo("Europe/Berlin")}])
def test_a_zoned_index_keeps_its_clock_change(settings):
    times = pd.date_range("2027-10-30", "2027-11-01", freq="h", tz="Europe/Berlin", inclusive="left")
    hourly = pd.DataFrame({"load_mw": np.arange(len(times)) + 100}, index=times)
    settings = settings | {"period_length": pd.Timedelta(days=1)}
    case = gms.load_case({"units": UNITS, "hourly": hourly, "settings": settings})
    assert (case.start_date, [period.hours for period in case.periods]) == (date(2027, 10, 30), [24, 25])


def test_a_fault_names_its_table_row_and_column():
    problem = refusal(gms.load_case, {"Fleet": UNITS.assign(pmax_mw=[900, None]), "periods": PERIODS})
    assert (problem.file, problem.row, problem.key, problem.column) == ("Fleet", 3, "B", "pmax_mw")
    assert "the table units is missing" in refusal(gms.load_case, {"periods": PERIODS}).message
    assert "Give a DataFrame" in refusal(gms.load_case, {"units": "units.csv", "periods": PERIODS}).message
    assert "dict of tables" in refusal(gms.load_case, UNITS).message
    assert refusal(gms.load_case, {"units": UNITS, "periods": PERIODS, "settings": {"levls": 1}}).column == "levls"
    case = gms.load_case({"units": UNITS, "periods": PERIODS, "outages": pd.DataFrame()})
    assert case.warnings[0].startswith("outages: this table is empty")


def test_every_function_that_takes_a_case_takes_frames(tmp_path):
    tables = bundled("four_units")
    case = gms.load_case(tables)
    plan = gms.solve(tables, model="deterministic")
    assert plan.summary["objective"] == gms.solve(case, model="deterministic").summary["objective"]
    assert gms.check(tables, plan).summary["eens_mwh"] == pytest.approx(plan.summary["eens_mwh"])
    assert gms.adequacy(tables).summary["eens_mwh"] == gms.adequacy(case).summary["eens_mwh"]
    assert gms.build_model(tables).nvariables() == gms.build_model(case).nvariables()
    assert gms.sweep(tables, vary={"penalty": [1, 2]}, model="deterministic", workers=1).summary["runs"] == 2
    assert gms.load_case(gms.new(tmp_path / "copy", from_=tables)).units == case.units


def test_a_distribution_case():
    tables = bundled("rbts_bus2")
    assert gms.distribution(tables).summary["saifi"] == gms.distribution("rbts_bus2").summary["saifi"]


@pytest.mark.parametrize(("timed", "hours"), [(1, 72), (3, 48)])
def test_midnight_among_other_times_is_a_bare_date_or_is_noted(timed, hours):
    ends = [pd.Timestamp("2027-03-04")] * 2 + [pd.Timestamp("2027-03-04 16:00")] * timed
    outages = pd.DataFrame({"unit": "A", "start_date": pd.Timestamp("2027-03-02"), "end_date": ends})
    outages["outage"] = outages.index.astype(str)
    settings = {"start_date": "2027-03-01"}
    case = gms.load_case({"units": UNITS, "periods": PERIODS, "outages": outages, "settings": settings})
    assert (case.outages[0].length_h, case.outages[-1].length_h) == (hours, 64)
    assert any("as that day begins" in notice for notice in case.notices) == (hours == 48)

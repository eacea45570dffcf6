"""Schedules, from every place that one can come from."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from case_files import problems, read, refusal

import gms
from gms.cases.load import load_case, load_schedule

RESULT = "outage,unit,start,end,start_date,end_date\n007,007,{},3,{},2027-03-21\n'=1+1,Süd,,,,\n"


@pytest.fixture
def case(tmp_path):
    return read(tmp_path, outages="outage,unit,duration,deferral_cost\n007,007,2,\n=1+1,Süd,1,5")


def from_text(tmp_path, case, text, **options):
    (tmp_path / "plan.csv").write_text(text, encoding="utf-8")
    return load_schedule(tmp_path / "plan.csv", case, **options)


@pytest.mark.parametrize(
    "text",
    [
        "outage,start\n007,2",
        "Approved plan\nOutage;Start\n007;2027-03-08\n=1+1;",
        "outage,start_date\n007,8 March 2027",
        RESULT.format(2, "2027-03-08"),
        RESULT.format(2, "08/03/2027"),
    ],
)
def test_files(tmp_path, case, text):
    assert from_text(tmp_path, case, text) == {"007": 2, "=1+1": None}


@pytest.mark.parametrize(
    "source",
    [
        {"007": np.int64(2)},
        {"007": date(2027, 3, 8), "=1+1": None},
        {"007": 2.0, "=1+1": float("nan")},
        pd.Series({"007": 2, "=1+1": None}),
        pd.DataFrame({"outage": ["007", "=1+1"], "start": pd.array([2, None], dtype="Int64")}),
        pd.DataFrame({"outage": ["007", "=1+1"], "start": pd.to_datetime(["2027-03-08", None])}).set_index("outage"),
    ],
)
def test_python_objects(case, source):
    assert load_schedule(source, case) == {"007": 2, "=1+1": None}


def test_the_bundled_plan():
    plan = load_schedule("rts79_plan_1986", load_case("rts79"))
    assert (len(plan), plan["U400_2"]) == (32, 35)


def test_a_result_reads_back_in_each_of_its_forms(tmp_path, case):
    case = replace(
        case, outages=(replace(case.outages[0], fixed_start=2), replace(case.outages[1], deferral_cost=None))
    )
    result = gms.solve(case, objective="level", workers=1, out=tmp_path / "out")
    expected = dict(zip(result.schedule["outage"], result.schedule["start"], strict=True))
    assert expected.keys() == {"007", "=1+1"}
    for source in (result, result.schedule, *(tmp_path / "out" / name for name in ("", "schedule.csv", "plan.xlsx"))):
        assert load_schedule(source, case) == expected


def test_a_result_whose_start_was_edited_goes_by_it_and_says_so(tmp_path, case):
    starts = from_text(tmp_path, case, RESULT.format(5, "2027-03-08"))
    assert starts["007"] == 5 and "The date is not used" in starts.notices[-1]


def test_a_result_whose_date_alone_was_edited_is_not_misread(tmp_path, case):
    assert refusal(from_text, tmp_path, case, RESULT.format(2, "2027-03-29")).column == "start_date"


def test_only_a_lenient_reading_keeps_what_does_not_fit_the_case(tmp_path, case):
    text = "outage,start\nGone,1\n=1+1,99"
    assert from_text(tmp_path, case, text, lenient=True) == {"Gone": 1, "=1+1": 99}
    found = problems(from_text, tmp_path, case, text)
    assert [(p.row, p.column) for p in found] == [(None, "outage"), (2, "outage"), (3, "start")]


@pytest.mark.parametrize("text", ["outage,start\n007,1\n007,2", "outage,start\n007,soon", "outage,strat\n007,1", ""])
def test_a_lenient_reading_still_refuses_a_malformed_file(tmp_path, case, text):
    assert refusal(from_text, tmp_path, case, text, lenient=True).column in ("outage", "start")


def test_a_place_with_no_schedule(tmp_path, case):
    assert "no schedule.csv" in refusal(load_schedule, tmp_path, case).message
    assert "Did you mean rts79_plan_1986?" in refusal(load_schedule, "rts79_plan", case).message

"""A real year of requests, against the values of a separate convolution."""

import os
from pathlib import Path

import pytest

import gms

pytestmark = pytest.mark.outside


@pytest.fixture
def cases():
    return Path(os.environ["GMS_DATA"]) / "nz" / "cases"


@pytest.mark.parametrize(
    ("name", "schedule", "period_length", "eens_mwh"),
    [
        ("dated", None, None, 54.88366),
        ("one_node", "one_node_plan_followed.csv", None, 54.88366),
        ("register", None, None, 102.86648),
        ("register", None, "day", 260.83819),
    ],
)
def test_the_risk_on_the_dates_as_requested(cases, name, schedule, period_length, eens_mwh):
    checked = gms.check(gms.load_case(cases / name, period_length=period_length), schedule and cases / schedule)
    assert checked.valid and checked.eens_mwh == pytest.approx(eens_mwh, abs=5e-6)


def test_a_register_of_fixed_work_has_only_one_plan(cases):
    result = gms.solve(cases / "register")
    assert result.status == "optimal" and result.eens_mwh == pytest.approx(102.86648)


def test_the_year_is_planned_from_its_dates(cases, tmp_path):
    result = gms.solve(cases / "dated", out=tmp_path)
    assert result.acceptable and result.eens_mwh <= 12.73
    assert gms.check(cases / "dated", tmp_path).eens_mwh == result.eens_mwh
    assert str(result.schedule["start_date"].iloc[-1]) in (tmp_path / "report.html").read_text("utf-8")

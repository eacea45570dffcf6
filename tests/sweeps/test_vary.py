from dataclasses import replace

import numpy as np
import pytest

import gms
from gms.cases.load import load_case
from gms.sweeps.axes import read_axes
from gms.sweeps.runs import plan_runs


def runs_of(vary, case="four_units", keywords=None, **settings):
    return plan_runs(lambda terms: (load_case(case, **terms), keywords or {}), read_axes(vary), settings)


def test_every_combination_in_order_with_its_own_case():
    runs = runs_of(["K=10,2.5e1", "units.A.forced_outage_rate = 0.02, 4%"], levels=0)
    assert [run.values for run in runs] == [(10, 0.02), (10, "4%"), (25, 0.02), (25, "4%")]
    posed = [(run.case.settings.penalty, run.case.units[0].forced_outage_rate) for run in runs]
    assert posed == [(10, 0.02), (10, 0.04), (25, 0.02), (25, 0.04)]
    assert {run.case.settings.levels for run in runs} == {0}


def test_python_values_and_flag_spellings():
    runs = runs_of({"--max-simultaneous": np.arange(1, 3), "Model": "Exact", "tune": "no"})
    settings = [run.case.settings for run in runs]
    assert [(s.max_simultaneous, s.model, s.tune) for s in settings] == [(1, "exact", False), (2, "exact", False)]


def test_none_lifts_a_limit_even_where_the_periods_have_their_own():
    case = load_case("four_units")
    case = replace(case, periods=tuple(replace(period, eens_limit_mwh=7.0) for period in case.periods))
    runs = runs_of(["eens_limit=none,1800", "n=none"], case)
    assert [{run.case.eens_limit_mwh(period) for period in run.case.periods} for run in runs] == [{None}, {1800}]
    assert runs[0].case.settings.max_simultaneous is None


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ([], "needs something"),
        ("penalty", "NAME=V1,V2"),
        ("penalty=", "missing"),
        ("penalty=1,,2", "missing"),
        ("=1,2", "missing"),
        ("penalti=1,2", "Did you mean penalty"),
        ("workers=1,2", "not a setting that can vary"),
        ("penalty=1,-2", "-2 is not allowed"),
        ("penalty=nan", "not allowed"),
        ("penalty=1,000", "write 1000"),
        ("penalty=1,1.0", "given twice"),
        ("penalty=none", "always has a value"),
        ("levels=1.5", "whole number"),
        ("model=backup,exactt", "not known"),
        ("tune=maybe", "true or false"),
        (["n=1", "max_simultaneous=2"], "varied twice"),
        ({"seed": range(101), "penalty": range(100)}, "10,100 runs"),
        ("units.Z.pmax_mw=1,2", "Z"),
        ("units.A.pmax=1,2,x", "pmax"),
        ("units.A.forced_outage_rate=0.1,12", "12"),
    ],
)
def test_bad_input_is_refused_before_anything_is_solved_or_written(vary, message, tmp_path):
    with pytest.raises(gms.InputError, match=message):
        gms.sweep("four_units", vary, out=tmp_path / "out", progress=lambda *_: pytest.fail("it began"))
    assert list(tmp_path.iterdir()) == []


def test_a_key_follows_whatever_changes_a_result_and_nothing_else():
    def key(vary="penalty=10", **more):
        return runs_of(vary, **more)[0].key

    case = load_case("four_units")
    assert key() == key("K=10.0,20") == key(workers=2) == key(case=replace(case, notices=("read",)))
    others = [
        key("penalty=11"),
        key(time_limit=5),
        key(seed=1),
        key(keywords={"keep": {"A": 1}}),
        key(keywords={"keep": {"A": 2}}),
        key(["penalty=10", "periods.3.load_mw=301.5"]),
        key(["penalty=10", "units.D.cost_per_mwh=35.000001"]),
    ]
    assert len({key(), *others}) == 1 + len(others)

"""A case with hourly loads and a money objective that names no model is told of the model exact."""

import pickle
from dataclasses import replace

import pandas as pd
import pytest

import gms
from gms.cases.settings import Settings
from gms.cases.write import write_case
from gms.posing import posed_case
from gms.sweeps.keys import run_key


def tables(**settings):
    return {
        "units": pd.DataFrame(
            {"unit": ["A", "B"], "pmax_mw": 100, "forced_outage_rate": 0.05, "cost_per_mwh": [9, 20]}
        ),
        "periods": pd.DataFrame({"period": [1, 2], "hours": 24, "load_mw": 83, "price_per_mwh": 30}),
        "hourly": pd.DataFrame({"hour": range(1, 49), "load_mw": [60 + h % 24 for h in range(48)]}),
        "outages": pd.DataFrame({"outage": ["A"], "unit": "A", "duration": 1}),
        "settings": settings,
    }


def told(notices):
    return sum("The model exact suits" in notice for notice in notices)


def test_a_solve_and_a_check_say_so_once_and_it_is_no_warning():
    result = gms.solve(tables(), strict=True, workers=1)
    assert told(result.summary["notices"]) == told(gms.check(tables(), result.schedule).notices) == 1
    assert type(result.summary["settings"]["model"]) is str


@pytest.mark.parametrize(
    "settings", [{"model": "backup"}, {"model": "exact"}, {"objective": "eens"}, {"method": "pso"}]
)
def test_it_is_not_said_where_a_model_is_named_or_exact_is_no_choice(settings):
    assert not told(posed_case(tables(**settings)).notices)
    assert not told(posed_case(tables(), **settings).notices)


def test_it_needs_hourly_loads_and_follows_the_objective_in_force():
    assert not told(posed_case({name: table for name, table in tables().items() if name != "hourly"}).notices)
    assert told(posed_case(tables(objective="eens"), objective="cost").notices)


@pytest.mark.parametrize("named", [{}, {"model": "backup"}])
def test_a_copy_is_told_just_as_its_original(tmp_path, named):
    case = gms.load_case(tables(**named))
    copies = [
        write_case(case, tmp_path / "folder"),
        write_case(case, tmp_path / "book.xlsx"),
        gms.new(tmp_path / "explained", from_=case),
        gms.new(tmp_path / "explained.xlsx", from_=case),
        case.tables(),
        case.configured(K=5),
        pickle.loads(pickle.dumps(case)),
        replace(case, settings=Settings(**named)),
    ]
    assert [told(posed_case(copy).notices) for copy in copies] == [0 if named else 1] * len(copies)


def test_naming_the_default_poses_the_same_problem():
    unnamed, named = gms.load_case(tables()), gms.load_case(tables(model="backup"))
    assert unnamed == named and run_key(unnamed, {}) == run_key(named, {})

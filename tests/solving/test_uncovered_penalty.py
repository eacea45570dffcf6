"""Failed output that no backup covers has a price of its own, and K stays that of the virtual plant."""

from dataclasses import replace
from functools import partial

import pytest
from oracle import best_objective
from random_cases import random_case
from routes import ROUTES, assert_optimal, solve_by

import gms
from gms.cases.write import write_case
from gms.sweeps.keys import run_key

DRAWS = [
    (1, {"levels": 1, "objective": "profit"}, ["network"]),
    (2, {"levels": 2, "objective": "profit"}, ["pmin"]),
    (3, {"levels": 1, "objective": "cost"}, []),
]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("uncovered", [0, 20, 300])
def test_every_route_finds_the_optimum_of_brute_force(uncovered, route):
    for seed, settings, features in DRAWS:
        case = random_case(seed, features=features, penalty=100, gap=0, workers=1, **settings)
        priced = case.configured(uncovered_penalty=uncovered)
        assert (best_objective(priced) > best_objective(case)) == ((uncovered < 100) == (case.objective == "profit"))
        assert_optimal(partial(solve_by, route), priced)


def test_empty_is_the_penalty():
    empty, same = (gms.solve("four_units", K=70, uncovered_penalty=u, workers=1) for u in (None, 70))
    assert empty.objective == same.objective


@pytest.mark.parametrize(("model", "profit"), [("deterministic", 3_901_984.00), ("exact", 3_332_029.25)])
def test_the_other_models_have_no_use_for_it(model, profit):
    result = gms.solve("four_units", model=model, uncovered_penalty=1e6, workers=1)
    assert result.objective == pytest.approx(profit, abs=0.006)


@pytest.mark.parametrize("form", ["folder", "book.xlsx"])
def test_a_case_keeps_it_even_at_0(tmp_path, form):
    case = gms.load_case("four_units").configured(uncovered_penalty=0, swarm_inner="search")
    assert gms.load_case(write_case(case, tmp_path / form)) == case == gms.load_case(case.tables())


def test_a_case_that_uses_it_tells_the_first_release_to_upgrade(tmp_path):
    folder = write_case(gms.load_case("four_units").configured(uncovered_penalty=0), tmp_path / "case")
    assert "format_version = 2" in (folder / "case.toml").read_text()


def test_a_run_that_sets_it_has_its_own_key():
    case = gms.load_case("four_units")
    assert len({run_key(case.configured(uncovered_penalty=u), {}) for u in (None, 0, 0.0, 5)}) == 3


def test_rts24_paper_is_rts24_but_for_its_prices_and_this_charge():
    rts24, paper = gms.load_case("rts24"), gms.load_case("rts24_paper")
    cheaper = tuple(replace(period, price_per_mwh=round(period.price_per_mwh - 9, 2)) for period in rts24.periods)
    assert paper == replace(rts24.configured(uncovered_penalty=0), name="rts24_paper", periods=cheaper)


def test_it_can_be_swept_and_profit_falls_as_it_rises():
    table = gms.sweep("four_units", "uncovered_penalty=0,100,300", levels=1, workers=1).table
    free, as_penalty, dear = table["objective"]
    assert free > as_penalty == pytest.approx(2_422_318.85, abs=0.006) and as_penalty > dear

"""Every route to a plan, under every rule, finds the optimum, and no bound on the way ever passes it."""

from functools import partial

import pytest
from random_cases import FEATURES, random_case
from routes import ROUTES, assert_optimal, solve_by

MODELS = [
    {"model": "deterministic", "objective": "profit"},
    {"model": "exact", "objective": "profit"},
    {"levels": 1, "objective": "cost"},
    {"objective": "eens"},
    {"levels": 2, "objective": "profit"},
    {"objective": "lole"},
    {"objective": "level"},
]


@pytest.fixture(params=ROUTES)
def route(request):
    return partial(solve_by, request.param)


@pytest.mark.parametrize("feature", FEATURES)
def test_each_rule(feature, route):
    n = FEATURES.index(feature)
    for seed in (n, n + 3):
        assert_optimal(route, random_case(seed, features=feature, gap=0, workers=1, **MODELS[seed % 7]))


@pytest.mark.parametrize("seed", range(100, 112))
def test_rules_together(seed, route):
    assert_optimal(route, random_case(seed, gap=0, workers=1))


@pytest.mark.parametrize("seed", range(3))
def test_three_levels(seed, route):
    case = random_case(seed, features=(), levels=3, gap=0, workers=1)
    assert_optimal(route, case)


@pytest.mark.parametrize("seed", range(8))
def test_rough_pricing_steers_the_bound_but_never_enters_it(seed):
    route = partial(solve_by, "search", lowered={"rough_cells": 3})
    objective = ("eens", "lole", "cost")[seed % 3]
    assert_optimal(
        route, random_case(seed, features=["derated", "n"], model="exact", objective=objective, gap=0, workers=1)
    )

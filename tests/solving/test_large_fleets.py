"""With its thresholds lowered, a small case takes a large one's path, where brute force can judge it."""

from dataclasses import fields
from functools import partial

import oracle
import pytest
from clocks import counting, endless
from random_cases import random_case
from routes import assert_optimal, assert_sound, solve, solve_by

from gms.solvers.analysis.alternatives import other_starts
from gms.solvers.runtime.thresholds import Thresholds

EXACT, EENS, LOLE, LEVEL = {"model": "exact"}, {"objective": "eens"}, {"objective": "lole"}, {"objective": "level"}
DISPATCH, ONE_LEVEL, TWO_LEVELS = {"model": "deterministic"}, {"levels": 1}, {"levels": 2}
LOWEST = {
    "listed_patterns": 0,
    "listed_per_second": 0,
    "milp_cut_patterns": 0,
    "unaided_integers": 0,
    "provable_arcs": 0,
    "relaxed_arcs": 1,
    "chain_moves": 5,
    "worker_seconds": 0.0,
    "search_cells": 8,
    "large_fleet": 0,
    "coarse_cells": 8,
    "search_terms": 1,
    "search_cuts": 2,
    "plane_terms": 0,
    "priced_choices": 0,
    "priced_units": 0,
    "pricing_cells": 9,
    "rough_cells": 3,
    "closing_per_second": 0,
    "thinned_outages": 0,
    "crowded_units": 0,
}
# The route and the models in which thresholds have a say. These change only the way to the proven optimum:
STILL_PROVEN = [
    ("listed_patterns", "listing", [EENS]),
    ("listed_per_second", "listing", [EXACT]),
    ("milp_cut_patterns", "milp", [EXACT, DISPATCH]),
    ("unaided_integers", "milp", [EENS, LOLE, DISPATCH]),
    ("provable_arcs", "listing", [ONE_LEVEL]),
    ("relaxed_arcs", "listing", [ONE_LEVEL, TWO_LEVELS]),
    ("chain_moves", "search", [TWO_LEVELS]),
    ("worker_seconds", "search", [ONE_LEVEL]),
    ("search_cells", "search", [EENS, LOLE]),
    ("large_fleet coarse_cells", "search", [EXACT, LOLE]),
    ("search_terms", "search", [EXACT]),
    ("search_cuts", "search", [DISPATCH]),
    ("plane_terms", "search", [EENS, DISPATCH]),
    ("pricing_cells", "search", [EXACT, LOLE, LEVEL]),
    ("rough_cells", "search", [EENS]),
]
# These give up the proof, but the search still finds the best schedule:
UNPROVEN = [
    ("priced_choices", [EENS, LOLE]),
    ("priced_units", [EXACT, DISPATCH, LEVEL]),
    ("closing_per_second", [EENS, DISPATCH]),
]
OF_CONFLICTS = {"thinned_outages", "crowded_units"}
# These have test files of their own:
OF_METHODS = {"listed_schedules", "searched_states", "tabled_units", "priced_periods", "whole_integers", "swarm_arcs"}
OF_VERY_LARGE_CASES = {"cover_terms", "cover_terms_per_second", "valued_per_second", "least_levelled"}
FEATURES = {0: ["limit", "derated"], 2: ["limit", "network", "pmin"], 3: ["optional", "hourly"]}  # by seed


def case_of(seed, settings):
    return random_case(seed, features=FEATURES[seed], gap=0, workers=1, time_limit=1, **settings)


def lowering(route, names):
    return partial(solve_by, route, lowered={name: LOWEST[name] for name in names})


def test_every_threshold_is_lowered():
    tried = {name for names, *_ in STILL_PROVEN + UNPROVEN for name in names.split()} | OF_CONFLICTS
    assert tried == set(LOWEST)
    assert tried | OF_METHODS | OF_VERY_LARGE_CASES == {field.name for field in fields(Thresholds)}


@pytest.mark.parametrize(
    ("names", "route", "settings"), [(n, r, each) for n, r, models in STILL_PROVEN for each in models], ids=str
)
def test_the_optimum_is_still_proven(names, route, settings):
    seed = 2 if settings in (DISPATCH, ONE_LEVEL) else 0
    assert_optimal(lowering(route, names.split()), case_of(seed, settings))


@pytest.mark.parametrize(("name", "settings"), [(n, each) for n, models in UNPROVEN for each in models], ids=str)
def test_the_optimum_is_found_without_its_proof(name, settings):
    solution, best = assert_sound(lowering("search", [name]), case_of(2, settings))
    assert solution.assessment.objective == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("settings", [EXACT, EENS, LOLE, LEVEL, DISPATCH, ONE_LEVEL, TWO_LEVELS], ids=str)
def test_all_lowered_together(settings, priced):
    case = case_of(3 if settings in (EXACT, EENS) else 2, settings)
    if priced:
        names = LOWEST.keys() - {name for name, _ in UNPROVEN}
        assert_optimal(lowering("listing", names), case)
    else:
        assert_sound(lowering("listing", LOWEST), case)


def test_the_swarm_with_all_lowered():
    case = case_of(0, TWO_LEVELS).configured(method="pso", swarm_inner="search")
    solution, _ = assert_sound(partial(solve, thresholds=Thresholds(**LOWEST)), case)
    assert solution.swarm


@pytest.mark.parametrize("thresholds", [Thresholds(), Thresholds(**LOWEST)], ids=["small", "large"])
@pytest.mark.parametrize("settings", [EXACT, LOLE, DISPATCH, ONE_LEVEL], ids=str)
@pytest.mark.parametrize("seed", [0, 2])
def test_other_starts(seed, settings, thresholds):
    """Where chains cannot be proven a change is an estimate, but the rules and the risk are still exact."""
    case = case_of(seed, settings)
    solution, judge = solve(case), oracle.Oracle(case)
    values = {tuple(schedule.items()): value for schedule, value in oracle.valid_schedules(case)}
    plan = {outage.name: solution.plan.starts[outage.name] for outage in case.outages}

    def eens(schedule):
        return sum(judge.risk(period, mw)[0] for period, mw in judge.patterns(schedule).items())

    others = other_starts(case, solution, endless(), thresholds)
    assert [(o.outage, o.start) for o in others] == [(o.name, s) for o in case.outages for s in judge.starts(o)]
    for other in others:
        moved = plan | {other.outage: other.start}
        value = values.get(tuple(moved.items()))
        assert (value is None) == bool(other.broken_rules)
        assert other.eens_change_mwh == pytest.approx(eens(moved) - eens(plan), abs=1e-6)
        if value is not None and (thresholds.provable_arcs or not case.levels or moved == plan):
            change = value - solution.assessment.objective
            assert other.objective_change == pytest.approx(change, abs=1e-6 * abs(value))
        elif value is not None:
            assert other.objective_change is not None


def test_other_starts_that_run_out_of_time_cover_the_largest_outages_whole():
    case = case_of(0, EENS)
    solution = solve(case)
    every, some = (other_starts(case, solution, clock) for clock in (endless(), counting(len(case.periods) + 1)))
    largest = max(case.outages, key=case.out_mw).name
    assert some == tuple(other for other in every if other.outage == largest)

"""Cases that are too large for their time limit, made small by lowering the thresholds."""

import math
from dataclasses import replace

import oracle
import pytest
from case_files import refusal
from random_cases import random_case

import gms
from gms.cases.schema import Case, Outage, Period, Unit
from gms.solvers.planning import find_plan
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.thresholds import Thresholds

THINNED = Thresholds(cover_terms=(6, 6))
LEVELLED = Thresholds(valued_per_second=0, least_levelled=0)


def solved(case, thresholds, **options):
    return find_plan(case.configured(workers=1, time_limit=1), thresholds=thresholds, clock=Clock(math.inf), **options)


@pytest.mark.parametrize("seed", range(8))
def test_thinned_starts_give_a_valid_plan_and_prove_nothing(seed):
    case, heard = random_case(seed, features=["n", "windows", "optional"], objective="eens"), []
    solution = solved(case, THINNED, listener=heard.append)
    assert "only one start in" in solution.notices[0]
    assert solution.status in ("feasible", "no_solution") and solution.bound is None
    assert all(state.bound is None for state in heard)
    if solution.plan is not None:
        assert gms.check(case, solution.plan.starts).valid
        assert solution.assessment.objective >= oracle.best_objective(case) * (1 - 1e-9)


def test_thinning_keeps_the_starts_of_a_kept_plan():
    case = gms.load_case("four_units").configured(objective="eens", no_limit=True)
    for schedule, _ in oracle.valid_schedules(case)[:40:8]:
        assert solved(case, THINNED, keep=schedule).plan.starts == schedule


@pytest.mark.parametrize("settings", [{"objective": "eens"}, {"model": "deterministic"}], ids=str)
def test_a_case_too_large_to_search_gets_the_most_level_plan_with_its_exact_figures(settings):
    case = gms.load_case("four_units").configured(no_limit=True, **settings)
    solution = solved(case, LEVELLED)
    assert (solution.status, solution.bound) == ("feasible", None) and "levels the reserve" in solution.notices[0]
    levelling = case.configured(objective="level")
    assert gms.check(levelling, solution.plan.starts).objective == pytest.approx(oracle.best_objective(levelling))
    assert solution.assessment.risk.eens_mwh.sum() == gms.check(case, solution.plan.starts).eens_mwh


def test_levelling_puts_off_no_outage_that_fits():
    case = gms.load_case("four_units").configured(objective="eens", no_limit=True)
    case = replace(case, outages=tuple(replace(outage, deferral_cost=1e9) for outage in case.outages))
    assert None not in solved(case, LEVELLED).plan.starts.values()


@pytest.mark.parametrize(
    ("units", "periods", "remedy"), [(20_001, 2, "merge small units"), (2_001, 10_000, "longer periods")]
)
def test_a_size_that_gives_no_answer_opens_but_is_refused(units, periods, remedy):
    fleet = tuple(Unit(f"G{i}", 100.0, forced_outage_rate=0.05) for i in range(units))
    weeks = tuple(Period(t + 1, 80.0 * units) for t in range(periods))
    case = gms.load_case(Case("vast", fleet, weeks, (Outage("X", "G0", 1),)))
    assert remedy in refusal(gms.solve, case).message
    assert remedy in refusal(gms.sweep, case, {"seed": [1, 2]}).message

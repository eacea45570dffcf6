"""However large or small the numbers, no bound passes the optimum, and "optimal" is within the gap of it."""

from dataclasses import replace

import extreme_cases
import oracle
import pyomo.environ as pyo
import pytest
from routes import ROUTES, solve_by

from gms.cases.schema import Case, Outage, Period, Unit
from gms.cases.settings import Settings
from gms.models.formulation.whole import build_model
from gms.solvers.methods.enumeration import Enumeration
from gms.solvers.planning import find_plan
from gms.solvers.runtime.clock import Clock

TOLERANCE = 2e-9  # relative, and never absolute
SEEDS = range(15, 39)


def stopped_clock():
    return Clock(600.0, now=lambda: 0.0)


def five_reliable_units(**settings):
    sizes = [(130, 0.01), (190, 0.01), (160, 0.005), (150, 0.005), (180, 0.005)]
    units = tuple(Unit(f"U{k}", mw, forced_outage_rate=f, cost_per_mwh=10.0) for k, (mw, f) in enumerate(sizes))
    periods = tuple(Period(t + 1, mw, 168.0, 20.0) for t, mw in enumerate([70, 60, 100, 120, 80]))
    outages = tuple(Outage(f"O{k}", f"U{k}", 1) for k in range(3))
    return Case(
        "five", units, periods, outages, settings=Settings(model="exact", objective="lole", time_limit=2, **settings)
    )


def assert_proven(case, solution, heard=()):
    best = oracle.best_objective(case)
    if best is None:
        assert solution.status == "infeasible"
        return
    bounds = [solution.bound, *(state.bound for state in heard if state.bound is not None)]
    assert solution.status == "optimal"
    assert max(case.sign * (bound - best) for bound in bounds) <= TOLERANCE * abs(best)
    assert solution.assessment.objective == pytest.approx(best, rel=case.settings.gap + TOLERANCE, abs=0)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("seed", SEEDS)
def test_every_route(seed, route):
    case, heard = extreme_cases.KINDS[seed % len(extreme_cases.KINDS)](seed), []
    case = case.configured(time_limit=2)
    assert_proven(case, solve_by(route, case, listener=heard.append, clock=stopped_clock()), heard)


@pytest.mark.parametrize("money", [1e-9, 1e6])
def test_the_swarm(money):
    case = extreme_cases.random_case(
        1,
        features=(),
        levels=2,
        objective="cost",
        method="pso",
        swarm_size=2,
        swarm_iterations=1,
        workers=1,
        time_limit=0.5,
    )
    case = extreme_cases.in_other_units(case, money=money)
    solution, best = find_plan(case, clock=stopped_clock()), oracle.best_objective(case)
    assert solution.bound <= best * (1 + TOLERANCE)
    assert solution.assessment.objective >= best * (1 - TOLERANCE)


def test_a_built_model_keeps_its_own_unit_and_can_be_solved_again():
    case = five_reliable_units()
    model = build_model(case)
    for _ in range(2):
        assert_proven(case, find_plan(case, model=model, clock=stopped_clock()))
        assert pyo.value(model.objective) == pytest.approx(3.5175e-8, rel=1e-3, abs=0)


@pytest.mark.parametrize("route", ROUTES)
def test_a_huge_cost_that_the_rules_force(route):
    case = five_reliable_units(max_simultaneous=1)
    case = replace(case, outages=tuple(replace(o, duration=2, deferral_cost=1e9) for o in case.outages))
    assert_proven(case, solve_by(route, case, clock=stopped_clock()))


@pytest.mark.parametrize(
    ("share", "status", "reported"),
    [(0.5, "feasible", 0.5), (1 - 5e-9, "feasible", 1 - 5e-9), (1 + 1e-12, "optimal", 1), (1.001, "feasible", None)],
)
def test_a_bound_is_never_raised_however_small_the_objective(monkeypatch, share, status, reported):
    draft = Enumeration.draft

    def misjudged(*arguments):
        attempt = draft(*arguments)
        return replace(attempt, bound=share * attempt.bound)

    monkeypatch.setattr(Enumeration, "draft", misjudged)
    case = five_reliable_units(gap=0)
    case = replace(case, units=tuple(replace(unit, forced_outage_rate=1e-5) for unit in case.units))
    solution = find_plan(case, clock=stopped_clock())
    assert solution.status == status
    assert solution.bound == (reported and pytest.approx(reported * solution.assessment.objective, rel=1e-12, abs=0))
    assert any("contradicts" in notice for notice in solution.notices) == (reported is None)


def test_a_bound_allows_for_the_rounding_of_a_huge_penalty():
    case = extreme_cases.mixed(5051)
    assert case.settings.penalty == 1e12
    assert case.sign * (solve_by("listing", case).bound - oracle.best_objective(case)) <= 0

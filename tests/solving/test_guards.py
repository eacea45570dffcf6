"""What stands between a fault in a method and the planner. Each test plants the fault."""

import math
from dataclasses import replace

import oracle
import pytest
from routes import ROUTES, solve_by

from gms import load_case
from gms.models.plan import Plan
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Starts
from gms.solvers.backends.highs import Highs
from gms.solvers.bounds.bounder import BestBound, Proven
from gms.solvers.bounds.closure import PatternMilp
from gms.solvers.bounds.planes import CuttingPlaneBound
from gms.solvers.coordination.incumbent import Incumbent
from gms.solvers.methods.decomposition import Decomposition
from gms.solvers.methods.enumeration import Enumeration
from gms.solvers.methods.method import Attempt
from gms.solvers.methods.milp.whole import Milp
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.progress import Reporter
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.search import rounds
from gms.solvers.search.cooling import Cooled
from gms.solvers.subproblems.periods import Subproblems
from gms.solvers.subproblems.running import PeriodRun

FREE = load_case("four_units").configured(model="exact", workers=1, time_limit=2)
LIMITED = FREE.configured(eens_limit=1800)
METHODS = {"listing": Enumeration, "search": Decomposition, "milp": Milp}


def said(solution, words):
    return sum(words in notice for notice in solution.notices)


def unfinished(case):
    """It leaves out the outages, so it earns more than any valid plan."""
    return Plan(dict.fromkeys(outage.name for outage in case.outages))


@pytest.mark.parametrize("case", [FREE, LIMITED], ids=["one solve", "rounds"])
@pytest.mark.parametrize("route", ROUTES)
def test_a_plan_that_fails_the_evaluator_is_never_returned(route, case, monkeypatch):
    for step in ("draft", "solve"):
        monkeypatch.setattr(METHODS[route], step, lambda *_, **__: Attempt(unfinished(case)))
    solution = solve_by(route, case)
    assert (solution.status, solution.plan, solution.assessment) == ("no_solution", None, None)
    assert said(solution, "set aside because it failed the check") == 1


def test_a_failed_plan_does_not_displace_a_checked_one(monkeypatch):
    kept = oracle.valid_schedules(FREE)[-1][0]
    monkeypatch.setattr(Milp, "solve", lambda *_: Attempt(unfinished(FREE)))
    solution = solve_by("milp", FREE, keep=kept)
    assert (solution.status, solution.plan.starts, said(solution, "set aside")) == ("feasible", kept, 1)


def assert_no_bound(solution):
    assert (solution.status, solution.bound, solution.gap) == ("feasible", None, None)
    assert said(solution, "bound contradicts the checked plan") == 1
    assert not solution.assessment.breaches


@pytest.mark.parametrize("objective", ["profit", "eens"])
def test_a_bounders_false_bound_is_dropped(objective, monkeypatch):
    monkeypatch.setattr(CuttingPlaneBound, "improve", lambda _, __, cost, ___: [Proven(cost + 1e-4 * abs(cost))])
    assert_no_bound(solve_by("search", FREE.configured(objective=objective)))


@pytest.mark.parametrize("route", ["listing", "milp"])
def test_a_back_ends_false_bound_is_dropped(route, monkeypatch):
    honest = Highs.solve

    def boastful(*given):
        outcome = honest(*given)
        return replace(outcome, bound=outcome.objective + 0.1 * abs(outcome.objective) + 1e3)

    monkeypatch.setattr(Highs, "solve", boastful)
    assert_no_bound(solve_by(route, FREE.configured(objective="cost", model="deterministic")))


def test_a_false_bound_from_closing_the_gap_is_dropped(monkeypatch):
    monkeypatch.setattr(PatternMilp, "close", lambda *_: (Proven(1e12), []))
    monkeypatch.setattr(BestBound, "closes", lambda *_: False)
    assert_no_bound(solve_by("search", FREE))


def test_a_periods_false_bound_does_not_prove_its_first_backups_the_best(monkeypatch):
    monkeypatch.setattr("gms.solvers.subproblems.proving.prove_period", lambda *_: (PeriodRun(math.inf), 1e12))
    case = FREE.configured(model="backup", levels=2)
    values = Subproblems(Instance.of(Starts.of(case)), Thresholds()).under()
    nothing_out = 0 * values.fleet.most[0]
    assert values.prove(0, nothing_out, Clock.of(3600)) < values.cost(0, nothing_out) < math.inf
    assert not values.is_proven(0, nothing_out)


def test_a_bound_that_passes_the_plan_by_rounding_is_the_plans_value(monkeypatch):
    honest = Enumeration.draft

    def rounded(*given):
        attempt = honest(*given)
        return replace(attempt, bound=attempt.bound + 1e-7 * abs(attempt.bound))

    monkeypatch.setattr(Enumeration, "draft", rounded)
    solution = solve_by("listing", FREE)
    assert (solution.status, solution.gap, said(solution, "contradicts")) == ("optimal", 0, 0)


@pytest.mark.parametrize("case", [FREE, LIMITED.configured(iso_rule="direct")], ids=["free", "limited"])
def test_a_milp_rescues_a_search_that_finds_nothing(case, monkeypatch):
    def lost(_landscape, _costs, _price, _clock, leg):
        return Cooled(math.inf, leg.start, leg.start, 0.0 * leg.start)

    monkeypatch.setattr(rounds, "cool", lost)
    heard = []
    solution = solve_by("search", case, listener=heard.append)
    assert "looking for any valid plan" in [state.stage for state in heard]
    assert solution.plan.starts in [schedule for schedule, _ in oracle.valid_schedules(case)]


@pytest.mark.parametrize("settings", [{"max_out_mw": 1}, {"eens_limit": 1700}], ids=str)
def test_a_milp_proves_that_an_empty_search_had_nothing_to_find(settings):
    case, heard = FREE.configured(iso_rule="direct", **settings), []
    solution = solve_by("search", case, listener=heard.append)
    assert oracle.best_objective(case) is None
    assert "looking for any valid plan" in [state.stage for state in heard]
    assert (solution.status, solution.plan) == ("infeasible", None)
    assert solution.conflict and solution.remedy


def test_the_incumbent_only_improves():
    within = oracle.valid_schedules(LIMITED)
    (best, most), (worst, least), (rich, richest) = within[0], within[-1], oracle.valid_schedules(FREE)[0]
    assert least < most < richest
    heard = []
    incumbent = Incumbent(LIMITED, Reporter(heard.append, 0.0, LIMITED.sign))
    for offered, held in [(rich, rich), (worst, worst), (rich, worst), (best, best), (worst, best), (rich, best)]:
        assert incumbent.offer(Plan(offered)).limit_met == (offered != rich)
        assert (incumbent.plan.starts, incumbent.within_limit) == (held, held != rich)
    assert incumbent.offer(None) is incumbent.offer(unfinished(LIMITED)) is None
    assert (incumbent.plan.starts, incumbent.cost) == (best, pytest.approx(-most))
    assert [state.objective for state in heard] == pytest.approx([least, most])

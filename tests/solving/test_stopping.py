"""A solve that is cut short still returns a checked plan."""

import signal
from dataclasses import replace

import oracle
import pytest
from clocks import counting, running_out
from random_cases import random_case
from routes import ROUTES, SEARCHING, solve, solve_by

from gms import load_case

FOUR = load_case("four_units").configured(workers=1, time_limit=2)
LIMITED = FOUR.configured(model="exact", eens_limit=1800)
LAST_ROUND = "The ISO's charges had not met the limit in time, so a last round made it a rule."


@pytest.mark.parametrize("settings", [{}, {"model": "exact"}], ids=str)
def test_ctrl_c_in_the_first_round_returns_a_plan_within_the_limit(settings):
    pressed = []

    def press(state):
        if state.iso_round and not pressed:
            pressed.append(state)
            signal.raise_signal(signal.SIGINT)

    solution = solve(load_case("rts24").configured(time_limit=5, workers=1, **settings), listener=press)
    assert (solution.status, solution.interrupted) == ("feasible", True)
    assert solution.assessment.limit_met and not solution.assessment.breaches
    assert solution.bound > solution.assessment.objective
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(("name", "settings"), [("rts79", {}), ("rts24", {"no_limit": True})])
def test_no_time_at_all_still_gives_a_plan_and_a_bound(name, settings):
    solution = solve(load_case(name).configured(time_limit=0.001, **settings), clock=counting(0))
    assert solution.status == "feasible"
    assert solution.gap > 0


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("settings", [{"objective": "eens"}, {"model": "deterministic"}, {"levels": 1}], ids=str)
def test_whenever_time_runs_out_nothing_false_is_said(settings, route):
    case = random_case(1, features=["limit", "n"], gap=0, workers=1, time_limit=1, **settings)
    best = oracle.best_objective(case)
    for looks in (0, 15, 60, 250):
        solution = solve_by(route, case, clock=counting(looks))
        assert solution.status != "infeasible"
        assert not [notice for notice in solution.notices if "set aside" in notice or "contradicts" in notice]
        assert solution.bound is None or case.sign * (solution.bound - best) <= 1e-7 * abs(best)
        if solution.status == "optimal":
            assert solution.assessment.objective == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("route", ["listing", "search"])
def test_the_standby_plan_is_returned_when_time_runs_out_in_the_rounds(route):
    solution = solve_by(route, LIMITED, **running_out(lambda state: state.iso_round == 2))
    assert solution.plan.starts in [schedule for schedule, _ in oracle.valid_schedules(LIMITED)]
    assert solution.rounds[0].excess_mwh.any() and not solution.rounds[-1].excess_mwh.any()
    assert LAST_ROUND in solution.notices


@pytest.mark.parametrize("route", ["listing", "search"])
def test_rounds_that_use_up_their_share_leave_time_to_solve_with_the_limit(route):
    solution = solve_by(route, LIMITED, **running_out(lambda state: state.iso_round == 2, share=0.6))
    assert solution.status == "optimal" and LAST_ROUND in solution.notices
    assert solution.assessment.objective == pytest.approx(oracle.best_objective(LIMITED))


@pytest.mark.parametrize("route", ["listing", "search"])
def test_charges_too_low_to_meet_the_limit_are_followed_by_the_limit_as_a_rule(route):
    solution = solve_by(route, LIMITED.configured(iso_charge=1e-12))
    assert [r.excess_mwh.any() for r in solution.rounds] == [True] * LIMITED.settings.iso_rounds + [False]
    assert solution.status == "optimal" and LAST_ROUND in solution.notices
    assert solution.assessment.objective == pytest.approx(oracle.best_objective(LIMITED))


def test_with_no_plan_standing_by_rounds_that_are_cut_short_say_so():
    solution = solve_by("milp", LIMITED, **running_out(lambda state: state.iso_round == 2))
    assert (solution.status, solution.bound) == ("limit_not_met", None)
    assert "Time ran out after 1 round with the ISO." in solution.notices


@pytest.mark.parametrize("keep", [None, {"A": 3, "B": 1, "C": 6, "D": 2}], ids=["afresh", "kept"])
def test_time_runs_out_while_the_milp_is_built(keep):
    heard = []
    solution = solve_by("milp", FOUR, keep=keep, **running_out(lambda s: s.stage == "building the model", heard=heard))
    assert "solving the MILP" not in [state.stage for state in heard]
    assert (solution.status, solution.bound) == ("feasible" if keep else "no_solution", None)
    assert (solution.plan and solution.plan.starts) == keep


@pytest.mark.slow
def test_the_main_case_is_solved_to_the_gap_asked():
    solution = solve(load_case("rts24").configured(time_limit=30, gap=0.03, iso_rule="direct"))
    assert solution.status == "optimal"
    assert solution.assessment.limit_met
    assert 151e6 <= solution.assessment.objective <= solution.bound


def test_chains_are_the_same_on_a_cluster(cluster):
    thresholds = replace(SEARCHING, worker_seconds=0.0, chain_moves=500)
    case = load_case("four_units").configured(iso_rule="paper", eens_limit=1800, iso_rounds=1)
    here, there = (
        solve(case.configured(**s), thresholds=thresholds)
        for s in ({"workers": 1}, {"scheduler": cluster.scheduler_address})
    )
    assert [run.backups for (run,) in here.plan.operations] == [run.backups for (run,) in there.plan.operations]
    assert cluster.scheduler.n_tasks >= len(case.periods)

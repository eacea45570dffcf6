"""A solve that is cut short still returns a checked plan."""

import signal
from dataclasses import replace

import pytest
from routes import SEARCHING

from gms import load_case
from gms.solvers.planning import find_plan


@pytest.mark.parametrize("settings", [{}, {"model": "exact"}], ids=str)
def test_ctrl_c_in_the_first_round_returns_a_plan_within_the_limit(settings):
    pressed = []

    def press(state):
        if state.iso_round and not pressed:
            pressed.append(state)
            signal.raise_signal(signal.SIGINT)

    solution = find_plan(load_case("rts24").configured(time_limit=600, workers=1, **settings), listener=press)
    assert (solution.status, solution.interrupted) == ("feasible", True)
    assert solution.assessment.limit_met and not solution.assessment.breaches
    assert solution.bound > solution.assessment.objective
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(("name", "settings"), [("rts79", {}), ("rts24", {"no_limit": True})])
def test_no_time_at_all_still_gives_a_plan_and_a_bound(name, settings):
    solution = find_plan(load_case(name).configured(time_limit=0.001, **settings))
    assert solution.status == "feasible"
    assert solution.gap > 0


def test_the_main_case_is_solved_to_the_gap_asked():
    solution = find_plan(load_case("rts24").configured(time_limit=100, gap=0.03, iso_rule="direct"))
    assert solution.status == "optimal"
    assert solution.assessment.limit_met
    assert 151e6 <= solution.assessment.objective <= solution.bound


def test_chains_are_the_same_on_a_cluster(cluster):
    thresholds = replace(SEARCHING, worker_seconds=0.0, chain_moves=500)
    case = load_case("four_units").configured(iso_rule="paper", eens_limit=1800, iso_rounds=1)
    here, there = (
        find_plan(case.configured(**s), thresholds=thresholds)
        for s in ({"workers": 1}, {"scheduler": cluster.scheduler_address})
    )
    assert [run.backups for (run,) in here.plan.operations] == [run.backups for (run,) in there.plan.operations]
    assert cluster.scheduler.n_tasks >= len(case.periods)

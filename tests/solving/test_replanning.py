"""Keeping an earlier plan, against brute force."""

import random
from dataclasses import replace

import oracle
import pytest
from random_cases import random_case
from routes import solve, solve_by

from gms import load_case

RULES = ("n", "crew", "limit", "precedence", "optional", "windows", "exclusions", "partial", "max_out_mw")


@pytest.mark.parametrize("route", ["listing", "search", "milp"])
@pytest.mark.parametrize("seed", range(12))
def test_fewest_moves_first_and_then_the_best_objective(seed, route):
    draw = random.Random(seed)
    case = random_case(seed, features=draw.sample(RULES, 3), gap=0, workers=1)
    kept = {o.name: draw.randint(1, len(case.periods) - o.duration + 1) for o in case.outages}
    today = 1 if seed % 3 == 0 else None

    def allowed(schedule):
        starts = ((kept[name], start) for name, start in schedule.items())
        return today is None or all(new == old if old <= today else new is None or new > today for old, new in starts)

    moves = [
        (sum(kept[n] != s for n, s in each.items()), value)
        for each, value in oracle.valid_schedules(case)
        if allowed(each)
    ]
    solution = solve_by(route, case, keep=kept, today=today)
    if not moves:
        assert solution.status == "infeasible"
        return
    fewest, value = min(moves, key=lambda pair: pair[0])
    assert allowed(solution.plan.starts)
    assert len(solution.moves) == fewest
    assert all(move.reason for move in solution.moves)
    assert solution.assessment.objective == pytest.approx(value, rel=1e-7, abs=1e-7)


def test_a_valid_plan_is_left_alone_however_poor():
    case = load_case("four_units").configured(model="exact")
    worst, profit = oracle.valid_schedules(case)[-1]
    solution = solve(case, keep=worst)
    assert (solution.plan.starts, solution.moves) == (worst, ())
    assert solution.assessment.objective == pytest.approx(profit)


def test_new_and_withdrawn_outages_are_listed():
    case = load_case("four_units").configured(model="exact")
    best = oracle.valid_schedules(case)[0][0]
    kept = {"Z": 2} | {name: start for name, start in best.items() if name != "C"}
    moves = solve(case, keep=kept).moves
    assert [(m.outage, m.old_start, m.new_start) for m in moves] == [("C", None, best["C"]), ("Z", 2, None)]


def test_one_forced_change_in_a_large_plan_moves_little():
    case = load_case("gms32").configured(time_limit=6, gap=0.01)
    kept = solve(case).plan.starts
    first = replace(case.outages[0], forbidden=frozenset({kept["1"]}))
    solution = solve(replace(case, outages=(first, *case.outages[1:])), keep=kept)
    assert [move.outage for move in solution.moves] == ["1"]
    assert "may not fall in" in solution.moves[0].reason

"""Dated requests by every route to a plan, against enumeration hour by hour."""

import random

import pytest
from dated_cases import random_dated
from routes import ROUTES, solve_by

import gms
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Starts

SEEDS = range(14)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_evaluator_and_the_rules_judge_schedules_as_true_time_does(seed, tmp_path):
    dated = random_dated(seed)
    case = gms.load_case(dated.write(tmp_path))
    instance, schedules = Instance.of(Starts.of(case)), list(dated.schedules())
    for schedule in random.Random(seed).sample(schedules, min(len(schedules), 25)):
        value, checked = dated.value(schedule), gms.check(case, schedule)
        assert checked.valid == (value is not None), (schedule, checked.summary["breaches"])
        columns = instance.starts.columns(schedule)
        assert (len(columns) == len(instance.starts.packages) and instance.keeps_rules(columns)) == checked.valid
        if checked.valid:
            assert checked.objective == pytest.approx(value)
            assert instance.starts.schedule(columns) == schedule


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("seed", SEEDS)
def test_every_route_finds_the_best_plan(seed, route, tmp_path):
    dated = random_dated(seed)
    best = dated.best()
    solution = solve_by(route, gms.load_case(dated.write(tmp_path)).configured(workers=1, time_limit=10))
    assert not [notice for notice in solution.notices if "set aside" in notice or "contradicts" in notice]
    if best is None:
        assert solution.status == "infeasible"
        assert "added to the model" not in " ".join(solution.conflict)
        assert "No change" not in solution.remedy[0]
        return
    assert solution.status == "optimal"
    assert solution.assessment.objective == pytest.approx(best) == dated.value(solution.plan.starts)


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("seed", SEEDS[:8])
def test_a_dispatch_sees_the_same_capacity(seed, method, tmp_path):
    dated = random_dated(seed)
    dated.rate = 0.0
    result = gms.solve(dated.write(tmp_path), objective="cost", model="deterministic", K=1, method=method, workers=1)
    assert result.objective == pytest.approx(dated.best())


@pytest.mark.parametrize("seed", SEEDS)
def test_other_starts_are_valued_as_true_time_does(seed, tmp_path):
    dated = random_dated(seed)
    result = gms.solve(dated.write(tmp_path), workers=1)
    plan, group = result.summary["starts"], dated.linked()
    for other in result.alternatives.astype(object).where(result.alternatives.notna(), None).itertuples():
        moved = {**plan, other.outage: other.start}
        asked = {request.name: dated.asked(request) for request in dated.requests}
        for name in group[other.outage] if other.start else ():
            moved[name] = moved[name] and asked[name] + other.start - asked[other.outage]
        value = dated.value(moved)
        assert (value is None) == bool(other.broken_rules)
        if value is not None:
            assert other.objective_change == pytest.approx(value - result.objective, abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_a_replan_moves_the_fewest(seed, tmp_path):
    dated = random_dated(seed)
    kept = {request.name: dated.asked(request) for request in dated.requests}
    moves = [sum(s[name] != kept[name] for name in kept) for s in dated.schedules() if dated.value(s) is not None]
    result = gms.solve(dated.write(tmp_path), keep=kept, workers=1)
    assert result.summary["outages_moved"] == min(moves, default=None)


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_a_limit_is_met_or_explained(seed, tmp_path):
    case = gms.load_case(random_dated(seed).write(tmp_path))
    valid = [s for s in random_dated(seed).schedules() if gms.check(case, s, eens_limit=400).valid]
    result = gms.solve(case, eens_limit=400, iso_rule="direct", workers=1)
    assert result.acceptable == bool(valid)
    assert "added to the model" not in " ".join(result.summary["conflict"])

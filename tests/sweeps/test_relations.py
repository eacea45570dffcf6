"""What is shared between runs, against enumeration and against the evaluator at every point."""

import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from oracle import best_objective, plan_for, valid_schedules
from random_cases import random_case

import gms
from gms.cases.series import available_mw
from gms.cases.settings import SETTINGS
from gms.models.adequacy.exact import period_risk
from gms.models.evaluation import assess as evaluator
from gms.models.objectives.limit import VirtualLimit
from gms.solvers.planning import find_plan
from gms.sweeps.offers import Offers
from gms.sweeps.plans import Offer, packed, unpacked
from gms.sweeps.relations import POSING, Problems, steering, system

KINDS = {
    "backup": {"model": "backup", "objective": "profit", "levels": 1},
    "backup cost": {"model": "backup", "objective": "cost", "levels": 1},
    "deterministic": {"model": "deterministic", "objective": "profit"},
    "virtual": {"model": "deterministic", "objective": "profit", "iso_measure": "virtual"},
    "exact": {"model": "exact", "objective": "profit"},
    "exact cost": {"model": "exact", "objective": "cost"},
    "eens": {"objective": "eens"},
    "lole": {"objective": "lole"},
    "level": {"objective": "level"},
}


def variants(seed, kind, count):
    """Cases of one system. Each differs from an earlier one in a setting or two, so many are ordered."""
    case = random_case(seed, features=["preferred", "pmin"], **KINDS[kind])
    risk = period_risk(case, available_mw(case)).eens_mwh
    largest = max(unit.pmax_mw for unit in case.units)
    choices = {
        "max_simultaneous": [1, 2, None],
        "max_out_mw": [0.9 * largest, 1.2 * largest, None],
        "eens_limit_mwh": [0.5 * risk.min(), 3 * risk.max(), 10 * risk.max(), None],
        "levels": [0, 1],
        "penalty": [0, 5, 15, 40, 300],
        "uncovered_penalty": [None, 0, 100],
        "reward": [0, 12.5],
        "shift_cost": [0, case.shift_cost],
    }
    loosest = replace(case, settings=replace(case.settings, penalty=0, shift_cost=0, max_simultaneous=None))
    rng, cases = (
        random.Random(seed),
        [case, loosest, case.configured(n=1, penalty=300, shift_cost=10 * case.shift_cost)],
    )
    while len(cases) < count:
        earlier, changes = rng.choice(cases), {name: rng.choice(choices[name]) for name in rng.sample(list(choices), 2)}
        cases.append(replace(earlier, settings=replace(earlier.settings, **changes)))
    return cases


def floor(case):
    return VirtualLimit.floor(case) if case.settings.iso_measure == "virtual" else None


def problems_of(cases):
    (common,) = set(map(system, cases))
    return Problems(common, cases)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_a_relaxed_problems_optimum_bounds_the_others(seed, kind):
    cases = variants(seed, kind, 7 if kind in ("backup", "backup cost", "virtual") else 20)
    best = [best_objective(case, floor(case)) for case in cases]
    cost = np.array([math.inf if value is None else cases[0].sign * value for value in best])
    problems, strictly = problems_of(cases), 0
    for k in np.flatnonzero(cost < math.inf):
        assert (cost[problems.relaxing(k)] <= cost[k] + 1e-7 * abs(cost[k])).all()
        assert (cost[problems.as_loose(k)] < math.inf).all()
        strictly += (cost[problems.relaxing(k)] < cost[k]).sum()
    assert strictly


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS, 20)))
def test_each_problem_gets_the_plan_that_the_evaluator_finds_best(seed, kind):
    cases = variants(seed, kind, 14)
    source = cases[0]
    schedules = [schedule for schedule, _ in valid_schedules(source, floor(source))]
    plans = [plan_for(source, schedule, floor(source)) for schedule in schedules[:: max(1, len(schedules) // 5)]]
    offers = [Offer.of(source, plan.starts, packed(plan), "") for plan in plans]
    weighed = Offers(problems_of(cases))
    weighed.add(offers)
    levels = {case.levels for case in cases}
    for case, cost in zip(cases, weighed.cost, strict=True):
        found = [evaluator.assess(case, offer.plan(case, cut)) for offer, cut in product(offers, levels)]
        valid = [case.sign * each.objective for each in found if each.limit_met and not each.breaches]
        assert cost == pytest.approx(min(valid, default=math.inf), rel=1e-10)
    assert np.isfinite(weighed.cost).any()


@pytest.mark.parametrize(("model", "most"), [("backup", 2), ("exact", 30)])
def test_a_plan_is_valued_at_hundreds_of_points_by_a_few_evaluations(model, most, monkeypatch):
    case = gms.load_case("four_units").configured(model=model)
    plan = find_plan(case.configured(workers=1)).plan
    cases = [case.configured(penalty=penalty, n=n) for penalty in range(0, 400, 2) for n in (2, 3)]
    calls, assess = [], evaluator.assess
    monkeypatch.setattr(evaluator, "assess", lambda *given, **more: calls.append(1) or assess(*given, **more))
    weighed = Offers(problems_of(cases))
    weighed.add([Offer.of(case, plan.starts, packed(plan), "")] * 3)
    assert len(calls) <= most
    assert weighed.cost[::37] == pytest.approx([-assess(each, plan).objective for each in cases[::37]], rel=1e-10)


def test_only_the_settings_that_pose_the_problem_leave_runs_in_one_family():
    case = gms.load_case("four_units")
    compared = {"solver": "scip", "method": "milp", "seed": 1, "time_limit": 5, "iso_rule": "paper", "gap": 0.1}
    for name, value in (compared | {"iso_charge": 7, "iso_rounds": 2, "swarm_size": 3, "tune": True}).items():
        assert steering(case.configured(**{name: value})) != steering(case), name
    assert steering(case.configured(n=1, K=3, levels=0, model="exact", eens_limit=9)) == steering(case)
    assert SETTINGS.keys() > POSING


def test_models_objectives_blocks_and_cells_are_never_ordered():
    case = gms.load_case("four_units")
    others = [case.configured(**change) for change in ({"model": "deterministic"}, {"objective": "cost"})]
    others += [case.configured(load_blocks=2), replace(case, units=case.units[::-1]), case]
    assert len(set(map(system, others))) == len(others)


def test_a_packed_plan_keeps_every_digit_and_damage_is_noticed():
    case = gms.load_case("four_units")
    plan = plan_for(case, next(iter(valid_schedules(case.configured(model="exact"))))[0])
    again = replace(plan, operations=unpacked(packed(plan)))
    assert evaluator.assess(case, again).objective == evaluator.assess(case, plan).objective
    assert [unpacked(text) for text in (None, "", "abc", packed(plan)[:-9], 7)] == [None] * 5
    fewer_units = replace(case, units=case.units[:3], outages=case.outages[:3])
    assert Offer.of(case, plan.starts, packed(plan), "").plan(fewer_units, 1) is None

"""The evaluator's figures against brute force."""

import random
from dataclasses import replace

import numpy as np
import pytest
from oracle import Oracle, call_probability, plan_for, valid_schedules
from random_cases import RULES, random_case

from gms.cases.schema import Case, Outage, Period, Unit
from gms.cases.settings import Settings
from gms.models.evaluation.assess import assess
from gms.models.evaluation.shares import charge_shares
from gms.models.plan import Backup, Operation, Plan


@pytest.mark.parametrize("seed", range(30))
def test_objective_and_risk_agree_with_brute_force(seed):
    case = random_case(seed)
    oracle = Oracle(case)
    for schedule, value in valid_schedules(case)[:2]:
        found = assess(case, plan_for(case, schedule))
        assert found.breaches == ()
        assert found.limit_met
        assert found.objective == pytest.approx(value, rel=1e-7, abs=1e-6)
        patterns = oracle.patterns(schedule).items()
        risk = np.array([oracle.risk(*pair) for pair in patterns]).T
        assert np.allclose([found.risk.eens_mwh, found.risk.lole_hours, found.risk.lole_days], risk, rtol=1e-7)
        costs = oracle.outage_cost(schedule) + oracle.request_cost(schedule) * case.in_money
        assert found.exact_profit == pytest.approx(sum(oracle.exact_profit(*pair) for pair in patterns) - costs)


@pytest.mark.parametrize("seed", range(30))
def test_any_schedule_is_judged_as_by_brute_force(seed):
    rng = random.Random(seed)
    features = [*rng.sample(list(RULES), 3), *rng.sample(["several_outages", "partial", "service", "derated"], 2)]
    case = random_case(seed, features=features, objective="eens")
    oracle = Oracle(case)
    bases = [schedule for schedule, _ in valid_schedules(case)] or [dict.fromkeys((o.name for o in case.outages), 1)]
    for _ in range(25):
        schedule = rng.choice(bases) | {
            rng.choice(case.outages).name: rng.choice([None, *range(len(case.periods) + 2)])
        }
        found = assess(case, Plan(schedule))
        assert (not found.breaches) == oracle.keeps_rules(schedule)
        assert (not found.breaches and found.limit_met) == (oracle.objective(schedule) is not None)


def flat_case(load_mw=100.0, **settings):
    rates = {"A": 0.1, "B": 0.2, "C": 0.3}
    units = tuple(Unit(name, 100.0, forced_outage_rate=f, cost_per_mwh=10.0) for name, f in rates.items())
    periods = (Period(1, load_mw, 10.0, 30.0),)
    outages = (Outage("O", "C", 1, deferral_cost=0.0),)
    return Case("flat", units, periods, outages, settings=Settings(**{"levels": 2, "penalty": 100.0} | settings))


def flat_plan(output_mw, virtual_mw=0.0, backups=()):
    return Plan({"O": None}, ((Operation(np.array(output_mw, float), np.array([virtual_mw]), backups),),))


def test_chains_are_valued_in_the_order_given():
    backups = (Backup(0, 2, 1, 50.0), Backup(0, 1, 2, 100.0))
    found = assess(flat_case(reward=5.0), flat_plan([100, 0, 0], backups=backups))
    second, first = call_probability((0.1, 0.2, 0.3), (0, 2), 1), call_probability((0.1, 0.2, 0.3), (0,), 2)
    assert found.breaches == ()
    assert found.probabilities[0][0] == pytest.approx([second, first])
    assert found.reward == pytest.approx([0, 10 * 5 * second * 50, 10 * 5 * first * 100])
    assert found.shortfall_mwh == pytest.approx([10 * (10 - 7 - 1.2)])
    assert found.objective == pytest.approx(10 * (90 * 20 + 8.2 * 25 - 100 * 1.8))


def test_the_limit_is_floored_at_the_risk_with_no_maintenance():
    case = flat_case(eens_limit_mwh=1.0, model="exact")
    idle, busy = assess(case, Plan({"O": None})), assess(case, Plan({"O": 1}))
    assert idle.limit_mwh == pytest.approx([6.0])
    assert idle.limit_met
    assert busy.excess_mwh == pytest.approx([20.0 - 6.0])


@pytest.mark.parametrize(("limit", "met"), [(20 * (1 - 0.9e-6), True), (20 * (1 - 1.1e-6), False)])
def test_the_limit_has_a_relative_tolerance(limit, met):
    assert assess(flat_case(eens_limit_mwh=limit), Plan({"O": 1})).limit_met == met


def test_the_virtual_measure_has_its_own_floor():
    case = flat_case(320.0, eens_limit_mwh=50.0, iso_measure="virtual")
    plan = flat_plan([100, 100, 100], 20.0)
    assert assess(case, plan).limit_mwh == pytest.approx([200.0]) and assess(case, plan).limit_met
    assert assess(case, flat_plan([100, 100, 95], 25.0)).excess_mwh == pytest.approx([50.0])


def test_what_cannot_be_known_is_none():
    case = flat_case()
    assert assess(case, Plan({"O": 1})).objective is None
    assert assess(case, Plan({"O": 1}), with_exact_profit=False).exact_profit is None
    unpriced = replace(case, periods=(Period(1, 100.0),)).configured(model="exact", objective="cost")
    found = assess(unpriced, Plan({"O": 1}))
    assert found.exact_profit is None
    assert found.objective == pytest.approx(168 * (98 * 10 + 2 * 100))


def test_charge_shares_weigh_maintenance_in_full():
    assert charge_shares(flat_case(), {"O": 1})[0] == pytest.approx(np.array([10, 20, 100]) / 130)

"""The ISO's rules and measures."""

import oracle
import pytest
from random_cases import random_case
from routes import solve, solve_by

from gms import InputError, load_case
from gms.cases.schema import Case, Period, Unit
from gms.cases.series import available_mw
from gms.models.evaluation.assess import assess
from gms.models.evaluation.shares import charge_shares
from gms.models.plan import Plan

CASE = load_case("four_units").configured(levels=1, eens_limit=1800)


def test_anticipated_charges_split_the_bill_among_the_units():
    rounds = solve(CASE).rounds
    assert [r.charge.sum() for r in rounds] == pytest.approx([r.charge_rate * r.excess_mwh.sum() for r in rounds])
    assert rounds[1].charge.all() and rounds[-1].reward.any()


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_too_few_rounds_say_that_the_limit_is_not_met(method):
    solution = solve(CASE.configured(iso_rounds=2, method=method))
    assert (solution.status, solution.bound, len(solution.rounds)) == ("limit_not_met", None, 2)
    assert solution.assessment.excess_mwh.sum() == min(r.excess_mwh.sum() for r in solution.rounds) > 0


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_the_papers_second_round_answers_the_first_rounds_charges(method):
    case = CASE.configured(model="exact", iso_rule="paper", iso_charge=300, iso_rounds=2, method=method)
    schedules = oracle.valid_schedules(case.configured(no_limit=True))
    first = schedules[0][0]
    charges = 300 * charge_shares(case, first) * assess(case, Plan(first)).excess_mwh[:, None]
    net = [profit - (charges * (available_mw(case, schedule) == 0)).sum() for schedule, profit in schedules]
    second = solve(case).rounds[1]
    assert second.objective - second.charge.sum() == pytest.approx(max(net))
    assert max(net) < schedules[0][1]


@pytest.mark.parametrize("route", ["listing", "search", "milp"])
@pytest.mark.parametrize("seed", range(4))
def test_the_virtual_measure_agrees_with_brute_force(seed, route):
    case = random_case(seed, features=["network"][: seed % 2], levels=seed // 2, penalty=15, gap=0, workers=1)
    worst = max(
        sum(run.virtual_mw.sum() for run in runs) * p.hours
        for runs, p in zip(solve(case).plan.operations, case.periods, strict=True)
    )
    case = case.configured(iso_measure="virtual", eens_limit=0.8 * worst)
    solution = solve_by(route, case)
    floor = None if solution.plan is None else solution.assessment.limit_mwh
    if (best := oracle.best_objective(case, floor)) is None:
        assert solution.status == "infeasible"
    else:
        assert solution.status == "optimal"
        assert solution.assessment.objective == pytest.approx(best, rel=1e-7)


def test_the_virtual_limit_is_raised_to_what_cannot_be_served_with_no_maintenance():
    case = Case("short", (Unit("A", 100.0, cost_per_mwh=500.0),), (Period(1, 130.0, 168.0, 30.0),))
    found = solve(case.configured(model="deterministic", penalty=0, iso_measure="virtual", eens_limit=0)).assessment
    assert found.limit_mwh.tolist() == found.measured_mwh.tolist() == pytest.approx([168 * 30])


def test_the_exact_model_refuses_the_virtual_measure():
    with pytest.raises(InputError, match="virtual needs a dispatch"):
        solve(CASE.configured(model="exact", iso_measure="virtual"))

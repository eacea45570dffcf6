"""The values of `four_units`, which come from listing every schedule and chain."""

import pytest
from routes import solve

from gms import load_case

PROFITS = [
    ({"model": "deterministic"}, 3_901_984.00),
    ({"levels": 0}, 1_014_616.16),
    ({"levels": 1}, 2_422_318.85),
    ({"levels": 2}, 2_428_325.52),
    ({"levels": 2, "eens_limit": 1800}, 2_163_303.90),
    ({"levels": 2, "eens_limit": 1800, "iso_rule": "direct"}, 2_163_303.90),
    ({"model": "exact"}, 3_332_029.25),
    ({"model": "exact", "eens_limit": 1800}, 3_250_381.25),
]


def solved(**settings):
    return solve(load_case("four_units").configured(**settings))


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(("settings", "profit"), PROFITS, ids=str)
def test_profits(settings, profit, method, solver):
    solution = solved(method=method, solver=solver, **settings)
    assert solution.status == "optimal"
    assert solution.assessment.objective == pytest.approx(profit, abs=0.006)
    assert profit - 0.006 <= solution.bound <= profit * (1 + 1.1e-6)


@pytest.mark.parametrize(("settings", "profit"), PROFITS[:6], ids=str)
def test_the_swarm_reaches_the_same_optimum(settings, profit):
    solution = solved(method="pso", swarm_inner="search", **settings)
    assert solution.status == "optimal"
    assert solution.assessment.objective == pytest.approx(profit, abs=0.006)


@pytest.mark.parametrize("method", ["auto", "milp", "pso"])
def test_anticipated_charges_end_in_round_four(method):
    solution = solved(method=method, levels=1, eens_limit=1800)
    assert [r.charge_rate for r in solution.rounds] == [0, 100, 1000, 10_000]
    assert [r.excess_mwh.any() for r in solution.rounds] == [True, True, True, False]
    assert solution.assessment.objective == pytest.approx(2_155_620, abs=0.5)


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("rule", ["anticipated", "paper", "direct"])
def test_a_limit_below_the_least_worst_period_is_proven_impossible(method, rule):
    solution = solved(model="deterministic", method=method, iso_rule=rule, eens_limit=1700)
    assert (solution.status, solution.plan, solution.bound) == ("infeasible", None, None)
    assert "1,713.6" in solution.remedy[0]

"""Cases at the edges of what a planner may ask."""

from dataclasses import replace

import pyomo.environ as pyo
import pytest

import gms

FOUR = gms.load_case("four_units")
VALID = {"A": 3, "B": 1, "C": 6, "D": 2}


def in_currency(case, rate):
    return replace(
        case,
        units=tuple(replace(unit, cost_per_mwh=rate * unit.cost_per_mwh) for unit in case.units),
        periods=tuple(replace(period, price_per_mwh=rate * period.price_per_mwh) for period in case.periods),
        outages=tuple(replace(outage, cost=rate * outage.cost) for outage in case.outages),
    ).configured(penalty=rate * case.settings.penalty, reward=rate * case.settings.reward)


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize(
    ("settings", "profit"),
    [
        ({"model": "exact"}, 3_332_029.25),
        ({"model": "exact", "eens_limit": 1800, "iso_rule": "direct"}, 3_250_381.25),
        ({"model": "deterministic"}, 3_901_984.00),
    ],
)
def test_the_currency_does_not_change_the_plan(settings, profit, solver, method):
    result = gms.solve(in_currency(FOUR, 1e6), solver=solver, method=method, **settings)
    assert result.status == "optimal"
    assert result.objective / 1e6 == pytest.approx(profit, abs=0.01)


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_a_valid_plan_is_kept_however_short_the_time(method):
    result = gms.solve(FOUR, keep=VALID, time_limit=1e-4, method=method)
    assert result.acceptable and result.summary["starts"] == VALID


def test_a_limit_that_the_rounds_miss_points_to_the_direct_rule():
    result = gms.solve(FOUR, model="exact", eens_limit=1800, iso_rounds=1)
    assert result.status == "limit_not_met"
    assert any("--iso-rule direct" in line for line in result.summary["notices"])


def test_an_outage_that_began_before_the_horizon_has_a_remedy():
    result = gms.solve(FOUR, model="exact", keep=VALID | {"A": 0}, today=1)
    assert result.status == "infeasible"
    assert "before period 1 (A)" in result.summary["remedy"][0]


def test_an_impossible_model_of_ones_own_says_so():
    model = gms.build_model(FOUR, model="deterministic")
    model.never = pyo.Constraint(expr=sum(model.out["A", period] for period in range(1, 7)) == 0)
    result = gms.solve_model(model)
    assert result.status == "infeasible" and "constraints added" in result.summary["conflict"][0]


def test_a_whole_number_may_be_a_float():
    assert repr(FOUR.configured(n=1.0).settings.max_simultaneous) == "1"
    with pytest.raises(gms.InputError, match="whole number"):
        FOUR.configured(n=1.5)


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_writing_a_model_warns_only_of_what_matters(name, tmp_path, caplog):
    result = gms.solve(FOUR, model="deterministic", write_model=tmp_path / name)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
    assert any("CBC ignores" in line for line in result.summary["notices"]) == name.endswith("mps")


def test_a_time_limit_too_short_to_list_every_pattern_is_spent_searching():
    units = tuple(replace(FOUR.units[0], name=f"U{k}", pmax_mw=60.0 + k) for k in range(7))
    outages = tuple(replace(FOUR.outages[2], name=unit.name, unit=unit.name) for unit in units)
    stages = set()
    case = replace(FOUR, units=units, outages=outages)
    gms.solve(case, objective="eens", time_limit=1, progress=lambda state: stages.add(state.stage))
    assert "searching" in stages and "listing every pattern" not in stages

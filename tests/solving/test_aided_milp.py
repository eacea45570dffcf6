"""The MILP from the search's plan, whole or by parts, with and without a user's own constraints."""

from dataclasses import replace

import oracle
import pyomo.environ as pyo
import pytest
from clocks import running_out
from random_cases import random_case
from routes import assert_sound, solve

import gms
from gms.models.problem.starts import allowed_starts
from gms.solvers.methods.decomposition import Decomposition
from gms.solvers.methods.method import Attempt
from gms.solvers.methods.milp import aided, neighbourhoods
from gms.solvers.runtime import budgets
from gms.solvers.runtime.thresholds import Thresholds

WHOLE, BY_PARTS = Thresholds(unaided_integers=0), Thresholds(unaided_integers=0, whole_integers=0)
FOUR = gms.load_case("four_units").configured(model="deterministic", levels=1, workers=1, time_limit=1, method="milp")
THREE = replace(FOUR, units=FOUR.units[:3], outages=FOUR.outages[:3]).configured(model="backup")


@pytest.fixture
def impatient(monkeypatch):
    """For tests that do not ask how good the plan is."""
    monkeypatch.setattr(neighbourhoods, "PATIENCE", 0.4)


def by_parts(case, **options):
    return solve(case.configured(method="milp"), thresholds=BY_PARTS, **options)


@pytest.mark.parametrize("settings", [{"levels": 2}, {"model": "deterministic"}, {"objective": "eens"}], ids=str)
@pytest.mark.parametrize(
    ("seed", "features"), [(0, ["limit", "optional"]), (1, ["network", "pmin"]), (3, ["crew", "windows"])]
)
def test_by_parts_no_plan_or_bound_passes_the_optimum(seed, features, settings, impatient):
    solution, best = assert_sound(by_parts, random_case(seed, features=features, workers=1, time_limit=1, **settings))
    assert solution.assessment.objective == pytest.approx(best, rel=1e-3)


def test_the_solver_proves_a_case_impossible_where_the_search_finds_nothing(monkeypatch):
    for stage in ("standby", "solve"):
        monkeypatch.setattr(Decomposition, stage, lambda *_: Attempt())
    assert assert_sound(by_parts, random_case(2, features=["crew", "windows"], levels=2, workers=1))[1] is None


@pytest.mark.parametrize(("model", "solver"), [("backup", "highs"), ("deterministic", "scip"), ("exact", "highs")])
def test_the_solver_betters_a_poor_plan_and_is_named_for_it(model, solver, monkeypatch):
    case = THREE.configured(model=model, solver=solver)

    def poor(search, *_):
        columns = search.instance.starts.columns({"A": 1, "B": 3, "C": 5})
        return Attempt(search.subproblems.under().plan(columns))

    monkeypatch.setattr(Decomposition, "solve", poor)
    monkeypatch.setattr(Decomposition, "standby", poor)
    solution = by_parts(case)
    assert solution.found_by == aided.BY_PARTS and solution.bound is None
    assert solution.assessment.objective == pytest.approx(oracle.best_objective(case), rel=0.03)


def test_the_search_is_named_when_the_solver_finds_nothing_better(impatient):
    assert solve(FOUR, thresholds=WHOLE).found_by == "the search"


def test_there_is_a_plan_if_time_runs_out_while_the_model_is_built():
    solution = by_parts(FOUR, **running_out(lambda state: state.stage == "building the model"))
    assert solution.status == "feasible" and aided.NO_TURN in solution.notices


def on_starts(m):
    m.apart = pyo.Constraint(range(1, 7), rule=lambda m, t: m.out["B", t] + m.out["D", t] <= 1)
    m.start["A", 5].fix(1)


def on_output(m):
    m.total = pyo.Constraint(expr=sum(m.operation[t, 1].output["A"] for t in range(1, 7)) <= 450)


def on_output_of_a_unit_that_was_out(m):
    for t in (3, 4):
        m.operation[t, 1].must_run = pyo.Constraint(expr=m.operation[t, 1].output["A"] >= 60)


def on_backups(m):
    m.never = pyo.Constraint(range(1, 7), rule=lambda m, t: m.operation[t, 1].stands["C", "A", 1] == 0)
    m.always = pyo.Constraint(expr=m.operation[5, 1].backup_mw["B", "C", 1] >= 5)


def with_a_variable(m):
    m.early = pyo.Var(domain=pyo.Binary)
    m.either = pyo.Constraint(expr=m.start["C", 1] == m.early)
    m.otherwise = pyo.Constraint(expr=m.start["C", 2] == 1 - m.early)


def with_another_objective(m):
    m.objective.expr = m.value + 1e6 * m.start["C", 3]


@pytest.mark.parametrize(
    ("add", "limit"),
    [
        (on_starts, None),
        (on_output, 1800),
        (on_output_of_a_unit_that_was_out, None),
        (on_output_of_a_unit_that_was_out, 4000),
        (on_backups, None),
        (with_a_variable, None),
        (with_another_objective, 4000),
    ],
)
def test_own_constraints_hold_by_parts_and_cost_little_more_than_they_must(add, limit, monkeypatch):
    monkeypatch.setattr(neighbourhoods, "PATIENCE", 1)
    case = THREE if add is on_backups else FOUR.configured(eens_limit=limit)
    whole, parts = gms.build_model(case), gms.build_model(case)
    add(whole)
    add(parts)
    best, found = solve(case, model=whole), solve(case, model=parts, thresholds=BY_PARTS)
    assert found.assessment.limit_met and best.assessment.objective < oracle.best_objective(case) - 1
    assert found.assessment.objective == pytest.approx(best.assessment.objective, rel=0.02)
    assert found.bound is None if add is with_another_objective else found.bound >= best.assessment.objective - 1e-3
    assert all(parts.start[key].value == 1 for key in found.plan.starts.items())
    assert pyo.value(parts.value) == pytest.approx(found.assessment.objective)
    rows = parts.component_data_objects(pyo.Constraint)
    assert min(min(row.lslack(), row.uslack()) for row in rows) > -1e-5


@pytest.mark.parametrize("seed", range(4))
def test_constraints_on_starts_reach_the_search(seed, monkeypatch, impatient):
    case = random_case(seed, features=["optional"], objective="eens", workers=1, time_limit=1)
    free, model = solve(case).plan.starts, gms.build_model(case)
    barred = [(o.name, free[o.name]) for o in case.outages if free[o.name] and len(allowed_starts(case, o)) > 2][:2]
    model.elsewhere = pyo.Constraint(expr=sum(model.start[key] for key in barred) <= 0)
    monkeypatch.setattr(aided.Fitting, "_nearest_schedule", lambda *_: pytest.fail("the search broke a constraint"))
    assert not set(barred) & set(solve(case, model=model, thresholds=BY_PARTS).plan.starts.items())


def at_both_ends(m):
    m.impossible = pyo.Constraint(expr=m.out["A", 1] + m.out["A", 6] >= 2)


def above_capacity(m):
    m.impossible = pyo.Constraint(expr=m.operation[1, 1].output["D"] >= 900)


def with_crossed_bounds(m):
    m.operation[1, 1].output["D"].bounds = 40, 30


@pytest.mark.parametrize(
    ("add", "limit", "thresholds"),
    [
        (at_both_ends, None, BY_PARTS),
        (above_capacity, None, WHOLE),
        (above_capacity, None, BY_PARTS),
        (above_capacity, 4000, BY_PARTS),
        (with_crossed_bounds, None, BY_PARTS),
    ],
)
def test_constraints_that_cannot_hold_are_proven_so(add, limit, thresholds, monkeypatch):
    monkeypatch.setattr(budgets, "LEAST_SOLVE_S", 0.01)  # the search for any plan, before a proof is sought
    model = gms.build_model(FOUR, eens_limit=limit)
    add(model)
    assert solve(model.case, model=model, thresholds=thresholds).status == "infeasible"


@pytest.mark.parametrize("thresholds", [Thresholds(), BY_PARTS], ids=["whole", "by parts"])
def test_a_floor_on_a_profit_that_enters_by_cuts_holds_for_the_true_profit(thresholds, impatient):
    case = FOUR.configured(model="exact")
    most = oracle.best_objective(case)

    def latest_starts(least_profit):
        model = gms.build_model(case)
        model.floor = pyo.Constraint(expr=model.value >= least_profit)
        model.objective.expr = sum(period * model.start[outage, period] for outage, period in model.start)
        return solve(case, model=model, thresholds=thresholds)

    assert latest_starts(0.9 * most).assessment.objective >= 0.9 * most
    assert latest_starts(1.002 * most).status == "infeasible"


def test_an_objective_that_builds_on_such_a_profit_has_the_true_one():
    model = gms.build_model(FOUR, model="exact")
    model.objective.expr = 2 * model.value
    assert solve(model.case, model=model).assessment.objective == pytest.approx(oracle.best_objective(model.case))


def test_the_model_is_left_with_the_plan_returned_and_not_the_last_one_tried(monkeypatch):
    case, honest = FOUR.configured(eens_limit=4000), Decomposition.draft

    def poor(search, *_):
        return Attempt(search.subproblems.under().plan(search.instance.starts.columns(worse)))

    model = gms.build_model(case)
    model.elsewhere = pyo.Constraint(expr=model.start["A", solve(case).plan.starts["A"]] == 0)
    worse = solve(case, model=model).plan.starts
    monkeypatch.setattr(Decomposition, "draft", lambda *given: Attempt(honest(*given).plan))
    monkeypatch.setattr(Decomposition, "standby", poor)
    monkeypatch.setattr(Decomposition, "solve", poor)
    monkeypatch.setattr(neighbourhoods, "PATIENCE", 0)
    model = gms.build_model(case)
    found = solve(case, model=model, thresholds=BY_PARTS)
    assert found.plan.starts != worse and all(model.start[key].value == 1 for key in found.plan.starts.items())
    assert pyo.value(model.value) == pytest.approx(found.assessment.objective)

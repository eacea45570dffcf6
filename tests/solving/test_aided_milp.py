"""The MILP from the search's plan, whole or by parts, with and without a user's own constraints."""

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
from gms.solvers.runtime.thresholds import Thresholds

WHOLE, BY_PARTS = Thresholds(unaided_integers=0), Thresholds(unaided_integers=0, whole_integers=0)
FOUR = gms.load_case("four_units").configured(model="deterministic", levels=1, workers=1, time_limit=1, method="milp")


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(neighbourhoods, "PATIENCE", 0.4)


def by_parts(case, **options):
    return solve(case.configured(method="milp"), thresholds=BY_PARTS, **options)


@pytest.mark.parametrize("settings", [{"levels": 2}, {"model": "deterministic"}, {"objective": "eens"}], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_by_parts_no_plan_or_bound_passes_the_optimum(seed, settings):
    features = [["limit", "optional"], ["network", "pmin"], ["crew", "windows"]][seed]
    solution, best = assert_sound(by_parts, random_case(seed, features=features, workers=1, time_limit=1, **settings))
    assert best is None or solution.assessment.objective == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize(("model", "solver"), [("backup", "highs"), ("deterministic", "scip"), ("exact", "highs")])
def test_the_solver_betters_a_poor_plan_and_is_named_for_it(model, solver, monkeypatch):
    case = FOUR.configured(model=model, solver=solver)

    def poor(search, *_):
        columns = search.instance.starts.columns({"A": 1, "B": 3, "C": 5, "D": 6})
        return Attempt(search.subproblems.under().plan(columns))

    monkeypatch.setattr(Decomposition, "solve", poor)
    monkeypatch.setattr(Decomposition, "standby", poor)
    solution = by_parts(case)
    assert solution.plan.found_by == aided.BY_PARTS and solution.bound is None
    assert solution.assessment.objective == pytest.approx(oracle.best_objective(case), rel=0.03)


def test_the_search_is_named_when_the_solver_finds_nothing_better():
    assert solve(FOUR, thresholds=WHOLE).plan.found_by == "the search"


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
    m.always = pyo.Constraint(expr=m.operation[5, 1].backup_mw["B", "D", 1] >= 5)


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
def test_own_constraints_hold_by_parts_and_cost_little_more_than_they_must(add, limit):
    case = FOUR.configured(eens_limit=limit, model="backup" if add is on_backups else "deterministic")
    whole, parts = gms.build_model(case), gms.build_model(case)
    add(whole)
    add(parts)
    best, found = solve(case, model=whole), solve(case, model=parts, thresholds=BY_PARTS)
    assert found.assessment.limit_met and best.assessment.objective < solve(case).assessment.objective
    assert found.assessment.objective == pytest.approx(best.assessment.objective, rel=0.02)
    assert found.bound is None if add is with_another_objective else found.bound >= best.assessment.objective - 1e-3
    assert all(parts.start[key].value == 1 for key in found.plan.starts.items())
    rows = parts.component_data_objects(pyo.Constraint)
    assert min(min(row.lslack(), row.uslack()) for row in rows) > -1e-5


@pytest.mark.parametrize("seed", range(4))
def test_constraints_on_starts_reach_the_search(seed, monkeypatch):
    case = random_case(seed, features=["optional"], objective="eens", workers=1, time_limit=1)
    free, model = solve(case).plan.starts, gms.build_model(case)
    barred = [(o.name, free[o.name]) for o in case.outages if free[o.name] and len(allowed_starts(case, o)) > 2][:2]
    model.elsewhere = pyo.Constraint(expr=sum(model.start[key] for key in barred) <= 0)
    monkeypatch.setattr(aided.Fitting, "_nearest_schedule", lambda *_: pytest.fail("the search broke a constraint"))
    assert not set(barred) & set(solve(case, model=model, thresholds=BY_PARTS).plan.starts.items())


@pytest.mark.parametrize("thresholds", [WHOLE, BY_PARTS])
@pytest.mark.parametrize(
    "row", [lambda m: m.out["A", 1] + m.out["A", 6] >= 2, lambda m: m.operation[1, 1].output["D"] >= 900]
)
def test_constraints_that_cannot_hold_are_proven_so(row, thresholds):
    model = gms.build_model(FOUR)
    model.impossible = pyo.Constraint(expr=row(model))
    assert solve(FOUR, model=model, thresholds=thresholds).status == "infeasible"

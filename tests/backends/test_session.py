import sys
import types
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pytest
from knapsacks import best_worth, knapsack, loaded_worth

import gms
from gms.solvers.backends import catalogue, plugin
from gms.solvers.backends.session import Session, SolverRefused, require_solver
from gms.solvers.runtime.clock import Clock


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("scip", "pip install pyscipopt"),
        ("CBC", "apt install coinor-cbc"),
        ("glpk", "apt install glpk-utils"),
        ("gurobi", "pip install gurobipy"),
        ("gurobi_persistent", "pip install gurobipy"),
        ("cplex", "pip install cplex"),
        ("xpress", "pip install xpress"),
        ("ipopt", "on the PATH"),
    ],
)
def test_a_missing_solver_says_how_to_install_it(name, remedy, monkeypatch):
    monkeypatch.setattr(catalogue, "find_spec", lambda _: None)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(plugin, "is_available", lambda _: False)
    catalogue._require_plugin.cache_clear()
    with pytest.raises(gms.InputError, match=f"not installed.*{remedy}"):
        require_solver(name)


def test_a_misspelt_solver_gets_a_suggestion():
    with pytest.raises(gms.InputError, match="Did you mean gurobi"):
        require_solver("gurobbi")


def test_a_solver_name_cannot_run_any_program(tmp_path, monkeypatch):
    program = tmp_path / "program"
    program.write_text(f"#!/bin/sh\n: > '{tmp_path}/ran'\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    for name in ("program", str(program), "asl:program"):
        with pytest.raises(gms.InputError, match="not known"):
            require_solver(name)
    assert not (tmp_path / "ran").exists()


def test_a_licence_that_is_too_small_is_explained(monkeypatch):
    def refuse(**_):
        raise OSError(10010, "")

    codes = types.SimpleNamespace(Error=types.SimpleNamespace(SIZE_LIMIT_EXCEEDED=10010))
    stand_in = types.SimpleNamespace(GRB=codes, GurobiError=OSError, Env=refuse)
    monkeypatch.setitem(sys.modules, "gurobipy", stand_in)
    monkeypatch.setattr(catalogue, "find_spec", bool)
    with pytest.raises(
        SolverRefused, match="12 variables and 4 constraints: too large for this licence.*--solver highs"
    ):
        Session(knapsack(10, 3), "gurobi").solve(Clock.of(60))


@pytest.mark.parametrize("name", ["appsi_highs", "scip_direct"])
def test_another_pyomo_solver_works_by_name(name, capfd):
    model = knapsack(12, 3)
    session = Session(model, name)
    for warm_start in (False, True):
        outcome = session.solve(Clock.of(60), warm_start=warm_start)
        assert outcome.status == "optimal"
        assert (outcome.objective, outcome.bound, loaded_worth(model)) == pytest.approx([best_worth(model)] * 3)
    model.too_much = pyo.Constraint(expr=model.worth >= 1e6)
    assert session.solve(Clock.of(60)).status == "infeasible"
    hard = Session(knapsack(250, 30), name).solve(Clock.of(60), gap=0.05)
    assert hard.objective < hard.bound <= 1.053 * hard.objective
    assert capfd.readouterr() == ("", "")


def test_a_nonlinear_constraint_is_named_and_needs_a_nonlinear_solver():
    model = knapsack(12, 2)
    model.both = pyo.Constraint(expr=model.x[0] * model.x[1] == 1)
    with pytest.raises(SolverRefused, match="both is not linear.*scip_direct"):
        Session(model, "highs").solve(Clock.of(60))
    assert Session(model, "scip_direct").solve(Clock.of(60)).status == "optimal"
    assert (model.x[0].value, model.x[1].value) == pytest.approx((1, 1))


@pytest.mark.parametrize("name", ["highs", "scip"])
def test_incumbents_are_heard_in_the_objectives_own_sense(name):
    heard = []
    model = knapsack(16, 5, constant=100)
    outcome = Session(model, name).solve(Clock.of(60), on_incumbent=lambda *news: heard.append(news))
    assert max(objective for objective, _ in heard) == pytest.approx(outcome.objective)
    assert all(bound is None or bound >= outcome.objective - 1e-6 for _, bound in heard)


def test_a_change_made_while_out_of_time_is_not_lost():
    model = knapsack(8, 2)
    session = Session(model, "highs")
    session.solve(Clock.of(60))
    model.goal.set_value(2 * model.worth)
    assert session.solve(Clock.of(0)).status == "no_solution"
    assert session.solve(Clock.of(60), only_additions=True).objective == pytest.approx(2 * best_worth(model))


def test_threads_solve_side_by_side_with_different_thread_counts():
    models = [knapsack(12, 3, seed) for seed in range(6)]

    def solve(k):
        return Session(models[k], "highs").solve(Clock.of(60), threads=1 + k % 2).objective

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(solve, range(6))) == pytest.approx([best_worth(model) for model in models])


@pytest.mark.peer
@pytest.mark.parametrize("name", ["cbc", "glpk"])
@pytest.mark.parametrize("method", ["milp", "auto"])
@pytest.mark.parametrize(
    ("settings", "profit"),
    [({"model": "deterministic"}, 3_901_984.00), ({"levels": 1}, 2_422_318.85), ({"model": "exact"}, 3_332_029.25)],
)
def test_other_solvers_reach_the_reference_profits(name, method, settings, profit):
    result = gms.solve("four_units", solver=name, method=method, **settings)
    assert result.objective == pytest.approx(profit, abs=0.01)
    assert result.bound >= profit - 0.01

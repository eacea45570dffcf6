"""What every solver must do. Set GMS_SOLVERS=gurobi,cplex,xpress to hold licensed ones to it too."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pyomo.environ as pyo
import pytest
from knapsacks import best_worth, knapsack, loaded_worth

from gms.solvers.backends.session import Session
from gms.solvers.runtime.clock import Clock

OTHERS = ["cbc", "glpk", *filter(None, os.environ.get("GMS_SOLVERS", "").split(","))]


@pytest.fixture(params=["highs", "scip", *(pytest.param(name, marks=pytest.mark.peer) for name in OTHERS)])
def solver(request):
    return request.param


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_optimum_and_bound_agree_with_brute_force(solver, sense, capfd):
    model = knapsack(12, 3, seed=int(sense) + 1, sense=sense, constant=-1234.5)
    outcome = Session(model, solver).solve(Clock.of(60))
    expected = (1 if sense == pyo.maximize else -1) * best_worth(model) - 1234.5
    assert outcome.status == "optimal"
    assert (outcome.objective, outcome.bound, pyo.value(model.goal)) == pytest.approx([expected] * 3, rel=1e-7)
    assert loaded_worth(model) == pytest.approx(best_worth(model))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("seed", range(4))
def test_a_loose_gap_never_passes_the_objective_off_as_the_bound(solver, seed):
    model = knapsack(16, 5, seed)
    outcome = Session(model, solver).solve(Clock.of(60), gap=0.2)
    assert outcome.status == "optimal"
    assert best_worth(model) - 1e-6 <= outcome.bound <= 1.26 * outcome.objective


def test_the_gap_ends_a_hard_solve(solver):
    outcome = Session(knapsack(250, 30), solver).solve(Clock.of(60), gap=0.05)
    assert outcome.status == "optimal"
    assert outcome.objective < outcome.bound <= 1.053 * outcome.objective


def test_every_kind_of_bound_and_row(solver):
    model = pyo.ConcreteModel()
    model.free = pyo.Var()
    model.negative = pyo.Var(bounds=(None, -2))
    model.count = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.signed = pyo.Var(domain=pyo.Integers, bounds=(-7.5, 3))
    model.unused = pyo.Var(bounds=(1, 2))
    model.fixed = pyo.Var(initialize=1 / 3)
    model.fixed.fix()
    model.range = pyo.Constraint(expr=(-5, model.free + model.fixed, 8))
    model.most = pyo.Constraint(expr=2 * model.count <= 41)
    model.goal = pyo.Objective(expr=model.free - model.negative - model.count + model.signed)
    outcome = Session(model, solver).solve(Clock.of(60))
    assert outcome.objective == pytest.approx(-5 - 1 / 3 + 2 - 20 - 7, abs=1e-10)


def test_changes_between_solves_are_followed(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 10))
    model.room = pyo.Param(initialize=7.5, mutable=True)
    model.weight = pyo.Param(initialize=1.0, mutable=True)
    model.cap = pyo.Constraint(expr=model.x[0] + model.weight * model.x[1] <= model.room)
    model.cuts = pyo.ConstraintList()
    model.goal = pyo.Objective(expr=model.x[0] + 2 * model.x[1], sense=pyo.maximize)
    session = Session(model, solver)

    def expect(best, **keywords):
        outcome = session.solve(Clock.of(60), **keywords)
        assert outcome.status == "optimal"
        assert (outcome.objective, outcome.bound, pyo.value(model.goal)) == pytest.approx([best] * 3)

    expect(15)
    model.x[1].domain = pyo.Integers
    expect(14.5, only_additions=True)
    model.cuts.add(model.x[1] <= 3)
    expect(10.5, only_additions=True)
    model.room = 9
    expect(12)
    model.weight = 1.5
    expect(10.5)
    model.cuts.deactivate()
    expect(12)
    model.x[1].fix(2)
    expect(10)
    model.x[1].unfix()
    model.cap.set_value(model.x[0] + model.x[1] <= 1)
    expect(2)
    model.goal.set_value(5 * model.x[0] + 1)
    expect(6)
    model.cap.deactivate()
    expect(51)


@pytest.mark.parametrize(("domain", "side"), [(pyo.Reals, 50), (pyo.Integers, 50), (pyo.Integers, 5)])
def test_infeasible(solver, domain, side):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], domain=domain, bounds=(0, 4))
    model.sum = pyo.Constraint(expr=2 * model.x[0] + 4 * model.x[1] == side)
    model.goal = pyo.Objective(expr=model.x[0])
    assert Session(model, solver).solve(Clock.of(60)).status == "infeasible"
    assert model.x[0].value is None


def test_unbounded_is_not_called_infeasible_and_has_no_bound(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, None))
    model.apart = pyo.Constraint(expr=model.x[0] - model.x[1] <= 1)
    model.goal = pyo.Objective(expr=model.x[0], sense=pyo.maximize)
    outcome = Session(model, solver).solve(Clock.of(60))
    assert (outcome.status, outcome.bound) == ("no_solution", None)


def test_the_time_limit_keeps_the_incumbent(solver):
    model = knapsack(250, 30)
    outcome = Session(model, solver).solve(Clock.of(3))
    assert outcome.status == "feasible"
    assert outcome.objective == pytest.approx(loaded_worth(model))
    assert outcome.bound is None or outcome.bound > outcome.objective


@pytest.mark.parametrize("warm_start", [False, True])
def test_a_solve_stopped_at_any_early_moment_claims_nothing_false(solver, warm_start):
    model = knapsack(400, 40)
    session = Session(model, solver)
    known = session.solve(Clock.of(60), gap=0.5).objective
    for seconds in (0.002, 0.005, 0.01, 0.02, 0.04, 0.08, 0.15, 0.3):
        outcome = session.solve(Clock.of(seconds), warm_start=warm_start, only_additions=True)
        assert outcome.status in ("feasible", "no_solution")
        assert outcome.bound is None or outcome.bound > known
        assert outcome.objective is None or outcome.objective == pytest.approx(loaded_worth(model))


def test_a_warm_start_is_used(solver):
    """Only the start solves these equations in any time that matters."""
    model = knapsack(60, 8)
    weights, worth, _ = model.numbers
    for j, variable in model.x.items():
        variable.value = int(j % 3 == 0)
    for i, row in model.room.items():
        row.set_value(row.body == int(weights[i, ::3].sum()))
    outcome = Session(model, solver).solve(Clock.of(30), warm_start=True, gap=0.99)
    assert outcome.objective == pytest.approx(worth[::3].sum())


def test_an_infeasible_start_does_no_harm(solver):
    model = knapsack(10, 3)
    model.x[:].value = 1
    model.x[3].value = None
    outcome = Session(model, solver).solve(Clock.of(60), warm_start=True)
    assert outcome.objective == pytest.approx(best_worth(model))


INTERRUPTED = """
import sys
from knapsacks import knapsack, loaded_worth
from gms.solvers.backends.session import Session
from gms.solvers.runtime.clock import Clock

model, clock = knapsack(250, 30), Clock.of(600)
Session(knapsack(3, 1), sys.argv[1]).solve(clock)
with clock.catching_interrupt():
    print("solving", flush=True)
    outcome = Session(model, sys.argv[1]).solve(clock)
print(outcome.status, clock.interrupt.is_set(), abs(loaded_worth(model) - outcome.objective) < 1e-3)
"""


def cpu_seconds(pid):
    process = psutil.Process(pid)
    return sum(member.cpu_times().user for member in (process, *process.children()))


def test_ctrl_c_keeps_the_incumbent(solver):
    command = [sys.executable, "-c", INTERRUPTED, solver]
    tests = Path(__file__).parents[1]
    with subprocess.Popen(command, cwd=tests, stdout=subprocess.PIPE, text=True, start_new_session=True) as child:
        try:
            assert child.stdout.readline() == "solving\n"
            enough = cpu_seconds(child.pid) + 1.5
            while child.poll() is None and cpu_seconds(child.pid) < enough:
                time.sleep(0.1)
            helpers = psutil.Process(child.pid).children()
            os.killpg(child.pid, signal.SIGINT)
            assert child.communicate(timeout=60)[0].split() == ["feasible", "True", "True"]
        finally:
            child.kill()
    assert child.returncode == 0
    assert not any(helper.is_running() for helper in helpers)

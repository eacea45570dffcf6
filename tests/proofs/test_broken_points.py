"""A point that breaks the model's rows is never used, and the solver is asked again without presolve."""

import highspy
import numpy as np
import pyscipopt
import pytest
from knapsacks import best_worth, knapsack, loaded_worth

from gms.solvers.backends import plugin, scip
from gms.solvers.backends.outcome import Outcome
from gms.solvers.backends.program import Reply
from gms.solvers.backends.session import Session
from gms.solvers.runtime.clock import Clock


def spoil_highs(monkeypatch, always):
    honest = highspy.Highs.getSolution

    def solution(highs):
        found = honest(highs)
        if always or highs.getOptions().presolve != "off":
            found.col_value = [1.0] * len(found.col_value)
        return found

    monkeypatch.setattr(highspy.Highs, "getSolution", solution)
    return "highs"


def spoil_scip(monkeypatch, always):
    honest = scip.solve

    def solve(program, clock, request):
        if always or request.presolve:
            return Reply("optimal", np.ones(len(program.costs)), 0.0)
        return honest(program, clock, request)

    monkeypatch.setattr(scip, "solve", solve)
    return "scip"


def fail_scip(monkeypatch, always):
    class Troubled(pyscipopt.Model):
        def optimizeNogil(self):
            if always or self.getParam("presolving/maxrounds"):
                raise Exception("SCIP: error in LP solver!")
            super().optimizeNogil()

    monkeypatch.setattr(pyscipopt, "Model", Troubled)
    return "scip"


def spoil_plugin(monkeypatch, always):
    honest = plugin.Plugin._solve_new

    def solve(self, clock, request):
        if not always and not request.presolve:
            return honest(self, clock, request)
        self._model.worth.value = 0.0
        for variable in self._model.x.values():
            variable.value = 1
        return Outcome("optimal", 0.0, 0.0)

    monkeypatch.setattr(plugin.Plugin, "_solve_new", solve)
    return "scip_direct"


@pytest.mark.parametrize("spoil", [spoil_highs, spoil_scip, fail_scip, spoil_plugin])
def test_it_is_solved_again_without_presolve(monkeypatch, spoil):
    model = knapsack(8, 2)
    outcome = Session(model, spoil(monkeypatch, always=False)).solve(Clock.of(3600))
    assert outcome.status == "optimal"
    assert (outcome.objective, loaded_worth(model)) == pytest.approx([best_worth(model)] * 2)


@pytest.mark.parametrize("spoil", [spoil_highs, spoil_scip, fail_scip, spoil_plugin])
def test_a_second_broken_point_gives_neither_a_solution_nor_a_bound(monkeypatch, spoil):
    model = knapsack(8, 2)
    assert Session(model, spoil(monkeypatch, always=True)).solve(Clock.of(3600)) == Outcome("no_solution")
    assert {variable.value for variable in model.x.values()} == {None}


def test_a_bound_that_the_solvers_own_point_disproves_is_dropped(monkeypatch):
    honest = scip.solve

    def boastful(*given):
        reply = honest(*given)
        return Reply("stopped", reply.values, reply.bound + 0.1 * abs(reply.bound))

    monkeypatch.setattr(scip, "solve", boastful)
    outcome = Session(knapsack(8, 2), "scip").solve(Clock.of(3600))
    assert (outcome.status, outcome.bound) == ("feasible", None)

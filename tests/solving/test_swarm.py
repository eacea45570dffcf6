"""The swarm and its tuning."""

import itertools
import logging
import os
import subprocess
import sys

import numpy as np
import oracle
import pytest
from clocks import running_out
from random_cases import random_case
from routes import solve

import gms
from gms.models.evaluation.stage_two import StageTwo
from gms.models.objectives.function import PeriodState
from gms.solvers.backends import scip
from gms.solvers.methods.swarm.flight import SwarmSettings, fly
from gms.solvers.methods.swarm.particles import assumed_products
from gms.solvers.methods.swarm.solving import PeriodJob, solve_period
from gms.solvers.methods.swarm.taguchi import orthogonal_array, tune
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.subproblems.dispatch_lp import DispatchData
from gms.solvers.subproblems.running import Job, run_period

SETTINGS = SwarmSettings(10, 30, 0.6, 1.5, 1.5)


def bowl(positions):
    return ((positions - 0.3) ** 2).sum(axis=1)


def test_a_flight_descends_and_repeats_from_its_seed_alone():
    np.random.seed(5)
    expected = np.random.random()
    np.random.seed(5)
    first, again, other = (fly(bowl, 3, SETTINGS, seed).least for seed in (1, 1, 2))
    assert first == again != other < 1e-3
    assert np.random.random() == expected


def test_logging_and_the_folder_are_left_as_they_were(tmp_path):
    script = """if True:
        import logging, os
        from gms.solvers.methods.swarm.flight import SwarmSettings, fly
        logging.basicConfig(filename="mine.log", level=logging.ERROR)
        handlers = logging.root.handlers[:]
        fly(lambda x: x.sum(axis=1), 2, SwarmSettings(3, 2, 0.5, 1, 1), 0)
        logging.error("still open")
        print(logging.root.handlers == handlers, logging.root.level, os.environ.get("LOG_CFG"))
    """
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["True", str(logging.ERROR), "None"], "")
    assert os.listdir(tmp_path) == ["mine.log"]
    assert (tmp_path / "mine.log").read_text() == "ERROR:root:still open\n"


def test_particles_span_the_products_that_a_chain_can_have():
    rates = np.array([0.1, 0.2, 0.3, 0.4])
    assert assumed_products(rates, 3, np.zeros(8))[0] == pytest.approx([1, 0.2, 0.06])
    assert assumed_products(rates, 3, np.ones(8))[3] == pytest.approx([1, 0.3, 0.06])


WAYS = {
    "whole": ("pyomo", {}),
    "by period": ("pyomo", {"unaided_integers": 0}),
    "likeliest backups": ("pyomo", {"unaided_integers": 0, "swarm_arcs": 0}),
    "search": ("search", {}),
}


def flown(case, way, iterations=1, **options):
    inner, lowered = WAYS[way]
    swarm = {"swarm_inner": inner, "swarm_size": 2, "swarm_iterations": iterations, "workers": 1}
    case = case.configured(method="pso", time_limit=600 if inner == "pyomo" else 1, **swarm)
    return solve(case, thresholds=Thresholds(**lowered), **options)


@pytest.mark.parametrize(("seed", "way"), list(zip((3, 1, 2, 3), WAYS, strict=True)))
def test_the_swarm_agrees_with_brute_force(seed, way):
    case = random_case(seed, features=["network", "limit", "pmin"][:seed], levels=2)
    iterations = 1 if way == "whole" else 2  # its particles take a second each
    solution, best = flown(case, way, iterations), oracle.best_objective(case)
    assert solution.assessment.objective == pytest.approx(best, rel=1e-6)
    assert np.shape(solution.fitness) == (iterations, 2)
    assert best - 0.02 * abs(best) < np.min(solution.fitness) <= np.max(solution.fitness) <= best + 1e-7 * abs(best)


def test_a_particles_probabilities_are_in_the_model_and_its_fitness_is_the_true_profit():
    case = gms.load_case("four_units")
    system = DispatchData.of(case, np.full(6, np.inf), 0.0)
    state = PeriodState(0, system.pmax_mw)
    known = run_period(Job(system, 0, system.pmax_mw, 0, 0), chains=False)

    def solved(second_level):
        assumed = np.tile([1.0, second_level], (4, 1))
        return solve_period(PeriodJob(case, system, Thresholds(), state, known, assumed, 3600))

    doubting, trusting = solved(0.0), solved(1.0)
    assert trusting.assumed_cost < min(trusting.cost, doubting.cost) and doubting.cost <= doubting.assumed_cost + 1e-6
    for run in (doubting, trusting):
        value = StageTwo(case).value(1, system.money.blocks[0][0], system.pmax_mw, run.operations[0])
        assert not value.breaches and value.profit.total == pytest.approx(-run.cost)


@pytest.mark.parametrize("way", ["whole", "by period"])
def test_the_chosen_solver_solves_each_particle(way, monkeypatch):
    heard, asked, honest = [], [], scip.solve
    monkeypatch.setattr(scip, "solve", lambda *given: asked.append(heard[-1].stage) or honest(*given))
    case = random_case(0, features=[], levels=2, solver="scip")
    solution = flown(case, way, listener=heard.append)
    assert solution.assessment.objective == pytest.approx(oracle.best_objective(case), rel=1e-6)
    assert asked.count("flying the swarm") >= (2 if way == "whole" else 8)


def test_it_says_when_no_iteration_finished():
    timing = running_out(lambda state: state.stage == "flying the swarm")
    solution = flown(random_case(0, features=[], levels=2), "whole", **timing)
    assert solution.fitness == () and solution.found_by != "the swarm"
    assert any("No iteration of the swarm finished" in notice for notice in solution.notices)


def test_each_iteration_is_stored_and_plotted(tmp_path):
    case = random_case(0, features=[], levels=2, objective="profit", workers=1)
    result = gms.solve(case, method="pso", swarm_inner="search", swarm_size=2, swarm_iterations=3, out=tmp_path)
    table = gms.load_result(tmp_path).swarm
    assert table.equals(result.swarm) and table["iteration"].tolist() == [1, 2, 3]
    assert table["best_so_far"].tolist() == table["best"].cummax().tolist()
    assert (table["worst"] <= table["best"]).all() and table["best"].max() <= result.objective + 1e-4
    assert result.objective == pytest.approx(oracle.best_objective(case), rel=1e-6)
    assert "Best so far" in (tmp_path / "report.html").read_text("utf-8")
    assert gms.solve(case, levels=0, out=tmp_path).swarm is None and not (tmp_path / "swarm.csv").exists()


def test_the_array_is_orthogonal():
    for pair in itertools.combinations(orthogonal_array().T, 2):
        assert len(set(zip(*pair, strict=True))) == 16


def test_tuning_finds_the_best_of_a_sum_of_effects():
    best = SwarmSettings(6, 2, 0.9, 1.0, 1.5)
    chosen, trials = tune(lambda settings: float(abs(np.subtract(settings, best)).sum()))
    assert chosen == best
    assert best not in [settings for settings, _ in trials]


def test_tuned_settings_can_be_passed_to_a_solve():
    case = random_case(0, features=[], levels=2, workers=1)
    tuned = gms.tune(case)
    assert tuned.trials.shape == (16, 6)
    result = gms.solve(case, method="pso", swarm_inner="search", **tuned.settings)
    assert result.summary["swarm"] == tuned.settings
    assert result.objective == pytest.approx(oracle.best_objective(case), rel=1e-3)


def test_there_is_nothing_to_tune_at_one_level():
    with pytest.raises(gms.InputError, match="two backup levels"):
        gms.tune("four_units", levels=1)

"""The swarm and its tuning."""

import itertools
import logging
import os
import subprocess
import sys

import numpy as np
import oracle
import pytest
from random_cases import random_case
from routes import solve

import gms
from gms.solvers.methods.swarm.flight import SwarmSettings, fly
from gms.solvers.methods.swarm.pso import assumed_products
from gms.solvers.methods.swarm.taguchi import orthogonal_array, tune

SETTINGS = SwarmSettings(10, 30, 0.6, 1.5, 1.5)


def bowl(positions):
    return ((positions - 0.3) ** 2).sum(axis=1)


def test_a_flight_descends_and_repeats_from_its_seed_alone():
    np.random.seed(5)
    expected = np.random.random()
    np.random.seed(5)
    assert fly(bowl, 3, SETTINGS, 1) == fly(bowl, 3, SETTINGS, 1) != fly(bowl, 3, SETTINGS, 2) < 1e-3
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


@pytest.mark.parametrize("seed", range(4))
def test_the_swarm_agrees_with_brute_force(seed):
    case = random_case(seed, features=["network", "limit", "pmin"][:seed], levels=2, method="pso", workers=1)
    assert solve(case).assessment.objective == pytest.approx(oracle.best_objective(case), rel=1e-6)


def test_the_array_is_orthogonal():
    for pair in itertools.combinations(orthogonal_array().T, 2):
        assert len(set(zip(*pair, strict=True))) == 16


def test_tuning_finds_the_best_of_a_sum_of_effects():
    best = SwarmSettings(6, 2, 0.9, 1.0, 1.5)
    chosen, trials = tune(lambda settings: float(abs(np.subtract(settings, best)).sum()))
    assert chosen == best
    assert best not in [settings for settings, _ in trials]


def test_tuned_settings_can_be_passed_to_a_solve():
    tuned = gms.tune("four_units", workers=1)
    assert tuned.trials.shape == (16, 6)
    result = gms.solve("four_units", method="pso", workers=1, **tuned.settings)
    assert result.summary["swarm"] == tuned.settings
    assert result.objective == pytest.approx(2_428_325.52, rel=1e-3)


def test_there_is_nothing_to_tune_at_one_level():
    with pytest.raises(gms.InputError, match="two backup levels"):
        gms.tune("four_units", levels=1)

"""The oracle against the reference values, and the random cases against their purpose."""

from dataclasses import replace

import pytest
from oracle import Oracle, best_objective, valid_schedules
from random_cases import RULES, SYSTEM, random_case

from gms.cases.load import load_case


@pytest.mark.parametrize(
    ("settings", "profit"),
    [
        ({"model": "deterministic"}, 3_901_984.00),
        ({"levels": 0}, 1_014_616.16),
        ({"levels": 1}, 2_422_318.85),
        ({"levels": 2}, 2_428_325.52),
        ({"levels": 2, "eens_limit": 1800}, 2_163_303.90),
        ({"model": "exact"}, 3_332_029.25),
        ({"model": "exact", "eens_limit": 1800}, 3_250_381.25),
    ],
)
def test_four_units_profits(settings, profit):
    assert best_objective(load_case("four_units").configured(**settings)) == pytest.approx(profit, abs=0.006)


def test_four_units_least_worst_period():
    case = load_case("four_units").configured(model="exact")
    oracle = Oracle(case)
    worst = [max(oracle.risk(*p)[0] for p in oracle.patterns(s).items()) for s, _ in valid_schedules(case)]
    assert min(worst) == pytest.approx(1713.6)
    assert best_objective(case.configured(eens_limit=1700)) is None


@pytest.mark.parametrize("feature", [*RULES, *(name for name in SYSTEM if name != "dates")])
def test_each_feature_changes_some_optimum(feature):
    model = "deterministic" if feature in ("pmin", "network", "load_blocks") else "exact"

    def best(seed, features):
        return best_objective(random_case(seed, features=features, model=model, objective="profit"))

    assert any(best(seed, feature) not in (None, best(seed, ())) for seed in range(10))


def test_a_seed_gives_one_case():
    assert random_case(3) == random_case(3)
    assert replace(random_case(3), name="") != replace(random_case(4), name="")

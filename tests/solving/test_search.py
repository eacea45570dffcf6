"""The compiled searches, against plain sums."""

from dataclasses import replace

import numpy as np
import pytest
from clocks import endless
from random_cases import random_case

from gms import load_case
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Starts
from gms.solvers.runtime.draws import seeded
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.search.annealing import BREACH, COST, anneal
from gms.solvers.search.landscape import Landscape
from gms.solvers.search.rounds import Search
from gms.solvers.subproblems.charges import LIMIT_AS_RULE, Charges
from gms.solvers.subproblems.periods import Subproblems
from gms.solvers.subproblems.running import run_period


def parts(case):
    values = Subproblems(Instance.of(Starts.of(case)), Thresholds()).under()
    return values.instance, values, values.cuts


def unlike(case):
    """No two sizes alike, with no common step, and with some derated states and high rates."""
    random = np.random.default_rng(0)
    units = [replace(unit, pmax_mw=unit.pmax_mw * random.uniform(0.95, 1.05)) for unit in case.units]
    units[5:8] = [replace(unit, forced_outage_rate=0.6) for unit in units[5:8]]
    units[-9:-6] = [replace(unit, derated=((unit.pmax_mw / 2, 0.01),)) for unit in units[-9:-6]]
    return replace(case, units=tuple(units))


@pytest.mark.parametrize(
    ("name", "settings", "change", "tolerance"),
    [
        ("rts79", {}, None, 1e-9),
        ("rts79", {"objective": "lole"}, None, 1e-9),
        ("rts79", {"objective": "cost", "eens_limit": 30}, None, 1e-9),
        ("gms32", {}, None, 1e-12),
        ("rts79", {}, unlike, 0.02),
    ],
)
def test_the_running_total_is_the_exact_cost(name, settings, change, tolerance):
    case = load_case(name).configured(**settings)
    instance, values, cuts = parts(change(case) if change else case)
    terms, first = Charges(50.0), instance.starts.first
    landscape = Landscape(values, terms, {})
    costs = landscape.costs(cuts.cost)
    now, walk = landscape.standing_at(costs, (first[:-1] + first[1:]) // 2, seeded(1), 1.0)
    for heat in (1e-2, 1e-4):
        temperature = heat * abs(values.total(walk.columns, terms))
        assert anneal(landscape.choices, costs, now, walk, temperature, now.work[0] + 3e7) > 200
        seen = walk.totals[COST] + sum(map(instance.cost.constant, range(len(case.periods))))
        assert seen == pytest.approx(values.total(walk.columns, terms), rel=tolerance)
        assert (walk.totals[BREACH] < 0.01) == instance.keeps_rules(walk.columns)


def searched(case, work):
    _, values, _ = parts(case)
    search = Search(values, LIMIT_AS_RULE, [], {})
    search.run(work, endless())
    return search.best_score, search.ranked()[0]


def test_a_seed_gives_one_schedule_on_any_number_of_cores():
    case = load_case("rts24").configured(model="deterministic", no_limit=True)
    one, two, other = (searched(case.configured(**s), 0.4)[1] for s in ({"workers": 1}, {"workers": 2}, {"seed": 1}))
    assert one.tolist() == two.tolist() != other.tolist()


@pytest.mark.parametrize(
    ("name", "settings", "published"), [("gms32", {}, 33_627_292), ("rts79", {"objective": "lole"}, 2.66659)]
)
def test_it_beats_the_published_plans(name, settings, published):
    assert searched(load_case(name).configured(**settings), 1.5)[0] < published


@pytest.mark.parametrize("seed", range(6))
def test_the_chain_search_finds_the_proven_best(seed):
    instance, values, _ = parts(random_case(seed, features=["network", "pmin"][: seed % 3], levels=1 + seed % 2))
    none_out = np.zeros(instance.fleet.shape[1], dtype=np.int64)
    found = run_period(values.job(0, none_out, 8000)).cost
    assert found == pytest.approx(values.prove(0, none_out, endless()), rel=1e-7)

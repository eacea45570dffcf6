"""On random impossible cases, brute force agrees that the conflict is one, and that each remedy mends the case."""

import random
from dataclasses import replace
from itertools import count, product

import pytest
from clocks import endless
from oracle import Oracle, best_objective
from random_cases import RULES, random_case

from gms import load_case
from gms.solvers.analysis.conflict import explain
from gms.solvers.analysis.conflict.clauses import DROPPED, Clause, clauses_of, eased
from gms.solvers.runtime.thresholds import Thresholds

SYSTEMS = ["several_outages", "partial", "service", "derated", "hourly", "blocks", "dates"]


def impossible_case(seed, grid=("network",)):
    """A random case, with one of several things pushed until it has no plan."""
    rng = random.Random(seed)
    dispatched = seed % 3 == 0
    for attempt in count():
        features = [*rng.sample(list(RULES), 5), *rng.sample(SYSTEMS, 2), *(["pmin", *grid] * dispatched)]
        settings = {"model": "deterministic"} if dispatched else {"objective": "eens"}
        case = random_case(1000 * seed + attempt, features=features, **settings)
        longer = tuple(replace(o, duration=o.duration + 1, crew=o.crew + o.crew[-1:]) for o in case.outages[:1])
        case = rng.choice([case, replace(case, outages=longer + case.outages[1:])])
        if not possible(case, set(clauses_of(case, {}, None))):
            return case


def possible(case, kept):
    """Whether some schedule keeps these clauses."""
    loose = eased(case, {clause: DROPPED for clause in clauses_of(case, {}, None) if clause not in kept})
    oracle = Oracle(loose)
    for starts in product(*map(oracle.starts, loose.outages)):
        schedule = dict(zip((outage.name for outage in loose.outages), starts, strict=True))
        if oracle.keeps_rules(schedule) and all(
            oracle.within_limit(p, mw) and (Clause("load", p - 1) not in kept or oracle.period_value(p, mw) is not None)
            for p, mw in oracle.patterns(schedule).items()
        ):
            return True
    return False


@pytest.mark.parametrize("seed", range(1, 10))
def test_the_conflict_is_irreducible_and_every_remedy_works(seed):
    assert_explained(impossible_case(seed), Thresholds())


@pytest.mark.parametrize("seed", [3, 6, 9])
def test_likewise_with_links_and_loads_by_bus(seed):
    assert_explained(impossible_case(seed, ("links", "bus_loads")), Thresholds())


@pytest.mark.parametrize("lowered", ["thinned_outages", "crowded_units", "thinned_outages crowded_units"])
def test_a_limit_is_explained_as_for_a_large_fleet(lowered):
    case = load_case("four_units").configured(objective="eens", eens_limit=1700)
    assert_explained(case, Thresholds(**dict.fromkeys(lowered.split(), 0)))


def assert_explained(case, thresholds):
    found = explain(case, endless(), thresholds=thresholds)
    core = set(found.core)
    assert not possible(case, core)
    assert all(possible(case, core - {clause}) for clause in core)
    assert len(found.mended) == len(found.remedy) > 0
    assert all(best_objective(mended) is not None for mended in found.mended)
    assert "time ran out" not in " ".join(found.conflict + found.remedy).lower()

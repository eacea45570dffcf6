"""Planes and pricing, against every pattern of small cases."""

import numpy as np
import pytest
from clocks import endless
from random_cases import random_case

from gms.models.problem.instance import Instance
from gms.models.problem.starts import Starts
from gms.solvers.bounds import pricing
from gms.solvers.bounds.closure import every_pattern
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.subproblems.periods import Subproblems

PLANT = ("several_outages", "partial", "service", "derated", "hourly", "blocks", "network")
CONVEX = [{"model": "exact"}, {"objective": "eens"}, {"objective": "level"}]


def parts(seed, features=PLANT, merge=True, **settings):
    chosen = [name for n, name in enumerate(features) if (seed * 37 + 11) >> n & 1]
    case = random_case(seed, features=chosen, **settings)
    instance = Instance.of(Starts.of(case), merge=merge)
    values = Subproblems(instance, Thresholds()).under()
    return instance, values, values.cuts, every_pattern(instance, 10**6)


@pytest.mark.parametrize("settings", [*CONVEX, {"model": "deterministic"}, {"levels": 2}], ids=str)
@pytest.mark.parametrize("seed", range(5))
def test_a_plane_taken_anywhere_lies_under_every_pattern(seed, settings):
    instance, values, cuts, menus = parts(seed, (*PLANT, "pmin"), **settings)
    t = seed % len(menus)
    for pattern in menus[t]:
        values.prove(t, pattern, endless())
    costs, eens = np.array([(values.cost(t, p), values.eens.at(t, p)) for p in menus[t]]).T
    for point in [*menus[t], *np.random.default_rng(seed).dirichlet(np.ones(len(menus[t])), 4) @ menus[t]]:
        for cut, true in ((cuts.refine(t, point), costs), (instance.eens_cut(t, point), eens)):
            assert (cut.constant + menus[t] @ cut.slope <= true + 1e-8 * abs(true) + 1e-6).all()


@pytest.mark.parametrize("settings", [*CONVEX[1:], {"model": "deterministic"}], ids=str)
def test_a_plane_touches_where_it_was_taken(settings):
    _, values, cuts, menus = parts(1, (), merge=False, **settings)
    for pattern in menus[0]:
        assert cuts.refine(0, pattern).at(pattern) == pytest.approx(values.cost(0, pattern), rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("settings", [*CONVEX, {"objective": "lole"}, {"model": "deterministic"}], ids=str)
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("strain", ["none", "hurry", "coarse grid"])
def test_pricing_finds_the_cheapest_pattern_and_never_proves_too_much(seed, settings, strain):
    thresholds = Thresholds(pricing_cells=17) if strain == "coarse grid" else Thresholds()
    instance, values, cuts, menus = parts(seed, **settings)
    pricer, random = pricing.Pricer(cuts, thresholds, instance.fleet.most / 4), np.random.default_rng(seed)
    for t, menu in enumerate(menus):
        costs = np.array([values.cost(t, pattern) for pattern in menu])
        for pattern in () if pricer.tabled else menu:
            cuts.refine(t, pattern)
        prices = random.uniform(-0.1, 0.6, menu.shape[1]) * np.ptp(costs)
        least, tolerance = (costs - menu @ prices).min(), 1e-9 * abs(costs).max() + 1e-9
        found = pricer.cheapest(t, prices, least + np.ptp(costs) + 1, 2, 1e-8 if strain == "hurry" else 10.0)
        assert found.lowest <= least + tolerance
        if strain == "none":
            assert found.lowest == pytest.approx(least, abs=1e5 * tolerance)
            assert (found.costs - found.patterns @ prices).min() == pytest.approx(found.lowest, abs=tolerance)

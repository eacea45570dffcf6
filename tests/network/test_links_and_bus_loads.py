"""Links and loads by bus, through every route to a dispatch, against brute force and by hand."""

from dataclasses import replace
from functools import partial

import numpy as np
import oracle
import pandas as pd
import pyomo.environ as pyo
import pytest
from random_cases import random_case
from routes import ROUTES, assert_optimal, solve_by

import gms
from gms.cases.series import dispatch_blocks
from gms.models.evaluation.assess import assess
from gms.models.network.dispatch import least_unserved_mwh
from gms.models.network.links import tidied
from gms.models.network.topology import Network
from gms.models.plan import Operation, Plan
from gms.sweeps.plans import packed, unpacked

SYSTEMS = [
    ["links", "pmin"],
    ["links", "network", "n"],
    ["bus_loads", "links", "load_blocks", "pmin"],
    ["bus_loads", "network", "load_blocks"],
    ["bus_loads", "links", "network", "blocks"],
    ["bus_loads", "links", "limit"],
]


def seeded(seed):
    model = {"levels": 1} if seed % 4 == 1 else {"model": "deterministic"}
    return random_case(seed, features=SYSTEMS[seed % len(SYSTEMS)], gap=0, workers=1, **model)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("seed", range(9))
def test_every_route_finds_the_optimum(seed, route):
    assert_optimal(partial(solve_by, route), seeded(seed))


@pytest.mark.parametrize("seed", [2, 3, 4, 8])
def test_the_evaluator_values_the_oracles_plans(seed):
    case = seeded(seed)
    schedules = oracle.valid_schedules(case)
    assert schedules
    for schedule, value in schedules[:3]:
        found = assess(case, oracle.plan_for(case, schedule))
        assert not found.breaches and found.objective == pytest.approx(value)


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def two_zones(**settings):
    """North is cheap and windy. Two poles carry 60 MW south, and 15 MW back."""
    hours = [(1, "N", 10, 100), (1, "S", 100, None), (2, "N", 40, 0), (2, "S", 20, None)]
    return gms.load_case(
        {
            "units": table(
                "unit bus pmax_mw forced_outage_rate cost_per_mwh", ("A", "N", 20, 0.1, 10), ("B", "S", 35, 0.1, 30)
            ),
            "buses": table("bus", "N", "S"),
            "links": table(
                "link from_bus to_bus limit_mw reverse_limit_mw", ("P1", "N", "S", 40, 10), ("P2", "N", "S", 20, 5)
            ),
            "periods": table("period load_mw hours price_per_mwh", (1, 110, 2, 50)),
            "hourly": table("hour bus load_mw wind_mw", *hours),
            "settings": {"model": "deterministic", "penalty": 100, "risk": "single-node"} | settings,
        }
    )


def test_a_block_is_split_by_its_own_hours():
    case = two_zones(load_blocks=2)
    found = [(b.load_mw, b.bus_load_mw, b.bus_supply_mw) for b in dispatch_blocks(case)[0]]
    assert found == [(60, (40, 20), (0, 0)), (10, (10, 100), (100, 0))]
    assert least_unserved_mwh(case) == pytest.approx([5 + 5])
    (flat,) = dispatch_blocks(two_zones())[0]
    assert (flat.bus_load_mw, flat.bus_supply_mw) == ((10, 100), (0, 0))


def test_flows_and_spill_reach_the_results(tmp_path):
    result = gms.solve(two_zones(load_blocks=2), out=tmp_path / "out", workers=1)
    # Sales are the net load less what goes unserved.
    assert result.objective == pytest.approx(50 * (70 - 10) - 10 * 20 - 30 * (35 + 35) - 100 * 10)
    for each in (result, gms.load_result(tmp_path / "out")):
        assert each.flows["line"].tolist() == ["P1", "P2"] * 2
        assert each.flows["mw"].tolist() == pytest.approx([-10, -5, 40, 20])
        assert each.flows["limit_mw"].tolist() == [10, 5, 40, 20]
        assert each.virtual["spilled_mw"].tolist() == pytest.approx([0, 0, 30, 0])
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "Of 2 lines and links with a limit, 2 reach it" in page and "0 lines and 2 links" in page


def test_a_rule_on_a_link_in_the_pyomo_model():
    block = gms.build_model(two_zones(load_blocks=2)).operation[1, 2]
    assert block.link_flow["P1"].bounds == (-10, 40)
    assert block.spill["N"].bounds == (0, 100) and "S" not in block.spill
    assert pyo.value(block.balance["N"].upper) == 10 - 100


def by_hand(link_mw=(40, 20), spill_mw=(30, 0)):
    first = Operation(np.array([20.0, 35]), np.array([5.0, 0]), (), np.array([-10.0, -5]))
    second = Operation(np.array([0.0, 35]), np.array([0.0, 5]), (), np.array(link_mw, float), np.array(spill_mw, float))
    return Plan({}, ((first, second),))


@pytest.mark.parametrize(
    ("changes", "rules"),
    [
        ({}, set()),
        ({"link_mw": (41, 19)}, {"link_limit"}),
        ({"link_mw": (40, 10)}, {"balance"}),
        ({"link_mw": (-11, 20), "spill_mw": (81, 0)}, {"link_limit", "balance"}),
        ({"spill_mw": (30, 1)}, {"spill", "balance"}),
    ],
)
def test_the_evaluator_checks_links_and_spill(changes, rules):
    assert {breach.rule for breach in assess(two_zones(load_blocks=2), by_hand(**changes)).breaches} == rules


def test_a_sweep_keeps_them():
    (runs,) = unpacked(packed(by_hand()))
    assert [(run.link_mw.tolist(), run.spill_mw.tolist()) for run in runs] == [([-10, -5], []), ([40, 20], [30, 0])]


def test_nothing_goes_round_in_a_circle():
    case = two_zones()
    assert tidied(Network(case), np.array([35.0, -5.0])) == pytest.approx([20, 10])
    pole = case.links[0]
    ring = (pole, replace(pole, from_bus="S", to_bus="E"), replace(pole, from_bus="E", to_bus="N"))
    network = Network(replace(case, buses=(*case.buses, replace(case.buses[0], name="E")), links=ring))
    assert tidied(network, np.array([30.0, 10.0, 15.0])) == pytest.approx([20, 0, 5])

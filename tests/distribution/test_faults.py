"""The zone arithmetic against a search of the network for each fault."""

import math
import random
from collections import defaultdict

import numpy as np
import pytest

from gms.cases.distribution.schema import Branch, DamageFunction, DistributionCase, LoadPoint, Tie
from gms.models.distribution.damage import cost_per_kw
from gms.models.distribution.faults import Faults
from gms.models.distribution.islands import Generator, risk_by_mode
from gms.models.distribution.zones import Practice

DAMAGE = {"homes": DamageFunction((1 / 60, 1, 4, 8), (0.001, 0.482, 4.914, 15.69)), "works": DamageFunction((2,), (9,))}


def random_network(seed):
    pick = random.Random(seed)
    sources = ("A", "B")[: pick.randint(1, 2)]
    nodes, branches = list(sources), []
    for k in range(pick.randint(1, 16)):
        devices = pick.choice(["none", "none", "fuse", "breaker"]), pick.random() < 0.5
        hours = pick.choice([0.5, 5, 200]), pick.choice([0.25, 1, 2])
        kind = pick.random() < 0.3, pick.choice([None, 10])
        branches.append(Branch(f"S{k}", pick.choice(nodes[-5:]), f"N{k}", pick.random(), *hours, *devices, *kind))
        nodes.append(f"N{k}")
    points = [
        LoadPoint(f"L{k}", pick.choice(nodes), 1, 1, 1, damage_sector=pick.choice(list(DAMAGE))) for k in range(8)
    ]
    ties = [Tie(f"T{k}", *pick.sample(nodes, 2), pick.choice([0, 1, 3])) for k in range(pick.randint(0, 4))]
    practice = Practice(*(pick.random() < 0.75 for _ in range(4)))
    dg = Generator(pick.choice(nodes[-3:]), pick.uniform(0, 4), pick.choice([0.1, 1, 6]))
    return DistributionCase("random", sources, tuple(branches), tuple(points), tuple(ties), DAMAGE), practice, dg


def reach(starts, links, dead=()):
    """The nodes that can be reached without entering a dead one, and how many links away each is."""
    near = defaultdict(list)
    for a, b in links:
        near[a].append(b)
        near[b].append(a)
    found = {start: 0 for start in starts if start not in dead}
    queue = list(found)
    for node in queue:
        for other in near[node]:
            if other not in found and other not in dead:
                found[other] = found[node] + 1
                queue.append(other)
    return found


def search(case, practice, dg):
    """For each fault: its rate, each interrupted load's wait, and the loads that the DG reaches, nearest first."""
    links = [(b.from_node, b.to_node) for b in case.branches]
    feeding = {b.to_node: b for b in case.branches}
    for fault in case.branches:
        device = fault
        while not practice.clears(device) and device.from_node in feeding:
            device = feeding[device.from_node]
        top = device.to_node if practice.clears(device) else device.from_node
        cut_off = reach([top], [(b.from_node, b.to_node) for b in case.branches if b.to_node != top])
        zone = reach([fault.to_node], [(b.from_node, b.to_node) for b in case.branches if not practice.isolates(b)])
        waits = {i: practice.outage_h(fault) for i, point in enumerate(case.load_points) if point.node in cut_off}
        for hours in (0, 1, 3):
            closed = [(t.node_a, t.node_b) for t in case.ties if practice.ties and t.switching_h <= hours]
            fed = reach(case.sources, links + closed, zone)
            for i in (i for i in waits if case.load_points[i].node in fed):
                waits[i] = min(waits[i], max(fault.switching_h, hours))
        island = {} if dg.node in reach(case.sources, links, zone) else reach([dg.node], links, zone)
        near = [i for i in waits if case.load_points[i].node in island]
        yield fault.failures_per_year, waits, sorted(near, key=lambda i: island[case.load_points[i].node])


def cost(case, i, hours):
    return float(cost_per_kw(DAMAGE[case.load_points[i].damage_sector], np.array(hours)))


@pytest.mark.parametrize("first_seed", range(0, 400, 100))
def test_load_point_indices_match_a_search(first_seed):
    for seed in range(first_seed, first_seed + 100):
        case, practice, dg = random_network(seed)
        expected = np.zeros((3, len(case.load_points)))
        for rate, waits, _ in search(case, practice, dg):
            for i, hours in waits.items():
                expected[:, i] += rate, rate * hours, rate * cost(case, i, hours)
        found = Faults(case, practice).exposure()
        assert np.array(list(vars(found).values())) == pytest.approx(expected, abs=1e-9), seed


def test_dg_modes_match_a_search():
    helped = 0
    for seed in range(300):
        case, practice, dg = random_network(seed)
        load_kw = np.random.default_rng(seed).uniform(0, 1500, (len(case.load_points), 2))
        expected = {mode: np.zeros((2, 2)) for mode in ("none", "standby", "base_load")}
        for rate, waits, near in search(case, practice, dg):
            for hour in range(2):
                left_kw, picked = 1000 * dg.mw, set()
                for i in near:
                    if load_kw[i, hour] <= left_kw:
                        left_kw -= load_kw[i, hour]
                        picked.add(i)
                for mode, longest_h in (("none", math.inf), ("standby", dg.start_h), ("base_load", 0.0)):
                    for i, hours in waits.items():
                        hours = min(hours, longest_h) if i in picked else hours
                        weight = rate * load_kw[i, hour] / 8760
                        expected[mode][:, hour] += weight * cost(case, i, hours), weight * hours
        expected["peak_shaving"] = np.where([True, False], expected["base_load"], expected["none"])
        found = risk_by_mode(Faults(case, practice), dg, load_kw, np.array([True, False]))
        for mode, risk in found.items():
            assert np.array([risk.ecost, risk.eens_kwh]) == pytest.approx(expected[mode], abs=1e-9), (seed, mode)
        helped += expected["base_load"].sum() < expected["none"].sum()
    assert helped > 50


@pytest.mark.parametrize(("hours", "expected"), [(5, 7.608), (10, 21.078), (1 / 120, 0.0005), (0, 0)])
def test_damage_is_interpolated_and_extended(hours, expected):
    assert cost_per_kw(DAMAGE["homes"], np.array(hours)) == pytest.approx(expected)

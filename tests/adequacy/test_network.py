import pickle
from dataclasses import replace

import numpy as np
import pytest
from fleets import every_state, least_shed_mw, random_grid, within_four_errors

from gms.cases.errors import InputError
from gms.cases.load import load_case
from gms.cases.schema import Bus, Case, Hourly, Line, Period, Storage, Unit
from gms.cases.series import branch_out_mw
from gms.models.adequacy.delivery import Delivery
from gms.models.adequacy.screening import YearLoads
from gms.models.adequacy.simulation import simulate
from gms.models.adequacy.simulator import Experiment
from gms.models.network.topology import Network


def two_buses(*lines, **more):
    units = (Unit("far", 100, "a"), Unit("near", 40, "b", forced_outage_rate=0.2, mttr_h=5))
    return Case("two", units, (Period(1, 80, 24),), buses=(Bus("a", 0), Bus("b", 1)), lines=lines, **more)


def shed_mw(case, unit_mw, loads_mw, line_spells):
    """States × buses."""
    delivery = Delivery(case, (), branch_out_mw(case, {}))
    capacity = np.zeros((len(delivery.supply_buses), len(loads_mw)))
    np.add.at(capacity, delivery.unit_row, unit_mw.T)
    shed = np.zeros((len(loads_mw), len(case.buses)))
    loads = YearLoads.in_shares(delivery.network.load_share, loads_mw)
    lost, by_bus = delivery.losses(capacity, loads, np.ones(len(loads_mw)), line_spells)
    shed[lost] = by_bus
    return shed


def test_parallel_lines_share_a_flow_by_their_reactances():
    network = Network(two_buses(Line("1", "a", "b", 0.1), Line("2", "b", "a", 0.3)))
    assert network.flows_mw([80, -80]) == pytest.approx([60, -20])


def test_reactances_that_cancel_are_an_input_error():
    with pytest.raises(InputError, match="x_pu"):
        Network(two_buses(Line("1", "a", "b", 0.1), Line("2", "a", "b", -0.1))).flows_mw([1, -1])


def test_a_case_without_buses_is_one_node():
    network = Network(Case("one", (Unit("A", 5), Unit("B", 7)), (Period(1, 3),)))
    assert (network.island_count, network.by_bus([5, 7]).tolist(), network.flows_mw([0.0]).size) == (1, [12], 0)


@pytest.mark.parametrize(("lines_out", "islands"), [((), 1), ((0,), 2), ((0, 2, 4), 3)])
@pytest.mark.parametrize("seed", range(4))
def test_flows_obey_both_of_kirchhoffs_laws(seed, lines_out, islands):
    case = random_grid(seed)
    network = Network(case, lines_out)
    injection = np.random.default_rng(seed).normal(0, 30, 5)
    injection[network.reference] -= network.imbalance_mw(injection)
    flows = network.flows_mw(injection)
    assert network.island_count == islands
    assert network.incidence.T @ flows == pytest.approx(injection, abs=1e-9)
    assert not flows[list(lines_out)].any()
    live = [k for k in range(6) if k not in lines_out]
    drops = [f * x.x_pu * x.tap_ratio / 100 + np.radians(x.shift_deg) for f, x in zip(flows, case.lines, strict=True)]
    ends, drops = network.incidence.toarray()[live], np.array(drops)[live]
    assert ends @ np.linalg.lstsq(ends, drops)[0] == pytest.approx(drops, abs=1e-12)
    assert network.ptdf() @ injection + network.shift_flow_mw == pytest.approx(flows, abs=1e-9)
    assert network.ptdf([1, 3], [4, 0, 2]) == pytest.approx(network.ptdf()[np.ix_([1, 3], [4, 0, 2])], abs=1e-12)
    assert pickle.loads(pickle.dumps(network)).flows_mw(injection) == pytest.approx(flows)


@pytest.mark.parametrize("seed", range(8))
def test_each_state_sheds_what_a_plain_linear_programme_sheds(seed):
    case, rng = random_grid(seed), np.random.default_rng(seed)
    sizes = np.array([unit.pmax_mw for unit in case.units])
    unit_mw = np.repeat(sizes * (rng.random((10, 4)) < 0.8), 4, axis=0)
    loads = rng.uniform(0, 0.8 * sizes.sum(), 40)
    spells = np.array([(0, 5, 14), (2, 10, 20), (4, 12, 25)])
    by_bus = shed_mw(case, unit_mw, loads, spells)
    plain = [
        least_shed_mw(case, unit_mw[s], loads[s], [line for line, first, end in spells if first <= s < end])
        for s in range(40)
    ]
    assert by_bus.sum(axis=1) == pytest.approx(plain, abs=1e-5)
    assert (by_bus <= np.outer(loads, [bus.load_share for bus in case.buses]) + 1e-7).all()


@pytest.mark.parametrize("method", ["sample", "sequential"])
def test_simulation_with_failing_lines_agrees_with_every_state_listed(method):
    case = random_grid(3, failing_lines=2)
    down = 200 * 8 / (8760 + 200 * 8)
    outs = {(): (1 - down) ** 2, (0,): down * (1 - down), (1,): down * (1 - down), (0, 1): down**2}
    exact = sum(
        p * q * period.hours * least_shed_mw(case, mw, period.load_mw, lines_out)
        for mw, p in every_state(case.units, [unit.pmax_mw for unit in case.units])
        for lines_out, q in outs.items()
        for period in case.periods
    )
    found = simulate(Experiment(case, method=method, network=True), years=600)
    assert within_four_errors(found.estimate("eens_mwh"), exact)
    assert found.estimate("eens_mwh").se < 0.06 * exact
    assert found.by_bus.mean[0].sum() == pytest.approx(found.estimate("eens_mwh").value)


@pytest.mark.parametrize("stores", [(), (Storage("S", 10, 25, 0.8, "c"), Storage("T", 4, 30, 0.9, "a"))])
def test_lines_without_limits_change_nothing(stores):
    case = random_grid(4)
    case = replace(case, lines=tuple(replace(line, limit_mw=None) for line in case.lines), storage=stores)
    node, grid = (simulate(Experiment(case, network=network), years=60) for network in (False, True))
    assert node.loss_years > 10
    assert grid.by_year == pytest.approx(node.by_year, abs=1e-5)
    shares = np.array([bus.load_share for bus in case.buses])
    assert grid.by_bus.mean[0] == pytest.approx(shares * node.estimate("eens_mwh").value, rel=1e-5)


@pytest.mark.parametrize(("bus", "eens_mwh"), [("a", 30), ("b", 10)])
def test_a_store_helps_only_on_the_loads_side_of_a_full_line(bus, eens_mwh):
    case = two_buses(Line("1", "a", "b", 0.1, 50), storage=(Storage("S", 20, 20, bus=bus),))
    case = replace(case, units=case.units[:1], periods=(Period(1, 65, 4),), hourly=Hourly((65, 65, 10, 10)))
    assert simulate(Experiment(case, network=True), years=1).estimate("eens_mwh").value == pytest.approx(eens_mwh)


def test_congested_states_of_rts24_shed_what_a_plain_linear_programme_sheds():
    case = load_case("rts24")
    unit_mw = [unit.pmax_mw for unit in case.units] * (np.random.default_rng(0).random((40, 32)) < 0.85)
    plain = np.array([least_shed_mw(case, mw, 2850) for mw in unit_mw])
    assert (plain > np.maximum(2850 - unit_mw.sum(axis=1), 0) + 1).sum() > 5
    assert shed_mw(case, unit_mw, np.full(40, 2850.0), np.zeros((0, 3), int)).sum(axis=1) == pytest.approx(
        plain, abs=1e-4
    )

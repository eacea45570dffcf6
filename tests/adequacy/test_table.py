import numpy as np
import pytest
from fleets import listed_risk, random_units
from scipy.stats import binom

from gms.cases.schema import Unit
from gms.models.adequacy.grid import Grid
from gms.models.adequacy.merit import unserved_after_each
from gms.models.adequacy.table import CapacityTable, units_up


def test_a_thousand_equal_units_give_the_reference_values():
    rates = np.linspace(0.01, 0.10, 1000)
    table = CapacityTable.of_units(Unit(str(i), 1.0, forced_outage_rate=f) for i, f in enumerate(rates))
    assert table.loss_probability(930) == pytest.approx(0.0179215984, abs=5e-11)
    assert table.probability[table.mw == 945] == pytest.approx(0.0556158944, abs=5e-11)


@pytest.mark.parametrize("count", [1, 2, 13, 57, 300])
def test_a_group_equals_its_units_added_one_at_a_time(count):
    rates = np.random.default_rng(count).uniform(0, 1, count)
    rates[::5], rates[1::7] = 1.0, 0.0
    plain = np.ones(1)
    for rate in rates:
        plain = np.convolve(plain, [rate, 1 - rate])
    assert units_up(rates) == pytest.approx(plain, rel=1e-11, abs=1e-290)


def test_a_large_group_keeps_its_far_tail():
    up = units_up(np.full(10_000, 0.6))  # the odds alone would overflow
    assert up[2500:5500] == pytest.approx(binom.pmf(np.arange(2500, 5500), 10_000, 0.4), rel=1e-9, abs=0)


@pytest.mark.parametrize("decimals", [0, 2, 7])
@pytest.mark.parametrize("seed", range(8))
def test_the_table_agrees_with_every_state_listed(seed, decimals):
    rng = np.random.default_rng(seed)
    units = random_units(rng, 6, decimals=decimals)
    sizes = [unit.pmax_mw for unit in units]
    loads = [-5, 0, *np.cumsum(sizes), *rng.uniform(0, 1.2 * sum(sizes), 20)]
    states = [unit.states(unit.pmax_mw) for unit in units]
    for table in (CapacityTable.of_units(units), CapacityTable.empty(Grid.for_units(states)).plus(states)):
        assert table.step_mw is None
        for found, listed in zip(table.risk(loads), listed_risk(units, sizes, loads), strict=True):
            assert found == pytest.approx(listed, abs=1e-9)


def test_load_is_lost_only_beyond_the_tolerance():
    table = CapacityTable.of_units([Unit("A", 68.95, forced_outage_rate=0.1), Unit("B", 0.1), Unit("C", 0.2)])
    assert table.loss_probability([69.25, 69.25 + 9e-7, 69.25 + 2e-6]) == pytest.approx([0.1, 0.1, 1.0])


def test_splitting_over_a_grid_keeps_the_mean_and_nearly_the_risk():
    rng = np.random.default_rng(1)
    units = random_units(rng, 60, decimals=2)
    exact, split = CapacityTable.of_units(units, Grid(0.01)), CapacityTable.of_units(units, Grid(0.5))
    mean = exact.mw @ exact.probability
    assert (exact.step_mw, split.step_mw) == (None, 0.5)
    assert split.mw @ split.probability == pytest.approx(mean, rel=1e-12)
    assert split.shortfall_mw(0.85 * mean) == pytest.approx(exact.shortfall_mw(0.85 * mean), rel=2e-3)


def test_many_different_units_get_a_grid_and_keep_their_moments():
    rng = np.random.default_rng(2)
    sizes, rates = rng.uniform(1, 400, 1000), rng.uniform(0.01, 0.1, 1000)
    table = CapacityTable.of_units(Unit("", mw, forced_outage_rate=f) for mw, f in zip(sizes, rates, strict=True))
    mean = table.mw @ table.probability
    assert table.step_mw is not None
    assert mean == pytest.approx(sizes @ (1 - rates), rel=1e-12)
    assert (table.mw - mean) ** 2 @ table.probability == pytest.approx(sizes**2 @ (rates * (1 - rates)), rel=2e-4)


@pytest.mark.parametrize("step_mw", [1.0, 3.0])
@pytest.mark.parametrize("highest", [0.4, 1.3])
def test_the_compiled_merit_order_equals_a_table_after_each_unit(step_mw, highest):
    rng = np.random.default_rng(3)
    units = [unit.states(unit.pmax_mw * (i != 4)) for i, unit in enumerate(random_units(rng, 40))]
    loads = np.linspace(0, highest * sum(states[0][0] for states in units), 17)
    plain = [CapacityTable.empty(Grid(step_mw)).plus(units[:k]).shortfall_mw(loads) for k in range(41)]
    assert unserved_after_each(Grid(step_mw), units, loads) == pytest.approx(np.array(plain), abs=1e-9)

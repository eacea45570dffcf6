from dataclasses import replace

import pytest
from fleets import least_shed_mw, random_grid

from gms.cases.schema import Block, Case, Period, Unit
from gms.models.network.dispatch import least_unserved_mwh


@pytest.mark.parametrize("seed", range(6))
def test_it_is_the_least_shed_of_a_plain_programme(seed):
    case = random_grid(seed)
    unit_mw = [unit.pmax_mw for unit in case.units]
    expected = [period.hours * least_shed_mw(case, unit_mw, period.load_mw) for period in case.periods]
    assert least_unserved_mwh(case) == pytest.approx(expected, abs=1e-7)


def test_a_period_with_a_block_below_the_minimum_output_has_none():
    peak = Block("peak", 4, 130)
    periods = (Period(1, 130, 24, blocks=(peak, Block("night", 20, 60))),)
    periods += (replace(periods[0], number=2, blocks=(peak, Block("night", 20, 40))),)
    case = Case("one unit", (Unit("A", 100, pmin_mw=50),), periods)
    assert least_unserved_mwh(case) == pytest.approx([4 * 30, 0], abs=1e-9)

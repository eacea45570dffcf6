from dataclasses import replace

import pytest
from fleets import random_fleet, random_grid, within_four_errors

from gms.cases.load import load_case
from gms.cases.schema import Case, Period, Unit
from gms.models.adequacy.estimates import Estimate
from gms.models.adequacy.verify import verify_plan


def test_a_plan_on_one_node_is_confirmed():
    case, schedule = random_fleet(2)
    found = verify_plan(case, schedule)
    assert found.agrees
    assert found.exact_mwh > verify_plan(case, None).exact_mwh
    assert (found.network, found.summary["network_eens_mwh"], found.summary["by_bus"]) == (None, None, {})
    assert replace(found, single_node=Estimate(1.1 * found.exact_mwh, found.single_node.se)).agrees is False


def test_the_network_shows_the_reserves_that_rts24_cannot_deliver():
    found = verify_plan(load_case("rts24"), None, work=1e6)
    assert found.agrees
    assert found.network_extra.value > 10 * found.exact_mwh
    assert sum(bus.value for bus in found.by_bus.values()) == pytest.approx(found.network.value)


def test_lines_without_limits_add_nothing():
    case = random_grid(4)
    found = verify_plan(replace(case, lines=tuple(replace(line, limit_mw=None) for line in case.lines)), None)
    assert found.network_extra == Estimate(0.0, 0.0, "MWh")
    assert within_four_errors(found.network, found.exact_mwh)


def test_too_few_losses_give_no_verdict():
    found = verify_plan(Case("safe", (Unit("A", 9, forced_outage_rate=1e-9),), (Period(1, 5),)), None)
    assert found.agrees is None
    assert "too small to judge" in found.notices[0]

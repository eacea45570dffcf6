"""The builder's rows against the evaluator's own flows, which come from a factorisation."""

import numpy as np
import pytest
from fleets import random_grid

from gms.models.network.dc_flow import DcFlow
from gms.models.network.topology import Network


@pytest.mark.parametrize("ohm_in_mw", [False, True])
@pytest.mark.parametrize("lines_out", [(), (2,), (0, 1)], ids=["whole", "shifter out", "two islands"])
@pytest.mark.parametrize("seed", range(4))
def test_the_rows_admit_only_the_evaluators_flows(seed, lines_out, ohm_in_mw):
    network = Network(random_grid(seed), lines_out)
    dc_flow = DcFlow(network, ohm_in_mw=ohm_in_mw)
    rng = np.random.default_rng(seed)
    output, load = rng.uniform(0, 50, len(network.unit_bus)), rng.uniform(0, 50, network.bus_count)
    load[network.reference] += network.imbalance_mw(network.by_bus(output) - load)

    lower, upper = dc_flow.bounds()
    free = lower < upper
    matrix = dc_flow.matrix.toarray()[:, free]
    side = dc_flow.right_side(load) - dc_flow.injections(network.unit_bus) @ output
    values = np.zeros(dc_flow.width)
    values[free], _, rank, _ = np.linalg.lstsq(matrix, side, rcond=None)
    assert rank == free.sum()
    assert matrix @ values[free] == pytest.approx(side, abs=1e-8)
    assert values[dc_flow.flow] == pytest.approx(network.flows_mw(network.by_bus(output) - load), abs=1e-8)


def test_flows_are_bounded_by_the_lines_limits_or_by_those_given():
    network = Network(random_grid(0))
    dc_flow = DcFlow(network)
    for given, expected in ((None, network.limit_mw), (2 * network.limit_mw, 2 * network.limit_mw)):
        lower, upper = (side[dc_flow.flow] for side in dc_flow.bounds(given))
        assert upper.tolist() == (-lower).tolist() == expected.tolist()

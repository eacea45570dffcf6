"""Whether a period can be dispatched at all, and the least load that it must leave unserved."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from gms.cases.schema import Block, Case
from gms.cases.series import Floats, dispatch_blocks
from gms.models.network.topology import Network

TOLERANCE_MW = 1e-6


class Dispatch(NamedTuple):
    """A period at its best. `value` is convex in the units' least and most MW, with these slopes."""

    value: float
    per_least_mw: Floats
    per_most_mw: Floats
    lowest_output_mw: Floats  # by unit, over the period's blocks
    highest_flow_mw: Floats  # by line


class Dispatcher:
    """Linear programmes over outputs, unserved load, angles, flows and MW astray, for one network and its loads."""

    def __init__(self, case: Case) -> None:
        self.network = Network(case)
        self.blocks = dispatch_blocks(case)
        self._known: dict[tuple[object, ...], Dispatch] = {}

    def astray(self, t: int, least_mw: Floats, most_mw: Floats, limit_mw: Floats) -> Dispatch:
        """The fewest MW that would have to vanish or appear at some bus: 0 if the period has a dispatch."""
        return self._period(t, least_mw, most_mw, limit_mw, False)

    def unserved(self, t: int, least_mw: Floats, most_mw: Floats, limit_mw: Floats) -> Dispatch:
        """The least MWh from the virtual plant, in a period that has a dispatch."""
        return self._period(t, least_mw, most_mw, limit_mw, True)

    def _period(self, t: int, least_mw: Floats, most_mw: Floats, limit_mw: Floats, serve: bool) -> Dispatch:
        key = (t, least_mw.tobytes(), most_mw.tobytes(), limit_mw.tobytes(), serve)
        if key not in self._known:
            blocks = [self._block(block, least_mw, most_mw, limit_mw, serve) for block in self.blocks[t]]
            value, per_least, per_most, output, flow = map(np.array, zip(*blocks, strict=True))
            self._known[key] = Dispatch(value.sum(), per_least.sum(0), per_most.sum(0), output.min(0), flow.max(0))
        return self._known[key]

    def _block(self, block: Block, least_mw: Floats, most_mw: Floats, limit_mw: Floats, serve: bool) -> Dispatch:
        network = self.network
        load = network.load_share * block.load_mw
        if not serve and (flows := self._flows_at_minimum(load, least_mw)) is not None and (flows <= limit_mw).all():
            return Dispatch(0.0, np.zeros(len(least_mw)), np.zeros(len(least_mw)), least_mw, flows)
        none, free = np.zeros(len(load)), np.full(len(load), np.inf)
        astray = (none, none + TOLERANCE_MW if serve else free, 0.0 if serve else 1.0)
        columns = [
            (least_mw, most_mw, 0.0),
            (-limit_mw, limit_mw, 0.0),
            (none, load, block.hours * serve),
            (-free, free, 0.0),
            astray,
            astray,
        ]
        result = linprog(
            np.concatenate([np.full(len(low), cost) for low, _, cost in columns]),
            A_eq=self._equations,
            b_eq=np.concatenate([load, -network.susceptance_mw * network.shift_rad]),
            bounds=np.concatenate([np.column_stack([low, high]) for low, high, _ in columns]),
        )
        units = len(least_mw)
        if not result.success:  # phase shifters drive more round a loop than its lines carry, whatever the units do
            return Dispatch(1.0, np.zeros(units), np.zeros(units), least_mw, limit_mw)
        flows = abs(result.x[units : units + len(limit_mw)])
        slopes = result.lower.marginals[:units], result.upper.marginals[:units]
        return Dispatch(result.fun, *slopes, result.x[:units], flows)

    def _flows_at_minimum(self, load_mw: Floats, least_mw: Floats) -> Floats | None:
        """With every unit at its minimum, and each island's loads served alike. None if that is more than they take."""
        network = self.network
        supply = network.by_bus(least_mw)
        made, taken = network.imbalance_mw(supply), network.imbalance_mw(load_mw)
        if (made > taken).any():
            return None
        served = np.divide(made, taken, out=np.zeros(len(made)), where=taken > 0)[network.island] * load_mw
        return abs(network.flows_mw(supply - served))

    @cached_property
    def _equations(self) -> sparse.csr_array:
        """Balance at each bus, then flow = susceptance · (angle difference − shift) on each line."""
        network = self.network
        units, lines = len(network.unit_bus), len(network.limit_mw)
        stands = sparse.csr_array((np.ones(units), (network.unit_bus, np.arange(units))), (network.bus_count, units))
        bus = sparse.eye_array(network.bus_count)
        driven = sparse.csr_array(network.incidence * network.susceptance_mw[:, None])
        rows = [
            [stands, -network.incidence.T, bus, None, bus, -bus],
            [None, sparse.eye_array(lines), None, -driven, None, None],
        ]
        return sparse.csr_array(sparse.block_array(rows))

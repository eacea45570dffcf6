"""Whether a period can be dispatched at all, and the least load that it must leave unserved."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gms.cases.schema import Block, Case
from gms.cases.series import Floats, available_mw, dispatch_blocks
from gms.models.network.dc_flow import DcFlow
from gms.models.network.topology import Network

TOLERANCE_MW = 1e-6


class Dispatch(NamedTuple):
    """A period at its best. `value` is convex in the units' least and most MW, with these slopes."""

    value: float
    per_least_mw: Floats
    per_most_mw: Floats
    lowest_output_mw: Floats  # by unit, over the period's blocks
    highest_flow_mw: Floats  # in the order of `flow_limits_mw`


class _Goal(NamedTuple):
    """The price of a MWh unserved and of a MW astray, and the most MW that may go astray at a bus."""

    per_unserved_mwh: float
    per_astray_mw: float
    most_astray_mw: float


_LEAST_ASTRAY = _Goal(0.0, 1.0, np.inf)
_LEAST_UNSERVED = _Goal(1.0, 0.0, TOLERANCE_MW)
_LEAST_UNSERVED_EXACTLY = _Goal(1.0, 0.0, 0.0)


def flow_limits_mw(case: Case) -> Floats:
    """Of each line, then of each link, then of each link in reverse."""
    lines = [np.inf if line.limit_mw is None else line.limit_mw for line in case.lines]
    return np.array([*lines, *(k.limit_mw for k in case.links), *(k.back_mw for k in case.links)], dtype=float)


class Dispatcher:
    """Linear programmes over outputs, unserved load, DC flow and MW astray, for one network and its loads.

    MW astray are the slack of the power balance: power that would have to vanish or appear at a bus. A `limit_mw` is
    laid out as by `flow_limits_mw`.
    """

    def __init__(self, case: Case) -> None:
        self.network = Network(case)
        self.blocks = dispatch_blocks(case)
        self._limit_mw = flow_limits_mw(case)
        self._dc_flow = DcFlow(self.network, ohm_in_mw=True)
        self._known: dict[tuple[object, ...], Dispatch] = {}

    def astray(self, t: int, least_mw: Floats, most_mw: Floats, limit_mw: Floats) -> Dispatch:
        """The fewest MW astray: 0 if the period has a dispatch."""
        return self._period(t, least_mw, most_mw, limit_mw, _LEAST_ASTRAY)

    def unserved(self, t: int, least_mw: Floats, most_mw: Floats, limit_mw: Floats) -> Dispatch:
        """The least MWh from the virtual plant, in a period that has a dispatch to within the tolerance."""
        return self._period(t, least_mw, most_mw, limit_mw, _LEAST_UNSERVED)

    def exactly_unserved_mwh(self, t: int, least_mw: Floats, most_mw: Floats) -> float:
        """The least MWh from the virtual plant with no MW astray, or 0 if the period has no such dispatch."""
        total = 0.0
        for block in self.blocks[t]:
            found = self._solve(block, least_mw, most_mw, self._limit_mw, _LEAST_UNSERVED_EXACTLY)
            if found is None:
                return 0.0
            total += max(found.value, 0.0)
        return total

    def _period(self, t: int, least_mw: Floats, most_mw: Floats, limit_mw: Floats, goal: _Goal) -> Dispatch:
        key = (t, least_mw.tobytes(), most_mw.tobytes(), limit_mw.tobytes(), goal)
        if key not in self._known:
            blocks = [self._block(block, least_mw, most_mw, limit_mw, goal) for block in self.blocks[t]]
            value, per_least, per_most, output, flow = map(np.array, zip(*blocks, strict=True))
            self._known[key] = Dispatch(value.sum(), per_least.sum(0), per_most.sum(0), output.min(0), flow.max(0))
        return self._known[key]

    def _block(self, block: Block, least_mw: Floats, most_mw: Floats, limit_mw: Floats, goal: _Goal) -> Dispatch:
        flat = np.zeros(len(least_mw))
        if goal == _LEAST_ASTRAY:
            flows = self._flows_at_minimum(self.network.load_mw(block), least_mw)
            if flows is not None and (flows <= limit_mw).all():
                return Dispatch(0.0, flat, flat, least_mw, flows)
        found = self._solve(block, least_mw, most_mw, limit_mw, goal)
        if found is None:  # phase shifters drive more round a loop than its lines carry, whatever the units do
            return Dispatch(1.0, flat, flat, least_mw, limit_mw)
        return found

    def _solve(self, block: Block, least_mw: Floats, most_mw: Floats, limit_mw: Floats, goal: _Goal) -> Dispatch | None:
        from scipy.optimize import linprog

        load, supply = self.network.load_mw(block), self.network.supply_mw(block)
        lines, links = len(self._dc_flow.flow), len(self._dc_flow.link)
        zeros = np.zeros(len(load))
        astray = (zeros, np.full(len(load), goal.most_astray_mw), goal.per_astray_mw)
        columns = [  # lower bounds, upper bounds and cost, in the order of `_matrix`
            (least_mw, most_mw, 0.0),
            (*self._dc_flow.bounds(*np.split(limit_mw, [lines, lines + links])), 0.0),
            (zeros, load, block.hours * goal.per_unserved_mwh),
            astray,
            astray,
            (zeros, supply, 0.0),
        ]
        result = linprog(
            np.concatenate([np.full(len(low), cost) for low, _, cost in columns]),
            A_eq=self._matrix,
            b_eq=self._dc_flow.right_side(load),
            bounds=np.concatenate([np.column_stack([low, high]) for low, high, _ in columns]),
        )
        if not result.success:
            return None
        units = len(least_mw)
        slopes = result.lower.marginals[:units], result.upper.marginals[:units]
        line_mw, link_mw = result.x[units + self._dc_flow.flow], result.x[units + self._dc_flow.link]
        flows = np.concatenate([abs(line_mw), np.maximum(link_mw, 0), np.maximum(-link_mw, 0)])
        return Dispatch(result.fun, *slopes, result.x[:units], flows)

    def _flows_at_minimum(self, load_mw: Floats, least_mw: Floats) -> Floats | None:
        """With every unit at its minimum, links idle, and each island's loads served alike. None if they take less."""
        network = self.network
        supply = network.by_bus(least_mw)
        made, taken = network.imbalance_mw(supply), network.imbalance_mw(load_mw)
        if (made > taken).any():
            return None
        served = np.divide(made, taken, out=np.zeros(len(made)), where=taken > 0)[network.island] * load_mw
        return np.append(abs(network.flows_mw(supply - served)), np.zeros(2 * len(network.link_from)))

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        """The columns are output, the network's own, unserved load, MW that appear and that vanish, and supply."""
        output, each_bus = self._dc_flow.injections(self.network.unit_bus), self._dc_flow.injections()
        return sparse.csr_array(sparse.hstack([output, self._dc_flow.matrix, each_bus, each_bus, -each_bus, each_bus]))


def least_unserved_mwh(case: Case) -> Floats:
    """By period, the least energy from the virtual plant with no maintenance. 0 for a period that has no dispatch."""
    dispatcher = Dispatcher(case)
    pmin_mw = np.array([unit.pmin_mw for unit in case.units])
    return np.array(
        [dispatcher.exactly_unserved_mwh(t, np.minimum(pmin_mw, mw), mw) for t, mw in enumerate(available_mw(case))]
    )

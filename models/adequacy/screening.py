"""A quick search for a dispatch that the network can carry. Finding one settles a state without a linear programme."""

import numpy as np
from numpy.typing import NDArray

from gms.cases.series import Floats
from gms.models.adequacy.timeline import Ints
from gms.models.compiled import kernel
from gms.models.network.topology import Network

FLOW_TOLERANCE_MW = 1e-7
OVERSHOOT = 0.01  # a line is relieved by this share of its limit more than it needs, to leave room for the next


def usable_limits_mw(network: Network) -> Floats:
    """Line limits, raised where a phase shifter alone would pass them, so that shedding everything always works."""
    return np.maximum(network.limit_mw, np.abs(network.shift_flow_mw))


class IslandScreen:
    """One island of a network. `supply_buses` are the buses of the rows of every capacity array."""

    def __init__(self, network: Network, island: int, supply_buses: Ints) -> None:
        self.share = np.where(network.island == island, network.load_share, 0.0)
        self._rows = np.flatnonzero(network.island[supply_buses] == island)
        limited = np.isfinite(network.limit_mw) & (network.susceptance_mw != 0)
        lines = np.flatnonzero(limited & (network.island[network.from_bus] == island))
        self._ptdf = np.ascontiguousarray(network.ptdf(lines, supply_buses[self._rows]).T)
        self._load_flow = network.transfer_mw(self.share)[lines]
        self._shift_mw = network.shift_flow_mw[lines]
        self._limit_mw = usable_limits_mw(network)[lines] + FLOW_TOLERANCE_MW

    def settle(self, slots: Ints, capacity_mw: Floats, load_mw: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """For each of these slots, the MW by which the island is short, and whether the lines may make it more.

        Where they do not, every bus of the island loses the same fraction of its load.
        """
        capacity = np.ascontiguousarray(capacity_mw[self._rows][:, slots].T)
        load, share = load_mw[slots], self.share.sum()
        short = np.maximum(share * load - capacity.sum(axis=1), 0.0)
        doubtful = np.zeros(len(slots), dtype=np.bool_)
        if share > 0 and len(self._limit_mw):
            served = share * load - short
            _screen(capacity, served, self._ptdf, self._load_flow / share, self._shift_mw, self._limit_mw, doubtful)
        if self.share.min() < 0:
            doubtful |= (short > 0) | (share <= 0)
        return short, doubtful


@kernel
def _screen(
    capacity: Floats,
    served: Floats,
    ptdf: Floats,
    load_flow: Floats,
    shift: Floats,
    limit: Floats,
    doubtful: NDArray[np.bool_],
) -> None:
    """A state that carries one load carries every smaller one, so a run of equal states is tried at its peak first."""
    output, flows = np.zeros(capacity.shape[1]), np.zeros(len(limit))
    first = 0
    while first < len(served):
        end, peak, same = first + 1, served[first], True
        while same and end < len(served):
            for b in range(len(output)):
                same = same and capacity[end, b] == capacity[first, b]
            if same:
                peak = max(peak, served[end])
                end += 1
        if not _deliverable(capacity[first], peak, ptdf, load_flow, shift, limit, output, flows):
            carried, failed = 0.0, peak
            for s in range(first, end):
                if carried < served[s] < failed:
                    if _deliverable(capacity[first], served[s], ptdf, load_flow, shift, limit, output, flows):
                        carried = served[s]
                    else:
                        failed = served[s]
                doubtful[s] = served[s] > carried
        first = end


@kernel
def _deliverable(
    capacity: Floats,
    served: float,
    ptdf: Floats,
    load_flow: Floats,
    shift: Floats,
    limit: Floats,
    output: Floats,
    flows: Floats,
) -> bool:
    """Fit the last `output` to this state, then relieve the worst line again and again. True if all lines hold."""
    buses, lines = len(output), len(flows)
    total, most = 0.0, 0.0
    for b in range(buses):
        output[b] = min(output[b], capacity[b])
        total += output[b]
        most += capacity[b]
    for b in range(buses):
        if total > served:
            output[b] *= served / total
        elif most > total:
            output[b] += (capacity[b] - output[b]) * (served - total) / (most - total)
    for k in range(lines):
        flows[k] = shift[k] - load_flow[k] * served
    for b in range(buses):
        for k in range(lines):
            flows[k] += ptdf[b, k] * output[b]
    for _ in range(20 + 2 * buses):
        line, excess = -1, 0.0
        for k in range(lines):
            if abs(flows[k]) - limit[k] > excess:
                line, excess = k, abs(flows[k]) - limit[k]
        if line < 0:
            return True
        sign = 1.0 if flows[line] > 0 else -1.0
        down, up, highest, lowest = -1, -1, -np.inf, np.inf
        for b in range(buses):
            effect = sign * ptdf[b, line]
            if output[b] > 1e-9 and effect > highest:
                down, highest = b, effect
            if capacity[b] - output[b] > 1e-9 and effect < lowest:
                up, lowest = b, effect
        if highest - lowest < 1e-9:
            return False
        moved = min((excess + OVERSHOOT * limit[line]) / (highest - lowest), output[down], capacity[up] - output[up])
        output[down] -= moved
        output[up] += moved
        for k in range(lines):
            flows[k] += moved * (ptdf[up, k] - ptdf[down, k])
    return False

"""The exact risk of two zones, from a capacity table for each.

With a and b the zones' own shortages, which may be negative, shed is max(0, a − import to A, b − import to B, a + b).
"""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from itertools import product

import numpy as np

from gms.cases.schema import Case
from gms.cases.series import Floats
from gms.models.adequacy.grid import Grid
from gms.models.adequacy.network.loads import BusLoads
from gms.models.adequacy.network.planes import Topologies
from gms.models.adequacy.network.states import branch_outage_rates
from gms.models.adequacy.network.value import BranchLimits, NetworkValue
from gms.models.adequacy.table import LOSS_TOLERANCE_MW, CapacityTable
from gms.models.adequacy.timeline import Ints
from gms.models.compiled import inner_kernel

MOST_FAILING_BRANCHES = 10
REMEMBERED_CELLS = 2**22


class TwoZones:
    def __init__(self, case: Case, topologies: Topologies) -> None:
        self._units, self._topologies, self._grid = case.units, topologies, Grid.for_case(case)
        self._limits, self._rates = BranchLimits.of(case), branch_outage_rates(case)
        self._members = [np.flatnonzero(topologies[()].network.unit_bus == zone) for zone in (0, 1)]
        cells = min(2**17, sum(unit.pmax_mw for unit in case.units) / self._grid.step_mw + 1)
        self._table: Callable[[int, bytes], CapacityTable] = lru_cache(int(REMEMBERED_CELLS / cells))(self._zone_table)
        self._imports: Callable[[bytes], Floats] = lru_cache(256)(self._import_states)

    @staticmethod
    def suits(case: Case) -> bool:
        return len(case.buses) == 2 and int(np.count_nonzero(branch_outage_rates(case))) <= MOST_FAILING_BRANCHES

    def value(self, loads: BusLoads, available_mw: Floats, branch_out_mw: Floats | None = None) -> NetworkValue:
        a, b = (self._table(zone, available_mw[own].astype(float).tobytes()) for zone, own in enumerate(self._members))
        out_mw = np.zeros(len(self._rates)) if branch_out_mw is None else branch_out_mw.astype(float)
        into_a, into_b, chance = self._imports(out_mw.tobytes())[:, :, None]
        net_a, net_b = (loads.demand_mw - loads.spare_mw).T
        # These are states of the branches × slots. A either needs more than it can import, has more than it can
        # export, or lies between, where the two zones are as one.
        p_starved, starved_mw = a.risk(net_a - into_a)
        p_drained, drained_mw = b.risk(net_b + into_a)
        p_cut_off, cut_off_mw = b.risk(net_b - into_b)
        first = np.searchsorted(a.mw, net_a - into_a - LOSS_TOLERANCE_MW)
        end = np.searchsorted(a.mw, net_a + into_b, side="right")
        p_ample = np.append(np.cumsum(a.probability[::-1])[::-1], 0.0)[end]
        p_pooled, pooled_mw = np.zeros((2, *first.shape))
        _between(a.mw, a.probability, b.mw, *b.running_sums, net_a + net_b, first, end, p_pooled, pooled_mw)
        # A alone, B alone, and both.
        probability = [p_starved * (1 - p_drained), p_ample * p_cut_off, p_pooled + p_starved * p_drained]
        both_mw = pooled_mw + starved_mw * p_drained + p_starved * drained_mw
        by_slot = (chance * np.array([starved_mw * (1 - p_drained), p_ample * cut_off_mw, both_mw])).sum(axis=1)
        lost = (chance * np.array(probability)).sum(axis=1)
        mwh, hours = by_slot @ loads.hours, lost @ loads.hours
        demand = loads.hours @ loads.demand_mw
        return NetworkValue(
            float(mwh.sum()),
            float(hours.sum()),
            float(lost.sum(axis=0) @ loads.days),
            0.0,
            mwh[:2] + mwh[2] * demand / (demand.sum() or 1.0),
            np.full(len(self._rates), mwh[:2].sum()),
            hours[:2] + hours[2],
            a.step_mw or b.step_mw or 0.0,
        )

    def _zone_table(self, zone: int, available_mw: bytes) -> CapacityTable:
        sizes = zip(self._members[zone].tolist(), np.frombuffer(available_mw).tolist(), strict=True)
        return CapacityTable.empty(self._grid).plus([self._units[i].states(mw) for i, mw in sizes if mw > 0])

    def _import_states(self, branch_out_mw: bytes) -> Floats:
        """Rows of the most that can flow into A, the most into B, and the probability of that."""
        limits = self._limits.less(np.frombuffer(branch_out_mw))
        lines, network = len(limits.line_mw), self._topologies[()].network
        ends = np.append(network.link_to, network.link_from)
        crossing = np.tile(network.link_to != network.link_from, 2)
        found: dict[tuple[float, ...], float] = defaultdict(float)
        for state in product(*([False, True] if rate else [False] for rate in self._rates)):
            down = np.array(state, dtype=bool)
            into = np.bincount(ends, limits.link_mw * crossing * np.tile(~down[lines:], 2), 2).astype(float)
            out = tuple(sorted({*limits.lines_out, *np.flatnonzero(down[:lines]).tolist()}))
            rows = self._topologies[out].rows(limits.line_mw)
            if rows.islands == 1:
                share = rows.matrix[1:, 1] - rows.matrix[1:, 0]  # of a flow from B to A
                used = share != 0
                shift = rows.shift_mw[1:] * np.sign(share)
                into += [
                    ((rows.limit_mw[1:] - k * shift)[used] / abs(share[used])).min(initial=np.inf) for k in (1, -1)
                ]
            found[tuple(np.minimum(into, 1e12))] += float(np.where(down, self._rates, 1 - self._rates).prod())
        return np.array([(*into, chance) for into, chance in found.items()]).T


@inner_kernel
def _between(
    a_mw: Floats,
    a_probability: Floats,
    b_mw: Floats,
    below: Floats,
    area: Floats,
    net_mw: Floats,
    first: Ints,
    end: Ints,
    probability: Floats,
    shortfall_mw: Floats,
) -> None:
    """Sum B's risk, with the load that A leaves it, over A's capacities from `first` up to `end`."""
    for k in range(first.shape[0]):
        for h in range(first.shape[1]):
            short, chance, mw = len(b_mw), 0.0, 0.0
            for i in range(first[k, h], end[k, h]):
                load = net_mw[h] - a_mw[i]
                while short > 0 and b_mw[short - 1] >= load - LOSS_TOLERANCE_MW:
                    short -= 1
                if short == 0:
                    break
                chance += a_probability[i] * below[short]
                mw += a_probability[i] * (area[short] + below[short] * (load - b_mw[short - 1]))
            probability[k, h], shortfall_mw[k, h] = chance, mw

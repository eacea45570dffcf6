"""A simulated year on the network: which load cannot be delivered, and where."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gms.cases.schema import Case, Storage
from gms.cases.series import Floats
from gms.models.adequacy.network.loads import demand_and_spare
from gms.models.adequacy.network.planes import Topologies, usable_limits_mw
from gms.models.adequacy.network.simplex import Tableau
from gms.models.adequacy.network.value import BranchLimits
from gms.models.adequacy.screening import SPREAD, YearLoads, bus_load, mark_importing, settle
from gms.models.adequacy.shedding import SheddingProgramme
from gms.models.adequacy.table import LOSS_TOLERANCE_MW
from gms.models.adequacy.timeline import Ints

# The branches that have failed, where links are numbered after the lines. One past them all is a maintenance state.
Down = tuple[int, ...]
_topologies = lru_cache(1)(Topologies)  # a worker is sent the same case with every task


class Delivery:
    """Capacity arrays have a row for each of `supply_buses`, and unit i belongs to row `unit_row[i]`."""

    def __init__(self, case: Case, stores: Sequence[Storage], branch_out_mw: Floats) -> None:
        """`branch_out_mw` is what maintenance takes off each line and then each link, by period."""
        self._limits, self._maintained = BranchLimits.of(case), np.flatnonzero(branch_out_mw.any(axis=1))
        self._out_mw, state = np.unique(branch_out_mw[self._maintained], axis=0, return_inverse=True)
        self._maintenance = branch_out_mw.shape[1] + state.ravel()
        self._topologies = _topologies(replace(case, hourly=None, outages=()))
        self.network = network = self._topologies[()].network
        self.supply_buses, self.unit_row = np.unique(network.unit_bus, return_inverse=True)
        self._bus_row = np.full(network.bus_count, -1, dtype=np.intp)
        self._bus_row[self.supply_buses] = np.arange(len(self.supply_buses))
        self._store_buses = np.array([network.position(store.bus) for store in stores], dtype=np.intp)
        self._stores = np.array([(s.power_mw, s.energy_mwh, s.efficiency) for s in stores]).T
        self._branches = lru_cache(4096)(self._branches_left)
        self._room = Tableau.of(self._topologies[()].rows(), spare_rows=network.bus_count)  # for more islands
        self._work = np.zeros((5, network.bus_count))
        self.restart()

    def restart(self) -> None:
        """Start the solver afresh. Where shedding has a choice, its answer depends on what it did before."""
        self._programme: SheddingProgramme | None = None
        self.lp_solves = 0

    def maintenance_spells(self, period_edges: Ints) -> Ints:
        """As spells of failure, given each period's first slot."""
        return np.column_stack([self._maintenance, period_edges[self._maintained], period_edges[self._maintained + 1]])

    def losses(self, capacity_mw: Floats, loads: YearLoads, hours: Floats, spells: Ints) -> tuple[Ints, Floats]:
        """The slots in which load is lost, and the MW shed in each by bus. A spell is (branch, first slot, end)."""
        importing = np.zeros(len(hours), dtype=bool)
        mark_importing(loads, capacity_mw, self._bus_row, importing)
        shed: dict[int, Floats] = {}
        for down, slots in _by_branches_down(importing, spells).items():
            lines, state_mw, line_mw = self._branches(down)
            rows = self._topologies[lines].rows(line_mw)
            verdict, mw = np.empty(len(slots), dtype=np.intp), np.empty((len(slots), len(self._bus_row)))
            settle(rows, self._room, loads, capacity_mw, self._bus_row, state_mw, slots, self._work, verdict, mw)
            for k in verdict.nonzero()[0].tolist():
                slot = int(slots[k])
                shed[slot] = mw[k].copy() if verdict[k] == SPREAD else self._solve(capacity_mw, loads, slot, down)[0]
        if len(self._store_buses):
            self._run_stores(shed, capacity_mw, loads, hours, spells)
        lost = sorted(slot for slot, mw in shed.items() if mw.sum() > LOSS_TOLERANCE_MW)
        by_bus = np.array([shed[slot] for slot in lost]).reshape(len(lost), self.network.bus_count)
        return np.array(lost, dtype=np.intp), by_bus

    def _solve(
        self, capacity_mw: Floats, loads: YearLoads, slot: int, down: Down, stores: tuple[Floats, ...] | None = None
    ) -> tuple[Floats, Floats]:
        if len(loads.hour):
            demand, supply = np.array([bus_load(loads, slot, b) for b in range(len(self._bus_row))]).T
        else:  # output to spare may charge the stores
            demand, supply = demand_and_spare(
                loads.share * (loads.net_mw[slot] if stores else max(loads.net_mw[slot], 0))
            )
        supply[self.supply_buses] += np.maximum(capacity_mw[:, slot].round(8), 0.0)
        lines, state_mw, line_mw = self._branches(down)
        limit_mw = usable_limits_mw(self._topologies[lines].network, line_mw)
        self._programme = self._programme or SheddingProgramme(self.network, self._store_buses, len(loads.hour) > 0)
        self.lp_solves += 1
        return self._programme.solve(supply, demand, limit_mw, state_mw[len(demand) :], lines, stores)

    def _run_stores(
        self, shed: dict[int, Floats], capacity_mw: Floats, loads: YearLoads, hours: Floats, spells: Ints
    ) -> None:
        """Go through the year again from each loss, with the stores, until they are full once more."""
        power, energy, efficiency = self._stores
        held = energy.copy()
        slot = 0
        for loss in sorted(slot for slot, mw in shed.items() if mw.sum() > LOSS_TOLERANCE_MW):
            slot = max(slot, loss)
            while slot < len(hours) and (slot == loss or (held < energy - 1e-6).any()):
                down, span = tuple(spells[(spells[:, 1] <= slot) & (slot < spells[:, 2]), 0].tolist()), hours[slot]
                room = (np.minimum(power, held / span), np.minimum(power, (energy - held) / (efficiency * span)))
                shed[slot], output = self._solve(capacity_mw, loads, slot, down, (*room, held / power))
                held = np.clip(held - span * output * np.where(output < 0, efficiency, 1.0), 0.0, energy)
                slot += 1

    def _branches_left(self, down: Down) -> tuple[Down, Floats, Floats | None]:
        """The lines that are out, a state with room for the capacities and with the links' limits, and the lines'
        limits if maintenance changes any."""
        branches = self._out_mw.shape[1]
        out_mw = self._out_mw[[k - branches for k in down if k >= branches]].sum(axis=0)
        maintained = bool(out_mw.any())
        out_mw[[k for k in down if k < branches]] = np.inf
        left = self._limits.less(out_mw)
        state_mw = np.append(np.zeros(self.network.bus_count), left.link_mw)
        return left.lines_out, state_mw, left.line_mw if maintained else None


def _by_branches_down(chosen: NDArray[np.bool_], spells: Ints) -> dict[Down, Ints]:
    """The chosen slots, by the branches that are down in them."""
    down: dict[int, Down] = {}
    intact = chosen.copy()
    for branch, first, end in spells[chosen[spells[:, 1]] | (spells[:, 2] - spells[:, 1] > 1)].tolist():
        intact[first:end] = False
        for slot in range(first, end):
            down[slot] = (*down.get(slot, ()), branch)
    alike = defaultdict(list)
    for slot, branches in sorted(down.items()):
        if chosen[slot]:
            alike[branches].append(slot)
    return {(): np.flatnonzero(intact)} | {branches: np.array(slots) for branches, slots in alike.items()}

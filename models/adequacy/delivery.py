"""A simulated year on the network: which load cannot be delivered, and where."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from gms.cases.schema import Case, Storage
from gms.cases.series import Floats
from gms.models.adequacy.screening import IslandScreen, usable_limits_mw
from gms.models.adequacy.shedding import SheddingProgramme
from gms.models.adequacy.table import LOSS_TOLERANCE_MW
from gms.models.adequacy.timeline import Ints
from gms.models.network.topology import Network

CACHE_BYTES = 2**27  # for each of the two caches: sensitivities by topology, and solved states
LinesOut = tuple[int, ...]


class Delivery:
    """Capacity arrays have a row for each of `supply_buses`, and unit i belongs to row `unit_row[i]`."""

    def __init__(self, case: Case, stores: Sequence[Storage]) -> None:
        self._case = case
        self._network = network = Network(case)
        self.supply_buses, self.unit_row = np.unique(network.unit_bus, return_inverse=True)
        self._store_buses = np.array([network.position(store.bus) for store in stores], dtype=np.intp)
        self._stores = np.array([(s.power_mw, s.energy_mwh, s.efficiency) for s in stores]).T
        size = 8 * (len(case.lines) + 1) * (len(self.supply_buses) + 16) + 4096
        self._topology = lru_cache(max(2, CACHE_BYTES // size))(self._build_topology)
        self._most_states = CACHE_BYTES // (16 * network.bus_count + 512)

    def restart(self) -> None:
        """Forget every solved state. Where shedding has a choice, the solver's answer depends on what it did before."""
        self.programme = SheddingProgramme(self._network, self.supply_buses, self._store_buses)
        self._solved: dict[tuple[bytes, float, LinesOut], Floats] = {}

    def losses(self, capacity_mw: Floats, net_mw: Floats, hours: Floats, line_spells: Ints) -> tuple[Ints, Floats]:
        """The slots in which load is lost, and the MW shed in each by bus. A spell is (line, first slot, end slot)."""
        capacity, load = np.maximum(capacity_mw.round(8), 0.0), np.maximum(net_mw, 0.0)
        lines_out: dict[int, LinesOut] = {}
        for line, first, end in line_spells.tolist():
            for slot in range(first, end):
                lines_out[slot] = (*lines_out.get(slot, ()), line)
        alike = defaultdict(list)
        for slot, lines in sorted(lines_out.items()):
            alike[lines].append(slot)
        groups = {(): np.delete(np.arange(len(load)), list(lines_out))} | {k: np.array(v) for k, v in alike.items()}

        shed: dict[int, Floats] = {}
        for lines, slots in groups.items():
            doubtful = np.zeros(len(slots), dtype=bool)
            for screen in self._topology(lines)[0]:
                short, unsettled = screen.settle(slots, capacity, load)
                doubtful |= unsettled
                for k in np.flatnonzero(short > LOSS_TOLERANCE_MW).tolist():
                    shed[slots[k]] = shed.get(slots[k], 0.0) + screen.share * (short[k] / screen.share.sum())
            for slot in slots[doubtful].tolist():
                shed[slot] = self._least_shed(capacity[:, slot], load[slot], lines)
        if len(self._store_buses):
            self._run_stores(shed, capacity, net_mw, hours, lines_out)
        lost = sorted(slot for slot, mw in shed.items() if mw.sum() > LOSS_TOLERANCE_MW)
        by_bus = np.array([shed[slot] for slot in lost]).reshape(len(lost), self._network.bus_count)
        return np.array(lost, dtype=np.intp), by_bus

    def _least_shed(self, capacity_mw: Floats, load_mw: float, lines: LinesOut) -> Floats:
        key = (capacity_mw.tobytes(), load_mw, lines)
        if key not in self._solved:
            if len(self._solved) >= self._most_states:
                self._solved.clear()
            self._solved[key] = self.programme.solve(capacity_mw, load_mw, self._topology(lines)[1], lines)[0]
        return self._solved[key]

    def _run_stores(
        self, shed: dict[int, Floats], capacity: Floats, net_mw: Floats, hours: Floats, lines_out: dict[int, LinesOut]
    ) -> None:
        """Go through the year again from each loss, with the stores, until they are full once more."""
        power, energy, efficiency = self._stores
        held = energy.copy()
        slot = 0
        for loss in sorted(slot for slot, mw in shed.items() if mw.sum() > LOSS_TOLERANCE_MW):
            slot = max(slot, loss)
            while slot < len(net_mw) and (slot == loss or (held < energy - 1e-6).any()):
                lines, span = lines_out.get(slot, ()), hours[slot]
                room = (np.minimum(power, held / span), np.minimum(power, (energy - held) / (efficiency * span)))
                shed[slot], output = self.programme.solve(
                    capacity[:, slot], net_mw[slot], self._topology(lines)[1], lines, (*room, held / power)
                )
                held = np.clip(held - span * output * np.where(output < 0, efficiency, 1.0), 0.0, energy)
                slot += 1

    def _build_topology(self, lines: LinesOut) -> tuple[list[IslandScreen], Floats]:
        network = Network(self._case, lines) if lines else self._network
        loaded = np.unique(network.island[network.load_share > 0])
        return [IslandScreen(network, island, self.supply_buses) for island in loaded], usable_limits_mw(network)

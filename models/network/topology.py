"""A case's DC network: islands, flows and their sensitivities. A case without buses is one node."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gms.cases.errors import InputError, Problem
from gms.cases.schema import Block, Case
from gms.cases.series import Floats

Ints = NDArray[np.intp]
BASE_MVA = 100.0


class Network:
    """Buses, lines, links and units are numbered by their position in the case. Lines in `lines_out` carry nothing.

    flow = susceptance_mw · (angle[from_bus] − angle[to_bus] − shift_rad). The first bus of each island is its
    reference: its angle is 0, and it takes up whatever the island's injections fail to balance. Only lines make an
    island: a link's flow is an injection at each of its ends.
    """

    def __init__(self, case: Case, lines_out: Collection[int] = ()) -> None:
        self.bus_index = {bus.name: b for b, bus in enumerate(case.buses)}
        self.load_share: Floats = np.array([bus.load_share for bus in case.buses] or [1.0], dtype=float)
        self.bus_count = len(self.load_share)
        self.unit_bus: Ints = np.array([self.position(unit.bus) for unit in case.units], dtype=np.intp)
        lines = case.lines
        self.from_bus: Ints = np.array([self.bus_index[line.from_bus] for line in lines], dtype=np.intp)
        self.to_bus: Ints = np.array([self.bus_index[line.to_bus] for line in lines], dtype=np.intp)
        self.limit_mw: Floats = np.array([np.inf if x.limit_mw is None else x.limit_mw for x in lines], dtype=float)
        self.shift_rad: Floats = np.radians([line.shift_deg for line in lines])
        self.reactance_pu: Floats = np.array([line.x_pu * line.tap_ratio for line in lines], dtype=float)
        self.susceptance_mw: Floats = BASE_MVA / self.reactance_pu
        self.susceptance_mw[list(lines_out)] = 0.0
        self.link_from: Ints = np.array([self.bus_index[link.from_bus] for link in case.links], dtype=np.intp)
        self.link_to: Ints = np.array([self.bus_index[link.to_bus] for link in case.links], dtype=np.intp)
        self.link_limit_mw: Floats = np.array([link.limit_mw for link in case.links], dtype=float)
        self.link_back_mw: Floats = np.array([link.back_mw for link in case.links], dtype=float)

        live = self.susceptance_mw != 0
        edges = (np.ones(live.sum()), (self.from_bus[live], self.to_bus[live]))
        self.island_count: int
        self.island: Ints  # of each bus
        self.island_count, self.island = connected_components(
            sparse.csr_array(edges, shape=(self.bus_count, self.bus_count)), directed=False
        )
        self.reference: Ints = np.unique(self.island, return_index=True)[1]
        self._free = np.setdiff1d(np.arange(self.bus_count), self.reference)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_factors"}

    def position(self, bus: str | None) -> int:
        """The number of a bus. Everything stands at 0 on a single node."""
        return self.bus_index[bus] if self.bus_index and bus is not None else 0

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """Lines × buses: 1 where a line starts and −1 where it ends."""
        count = len(self.from_bus)
        places = (np.tile(np.arange(count), 2), np.concatenate([self.from_bus, self.to_bus]))
        return sparse.csr_array((np.repeat([1.0, -1.0], count), places), shape=(count, self.bus_count))

    @cached_property
    def shift_flow_mw(self) -> Floats:
        """What phase shifters drive round the loops when nothing is injected."""
        driven = self.susceptance_mw * self.shift_rad
        return self.transfer_mw(self.incidence.T @ driven) - driven

    def load_mw(self, block: Block) -> Floats:
        return np.array(block.bus_load_mw) if block.bus_load_mw else self.load_share * block.load_mw

    def supply_mw(self, block: Block) -> Floats:
        """By bus, the output of wind, solar and hydro that the block's loads are not net of. It may be spilled."""
        return np.array(block.bus_supply_mw) if block.bus_supply_mw else np.zeros(self.bus_count)

    def by_bus(self, unit_mw: ArrayLike) -> Floats:
        """One figure for each unit, summed by bus."""
        return np.bincount(self.unit_bus, np.asarray(unit_mw, dtype=float), self.bus_count).astype(float)

    def by_links_mw(self, link_mw: Floats) -> Floats:
        """What each bus takes in, less what it sends, with these flows on the links."""
        taken, sent = (np.bincount(end, link_mw, self.bus_count) for end in (self.link_to, self.link_from))
        return (taken - sent).astype(float)

    def imbalance_mw(self, injection_mw: ArrayLike) -> Floats:
        """The net injection of each island, which is 0 in a balanced dispatch."""
        return np.bincount(self.island, np.asarray(injection_mw, dtype=float), self.island_count).astype(float)

    def flows_mw(self, injection_mw: ArrayLike) -> Floats:
        """Line flows for net injections by bus. Several rows of injections give as many rows of flows."""
        return self.transfer_mw(injection_mw) + self.shift_flow_mw

    def transfer_mw(self, injection_mw: ArrayLike) -> Floats:
        """The part of `flows_mw` that is proportional to the injections."""
        angles = self._angles(np.asarray(injection_mw, dtype=float).T)
        return (self.incidence @ angles).T * self.susceptance_mw

    def ptdf(self, lines: Sequence[int] | Ints | None = None, buses: Sequence[int] | Ints | None = None) -> Floats:
        """Lines × buses: the flow from 1 MW sent from a bus to its island's reference. All of either by default.

        flows = ptdf @ injection + shift_flow_mw. The work grows with the shorter of the two selections.
        """
        rows = np.arange(len(self.from_bus)) if lines is None else np.asarray(lines, dtype=np.intp)
        columns = np.arange(self.bus_count) if buses is None else np.asarray(buses, dtype=np.intp)
        if len(rows) <= len(columns):
            ends = self.incidence[rows].toarray().T * self.susceptance_mw[rows]
            return np.ascontiguousarray(self._angles(ends)[columns].T)
        injections = np.zeros((len(columns), self.bus_count))
        injections[np.arange(len(columns)), columns] = 1.0
        return np.ascontiguousarray(self.transfer_mw(injections).T[rows])

    def _angles(self, injection_mw: Floats) -> Floats:
        angles = np.zeros(injection_mw.shape)
        if len(self._free) and injection_mw.size:
            angles[self._free] = self._factors.solve(injection_mw[self._free])
        return angles

    @cached_property
    def _factors(self) -> Any:
        ends = self.incidence[:, self._free]
        try:
            return splu(sparse.csc_array(ends.T @ sparse.diags_array(self.susceptance_mw) @ ends))
        except RuntimeError:
            message = "The reactances cancel out, so the flows are not defined. Check those that are negative."
            raise InputError(Problem(message, file="lines", column="x_pu")) from None

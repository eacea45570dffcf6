"""The planes that lie under the shed, for one set of lines in service.

Shed is convex and piecewise linear in supply, load and limits. The prices of any state give a plane that touches it
there and lies under it everywhere, and few planes are ever the highest.
"""

from collections import OrderedDict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gms.cases.schema import Case
from gms.cases.series import Floats
from gms.models.adequacy.network.loads import BusLoads
from gms.models.adequacy.network.simplex import ShedRows, Tableau, least_shed
from gms.models.adequacy.table import LOSS_TOLERANCE_MW
from gms.models.adequacy.timeline import Ints
from gms.models.compiled import inner_kernel
from gms.models.network.topology import Network

LinesOut = tuple[int, ...]
CACHE_BYTES = 2**28
SAME_PRICE = 1e-7
UNSOLVED = "The least load to shed could not be found. Check the lines for extreme reactances."


def usable_limits_mw(network: Network, limit_mw: Floats | None = None) -> Floats:
    """Line limits, raised where a phase shifter alone would pass them, so that shedding everything always works."""
    return np.maximum(network.limit_mw if limit_mw is None else limit_mw, np.abs(network.shift_flow_mw))


class StatesShed(NamedTuple):
    """What some states shed over one period."""

    by_state: Floats  # states × (MWh, hours, days)
    by_plane: Floats  # planes × (MWh, hours) in which each is the highest, with the states' weights


class ShedPlanes:
    """Plane p is

        per_demand[p] · demand − per_state[p] · (state + spare) − per_limit[p] · limit + constant[p]

    A state is the units' capacity by bus, then each link's limit forward, then each one's limit back. `spare` adds to
    the capacity. `limit` is that of each of `lines`: those in service that have one. New planes are added at the end.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.lines = np.flatnonzero(np.isfinite(network.limit_mw) & (network.susceptance_mw != 0))
        islands, buses = network.island_count, network.bus_count
        balance = (network.island == np.arange(islands)[:, None]).astype(float)
        matrix = np.vstack([balance, network.ptdf(self.lines)]) if len(self.lines) else balance
        shift = np.append(np.zeros(islands), network.shift_flow_mw[self.lines])
        limit = np.append(np.zeros(islands), usable_limits_mw(network)[self.lines])
        self._rows = ShedRows(matrix, shift, limit, int(islands), network.link_from, network.link_to)
        self.price = np.zeros((0, buses))  # the MW shed for a MW more that must be served at each bus
        self.per_demand = np.zeros((0, buses))
        self.per_state = np.zeros((0, buses + 2 * len(network.link_from)))
        self.per_limit = np.zeros((0, len(self.lines)))
        self.constant = np.zeros(0)

    def __len__(self) -> int:
        return len(self.constant)

    def rows(self, limit_mw: Floats | None = None) -> ShedRows:
        """For `least_shed`, with these limits for all the case's lines. By default they are the lines' own."""
        if limit_mw is None:
            return self._rows
        usable = usable_limits_mw(self.network, limit_mw)[self.lines]
        return self._rows._replace(limit_mw=np.append(np.zeros(self._rows.islands), usable))

    def by_slot(self, loads: BusLoads, rows: ShedRows) -> Floats:
        """Slots × planes: each plane's height before `per_state` · state is taken off."""
        spare = loads.spare_mw @ self.per_state[:, : self.network.bus_count].T
        fixed = self.constant - self.per_limit @ rows.limit_mw[rows.islands :]
        return np.ascontiguousarray(loads.demand_mw @ self.per_demand.T - spare + fixed)

    def sweep(
        self, states_mw: Floats, weight: Floats, loads: BusLoads, limit_mw: Floats | None = None, *, stride: int = 1
    ) -> StatesShed:
        """Value these states by the highest plane in each slot, first finding the planes that they lack.

        Each state is checked by linear programme. Loads in step are checked on both sides of every change of plane,
        which by convexity proves all the slots between. Others are checked at their peak, where the state sheds most,
        and in one slot in `stride`. A stride of 0 checks nothing, and gives a figure that may be too low.
        """
        rows = self.rows(limit_mw)
        room, by_state = Tableau.of(rows), np.zeros((len(weight), 3))
        shed, highest = np.zeros(len(loads.hours)), np.zeros(len(loads.hours), dtype=np.intp)
        first = 0
        while True:
            by_slot, by_plane = self.by_slot(loads, rows), np.zeros((len(self), 2))
            height, active = np.zeros(len(self)), np.zeros(len(self), dtype=np.intp)
            planes = _PlaneArrays(self.per_state, by_slot, by_slot.max(axis=0), height, active, shed, highest)
            stop = _sweep(rows, room, planes, loads, states_mw, weight, first, stride, by_state, by_plane)
            if stop < 0:
                raise ArithmeticError(UNSOLVED)
            if stop < len(weight):
                first = stop if self._add(room.row_price) else stop + 1
            elif first:
                first = stride = 0  # once more, so that the earlier states have the later planes too
            else:
                return StatesShed(by_state, by_plane)

    def binding(self) -> NDArray[np.bool_]:
        """Planes × (lines, then links): those at their limit, and lines whose absence cuts an island off."""
        network = self.network
        apart = network.island[network.from_bus] != network.island[network.to_bus]
        lines = apart & (np.abs(self.price[:, network.from_bus] - self.price[:, network.to_bus]) > SAME_PRICE)
        lines[:, self.lines] = self.per_limit > SAME_PRICE
        return np.hstack(
            [lines, np.abs(self.price[:, network.link_from] - self.price[:, network.link_to]) > SAME_PRICE]
        )

    def _add(self, row_price: Floats) -> bool:
        """The plane of these duals, unless it is known."""
        rows = self._rows
        price, per_limit = row_price @ rows.matrix, np.abs(row_price[rows.islands :])
        if (np.abs(np.hstack([self.price - price, self.per_limit - per_limit])).max(axis=1) < 1e-11).any():
            return False
        rise = price[rows.link_to] - price[rows.link_from]
        self.price = np.vstack([self.price, price])
        self.per_demand = np.minimum(self.price, 1.0)
        self.per_state = np.vstack([self.per_state, np.maximum(np.concatenate([price, rise, -rise]), 0.0)])
        self.per_limit = np.vstack([self.per_limit, per_limit])
        self.constant = np.append(self.constant, -row_price @ rows.shift_mw)
        return True


class Topologies:
    """The planes of each set of lines out, made when first asked for. Those unused for longest are forgotten."""

    def __init__(self, case: Case) -> None:
        self._case = replace(case, hourly=None, outages=())  # a copy, so that the case itself may be freed
        self._known: OrderedDict[LinesOut, ShedPlanes] = OrderedDict()
        self._most = max(2, CACHE_BYTES // (8 * (len(case.lines) + 64) * (len(case.buses) + 64)))

    def __getitem__(self, lines_out: LinesOut) -> ShedPlanes:
        if lines_out not in self._known:
            if len(self._known) >= self._most:
                self._known.popitem(last=False)
            self._known[lines_out] = ShedPlanes(Network(self._case, lines_out))
        self._known.move_to_end(lines_out)
        return self._known[lines_out]


class _PlaneArrays(NamedTuple):
    per_state: Floats
    by_slot: Floats
    top: Floats  # each plane's most over the slots
    # Room to work in: by plane, and then by slot.
    height: Floats
    active: Ints
    shed: Floats
    highest: Ints


@inner_kernel
def _sweep(
    rows: ShedRows,
    room: Tableau,
    planes: _PlaneArrays,
    loads: BusLoads,
    states_mw: Floats,
    weight: Floats,
    first: int,
    stride: int,
    by_state: Floats,
    by_plane: Floats,
) -> int:
    """From state `first` on. Stops at a state that sheds more than the planes say, with its duals in `room`."""
    slots, shed, highest = len(loads.hours), planes.shed, planes.highest
    for s in range(first, len(weight)):
        count = 0
        for p in range(len(planes.top)):
            height = 0.0
            for j in range(states_mw.shape[1]):
                height -= planes.per_state[p, j] * states_mw[s, j]
            if height + planes.top[p] > LOSS_TOLERANCE_MW:
                planes.height[count], planes.active[count] = height, p
                count += 1
        mwh, hours, days, worst = 0.0, 0.0, 0.0, 0
        for h in range(slots):
            mw, plane = 0.0, -1
            for k in range(count):
                height = planes.height[k] + planes.by_slot[h, planes.active[k]]
                if height > max(mw + 1e-9, LOSS_TOLERANCE_MW):
                    mw, plane = height, planes.active[k]
            shed[h], highest[h] = mw, plane
            if plane >= 0:
                mwh, hours, days = mwh + mw * loads.hours[h], hours + loads.hours[h], days + loads.days[h]
                by_plane[plane, 0] += weight[s] * mw * loads.hours[h]
                by_plane[plane, 1] += weight[s] * loads.hours[h]
                worst = h if mw > shed[worst] else worst
        by_state[s, 0], by_state[s, 1], by_state[s, 2] = mwh, hours, days
        due = s % max(min(stride, slots), 1)
        for h in range(slots if stride else 0):
            if loads.in_step:
                checked = h == 0 or highest[h] != highest[h - 1]
                checked = checked or highest[h] != (highest[h + 1] if h + 1 < slots else -1)
            else:
                checked = h in (0, worst, due)
                due += stride if h == due else 0
            if checked:
                least = least_shed(rows, room, loads.demand_mw[h], loads.spare_mw[h], states_mw[s])
                if not least <= shed[h] + LOSS_TOLERANCE_MW:
                    return s if least > 0 else -1
    return len(weight)

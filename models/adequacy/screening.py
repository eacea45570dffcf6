"""The simulator's slots, settled in compiled code: those that shed nothing, and those whose shed spreads evenly."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gms.cases.series import Floats
from gms.models.adequacy.network.planes import SAME_PRICE
from gms.models.adequacy.network.simplex import ShedRows, Tableau, least_shed
from gms.models.adequacy.table import LOSS_TOLERANCE_MW
from gms.models.adequacy.timeline import Ints
from gms.models.compiled import inner_kernel, kernel_part

SERVED, SPREAD, UNSETTLED = 0, 1, 2


class YearLoads(NamedTuple):
    """In slot s, each bus has its `share` of `net_mw[s]`, unless there are series by bus.

    Then it has `factor` times row `hour[s]` of `load_mw`, that row of `renewable_mw`, and its share of `extra_mw[s]`.
    """

    share: Floats
    net_mw: Floats
    load_mw: Floats
    renewable_mw: Floats
    hour: Ints
    factor: float
    extra_mw: Floats

    @classmethod
    def in_shares(cls, share: Floats, net_mw: Floats) -> "YearLoads":
        return cls(share, net_mw, np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0, dtype=np.intp), 1.0, np.zeros(0))


@kernel_part
def bus_load(loads: YearLoads, slot: int, bus: int) -> tuple[float, float]:
    """Its demand, and its supply that may be spilled."""
    if len(loads.hour):
        load = loads.factor * loads.load_mw[loads.hour[slot], bus]
        output = loads.renewable_mw[loads.hour[slot], bus] + loads.share[bus] * loads.extra_mw[slot]
    else:
        load, output = loads.share[bus] * max(loads.net_mw[slot], 0.0), 0.0
    return max(load, 0.0) + max(-output, 0.0), max(-load, 0.0) + max(output, 0.0)


@inner_kernel
def mark_importing(loads: YearLoads, capacity_mw: Floats, bus_row: Ints, importing: NDArray[np.bool_]) -> None:
    """Mark the slots in which some bus cannot serve itself. In the others, nothing need flow."""
    for b in range(len(bus_row)):
        own, counted = capacity_mw[max(bus_row[b], 0)], 1.0 if bus_row[b] >= 0 else 0.0
        if len(loads.hour):
            for s in range(len(importing)):
                demand, spare = bus_load(loads, s, b)
                importing[s] |= demand > spare + counted * own[s]
        else:
            share, net_mw = max(loads.share[b], 0.0), loads.net_mw
            for s in range(len(importing)):
                importing[s] |= share * net_mw[s] > counted * own[s]


@inner_kernel
def settle(
    rows: ShedRows,
    room: Tableau,
    loads: YearLoads,
    capacity_mw: Floats,
    bus_row: Ints,
    state_mw: Floats,
    slots: Ints,
    work: Floats,
    verdict: Ints,
    shed_mw: Floats,
) -> None:
    """Give each slot a verdict, and its shed by bus where that is SPREAD. `state_mw` comes with the links' limits.

    Load is shed only at buses whose price is 1 or more. If the lines let these all lose the same share, that is the
    most even way.
    """
    buses, demand, spare, price, output, carried = len(bus_row), work[0], work[1], work[2], work[3], work[4]
    scalable = True  # a dispatch then carries any smaller load of the same shape
    for r in range(len(rows.shift_mw)):
        scalable = scalable and rows.shift_mw[r] == 0
    known = False
    for k in range(len(slots)):
        for b in range(buses):
            demand[b], spare[b] = bus_load(loads, slots[k], b)
            state_mw[b] = max(capacity_mw[bus_row[b], slots[k]], 0.0) if bus_row[b] >= 0 else 0.0
        verdict[k] = SERVED
        if known and _fits(output, carried, demand, spare, state_mw):
            continue
        shed = least_shed(rows, room, demand, spare, state_mw)
        if shed <= LOSS_TOLERANCE_MW:
            known = scalable
            for b in range(buses):
                output[b], carried[b] = room.value[b], demand[b]
            continue
        short_mw = 0.0
        for b in range(buses):
            price[b] = 0.0
            for r in range(len(rows.matrix)):
                price[b] += room.row_price[r] * rows.matrix[r, b]
            short_mw += demand[b] if price[b] > 1 - SAME_PRICE else 0.0
        verdict[k] = UNSETTLED
        if shed <= short_mw:
            for b in range(buses):
                shed_mw[k, b] = demand[b] * shed / short_mw if price[b] > 1 - SAME_PRICE else 0.0
                demand[b] -= shed_mw[k, b]
            if least_shed(rows, room, demand, spare, state_mw) <= LOSS_TOLERANCE_MW:
                verdict[k] = SPREAD


@kernel_part
def _fits(output: Floats, carried: Floats, demand: Floats, spare: Floats, state_mw: Floats) -> bool:
    """Whether a dispatch that carried one load, scaled down, serves this one."""
    was, now = 1e-300, 0.0
    for b in range(len(demand)):
        was, now = was + carried[b], now + demand[b]
    scale = min(now / was, 1.0)
    misfits = 0
    for b in range(len(demand)):
        misfits += (abs(scale * carried[b] - demand[b]) > 1e-9) | (scale * output[b] > state_mw[b] + spare[b] + 1e-9)
    return misfits == 0

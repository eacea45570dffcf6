"""The least shed in one state, and its prices: a dual simplex method that takes in a line only once it is overloaded.

Few lines bind at once, so the tableau stays a few rows high and a state takes microseconds.
"""

from typing import NamedTuple

import numpy as np

from gms.cases.series import Floats
from gms.models.adequacy.timeline import Ints
from gms.models.compiled import inner_kernel, kernel_part

FEASIBLE_MW = 1e-8
LEAST_PIVOT = 1e-9
TIE_BREAK = 1e-8  # costs differ by about this much, so that the method cannot cycle
STEERING, TRUE, FIRST_ROW = 0, 1, 2  # rows of the tableau: the costs with ties broken, the true ones, and the rest


class ShedRows(NamedTuple):
    """|matrix · injection + shift_mw| ≤ limit_mw: first each island's balance, then the lines that have a limit."""

    matrix: Floats
    shift_mw: Floats
    limit_mw: Floats
    islands: int
    link_from: Ints
    link_to: Ints


class Tableau(NamedTuple):
    """Room to work in. The variables are each bus's output, each bus's shed less its load, links' flows, and rows.

    After a solve, `row_price` holds the rows' duals.
    """

    entries: Floats
    value: Floats
    low: Floats
    high: Floats
    basic: Ints
    nonbasic: Ints
    taken: Ints
    injection: Floats
    row_price: Floats

    @classmethod
    def of(cls, rows: ShedRows, spare_rows: int = 0) -> "Tableau":
        height, buses = len(rows.matrix) + spare_rows, rows.matrix.shape[1]
        width = 2 * buses + len(rows.link_from)
        value, low, high = np.zeros((3, width + height))
        basic, nonbasic, taken = (np.zeros(size, dtype=np.intp) for size in (FIRST_ROW + height, width, height))
        entries = np.empty((FIRST_ROW + height, width))
        return cls(entries, value, low, high, basic, nonbasic, taken, np.zeros(buses), np.zeros(height))


@inner_kernel
def least_shed(rows: ShedRows, room: Tableau, demand_mw: Floats, spare_mw: Floats, state_mw: Floats) -> float:
    """`state_mw` is the units' capacity by bus, then each link's limit forward, then each one's limit back.

    `spare_mw` is further supply by bus. The result is NaN if the method does not end.
    """
    buses, links, width = len(demand_mw), len(rows.link_from), len(room.nonbasic)
    entries, value, low, high = room.entries, room.value, room.low, room.high
    for b in range(buses):
        low[b], high[b] = 0.0, state_mw[b] + spare_mw[b]
        low[buses + b], high[buses + b] = -demand_mw[b], 0.0
    for k in range(links):
        low[2 * buses + k], high[2 * buses + k] = -state_mw[buses + links + k], state_mw[buses + k]
    for j in range(width):
        room.nonbasic[j] = j
        value[j] = high[j] if j < buses else low[j]
        entries[TRUE, j] = 1.0 if buses <= j < 2 * buses else 0.0
        tie = TIE_BREAK * (1 + j * 0.6180339887 - int(j * 0.6180339887))
        entries[STEERING, j] = entries[TRUE, j] + (-tie if j < buses else tie)
    for r in range(len(rows.matrix)):
        room.taken[r], room.row_price[r] = 0, 0.0
    height = FIRST_ROW
    for _ in range(50 * len(value)):
        leaving, worst = -1, FEASIBLE_MW
        for i in range(FIRST_ROW, height):
            v = room.basic[i]
            if max(low[v] - value[v], value[v] - high[v]) > worst:
                leaving, worst = i, max(low[v] - value[v], value[v] - high[v])
        if leaving >= 0:
            _pivot(room, leaving, height)
        elif _take_worst_row(rows, room, height):
            height += 1
        else:
            for j in range(width):
                if room.nonbasic[j] >= width:
                    room.row_price[room.nonbasic[j] - width] = entries[TRUE, j]
            shed = 0.0
            for b in range(buses):
                shed += value[buses + b] + demand_mw[b]
            return shed
    return np.nan


@inner_kernel
def _take_worst_row(rows: ShedRows, room: Tableau, height: int) -> bool:
    """Add the row that is furthest beyond its limit, if any is. Islands come before lines."""
    buses, width, value = len(room.injection), len(room.nonbasic), room.value
    for b in range(buses):
        room.injection[b] = value[b] + value[buses + b]
    for k in range(len(rows.link_from)):
        room.injection[rows.link_from[k]] -= value[2 * buses + k]
        room.injection[rows.link_to[k]] += value[2 * buses + k]
    row, worst = -1, FEASIBLE_MW
    for r in range(len(rows.matrix)):
        if row >= 0 and row < rows.islands:
            break
        if not room.taken[r]:
            flow = 0.0
            for b in range(buses):
                flow += rows.matrix[r, b] * room.injection[b]
            value[width + r] = flow
            if abs(flow + rows.shift_mw[r]) - rows.limit_mw[r] > worst:
                row, worst = r, abs(flow + rows.shift_mw[r]) - rows.limit_mw[r]
    if row < 0:
        return False
    room.taken[row], room.basic[height] = 1, width + row
    room.low[width + row] = -rows.limit_mw[row] - rows.shift_mw[row]
    room.high[width + row] = rows.limit_mw[row] - rows.shift_mw[row]
    for j in range(width):
        room.entries[height, j] = _coefficient(rows, row, room.nonbasic[j])
    for i in range(FIRST_ROW, height):
        factor = _coefficient(rows, row, room.basic[i])
        for j in range(width):
            room.entries[height, j] += factor * room.entries[i, j]
    return True


@kernel_part
def _coefficient(rows: ShedRows, row: int, variable: int) -> float:
    buses = len(rows.matrix[row])
    if variable < 2 * buses:
        return rows.matrix[row, variable - buses * (variable >= buses)]
    k = variable - 2 * buses
    if k < len(rows.link_from):
        return rows.matrix[row, rows.link_to[k]] - rows.matrix[row, rows.link_from[k]]
    return 0.0


@inner_kernel
def _pivot(room: Tableau, row: int, height: int) -> None:
    """Bring this row's variable to the bound that it has passed, by the cheapest variable that can move it."""
    entries, value, low, high = room.entries, room.value, room.low, room.high
    leaving, width = room.basic[row], len(room.nonbasic)
    target = low[leaving] if value[leaving] < low[leaving] else high[leaving]
    change = target - value[leaving]
    column, least = -1, np.inf
    for j in range(width):
        size, v = abs(entries[row, j]), room.nonbasic[j]
        free = value[v] < high[v] if entries[row, j] * change > 0 else value[v] > low[v]
        if free and size > LEAST_PIVOT and abs(entries[STEERING, j]) < least * size:
            column, least = j, abs(entries[STEERING, j]) / size
    if column < 0:  # shedding everything always works, so the excess is rounding
        value[leaving] = target
        return
    inverse = 1 / entries[row, column]
    entering = room.nonbasic[column]
    value[entering] += change * inverse
    for i in range(FIRST_ROW, height):
        value[room.basic[i]] += entries[i, column] * change * inverse
    value[leaving] = target
    for j in range(width):
        entries[row, j] *= -inverse
    entries[row, column] = inverse
    for i in range(height):
        factor = entries[i, column]
        if i != row and factor != 0:
            entries[i, column] = 0.0
            for j in range(width):
                entries[i, j] += factor * entries[row, j]
    room.basic[row], room.nonbasic[column] = entering, leaving

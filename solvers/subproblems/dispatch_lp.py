"""One period's stage two as a linear program, handed straight to HiGHS because it is solved thousands of times.

Backups enter as arcs from a pool of headroom to a slot (a covered unit's level), each called with a fixed probability.
With one arc per slot the program is exact for those chains; with an arc from every pool it is a relaxation of all.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import coo_array

from gms.cases.schema import Block, Case
from gms.cases.series import Floats
from gms.models.network.topology import Network
from gms.models.objectives.economics import Economics, economics
from gms.models.problem.starts import Ints

INFINITY = highspy.kHighsInf


@dataclass(frozen=True)
class DispatchData:
    """All that stage two needs of a case. Virtual supply above `virtual_limit_mwh` pays `virtual_charge` per MWh."""

    network: Network
    money: Economics
    pmin_mw: Floats
    pmax_mw: Floats
    levels: int
    virtual_limit_mwh: Floats
    virtual_charge: float

    @classmethod
    def of(cls, case: Case, virtual_limit_mwh: Floats, virtual_charge: float) -> "DispatchData":
        pmin, pmax = np.array([(unit.pmin_mw, unit.pmax_mw) for unit in case.units], dtype=float).T
        levels = min(case.levels, len(pmin) - 1)
        return cls(Network(case), economics(case), pmin, pmax, levels, virtual_limit_mwh, virtual_charge)


class Arcs(NamedTuple):
    """`chance` is that the covered unit and its earlier backups are all down. `most_mw` is one backup's most."""

    covered: Ints
    level: Ints
    pool: Ints
    chance: Floats
    most_mw: Floats


NO_ARCS = Arcs(np.arange(0), np.arange(0), np.arange(0), np.zeros(0), np.zeros(0))


class Solved(NamedTuple):
    """By load block. The slopes are those of `cost` in each unit's least and most MW, and in its running at all."""

    cost: float
    output_mw: list[Floats]
    virtual_mw: list[Floats]
    flow_mw: list[Floats]
    arc_mw: list[Floats]
    slopes: Floats


class DispatchLp:
    """For periods with as many load blocks as `arcs` has entries. `pool[i]` is the pool that unit i's headroom joins.

    An `elastic` program may break the power balance and the virtual limit at a high price, so it always has a solution.
    """

    def __init__(self, system: DispatchData, pool: Ints, arcs: list[Arcs], *, elastic: bool) -> None:
        self.system, self.pool, self.arcs, self.elastic = system, pool, arcs, elastic
        net, units = system.network, len(pool)
        buses, lines, pools, slots = net.bus_count, len(net.limit_mw), pool.max() + 1, units * system.levels
        self.columns: list[list[Ints]] = []
        self.rows: list[list[Ints]] = []
        entries: list[tuple[Any, Any, Any]] = []
        width = height = 1  # column 0 is the excess over the virtual limit, and row 0 that limit
        for arc in arcs:
            output, virtual, dumped, conjured, angle, flow, mw = columns = _spans(
                width, units, buses, buses, buses, buses, lines, len(arc.pool)
            )
            balance, ohm, headroom, within, single = rows = _spans(height, buses, lines, pools, slots, slots)
            width, height = width + sum(map(len, columns)), height + sum(map(len, rows))
            self.columns.append(columns)
            self.rows.append(rows)
            slot = arc.covered * system.levels + arc.level
            entries += [
                (balance[net.unit_bus], output, 1.0),
                (balance, virtual, 1.0),
                (balance, dumped, -1.0),
                (balance, conjured, 1.0),
                (balance[net.from_bus], flow, -1.0),
                (balance[net.to_bus], flow, 1.0),
                (ohm, angle[net.from_bus], 1.0),
                (ohm, angle[net.to_bus], -1.0),
                (ohm, flow, -100.0 / net.susceptance_mw),
                (headroom[pool], output, 1.0),
                (headroom[arc.pool], mw, 1.0),
                (within, np.repeat(output, system.levels), -1.0),
                (within[slot], mw, 1.0),
                (single[slot], mw, 1 / arc.most_mw),
                (np.zeros(buses, dtype=np.int64), virtual, 1.0),
            ]
        entries.append(([0], [0], -1.0))
        value = np.concatenate([np.broadcast_to(v, len(r)) for r, _, v in entries])
        places = tuple(np.concatenate([entry[k] for entry in entries]) for k in (0, 1))
        matrix = coo_array((value, places), shape=(height, width)).tocsc()
        self.highs: Any = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.addRows(height, np.zeros(height), np.zeros(height), 0, [0] * height, [], [])
        zeros = np.zeros(width)
        self.highs.addCols(width, zeros, zeros, zeros, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        self.shape = height, width
        self._period: int | None = None
        self._bases: dict[int, Any] = {}

    def solve(self, t: int, low_mw: Floats, high_mw: Floats, running: Floats) -> Solved | None:
        """None if there is no solution."""
        if t != self._period:
            self._turn_to(t)
        for columns, rows in zip(self.columns, self.rows, strict=True):
            self.highs.changeColsBounds(len(low_mw), columns[0], low_mw, high_mw)
            most = np.concatenate([np.bincount(self.pool, high_mw), np.repeat(running, self.system.levels)])
            self.highs.changeRowsBounds(
                len(most), np.concatenate([rows[2], rows[4]]), np.full(len(most), -INFINITY), most
            )
        for presolve in ("off", "on"):
            self.highs.setOptionValue("presolve", presolve)
            self.highs.run()
            if self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return self._read(t)
            self.highs.clearSolver()
        return None

    def _turn_to(self, t: int) -> None:
        """Set the period's loads and prices. Costs are per hour of the period, to keep them near 1."""
        system, net, money = self.system, self.system.network, self.system.money
        if self._period is not None:
            self._bases[self._period] = self.highs.getBasis()
        self._period = t
        height, width = self.shape
        cost, low, high = np.zeros((3, width))
        row_low, row_high = np.full(height, -INFINITY), np.zeros(height)
        blocks: tuple[Block, ...] = money.blocks[t]
        hours = sum(block.hours for block in blocks)
        dear = 100 * (
            1 + money.penalty + max(abs(money.backup_margin(b)).max() for b in blocks) + abs(money.cost).max()
        )
        for block, arc, columns, rows in zip(blocks, self.arcs, self.columns, self.rows, strict=True):
            output, virtual, dumped, conjured, angle, flow, mw = columns
            part = block.hours / hours
            best_margin = np.full(len(rows[2]), -np.inf)
            np.maximum.at(best_margin, self.pool, money.backup_margin(block))
            cost[output], cost[virtual] = -part * money.output_margin(block), part * money.penalty
            cost[mw], high[mw] = -part * arc.chance * best_margin[arc.pool], INFINITY
            high[virtual] = row_low[rows[0]] = row_high[rows[0]] = net.load_share * block.load_mw
            if self.elastic:
                cost[dumped] = cost[conjured] = 10 * dear + min(system.virtual_charge, dear)
                high[dumped] = high[conjured] = INFINITY
            low[angle], high[angle] = -INFINITY, INFINITY
            low[angle[net.reference]] = high[angle[net.reference]] = 0.0
            low[flow], high[flow] = -net.limit_mw, net.limit_mw
            row_low[rows[1]] = row_high[rows[1]] = 100.0 * net.shift_rad
            if np.isfinite(system.virtual_limit_mwh[t]):
                for column in virtual.tolist():
                    self.highs.changeCoeff(0, column, part)
        row_high[0] = system.virtual_limit_mwh[t] / hours
        if np.isfinite(system.virtual_charge) or self.elastic:
            cost[0], high[0] = system.virtual_charge if np.isfinite(system.virtual_charge) else dear, INFINITY
        self.highs.changeColsCost(width, np.arange(width), cost)
        self.highs.changeColsBounds(width, np.arange(width), low, high)
        self.highs.changeRowsBounds(height, np.arange(height), row_low, row_high)
        if t in self._bases and self._bases[t].valid:
            self.highs.setBasis(self._bases[t])

    def _read(self, t: int) -> Solved:
        hours = sum(block.hours for block in self.system.money.blocks[t])
        solution = self.highs.getSolution()
        value, reduced, dual = np.array(solution.col_value), np.array(solution.col_dual), np.array(solution.row_dual)
        slopes = np.zeros((3, len(self.pool)))
        for columns, rows in zip(self.columns, self.rows, strict=True):
            slopes[0] += np.maximum(reduced[columns[0]], 0)
            slopes[1] += np.minimum(reduced[columns[0]], 0) + dual[rows[2]][self.pool]
            slopes[2] += dual[rows[4]].reshape(len(self.pool), self.system.levels).sum(axis=1)
        output, virtual, flow, mw = ([value[columns[k]] for columns in self.columns] for k in (0, 1, 5, 6))
        return Solved(hours * self.highs.getObjectiveValue(), output, virtual, flow, mw, hours * slopes)


def _spans(first: int, *lengths: int) -> list[Ints]:
    edges = np.cumsum([first, *lengths])
    return [np.arange(a, b) for a, b in zip(edges[:-1], edges[1:], strict=True)]

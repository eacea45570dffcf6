"""One period's stage two as a linear program, handed straight to HiGHS because it is solved thousands of times.

Backups enter as arcs from a pool of headroom to a slot (a covered unit's level), each called with a fixed probability.
With one arc per slot the program is exact for those chains; with an arc from every pool it is a relaxation of all.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import coo_array

from gms.cases.schema import Block, Case
from gms.cases.series import Floats
from gms.models.network.dc_flow import DcFlow, spans
from gms.models.network.topology import Network
from gms.models.objectives.economics import Economics, economics, price
from gms.models.problem.starts import Ints

INFINITY = highspy.kHighsInf
# In an elastic program, the price of passing the virtual limit as a multiple of the case's own prices, and that of
# breaking a bus's balance as a multiple of that.
EXCESS_PRICE_FACTOR, IMBALANCE_PRICE_FACTOR = 100, 10
USUAL_PRICES = (1.0, 1e4)  # per MWh; others are scaled into this range, which suits the solver's tolerances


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

    @cached_property
    def may_spill(self) -> bool:
        return any(any(block.bus_supply_mw) for blocks in self.money.blocks for block in blocks)

    @cached_property
    def money_unit(self) -> float:
        """What the program counts as 1."""
        money = self.money
        prices = abs(np.array([*money.cost, *(price(period[0]) for period in money.blocks)]))
        usual = float(np.median(prices[prices > 0])) if prices.any() else money.highest_penalty or 1.0
        return usual / float(np.clip(usual, *USUAL_PRICES))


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
    link_mw: list[Floats]
    spill_mw: list[Floats]


class _BlockColumns(NamedTuple):
    output: Ints
    virtual: Ints
    surplus: Ints  # this and `deficit` are the slacks of the power balance
    deficit: Ints
    network: Ints
    arc_mw: Ints
    spill: Ints  # by bus, if any block has supply that may be spilled


class _BlockRows(NamedTuple):
    network: Ints
    headroom: Ints  # by pool: output + backup ≤ available MW
    within_output: Ints  # by slot: backup ≤ the covered unit's output
    one_backup: Ints  # by slot: Σ backup / most_mw ≤ 1 if the covered unit runs


class DispatchLp:
    """For periods with as many load blocks as `arcs` has entries. `pool[i]` is the pool that unit i's headroom joins.

    An `elastic` program may break the power balance and the virtual limit at a high price, so it always has a solution.
    """

    def __init__(self, system: DispatchData, pool: Ints, arcs: list[Arcs], *, elastic: bool) -> None:
        self.system, self.pool, self.arcs, self.elastic = system, pool, arcs, elastic
        net, units = system.network, len(pool)
        self.dc_flow = dc_flow = DcFlow(net)
        buses, pools, slots = net.bus_count, pool.max() + 1, units * system.levels
        spills = buses if system.may_spill else 0
        self.columns: list[_BlockColumns] = []
        self.rows: list[_BlockRows] = []
        entries: list[tuple[Any, Any, Any]] = []
        width = height = 1  # column 0 is the excess over the virtual limit, and row 0 that limit
        for arc in arcs:
            columns = _BlockColumns(*spans(width, units, buses, buses, buses, dc_flow.width, len(arc.pool), spills))
            rows = _BlockRows(*spans(height, dc_flow.height, pools, slots, slots))
            width, height = width + sum(map(len, columns)), height + sum(map(len, rows))
            self.columns.append(columns)
            self.rows.append(rows)
            balance, slot = rows.network[dc_flow.balance], arc.covered * system.levels + arc.level
            entries += [(rows.network[r], columns.network[c], values) for r, c, values in dc_flow.entries]
            entries += [
                (balance[net.unit_bus], columns.output, 1.0),
                (balance, columns.virtual, 1.0),
                (balance[:spills], columns.spill, -1.0),
                (balance, columns.surplus, -1.0),
                (balance, columns.deficit, 1.0),
                (rows.headroom[pool], columns.output, 1.0),
                (rows.headroom[arc.pool], columns.arc_mw, 1.0),
                (rows.within_output, np.repeat(columns.output, system.levels), -1.0),
                (rows.within_output[slot], columns.arc_mw, 1.0),
                (rows.one_backup[slot], columns.arc_mw, 1 / arc.most_mw),
                (np.zeros(buses, dtype=np.int64), columns.virtual, 1.0),
            ]
        entries.append(([0], [0], -1.0))
        value = np.concatenate([np.full(len(r), v) for r, _, v in entries])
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
            self.highs.changeColsBounds(len(low_mw), columns.output, low_mw, high_mw)
            most = np.concatenate([np.bincount(self.pool, high_mw), np.repeat(running, self.system.levels)])
            self.highs.changeRowsBounds(
                len(most), np.concatenate([rows.headroom, rows.one_backup]), np.full(len(most), -INFINITY), most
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
        dearest_backup = max(abs(money.backup_margin(block)).max() for block in blocks)
        excess_price = EXCESS_PRICE_FACTOR * (
            system.money_unit + money.highest_penalty + dearest_backup + abs(money.cost).max()
        )
        imbalance_price = IMBALANCE_PRICE_FACTOR * excess_price + min(system.virtual_charge, excess_price)
        for block, arc, columns, rows in zip(blocks, self.arcs, self.columns, self.rows, strict=True):
            part, load_mw, supply_mw = block.hours / hours, net.load_mw(block), net.supply_mw(block)
            best_margin = np.full(len(rows.headroom), -np.inf)
            np.maximum.at(best_margin, self.pool, money.backup_margin(block))
            cost[columns.output] = -part * money.output_margin(block)
            cost[columns.virtual], high[columns.virtual] = part * money.penalty, load_mw
            cost[columns.spill], high[columns.spill] = part * price(block), supply_mw[: len(columns.spill)]
            cost[columns.arc_mw], high[columns.arc_mw] = -part * arc.chance * best_margin[arc.pool], INFINITY
            if self.elastic:
                cost[columns.surplus] = cost[columns.deficit] = imbalance_price
                high[columns.surplus] = high[columns.deficit] = INFINITY
            low[columns.network], high[columns.network] = self.dc_flow.bounds()
            row_low[rows.network] = row_high[rows.network] = self.dc_flow.right_side(load_mw - supply_mw)
            if np.isfinite(system.virtual_limit_mwh[t]):
                for column in columns.virtual.tolist():
                    self.highs.changeCoeff(0, column, part)
        row_high[0] = system.virtual_limit_mwh[t] / hours
        if np.isfinite(system.virtual_charge):
            cost[0], high[0] = system.virtual_charge, INFINITY
        elif self.elastic:
            cost[0], high[0] = excess_price, INFINITY
        self.highs.changeColsCost(width, np.arange(width), cost / system.money_unit)
        self.highs.changeColsBounds(width, np.arange(width), low, high)
        self.highs.changeRowsBounds(height, np.arange(height), row_low, row_high)
        if t in self._bases and self._bases[t].valid:
            self.highs.setBasis(self._bases[t])

    def _read(self, t: int) -> Solved:
        scale = self.system.money_unit * sum(block.hours for block in self.system.money.blocks[t])
        solution = self.highs.getSolution()
        value, reduced, dual = np.array(solution.col_value), np.array(solution.col_dual), np.array(solution.row_dual)
        slopes = np.zeros((3, len(self.pool)))
        for columns, rows in zip(self.columns, self.rows, strict=True):
            slopes[0] += np.maximum(reduced[columns.output], 0)
            slopes[1] += np.minimum(reduced[columns.output], 0) + dual[rows.headroom][self.pool]
            slopes[2] += dual[rows.one_backup].reshape(len(self.pool), self.system.levels).sum(axis=1)
        unsold = sum(block.hours * price(block) * block.surplus_mw for block in self.system.money.blocks[t])
        return Solved(
            scale * self.highs.getObjectiveValue() - unsold,
            [value[columns.output] for columns in self.columns],
            [value[columns.virtual] for columns in self.columns],
            [value[columns.network[self.dc_flow.flow]] for columns in self.columns],
            [value[columns.arc_mw] for columns in self.columns],
            scale * slopes,
            [value[columns.network[self.dc_flow.link]] for columns in self.columns],
            [value[columns.spill] for columns in self.columns],
        )

"""Optimality cuts (Benders, 1962) under a period's dispatch cost, from the duals of its LP.

Backup chains are relaxed, so that a level may be shared among several backups.
"""

from typing import Self

import numpy as np

from gms.cases.series import Floats
from gms.models.objectives.economics import price
from gms.models.problem.fleet import RUNNING_MW, Cut, Fleet
from gms.models.problem.starts import Ints
from gms.solvers.subproblems.dispatch_lp import NO_ARCS, Arcs, DispatchData, DispatchLp

INSIDE = 1e-4
SLOPE_ROUNDING = 1e-14  # a cut is lowered by this share of its slopes, which a huge penalty makes far above its value


class BendersCuts:
    """Exact without backup levels. With them, each later level is paid as if the least reliable units stood first."""

    def __init__(self, system: DispatchData, fleet: Fleet, most_arcs: int) -> None:
        self.system, self.fleet, self._most_arcs = system, fleet, most_arcs
        self._pool = _pools(system, fleet, most_arcs)
        self._arcs = _arcs(system, self._pool) if system.levels else NO_ARCS
        self._programs: dict[int, DispatchLp] = {}
        leader = fleet.leader
        self._taken = self._terms(system.pmax_mw[leader], leader) - self._terms(
            system.pmax_mw[leader] - fleet.kind_mw, leader
        )

    def fork(self) -> Self:
        return type(self)(self.system, self.fleet, self._most_arcs)

    def work(self, t: int) -> float:
        """About how many seconds a cut takes."""
        net = self.system.network
        size = len(self.system.money.blocks[t]) * (
            len(self._pool) + net.bus_count + len(net.limit_mw) + len(net.link_from) + len(self._arcs.pool)
        )
        return 5e-4 + 2e-6 * size + 1e-9 * size**2

    def cut(self, t: int, pattern: Floats) -> Cut:
        """Found a little inside the pattern, where the slopes of units that are wholly in or out mean something."""
        blocks = len(self.system.money.blocks[t])
        if blocks not in self._programs:
            self._programs[blocks] = DispatchLp(self.system, self._pool, [self._arcs] * blocks, elastic=True)
        fleet = self.fleet
        point = (1 - INSIDE) * np.minimum(pattern, fleet.most[t]) + INSIDE * 0.25 * fleet.most[t]
        point /= np.maximum((fleet.spread @ point)[fleet.leader], 1.0)
        terms = np.maximum(self._terms(fleet.base_mw[t], slice(None)) - (fleet.spread @ (self._taken * point).T).T, 0)
        solved = self._programs[blocks].solve(t, np.minimum(terms[0], terms[1]), terms[1], terms[2])
        if solved is None:
            # Phase shifters overload a loop whatever is injected, or HiGHS gave up.
            return Cut(self._least_cost(t), np.zeros(len(point)))
        slope = -((solved.slopes @ fleet.spread) * self._taken).sum(axis=0)
        rounding = SLOPE_ROUNDING * abs(slope) @ fleet.most[t]
        return Cut(solved.cost - slope @ point - rounding, slope)

    def _least_cost(self, t: int) -> float:
        money = self.system.money
        margins = (np.maximum(np.maximum(money.output_margin(b), money.backup_margin(b)), 0) for b in money.blocks[t])
        spilling = sum(b.hours * min(price(b), 0) * sum(b.bus_supply_mw) for b in money.blocks[t])
        return spilling - sum(
            b.hours * float(m @ self.system.pmax_mw) for b, m in zip(money.blocks[t], margins, strict=True)
        )

    def _terms(self, available_mw: Floats, units: Ints | slice) -> Floats:
        return np.array([np.minimum(self.system.pmin_mw[units], available_mw), available_mw, available_mw > RUNNING_MW])


def _pools(system: DispatchData, fleet: Fleet, most_arcs: int) -> Ints:
    units = len(system.pmax_mw)
    pool = np.arange(units)
    for members in fleet.members:
        pool[list(members)] = members[0]
    most = max(1, most_arcs // (units * max(system.levels, 1)))
    if system.levels and len(set(pool.tolist())) > most:
        pool[np.argsort(system.pmax_mw - system.pmin_mw, kind="stable")] = np.arange(units) * most // units
    return np.unique(pool, return_inverse=True)[1]


def _arcs(system: DispatchData, pool: Ints) -> Arcs:
    rate = system.money.rate
    headroom = np.zeros(pool.max() + 1)
    np.maximum.at(headroom, pool, system.pmax_mw - system.pmin_mw)
    covered, level, source = (a.ravel() for a in np.indices((len(pool), system.levels, len(headroom))))
    rank = np.argsort(np.argsort(-rate, kind="stable"))
    worst = np.sort(rate)[::-1]
    places = np.arange(system.levels - 1)
    others = worst[places + (places >= rank[:, None])]
    chance = np.cumprod(np.column_stack([rate, others]), axis=1)[covered, level]
    most_mw = np.minimum(system.pmax_mw[covered], headroom[source])
    alone = (pool[covered] == source) & (np.bincount(pool)[source] == 1)
    kept = (chance > 0) & (most_mw > RUNNING_MW) & ~alone
    return Arcs(covered[kept], level[kept], source[kept], chance[kept], most_mw[kept])

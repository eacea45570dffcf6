"""The pricing problem of column generation: a period's patterns of least reduced cost, and a proof of the least."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gms.cases.series import Floats
from gms.models.objectives.function import first_terms
from gms.models.problem.fleet import NO_KIND
from gms.models.problem.starts import Ints
from gms.solvers.bounds.branching import FOUND, LOWEST, SLACK, Path, Priced, Shortlist, Tree, branch
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.subproblems.cuts import Cuts
from gms.solvers.subproblems.values import Values

ALL_CELLS = 1 << 17  # over a period's tables


class Cheapest(NamedTuple):
    """`costs` are never above the true ones. No allowed pattern has a reduced cost below `lowest`."""

    patterns: Ints
    costs: Floats
    lowest: float
    slack: float  # 0 if no pattern under the cutoff was missed, but for want of room


def can_price(values: Values) -> bool:
    most, thresholds = values.fleet.most, values.thresholds
    few_units = 0 < most.sum(axis=1).max() <= thresholds.priced_units
    return few_units and np.log2(1 + most).sum(axis=1).max() <= thresholds.priced_choices


class Pricer:
    """Costs come from tables, with capacities rounded up to a grid, or else from the planes found so far.

    A `rough` pricer splits capacities over a coarse grid instead. It is close and quick, but proves nothing.
    """

    def __init__(self, cuts: Cuts, thresholds: Thresholds, centre: Floats, *, rough: bool = False) -> None:
        self.rough = rough
        self.cuts, self.instance, self.fleet = cuts, cuts.instance, cuts.instance.fleet
        instance, fleet = self.instance, self.fleet
        self._terms = instance.cost.terms()
        total_mw = max(float(fleet.base_mw.sum(axis=1).max()), 1e-6)
        fine = min(thresholds.pricing_cells, ALL_CELLS / max(len(self._terms), 1))
        most = thresholds.rough_cells if rough else fine
        exact = total_mw / fleet.common_mw <= most
        self._step = fleet.common_mw if exact else total_mw / most
        self._levelling = instance.cost.squares_reserve and exact
        self._tables = 1 if self._levelling else len(self._terms)
        self.tabled = self._tables > 0
        self.slow = bool(self._terms) and total_mw / self._step > 5 * thresholds.rough_cells
        self._first = first_terms(self._terms, instance.cost.order)
        self._trees = [self._tree(t) for t in range(fleet.shape[0])]
        self._shares = [self._price_shares(t, pattern) for t, pattern in enumerate(centre)]
        rules = [rule for rule in instance.rules if rule.least_use is not None]
        self._use = np.full((fleet.shape[1], len(rules)), np.inf)
        counted = fleet.kind != NO_KIND
        least_use = np.reshape(np.array([rule.least_use for rule in rules]), (-1, len(fleet.kind))).T
        np.minimum.at(self._use, fleet.kind[counted], least_use[counted])
        self._room = np.array([rule.allowed for rule in rules]).reshape(len(rules), fleet.shape[0]).T

    def cheapest(
        self, t: int, prices: Floats, cutoff: float, count: int, work: float, slack: float = 0.0, replace: bool = True
    ) -> Cheapest:
        """Up to `count` patterns whose reduced cost is under the cutoff, found in about `work` seconds."""
        tree, kinds = self._trees[t], len(prices)
        constant = self.instance.cost.constant(t) if self.tabled else 0.0
        planes, limits = self.cuts.cost[t], self.cuts.eens[t]
        used = np.flatnonzero(self.fleet.most[t] @ self._use > self._room[t])
        priced = Priced(
            self._shares[t] * prices,
            np.zeros(0) if self.tabled else planes.constant,
            np.zeros((kinds, 0)) if self.tabled else np.ascontiguousarray((planes.slope - prices).T),
            np.ascontiguousarray(np.hstack([self._use[:, used], limits.slope.T])),
            np.append(self._room[t, used], self.instance.eens_limit.allowed_mwh[t] * (1 + 1e-9) - limits.constant),
        )
        depths, cuts = len(tree.options) + 1, len(priced.plane_constant)
        path = Path(
            np.empty((depths, len(tree.root))),
            np.zeros((depths, self._tables), dtype=np.int64),
            np.empty((depths, len(tree.root))),
            np.tile(priced.plane_constant, (depths, 1)),
            np.zeros((depths, tree.slots + 1, cuts)),
            np.zeros((depths, len(priced.room))),
            np.zeros(depths),
            np.zeros(depths, dtype=np.int64),
            np.zeros(depths, dtype=np.int64),
        )
        path.table[0] = tree.root
        state = np.array([cutoff - constant, slack, np.inf, 0.0, 0.0])
        shortlist = Shortlist(np.zeros((count, depths - 1), dtype=np.int64), np.zeros(count), state)
        branch(tree, priced, path, shortlist, 1e9 * work, replace)
        choices, values = shortlist.choices[: int(state[FOUND])], shortlist.values[: int(state[FOUND])]
        patterns = np.zeros((len(choices), kinds), dtype=np.int64)
        found, item = np.nonzero(choices)
        np.add.at(patterns, (found, tree.kind[item, choices[found, item]]), 1)
        return Cheapest(patterns, constant + values + patterns @ prices, constant + state[LOWEST], state[SLACK])

    def _tree(self, t: int) -> Tree:
        fleet = self.fleet
        kinds_of: dict[int, list[int]] = defaultdict(list)
        twins: set[int] = set()
        for k in np.argsort(-fleet.kind_mw, kind="stable").tolist():
            for i in fleet.members[k][: fleet.most[t, k]]:
                kinds_of[i].append(k)
            twins.update(fleet.members[k][1:])
        # A period in which nothing can be out still has one pattern, so it keeps one item that can only run.
        units = list(kinds_of) or [0]
        options = np.array([1 + len(kinds_of[i]) for i in units], dtype=np.int64)
        kind = np.zeros((len(units), options.max()), dtype=np.int64)
        for item, i in enumerate(units):
            kind[item, 1 : options[item]] = kinds_of[i]
        out_mw = fleet.kind_mw[kind]
        out_mw[:, 0] = 0.0  # option 0 is to run
        mw = np.maximum(fleet.base_mw[t, units, None] - out_mw, 0.0)
        cells, chance = self._states(np.array(units), mw)
        mean = np.ceil((cells * chance).sum(axis=2) - (0.5 if self.rough else 1e-9)).astype(np.int64)
        counts_for = mean if self.instance.cost.convex else cells.max(axis=2)
        inside = self._first[units, None] <= np.arange(self._tables)
        rest = (cells.max(axis=(1, 2))[:, None] * inside)[::-1].cumsum(axis=0)[::-1]
        width = 1 + np.vstack([rest, np.zeros((1, self._tables), dtype=np.int64)])
        n = self.instance.case.settings.max_simultaneous
        return Tree(
            options,
            kind,
            np.array([i in twins and bool(kinds_of[i]) for i in units], dtype=np.int64),
            self._first[units],
            cells,
            chance,
            counts_for,
            width,
            width[0].cumsum() - width[0],
            np.concatenate([np.zeros(0), *(self._root(t, level, units, w) for level, w in enumerate(width[0]))]),
            len(units) if n is None else min(n, len(units)),
        )

    def _states(self, units: Ints, mw: Floats) -> tuple[Ints, Floats]:
        """Units × options × states, the fullest state first."""
        share, chance = (a[units, None, :] for a in self.fleet.states)
        if self._levelling:
            share, chance = np.ones((2, len(units), 1, 1))
        size = mw[:, :, None] * share / self._step
        cells = np.ceil(size - 1e-7).astype(np.int64)
        if self.rough:
            lower = chance * np.maximum(cells - size, 0.0) * (cells > 0)
            return np.dstack([cells, np.maximum(cells - 1, 0)]), np.dstack([chance - lower, lower])
        return cells, np.broadcast_to(chance, cells.shape).copy()

    def _root(self, t: int, level: int, items: list[int], width: int) -> Floats:
        """The loss against the items' capacity, with the other units averaged in."""
        others = np.setdiff1d(np.flatnonzero(self._first <= level), items)
        cells, chance = (a[:, 0] for a in self._states(others, self.fleet.base_mw[t, others, None]))
        capacity_mw = np.arange(width + cells.max(axis=1).sum()) * self._step
        if self._levelling:
            table = (capacity_mw - self.instance.case.periods[t].load_mw) ** 2
        else:
            table = self._terms[level].weight[t] * self._terms[level].loss(t, capacity_mw)
        for shifts, chances in zip(cells, chance, strict=True):
            size = len(table) - shifts.max()
            table = np.sum([p * table[c : c + size] for c, p in zip(shifts, chances, strict=True)], axis=0)
        return table

    def _price_shares(self, t: int, pattern: Floats) -> Floats:
        """Each table's part in a kind's price: its part in the slope of the cost. Any split gives a true bound."""
        fleet = self.fleet
        slopes = np.zeros((self._tables, fleet.shape[1]))
        if self._tables > 1:
            per_mw = self.instance.cost.term_slopes(fleet.mean_state(t, pattern))
            slopes = np.maximum((per_mw @ fleet.spread) * fleet.kind_mw, 0.0)
        slopes[-1:] += 1e-30
        return slopes / slopes.sum(axis=0) if self._tables else slopes

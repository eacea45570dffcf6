"""An instance and the ISO's charges, laid out as the arrays that the annealing kernel walks over."""

import numpy as np

from gms.cases.series import Floats
from gms.models.problem.instance import Instance
from gms.models.problem.rules import scaled_rows
from gms.models.problem.starts import DEFERRED, Ints, Starts
from gms.solvers.runtime.draws import Keys
from gms.solvers.search.annealing import MOST_MOVED, PRICE, Neighbourhood, Walk
from gms.solvers.search.gridding import Gridded
from gms.solvers.search.periods import Costs, Periods
from gms.solvers.search.tables import MOST_TERMS, look_up
from gms.solvers.subproblems.charges import Charges
from gms.solvers.subproblems.cuts import CutPool
from gms.solvers.subproblems.values import Values

ALL_SLOPES = 4e6
MEMO_SLOTS = 1 << 17
NOISE_MWH = 1e-7  # what a table may be out by


class Landscape:
    def __init__(self, values: Values, charges: Charges, grids: dict[bool, Gridded]) -> None:
        """`grids` keeps the instance's grids, with and without EENS, from one landscape to the next."""
        instance, self.fleet, self._most_cuts = values.instance, values.fleet, values.thresholds.search_cuts
        self.instance = instance
        self.by_cuts = not (instance.cost.terms() or instance.cost.squares_reserve)
        periods, kinds = self.fleet.shape
        watched = bool(charges.per_mwh and instance.eens_limit.periods)
        if watched not in grids:
            grids[watched] = Gridded(instance, values.thresholds, watched)
        self.grid = grids[watched]
        self._keys = np.random.default_rng(0).integers(1, 2**64, periods + kinds, dtype=np.uint64)
        limit = np.full(periods, np.inf)
        if watched:
            self._least_limit = self.eens(np.zeros(self.fleet.shape, dtype=np.int64)) * (1 + 1e-7) + NOISE_MWH
            limit = np.maximum(instance.eens_limit.allowed_mwh, self._least_limit)
        starts = instance.starts
        self.choices = Neighbourhood(
            starts.first,
            starts.start,
            charges.column_cost(starts),
            _nearest(starts, periods),
            starts.length,
            starts.first_step,
            self.fleet.kind,
            np.flatnonzero(np.diff(starts.first) > 1),
            *_rule_entries(instance),
            limit,
            float(charges.per_mwh),
        )

    def eens(self, patterns: Ints) -> Floats:
        """As the search sees it."""
        tables, level = self.grid.tables, self.grid.tables.eens_table
        values, position = self.grid.filled(patterns)
        one, zero = np.ones(1), np.zeros(1, dtype=np.int64)
        rows = zip(values[:, level], tables.size[:, level], tables.slope[:, level], position[:, level], strict=True)
        return np.array([look_up(table[:size], slope, at, one, zero, 1) for table, size, slope, at in rows])

    def calibrate(self, patterns: Ints, exact_mwh: Floats) -> None:
        """Lower the search's limit where it let through a pattern that is above the true one."""
        allowed, limit = self.instance.eens_limit.allowed_mwh, self.choices.eens_limit
        if (over := (exact_mwh > allowed) & np.isfinite(limit)).any():
            seen = self.eens(patterns)
            over &= seen <= limit
            lowered = seen[over] * allowed[over] / exact_mwh[over] * (1 - 1e-5)
            limit[over] = np.maximum(lowered, self._least_limit[over])

    def costs(self, pools: list[CutPool]) -> Costs:
        """With each period's newest cuts, where the search goes by them."""
        periods, kinds = self.fleet.shape
        if not self.by_cuts:
            pools = [CutPool(np.array([cut.constant]), cut.slope[None, :]) for cut in self.grid.left_out]
        most = int(min(self._most_cuts, max(8, ALL_SLOPES / (periods * max(kinds, 1)))))
        count = np.array([min(len(pool.constant), most) for pool in pools] or [0] * periods, dtype=np.int64)
        constant, slope = np.zeros((periods, count.max())), np.zeros((periods, kinds, count.max()))
        for t, (constants, slopes) in enumerate(pools):
            # The oldest few are kept too: they span every pattern, where the newest crowd round the best.
            kept = np.arange(count[t])
            kept[most // 4 :] += len(constants) - count[t]
            constant[t, : count[t]], slope[t, :, : count[t]] = constants[kept], slopes[kept].T
        levelling = self.instance.cost.squares_reserve
        return Costs(count, constant, slope, self.grid.tables, levelling, self.fleet.kind_mw, self._keys[periods:])

    def standing_at(self, costs: Costs, columns: Ints, seed: Keys, price: float) -> tuple[Periods, Walk]:
        """A fresh walk. `price` is what it first pays for a broken rule."""
        fleet, (periods, _) = self.fleet, self.fleet.shape
        patterns = fleet.patterns(columns)
        values, position = self.grid.filled(patterns)
        load_mw = np.array([period.load_mw for period in fleet.case.periods], dtype=float)
        now = Periods(
            patterns,
            patterns.copy(),
            np.zeros(periods, dtype=np.int64),
            self._keys[:periods] + patterns.astype(np.uint64) @ costs.kind_key,
            fleet.base_mw.sum(axis=1) - load_mw - patterns @ fleet.kind_mw,
            costs.cut_constant + np.einsum("tk,tkj->tj", patterns, costs.cut_slope),
            values,
            position,
            np.zeros(MEMO_SLOTS, dtype=np.uint64),
            np.zeros((MEMO_SLOTS, 2)),
            np.zeros(periods, dtype=np.int64),
            np.zeros((periods, 2 * MOST_MOVED, 2), dtype=np.int64),
            np.zeros(MOST_TERMS),
            np.zeros(MOST_TERMS, dtype=np.int64),
            np.zeros(costs.cut_constant.shape[1]),
            np.zeros(1),
        )
        totals = np.full(4, np.inf)
        totals[PRICE] = price
        walk = Walk(
            columns.copy(),
            columns.copy(),
            np.zeros(len(self.choices.row_limit)),
            np.zeros((periods, 2)),
            np.zeros((periods, 2)),
            np.zeros(periods, dtype=np.int64),
            np.zeros((MOST_MOVED, 2), dtype=np.int64),
            totals,
            np.zeros(4096),
            seed,
        )
        return now, walk


def _nearest(starts: Starts, periods: int) -> Ints:
    nearest = np.zeros((len(starts.packages), periods), dtype=np.int64)
    for o, (first, end) in enumerate(zip(starts.first[:-1], starts.first[1:], strict=True)):
        taken = starts.start[first:end][starts.start[first:end] != DEFERRED]
        nearest[o] = first + np.searchsorted((taken[:-1] + taken[1:]) / 2, np.arange(periods))
    return nearest


def _rule_entries(instance: Instance) -> tuple[Ints, Ints, Floats, Floats]:
    """The rows that could be broken, column by column."""
    rows, limits = scaled_rows(instance.rules, len(instance.starts))
    matrix = rows.tocsc()
    matrix.eliminate_zeros()
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data, limits

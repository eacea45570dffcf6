"""A table for each period, and the points that it leaves."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gms.cases.series import Floats
from gms.models.objectives.function import LossTerm
from gms.models.problem.fleet import NO_KIND, Fleet
from gms.models.problem.starts import Ints
from gms.solvers.bounds.worth.focus import Focus, TabledPeriod, focus_on
from gms.solvers.bounds.worth.kernels import NEVER, Reading, Singles, Stages, WeightTable, add_stages, read_rows
from gms.solvers.bounds.worth.options import choices_in, on_grid, unavoidable
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.threads import on_threads

LOSS_TOLERANCE_MW = 2e-6  # above the evaluator's, and above all rounding of positions
SPREADS = 3.3  # standard deviations of the units still to come that a stage keeps
# A cell, as a multiple of the focus's risk, times all the factors of up to e^(theta / 2) must fit in single precision.
HIGHEST, MOST_FOLDS, MOST_THETA = 1e24, 60.0, 0.25
SINGLE_ROUNDING = 2.0**-24
FOLD_PER_POINT = 0.01  # the rise in the logarithm of risk between the points of a row, before they are thinned
THINNING = 3e-4  # the share of the risk that thinning may give away
WIDENINGS = 2
CELLS_PER_LOOK = 2e8  # at the clock


class Resolution(NamedTuple):
    rows: int  # about, over the weight that can be out
    cells: int  # about, over the MW that a table spans

    @classmethod
    def of(cls, fleet: Fleet, fineness: float) -> "Resolution":
        """A larger fleet needs more of both for the same closeness."""
        size = max(len(fleet.case.units) / 100, 0.3)
        return cls(math.ceil(50 * fineness * size**0.3), math.ceil(750 * fineness * size**0.5))


class Envelope(NamedTuple):
    """Any pattern whose risk is within the cap has (worth · pattern, risk, weight · pattern) on or above the convex
    hull of `points`. Worth is in units in which risk grows about e-fold from `usual`."""

    worth: Floats  # by kind
    weight: Floats
    points: Floats
    usual: float


class Tabler:
    """Makes tables near these patterns, for a fleet with no merged units. The arrays are as in `TabledPeriod`.

    It raises OutOfTime, since a part of the tables proves nothing.
    """

    def __init__(
        self,
        fleet: Fleet,
        term: LossTerm,
        patterns: Ints,
        *,
        floor: Floats,
        quietest: Floats,
        cap: Floats,
        periods: Sequence[int],
        clock: Clock,
    ) -> None:
        self.fleet, self.term, forced = fleet, term, unavoidable(fleet)
        self._focused = []
        for t in periods:
            clock.check()
            period = TabledPeriod(
                t, choices_in(fleet, t, forced[t]), float(floor[t]), float(quietest[t]), float(cap[t])
            )
            self._focused.append((period, focus_on(patterns[t], period, fleet, term)))

    def envelopes(self, resolution: Resolution, clock: Clock) -> list[Envelope]:
        return on_threads(partial(self._envelope, resolution, clock), self._focused, self.fleet.case.settings.workers)

    def _envelope(self, resolution: Resolution, clock: Clock, focused: tuple[TabledPeriod, Focus]) -> Envelope:
        """A table that stops short of the cap lets any amount of maintenance in at its last risk, so it is widened."""
        period, focus = focused
        enough = min(period.cap, self.term.loads[period.t][1].sum() / 2) if self.term.counts_time else period.cap
        for _ in range(WIDENINGS + 1):
            clock.check()
            envelope, beyond = _PeriodTable(self.fleet, self.term, period, focus, resolution).envelope(clock)
            if beyond > enough:
                break
            focus = focus._replace(least_mw=focus.least_mw - (focus.most_mw - focus.least_mw) / 2)
        return envelope


class _PeriodTable:
    """Everything here is in cells of the grid."""

    def __init__(
        self, fleet: Fleet, term: LossTerm, period: TabledPeriod, focus: Focus, resolution: Resolution
    ) -> None:
        self.fleet, self.term, self.period, self.focus, choices = fleet, term, period, focus, period.choices
        span_mw = max(focus.most_mw - focus.least_mw, choices.mw.max())
        self.step = _step_mw(span_mw / resolution.cells, fleet.common_mw, focus.theta)
        self.grid = grid = on_grid(choices.mw / self.step, *fleet.states, convex=not self.term.counts_time)
        most_theta = min(MOST_FOLDS * self.step / span_mw, MOST_FOLDS / len(choices.mw), MOST_THETA)
        self.theta = theta = min(self.step * focus.theta, most_theta)
        firm_loss, self.mean, self.variance = grid.tilted(theta)
        self.centre = np.round(firm_loss).astype(np.int64)
        worth = grid.size - firm_loss
        self.worth_out = np.maximum(worth[:, :1] - worth, 0.0)
        # An option's position less its worth. The table's factors make up for it, and `top` holds that of option 0.
        self.offset = grid.size - self.centre - (worth[:, :1] - self.worth_out)
        self.top = float(worth[:, 0].sum())

        known = self.worth_out[np.arange(len(focus.taken)), focus.taken].sum()
        self.all_out = float(self.worth_out.max(axis=1).sum())
        self.first, self.near, self.last = np.clip(
            known - np.array([focus.most_mw, focus.centre_mw, focus.least_mw]) / self.step, 0.0, self.all_out
        ).tolist()
        self.last += 1e-6
        self.most_worth = self.last + float(self.worth_out.max())
        lump = firm_loss - (grid.chance * grid.lost).sum(axis=2)
        lump = np.maximum(lump[:, :1] - lump, 0.0)
        most_lump = self._knapsack(lump)
        self.weight = np.round(lump * (resolution.rows / most_lump if most_lump > 1e-9 else 0.0)).astype(np.int64)
        self.rows = int(min(self._knapsack(self.weight) + 1e-6, self.weight.max(axis=1).sum())) + 1
        self.order = np.lexsort((-grid.size[:, 0], -lump.max(axis=1), choices.options > 1))

    def envelope(self, clock: Clock) -> tuple[Envelope, float]:
        """And the least risk of any pattern with more out than the table spans."""
        period, focus, theta = self.period, self.focus, self.theta
        change, base = self.offset - self.offset[:, :1], float(self.offset[:, 0].sum())
        drift = base - self._knapsack(-change), base + self._knapsack(change)
        stride = max(1, int(FOLD_PER_POINT / theta))
        low = math.floor(self.top - self.last + drift[0]) - stride - 1
        high = math.ceil(self.top - self.first + drift[1]) + 2 * stride + 2
        values, least, most = self._filled(low, high, clock)

        on_cells = abs(self.grid.size - np.round(self.grid.size)).max() < 1e-9
        rounding = SINGLE_ROUNDING * len(self.order) * (self.grid.lost.shape[2] + 3) + (theta * stride) ** 2 / 8
        scale = focus.risk * (1 - rounding) * (1.0 if on_cells else math.exp(-theta))
        reading = Reading(
            self.top - low,
            drift,
            theta,
            self.first,
            self.last,
            stride,
            scale,
            period.floor,
            period.cap,
            focus.risk,
            THINNING,
        )
        blocks = np.empty(-((low - high) // stride))
        points = np.empty((self.rows * (len(blocks) + 4), 3))
        count, beyond = read_rows(values, least, most, np.exp(theta * np.arange(high - low)), reading, blocks, points)
        points = points[:count].copy()
        if beyond <= period.cap:
            heaviest = self.weight.max(axis=1).sum()
            far = [(worth, max(beyond, period.floor), v) for worth in (self.last, self.all_out) for v in (0, heaviest)]
            points = np.vstack([points, far])
        kind, by_kind = period.choices.kind, np.zeros((2, self.fleet.shape[1]))
        by_kind[:, kind[kind != NO_KIND]] = self.worth_out[kind != NO_KIND], self.weight[kind != NO_KIND]
        per_weight = theta * max(self.last, 1.0) / self.rows
        points *= [theta, 1.0, per_weight]
        return Envelope(theta * by_kind[0], per_weight * by_kind[1], points, focus.risk), beyond

    def _filled(self, low: int, high: int, clock: Clock) -> tuple[Singles, Floats, Floats]:
        """The last stage's cells from `low` up to `high`, and the worth that each row can have out."""
        order, grid, period = self.order, self.grid, self.period
        shift = np.where(grid.chance > 0, grid.lost - self.centre[:, :, None], 0)[order]
        factor = (grid.chance * np.exp(-self.theta * self.offset)[:, :, None])[order]
        likeliest = np.argsort(-factor, axis=2, kind="stable")
        shift, factor = (np.take_along_axis(each, likeliest, axis=2) for each in (shift, factor))
        lows, highs = self._windows(low, high, shift)
        origin = int(lows.min() - max(shift.max(), 0))
        width = int(highs.max() - min(shift.min(), 0)) - origin
        stages = Stages(
            period.choices.options[order],
            ~self.weight[order].any(axis=1),
            self.weight[order],
            self.worth_out[order],
            np.ascontiguousarray(shift),
            np.ascontiguousarray(factor, dtype=np.float32),
            lows - origin,
            highs - origin,
            self.most_worth,
        )
        table = WeightTable(
            np.empty((2, self.rows, width), np.float32), np.full((2, self.rows), NEVER), np.zeros((2, self.rows))
        )
        capacity_mw = (origin + np.arange(width)) * self.step + LOSS_TOLERANCE_MW
        table.values[0, 0] = (
            np.minimum(self.term.loss(period.t, capacity_mw), HIGHEST * self.focus.risk) / self.focus.risk
        )
        table.least[0, 0] = 0.0
        spare, at_once = np.empty(width, np.float32), math.ceil(CELLS_PER_LOOK / (self.rows * width))
        for begin in range(0, len(order), at_once):
            clock.check()
            add_stages(stages, table, spare, begin, min(begin + at_once, len(order)))
        last = len(order) % 2
        return table.values[last, :, low - origin : high - origin].copy(), table.least[last], table.most[last]

    def _windows(self, low: int, high: int, shift: Ints) -> tuple[Ints, Ints]:
        """The cells that each stage keeps: those that the units to come are likely to bring into the last stage's."""

        def to_come(values: Floats | Ints) -> Floats:
            return np.append(values[::-1].cumsum()[::-1], 0)

        drift = to_come(np.maximum((self.mean - self.centre)[self.order, 0], 0.0))
        spread, near = np.sqrt(to_come(self.variance.max(axis=1)[self.order])), self.top - self.near
        rare = np.append(np.maximum.accumulate(shift.max(axis=(1, 2))[::-1])[::-1], 0)
        lows = np.minimum(low - drift - spread, near - drift - SPREADS * spread - rare)
        highs = np.maximum(high + spread / 2, near - drift / 2 + SPREADS * spread)
        lows = np.maximum(lows, low - to_come(shift.max(axis=(1, 2))))
        highs = np.minimum(highs, high - to_come(shift.min(axis=(1, 2))))
        return np.floor(np.minimum(lows, low)).astype(np.int64), np.ceil(np.maximum(highs, high)).astype(np.int64)

    def _knapsack(self, values: Floats | Ints) -> float:
        """No pattern within `most_worth` has a greater sum of these values, which are 0 for option 0."""
        gains = np.flatnonzero(values > 0)
        value, worth = values.flat[gains], np.maximum(self.worth_out.flat[gains], 1e-12)
        order = np.argsort(-value / worth)
        worth_sum, value_sum = (np.append(0.0, each[order].cumsum()) for each in (worth, value))
        return min(
            float(np.interp(self.most_worth, worth_sum, value_sum)), float(np.maximum(values, 0).max(axis=1).sum())
        )


def _step_mw(wanted_mw: float, common_mw: float, theta: float) -> float:
    """A multiple of the capacities' common step, or else that step, cut up only where risk changes fast within it."""
    if wanted_mw >= common_mw:
        return common_mw * round(wanted_mw / common_mw)
    return common_mw / min(math.ceil(common_mw * theta / FOLD_PER_POINT), math.floor(common_mw / wanted_mw))

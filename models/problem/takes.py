"""What is out of the whole grid in a period, where no two units are alike and lines and links count too."""

from collections.abc import Iterator

import numpy as np

from gms.cases.schema import WHOLE_BRANCH_MW
from gms.cases.series import Floats
from gms.models.problem.fleet import NO_KIND, Fleet
from gms.models.problem.starts import Ints

Taken = tuple[int, ...]  # the takes that are under way in a period, in order


class GridTakes:
    """A take is an amount of MW out of one unit, line or link. The fleet must have no merged units."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, starts = fleet, fleet.starts
        self.column, self.period, step = starts.asset_cover
        pairs = np.column_stack([starts.step_unit[step], starts.step_mw[step]])
        pairs, first, take = np.unique(pairs, axis=0, return_index=True, return_inverse=True)
        self.take: Ints = take.ravel()
        self.asset, self.mw, self.kind = pairs[:, 0].astype(np.int64), pairs[:, 1], fleet.kind[step[first]]
        self.first = np.searchsorted(self.column, np.arange(len(starts) + 1))  # each column's entries
        self._units = len(fleet.case.units)

    def of_column(self, column: int) -> Iterator[tuple[int, int]]:
        """(period, take)."""
        own = slice(self.first[column], self.first[column + 1])
        return zip(self.period[own].tolist(), self.take[own].tolist(), strict=True)

    def by_period(self, columns: Ints) -> list[Taken]:
        taken: list[list[int]] = [[] for _ in self.fleet.base_mw]
        for column in columns.tolist():
            for t, take in self.of_column(column):
                taken[t].append(take)
        return [tuple(sorted(own)) for own in taken]

    def pattern(self, taken: Taken) -> Ints:
        kinds = self.kind[list(taken)]
        return np.bincount(kinds[kinds != NO_KIND], minlength=self.fleet.shape[1]).clip(max=1)

    def available_mw(self, t: int, taken: Taken) -> Floats:
        return np.maximum(self.fleet.base_mw[t] - self._out_mw(taken)[: self._units], 0.0)

    def branch_out_mw(self, taken: Taken) -> Floats:
        out_mw = self._out_mw(taken)[self._units :]
        return np.where(out_mw < WHOLE_BRANCH_MW, out_mw, np.inf)

    def of_branches(self, taken: Taken) -> Taken:
        return tuple(take for take in taken if self.asset[take] >= self._units)

    def _out_mw(self, taken: Taken) -> Floats:
        own = list(taken)
        return np.bincount(self.asset[own], self.mw[own], len(self.fleet.case.assets)).astype(float)


def with_take(taken: Taken, take: int) -> Taken:
    return tuple(sorted((*taken, take)))

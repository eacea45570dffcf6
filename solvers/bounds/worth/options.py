"""What each unit can be in a period, on a grid and in a form that never overstates the risk."""

from typing import NamedTuple

import numpy as np

from gms.cases.series import Floats
from gms.models.problem.fleet import NO_KIND, Fleet
from gms.models.problem.starts import Flags, Ints


class UnitOptions(NamedTuple):
    """Units × options. Option 0 has the least out that the windows allow, and a unit's unused options repeat it."""

    options: Ints  # by unit, how many
    kind: Ints  # NO_KIND for option 0
    mw: Floats  # left running


class GriddedOptions(NamedTuple):
    """Units × options, in cells: an option delivers `size`, less `lost[state]` with `chance[state]`."""

    size: Floats
    lost: Ints
    chance: Floats

    def tilted(self, theta: float) -> tuple[Floats, Floats, Floats]:
        """At the rate `theta`: the firm loss that is as bad as the failures, and their mean and variance when load
        is lost."""
        worst = np.where(self.chance > 0, self.lost, 0).max(axis=2)
        odds = self.chance * np.exp(theta * np.minimum(self.lost - worst[:, :, None], 0))
        total = odds.sum(axis=2)
        mean, square = ((odds * self.lost**power).sum(axis=2) / total for power in (1, 2))
        return worst + np.log(total) / theta, mean, np.maximum(square - mean**2, 0.0)


def unavoidable(fleet: Fleet) -> Flags:
    """Periods × kinds: the outages that are under way whichever start their package takes."""
    starts, (periods, kinds) = fleet.starts, fleet.shape
    cover = fleet.cover.tocoo()
    key, count = np.unique(starts.package[cover.col] * (periods * kinds) + cover.row, return_counts=True)
    package, place = np.divmod(key, periods * kinds or 1)
    forced = np.zeros(periods * kinds, dtype=bool)
    forced[place[count == np.diff(starts.first)[package]]] = True
    return forced.reshape(periods, kinds)


def choices_in(fleet: Fleet, t: int, forced: Flags) -> UnitOptions:
    """For a fleet with no merged units. A unit has one outage at a time, so one that is `forced` leaves no other."""
    base_mw, unit = fleet.base_mw[t].copy(), fleet.leader
    base_mw[unit[forced]] -= fleet.kind_mw[forced]
    kinds = np.flatnonzero((fleet.most[t] > 0) & ~np.isin(unit, unit[forced]))
    count = 1 + np.bincount(unit[kinds], minlength=len(base_mw))
    option = 1 + np.arange(len(kinds)) - np.searchsorted(unit[kinds], unit[kinds])
    kind, mw = np.full((len(count), count.max()), NO_KIND), np.repeat(base_mw[:, None], count.max(), axis=1)
    kind[unit[kinds], option] = kinds
    mw[unit[kinds], option] -= fleet.kind_mw[kinds]
    return UnitOptions(count, kind, np.maximum(mw, 0.0))


def on_grid(size: Floats, share: Floats, chance: Floats, *, convex: bool) -> GriddedOptions:
    """What a failure takes is rounded down. Under a convex loss it may then happen more often, to keep the mean.

    That only narrows the spread (Jensen's inequality). Likewise, a unit too small to lose a cell is firm at its mean.
    """
    exact = size[:, :, None] * (1 - share[:, None, :])
    lost = np.floor(exact + 1e-9).astype(np.int64)
    chance = np.broadcast_to(chance[:, None, :], lost.shape).copy()
    if convex:
        more = chance * np.where(lost > 0, np.maximum(exact / np.maximum(lost, 1) - 1, 0.0), 0.0)
        more *= np.minimum(chance[:, :, :1] / np.maximum(more.sum(axis=2, keepdims=True), 1e-300), 1.0)
        size = size - np.where(lost.any(axis=2), 0.0, (chance * exact).sum(axis=2))
        chance += more
    chance[lost == 0] = 0.0
    chance[:, :, 0] = np.maximum(1 - chance.sum(axis=2), 0.0)
    return GriddedOptions(size, lost, chance)

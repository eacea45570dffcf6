"""What a year of faults does to each load point, found zone by zone in one pass down the tree.

This is the failure mode and effect analysis of Billinton and Allan, Reliability Evaluation of Power Systems, 2nd
edition, chapter 7.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from gms.cases.distribution.schema import DistributionCase
from gms.cases.series import Floats
from gms.models.distribution.damage import cost_per_kw
from gms.models.distribution.zones import GRID, Ints, Practice, find_zones

# The columns of a harm array: interruptions a year, hours a year, then cost per kW and year in each sector.
RATE, HOURS, FIRST_SECTOR = 0, 1, 2


@dataclass(frozen=True)
class Exposure:
    """One value for each load point. Without damage functions the cost is zero."""

    failures_per_year: Floats
    hours_per_year: Floats
    cost_per_kw_year: Floats


class Faults:
    """Every fault of a network, pooled by zone, outage time and switching time."""

    def __init__(self, case: DistributionCase, practice: Practice) -> None:
        self.case = case
        self.zones = find_zones(case, practice)
        kinds = np.array([(self.zones.of_node[b.to_node], practice.outage_h(b), b.switching_h) for b in case.branches])
        pools, pool_of = np.unique(kinds, axis=0, return_inverse=True)
        self._zone = pools[:, 0].astype(np.int64)
        self._outage_h, self._switching_h = pools[:, 1], pools[:, 2]
        self._rate = np.bincount(pool_of.ravel(), [b.failures_per_year for b in case.branches]).astype(float)
        self._count = len(self.zones.parent)
        sector_index = {sector: k for k, sector in enumerate(case.damage)}
        self.load_zone: Ints = np.array([self.zones.of_node[p.node] for p in case.load_points], dtype=np.int64)
        self.load_sector: Ints = np.array(
            [sector_index.get(p.damage_sector or "", 0) for p in case.load_points], dtype=np.int64
        )

    def exposure(self) -> Exposure:
        """λ, U and Σ λ·c(r) of each load point, with each fault priced at its own duration."""
        repaired = self._harm(self._zone, self._count, self._rate, self._outage_h)
        switched = self._harm(self._zone, self._count, self._rate, np.minimum(self._switching_h, self._outage_h))
        # Harm that falls on a zone and on all below it. A fault stops everything below the device that clears it
        # until switching is done, except for its own zone and those below, which wait for a tie or for the repair.
        shared = self.harm_from_parent(np.arange(self._count))
        np.add.at(shared, self.zones.cleared_at, switched)
        shared -= switched
        for zone in range(GRID + 1, self._count):
            shared[zone] += shared[self.zones.parent[zone]]
        harm = np.maximum(shared + repaired, 0.0)[self.load_zone]
        cost = harm[np.arange(len(harm)), FIRST_SECTOR + self.load_sector]
        return Exposure(harm[:, RATE], harm[:, HOURS], cost)

    def harm_from_parent(self, zones: Ints, at_most_h: float = np.inf) -> Floats:
        """For each of these zones, the harm done to it and all below it by faults in its parent."""
        # Siblings that ties reach equally soon fare alike, so a zone with thousands of children is reckoned once.
        keys = np.column_stack([self.zones.parent[zones], self.zones.tie_h[zones]])
        groups, group_of = np.unique(keys, axis=0, return_inverse=True)
        first = np.searchsorted(self._zone, groups[:, 0], side="left")
        size = np.searchsorted(self._zone, groups[:, 0], side="right") - first
        group = np.repeat(np.arange(len(groups)), size)
        pool = np.arange(len(group)) + np.repeat(first - (np.cumsum(size) - size), size)
        wait_h = np.minimum(self._outage_h[pool], np.maximum(self._switching_h[pool], groups[group, 1]))
        return self._harm(group, len(groups), self._rate[pool], np.minimum(wait_h, at_most_h))[group_of.ravel()]

    def _harm(self, row: Ints, rows: int, rate: Floats, duration_h: Floats) -> Floats:
        """Add up interruptions of these rates and durations, each into its row of a harm array."""
        durations, column = np.unique(duration_h, return_inverse=True)
        costs = [cost_per_kw(function, durations) for function in self.case.damage.values()] or [0 * durations]
        each = np.column_stack([np.ones_like(durations), durations, *costs])
        return csr_array((rate, (row, column)), shape=(rows, len(durations))) @ each

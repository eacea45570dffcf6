"""The network as a tree of fault zones: the parts that breakers, fuses and disconnects can isolate."""

import heapq
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gms.cases.distribution.schema import Branch, DistributionCase, Tie
from gms.cases.series import Floats

Ints = NDArray[np.int64]
# Zone 0 stands above every source and never fails, so that several sources make one tree.
GRID = 0


@dataclass(frozen=True)
class Practice:
    """Which of the case's devices are in use, and what is done with a failed transformer."""

    disconnects: bool = True
    fuses: bool = True
    ties: bool = True
    replace_transformers: bool = False

    def clears(self, branch: Branch) -> bool:
        return branch.protection == "breaker" or (self.fuses and branch.protection == "fuse")

    def isolates(self, branch: Branch) -> bool:
        return self.clears(branch) or (self.disconnects and branch.disconnect)

    def outage_h(self, branch: Branch) -> float:
        if self.replace_transformers and branch.transformer and branch.replacement_h is not None:
            return branch.replacement_h
        return branch.repair_h


@dataclass(frozen=True)
class Zones:
    """Zones are numbered so that a parent comes before its children.

    `cleared_at` is the zone at whose head a fault in each zone is cleared. `tie_h` is how soon ties can feed a zone,
    and all below it, while its parent is dead: infinite if they cannot.
    """

    of_node: dict[str, int]
    parent: Ints
    cleared_at: Ints
    tie_h: Floats


def find_zones(case: DistributionCase, practice: Practice) -> Zones:
    of_node = {source: k for k, source in enumerate(case.sources, 1)}
    parent = [GRID] * (len(of_node) + 1)
    cleared_at = list(range(len(parent)))
    for branch in case.branches:
        zone = of_node[branch.from_node]
        if practice.isolates(branch):
            cleared_at.append(len(parent) if practice.clears(branch) else cleared_at[zone])
            parent.append(zone)
            zone = len(parent) - 1
        of_node[branch.to_node] = zone
    parents = np.array(parent, dtype=np.int64)
    tie_h = _tie_hours(parents, of_node, case.ties if practice.ties else ())
    return Zones(of_node, parents, np.array(cleared_at, dtype=np.int64), tie_h)


def _subtree_spans(parent: Ints) -> tuple[Ints, Ints]:
    """Depth-first ranks: zone y is z or below it exactly when first[z] <= first[y] < end[z]."""
    size = np.ones_like(parent)
    for zone in range(len(parent) - 1, GRID, -1):
        size[parent[zone]] += size[zone]
    first, free = np.zeros_like(parent), np.ones_like(parent)
    for zone in range(GRID + 1, len(parent)):
        first[zone] = free[parent[zone]]
        free[parent[zone]] += size[zone]
        free[zone] = first[zone] + 1
    return first, first + size


def _tie_hours(parent: Ints, of_node: dict[str, int], ties: tuple[Tie, ...]) -> Floats:
    """A tie feeds a cut-off zone if its far end lies outside all that the dead parent feeds, or in a fed sibling."""
    hours = np.full(len(parent), np.inf)
    first, end = _subtree_spans(parent)
    siblings = defaultdict(list)
    for tie in ties:
        ranks = first[of_node[tie.node_a]], first[of_node[tie.node_b]]
        holds_a, holds_b = ((first <= rank) & (rank < end) for rank in ranks)
        holds_one = holds_a ^ holds_b
        at_fork = holds_one & (holds_a & holds_b)[parent]
        np.minimum(hours, tie.switching_h, out=hours, where=holds_one & (~at_fork | (parent == GRID)))
        if len(pair := np.flatnonzero(at_fork).tolist()) == 2:
            siblings[pair[0]].append((pair[1], tie.switching_h))
            siblings[pair[1]].append((pair[0], tie.switching_h))
    queue = sorted((hours[zone], zone) for zone in siblings)
    while queue:
        fed_h, zone = heapq.heappop(queue)
        for sibling, switching_h in siblings[zone]:
            if (later_h := max(fed_h, switching_h)) < hours[sibling]:
                hours[sibling] = later_h
                heapq.heappush(queue, (later_h, sibling))
    return hours

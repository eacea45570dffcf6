"""Where a sweep's runs lie among the values that it varies."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from gms.cases.series import Ints
from gms.sweeps.axes import Axis, shown


def in_order(values: Iterable[Any]) -> list[Any]:
    """Numbers from the least up, and then the rest as given. So `none`, which lifts a cap, follows the loosest."""
    return sorted(values, key=lambda value: value if type(value) in (int, float) else math.inf)


class SweepGrid:
    """`ranks` is runs × axes: the place of each run's value, in order. Runs are numbered as `plan_runs` lists them."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        given = np.indices([len(axis.values) for axis in axes]).reshape(len(axes), -1)
        self.ranks = np.column_stack([_ranks(axis)[own] for axis, own in zip(axes, given, strict=True)])
        self._places = np.empty([len(axis.values) for axis in axes], dtype=np.intp)
        self._places[tuple(self.ranks.T)] = np.arange(len(self.ranks))

    def steps(self, axis: int) -> Iterator[tuple[int, int]]:
        """Each two runs that differ only by one value along this axis, the lower first."""
        along = np.moveaxis(self._places, axis, 0)
        return zip(along[:-1].ravel().tolist(), along[1:].ravel().tolist(), strict=True)

    def distances(self, places: Ints, to: Sequence[int]) -> Ints:
        """In steps, along the axes on which the runs `to` all agree."""
        ranks = self.ranks[list(to)]
        agreed = (ranks == ranks[0]).all(axis=0)
        return np.asarray(abs(self.ranks[places] - ranks[0])[:, agreed].sum(axis=1))

    def spread(self, places: Sequence[int], first: int) -> list[int]:
        """From `first`, always on to the run that lies furthest from those before. So the ends come first."""
        ranks, order = self.ranks[list(places)], [list(places).index(first)]
        nearest = np.full(len(places), np.iinfo(np.intp).max)
        while len(order) < len(places):
            nearest = np.minimum(nearest, abs(ranks - ranks[order[-1]]).sum(axis=1))
            order.append(int(nearest.argmax()))
        return [places[k] for k in order]


def _ranks(axis: Axis) -> Ints:
    rank = {shown(value): k for k, value in enumerate(in_order(axis.values))}
    return np.array([rank[shown(value)] for value in axis.values])

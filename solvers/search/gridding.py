"""A case's risk on the search's grid. It is exact for two-state units with a common step, and close otherwise."""

import numpy as np

from gms.cases.series import Floats
from gms.models.problem.instance import Instance
from gms.models.problem.losses import Cut, Term
from gms.models.problem.starts import Ints
from gms.solvers.search.tables import HIGHEST_RATE, Tables, add_units

MOST_CELLS = 4096
COARSE_CELLS = 1024  # for a large fleet with no common step, whose tables are smooth
ALL_CELLS = 6e6
MOST_LEVELS = 12


class Gridded:
    """`planes[t]` stands in for the constant, and for the steps of the merit order that get no table of their own."""

    def __init__(self, instance: Instance, with_eens: bool) -> None:
        self.fleet = fleet = instance.fleet
        losses, periods, units = instance.losses, fleet.shape[0], len(fleet.case.units)
        self.terms, self.planes = ([], []) if fleet.case.dispatched else _cost_terms(instance)
        whole = [n for n, term in enumerate(self.terms) if term.last == units - 1 and term.loads is losses.loads]
        if with_eens and not whole:
            whole.append(len(self.terms))
            self.terms.append(Term(units - 1, np.zeros(periods), losses.loads))
        self._first = losses.first_terms(self.terms)

        lowest = np.array([[term.loads[t][0].min() for term in self.terms] for t in range(periods)])
        reach = max(float((fleet.base_mw.sum(axis=1)[:, None] - lowest).max(initial=0.0)), 1e-3)
        most = max(64, min(MOST_CELLS, ALL_CELLS / (periods * max(len(self.terms), 1))))
        exact = reach / fleet.common_mw <= most
        self.step = fleet.common_mw if exact else reach / (most if units <= 48 else min(most, COARSE_CELLS))
        origin = np.floor(lowest / self.step) - 1

        kappa = self._devices(fleet.base_mw, np.arange(units))[0]
        top = kappa @ (self._first[:, None] <= np.arange(len(self.terms))) - origin
        size = np.array([unit.pmax_mw for unit in fleet.case.units], dtype=float)[fleet.leader]
        held, rate, cells = self._devices(np.array([size, np.maximum(size - fleet.kind_mw, 0)]), fleet.leader)
        hours = [[0.0 if term.counted else term.loads[t][1].sum() for term in self.terms] for t in range(periods)]
        self.tables = Tables(
            np.maximum(np.ceil(top) + 2, 1).astype(np.int64),
            top,
            np.array(hours) * self.step,
            np.ascontiguousarray(np.array([term.weight for term in self.terms], dtype=float).reshape(-1, periods).T),
            whole[0] if with_eens else -1,
            self._first[fleet.leader],
            held[0] - held[1],
            np.ascontiguousarray(rate.T),
            np.ascontiguousarray(cells.T),
        )
        self._bare = np.zeros((*top.shape, self.tables.size.max(initial=1)))
        for (t, level), cells_used in np.ndenumerate(self.tables.size):
            capacity_mw = (origin[t, level] + np.arange(cells_used)) * self.step
            self._bare[t, level, :cells_used] = self.terms[level].loss(t, capacity_mw)

    def filled(self, patterns: Ints) -> tuple[Floats, Floats]:
        """The tables for these patterns, and each period's position in them."""
        tables, values = self.tables, self._bare.copy()
        if self.terms:
            available = np.array([self.fleet.available_mw(t, pattern) for t, pattern in enumerate(patterns)])
            _, rate, cells = self._devices(available, np.arange(len(self._first)))
            add_units(tables.size, tables.slope, values, self._first, rate, cells)
        return values, tables.top - (patterns * tables.drop) @ (
            tables.first_table[:, None] <= np.arange(len(self.terms))
        )

    def _devices(self, available_mw: Floats, units: Ints) -> tuple[Floats, Floats, Ints]:
        """(κ, rate, cells) of two-state units with the mean and the variance of the real ones."""
        share, chance = (a[units] for a in self.fleet.states)
        size = available_mw / self.step
        mean, square = ((chance * (1 - share) ** power).sum(axis=1) for power in (1, 2))
        variance = np.maximum(square - mean**2, 0.0)
        rate = np.minimum(mean**2 / np.maximum(square, 1e-300), HIGHEST_RATE)
        cells = np.round(size * np.sqrt(variance / np.maximum(rate * (1 - rate), 1e-300)))
        spread = np.minimum(variance * (size / np.maximum(cells, 1)) ** 2, HIGHEST_RATE * (1 - HIGHEST_RATE))
        rate = 2 * spread / (1 + np.sqrt(1 - 4 * spread)) * (cells > 0)
        return size * (1 - mean) + rate * cells, rate, cells.astype(np.int64)


def _cost_terms(instance: Instance) -> tuple[list[Term], list[Cut]]:
    losses, fleet = instance.losses, instance.fleet
    steps = np.flatnonzero(losses.weight.any(axis=0))
    if len(steps) <= MOST_LEVELS:
        return losses.terms(), []
    # Steps of the merit order are gathered by the capacity that stands before them; the last keeps its own table.
    capacity = fleet.base_mw.max(axis=0)[losses.order].cumsum()[steps]
    least_load = min(load.min() for load, _ in losses.loads)
    marks = np.linspace(min(least_load, capacity[-1]), capacity[-1], MOST_LEVELS)
    kept = np.unique(np.append(np.minimum(np.searchsorted(capacity, marks), len(steps) - 1), len(steps) - 1))
    nearest = steps[kept[abs(capacity[:-1, None] - capacity[kept]).argmin(axis=1)]]
    weight = np.zeros(losses.weight.shape)
    np.add.at(weight.T, np.append(nearest, steps[-1]), losses.weight.T[steps])
    typical = fleet.cover @ (1 / np.diff(fleet.starts.first))[fleet.starts.package]
    planes = []
    for t, pattern in enumerate(typical.reshape(fleet.shape)):
        planes.append(losses.plane(t, pattern, losses.weight[t] - weight[t], 0 * losses.last_hours[t]))
    return losses.terms(weight), planes

"""A case's risk on the search's grid. It is exact for two-state units with a common step, and close otherwise."""

import numpy as np

from gms.cases.series import Floats
from gms.models.objectives.function import first_terms
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.search.tables import HIGHEST_RATE, Tables, add_units

ALL_CELLS = 6e6


class Gridded:
    """`left_out[t]` stands in for the steps of the merit order that get no table of their own."""

    def __init__(self, instance: Instance, thresholds: Thresholds, with_eens: bool) -> None:
        self.fleet = fleet = instance.fleet
        cost, periods, units = instance.cost, fleet.shape[0], len(fleet.case.units)
        self.terms, self.left_out = cost.terms(thresholds.search_terms), []
        for t, pattern in enumerate(fleet.average_patterns() if len(self.terms) < len(cost.terms()) else ()):
            error = cost.merging_error(fleet.mean_state(t, pattern), thresholds.search_terms)
            self.left_out.append(fleet.over_patterns(t, error))
        if with_eens and not any(term.is_eens for term in self.terms):
            self.terms += [term._replace(weight=np.zeros(periods)) for term in instance.eens.terms()]
        self._first = first_terms(self.terms, cost.order)

        lowest = np.array([[term.loads[t][0].min() for term in self.terms] for t in range(periods)])
        reach = max(float((fleet.base_mw.sum(axis=1)[:, None] - lowest).max(initial=0.0)), 1e-3)
        most = max(64, min(thresholds.search_cells, ALL_CELLS / (periods * max(len(self.terms), 1))))
        exact, small = reach / fleet.common_mw <= most, units <= thresholds.large_fleet
        self.step = fleet.common_mw if exact else reach / (most if small else min(most, thresholds.coarse_cells))
        origin = np.floor(lowest / self.step) - 1

        kappa = self._devices(fleet.base_mw, np.arange(units))[0]
        top = kappa @ (self._first[:, None] <= np.arange(len(self.terms))) - origin
        size = np.array([unit.pmax_mw for unit in fleet.case.units], dtype=float)[fleet.leader]
        held, rate, cells = self._devices(np.array([size, np.maximum(size - fleet.kind_mw, 0)]), fleet.leader)
        hours = [[0.0 if term.counts_time else term.loads[t][1].sum() for term in self.terms] for t in range(periods)]
        self.tables = Tables(
            np.maximum(np.ceil(top) + 2, 1).astype(np.int64),
            top,
            np.array(hours) * self.step,
            np.ascontiguousarray(np.array([term.weight for term in self.terms], dtype=float).reshape(-1, periods).T),
            [term.is_eens for term in self.terms].index(True) if with_eens else -1,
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
            available = self.fleet.available_mw(patterns)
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

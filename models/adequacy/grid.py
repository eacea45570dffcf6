"""The grid of capacities that a table is kept on."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gms.cases.schema import Case

# (MW available, probability) of each state of one unit.
States = Sequence[tuple[float, float]]

RESOLUTION_MW = 1e-9  # capacities closer than this are the same capacity
MOST_LISTED_STATES = 2**17
MOST_CELLS = 2**21
AFFORDABLE_WORK = 30_000_000  # cells × units
LISTING_COST = 16  # a listed state takes about as long as this many cells
FEWEST_ROUNDED_CELLS = 2**16
CELLS_PER_UNIT = 320  # keeps the variance that splitting adds near a ten-thousandth of the fleet's own


@dataclass(frozen=True)
class Grid:
    """Tables hold every multiple of `step_mw`, or if `listed`, only the capacities that can occur."""

    step_mw: float
    listed: bool = False

    @classmethod
    def for_case(cls, case: Case) -> "Grid":
        """One grid for every plan of a case, so that plans compare fairly."""
        partial = [
            (case.units[case.unit_index[outage.unit]], outage.out_mw)
            for outage in case.outages
            if outage.out_mw is not None and outage.unit in case.unit_index
        ]
        reduced = [mw for unit, out in partial for mw, _ in unit.states(max(unit.pmax_mw - out, 0.0))]
        return cls.for_units([unit.states(unit.pmax_mw) for unit in case.units], reduced)

    @classmethod
    def for_units(cls, units: Sequence[States], other_mw: Iterable[float] = ()) -> "Grid":
        """An exact grid where one is affordable, else a round step. `other_mw` are further sizes it should hold."""
        return cls.for_kinds(Counter(tuple([mw for mw, _ in states]) for states in units), other_mw)

    @classmethod
    def for_kinds(cls, kinds: Counter[tuple[float, ...]], other_mw: Iterable[float] = ()) -> "Grid":
        """The same, from the number of units that have each set of capacities."""
        count = kinds.total()
        total_mw = sum(n * max(kind) for kind, n in kinds.items())
        if total_mw < RESOLUTION_MW:
            return cls(1.0)
        sizes = {mw for kind in kinds for mw in kind}.union(other_mw)
        common_mw = math.gcd(*(round(mw / RESOLUTION_MW) for mw in sizes)) / round(1 / RESOLUTION_MW)
        cells = total_mw / max(common_mw, RESOLUTION_MW)
        states = _state_count(kinds)
        if states <= MOST_LISTED_STATES and LISTING_COST * states < cells and total_mw < 2**62 * RESOLUTION_MW:
            return cls(RESOLUTION_MW, listed=True)
        if common_mw and cells <= max(min(AFFORDABLE_WORK / count, MOST_CELLS), 2 * CELLS_PER_UNIT * count):
            return cls(common_mw)
        return cls(_round_up(total_mw / max(FEWEST_ROUNDED_CELLS, CELLS_PER_UNIT * count)))

    def place(self, states: States) -> tuple[dict[int, float], bool]:
        """A unit's probability by cell, and whether a state was split between two cells to keep its mean."""
        cells: dict[int, float] = {}
        split = False
        for mw, probability in states:
            if probability <= 0:
                continue
            position = mw / self.step_mw
            if self.holds(mw):
                shares: tuple[tuple[int, float], ...] = ((round(position), 1.0),)
            else:
                below = math.floor(position)
                shares, split = ((below, below + 1 - position), (below + 1, position - below)), True
            for cell, share in shares:
                cells[cell] = cells.get(cell, 0.0) + probability * share
        return cells, split

    def holds(self, mw: float) -> bool:
        return self.listed or abs(mw - round(mw / self.step_mw) * self.step_mw) <= RESOLUTION_MW


def _state_count(kinds: Counter[tuple[float, ...]]) -> float:
    """How many different total capacities there can be, or infinity if that is too many to list."""
    states = 1
    for kind, count in kinds.items():
        states *= math.comb(count + len(set(kind)) - 1, count)
        if states > MOST_LISTED_STATES:
            return np.inf
    return states


def _round_up(mw: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on, at any scale."""
    exponent = math.floor(math.log10(mw))
    return next(step for digit in (1, 2, 5, 10) if (step := float(f"{digit}e{exponent}")) >= mw)

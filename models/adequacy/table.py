"""The capacity outage probability table (COPT): the distribution of a fleet's available capacity.

It is built by convolution, as in Billinton and Allan, Reliability Evaluation of Power Systems, 2nd edition, chapter 2.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gms.cases.schema import Unit
from gms.cases.series import Floats
from gms.models.adequacy.grid import Grid, States

Cells = NDArray[np.int64]
LOSS_TOLERANCE_MW = 1e-6  # load is lost when capacity is below it by more than this
# Doubles lose their precision, and on many processors their speed, just below this.
UNDERFLOW = 1e-300


@dataclass(frozen=True, eq=False)
class CapacityTable:
    """P(available capacity = `mw[j]`) = `probability[j]`, in rising order. Adding units gives a new table."""

    grid: Grid
    probability: Floats
    cells: Cells  # on a listed grid, the cell of each probability; otherwise the first cell only
    split: bool = False

    @classmethod
    def empty(cls, grid: Grid) -> "CapacityTable":
        return cls(grid, np.ones(1), np.zeros(1, dtype=np.int64))

    @classmethod
    def of_units(cls, units: Iterable[Unit], grid: Grid | None = None) -> "CapacityTable":
        """The table of these units, none of them on maintenance."""
        units = list(units)
        derated = [unit.states(unit.pmax_mw) for unit in units if unit.derated]
        rates = defaultdict(list)
        for unit in units:
            if not unit.derated:
                rates[unit.pmax_mw].append(unit.forced_outage_rate)
        kinds: Counter[tuple[float, ...]] = Counter({(mw, 0.0): len(group) for mw, group in rates.items()})
        kinds.update(tuple(mw for mw, _ in states) for states in derated)
        return cls.empty(grid or Grid.for_kinds(kinds))._plus(rates, derated)

    @property
    def step_mw(self) -> float | None:
        """The grid's step if any unit had to be split over it; None if the table is exact."""
        return self.grid.step_mw if self.split else None

    @cached_property
    def mw(self) -> Floats:
        cells = self.cells if self.grid.listed else self.cells[0] + np.arange(len(self.probability))
        return np.multiply(cells, self.grid.step_mw, dtype=np.float64)

    def plus(self, units: Iterable[States]) -> "CapacityTable":
        """This table with more units. Those of equal size enter as one unit, whatever their rates."""
        rates = defaultdict(list)
        others = []
        for states in units:
            if len(states) == 2 and states[1][0] == 0:
                rates[states[0][0]].append(states[1][1])
            else:
                others.append(states)
        return self._plus(rates, others)

    def loss_probability(self, load_mw: ArrayLike) -> Floats:
        """The probability that each load is not met."""
        return self.risk(load_mw)[0]

    def shortfall_mw(self, load_mw: ArrayLike) -> Floats:
        """The expected unserved part of each load."""
        return self.risk(load_mw)[1]

    def risk(self, load_mw: ArrayLike) -> tuple[Floats, Floats]:
        """`loss_probability` and `shortfall_mw` from one look-up."""
        load = np.asarray(load_mw, dtype=float)
        step = self.grid.step_mw
        if self.grid.listed:
            short = np.searchsorted(self.mw, load - LOSS_TOLERANCE_MW)
            highest_mw = self.mw[short - 1]
        else:
            position = np.ceil((load - LOSS_TOLERANCE_MW) / step) - self.cells[0]
            short = np.minimum(np.maximum(position, 0), len(self.probability)).astype(np.intp)
            highest_mw = (short + (self.cells[0] - 1)) * step
        below, area = self.running_sums
        probability = below[short]
        return probability, area[short] + probability * np.abs(load - highest_mw)

    @cached_property
    def running_sums(self) -> tuple[Floats, Floats]:
        """For the lowest j states: their probability, and the expected shortfall at a load equal to the highest.

        Only positive terms are added, so a risk of 1e-100 is as precise as one of 0.1.
        """
        below, area = np.zeros((2, len(self.probability) + 1))
        np.cumsum(self.probability, out=below[1:])
        gaps = np.diff(self.mw) if self.grid.listed else self.grid.step_mw
        np.cumsum(below[1:-1] * gaps, out=area[2:])
        return np.minimum(below, 1.0, out=below), area

    def _plus(self, rates: dict[float, list[float]], others: Sequence[States]) -> "CapacityTable":
        parts: list[tuple[Sequence[int], Sequence[float]]] = []
        others = list(others)
        for mw, group in rates.items():
            if len(group) > 1 and self.grid.holds(mw) and (size := round(mw / self.grid.step_mw)):
                fewest, weights = _trimmed(units_up(np.array(group)))
                parts.append((range(fewest * size, (fewest + len(weights)) * size, size), weights.tolist()))
            elif mw:
                others += [((mw, 1 - rate), (0.0, rate)) for rate in group]
        split = self.split
        for states in others:
            placed, was_split = self.grid.place(states)
            split |= was_split
            offsets = sorted(placed)
            parts.append((offsets, [placed[cell] for cell in offsets]))
        # Narrow parts first keep the table short for longest.
        parts.sort(key=lambda part: (part[0][-1] - part[0][0]) / len(part[0]))
        add = _add_listed if self.grid.listed else _add_dense
        cells, probability = self.cells, self.probability
        for part in parts:
            cells, probability = add(cells, probability, *part)
        return CapacityTable(self.grid, probability, cells, split)


def units_up(rates: Floats) -> Floats:
    """P(exactly k units are up) for k = 0 to N: the coefficients of Π (f + (1 − f)·z).

    These are the elementary symmetric polynomials of the odds with the factors (1 − f) carried along, which can
    neither overflow nor divide by zero. Many short polynomials are multiplied in pairs, all pairs at once.
    """
    factors = np.array([rates, 1 - rates])
    while factors.shape[1] > 2 * len(factors) + 8:
        terms, count = factors.shape
        if count % 2:
            factors = np.hstack([factors, np.eye(terms, 1)])
        left, right = np.hsplit(factors, 2)
        factors = np.zeros((2 * terms - 1, left.shape[1]))
        for k in range(terms):
            factors[k : k + terms] += left[k] * right
    fewest, product = 0, np.ones(1)
    for factor in factors.T:
        skipped, product = _trimmed(np.convolve(product, factor))
        fewest += skipped
    up = np.zeros(len(rates) + 1)
    up[fewest : fewest + len(product)] = product
    return up


def _trimmed(probability: Floats) -> tuple[int, Floats]:
    """Without the ends that have underflowed, and how many entries went from the front."""
    if probability[0] > UNDERFLOW and probability[-1] > UNDERFLOW:
        return 0, probability
    kept = probability > UNDERFLOW
    first = int(kept.argmax())
    last = len(kept) if kept[-1] else len(kept) - int(kept[::-1].argmax())
    return first, probability[first:last]


def _add_dense(
    cells: Cells, probability: Floats, offsets: Sequence[int], weights: Sequence[float]
) -> tuple[Cells, Floats]:
    size, lowest = len(probability), offsets[0]
    total = np.empty(size + offsets[-1] - lowest)
    total[size:] = 0.0
    np.multiply(probability, weights[0], out=total[:size])
    if size == 1:
        total[np.array(offsets) - lowest] = probability[0] * np.array(weights)
    else:
        term = np.empty(size)
        for offset, weight in zip(offsets[1:], weights[1:], strict=True):
            total[offset - lowest : offset - lowest + size] += np.multiply(probability, weight, out=term)
    skipped, total = _trimmed(total)
    return cells + (lowest + skipped), total


def _add_listed(
    cells: Cells, probability: Floats, offsets: Sequence[int], weights: Sequence[float]
) -> tuple[Cells, Floats]:
    sums = np.add.outer(np.array(offsets, dtype=np.int64), cells).ravel()
    order = np.argsort(sums, kind="stable")
    sums = sums[order]
    firsts = np.flatnonzero(np.concatenate([[True], sums[1:] != sums[:-1]]))
    return sums[firsts], np.add.reduceat(np.outer(weights, probability).ravel()[order], firsts)

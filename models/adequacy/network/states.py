"""Sets of weighted states of the units, lines and links: all of them, or a sample that leans toward failures."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gms.cases.schema import Case
from gms.cases.series import Floats
from gms.models.adequacy.timeline import Ints

HOURS_A_YEAR = 8760
MOST_ZONES = 8  # up to so many buses with units, each has a tilt of its own
# The parts of a sample: drawn as they come, with one more branch down, and tilted.
PLAIN_SHARE, BRANCH_SHARE = 0.15, 0.15
FLEET_TILTS, ZONE_TILT = (1.0, 1.0, 2.0), 1.5  # over the standard deviation of the capacity that is tilted


def branch_outage_rates(case: Case) -> Floats:
    """The chance that each line, and then each link, has failed."""
    down_h = np.array([line.outage_rate_per_yr * (line.mttr_h or 0.0) for line in case.lines], dtype=float)
    return np.append(down_h / (HOURS_A_YEAR + down_h), [link.forced_outage_rate for link in case.links])


@dataclass(frozen=True, eq=False)
class WeightedStates:
    """The expectation of anything is its sum over these states, times `weight`. They hold under any maintenance."""

    weight: Floats
    lost: sparse.csr_array  # states × units: the share of its available MW that each unit has lost
    link_up: NDArray[np.bool_]  # states × links
    by_lines_down: dict[tuple[int, ...], Ints]  # the states in which just these lines have failed
    sampled: bool

    @classmethod
    def of(cls, weight: Floats, lost: Floats, down: NDArray[np.bool_], lines: int, sampled: bool) -> "WeightedStates":
        whole = ~down[:, :lines].any(axis=1)
        failed: dict[int, list[int]] = {}
        for state, line in np.argwhere(down[:, :lines]).tolist():
            failed.setdefault(state, []).append(line)
        groups: dict[tuple[int, ...], list[int]] = {}
        for state, which in failed.items():
            groups.setdefault(tuple(which), []).append(state)
        by_lines = {(): np.flatnonzero(whole)} | {which: np.array(states) for which, states in groups.items()}
        return cls(weight, sparse.csr_array(lost), ~down[:, lines:], by_lines, sampled)

    def capacity_mw(self, available_mw: Floats, unit_bus: Ints, buses: int) -> Floats:
        """States × buses."""
        at_bus = np.zeros((len(unit_bus), buses))
        at_bus[np.arange(len(unit_bus)), unit_bus] = available_mw
        return np.maximum(at_bus.sum(axis=0) - self.lost @ at_bus, 0.0)

    def standard_error(self, values: Floats) -> float:
        """Of the weighted sum of these values."""
        return float(np.std(self.weight * values, ddof=1)) * math.sqrt(len(values)) if self.sampled else 0.0


class StateSpace:
    """All the ways in which a case's units, lines and links can fail. `size` counts them."""

    def __init__(self, case: Case) -> None:
        levels = [[(1 - x, p) for x, p in unit.states(1.0) if p > 0] for unit in case.units]
        levels = [own if unit.pmax_mw else [(0.0, 1.0)] for own, unit in zip(levels, case.units, strict=True)]
        self._levels = np.array([len(own) for own in levels])
        table = np.array([own + [(0.0, 0.0)] * (self._levels.max() - len(own)) for own in levels])
        self._lost, self._probability = table[:, :, 0], table[:, :, 1]
        self._rates, self._lines = branch_outage_rates(case), len(case.lines)
        self._uncertain = np.flatnonzero((self._rates > 0) & (self._rates < 1))
        self.size: int = math.prod(self._levels.tolist()) * 2 ** len(self._uncertain)
        self.line_sets: int = 2 ** int((self._uncertain < self._lines).sum())
        self._pmax_mw = np.array([unit.pmax_mw for unit in case.units], dtype=float)
        self._zone = np.unique([unit.bus or "" for unit in case.units], return_inverse=True)[1]

    def listed(self) -> WeightedStates:
        units = np.arange(len(self._levels))
        radix = np.append(self._levels, np.full(len(self._uncertain), 2))
        digits = np.arange(self.size)[:, None] // (np.cumprod(radix) // radix) % radix
        level, down = digits[:, : len(units)], np.tile(self._rates >= 1, (self.size, 1))
        down[:, self._uncertain] = digits[:, len(units) :]
        weight = self._probability[units, level].prod(axis=1) * np.where(down, self._rates, 1 - self._rates).prod(
            axis=1
        )
        return WeightedStates.of(weight, self._lost[units, level], down, self._lines, False)

    def drawn(self, count: int, rng: np.random.Generator) -> WeightedStates:
        """From a mixture, weighed by the likelihood ratio.

        A tilt θ multiplies the chance that a unit loses s MW by e^(θs). Some draws are plain, which bounds the weights.
        """
        tilts = self._tilts()
        forced = round(BRANCH_SHARE * count) if len(self._uncertain) else 0
        counts = np.full(len(tilts), int((count - forced - PLAIN_SHARE * count) / (len(tilts) - 1)))
        counts[0] = count - counts[1:].sum()
        tilted = self._probability * np.exp(tilts[:, :, None] * self._lost)
        scale = tilted.sum(axis=2)
        edges = np.cumsum(tilted / scale[:, :, None], axis=2)
        lost = np.empty((count, len(self._levels)))
        for own, part in zip(edges, np.split(lost, np.cumsum(counts)[:-1]), strict=True):
            chance = rng.random(part.shape)
            part[:] = self._lost[:, 0]
            for k in range(1, own.shape[1]):
                np.copyto(part, self._lost[:, k], where=(chance >= own[:, k - 1]) & (k < self._levels))
        down = np.tile(self._rates >= 1, (count, 1))
        rates = self._rates[self._uncertain]
        down[:, self._uncertain] = rng.random((count, len(rates))) < rates
        counts[0] -= forced
        density = np.exp(np.minimum(lost @ tilts.T - np.log(scale).sum(axis=1), 600.0)) @ counts
        if forced:
            choice = np.sqrt(rates) / np.sqrt(rates).sum()
            down[np.arange(forced), rng.choice(self._uncertain, forced, p=choice)] = True
            density += forced * (down[:, self._uncertain] @ (choice / rates))
        return WeightedStates.of(1 / density, lost, down, self._lines, True)

    def _tilts(self) -> Floats:
        """Tilts × units: θ times the unit's size. The first is no tilt."""
        mean = (self._probability * self._lost).sum(axis=1)
        variance = self._pmax_mw**2 * (self._probability * (self._lost - mean[:, None]) ** 2).sum(axis=1)
        groups = [(strength, np.ones(len(mean), dtype=bool)) for strength in (0.0, *FLEET_TILTS)]
        if 1 < (zones := self._zone.max() + 1) <= MOST_ZONES:
            groups += [(ZONE_TILT, self._zone == zone) for zone in range(zones)]
        tilts = np.array([k * own * self._pmax_mw / (math.sqrt(variance[own].sum()) or np.inf) for k, own in groups])
        # No unit is made to fail much more often than nine times in ten.
        return np.minimum(tilts, np.log(9 / np.clip(mean, 1e-12, 1.0)))

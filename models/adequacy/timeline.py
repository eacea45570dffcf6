"""The loads that risk is summed over, as one run of slots for the whole horizon."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gms.cases.schema import Case
from gms.cases.series import Floats, hour_levels

Ints = NDArray[np.intp]

# The usual seven-step form of the normal distribution: (standard deviations from the forecast, probability).
UNCERTAINTY_STEPS = ((-3, 0.006), (-2, 0.061), (-1, 0.242), (0, 0.382), (1, 0.242), (2, 0.061), (3, 0.006))


@dataclass(frozen=True, eq=False)
class Timeline:
    """Slot s lasts `hours[s]`. Period t holds the slots from `period_edges[t]` up to the next edge, and so do days."""

    load_mw: Floats
    renewable_mw: Floats
    hours: Floats
    period_edges: Ints
    day_edges: Ints

    @classmethod
    def of_levels(cls, case: Case) -> "Timeline":
        """As few slots as will do: without hourly loads, one for each block, and each period is one long day."""
        if case.hourly is not None:
            return cls.of_hours(case)
        levels = hour_levels(case)
        edges = np.cumsum([0, *(len(loads) for loads, _ in levels)])
        loads, hours = (np.concatenate(column) for column in zip(*levels, strict=True))
        return cls(loads, np.zeros(len(loads)), hours, edges, edges)

    @classmethod
    def of_hours(cls, case: Case) -> "Timeline":
        """Slots of at most an hour, in order. Without hourly loads, each day runs through its period's blocks."""
        if case.hourly is None:
            return cls._of_blocks(case)
        count = len(case.hourly.load_mw)
        renewable = np.zeros(count)
        for output in (case.hourly.wind_mw, case.hourly.solar_mw, case.hourly.hydro_mw):
            if output:
                renewable += np.fromiter(output, float, count)
        edges = [round(hour) for hour in case.hour_edges]
        dawns = [hour for first, end in zip(edges, edges[1:], strict=False) for hour in range(first, end, 24)]
        loads = np.fromiter(case.hourly.load_mw, float, count)
        return cls(loads, renewable, np.ones(count), np.array(edges), np.array([*dawns, count]))

    @classmethod
    def _of_blocks(cls, case: Case) -> "Timeline":
        loads: list[Floats] = []
        hours: list[Floats] = []
        days = [0]
        for block_mw, block_hours in hour_levels(case):
            total = block_hours.sum()
            for dawn in range(0, math.ceil(total - 1e-9), 24):
                spans = block_hours * (min(24, total - dawn) / total)
                pieces = np.maximum(np.ceil(spans - 1e-9), 1).astype(np.intp)
                loads.append(np.repeat(block_mw, pieces))
                hours.append(np.repeat(spans / pieces, pieces))
            days.append(len(loads))
        day_edges = np.cumsum([0, *map(len, loads)])
        return cls(np.concatenate(loads), np.zeros(day_edges[-1]), np.concatenate(hours), day_edges[days], day_edges)

    @cached_property
    def net_mw(self) -> Floats:
        """Load less renewable output. It is negative where there is output to spare."""
        return self.load_mw - self.renewable_mw

    @cached_property
    def period(self) -> Ints:
        """The period of each slot, from 0."""
        return np.repeat(np.arange(len(self.period_edges) - 1), np.diff(self.period_edges))

    @cached_property
    def start_h(self) -> Floats:
        """When each slot starts, and last of all when the horizon ends."""
        return np.concatenate([[0.0], np.cumsum(self.hours)]).round(7)

    @cached_property
    def hour(self) -> Ints:
        """The hour of the horizon, from 0, in which each slot starts."""
        return np.minimum(self.start_h[:-1].astype(np.intp), self.hour_count - 1)

    @property
    def hour_count(self) -> int:
        return math.ceil(self.start_h[-1])

    @cached_property
    def days(self) -> Floats:
        """How many days each slot stands for: the day's length at its first highest net load, and 0 elsewhere."""
        dawns = self.day_edges[:-1]
        highest = np.repeat(np.maximum.reduceat(self.net_mw, dawns), np.diff(self.day_edges))
        peaks = np.flatnonzero(self.net_mw == highest)
        days = np.zeros(len(self.hours))
        days[peaks[np.searchsorted(peaks, dawns)]] = np.add.reduceat(self.hours, dawns) / 24
        return days

    def scaled(self, factor: float) -> "Timeline":
        """With every load multiplied. Renewable output stays as it is."""
        return self if factor == 1 else replace(self, load_mw=self.load_mw * factor)

    def forecasts(self, uncertainty_pct: float) -> list[tuple["Timeline", float]]:
        """The loads that may come about, each with its probability, given the forecast's standard deviation."""
        if not uncertainty_pct:
            return [(self, 1.0)]
        return [(self.scaled(max(0.0, 1 + k * uncertainty_pct / 100)), p) for k, p in UNCERTAINTY_STEPS]

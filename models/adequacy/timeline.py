"""The loads that risk is summed over, as one run of slots for the whole horizon."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gms.cases.schema import Case
from gms.cases.series import Floats, day_levels, first_peaks, hour_levels, hourly_days, renewable_mw

Ints = NDArray[np.intp]

# Billinton and Allan's seven steps of the normal distribution: (standard deviations from the forecast, probability).
UNCERTAINTY_STEPS = ((-3, 0.006), (-2, 0.061), (-1, 0.242), (0, 0.382), (1, 0.242), (2, 0.061), (3, 0.006))


@dataclass(frozen=True, eq=False)
class Timeline:
    """Slot s lasts `hours[s]`. Period t holds the slots from `period_edges[t]` up to the next edge, and so do days.

    Day d counts for `day_weights[d]` days.
    """

    load_mw: Floats
    renewable_mw: Floats
    hours: Floats
    period_edges: Ints
    day_edges: Ints
    day_weights: Floats

    @classmethod
    def of_levels(cls, case: Case) -> "Timeline":
        """As few slots as will do: without hourly loads, one for each block, and each period is one long day.

        That day counts for all the calendar days whose peaks the period holds.
        """
        if case.hourly is not None:
            return cls.of_hours(case)
        levels = hour_levels(case)
        edges = np.cumsum([0, *(len(loads) for loads, _ in levels)])
        loads, hours = (np.concatenate(column) for column in zip(*levels, strict=True))
        return cls(
            loads, np.zeros(len(loads)), hours, edges, edges, np.concatenate([days for _, days in day_levels(case)])
        )

    @classmethod
    def of_hours(cls, case: Case) -> "Timeline":
        """Slots of at most an hour, in order. Without hourly loads, each day runs through its period's blocks."""
        if case.hourly is None:
            return cls._of_blocks(case)
        count = len(case.hourly.load_mw)
        edges = [round(hour) for hour in case.hour_edges]
        loads = np.fromiter(case.hourly.load_mw, float, count)
        return cls(loads, renewable_mw(case.hourly), np.ones(count), np.array(edges), *hourly_days(case))

    @classmethod
    def _of_blocks(cls, case: Case) -> "Timeline":
        loads: list[Floats] = []
        hours: list[Floats] = []
        levels = hour_levels(case)
        period, day, part_hours = case.axis.day_parts
        for t, length_h in zip(period.tolist(), part_hours.tolist(), strict=True):
            block_mw, block_hours = levels[t]
            spans = block_hours * (length_h / block_hours.sum())
            pieces = np.maximum(np.ceil(spans - 1e-9), 1).astype(np.intp)
            loads.append(np.repeat(block_mw, pieces))
            hours.append(np.repeat(spans / pieces, pieces))
        edges = np.cumsum([0, *map(len, loads)])
        period_edges, day_edges = (edges[np.flatnonzero(np.diff(k, prepend=-1, append=-1))] for k in (period, day))
        slots = np.concatenate(loads), np.zeros(edges[-1]), np.concatenate(hours)
        return cls(*slots, period_edges, day_edges, case.axis.day_weights)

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
        """How many days each slot stands for: the day's weight at its first highest net load, and 0 elsewhere."""
        days = np.zeros(len(self.hours))
        days[first_peaks(self.net_mw, self.day_edges[:-1])] = self.day_weights
        return days

    def scaled(self, factor: float) -> "Timeline":
        """With every load multiplied. Renewable output stays as it is."""
        return self if factor == 1 else replace(self, load_mw=self.load_mw * factor)

    def forecasts(self, uncertainty_pct: float) -> list[tuple["Timeline", float]]:
        """The loads that may come about, each with its probability, given the forecast's standard deviation."""
        chances = [p for _, p in UNCERTAINTY_STEPS] if uncertainty_pct else [1.0]
        return list(zip(map(self.scaled, load_factors(uncertainty_pct)), chances, strict=True))


def load_factors(uncertainty_pct: float) -> list[float]:
    """What each of `Timeline.forecasts` multiplies the loads by."""
    return [max(0.0, 1 + k * uncertainty_pct / 100) for k, _ in UNCERTAINTY_STEPS] if uncertainty_pct else [1.0]

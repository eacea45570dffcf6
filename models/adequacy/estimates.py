"""Sampled figures with their standard errors."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from gms.cases.series import Floats

YEAR_COLUMNS = ("eens_mwh", "lole_hours", "lole_days", "events", "loss_days", "longest_event_h")
PERIOD_COLUMNS = YEAR_COLUMNS[:3]
BUS_COLUMNS = YEAR_COLUMNS[:2]
UNITS = {"eens_mwh": "MWh", "lole_hours": "h", "lole_days": "days", "events": "events", "loss_days": "days"}
FEWEST_LOSS_YEARS = 30  # with fewer, the standard error is itself too uncertain to trust


@dataclass(frozen=True)
class Estimate:
    """A mean over simulated years. `se` is its standard error, which is NaN after a single year.

    `sample` says in words how much was simulated, such as "30 years".
    """

    value: float
    se: float
    unit: str = ""
    sample: str = ""

    @classmethod
    def of(cls, samples: Floats, unit: str = "") -> "Estimate":
        count = len(samples)
        return cls(float(samples.mean()), float(samples.std(ddof=1)) / count**0.5 if count > 1 else math.nan, unit)

    @classmethod
    def of_ratio(cls, above: Floats, below: Floats, unit: str = "") -> "Estimate":
        """The ratio of two means, with the delta method's error. It is NaN if the lower one is 0."""
        if not below.any():
            return cls(math.nan, math.nan, unit)
        ratio = float(above.sum() / below.sum())
        se = cls.of(above - ratio * below).se / float(below.mean())
        return cls(ratio, se if np.count_nonzero(below) > 1 else math.nan, unit)

    def __str__(self) -> str:
        """To the second significant digit of the error: 1,176 ± 29 MWh. A sample without a loss has no error."""
        if self.value == 0:
            return f"no loss seen in {self.sample}" if self.sample else "no loss seen"
        if not self.se > 1e-9 * abs(self.value):
            return f"{self.value:,.6g} ± {'?' if math.isnan(self.se) else 0} {self.unit}".strip()
        decimals = max(0, 1 - math.floor(math.log10(self.se)))
        return f"{self.value:,.{decimals}f} ± {self.se:,.{decimals}f} {self.unit}".strip()


@dataclass(frozen=True)
class Moments:
    """The mean of an array over years, and the sum of squared deviations from it. Adding two pools their years."""

    years: int
    mean: Floats
    squares: Floats

    @classmethod
    def of(cls, samples: Floats) -> "Moments":
        """From an array whose first axis is the year."""
        mean = samples.mean(axis=0)
        return cls(len(samples), mean, ((samples - mean) ** 2).sum(axis=0))

    def __add__(self, other: "Moments") -> "Moments":
        years = self.years + other.years
        step = other.mean - self.mean
        squares = self.squares + other.squares + step**2 * (self.years * other.years / years)
        return Moments(years, self.mean + step * (other.years / years), squares)

    @property
    def se(self) -> Floats:
        if self.years < 2:
            return np.full(self.mean.shape, np.nan)
        return np.sqrt(self.squares / (self.years * (self.years - 1)))


@dataclass(frozen=True)
class Simulation:
    """`by_year` has a row of YEAR_COLUMNS for each year; those on events are 0 unless the method is sequential.

    `by_period` and `by_bus` have a row for each of PERIOD_COLUMNS and BUS_COLUMNS. `stopped` is "years" (as many as
    were asked for), "target" (EENS is as precise as was asked) or "cap" (it is not).
    """

    by_year: Floats
    by_period: Moments
    by_bus: Moments | None
    event_lengths: Counter[int]
    lp_solves: int
    stopped: str

    @property
    def years(self) -> int:
        return len(self.by_year)

    @property
    def loss_years(self) -> int:
        return int(np.count_nonzero(self.yearly("lole_hours")))

    @property
    def too_few_losses(self) -> bool:
        return self.loss_years < FEWEST_LOSS_YEARS

    def yearly(self, name: str) -> Floats:
        return self.by_year[:, YEAR_COLUMNS.index(name)]

    def estimate(self, name: str) -> Estimate:
        """The mean of one of YEAR_COLUMNS, or "event_hours": the mean length of an event."""
        if name == "event_hours":
            return Estimate.of_ratio(self.yearly("lole_hours"), self.yearly("events"), "h")
        return Estimate.of(self.yearly(name), UNITS.get(name, "h"))

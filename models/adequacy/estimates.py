"""Sampled figures with their standard errors."""

import math
from dataclasses import dataclass

import numpy as np

from gms.cases.series import Floats


@dataclass(frozen=True)
class Estimate:
    """A mean over simulated years. `se` is its standard error, which is NaN after a single year."""

    value: float
    se: float
    unit: str = ""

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
        return cls(ratio, cls.of(above - ratio * below).se / float(below.mean()), unit)

    def __str__(self) -> str:
        """To the second significant digit of the error: 1,176 ± 29 MWh."""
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

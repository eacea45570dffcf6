"""An ARMA process for each calendar month, on speeds standardised by month and hour of the day.

See Billinton, Chen and Ghajar, "Time-series models for reliability evaluation of power systems including wind energy",
Microelectronics Reliability 36(9), 1996.
"""

import math
from calendar import isleap, month_name
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d
from scipy.optimize import least_squares
from scipy.signal import lfilter
from scipy.special import ndtr

from gms.cases.errors import InputError, Problem
from gms.cases.series import Floats
from gms.cases.wind.schema import WindRecord
from gms.models.adequacy.exact import OutputDistribution
from gms.models.wind.calendar import WindHorizon, month_edges
from gms.models.wind.gaps import bridged
from gms.models.wind.speeds import HOURLY_STEPS, require_extra, stepped_output
from gms.models.wind.turbine import Turbine

FEWEST_HOURS = 120  # of each month, to fit it
SETTLING_H = 6  # after a gap, beyond the order, before residuals count
LONGEST_WARM_UP_H = 5000


@dataclass(frozen=True, eq=False)
class Process:
    """y(t) = Σ ar[i]·y(t−1−i) + ε(t) + Σ ma[j]·ε(t−1−j), where ε has the deviation `noise` that gives y variance 1."""

    ar: Floats
    ma: Floats
    noise: float
    warm_up_h: int

    @classmethod
    def fit(cls, series: Floats, order: tuple[int, int]) -> "Process":
        """Conditional least squares over stationary, invertible processes. Each row is one year, with NaN in gaps."""
        from statsmodels.tsa.statespace.tools import constrain_stationary_univariate as constrain

        p, q = order
        span = max(order) + SETTLING_H + 1
        counted = minimum_filter1d(~np.isnan(series), span, axis=1, mode="constant", origin=(span - 1) // 2)
        known = np.nan_to_num(series)

        def coefficients(free: Floats) -> tuple[Floats, Floats]:
            return constrain(free[:p]) if p else free[:0], -constrain(free[p:]) if q else free[:0]

        def residuals(free: Floats) -> Floats:
            ar, ma = coefficients(free)
            return lfilter(np.r_[1, -ar], np.r_[1, ma], known, axis=1)[counted]

        free = np.zeros(p + q)
        if p + q and known[counted].any():
            if p:
                free[0] = -2.0  # a first partial autocorrelation of 0.9, as hourly wind has
            free = least_squares(residuals, free, bounds=(-30, 30), ftol=1e-6, max_nfev=100).x
        ar, ma = coefficients(free)
        # The warm-up lasts until the start from rest has lost all but a millionth of the variance.
        variance = np.cumsum(lfilter(np.r_[1, ma], np.r_[1, -ar], np.eye(1, LONGEST_WARM_UP_H)[0]) ** 2)
        return cls(ar, ma, 1 / math.sqrt(variance[-1]), int(np.searchsorted(variance, variance[-1] * (1 - 1e-6))))

    def draw(self, hours: int, random: np.random.Generator) -> Floats:
        shocks = self.noise * random.standard_normal(self.warm_up_h + hours)
        return lfilter(np.r_[1, self.ma], np.r_[1, -self.ar], shocks)[self.warm_up_h :]


@dataclass(frozen=True, eq=False)
class Arma:
    """The mean and deviation of each hour of the horizon, and its months in order, each with its length in hours."""

    mean_m_per_s: Floats
    deviation_m_per_s: Floats
    months: tuple[tuple[int, int], ...]
    processes: dict[int, Process]

    @classmethod
    def fit(cls, record: WindRecord, horizon: WindHorizon, order: tuple[int, int]) -> "Arma":
        require_extra("arma", "statsmodels")
        month = np.searchsorted(month_edges(), horizon.hour_of_year, side="right")
        speeds = bridged(record)
        means, deviations = np.zeros((2, 13, 24))
        processes = {}
        for number in np.unique(month).tolist():
            days = _days_of_month(record, speeds, number)
            mean, deviation = np.nanmean(days, axis=(0, 1)), np.nanstd(days, axis=(0, 1))
            standard = (days - mean) / np.maximum(deviation, 1e-6)
            processes[number] = Process.fit(standard.reshape(len(days), -1), order)
            means[number], deviations[number] = mean, deviation
        firsts = np.flatnonzero(np.diff(month, prepend=0))
        runs = zip(month[firsts].tolist(), np.diff(firsts, append=len(month)).tolist(), strict=True)
        cell = month, horizon.hour_of_year % 24
        return cls(means[cell], deviations[cell], tuple(runs), processes)

    def draw(self, random: np.random.Generator) -> Floats:
        standard = np.concatenate([self.processes[month].draw(hours, random) for month, hours in self.months])
        return np.maximum(self.mean_m_per_s + self.deviation_m_per_s * standard, 0.0)

    def output(self, turbine: Turbine) -> OutputDistribution:
        # The small shift puts a speed that never varies on the upper side of an edge, as the power curve does.
        mean, deviation = self.mean_m_per_s[:, None] + 1e-9, np.maximum(self.deviation_m_per_s[:, None], 1e-12)
        return stepped_output(turbine, lambda speeds: ndtr((speeds - mean) / deviation), HOURLY_STEPS)


def _days_of_month(record: WindRecord, speeds: Floats, month: int) -> Floats:
    """Years × 31 days × 24 hours."""
    days = np.full((len(speeds), 31 * 24), np.nan)
    for row, year, hours in zip(days, record.years, speeds, strict=True):
        first, end = month_edges(isleap(year))[month - 1 : month + 1]
        row[: end - first] = hours[first:end]
    by_hour = days.reshape(len(speeds), 31, 24)
    if 24 * (~np.isnan(by_hour)).sum(axis=(0, 1)).min() < FEWEST_HOURS:
        message = (
            f"there is too little of {month_name[month]} to fit ARMA, which needs each hour of the day on "
            f"{FEWEST_HOURS // 24} days. Give a longer record, or use another wind model."
        )
        raise InputError(Problem(message, file=record.name))
    return by_hour

"""A Weibull distribution for each hour of the year, with every hour drawn on its own."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gamma

from gms.cases.series import Floats
from gms.cases.wind.schema import WindRecord
from gms.models.adequacy.exact import OutputDistribution
from gms.models.wind.calendar import YEAR_HOURS, WindHorizon
from gms.models.wind.gaps import bridged, whole_years
from gms.models.wind.speeds import HOURLY_STEPS, SHARED_STEPS, stepped_output
from gms.models.wind.turbine import Turbine


def shape_and_scale(mean: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """The empirical method of Justus and co-authors (1978): k = (σ/m)^−1.086 and c = m/Γ(1 + 1/k).

    A speed that never varies has an infinite k, which makes it equal to c.
    """
    varies = deviation > 1e-9 * mean
    shape = np.full(np.shape(mean), np.inf)
    shape[varies] = (deviation[varies] / mean[varies]) ** -1.086
    return shape, mean / gamma(1 + 1 / shape)


@dataclass(frozen=True, eq=False)
class Weibull:
    """k and c for each hour of the horizon."""

    shape: Floats
    scale_m_per_s: Floats

    @classmethod
    def fit(cls, record: WindRecord, horizon: WindHorizon) -> "Weibull":
        """From each hour's mean and standard deviation over the years that recorded it."""
        hours = horizon.hour_of_year
        speeds = bridged(record)[:, :YEAR_HOURS][:, hours]
        never = np.isnan(speeds).all(axis=0)
        filled = whole_years(record, hours)[:, hours[never]]
        speeds[: len(filled), never] = filled
        return cls(*shape_and_scale(np.nanmean(speeds, axis=0), np.nanstd(speeds, axis=0)))

    def draw(self, random: np.random.Generator) -> Floats:
        return self.scale_m_per_s * random.standard_exponential(len(self.shape)) ** (1 / self.shape)

    def output(self, turbine: Turbine) -> OutputDistribution:
        shape, scale = self.shape[:, None], self.scale_m_per_s[:, None]
        if np.isinf(shape).all():
            return OutputDistribution(turbine.output_mw(scale), np.ones(1))
        shared = (shape == shape[0]).all() and (scale == scale[0]).all()
        k, c = (shape[0], scale[0]) if shared else (shape, scale)

        def below(speeds: Floats) -> Floats:
            with np.errstate(all="ignore"):
                return np.where(np.isinf(k), speeds > c, -np.expm1(-((speeds / c) ** k)))

        return stepped_output(turbine, below, SHARED_STEPS if shared else HOURLY_STEPS)

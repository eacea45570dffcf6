"""How like its history a model's wind is."""

from dataclasses import dataclass, replace

import numpy as np

from gms.cases.series import Floats
from gms.models.wind.farm import WindFarm
from gms.models.wind.history import History

SAMPLED_YEARS = 50
MOST_LAG_H = 72
SPEED_BINS = 40  # each 1 m/s wide, about a whole number; the last takes all above it


@dataclass(frozen=True, eq=False)
class Portrait:
    """Mean output is the farm's, from its distribution. The rest is of the record's years, or of sampled ones."""

    mean_output_mw: float
    mean_m_per_s: float
    std_m_per_s: float
    speed_share: Floats
    autocorrelation: Floats  # at lags from 0 to MOST_LAG_H; NaN where it cannot be had

    def distance(self, other: "Portrait") -> float:
        """The largest difference between the two cumulative distributions of speed."""
        return float(np.abs(np.cumsum(self.speed_share - other.speed_share)).max())


def portrait(farm: WindFarm, seed: int) -> Portrait:
    if isinstance(farm.speeds, History):
        speeds = farm.speeds.speed_m_per_s
    else:
        random = np.random.default_rng(seed)
        speeds = np.array([farm.speeds.draw(random) for _ in range(SAMPLED_YEARS)])
    output = replace(farm, independent=False).distribution()
    bins = np.minimum(speeds + 0.5, SPEED_BINS - 1).astype(np.intp).ravel()
    return Portrait(
        float((output.mw * output.probability).sum(axis=-1).mean()),
        float(speeds.mean()),
        float(speeds.std()),
        np.bincount(bins, minlength=SPEED_BINS) / len(bins),
        autocorrelation(speeds),
    )


def autocorrelation(speeds: Floats) -> Floats:
    """Within each row, about the mean of all."""
    centred, hours = speeds - speeds.mean(), speeds.shape[1]
    found = np.full(MOST_LAG_H + 1, np.nan)
    if (variance := centred.var()) > 1e-12:
        for lag in range(min(hours, len(found))):
            found[lag] = np.mean(centred[:, lag:] * centred[:, : hours - lag]) / variance
    return found

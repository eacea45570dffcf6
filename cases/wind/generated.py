"""An example record that is generated, and stands for no real site."""

import numpy as np

from gms.cases.wind.schema import WindRecord

NAME = "generated_wind"
YEARS = tuple(range(2000, 2011))
MEAN_M_PER_S, SEASON_SWING, DAY_SWING, PERSISTENCE = 7.0, 0.15, 0.08, 0.97


def generated_wind() -> WindRecord:
    """Rayleigh speeds, the length of two autoregressive components, strongest in mid-January and in the afternoon."""
    from scipy.signal import lfilter

    hours = np.arange(366 * 24)
    # The legacy generator, because NumPy promises that its numbers will never change.
    shocks = np.random.RandomState(0).standard_normal((2, len(YEARS) * len(hours)))
    east, north = lfilter([np.sqrt(1 - PERSISTENCE**2)], [1, -PERSISTENCE], shocks)
    season = 1 + SEASON_SWING * np.cos(2 * np.pi * (hours / 24 - 15) / 365)
    day = 1 + DAY_SWING * np.cos(2 * np.pi * (hours - 14) / 24)
    speeds = np.hypot(east, north).reshape(len(YEARS), -1) * MEAN_M_PER_S / np.sqrt(np.pi / 2) * season * day
    speeds[np.array(YEARS) % 4 != 0, 365 * 24 :] = np.nan
    notice = f"{NAME} is generated, not measured. Use it to try the models, and your own record for decisions."
    return WindRecord(NAME, YEARS, speeds.round(1), (notice,))

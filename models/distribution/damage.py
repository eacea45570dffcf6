"""What an interruption costs, by sector and duration."""

import numpy as np

from gms.cases.distribution.schema import DamageFunction
from gms.cases.series import Floats


def cost_per_kw(function: DamageFunction, duration_h: Floats) -> Floats:
    """Straight lines from the origin through the table's points, the last one carried on beyond the table."""
    hours, costs = (0.0, *function.duration_h), (0.0, *function.cost_per_kw)
    last_slope = (costs[-1] - costs[-2]) / (hours[-1] - hours[-2])
    return np.interp(duration_h, hours, costs) + last_slope * np.maximum(duration_h - hours[-1], 0.0)

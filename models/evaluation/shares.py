"""How the ISO splits a period's charge among the units."""

import numpy as np

from gms.cases.schema import Case, Schedule
from gms.cases.series import Floats, available_mw


def charge_shares(case: Case, schedule: Schedule) -> Floats:
    """share[t, i] = w[t, i] / Σ_j w[t, j], with w = MW on maintenance + forced outage rate × MW available (19).

    The result is periods × units. A row adds up to 1, or is all 0 where nothing is out and nothing can fail.
    """
    available = available_mw(case, schedule)
    rates = np.array([unit.forced_outage_rate for unit in case.units])
    weights = available_mw(case) - available + rates * available
    totals = weights.sum(axis=1, keepdims=True)
    return np.divide(weights, totals, out=np.zeros_like(weights), where=totals > 0)

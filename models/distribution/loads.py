"""The load of each load point: over the year, and hour by hour in one week."""

import numpy as np
from numpy.typing import NDArray

from gms.cases.distribution.schema import WEEK_HOURS, WEEKS, DistributionCase
from gms.cases.errors import InputError
from gms.cases.series import Floats
from gms.models.distribution.zones import Ints

LOADS = ("average", "peak", "hourly")
KW_PER_MW = 1000.0


def yearly_kw(case: DistributionCase, loads: str) -> Floats:
    """The load that a fault meets on average. Faults are as likely in one hour as in any other."""
    if loads == "average":
        return KW_PER_MW * np.array([point.average_mw for point in case.load_points])
    if loads == "peak":
        return _peak_kw(case)
    shapes, shape_of = _shapes(case)
    return _peak_kw(case) * shapes.mean(axis=(1, 2))[shape_of]


def weekly_kw(case: DistributionCase, loads: str, week: int) -> Floats:
    """Load points × 168 hours. Average and peak loads are held all week."""
    if loads != "hourly":
        return np.repeat(yearly_kw(case, loads)[:, None], WEEK_HOURS, axis=1)
    shapes, shape_of = _shapes(case)
    return _peak_kw(case)[:, None] * shapes[shape_of, week - 1]


def peak_week(case: DistributionCase) -> int:
    """The week that holds the network's highest hourly load."""
    return int(_network_kw(case).max(axis=1).argmax()) + 1


def peak_hours(case: DistributionCase, week: int, threshold_pct: float) -> NDArray[np.bool_]:
    """The hours of the week in which the network's load is at least this share of that day's highest."""
    days = _network_kw(case)[week - 1].reshape(7, 24)
    return (days >= days.max(axis=1, keepdims=True) * (threshold_pct / 100 - 1e-9)).ravel()


def _network_kw(case: DistributionCase) -> Floats:
    shapes, shape_of = _shapes(case)
    return np.tensordot(np.bincount(shape_of, _peak_kw(case), len(shapes)), shapes, axes=1)


def _peak_kw(case: DistributionCase) -> Floats:
    for point in case.load_points:
        if point.peak_mw is None:
            raise InputError(
                f"Load point {point.name} has no peak_mw, which peak loads, hourly loads and a DG need. "
                "Add it to the table load_points."
            )
    return KW_PER_MW * np.array([point.peak_mw for point in case.load_points], dtype=float)


def _shapes(case: DistributionCase) -> tuple[Floats, Ints]:
    """Every shape as weeks × hours, and the one that each load point follows."""
    if not case.shapes:
        raise InputError(
            f"{case.name} has no load shape, which hourly loads and a DG need. "
            "Add the tables load_weekly, load_daily and load_hourly."
        )
    index = {name: k for k, name in enumerate(case.shapes)}
    shape_of = [index[p.customer_class if p.customer_class in index else None] for p in case.load_points]
    return np.array(list(case.shapes.values())).reshape(-1, WEEKS, WEEK_HOURS), np.array(shape_of, dtype=np.int64)

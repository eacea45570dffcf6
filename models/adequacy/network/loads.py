"""What each bus asks and offers in each slot, besides its units."""

from typing import NamedTuple

import numpy as np

from gms.cases.schema import Case
from gms.cases.series import Floats, bus_hourly_mw, once_per_case
from gms.models.adequacy.timeline import Timeline


class BusLoads(NamedTuple):
    """One period's slots, highest net load first. `spare_mw` is supply that may be spilled. Both are slots × buses.

    Loads that are `in_step` are the same shares of one total in every slot.
    """

    demand_mw: Floats
    spare_mw: Floats
    hours: Floats
    days: Floats
    in_step: bool


def demand_and_spare(load_mw: Floats, renewable_mw: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """A negative load is supply, and a negative output is load."""
    demand = np.maximum(load_mw, 0.0) + np.maximum(-renewable_mw, 0.0)
    return demand, np.maximum(-load_mw, 0.0) + np.maximum(renewable_mw, 0.0)


@once_per_case
def period_loads(case: Case) -> list[BusLoads]:
    """Without series by bus, each bus has its `load_share` of the net load."""
    timeline, by_bus = Timeline.of_levels(case), bus_hourly_mw(case)
    share = np.array([bus.load_share for bus in case.buses] or [1.0], dtype=float)
    found = []
    for slots in np.split(np.arange(len(timeline.hours)), timeline.period_edges[1:-1]):
        if by_bus is None:
            falling, level = np.unique(-np.maximum(timeline.net_mw[slots], 0.0), return_inverse=True)
            hours, days = (np.bincount(level, x[slots]).astype(float) for x in (timeline.hours, timeline.days))
            found.append(BusLoads(*demand_and_spare(np.outer(-falling, share)), hours, days, True))
        else:
            order = slots[np.argsort(-timeline.net_mw[slots], kind="stable")]
            demand, spare = demand_and_spare(by_bus[0][order], by_bus[1][order])
            found.append(BusLoads(demand, spare, timeline.hours[order], timeline.days[order], len(order) == 1))
    return found

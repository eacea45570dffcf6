"""The pool, day by day: the load at which supply meets demand, and the units selected to serve it.

The method is that of Haroonabadi, Haghifam and Fotuhi-Firuzabad (2007).
"""

from dataclasses import dataclass, field

import numpy as np

from gms.cases.errors import InputError, Problem
from gms.cases.schema import Case
from gms.cases.series import Floats, available_mw, day_levels
from gms.models.adequacy.table import LOSS_TOLERANCE_MW
from gms.models.adequacy.timeline import Ints
from gms.models.market.offers import Growth, grown, offer_prices

BASES = ("load", "capacity")


@dataclass(frozen=True)
class Market:
    """Demand falls by `demand_slope` MW for each unit of price. `basis` is what the margin is a percentage of."""

    year: int = 0
    reserve_margin_pct: float = 0.0
    demand_slope: float = 0.0
    basis: str = "load"
    growth: Growth = field(default_factory=Growth)

    @property
    def capacity_factor(self) -> float:
        return grown(self.growth.capacity_pct, self.year)

    def required_mw(self, load_mw: Floats) -> Floats:
        margin = self.reserve_margin_pct / 100
        return load_mw * (1 + margin) if self.basis == "load" else load_mw / (1 - margin)


@dataclass(frozen=True, eq=False)
class Peaks:
    """Daily peaks in year 0, each standing for `days` days. Peak d is served by row `fleet[d]` of `fleet_mw`."""

    period: Ints
    days: Floats
    load_mw: Floats
    fleet: Ints
    fleet_mw: Floats

    @classmethod
    def of(cls, case: Case, periods: list[int]) -> "Peaks":
        levels = day_levels(case)
        loads, days = (np.concatenate(column) for column in zip(*(levels[p - 1] for p in periods), strict=True))
        held = days > 0
        if not held.any():
            raise InputError(Problem("these hold no day's peak. Choose a whole day or more.", column="periods"))
        period = np.repeat(periods, [len(levels[p - 1][0]) for p in periods])[held]
        fleet_mw, fleet = np.unique(available_mw(case)[period - 1], axis=0, return_inverse=True)
        return cls(period, days[held], loads[held], fleet.ravel(), fleet_mw)

    def mean(self, values: Floats) -> float:
        return float(np.average(values, weights=self.days))


@dataclass(frozen=True, eq=False)
class Clearing:
    """`order` lists the case's units from the cheapest. On each day, the first `selected` of them may serve load."""

    market: Market
    peaks: Peaks
    offer_per_mwh: Floats
    order: Ints
    forecast_mw: Floats
    cleared_mw: Floats
    selected: Ints
    selected_mw: Floats

    @property
    def year_zero_mw(self) -> Floats:
        """The cleared load on the scale of today's capacities, whose table is exact where theirs is."""
        return self.cleared_mw / self.market.capacity_factor


def clear(case: Case, peaks: Peaks, market: Market) -> Clearing:
    """Q = max over k of min(C_k, D(P_k)); or, if demand at the highest offer exceeds all capacity, that demand."""
    prices = offer_prices(case.units, market.growth, market.year)
    order = np.argsort(prices, kind="stable")
    forecast = peaks.load_mw * grown(market.growth.load_pct, market.year)
    cleared, selected_mw = np.zeros((2, len(forecast)))
    selected = np.zeros(len(forecast), dtype=np.intp)
    for fleet, mw in enumerate(peaks.fleet_mw[:, order] * market.capacity_factor):
        days, offered = peaks.fleet == fleet, mw > 0
        if not offered.any():
            cleared[days] = forecast[days]
            continue
        supply = np.cumsum(np.append(0.0, mw))
        demand = forecast[days, None] - market.demand_slope * prices[order][offered]
        crossing = np.minimum(supply[1:][offered], demand).max(axis=1)
        cleared[days] = np.maximum(np.maximum(crossing, demand[:, -1]), 0.0)
        needed = np.searchsorted(supply, market.required_mw(cleared[days]) - LOSS_TOLERANCE_MW)
        selected[days] = np.minimum(needed, len(mw))
        selected_mw[days] = supply[selected[days]]
    return Clearing(market, peaks, prices, order, forecast, cleared, selected, selected_mw)

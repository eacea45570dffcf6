"""What each unit offers to the pool in a future year, and how concentrated the market is."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gms.cases.errors import InputError, Problem
from gms.cases.schema import Unit
from gms.cases.series import Floats

FUEL_GROWTH_PCT = {"oil": 4.0, "coal": 1.0, "nuclear": 0.0}
UNCONCENTRATED, HIGHLY_CONCENTRATED = 1000, 1800


@dataclass(frozen=True)
class Growth:
    """Percent a year. Fuels are named in lower case, and one that is not named does not grow."""

    capacity_pct: float = 3.4
    load_pct: float = 3.34
    fuel_pct: Mapping[str, float] = field(default_factory=FUEL_GROWTH_PCT.copy)
    om_pct: float = 1.0


def grown(pct: float, year: int) -> float:
    return (1 + pct / 100) ** year


def fuel_of(unit: Unit) -> str:
    return (unit.fuel or "").casefold()


def offer_prices(units: Sequence[Unit], growth: Growth, year: int) -> Floats:
    """Full-load variable cost: fuel and O&M, each grown at its own rate. A cost given as one figure counts as fuel."""
    if unpriced := [unit.name for unit in units if unit.cost_per_mwh is None]:
        names = ", ".join(unpriced[:8]) + (" and others" if len(unpriced) > 8 else "")
        message = f"a market needs every unit's cost. Give cost_per_mwh, or a heat rate and a fuel cost, for {names}."
        raise InputError(Problem(message, file="units", column="cost_per_mwh"))
    prices = []
    for unit in units:
        cost, om = unit.cost_per_mwh or 0.0, unit.om_cost_per_mwh or 0.0
        burnt = (unit.heat_rate_btu_per_kwh or 0.0) * (unit.fuel_cost_per_mbtu or 0.0) / 1000
        om = om if math.isclose(burnt + om, cost) else 0.0
        prices.append(
            (cost - om) * grown(growth.fuel_pct.get(fuel_of(unit), 0), year) + om * grown(growth.om_pct, year)
        )
    # Rounded, so that equal prices reached by different sums keep their input order.
    return np.round(prices, 9)


def hhi(units: Sequence[Unit], capacity_mw: Floats) -> float:
    """The Herfindahl-Hirschman index: Σ (owner's percentage of capacity)². A unit without an owner is its own firm."""
    owned: dict[str | int, float] = defaultdict(float)
    for i, unit in enumerate(units):
        owned[unit.owner or i] += capacity_mw[i]
    total = capacity_mw.sum()
    return float(sum((100 * mw / total) ** 2 for mw in owned.values())) if total else 0.0

"""Seeded cases for the benchmarks, made from the bundled ones."""

from dataclasses import replace

import numpy as np

import gms
from gms.cases.schema import Case, Hourly, Period


def perturbed(case: Case, seed: int) -> Case:
    """Each cost moved by up to 10% and each load by up to 3%, so that no two units are alike."""
    random = np.random.default_rng(seed)
    plain = {"heat_rate_btu_per_kwh": None, "fuel_cost_per_mbtu": None, "om_cost_per_mwh": None}
    units = [replace(u, cost_per_mwh=round(u.cost_per_mwh * random.uniform(0.9, 1.1), 3), **plain) for u in case.units]
    periods = [replace(p, load_mw=round(p.load_mw * random.uniform(0.97, 1.03), 1)) for p in case.periods]
    return replace(case, units=tuple(units), periods=tuple(periods))


def distinct_fleet(count: int, *, daily: bool = False, seed: int = 0) -> Case:
    """The RTS fleet repeated, each size moved by up to 25% and each rate by up to 30%, on one node with hourly loads.

    A large fleet could hide all its maintenance in the RTS's deep seasonal valleys at no risk. So the swing of the
    weekly peaks is quartered, and their mean stands 2.6 standard deviations below the mean capacity left to run.
    """
    random, rts = np.random.default_rng(seed), gms.load_case("rts79")
    weeks = {outage.unit: outage for outage in rts.outages}
    units, outages = [], []
    for n in range(count):
        unit, name = rts.units[n % len(rts.units)], f"G{n + 1}"
        spread = 1 + random.uniform(-1, 1, 3) * (0.25, 0.3, 0.2)
        size, rate, cost = spread * (unit.pmax_mw, unit.forced_outage_rate, unit.cost_per_mwh)
        units.append(type(unit)(name, round(size, 1), forced_outage_rate=round(rate, 4), cost_per_mwh=round(cost, 2)))
        outages.append(
            replace(weeks[unit.name], name=name, unit=name, duration=weeks[unit.name].duration * (1 + 6 * daily))
        )
    load = np.reshape(rts.hourly.load_mw, (52, 168))
    peaks = load.max(axis=1, keepdims=True)
    load = load * (peaks + 3 * peaks.mean()) / (4 * peaks * peaks.mean())
    size, rate = np.array([(unit.pmax_mw, unit.forced_outage_rate) for unit in units]).T
    running = 1 - np.array([outage.duration for outage in outages]) / (365 if daily else 52)
    firm_mw = running @ (size * (1 - rate)) - 2.6 * np.sqrt(running @ (size**2 * rate * (1 - rate)))
    load = np.round(np.append(load, load[-1, -24:] if daily else []) * firm_mw, 1)
    hours = 24 if daily else 168
    periods = [Period(t + 1, float(peak), hours) for t, peak in enumerate(load.reshape(-1, hours).max(axis=1))]
    case = Case(f"{count} units", tuple(units), tuple(periods), tuple(outages), hourly=Hourly(tuple(load.tolist())))
    return case.configured(model="exact", objective="eens")


def over_years(case: Case, years: int) -> Case:
    """The year's periods and hourly loads repeated. Each request may be taken in any of them."""
    periods = [replace(period, number=t + 1) for t, period in enumerate(case.periods * years)]
    return replace(case, periods=tuple(periods), hourly=Hourly(case.hourly.load_mw * years))

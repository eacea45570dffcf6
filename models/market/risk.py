"""The chance that the selected units cannot serve the cleared load: exact, or sampled."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gms.cases.schema import Case, Outage, Period
from gms.cases.series import Floats
from gms.models.adequacy.estimates import FEWEST_LOSS_YEARS, Simulation
from gms.models.adequacy.grid import Grid
from gms.models.adequacy.table import CapacityTable
from gms.models.market.clearing import Clearing


@dataclass(frozen=True, eq=False)
class DailyRisk:
    """Each day's loss probability with the selected units, and with every unit. `step_mw` is as in the COPT."""

    selected: Floats
    all_units: Floats
    step_mw: float | None


def exact_risk(case: Case, clearing: Clearing) -> DailyRisk:
    """One table grows in price order, and each day reads it as soon as it holds that day's units."""
    peaks, load = clearing.peaks, clearing.year_zero_mw
    selected, all_units = np.zeros((2, len(load)))
    grid, step_mw = Grid.for_case(case), None
    for fleet, mw in enumerate(peaks.fleet_mw):
        served = peaks.fleet == fleet
        table, joined = CapacityTable.empty(grid), 0
        for count in [*np.unique(clearing.selected[served]).tolist(), len(mw)]:
            table = table.plus([case.units[i].states(mw[i]) for i in clearing.order[joined:count] if mw[i] > 0])
            joined, days = count, served & (clearing.selected == count)
            selected[days] = table.loss_probability(load[days])
        all_units[served] = table.loss_probability(load[served])
        step_mw = step_mw or table.step_mw
    return DailyRisk(selected, all_units, step_mw)


def sampled_risk(case: Case, clearing: Clearing, samples: int, seed: int) -> Simulation:
    """State sampling, in whole passes over the days. The result's `lole_hours` is the market's LOLE in days.

    The simulator gets a case in which each day is one hour, and the units not selected are on maintenance.
    """
    from gms.models.adequacy.simulation import simulate
    from gms.models.adequacy.simulator import Experiment

    peaks = clearing.peaks
    rank = np.argsort(clearing.order)
    idle = (rank >= clearing.selected[:, None]) | (peaks.fleet_mw[peaks.fleet] == 0)
    outages: list[Outage] = []
    starts = {}
    for unit, column in zip(case.units, idle.T, strict=True):
        for first, end in np.flatnonzero(np.diff(column, prepend=False, append=False)).reshape(-1, 2).tolist():
            outages.append(Outage(str(len(outages)), unit.name, end - first))
            starts[outages[-1].name] = first + 1
    days = zip(clearing.year_zero_mw.tolist(), peaks.days.tolist(), strict=True)
    pool = Case(
        case.name,
        tuple(replace(unit, first_period=1, last_period=None) for unit in case.units),
        tuple(Period(number, mw, hours=length) for number, (mw, length) in enumerate(days, 1)),
        tuple(outages),
    )
    passes = max(math.ceil(samples / peaks.days.sum()), FEWEST_LOSS_YEARS)
    return simulate(Experiment(pool, starts, "sample", seed), years=passes)


def with_outage_rates(case: Case, factor: float) -> Case:
    """With every forced outage rate multiplied, up to all the time that a unit is not derated."""
    units = (
        replace(u, forced_outage_rate=min(u.forced_outage_rate * factor, 1 - sum(p for _, p in u.derated)))
        for u in case.units
    )
    return replace(case, units=tuple(units))

"""A case's loads and capacities as arrays, period by period."""

import weakref
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from gms.cases.axis import SLACK_H
from gms.cases.bus_blocks import net_blocks, spread_blocks
from gms.cases.schema import WHOLE_BRANCH_MW, Block, Case, Hourly, Outage, Schedule
from gms.cases.timing import Spell, last_period, most_out_mw, periods_taken, taken

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
# Loads in MW, and how many hours or days each one stands for.
Levels = tuple[Floats, Floats]
Found = TypeVar("Found")


def once_per_case(work: Callable[[Case], Found]) -> Callable[[Case], Found]:
    """Remember a result for as long as its case lives. It is shared, so it must not be changed, nor hold the case."""
    found: dict[int, Found] = {}  # by identity, because hashing a case would read every hour of it

    @wraps(work)
    def remembered(case: Case) -> Found:
        if id(case) not in found:
            found[id(case)] = work(case)
            weakref.finalize(case, found.pop, id(case), None)
        return found[id(case)]

    return remembered


def net_hourly_mw(case: Case) -> Floats | None:
    """Hourly load less wind, solar and hydro output, and never below zero."""
    if case.hourly is None:
        return None
    net = np.array(case.hourly.load_mw, dtype=float)
    for output in (case.hourly.wind_mw, case.hourly.solar_mw, case.hourly.hydro_mw):
        if output:
            net -= output
    return np.maximum(net, 0.0)


def renewable_mw(hourly: Hourly) -> Floats:
    total = np.zeros(len(hourly.load_mw))
    for output in (hourly.wind_mw, hourly.solar_mw, hourly.hydro_mw):
        if output:
            total += np.fromiter(output, float, len(total))
    return total


@once_per_case
def hour_levels(case: Case) -> list[Levels]:
    """The loads that risk is summed over: net hourly loads, else the period's blocks, else its flat load."""
    net = net_hourly_mw(case)
    if net is None:
        blocks = dispatch_blocks(case)
        return [(np.array([b.load_mw for b in bs], float), np.array([b.hours for b in bs], float)) for bs in blocks]
    return [(loads, np.ones(len(loads))) for loads in np.split(net, [round(h) for h in case.hour_edges[1:-1]])]


def day_levels(case: Case) -> list[Levels]:
    """The peaks of the calendar days, each with the period that holds it, and the days that each stands for.

    Without hourly loads a period has one level for all its days. One that holds no day's peak has a level of 0 days.
    """
    axis, net = case.axis, net_hourly_mw(case)
    if case.hourly is None or net is None:
        highest = np.array([loads.max() for loads, _ in hour_levels(case)])
        period, day, _ = axis.day_parts
        holders = period[first_peaks(highest[period], np.flatnonzero(np.diff(day, prepend=-1)))]
        days = np.bincount(holders, axis.day_weights, axis.count)
        return list(zip(highest[:, None], days[:, None], strict=True))
    dawns, weights = hourly_days(case)
    peaks = first_peaks(np.array(case.hourly.load_mw) - renewable_mw(case.hourly), dawns[:-1])
    firsts = np.searchsorted(peaks, np.round(case.hour_edges[1:-1]))
    levels = zip(np.split(net[peaks], firsts), np.split(weights, firsts), strict=True)
    return [(loads, days) if len(loads) else (np.zeros(1), np.zeros(1)) for loads, days in levels]


def hourly_days(case: Case) -> tuple[Ints, Floats]:
    """The hour, from 0, with which each calendar day begins, and last of all the end; and the weight of each day.

    An hour that straddles midnight belongs to the later day.
    """
    edges = np.floor(case.axis.day_edges + SLACK_H).astype(np.intp)
    dawns, day = np.unique(edges[:-1], return_inverse=True)
    return np.append(dawns, edges[-1]), np.bincount(day, case.axis.day_weights).astype(float)


def first_peaks(loads: Floats, dawns: Ints) -> Ints:
    """Where each day first reaches its highest load. Day d begins at `loads[dawns[d]]`."""
    highest = np.repeat(np.maximum.reduceat(loads, dawns), np.diff(dawns, append=len(loads)))
    peaks = np.flatnonzero(loads == highest)
    return peaks[np.searchsorted(peaks, dawns)]


@once_per_case
def dispatch_blocks(case: Case) -> list[tuple[Block, ...]]:
    """What each period dispatches, each block with its price filled in where the period has one.

    That is the period's own blocks; else `load_blocks` equal slices of its sorted net hourly loads; else its flat load.
    """
    count = case.settings.load_blocks
    hourly = hour_levels(case) if count and case.hourly else None
    result, by_bus = [], bus_hourly_mw(case)
    for t, period in enumerate(case.periods):
        blocks = period.blocks or (Block("all", period.hours, period.load_mw),)
        if by_bus:
            load, supply = (mw[round(case.hour_edges[t]) : round(case.hour_edges[t + 1])] for mw in by_bus)
            blocks = net_blocks(load, supply, count) if count and not period.blocks else spread_blocks(period, load)
        elif count and hourly and not period.blocks:
            slices = np.array_split(np.sort(hourly[t][0])[::-1], min(count, len(hourly[t][0])))
            blocks = tuple(Block(str(k + 1), float(len(s)), float(s.mean())) for k, s in enumerate(slices))
        result.append(
            tuple(replace(b, price_per_mwh=period.price_per_mwh) if b.price_per_mwh is None else b for b in blocks)
        )
    return result


def available_mw(case: Case, schedule: Schedule | None = None) -> Floats:
    """Capacity in service and not on maintenance, periods × units. An outage that the schedule lacks is not taken.

    In each period a unit lacks the most that is out of it at any moment.
    """
    mw = np.zeros((len(case.periods), len(case.units)))
    for i, unit in enumerate(case.units):
        mw[unit.first_period - 1 : unit.last_period, i] = unit.pmax_mw
    for i, outages in _by_asset(case, schedule or {}).items():
        if i < len(case.units):
            mw[:, i] -= _out_mw(case, outages, case.units[i].pmax_mw)
    return np.maximum(mw, 0.0)


def branch_out_mw(case: Case, schedule: Schedule) -> Floats:
    """What maintenance takes off the limit of each line and then each link, by period. inf takes it out."""
    mw = np.zeros((len(case.periods), len(case.lines) + len(case.links)))
    for i, outages in _by_asset(case, schedule).items():
        if i >= len(case.units):
            mw[:, i - len(case.units)] = _out_mw(case, outages, WHOLE_BRANCH_MW)
    return np.where(mw < WHOLE_BRANCH_MW, mw, np.inf)


def assets_out(case: Case, schedule: Schedule) -> NDArray[np.bool_]:
    """Whether each unit, line and link is on maintenance, whole or partial, by period."""
    out = np.zeros((len(case.periods), len(case.assets)), dtype=bool)
    for outage, start in taken(case, schedule):
        periods = periods_taken(case.axis, outage, start)
        out[periods.start - 1 : max(periods.stop - 1, 0), case.asset_index[outage.unit]] = True
    return out


def units_out(case: Case, schedule: Schedule) -> NDArray[np.bool_]:
    return assets_out(case, schedule)[:, : len(case.units)]


def _by_asset(case: Case, schedule: Schedule) -> dict[int, list[tuple[Outage, int]]]:
    of_asset = defaultdict(list)
    for outage, start in taken(case, schedule):
        of_asset[case.asset_index[outage.unit]].append((outage, start))
    return of_asset


def _out_mw(case: Case, outages: list[tuple[Outage, int]], pmax_mw: float) -> Floats:
    """By period, for the outages of one unit."""
    axis, out_mw = case.axis, np.zeros(len(case.periods))
    stretches = [(start, last_period(axis, outage, start), case.out_mw(outage)) for outage, start in outages]
    stretches.sort()
    if any(later[0] <= earlier[1] for earlier, later in pairwise(stretches)):
        spells = [Spell.of(case, outage, start) for outage, start in outages]
        stretches = list(most_out_mw(axis, spells, pmax_mw))
    for first, last, mw in stretches:
        periods = slice(max(first - 1, 0), max(last, 0))
        out_mw[periods] = np.maximum(out_mw[periods], mw)
    return out_mw


@once_per_case
def bus_hourly_mw(case: Case) -> tuple[Floats, Floats] | None:
    """Hours × buses: the load, and the output of wind, solar and hydro. None unless the case gives them by bus."""
    if case.hourly is None or not case.hourly.by_bus:
        return None
    load = np.array([own.load_mw for own in case.hourly.by_bus], dtype=float)
    return np.ascontiguousarray(load.T), np.column_stack([renewable_mw(own) for own in case.hourly.by_bus])

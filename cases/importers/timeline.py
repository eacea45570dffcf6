"""A draft's periods: cut from its hourly series, or borrowed from another case where it has one load only."""

from dataclasses import replace
from typing import Any

import numpy as np

from gms.cases.errors import InputError, Problem
from gms.cases.importers.draft import Choices, Draft
from gms.cases.load import load_case
from gms.cases.schema import Block, Case, Hourly, Period
from gms.cases.series import Floats, bus_hourly_mw, hour_levels, net_hourly_mw

WEEK_HOURS = 168
DEFAULT_SHAPE = "rts79"
# The source's own steps are the periods when there are no more than this.
MOST_STEPS = 400
MOST_BUS_HOURS = 1_500_000
# The blocks in a year of weeks. A plan by bus with fewer periods has more blocks in each.
USUAL_BLOCKS = 208
# Each block, and the part of a period's hours, highest load first, at which it ends.
BLOCKS = {"peak": 0.05, "high": 0.3, "middle": 0.65, "low": 1.0}


def with_periods(case: Case, draft: Draft, choices: Choices) -> Case:
    if not draft.series:
        return _shaped(case, draft, choices)
    if choices.load_shape is not None:
        draft.notes.drop("--load-shape: the source has loads over time, and they are used.")
    hourly = _hourly(case, draft)
    hours, step = len(hourly.load_mw), draft.step_hours
    usual = step if step and hours <= step * MOST_STEPS else WEEK_HOURS if hours >= 12 * WEEK_HOURS else 24
    return _cut(replace(case, hourly=hourly), int(choices.period_hours or usual), draft)


def _hourly(case: Case, draft: Draft) -> Hourly:
    """By bus, unless fixed shares of the total say the same."""
    none = np.zeros(len(next(iter(draft.series["load_mw"].values()))))
    totals = {column: sum(by_bus.values(), none) for column, by_bus in draft.series.items()}

    def table(series: dict[str, Floats]) -> Hourly:
        columns: dict[str, Any] = {name: tuple((np.round(mw, 6) + 0.0).tolist()) for name, mw in series.items()}
        return Hourly(**columns)

    def own(bus: str) -> dict[str, Floats]:
        return {column: by_bus.get(bus, none) for column, by_bus in draft.series.items()}

    misplaced_mw = {
        bus.name: max(abs(mw - bus.load_share * totals[column]).max() for column, mw in own(bus.name).items())
        for bus in case.buses
    }
    if max(misplaced_mw.values()) < 1e-6:
        return table(totals)
    if len(none) * len(case.buses) > MOST_BUS_HOURS:
        text = f"There are over {MOST_BUS_HOURS:,} hours times buses, so each bus has a fixed share of the net load."
        for name, mw in misplaced_mw.items():
            draft.notes.warn(f"{text} Cluster the network, or shorten its horizon.", name, mw)
        return table(totals)
    return replace(table(totals), by_bus=tuple(table(own(bus.name)) for bus in case.buses))


def _shaped(case: Case, draft: Draft, choices: Choices) -> Case:
    peak_mw, source = sum(draft.bus_load_mw.values()), choices.load_shape or DEFAULT_SHAPE
    if source == "flat":
        length = int(choices.period_hours or WEEK_HOURS)
        periods = tuple(Period(t + 1, peak_mw, float(length)) for t in range(max(1, 52 * WEEK_HOURS // length)))
        draft.notes.assume(f"The source's load of {peak_mw:,.1f} MW lasts for {len(periods)} periods of {length} h.")
        return replace(case, periods=periods)

    shape = load_case(source)
    highest = max(p.load_mw for p in shape.periods)
    highest = max(shape.hourly.load_mw) if shape.hourly else max(highest, *(mw.max() for mw, _ in hour_levels(shape)))
    if highest <= 0:
        raise InputError(Problem(f"{shape.name} has no load. Name another case.", column="--load-shape"))

    def scaled(mw: float) -> float:
        return round(float(mw / highest * peak_mw), 6)

    periods = tuple(
        Period(
            p.number,
            scaled(p.load_mw),
            p.hours,
            blocks=tuple(Block(b.name, b.hours, scaled(b.load_mw)) for b in p.blocks),
        )
        for p in shape.periods
    )
    hourly = shape.hourly and Hourly(tuple(map(scaled, shape.hourly.load_mw)))
    case = replace(case, periods=periods, hourly=hourly, start_date=shape.start_date)
    draft.notes.assume(
        f"The source's load of {peak_mw:,.1f} MW is the peak. "
        f"It follows the shape of the case {shape.name}, over {len(periods)} periods (--load-shape)."
    )
    if choices.period_hours is None:
        return case
    if hourly is None:
        fault = f"{shape.name} has no hourly loads to cut into periods. Leave this out, or name another --load-shape."
        raise InputError(Problem(fault, column="--period-hours"))
    return _cut(case, int(choices.period_hours), draft)


def _cut(case: Case, length: int, draft: Draft) -> Case:
    """Periods of `length` hours. Hours left over join the last, so that no outage can be cut short there."""
    net = net_hourly_mw(case)
    assert net is not None and case.hourly is not None
    parts = np.split(net, range(length, len(net) - length + 1, length))
    periods = tuple(
        Period(t + 1, round(float(p.max()), 6), float(len(p)), blocks=() if case.hourly.by_bus else _blocks(p))
        for t, p in enumerate(parts)
    )
    last = "" if len(parts[-1]) == len(parts[0]) else f", and the last has {len(parts[-1])} h"
    draft.notes.assume(f"{len(net):,} hours make {len(parts)} periods of {len(parts[0])} h{last} (--period-hours).")
    settings = case.settings
    count = len(BLOCKS) if any(period.blocks for period in periods) else 1
    if case.hourly.by_bus:
        count = _slices(case, length, len(parts))
        settings = replace(settings, load_blocks=count)
    if count > 1:
        draft.notes.assume(
            f"A period's load_mw is its highest net load. Dispatch uses up to {count} blocks of the same energy."
        )
    outputs = [series for series in (case.hourly.wind_mw, case.hourly.solar_mw, case.hourly.hydro_mw) if series]
    if outputs and (surplus := int((np.sum(outputs, axis=0) > case.hourly.load_mw).sum())):
        draft.notes.assume(f"In {surplus:,} hours wind, solar and hydro exceed the load, and the surplus is spilled.")
    return replace(case, periods=periods, settings=settings)


def _slices(case: Case, length: int, periods: int) -> int:
    """The setting `load_blocks`, which alone dispatches wind, solar and hydro at their buses."""
    changes = np.flatnonzero(np.diff(np.hstack(bus_hourly_mw(case) or ()), axis=0).any(axis=1)) + 1
    if not (changes % length).any() and changes.max(initial=0) < length * periods:
        return 1
    return min(length, max(len(BLOCKS), min(24, USUAL_BLOCKS // periods)))


def _blocks(net_mw: Floats) -> tuple[Block, ...]:
    if net_mw.min() == net_mw.max():
        return ()
    ends = [int(np.ceil(part * len(net_mw))) for part in BLOCKS.values()]
    slices = zip(BLOCKS, np.split(np.sort(net_mw)[::-1], ends[:-1]), strict=True)
    return tuple(Block(name, float(len(mw)), round(float(mw.mean()), 6)) for name, mw in slices if len(mw))

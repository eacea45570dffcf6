"""Data that can be read, and is hardly what was meant: a slip of unit or scale, or a cell that was forgotten."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from statistics import median

import numpy as np

from gms.cases.reading.calendar import written
from gms.cases.reading.table import Row, Table
from gms.cases.schema import Case
from gms.cases.series import Floats, available_mw, net_hourly_mw

NOTHING_FAILS = (
    "no unit has a rate above 0, so nothing can fail, and the risk is 0 wherever capacity covers the load. "
    "Give each unit its forced outage rate, such as 0.05."
)
_RATE = "forced_outage_rate"
_RATE_LIKE_AVAILABILITY = 0.75
_RATES_LIKE_PERCENT_TWICE = 0.002
_LEAST_HEAT_RATE = 100.0  # no engine can do with less than 3,412 Btu a kWh
_LEAST_PEAK_SHARE = 0.05  # of the fleet
_PEAKS_AGREE = 1.15
_BLOCKS_AGREE = 2.0  # the highest block is a mean of many hours, and may be well below the peak
_STANDS_ALONE = 5.0  # times every other value
_FEW_BLANKS = 0.1
_IDLE_HOURS = 6
_PRICES_LIKE_PER_KWH = 0.02  # of the usual cost


def can_fail(case: Case) -> bool:
    return any(unit.forced_outage_rate or unit.derated for unit in case.units)


def minds_risk(case: Case) -> bool:
    """Only a level reserve with no EENS limit is planned without regard to failures."""
    return case.objective != "level" or any(case.eens_limit_mwh(period) is not None for period in case.periods)


def warn_of_implausible(case: Case, tables: Mapping[str, Table], rows: Sequence[Row]) -> None:
    """`tables` are those that the case was read from, without a fault, and `rows` those of its periods, in order."""
    _check_rates(case, tables["units"])
    for row in tables["units"]:
        if 0 < (heat_rate := row["heat_rate_btu_per_kwh"] or 0) < _LEAST_HEAT_RATE:
            message = f"{heat_rate:g} is far too low. If it is in MBtu a MWh, write {1000 * heat_rate:g}."
            row.warn("heat_rate_btu_per_kwh", message)
    _check_load_against_fleet(case, rows, tables["hourly"])
    _check_links(case, tables)
    if case.hourly:
        _check_idle_hours(case, tables["hourly"])
    if rows:
        _check_peaks(case, rows)
        _check_margins(rows)
        _check_prices(case, rows)
        _check_blanks(case, rows)


def _check_rates(case: Case, table: Table) -> None:
    if not can_fail(case):
        if minds_risk(case):
            table.warn(NOTHING_FAILS, _RATE)
        return
    highest = max(unit.forced_outage_rate for unit in case.units)
    for row, unit in zip(table, case.units, strict=True):
        rate = row[_RATE]
        if rate is None and highest and unit.pmax_mw:
            row.warn(_RATE, "this is empty though other units have a rate, so the unit never fails. Give one, or 0.")
        elif rate is not None and rate >= _RATE_LIKE_AVAILABILITY:
            remedy = "Give the chance that it is broken down, as 0.05 or 5%, and not its availability."
            row.warn(_RATE, f"{rate:g} means that the unit is broken down {100 * rate:g}% of the time. {remedy}")
    if 0 < highest < _RATES_LIKE_PERCENT_TWICE:
        message = f"the highest rate is only {100 * highest:g}%. If {10_000 * highest:g}% is meant"
        table.warn(f"{message}, write {100 * highest:g}, with no percent sign.", _RATE)


def _check_links(case: Case, tables: Mapping[str, Table]) -> None:
    for row in tables["links"]:
        if (rate := row[_RATE] or 0) >= _RATE_LIKE_AVAILABILITY:
            remedy = "Give the chance that it is broken down, as 0.01 or 1%, and not its availability."
            row.warn(_RATE, f"{rate:g} means that the link is broken down {100 * rate:g}% of the time. {remedy}")
    if not case.links and not (case.hourly and case.hourly.by_bus):
        return
    ends = [(line.from_bus, line.to_bus) for line in case.lines] + [(k.from_bus, k.to_bus) for k in case.links]
    reached = {bus for pair in ends for bus in pair} | {unit.bus for unit in case.units}
    for row, bus in zip(tables["buses"], case.buses, strict=True):
        if bus.load_share and bus.name not in reached:
            row.warn("bus", "this bus has load, and no unit, line or link. Connect it, or move its load.")


def _period_peaks(case: Case, hourly_mw: Floats) -> Floats:
    return np.maximum.reduceat(hourly_mw, [round(hour) for hour in case.hour_edges[:-1]])


def _check_load_against_fleet(case: Case, rows: Sequence[Row], hourly: Table) -> None:
    net_mw, loads_mw = net_hourly_mw(case), np.array([period.load_mw for period in case.periods])
    peak_mw = max(case.hourly.load_mw) if case.hourly else loads_mw.max()
    fleet_mw = available_mw(case).sum(axis=1) + sum(store.power_mw for store in case.storage)
    needs_mw = loads_mw if net_mw is None else _period_peaks(case, net_mw)
    short = np.flatnonzero(needs_mw > fleet_mw * (1 + 1e-9)).tolist()
    remedy = "Check that loads and pmax_mw are both in MW, and that no unit is missing."
    if peak_mw < _LEAST_PEAK_SHARE * fleet_mw.max():
        message = f"the peak load, {_mw(peak_mw)}, is far below the fleet's {_mw(fleet_mw.max())}."
        table = hourly if case.hourly else rows[0].table
        table.warn(f"{message} Check that loads and pmax_mw are both in MW, and not in GW or kW.", "load_mw")
    elif net_mw is None:
        for t in short:
            message = f"{_mw(needs_mw[t])} is above the whole fleet in service, {_mw(fleet_mw[t])}."
            rows[t].warn("load_mw", f"{message} {remedy}")
    elif short:
        t = max(short, key=lambda t: needs_mw[t] - fleet_mw[t])
        first, end = (round(hour) for hour in case.hour_edges[t : t + 2])
        when = _when(case, first + int(net_mw[first:end].argmax()))
        message = f"the net load of {_mw(needs_mw[t])} {when} is above the whole fleet in service, {_mw(fleet_mw[t])}."
        hourly.warn(f"{message} {remedy}", "load_mw")


def _check_idle_hours(case: Case, table: Table) -> None:
    """A meter that was down is often exported as 0, and those hours then carry no risk."""
    load_mw = np.array(case.hourly.load_mw if case.hourly else ())
    idle = load_mw == 0
    if idle.all() or load_mw[~idle].min() < load_mw.max() / _STANDS_ALONE:
        return
    changes = np.flatnonzero(np.diff(idle, prepend=False, append=False)).tolist()
    for first, end in zip(changes[::2], changes[1::2], strict=True):
        if end - first >= _IDLE_HOURS:
            message = f"the load is 0 for {end - first:,} hours, beginning {_when(case, first)}, so they carry no risk."
            table.warn(f"{message} If readings are missing, fill them in.", "load_mw")
            return


def _check_peaks(case: Case, rows: Sequence[Row]) -> None:
    """A period's load may be its peak before or after wind, solar and hydro output, or anything between."""
    loads_mw = np.array([period.load_mw for period in case.periods])
    if (net_mw := net_hourly_mw(case)) is not None and case.hourly:
        gross, net = _period_peaks(case, np.array(case.hourly.load_mw)), _period_peaks(case, net_mw)
        slack_mw = 0.01 * loads_mw.max()
        too_high = loads_mw > _PEAKS_AGREE * np.maximum(gross, net) + slack_mw
        too_low = _PEAKS_AGREE * loads_mw + slack_mw < np.minimum(gross, net)
        for t in np.flatnonzero(too_high | too_low).tolist():
            message = f"{_mw(loads_mw[t])} is far from this period's hourly peak, {_mw(gross[t])}"
            remedy = "Check that both are in MW, and for the same dates."
            rows[t].warn("load_mw", f"{message}, and risk is worked out from the hourly loads. {remedy}")
    elif len(rows) > 3:
        lowest, second = np.argsort(loads_mw)[:2].tolist()
        if _STANDS_ALONE * loads_mw[lowest] < loads_mw[second]:
            message = f"{_mw(loads_mw[lowest])} is far below every other load, the least of which is"
            rows[lowest].warn("load_mw", f"{message} {_mw(loads_mw[second])}. Check for a missing digit.")
    for row, period in zip(rows, case.periods, strict=True):
        highest = max((block.load_mw for block in period.blocks), default=period.load_mw)
        if max(highest, period.load_mw) > _BLOCKS_AGREE * min(highest, period.load_mw):
            message = f"{_mw(period.load_mw)} is far from the load of this period's highest block, {_mw(highest)}."
            row.warn("load_mw", f"{message} Check that both are in MW.")


def _check_margins(rows: Sequence[Row]) -> None:
    for row in rows:
        if 0 < (margin := row["reserve_margin_pct"] or 0) < 1:
            message = (
                f"this is read as a margin of {margin:g}%. If {100 * margin:g}% is meant, write {100 * margin:g}%."
            )
            row.warn("reserve_margin_pct", message)


def _check_prices(case: Case, rows: Sequence[Row]) -> None:
    prices = [period.price_per_mwh for period in case.periods if period.price_per_mwh is not None]
    if not prices:
        return
    for row, period in zip(rows, case.periods, strict=True):
        if period.price_per_mwh is None and all(block.price_per_mwh is None for block in period.blocks):
            row.warn("price_per_mwh", "this is empty though other periods have a price. Give one in every period.")
    costs = [unit.cost_per_mwh for unit in case.units if (unit.cost_per_mwh or 0) > 0]
    if costs and 0 < max(prices) < _PRICES_LIKE_PER_KWH * (usual := median(filter(None, costs))):
        message = f"the highest price, {max(prices):g}, is far below the units' usual cost, {usual:g}."
        rows[0].table.warn(f"{message} Check that both are for a MWh, and in one currency.", "price_per_mwh")


def _check_blanks(case: Case, rows: Sequence[Row]) -> None:
    """A limit may be meant for one season. It looks forgotten if it is in the first row alone, or in nearly all."""
    for column in _limits_without_fallback(case):
        filled = [row[column] is not None for row in rows]
        blanks = filled.count(False)
        if len(rows) < 3 or blanks in (0, len(rows)):
            continue
        forgotten = not any(filled[1:]) or blanks <= max(1, _FEW_BLANKS * len(rows))
        if column == "crew_available":  # no season has people without limit
            stops_short = all(earlier >= later for earlier, later in pairwise(filled))
            forgotten = forgotten or stops_short or 2 * blanks < len(rows)
        for row in rows:
            if forgotten and row[column] is None:
                message = f"this is empty, so there is no limit here, though there is in {len(rows) - blanks:,}"
                row.warn(column, f"{message} of {len(rows):,} periods. Fill in every period.")


def _limits_without_fallback(case: Case) -> Iterator[str]:
    yield "reserve_margin_pct"
    if any(any(outage.crew) for outage in case.outages):
        yield "crew_available"
    yield from (name for name in ("eens_limit_mwh", "max_out_mw") if getattr(case.settings, name) is None)


def _mw(value: float) -> str:
    return f"{value:,.0f} MW" if abs(value) >= 1e5 else f"{value:,.6g} MW"


def _when(case: Case, hour: int) -> str:
    return f"at {written(case.axis.time_at(hour))}" if case.start_date else f"in hour {hour + 1:,}"

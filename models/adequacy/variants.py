"""A case as a study wants it: at another peak, with repair times filled in, or with supply added or taken away."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from gms.cases.errors import InputError, Problem
from gms.cases.schema import Case, Hourly

RENEWABLES = ("wind_mw", "solar_mw", "hydro_mw")


def peak_load_mw(case: Case) -> float:
    """The highest load that risk is reckoned on, before renewables."""
    if case.hourly is not None:
        return max(case.hourly.load_mw)
    return max(level.load_mw for period in case.periods for level in period.blocks or (period,))


def at_peak(case: Case, peak_mw: float) -> Case:
    """With every load scaled so that the highest is `peak_mw`. Renewable output stays as it is."""
    if peak_load_mw(case) <= 0:
        raise InputError(Problem("the case has no load to scale. Give it one, or leave this out.", column="peak_mw"))
    factor = peak_mw / peak_load_mw(case)
    periods = tuple(
        replace(p, load_mw=p.load_mw * factor, blocks=tuple(replace(b, load_mw=b.load_mw * factor) for b in p.blocks))
        for p in case.periods
    )
    return replace(case, periods=periods, hourly=case.hourly and _scaled(case.hourly, factor))


def _scaled(hourly: Hourly, factor: float) -> Hourly:
    by_bus = tuple(_scaled(own, factor) for own in hourly.by_bus)
    return replace(hourly, load_mw=tuple(mw * factor for mw in hourly.load_mw), by_bus=by_bus)


def with_repair_time(case: Case, mttr_h: float) -> Case:
    """With this mean time to repair for every unit that has none."""
    return replace(case, units=tuple(unit if unit.mttr_h else replace(unit, mttr_h=mttr_h) for unit in case.units))


def without_renewables(case: Case, columns: Collection[str]) -> Case:
    cleared: dict[str, Any] = dict.fromkeys(columns, ())
    if case.hourly is None:
        return case
    by_bus = tuple(replace(own, **cleared) for own in case.hourly.by_bus)
    return replace(case, hourly=replace(case.hourly, **cleared, by_bus=by_bus))

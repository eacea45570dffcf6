"""What was read, in a few figures: a summary's `read`."""

from collections import Counter
from typing import Any

from gms.cases.reading.calendar import written
from gms.cases.schema import Case, Outage
from gms.cases.timing import last_period, packages


def overview(case: Case) -> dict[str, Any]:
    """Each request is one of optional, fixed and movable. `start` and `end` are None in a case without dates."""
    axis, dated = case.axis, case.start_date is not None
    kinds: Counter[str] = Counter()
    for package in packages(case):
        outages = [case.outages[o] for o in package]
        held = any(outage.deferral_cost is None and _has_one_start(case, outage) for outage in outages)
        kinds.update("optional" if o.deferral_cost is not None else "fixed" if held else "movable" for o in outages)
    return {
        "units": len(case.units),
        "capacity_mw": float(sum(unit.pmax_mw for unit in case.units)),
        "peak_mw": float(max(case.hourly.load_mw if case.hourly else (period.load_mw for period in case.periods))),
        "hourly_load": case.hourly is not None,
        "start": written(axis.moment_at(0.0)) if dated else None,
        "end": written(axis.moment_at(axis.hours, closing=True)) if dated else None,
        "timezone": case.clock.timezone,
        "horizon_hours": float(axis.hours),
        "periods": axis.count,
        "period_hours": axis.usual_h,
        "shortest_period_hours": float(axis.lengths_h.min()),
        "longest_period_hours": float(axis.lengths_h.max()),
        "requests": len(case.outages),
        **{kind: kinds[kind] for kind in ("fixed", "movable", "optional")},
        "buses": len(case.buses),
        "lines": len(case.lines),
        "links": len(case.links),
        "load_by_bus": bool(case.hourly and case.hourly.by_bus),
    }


def _has_one_start(case: Case, outage: Outage) -> bool:
    first = outage.earliest_start or 1
    if outage.fixed_start is not None or first == outage.latest_start:
        return True
    return bool(last_period(case.axis, outage, first + 1) > case.axis.count)

"""A unit whose capacity varies, as outages on fixed dates. A period has the least that is available in it."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from gms.cases.importers.draft import Draft, unused_name
from gms.cases.importers.notes import Notes
from gms.cases.importers.reservoirs import release_mw
from gms.cases.reading import limits
from gms.cases.schema import Case, Outage, Unit
from gms.cases.series import Floats

_ROUNDED = "Availability that varies within a period is its lowest there. A shorter --period-hours loses less."
_RATIONED = "These have too little fuel or energy to run throughout. Fixed outages keep it for the highest loads."
_CROWDED = "Availability changes too often for the table of outages, so it is the lowest throughout."
_NO_ROOM = (
    "Maintenance cannot overlap a unit's other outages, so a derating that leaves no room for it lasts throughout."
)


def least_mw(case: Case, draft: Draft) -> dict[str, Floats]:
    """By period, for each unit whose capacity varies or whose energy is limited."""
    firsts, hours = np.round(case.hour_edges[:-1]).astype(int), np.diff(case.hour_edges)
    found, most = {}, {}
    for name, own in draft.available.items():
        found[name], most[name] = (np.minimum.reduceat(mw, firsts) for mw in (own.firm_mw, own.mw))
        draft.notes.warn(_ROUNDED, name, (np.maximum.reduceat(own.mw, firsts) - most[name]).max())
    need_mw = np.array([period.load_mw for period in case.periods]) - sum(found.values())
    for name, own in draft.available.items():
        if own.spare_mwh:
            extra_mw, _ = release_mw(need_mw, hours, most[name] - found[name], 0 * hours, np.inf, own.spare_mwh)
            found[name], need_mw = found[name] + extra_mw, need_mw - extra_mw
            draft.notes.warn(_RATIONED, name, (most[name] - found[name]).max())
    changes = {name: np.count_nonzero(np.diff(mw)) for name, mw in found.items()}
    if sum(changes.values()) > limits.ITEMS // 2:
        for name in [name for name, count in changes.items() if count > limits.ITEMS // 2 // len(changes)]:
            draft.notes.warn(_CROWDED, name, np.ptp(found[name]))
            found[name] = np.full(len(hours), found[name].min())
    return {name: mw.astype(float).round(6) for name, mw in found.items()}


def with_room(unit: Unit, mw: Floats, requests: list[Outage], notes: Notes) -> tuple[Unit, Floats, list[Outage]]:
    """The unit, its MW by period and its requests, changed as little as lets those fit between its fixed outages."""

    def fits(free: Floats) -> bool:
        gaps = [len(list(run)) for is_free, run in groupby(free > 0) if is_free]
        return sum(gap // requests[0].duration for gap in gaps) >= len(requests)

    lowest_mw = float(mw[mw > 0].min(initial=unit.pmax_mw))
    unit = replace(unit, pmin_mw=min(unit.pmin_mw, lowest_mw))
    if not requests or fits(mw - unit.pmax_mw + 1e-6):
        return unit, mw, requests
    if fits(1e-6 - mw):
        notes.assume("Maintenance is done while the unit is out anyway, as it fits nowhere else.", [unit.name])
        return unit, mw, []
    if not fits(mw):
        text = "Maintenance that does not fit between a unit's fixed outages is left out."
        notes.warn(text, unit.name, unit.pmax_mw, "dropped")
        return unit, mw, []
    notes.warn(_NO_ROOM, unit.name, unit.pmax_mw - lowest_mw)
    requests = [replace(r, out_mw=r.out_mw if r.out_mw and r.out_mw < lowest_mw else None) for r in requests]
    return replace(unit, pmax_mw=lowest_mw), np.minimum(mw, lowest_mw), requests


def fixed_outages(unit: Unit, mw: Floats, taken: set[str]) -> list[Outage]:
    outages, start = [], 1
    for left_mw, run in groupby(mw.tolist()):
        duration, out_mw = len(list(run)), round(unit.pmax_mw - left_mw, 6)
        if out_mw > 1e-6:
            name = unused_name(f"{unit.name} from {start}", taken)
            outages.append(Outage(name, unit.name, duration, fixed_start=start, out_mw=out_mw if left_mw else None))
        start += duration
    return outages

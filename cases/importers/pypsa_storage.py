"""A PyPSA network's stored energy. What the grid charges is storage, and what flows in is released as hourly hydro."""

from dataclasses import dataclass

import numpy as np

from gms.cases.importers.draft import MOST_LOAD_MW, UNLIMITED_MW, unused_name
from gms.cases.importers.pypsa_parts import Part
from gms.cases.importers.pypsa_tally import Tally
from gms.cases.importers.reservoirs import release_mw
from gms.cases.reading import limits
from gms.cases.schema import Storage, Unit
from gms.cases.series import Floats

_RELEASED = (
    "A reservoir's water is released beforehand, at the highest net loads, and counts as hydro_mw at no cost. "
    "It cannot answer an outage."
)


@dataclass(frozen=True)
class Reserve:
    """Energy counts as it would reach the grid. `start_mwh` is None where it ends as full as it began.

    `efficiency` is for the round trip, and `loss` is the share that leaks away in an hour.
    """

    name: str
    bus: str
    out_mw: Floats
    volume_mwh: float
    start_mwh: float | None
    inflow_mw: Floats
    charge_mw: float
    efficiency: float
    loss: float


def store_mwh(tally: Tally, store: Part) -> tuple[float, float | None]:
    """What a store can always hold above its floor, and what it starts with."""
    unbuilt = store["e_nom_extendable"] and not tally.parts.solved and store["e_min_pu"] < 0
    size = min(store["e_nom_max"] if unbuilt else tally.parts.size(store, "e_nom"), 10 * limits.MAGNITUDE)
    floor, top = size * float(store.over_time("e_min_pu").max()), size * float(store.over_time("e_max_pu").min())
    start = None if store["e_cyclic"] else max(0.0, min(store["e_initial"], 10 * limits.MAGNITUDE) - floor)
    return max(0.0, top - floor), start


def on_grid(tally: Tally) -> list[Reserve]:
    found = []
    for part in tally.on_grid("storage_units"):
        size, out = min(tally.parts.size(part, "p_nom"), limits.MAGNITUDE), part.over_time("efficiency_dispatch").min()
        start = None if part["cyclic_state_of_charge"] else max(0.0, part["state_of_charge_initial"] * out)
        out_mw, inflow_mw = (np.maximum(tally.each(part.over_time(a)), 0) for a in ("p_max_pu", "inflow"))
        charging = -size * part.over_time("p_min_pu").max(), out * part.over_time("efficiency_store").min()
        energy = size * part["max_hours"] * out, start, inflow_mw * out
        found.append(Reserve(part.name, part["bus"], size * out_mw, *energy, *charging, part["standing_loss"]))
    for part in tally.on_grid("stores"):
        tally.notes.assume("A store on an electrical bus can empty in one hour.", [part.name])
        mwh, start = store_mwh(tally, part)
        rest = tally.each(0), mwh, 1.0, part["standing_loss"]
        found.append(Reserve(part.name, part["bus"], tally.each(mwh), mwh, start, *rest))
    return found


def add_reserves(tally: Tally, reserves: list[Reserve]) -> None:
    """The least flexible go first, so that the others level what they leave."""
    need_mw = 2 * tally.total("load_mw") - sum(map(tally.total, list(tally.series)))
    need_mw = need_mw - sum(own.firm_mw for own in tally.available.values())
    for reserve in sorted(reserves, key=lambda r: r.volume_mwh / max(r.out_mw.max(), 1e-9) if _flows(r) else np.inf):
        mw, held_mwh = tally.each(0), 0.0
        if _flows(reserve):
            mw, held_mwh = _release(tally, reserve, need_mw)
            need_mw = need_mw - mw
        if not _flows(reserve) or _charges(reserve):
            _add_storage(tally, reserve, float((reserve.out_mw - mw).min()), reserve.volume_mwh - held_mwh)


def _charges(reserve: Reserve) -> bool:
    return min(reserve.charge_mw, reserve.efficiency) > 0


def _flows(reserve: Reserve) -> bool:
    return bool(reserve.inflow_mw.any() or (reserve.start_mwh and not _charges(reserve)))


def _release(tally: Tally, reserve: Reserve, need_mw: Floats) -> tuple[Floats, float]:
    name, hours = reserve.name, tally.hours
    most_mw = np.minimum(reserve.out_mw, max(tally.total("load_mw").max(), UNLIMITED_MW))
    mw, held_mwh = release_mw(need_mw, hours, most_mw, reserve.inflow_mw, reserve.volume_mwh, reserve.start_mwh)
    if reserve.loss and mw.any():  # as if it always held its most
        mw = mw * max(0.0, 1 - reserve.loss * held_mwh * hours.sum() / (mw @ hours))
    tally.notes.warn(_RELEASED, name, most_mw.max())
    if len(hours) > 1:
        tally.add("hydro_mw", reserve.bus, mw)
    elif mw[0] > 0:
        name = unused_name(name, tally.taken)
        tally.draft.units.append(Unit(name, float(mw[0]), reserve.bus, cost_per_mwh=0.0))
        tally.draft.firm.add(name)
    return mw, held_mwh


def _add_storage(tally: Tally, reserve: Reserve, out_mw: float, energy_mwh: float) -> None:
    name, notes, rated_mw = reserve.name, tally.notes, min(float(reserve.out_mw.max()), UNLIMITED_MW)
    power_mw, efficiency = float(min(out_mw, reserve.charge_mw)), float(min(reserve.efficiency, 1))
    if not (1e-6 < power_mw <= MOST_LOAD_MW and 1e-6 < energy_mwh <= limits.MAGNITUDE and efficiency > 0):
        text = "Storage that has no finite size, cannot charge, or is taken up by its inflow is left out."
        notes.warn(text, name, rated_mw, "dropped")
        return
    notes.warn("Storage has one rating: the lowest at which it charges or discharges.", name, rated_mw - power_mw)
    if reserve.loss:
        notes.warn("Storage has no standing loss, so it loses a day's on each round trip.", name, power_mw)
        efficiency = max(efficiency * (1 - reserve.loss) ** 24, 1e-6)
    if reserve.start_mwh is not None and reserve.start_mwh < energy_mwh:
        notes.warn("Storage starts full, though the source's does not, so early risk may be higher.", name, power_mw)
    name = unused_name(name, tally.taken)
    tally.draft.storage.append(Storage(name, power_mw, float(energy_mwh), efficiency, reserve.bus))

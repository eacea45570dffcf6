"""Whatever gives power to a PyPSA network's grid, as a unit or as an hourly series."""

import math
from dataclasses import dataclass

import numpy as np

from gms.cases.errors import InputError
from gms.cases.importers.draft import MOST_LOAD_MW, AvailableSeries, Maintenance, limited_mw, unused_name
from gms.cases.importers.origins import Origin
from gms.cases.importers.pypsa_kinds import is_thermal, renewable_column
from gms.cases.importers.pypsa_parts import Part
from gms.cases.importers.pypsa_tally import Tally
from gms.cases.schema import Unit
from gms.cases.series import Floats

# Attributes that bind in PyPSA and have no place in a case, and the value at which each does nothing.
_COSTLY = {"committable": 0, "e_sum_min": -math.inf}
_RISKY = {"ramp_limit_up": 1, "ramp_limit_down": 1, "delay": 0, "delay1": 0}
_UNIT_FIELDS = {"unit": "name", "pmax_mw": "p_nom", "pmin_mw": "p_min_pu", "cost_per_mwh": "marginal_cost"}
_UNIT_FIELDS |= {"forced_outage_rate": "forced_outage_rate", "mttr_h": "mttr_h", "fuel": "carrier"}


@dataclass(frozen=True)
class Plant:
    """`scale` is the MW delivered, and `fuel_cost` the cost of fuel, for a MW of the component's own dispatch.

    `source` is the generator that feeds it, if one alone does.
    """

    part: Part
    bus: str
    scale: float
    available: AvailableSeries
    fuel_cost: float = 0.0
    source: Part | None = None

    def own(self, attribute: str) -> float:
        """An attribute that the user added, to the component or else to its source."""
        value = self.part[attribute]
        return self.source[attribute] if self.source and math.isnan(value) else value


def add_generator(tally: Tally, part: Part) -> None:
    sign, size = part["sign"], tally.parts.size(part, "p_nom")
    least_mw, most_mw = (tally.each(sign * p) for p in part.within(size)[:: 1 if sign > 0 else -1])
    if most_mw.max() <= 0 and most_mw.min() < 0:
        tally.add_load(part["bus"], -most_mw, part, "p_nom")
        tally.notes.assume("A generator that must draw power is a load of the least that it draws.", [part.name])
        return
    if most_mw.min() < 0:
        tally.notes.assume("A p_max_pu below 0 is no output.", [part.name])
    if least_mw.min() < 0 < most_mw.max():
        tally.notes.assume("A negative minimum output is 0: the unit does not pump or charge.", [part.name])
    if most_mw.max() > MOST_LOAD_MW >= size * abs(sign):
        raise InputError(part.problem("p_max_pu", "this is a share of p_nom. Write a number from 0 to 1."))
    mw, spare_mwh = np.maximum(most_mw, 0), max(0.0, part["e_sum_max"] * sign)
    available = AvailableSeries(mw, 0 * mw, spare_mwh) if spare_mwh < mw @ tally.hours else AvailableSeries(mw, mw)
    add_plant(tally, Plant(part, part["bus"], sign, available))


def add_plant(tally: Tally, plant: Plant) -> None:
    part, notes, draft = plant.part, tally.notes, tally.draft
    mw, firm_mw, spare_mwh = plant.available.mw, plant.available.firm_mw, plant.available.spare_mwh
    if not spare_mwh or len(mw) == 1:
        mw = firm_mw = np.minimum(mw, firm_mw + spare_mwh / tally.hours)
    pmax_mw = limited_mw(float(mw.max()), float(tally.total("load_mw").max()), part.name, notes)
    if not 0 < pmax_mw <= MOST_LOAD_MW or plant.scale <= 0:
        notes.drop("Generators with no output, or with no limit to it.", [part.name])
        return
    mw, firm_mw = np.minimum(mw, pmax_mw), np.minimum(firm_mw, pmax_mw)
    warn_of_unused(tally, part, pmax_mw)
    if np.ptp(mw) > 0 and not spare_mwh and (column := _column(tally, plant, mw)):
        _add_series(tally, plant, column, mw)
        return
    name, size = unused_name(part.name, tally.taken), tally.parts.size(part, "p_nom")
    if (firm_mw < pmax_mw - 1e-9).any():
        tally.available[name] = AvailableSeries(mw, firm_mw, spare_mwh)
        notes.assume("Where these have less than their highest availability, they have fixed outages.", [name])
    least = part.within(size)[0]
    pmin_mw = min(max(0.0, plant.scale * float(least.min())), pmax_mw if name in tally.available else math.inf)
    for attribute in ("marginal_cost", "marginal_cost_quadratic"):
        if part.varies(attribute):
            notes.assume(f"A {attribute} that varies is its mean.", [name])
    if part.varies("p_min_pu"):
        notes.assume("A p_min_pu that varies is its lowest.", [name])
    if size > MOST_LOAD_MW:
        size, pmin_mw = pmax_mw / plant.scale, min(pmin_mw, pmax_mw)
    size_mw = max(size * plant.scale, pmax_mw)
    slope = _slope(tally, part, pmin_mw / size_mw, pmax_mw / size_mw, size_mw / plant.scale)
    cost = round((slope + plant.fuel_cost) / plant.scale, 9)
    rate, mttr_h = np.nan_to_num([plant.own("forced_outage_rate"), plant.own("mttr_h")]).tolist()
    draft.units.append(Unit(name, pmax_mw, plant.bus, pmin_mw, rate, cost, mttr_h or None, part["carrier"] or None))
    draft.origins["units", name] = Origin(part.problem, _UNIT_FIELDS)
    if math.isnan(plant.own("forced_outage_rate")):
        draft.unrated.add(name)
    if need := _maintenance(plant):
        draft.maintenance = (draft.maintenance or {}) | {name: need}


def warn_of_unused(tally: Tally, part: Part, mw: float) -> None:
    for attribute, idle in (_COSTLY | _RISKY).items():
        if math.isnan(value := part.values.get(attribute, idle)) or value == idle:
            continue
        if attribute in _COSTLY:
            tally.notes.drop(f"The attribute {attribute}.", [part.name])
        else:
            tally.notes.warn(f"The attribute {attribute} is left out, so risk may be higher.", part.name, mw, "dropped")
    if part.set_to_zero:
        text = "A p_set of 0 is taken as none, as PyPSA before 1.0 meant it. If these are off, make them inactive."
        tally.notes.warn(text, part.name, mw)
    elif not np.isnan(part.over_time("p_set")).all():
        tally.notes.warn("A p_set fixes the dispatch in PyPSA, so no more than that is available.", part.name, mw)


def _maintenance(plant: Plant) -> Maintenance | None:
    for part in filter(None, (plant.part, plant.source)):
        if part["maintainable"]:
            return Maintenance(part["maintenance_duration"], int(part["maintenance_events"]), part["maintenance_pu"])
    return None


def _column(tally: Tally, plant: Plant, mw: Floats) -> str | None:
    """The hourly column for a plant whose availability varies, or None if it stays a unit."""
    parts = list(filter(None, (plant.source, plant.part)))
    fails = plant.own("forced_outage_rate") > 0 or _maintenance(plant)
    on_or_off = np.isin(mw, (0, mw.max())).all()
    if any(map(is_thermal, parts)) or (fails and on_or_off):
        return None
    if column := next(filter(None, map(renewable_column, parts)), None):
        return column
    part = plant.part
    if fails or on_or_off or part["marginal_cost"] + plant.fuel_cost > 0 or part.curves or part["committable"]:
        return None
    tally.notes.check("These vary and cost nothing, but their carrier is not known. They count as wind.", [part.name])
    return "wind_mw"


def _add_series(tally: Tally, plant: Plant, column: str, mw: Floats) -> None:
    name, notes = plant.part.name, tally.notes
    if (rate := plant.own("forced_outage_rate")) > 0:
        notes.warn("An hourly series cannot fail, so its output is lowered by its outage rate.", name, mw.max())
        mw = mw * (1 - rate)
    if need := _maintenance(plant):
        notes.warn("An hourly series cannot be scheduled, so it is maintained when it gives least.", name, mw.max())
        edges, given = (np.append(0, np.cumsum(values)) for values in (tally.hours, mw * tally.hours))
        length = min(need.hours * need.events, edges[-1])
        ends = np.searchsorted(edges, edges[edges + length <= edges[-1] + 1e-9] + length - 1e-9)
        first = int(np.argmin(given[ends] - given[: len(ends)]))
        mw = mw.copy()
        mw[first : ends[first]] *= 1 - need.fraction
    tally.add(column, plant.bus, mw)
    notes.assume(f"These give their available output to {column}, at no cost and never failing.", [name])


def _slope(tally: Tally, part: Part, least_pu: float, most_pu: float, p_nom: float) -> float:
    """The mean slope of the cost between two outputs; where they are the same, from no output."""
    least_pu = least_pu if least_pu < most_pu else 0.0
    linear = tally.mean(part.over_time("marginal_cost"))
    square = tally.mean(part.over_time("marginal_cost_quadratic"))
    if curve := part.curves.get("marginal_cost"):
        outputs, slopes = curve
        totals = np.interp([least_pu, most_pu], outputs, np.cumsum([0, *(np.diff(outputs) * slopes[1:])]))
        linear = float(totals[1] - totals[0]) / (most_pu - least_pu)
    if curve or square:
        tally.notes.assume("A cost curve is its mean slope, from the minimum output to the maximum.", [part.name])
    return linear + square * (least_pu + most_pu) * p_nom

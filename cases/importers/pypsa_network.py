"""A PyPSA network as a draft: its electrical buses, and what feeds and draws on them."""

import math
import re
from collections import defaultdict
from datetime import time

import numpy as np

from gms.cases.errors import InputError
from gms.cases.importers.draft import MOST_LOAD_MW, Draft, Maintenance, hourly_of, limited_mw, unused_name
from gms.cases.importers.origins import Origin
from gms.cases.importers.pypsa_branches import add_branches, add_ties
from gms.cases.importers.pypsa_parts import ATTRIBUTES, Part, Parts
from gms.cases.reading import limits
from gms.cases.reading.spelling import folded
from gms.cases.schema import Storage, Unit
from gms.cases.series import Floats

_ELECTRICAL = re.compile(r"ac|dc|hv[ad]c|el|elec.*|power|(low|medium|high)voltage")
_SHEDDING = re.compile(r"^load$|load.?shed|(?<![a-z])shed|unserved|lost.load|\bvoll\b", re.IGNORECASE)
_RENEWABLE = {
    "wind_mw": re.compile("wind", re.IGNORECASE),
    "solar_mw": re.compile(r"solar|(?<![a-z])(pv|csp)(?![a-z])", re.IGNORECASE),
    "hydro_mw": re.compile(r"hydro(?!gen)|river|(?<![a-z])ror(?![a-z])", re.IGNORECASE),
}
# Attributes that bind in PyPSA and have no place in a case, and the value at which each does nothing.
_UNUSED = {"committable": 0, "ramp_limit_up": 1, "ramp_limit_down": 1, "e_sum_min": -math.inf, "e_sum_max": math.inf}
_UNUSED |= {"p_set": math.nan}
_UNIT_FIELDS = {"unit": "name", "pmax_mw": "p_nom", "pmin_mw": "p_min_pu", "cost_per_mwh": "marginal_cost"}
_UNIT_FIELDS |= {"forced_outage_rate": "forced_outage_rate", "mttr_h": "mttr_h", "fuel": "carrier"}


def draft_of(parts: Parts) -> Draft:
    parts.check()
    return _Converter(parts).convert()


class _Converter:
    """`series` has MW by snapshot, under the names of the hourly table's columns."""

    def __init__(self, parts: Parts) -> None:
        self.parts, self.lists = parts, parts.lists
        self.draft = Draft(parts.name, parts.file)
        self.notes = self.draft.notes
        self.series: dict[str, Floats] = defaultdict(lambda: np.zeros(len(parts.hours)))
        self.taken: set[str] = set()
        buses = self.lists["buses"]
        self.electrical = {name for name, bus in buses.items() if _ELECTRICAL.fullmatch(folded(bus["carrier"]))}
        if not self.electrical:
            fault = "no bus is electrical. Set the carrier of the grid's buses to AC."
            raise InputError(next(iter(buses.values())).problem("carrier", fault))
        self.draft.bus_load_mw = {name: 0.0 for name in buses if name in self.electrical}

    def convert(self) -> Draft:
        draft, notes, lists = self.draft, self.notes, self.lists
        for kind, parts in lists.items():
            notes.drop("Inactive components.", [name for name, p in parts.items() if not p.values.get("active", True)])
            lists[kind] = {name: part for name, part in parts.items() if part.values.get("active", True)}
            grown = [name for name, p in lists[kind].items() if any(p.values.get(f"{k}_nom_extendable") for k in "pse")]
            size = "its optimum" if self.parts.solved else "its present size, as the network is not solved"
            notes.assume(f"An extendable component has {size}.", grown)
        others = [name for name in lists["buses"] if name not in self.electrical]
        notes.drop("Buses of other carriers, with their loads and the electricity they draw.", others)
        for kind in ("lines", "transformers"):
            off_grid = {name: p for name, p in lists[kind].items() if {p["bus0"], p["bus1"]} - self.electrical}
            notes.drop("Branches at buses of other carriers.", off_grid)
            lists[kind] = {name: part for name, part in lists[kind].items() if name not in off_grid}
        self._add_loads()
        for generator in self._on_grid("generators"):
            self._add_plant(generator, generator["bus"], generator["sign"])
        self._add_links()
        self._add_storage()
        add_branches(draft, self.parts)
        self._set_time()
        notes.drop("Processes.", lists["processes"])
        notes.drop("Global constraints.", lists["global_constraints"])
        for kind, headings in self.parts.unread.items():
            notes.drop(f"Not read from {kind}.", [name for name in headings if name not in ATTRIBUTES.get(kind, ())])
        for notice in self.parts.notices:
            notes.check(notice)
        notes.drop("Capital, start-up and stand-by costs, losses, reactive power, voltages and any solved dispatch.")
        return draft

    def _on_grid(self, kind: str) -> list[Part]:
        return [part for part in self.lists[kind].values() if part["bus"] in self.electrical]

    def _mean(self, values: Floats) -> float:
        return float(values[0] if np.ptp(values) == 0 else np.average(values, weights=self.parts.hours))

    def _add_loads(self) -> None:
        drawn = [(load, -load["sign"] * load.over_time("p_set")) for load in self._on_grid("loads")]
        for shunt in self._on_grid("shunt_impedances"):
            if shunt["g"]:
                v_nom = self.lists["buses"][shunt["bus"]]["v_nom"]
                drawn.append((shunt, -shunt["sign"] * shunt.over_time("g") * v_nom**2))
                self.notes.assume("A shunt's conductance counts as load, at 1 pu of voltage.", [shunt.name])
        for part, mw in drawn:
            if (most_mw := abs(mw).max()) > MOST_LOAD_MW:
                attribute = "p_set" if "p_set" in part.values else "g"
                raise InputError(part.problem(attribute, f"{most_mw:g} MW is beyond any load. Correct it."))
            self.series["load_mw"] += mw
            self.draft.bus_load_mw[part["bus"]] += self._mean(mw)
        if len({part["bus"] for part, _ in drawn}) > 1 and any(np.ptp(mw) for _, mw in drawn):
            self.notes.assume("Each bus has a fixed share of the load: its share of the energy.")

    def _add_plant(self, part: Part, bus: str, scale: float, fuel_cost: float = 0.0) -> None:
        """`scale` is the MW delivered for each unit of the component's own dispatch."""
        notes, draft, size_mw = self.notes, self.draft, self.parts.size(part, "p_nom") * scale
        if min(scale, part["marginal_cost"]) > 0 and any(map(_SHEDDING.search, (part["carrier"], part.name))):
            notes.assume("Generators that stand for lost load are left out, and set its cost.", [part.name])
            draft.penalty = max(draft.penalty or 0.0, part["marginal_cost"] / scale)
            return
        if not part.varies("p_max_pu") and part["p_max_pu"] > 0:
            size_mw = limited_mw(size_mw, float(self.series["load_mw"].max()), part.name, notes)
        if not 0 < size_mw <= MOST_LOAD_MW or part.over_time("p_max_pu").max() <= 0:
            notes.drop("Generators with no output, or with no limit to it.", [part.name])
            return
        if part.over_time("p_max_pu").min() < 0:
            notes.assume("A p_max_pu below 0 is no output.", [part.name])
        available_mw = size_mw * np.maximum(part.over_time("p_max_pu"), 0)
        if available_mw.max() > MOST_LOAD_MW:
            raise InputError(part.problem("p_max_pu", "this is a share of p_nom. Write a number from 0 to 1."))
        if part.varies("p_max_pu") and (column := self._column(part)):
            self.series[column] += available_mw
            notes.assume(f"These give their available output to {column}, at no cost and never failing.", [part.name])
            return
        name, pmax_mw = unused_name(part.name, self.taken), self._mean(available_mw)
        pmin_mw = max(0.0, size_mw * float(part.over_time("p_min_pu").min()))
        for attribute in ("p_max_pu", "marginal_cost", "marginal_cost_quadratic"):
            if part.varies(attribute):
                notes.assume(f"A {attribute} that varies is its mean.", [name])
        if part.varies("p_min_pu"):
            notes.assume("A p_min_pu that varies is its lowest.", [name])
        if part["p_min_pu"] < 0:
            notes.assume("A negative minimum output is 0: the unit does not pump or charge.", [name])
        for attribute, idle in _UNUSED.items():
            if attribute in part.values and not math.isnan(part[attribute]) and part[attribute] != idle:
                notes.drop(f"The attribute {attribute}.", [name])
        cost = (self._slope(part, pmin_mw / size_mw, pmax_mw / size_mw, size_mw / scale) + fuel_cost) / scale
        rate, mttr_h = np.nan_to_num([part["forced_outage_rate"], part["mttr_h"]]).tolist()
        fuel = part["carrier"] or None
        draft.units.append(Unit(name, pmax_mw, bus, pmin_mw, rate, round(cost, 9), mttr_h or None, fuel))
        draft.origins["units", name] = Origin(part.problem, _UNIT_FIELDS)
        if math.isnan(part["forced_outage_rate"]):
            draft.unrated.add(name)
        if part["maintainable"]:
            need = Maintenance(part["maintenance_duration"], int(part["maintenance_events"]), part["maintenance_pu"])
            draft.maintenance = draft.maintenance or {}
            draft.maintenance[name] = need

    def _column(self, part: Part) -> str | None:
        """The hourly column for a plant whose availability varies, or None if it stays a unit."""
        if part["maintainable"]:
            return None
        for column, pattern in _RENEWABLE.items():
            if pattern.search(part["carrier"] or part.name):
                return column
        if part["marginal_cost"] > 0 or part.curve or part["committable"]:
            return None
        self.notes.check(
            "These vary and cost nothing, but their carrier is not known. They count as wind.", [part.name]
        )
        return "wind_mw"

    def _slope(self, part: Part, least_pu: float, most_pu: float, p_nom: float) -> float:
        """The mean slope of the cost between two outputs; where they are the same, from no output."""
        least_pu = least_pu if least_pu < most_pu else 0.0
        linear = self._mean(part.over_time("marginal_cost"))
        square = self._mean(part.over_time("marginal_cost_quadratic"))
        if part.curve:
            outputs, slopes = part.curve
            totals = np.interp([least_pu, most_pu], outputs, np.cumsum([0, *(np.diff(outputs) * slopes[1:])]))
            linear = float(totals[1] - totals[0]) / (most_pu - least_pu)
        if part.curve or square:
            self.notes.assume("A cost curve is its mean slope, from the minimum output to the maximum.", [part.name])
        return linear + square * (least_pu + most_pu) * p_nom

    def _add_links(self) -> None:
        links, fuel_costs = list(self.lists["links"].values()), defaultdict(list)
        for generator in self.lists["generators"].values():
            fuel_costs[generator["bus"]].append(generator["marginal_cost"])
        stores = {store["bus"]: store for store in self.lists["stores"].values()}
        chargers = {link["bus1"]: link for link in links if link["bus0"] in self.electrical}
        add_ties(self.draft, self.parts, [link for link in links if {link["bus0"], link["bus1"]} <= self.electrical])
        for link in links:
            source, bus, efficiency = link["bus0"], link["bus1"], link["efficiency"]
            if source in self.electrical or bus not in self.electrical:
                continue
            if source not in fuel_costs and source in stores and source in chargers:
                store = stores.pop(source)
                sizes = self.parts.size(link, "p_nom") * efficiency, self.parts.size(store, "e_nom") * efficiency
                self._store(store.name, *sizes, efficiency * chargers[source]["efficiency"], bus)
            elif source in fuel_costs or (source in stores and source not in chargers):
                self.notes.assume("A link from a fuel's bus is a unit, with no limit on that fuel.", [link.name])
                self._add_plant(link, bus, efficiency, min(fuel_costs.get(source, [0.0])))
            else:
                self.notes.drop("Links from a bus of another carrier that has no generator.", [link.name])

    def _add_storage(self) -> None:
        for part in self._on_grid("storage_units"):
            size_mw, efficiency = self.parts.size(part, "p_nom"), part["efficiency_dispatch"]
            if part["inflow"] > 0 and len(self.parts.hours) > 1:
                self.series["hydro_mw"] += np.clip(part.over_time("inflow") * efficiency, 0, size_mw)
                self.notes.assume(
                    "A reservoir gives its inflow to hydro_mw as it comes, up to its rating.", [part.name]
                )
            else:
                sizes = size_mw * part["p_max_pu"], size_mw * part["max_hours"] * efficiency
                self._store(part.name, *sizes, efficiency * part["efficiency_store"], part["bus"])
        for part in self._on_grid("stores"):
            energy_mwh = self.parts.size(part, "e_nom")
            self.notes.assume("A store on an electrical bus can empty in one hour.", [part.name])
            self._store(part.name, energy_mwh, energy_mwh, 1.0, part["bus"])

    def _store(self, name: str, power_mw: float, energy_mwh: float, efficiency: float, bus: str) -> None:
        if 0 < power_mw <= MOST_LOAD_MW and 0 < energy_mwh <= limits.MAGNITUDE and 0 < efficiency <= 1:
            self.draft.storage.append(Storage(unused_name(name, self.taken), power_mw, energy_mwh, efficiency, bus))
        else:
            self.notes.drop("Storage that has no finite size, or cannot charge.", [name])

    def _set_time(self) -> None:
        draft, hours, times = self.draft, self.parts.hours, self.parts.times
        if len(hours) == 1:
            return
        edges = np.cumsum([0, *hours])
        whole = np.allclose(hours, np.round(hours))
        if whole and np.ptp(hours) == 0:
            draft.step_hours = round(hours[0])
        if not whole:
            self.notes.assume("Snapshots are not whole hours, so each hour has the mean of those it covers.")
        marks = np.arange(math.floor(edges[-1] + 1e-6) + 1)
        energies = {name: np.interp(marks, edges, np.cumsum([0, *(mw * hours)])) for name, mw in self.series.items()}
        draft.hourly = hourly_of({name: np.diff(mwh) for name, mwh in energies.items()}, self.notes)
        if times is None:
            self.notes.assume("The snapshots are not dates, so the case has no start_date.")
            return
        elapsed = [(moment - times[0]).total_seconds() / 3600 for moment in times]
        if not np.allclose(elapsed, edges[:-1], rtol=0, atol=1.001):  # a clock may change by an hour
            self.notes.check("The snapshots' dates disagree with their weightings. The weightings are used, undated.")
        elif times[0].time() != time():
            self.notes.drop("The dates, as the first snapshot is not at midnight.")
        else:
            draft.start_date = times[0].date()

"""A PyPSA network's links and processes: as links within the grid, as plants that feed it, or as loads on it."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from gms.cases.importers.draft import UNLIMITED_MW, AvailableSeries
from gms.cases.importers.grid import FORCED_FLOW, LOSSES, add_link
from gms.cases.importers.pypsa_branches import VARYING_RATING
from gms.cases.importers.pypsa_parts import Part
from gms.cases.importers.pypsa_plants import Plant, add_plant, warn_of_unused
from gms.cases.importers.pypsa_routes import Passage, Routes, ways_of
from gms.cases.importers.pypsa_storage import Reserve, store_mwh
from gms.cases.importers.pypsa_tally import Tally
from gms.cases.schema import Link
from gms.cases.series import Floats

_SPLIT = "A link that joins more than two electrical buses is split into parts, which run and fail apart."


class Links:
    """`reserves` gathers the stores that reach the grid through a link."""

    def __init__(self, tally: Tally, lost_load: Collection[str]) -> None:
        self.tally, self.notes, grid = tally, tally.notes, tally.electrical
        ways = list(ways_of(tally))
        self.others = [way for way in ways if grid.isdisjoint(way.outputs)]
        feeding = [way for way in ways if not grid.isdisjoint(way.outputs)]
        self.ties = [way for way in feeding if way.inputs and grid.issuperset(way.inputs)]
        self.plants = [way for way in feeding if not (way.inputs and grid.issuperset(way.inputs))]
        self.chargers: dict[str, list[Passage]] = defaultdict(list)
        for way in self.others:
            if way.inputs and way.outputs and way.inputs[0] in grid:
                self.chargers[way.outputs[0]].append(way)
        self.stores: dict[str, list[Part]] = defaultdict(list)
        for store in tally.off_grid("stores"):
            self.stores[store["bus"]].append(store)
        self.demand: dict[str, Floats] = defaultdict(lambda: tally.each(0))
        for load in tally.off_grid("loads"):
            self.demand[load["bus"]] = self.demand[load["bus"]] - load["sign"] * load.over_time("p_set")
        self.outlets = {*self.stores, *(bus for way in ways for bus in way.inputs)}
        self.outlets |= {p["bus"] for p in tally.off_grid("generators") if min(p["sign"], p["p_min_pu"]) < 0}
        self.outlets |= {part["bus"] for part in tally.off_grid("storage_units")}
        self.routes = Routes(tally, self.others, lost_load, self.chargers.keys())
        self.reserves: list[Reserve] = []

    def add_loads(self) -> None:
        """Demand for other carriers is met first: without the grid where it can be."""
        made = {bus for way in self.plants for bus in way.outputs}
        for bus, mw in self.demand.items():
            left_mw = np.maximum(mw, 0)
            drawn = self.routes.draw(bus, left_mw)
            if drawn.spare_mwh:
                stocked_mw = drawn.mw - drawn.firm_mw
                left_mw = left_mw - stocked_mw * drawn.spare_mwh / (stocked_mw @ self.tally.hours)
            left_mw = left_mw - drawn.firm_mw
            met_mw = self.routes.draw_from_grid(bus, left_mw)
            self.notes.warn("The grid meets this demand for another carrier as it comes.", bus, met_mw.max())
            if bus not in made:
                text = "Demand for another carrier that nothing can meet as it comes is left out."
                self.notes.warn(text, bus, (left_mw - met_mw).max(), "dropped")
        for way in self.others:
            if way.least.any():
                self.routes.run(way, way.least)

    def add_plants(self) -> None:
        """The most efficient have first call on a fuel that they share."""
        grid = self.tally.electrical

        def efficiency(way: Passage) -> float:
            given = sum(way.rate(bus).mean() for bus in way.outputs if bus in grid)
            return float(given / max(sum(way.rate(bus).mean() for bus in way.inputs), 1e-12))

        found = {way: self._plants(way) for way in sorted(self.plants, key=efficiency, reverse=True)}
        for way in self.plants:
            for plant in found[way]:
                add_plant(self.tally, plant)

    def _plants(self, way: Passage) -> list[Plant]:
        tally, name = self.tally, way.part.name
        fed = [bus for bus in way.outputs if bus in tally.electrical]
        fuels = [bus for bus in way.inputs if bus not in tally.electrical]
        rate = sum((way.rate(bus) for bus in fed), tally.each(0))
        rated_mw = min(float((way.free * rate).max()), UNLIMITED_MW)
        most = self._within_outlets(way, rated_mw)
        if len(fuels) == len(fed) == 1 and self._is_reserve(way, most, fuels[0], fed[0]):
            return []
        firm, spare, cost, sources = most, np.inf, 0.0, []
        for bus in fuels:
            drawn = self.routes.draw(bus, most * way.rate(bus))
            most, firm = drawn.mw / way.rate(bus), np.minimum(firm, drawn.firm_mw / way.rate(bus))
            if drawn.spare_mwh:
                spare = min(spare, drawn.spare_mwh / float(way.rate(bus).max()))
            cost += drawn.cost * tally.mean(way.rate(bus))
            sources += [part for part, _, _ in drawn.costs]
        if most.max() <= 0:
            self.notes.warn("Links that no fuel can reach are left out.", name, rated_mw, "dropped")
            return []
        self.notes.assume("A link from another carrier is a plant, with the cost and limits of what feeds it.", [name])
        if any(bus in self.chargers and bus in self.stores for bus in fuels):
            text = "What the grid could store for a plant that also has fuel of its own is left out."
            self.notes.warn(text, name, rated_mw - min(float((firm * rate).min()), UNLIMITED_MW), "dropped")
        if sum(bus in other.inputs for bus in fuels for other in self.plants) > len(fuels):
            text = (
                "These share a fuel that is too little for all. The most efficient take it, and the others give less."
            )
            self.notes.warn(text, name, rated_mw - min(float((most * rate).max()), UNLIMITED_MW))
        for bus in tally.electrical.intersection(way.inputs):
            tally.add_load(bus, most * way.rate(bus), way.part, "p_nom")
            text = "What a plant draws at another bus is a load, as at full output."
            self.notes.warn(text, name, (most * way.rate(bus)).max())
        self.notes.warn(_SPLIT, name, rated_mw * (len(fed) > 1))
        alone = len({part.name for part in sources}) == 1 and "sign" in sources[0].values
        source = sources[0] if alone else self._largest_renewable(sources)
        plants = []
        for bus in fed:
            own = way.rate(bus)
            spare_mwh = 0.0 if np.isinf(spare) else spare * float(own.min())
            available = AvailableSeries(np.round(most * own, 9), np.round(np.minimum(firm, most) * own, 9), spare_mwh)
            plants.append(Plant(way.part, bus, tally.mean(rate), available, cost, source))
        return plants

    @staticmethod
    def _largest_renewable(sources: list[Part]) -> Part | None:
        """Where all that feeds a link follows a series, the largest stands for them."""
        varying = all("sign" in part.values and part.varies("p_max_pu") for part in sources)
        return max(sources, key=lambda part: part["p_nom"]) if sources and varying else None

    def _within_outlets(self, way: Passage, rated_mw: float) -> Floats:
        """Its dispatch, as far as its other products have somewhere to go."""
        most = way.free
        for bus in [bus for bus in way.outputs if bus not in self.tally.electrical]:
            if bus in self.demand and bus not in self.outlets:
                most = np.minimum(most, np.maximum(self.demand[bus], 0) / way.rate(bus))
                self.demand[bus] = self.demand[bus] - most * way.rate(bus)
                text = "A plant whose heat or other product has only a load to go to runs no more than that allows."
            else:
                text = "A plant's heat, emissions and other products are taken to set no limit, so risk may be higher."
            self.notes.warn(text, way.part.name, rated_mw)
        return most

    def _is_reserve(self, way: Passage, most: Floats, fuel: str, bus: str) -> bool:
        """Whether it empties stores that the grid charges or that fill for nothing. If so they join `reserves`."""
        tally, sources = self.tally, self.routes.sources[fuel]
        inflows = [source for source in sources if "e_nom" not in source.part.values]
        inflow_mw = sum((source.mw for source in inflows), tally.each(0))
        free = inflows and all(source.cost <= 0 and np.isinf(source.mwh) for source in inflows)
        piped = [other for other in self.routes.into[fuel] if other not in self.chargers.get(fuel, ())]
        if not self.stores.get(fuel) or (inflow_mw >= most * way.rate(fuel)).all():
            return False
        if not free and (inflows or fuel not in self.chargers):
            return False
        if piped and not free and self._can_be_piped(piped):
            return False
        stores, gain = self.stores.pop(fuel), float((way.rate(bus) / way.rate(fuel)).min())
        volumes, starts = zip(*(store_mwh(tally, store) for store in stores), strict=True)
        start_mwh = None if None in starts else gain * sum(starts)
        if start_mwh is not None and fuel not in self.chargers:  # demand may have taken some
            start_mwh = gain * sum(max(source.mwh, 0) for source in sources if source not in inflows)
        chargers = [
            (c.free * c.rate(c.inputs[0]), c.rate(fuel) / c.rate(c.inputs[0])) for c in self.chargers.get(fuel, ())
        ]
        charge_mw = sum(float(mw.min()) for mw, _ in chargers)
        efficiency = gain * min((float(share.min()) for _, share in chargers), default=0.0)
        energy = gain * sum(volumes), start_mwh, gain * inflow_mw
        loss = max(store["standing_loss"] for store in stores)
        self.reserves.append(Reserve(stores[0].name, bus, most * way.rate(bus), *energy, charge_mw, efficiency, loss))
        sources.clear()
        return True

    def _can_be_piped(self, ways: list[Passage]) -> bool:
        return any(source.mwh > 0 for way in ways for bus in way.inputs for source in self.routes.sources[bus])

    def add_ties(self) -> None:
        """After the lines and the loads, as a link's losses are bounded by the load that it can reach."""
        tally, limits = self.tally, defaultdict[tuple[int, str, str], list[float]](lambda: [0.0, 0.0])
        loads, parts = dict(tally.series["load_mw"]), {id(way.part): way.part for way in self.ties}
        neighbours: dict[str, set[str]] = defaultdict(set)
        ends = [(line.from_bus, line.to_bus) for line in tally.draft.lines]
        for start, end in ends + [(a, b) for way in self.ties for a in way.inputs for b in way.outputs]:
            neighbours[start].add(end)
            neighbours[end].add(start)
        for way in self.ties:
            name, fed = way.part.name, [bus for bus in way.outputs if bus in tally.electrical]
            taken, given = (sum(map(way.rate, buses), tally.each(0)) for buses in (way.inputs, fed))
            if way.least.any():
                for bus in (*way.inputs, *fed):
                    tally.add_load(bus, -way.least * way.rates[bus], way.part, "p_nom")
                self.notes.warn(FORCED_FLOW, name, (way.least * taken).max())
            for start, end in ((start, end) for start in way.inputs for end in fed):
                mw = np.minimum(
                    np.maximum(way.free - way.least, 0) * way.rate(end) * way.rate(start) / taken, UNLIMITED_MW
                )
                self.notes.warn(VARYING_RATING, name, np.ptp(mw))
                self.notes.warn(_SPLIT, name, mw.max() * (len(way.inputs) + len(fed) > 2))
                key = (id(way.part), end, start) if way.backward else (id(way.part), start, end)
                limits[key][way.backward] = float(mw.min())
                if (lost := np.maximum(taken / given - 1, 0)).max() > 1e-9:
                    reached = (np.maximum(loads[bus], 0) for bus in _beyond(neighbours, start, end) if bus in loads)
                    lost_mw = lost * np.minimum(mw.min(), sum(reached, tally.each(0)))
                    tally.add_load(start, lost_mw, way.part, "p_nom")
                    self.notes.warn(LOSSES, name, lost_mw.max())
        for (owner, start, end), (forward_mw, back_mw) in limits.items():
            add_link(tally.draft, self._failing(parts[owner], Link(parts[owner].name, start, end, forward_mw, back_mw)))

    def _failing(self, part: Part, link: Link) -> Link:
        mw = max(link.limit_mw, link.back_mw)
        rate, mttr_h = np.nan_to_num([part["forced_outage_rate"], part["mttr_h"]]).tolist()
        warn_of_unused(self.tally, part, mw)
        if part["marginal_cost"] or part["marginal_cost_quadratic"] or "marginal_cost" in part.curves:
            self.notes.warn("The cost of a link's flow is left out.", part.name, mw, "dropped")
        if part["maintainable"]:
            self.notes.warn("A link's maintenance is not scheduled. It adds to its forced outage rate.", part.name, mw)
            down_h = part["maintenance_duration"] * part["maintenance_events"] * part["maintenance_pu"]
            horizon_h = self.tally.hours.sum() if len(self.tally.hours) > 1 else 8760
            rate = min(1 - (1 - rate) * (1 - float(down_h / horizon_h)), 0.999999)
        return replace(link, forced_outage_rate=rate, mttr_h=mttr_h or None)


def _beyond(neighbours: dict[str, set[str]], start: str, end: str) -> list[str]:
    """The buses that can be reached from `end` without passing `start`."""
    reached, seen = [end], {start, end}
    for bus in reached:
        reached += sorted(neighbours[bus] - seen)
        seen |= neighbours[bus]
    return reached

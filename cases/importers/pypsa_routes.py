"""The ways by which fuel, heat and other carriers reach a bus of a PyPSA network.

Each taker is given its share once and for all. PyPSA could dispatch just so, and can only do better.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from gms.cases.importers.pypsa_kinds import renewable_column
from gms.cases.importers.pypsa_parts import PORTS, RATES, Part
from gms.cases.importers.pypsa_storage import store_mwh
from gms.cases.importers.pypsa_tally import Tally
from gms.cases.series import Floats

_NOTHING_MW = 1e-9
_VAST_MW = 1e9  # beyond any plant, and too little to use up an unlimited source
_MOST_DRAWS = 200


@dataclass(eq=False)
class Passage:
    """A link or process, run forward or `backward`. `rates` has the MW that each bus gains for a MW of its dispatch.

    `least` is the dispatch that it must have, and `free` is what is not yet spoken for.
    """

    part: Part
    rates: dict[str, Floats]
    least: Floats
    free: Floats
    backward: bool

    @property
    def inputs(self) -> list[str]:
        return [bus for bus, rate in self.rates.items() if rate.sum() < 0]

    @property
    def outputs(self) -> list[str]:
        return [bus for bus, rate in self.rates.items() if rate.sum() > 0]

    def rate(self, bus: str) -> Floats:
        """How much passes this port, in its usual direction."""
        return np.maximum(self.rates[bus] * np.sign(self.rates[bus].sum()), 1e-12)


@dataclass(eq=False)
class RoutedSource:
    """The power and the energy that are still to be had from a generator or a store, at `cost` per MWh."""

    part: Part
    mw: Floats
    mwh: float
    cost: float


@dataclass
class Drawn:
    """`mw` can be had in each snapshot, but above `firm_mw` only for `spare_mwh`. `costs`: source, MWh, price."""

    mw: Floats
    firm_mw: Floats
    spare_mwh: float = 0.0
    costs: list[tuple[Part, float, float]] = field(default_factory=list)

    @property
    def cost(self) -> float:
        mwh = sum(mwh for _, mwh, _ in self.costs)
        return sum(share * cost for _, share, cost in self.costs) / mwh if mwh else 0.0


def ways_of(tally: Tally) -> Iterator[Passage]:
    for kind, attributes in RATES.items():
        for part in tally.parts.lists[kind].values():
            size = min(tally.parts.size(part, "p_nom"), _VAST_MW)
            least, most = map(tally.each, part.within(size))
            rates: dict[str, Floats] = defaultdict(lambda: tally.each(0))
            for port in PORTS:
                if bus := part[f"bus{port}"]:
                    rate = _rate(tally, part, attributes[port]) if port in attributes else -1.0
                    rates[bus] = rates[bus] + rate
            yield Passage(part, dict(rates), np.maximum(least, 0), np.maximum(most, 0), False)
            if least.min() < 0:
                turned = {bus: -rate for bus, rate in rates.items()}
                yield Passage(part, turned, np.maximum(-most, 0), np.maximum(-least, 0), True)


def _rate(tally: Tally, part: Part, attribute: str) -> Floats:
    if attribute not in part.curves:
        return part.over_time(attribute)
    tally.notes.assume("A piecewise efficiency is that at the highest output.", [part.name])
    outputs, rates = part.curves[attribute]
    most_pu = np.maximum(part.over_time("p_max_pu"), 1e-9)
    return np.interp(most_pu, outputs, outputs * rates) / most_pu


class Routes:
    """`ways` are those that give nothing to the grid. The stores on the `charged` buses are storage, and no source."""

    def __init__(self, tally: Tally, ways: list[Passage], lost_load: Collection[str], charged: Collection[str]) -> None:
        self.tally = tally
        self.into: dict[str, list[Passage]] = defaultdict(list)
        for way in ways:
            for bus in way.outputs:
                self.into[bus].append(way)
        self.sources: dict[str, list[RoutedSource]] = defaultdict(list)
        for part in tally.off_grid("generators"):
            if part["sign"] > 0 and part.name not in lost_load:
                fuel = not part.varies("p_max_pu") and renewable_column(part) is None
                unbuilt = fuel and part["p_nom_extendable"] and not tally.parts.solved
                most = part.within(part["p_nom_max"] if unbuilt else tally.parts.size(part, "p_nom"))[1]
                self._offer(part, most * part["sign"], part["e_sum_max"] * part["sign"], part["sign"])
        for part in tally.off_grid("stores"):
            if part["bus"] not in charged:
                kept = (1 - part["standing_loss"]) ** tally.hours.sum()
                self._offer(part, tally.each(np.inf), kept * (store_mwh(tally, part)[1] or 0.0))
        for part in tally.off_grid("storage_units"):
            most = min(tally.parts.size(part, "p_nom"), 1e15) * part.over_time("p_max_pu")
            stock_mwh = 0.0 if part["cyclic_state_of_charge"] else part["state_of_charge_initial"]
            if part["inflow"] > 0:
                self._offer(part, np.minimum(most, part.over_time("inflow") * part["efficiency_dispatch"]), np.inf)
            else:
                self._offer(part, most, stock_mwh * part["efficiency_dispatch"])

    def _offer(self, part: Part, mw: Floats, mwh: float, scale: float = 1.0) -> None:
        cost = self.tally.mean(part.over_time("marginal_cost"))
        if curve := part.curves.get("marginal_cost"):
            cost = float(np.average(curve[1][1:], weights=np.diff(curve[0])))
        self.sources[part["bus"]].append(RoutedSource(part, np.maximum(self.tally.each(mw), 0), mwh, cost / scale))

    def draw(self, bus: str, wanted_mw: Floats) -> Drawn:
        """From the cheapest sources that can reach the bus. A stock that would run out comes last."""
        hours, drawn = self.tally.hours, Drawn(self.tally.each(0), self.tally.each(0))
        for _ in range(_MOST_DRAWS):
            offers = [
                (cost + source.cost * self.tally.mean(need), source, mw, path, need)
                for at, path, need, most_mw, cost in self._paths(bus, wanted_mw - drawn.mw)
                for source in self.sources.get(at, ())
                if source.mwh > _NOTHING_MW and (mw := np.minimum(most_mw, source.mw / need)).max() > _NOTHING_MW
            ]
            if not offers:
                break
            cost, source, mw, path, need = min(offers, key=lambda o: (o[2] * o[4] @ hours > o[1].mwh, o[0]))
            used_mwh = float(mw * need @ hours)
            mwh = float(mw @ hours) if used_mwh <= source.mwh else source.mwh / float(need.max())
            if used_mwh <= source.mwh:
                drawn.firm_mw = drawn.firm_mw + mw
            else:
                drawn.spare_mwh += mwh
            source.mw, source.mwh = source.mw - mw * need, source.mwh - used_mwh
            drawn.mw = drawn.mw + mw
            drawn.costs.append((source.part, mwh, cost))
            self._use(path, mw)
        return drawn

    def draw_from_grid(self, bus: str, wanted_mw: Floats) -> Floats:
        """What the grid can supply of this, which then adds to its load."""
        left_mw = wanted_mw
        for _ in range(_MOST_DRAWS):
            found = next((p for p in self._paths(bus, left_mw) if p[0] in self.tally.electrical), None)
            if found is None:
                break
            _, path, _, mw, _ = found
            self._use(path, mw)
            left_mw = left_mw - mw
        return wanted_mw - left_mw

    def _use(self, path: list[tuple[Passage, Floats]], mw: Floats) -> None:
        for way, dispatch in path:
            self.run(way, mw * dispatch)

    def run(self, way: Passage, dispatch: Floats) -> None:
        way.free, way.least = np.maximum(way.free - dispatch, 0), np.maximum(way.least - dispatch, 0)
        for bus in self.tally.electrical.intersection(way.inputs):
            self.tally.add_load(bus, dispatch * way.rate(bus), way.part, "p_nom")
            self.tally.notes.assume("The electricity that these draw for other carriers is load.", [way.part.name])

    def _paths(self, bus: str, mw: Floats) -> Iterator[tuple[str, list[tuple[Passage, Floats]], Floats, Floats, float]]:
        """Each bus that can send some of `mw`, nearest first, and for a MW that arrives: each way's dispatch, and what
        that bus gives. Then the most that can arrive, and the cost on the way."""
        reached, seen = [(bus, list[tuple[Passage, Floats]](), self.tally.each(1), mw, 0.0)], {bus}
        for at, path, need, most_mw, cost in reached:
            yield at, path, need, most_mw, cost
            for way in self.into.get(at, ()):
                dispatch = need / way.rate(at)
                passed_mw = np.minimum(most_mw, way.free / dispatch)
                if way.inputs and (start := way.inputs[0]) not in seen and passed_mw.max() > _NOTHING_MW:
                    seen.add(start)
                    fare = cost + way.part["marginal_cost"] * self.tally.mean(dispatch)
                    reached.append((start, [*path, (way, dispatch)], dispatch * way.rate(start), passed_mw, fare))

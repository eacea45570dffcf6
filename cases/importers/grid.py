"""A draft's network, made into one that DC flow can solve."""

from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from gms.cases.importers.draft import MTTR_H, UNLIMITED_MW, Draft, unused_name
from gms.cases.schema import Bus, Line, Link, Unit

LEAST_X_PU = 1e-5
LOSSES = "A link has no losses. Its limit is what it delivers, and its losses at full flow are a load where it starts."
FORCED_FLOW = "A link's flow is free. What it must carry is a load at one end and a supply at the other."
NO_RATING = (
    "These lines are rated 0, so they carry nothing and hold their ends at one angle. Rate them, or remove them."
)


def settle_network(draft: Draft) -> tuple[tuple[Bus, ...], tuple[Line, ...], tuple[Link, ...]]:
    """The buses, lines and links of the case. A negative load becomes one of the draft's units, or a supply."""
    notes = draft.notes
    _settle_negative_loads(draft)
    branches: list[Line | Link] = [*draft.lines, *draft.links]
    notes.drop("Branches that start and end at one bus.", [b.name for b in branches if b.from_bus == b.to_bus])
    lines = [line for line in draft.lines if line.from_bus != line.to_bus]
    notes.assume(f"A reactance of 0 is taken as {LEAST_X_PU:g} pu.", [line.name for line in lines if line.x_pu == 0])
    lines = [replace(line, x_pu=LEAST_X_PU) if line.x_pu == 0 else line for line in lines]
    notes.assume("A negative reactance is kept, as series compensation.", [b.name for b in lines if b.x_pu < 0])

    taken = {line.name for line in lines}
    links = [replace(link, name=unused_name(link.name, taken)) for link in draft.links if link.from_bus != link.to_bus]

    islands = DisjointSet(draft.bus_load_mw)
    used = {unit.bus for unit in draft.units} | {store.bus for store in draft.storage}
    used |= {bus for by_bus in draft.series.values() for bus, mw in by_bus.items() if mw.any()}
    for branch in branches:
        if branch.from_bus != branch.to_bus:
            islands.merge(branch.from_bus, branch.to_bus)
            used |= {branch.from_bus, branch.to_bus}
    loads = {bus: mw for bus, mw in draft.bus_load_mw.items() if mw or bus in used}
    notes.drop("Buses with nothing connected.", [bus for bus in draft.bus_load_mw if bus not in loads])
    firsts = {islands[bus]: bus for bus in reversed(loads)}
    if len(firsts) > 1:
        text = f"The network falls into {len(firsts)} islands, which single-node risk takes for one. One bus of each:"
        notes.check(text, reversed(firsts.values()))
    total = sum(loads.values())
    return tuple(Bus(bus, mw / total) for bus, mw in loads.items()), tuple(lines), tuple(links)


def add_link(draft: Draft, link: Link) -> None:
    """A link that carries nothing is left out, and one that runs only backward is turned round."""
    forward_mw, back_mw = (round(min(mw, UNLIMITED_MW), 9) for mw in (link.limit_mw, link.back_mw))
    if max(forward_mw, back_mw) >= UNLIMITED_MW:
        draft.notes.assume(f"A link with no limit carries up to {UNLIMITED_MW:,.0f} MW.", [link.name])
    if forward_mw <= 0 < back_mw:
        link, forward_mw, back_mw = replace(link, from_bus=link.to_bus, to_bus=link.from_bus), back_mw, 0.0
    if forward_mw <= 0:
        draft.notes.drop("Links with no capacity.", [link.name])
        return
    if link.forced_outage_rate and not link.mttr_h:
        link = replace(link, mttr_h=MTTR_H)
        draft.notes.assume(f"No repair time is given, so it is {MTTR_H:g} h.", [link.name])
    draft.links.append(replace(link, limit_mw=forward_mw, reverse_limit_mw=None if back_mw == forward_mw else back_mw))


def _settle_negative_loads(draft: Draft) -> None:
    if draft.series:
        loads = draft.series["load_mw"]
        for bus in [bus for bus, mw in loads.items() if mw.min() < 0]:
            supply = draft.series.setdefault("hydro_mw", {})
            supply[bus] = supply.get(bus, 0.0) + np.maximum(-loads[bus], 0)
            loads[bus] = np.maximum(loads[bus], 0)
            draft.bus_load_mw[bus] = float(loads[bus].mean())
            draft.notes.assume("A negative load is a supply at its bus, in hydro_mw.", [bus])
        return
    taken = {unit.name for unit in draft.units}
    for bus, mw in draft.bus_load_mw.items():
        if mw < 0:
            draft.bus_load_mw[bus] = 0.0
            name = unused_name(f"injection_{bus}", taken)
            draft.units.append(Unit(name, -mw, bus, cost_per_mwh=0.0))
            draft.firm.add(name)
            draft.notes.assume("A negative load is a unit that costs nothing, never fails and has no outage.", [name])

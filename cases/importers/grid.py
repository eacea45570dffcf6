"""A draft's network, made into one that DC flow can solve."""

from collections import defaultdict
from dataclasses import replace

from scipy.cluster.hierarchy import DisjointSet

from gms.cases.importers.draft import Draft, unused_name
from gms.cases.schema import Bus, Line, Unit

LEAST_X_PU = 1e-5


def settle_network(draft: Draft) -> tuple[tuple[Bus, ...], tuple[Line, ...]]:
    """The buses and lines of the case. A negative load becomes one of the draft's units, or leaves the shares."""
    notes = draft.notes
    _settle_negative_loads(draft)
    notes.drop("Branches that start and end at one bus.", [b.name for b in draft.lines if b.from_bus == b.to_bus])
    lines = [line for line in draft.lines if line.from_bus != line.to_bus]
    notes.assume(f"A reactance of 0 is taken as {LEAST_X_PU:g} pu.", [line.name for line in lines if line.x_pu == 0])
    lines = [replace(line, x_pu=LEAST_X_PU) if line.x_pu == 0 else line for line in lines]
    notes.assume("A negative reactance is kept, as series compensation.", [b.name for b in lines if b.x_pu < 0])

    islands = DisjointSet(draft.bus_load_mw)
    for line in lines:
        islands.merge(line.from_bus, line.to_bus)
    lines += _bridges(draft, islands, {line.name for line in lines})

    used = {unit.bus for unit in draft.units} | {store.bus for store in draft.storage}
    used |= {bus for line in lines for bus in (line.from_bus, line.to_bus)}
    loads = {bus: mw for bus, mw in draft.bus_load_mw.items() if mw or bus in used}
    notes.drop("Buses with nothing connected.", [bus for bus in draft.bus_load_mw if bus not in loads])
    firsts = {islands[bus]: bus for bus in reversed(loads)}
    if len(firsts) > 1:
        text = f"The network falls into {len(firsts)} islands, but exact risk treats them as one node. One bus of each:"
        notes.check(text, reversed(firsts.values()))
    total = sum(loads.values())
    return tuple(Bus(bus, mw / total) for bus, mw in loads.items()), tuple(lines)


def _settle_negative_loads(draft: Draft) -> None:
    taken = {unit.name for unit in draft.units}
    for bus, mw in draft.bus_load_mw.items():
        if mw >= 0:
            continue
        draft.bus_load_mw[bus] = 0.0
        if draft.hourly is None:
            name = unused_name(f"injection_{bus}", taken)
            draft.units.append(Unit(name, -mw, bus, cost_per_mwh=0.0))
            draft.firm.add(name)
            draft.notes.assume("A negative load is a unit that costs nothing, never fails and has no outage.", [name])
        else:
            draft.notes.assume("A negative load lowers the system's load, and its bus has no share of it.", [bus])


def _bridges(draft: Draft, islands: DisjointSet, taken: set[str]) -> list[Line]:
    """The ties that join islands, largest first. In no loop, a line's flow is as free as a tie's."""
    parallel = defaultdict(list)
    for tie in draft.ties:
        parallel[frozenset((tie.from_bus, tie.to_bus))].append(tie)
    bridges = []
    for ties in sorted(parallel.values(), key=lambda ties: -sum(tie.limit_mw or float("inf") for tie in ties)):
        names = [tie.name for tie in ties]
        if not islands.merge(ties[0].from_bus, ties[0].to_bus):
            draft.notes.drop("Controllable (DC) links that close a loop: gms has no such branch.", names)
            continue
        limit = sum(tie.limit_mw or 0 for tie in ties) if all(tie.limit_mw for tie in ties) else None
        bridges.append(replace(ties[0], name=unused_name("+".join(names), taken), limit_mw=limit))
        draft.notes.assume("A controllable (DC) link between islands is a lossless line, open both ways.", names)
    return bridges

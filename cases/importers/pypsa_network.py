"""A PyPSA network as a draft: its electrical buses, and what feeds and draws on them."""

from gms.cases.importers import pypsa_storage
from gms.cases.importers.draft import UNLIMITED_MW, Draft
from gms.cases.importers.pypsa_branches import add_branches
from gms.cases.importers.pypsa_kinds import lost_load
from gms.cases.importers.pypsa_links import Links
from gms.cases.importers.pypsa_parts import ATTRIBUTES, Part, Parts
from gms.cases.importers.pypsa_plants import add_generator
from gms.cases.importers.pypsa_tally import Tally


def draft_of(parts: Parts) -> Draft:
    parts.check()
    tally = Tally(parts)
    draft, notes = tally.draft, tally.notes
    _keep_what_counts(tally)
    add_branches(draft, parts)
    _add_loads(tally)
    shedding = lost_load(parts)
    links = Links(tally, shedding)
    links.add_loads()
    for generator in tally.on_grid("generators"):
        if generator.name in shedding:
            notes.assume("Generators that stand for lost load are left out, and set its cost.", [generator.name])
            draft.penalty = max(draft.penalty or 0.0, shedding[generator.name])
        else:
            add_generator(tally, generator)
    links.add_plants()
    links.add_ties()
    pypsa_storage.add_reserves(tally, links.reserves + pypsa_storage.on_grid(tally))
    tally.close()
    if constraints := parts.lists["global_constraints"]:
        share_mw = sum(unit.pmax_mw for unit in draft.units) / len(constraints)
        for name in constraints:
            notes.warn("Global constraints are left out, though they may limit the units.", name, share_mw, "dropped")
    for kind, headings in parts.unread.items():
        notes.drop(f"Not read from {kind}.", [name for name in headings if name not in ATTRIBUTES.get(kind, ())])
    for notice in parts.notices:
        notes.check(notice)
    notes.drop("Capital, start-up and stand-by costs, line losses, reactive power, voltages and any solved dispatch.")
    return draft


def _keep_what_counts(tally: Tally) -> None:
    notes, lists, year = tally.notes, tally.parts.lists, tally.parts.year

    def active(part: Part) -> bool:
        built = year is None or "lifetime" not in part.values or 0 <= year - part["build_year"] < part["lifetime"]
        return built and part.values.get("active", True)

    if year is not None:
        notes.assume(f"The one investment period, {year:g}, has the components that are built and not yet retired.")
    for kind, parts in lists.items():
        notes.drop("Inactive components.", [name for name, part in parts.items() if not active(part)])
        lists[kind] = {name: part for name, part in parts.items() if active(part)}
        grown = [name for name, p in lists[kind].items() if any(p.values.get(f"{k}_nom_extendable") for k in "pse")]
        size = "its optimum" if tally.parts.solved else "its present size, as the network is not solved"
        notes.assume(f"An extendable component has {size}.", grown)
    others = [name for name in lists["buses"] if name not in tally.electrical]
    notes.drop("Buses of other carriers. What they give to the grid and take from it is kept.", others)
    for kind in ("lines", "transformers"):
        for name, part in list(lists[kind].items()):
            if {part["bus0"], part["bus1"]} - tally.electrical:
                mw = min(tally.parts.size(lists[kind].pop(name), "s_nom"), UNLIMITED_MW)
                notes.warn("Branches at buses of other carriers are left out.", name, mw, "dropped")


def _add_loads(tally: Tally) -> None:
    for load in tally.on_grid("loads"):
        tally.add_load(load["bus"], -load["sign"] * load.over_time("p_set"), load, "p_set")
    for shunt in tally.on_grid("shunt_impedances"):
        if shunt["g"]:
            v_nom = tally.parts.lists["buses"][shunt["bus"]]["v_nom"]
            tally.add_load(shunt["bus"], -shunt["sign"] * shunt.over_time("g") * v_nom**2, shunt, "g")
            tally.notes.assume("A shunt's conductance counts as load, at 1 pu of voltage.", [shunt.name])

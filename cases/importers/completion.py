"""From a draft to a case that solves: whatever the source lacks is assumed here, and noted."""

import math
from dataclasses import replace

from gms.cases.errors import InputError, Problem
from gms.cases.importers.availability import fixed_outages, least_mw, with_room
from gms.cases.importers.draft import MTTR_H, Choices, Draft, Maintenance, unused_name
from gms.cases.importers.grid import settle_network
from gms.cases.importers.notes import Notes
from gms.cases.importers.origins import checked
from gms.cases.importers.timeline import WEEK_HOURS, with_periods
from gms.cases.reading import limits
from gms.cases.schema import Case, Outage, Unit
from gms.cases.settings import Settings

FORCED_OUTAGE_RATE = 0.05
# Weeks of maintenance a year for a unit up to each size in MW, after the IEEE Reliability Test System.
WEEKS_BY_SIZE = {50: 2, 100: 3, 200: 4, 350: 5, math.inf: 6}
# A yearly outage is assumed only in a horizon at least this long.
LEAST_WEEKS = 26


def complete(draft: Draft, choices: Choices) -> Case:
    if not draft.units:
        fault = "there is no generator in service that can be scheduled. Add one with a capacity above 0."
        raise InputError(Problem(fault, file=draft.file))
    if not any(mw > 0 for mw in draft.bus_load_mw.values()):
        raise InputError(Problem("there is no load. Give at least one bus a load above 0.", file=draft.file))
    buses, lines, links = settle_network(draft)
    units = rated_units(draft, choices)
    case = Case(
        draft.name, units, (), buses=buses, lines=lines, storage=tuple(draft.storage), start_date=draft.start_date
    )
    case = _with_outages(with_periods(replace(case, links=links), draft, choices), draft, choices)
    if choices.price is not None:
        case = replace(case, periods=tuple(replace(p, price_per_mwh=float(choices.price)) for p in case.periods))
    case = replace(case, settings=_settings(case, draft, choices))
    draft.notes.assume("Storage counts only in sequential simulation.", [store.name for store in case.storage])
    return checked(case, draft.origins, draft.file)


def rated_units(draft: Draft, choices: Choices) -> tuple[Unit, ...]:
    notes, given = draft.notes, choices.forced_outage_rate
    rate = FORCED_OUTAGE_RATE if given is None else float(given)
    if given is not None and not draft.unrated:
        notes.drop("--forced-outage-rate: the source has a rate for every unit, and they are used.")
    units = []
    for unit in draft.units:
        if unit.name in draft.unrated:
            unit = replace(unit, forced_outage_rate=rate)
            notes.assume(f"No outage rate is given, so it is {rate:g} (--forced-outage-rate).", [unit.name])
        if unit.forced_outage_rate and not unit.mttr_h:
            unit = replace(unit, mttr_h=MTTR_H)
            notes.assume(f"No repair time is given, so it is {MTTR_H:g} h.", [unit.name])
        if unit.pmin_mw > unit.pmax_mw:
            unit = replace(unit, pmin_mw=unit.pmax_mw)
            notes.check("The minimum output is above the maximum, and is lowered to it.", [unit.name])
        units.append(unit)
    return tuple(units)


def _wanted(case: Case, draft: Draft, choices: Choices) -> dict[str, Maintenance]:
    notes, weeks, wanted = draft.notes, choices.outage_weeks, dict(draft.maintenance or {})
    silent = [unit for unit in case.units if unit.name not in wanted and unit.name not in draft.firm]
    names = [unit.name for unit in silent]
    if weeks is not None:
        if not silent:
            notes.drop("--outage-weeks: the source gives every unit's maintenance, and that is used.")
        notes.assume(f"No maintenance is given, so it takes {weeks:g} weeks, as asked.", names)
        return wanted | dict.fromkeys(names, Maintenance(weeks * WEEK_HOURS))
    varying = [name for name in names if name in draft.available]
    notes.assume("The source says when these are available, so no maintenance is added (--outage-weeks).", varying)
    silent = [unit for unit in silent if unit.name not in draft.available]
    if draft.maintenance is not None:
        notes.assume(
            "The source asks for no maintenance of these, so they have none (--outage-weeks).", (u.name for u in silent)
        )
    elif case.hour_edges[-1] < LEAST_WEEKS * WEEK_HOURS:
        notes.assume(f"No maintenance is given, and none is assumed in under {LEAST_WEEKS} weeks (--outage-weeks).")
    else:
        notes.assume(
            "No maintenance is given, so each unit has one outage, at any time: "
            "2 weeks up to 50 MW, 3 to 100 MW, 4 to 200 MW, 5 to 350 MW, and 6 above (--outage-weeks)."
        )
        for unit in silent:
            wanted[unit.name] = Maintenance(
                WEEK_HOURS * min(w for mw, w in WEEKS_BY_SIZE.items() if unit.pmax_mw <= mw)
            )
    return wanted


def _with_outages(case: Case, draft: Draft, choices: Choices) -> Case:
    wanted, available = _wanted(case, draft, choices), least_mw(case, draft)
    units, outages, taken = [], [], set(wanted)
    for unit in case.units:
        requests = _requests(unit, wanted.get(unit.name), case, draft.notes, taken)
        if unit.name in available:
            unit, mw, requests = with_room(unit, available[unit.name], requests, draft.notes)
            requests += fixed_outages(unit, mw, taken)
        units.append(unit)
        outages += requests
    return replace(case, units=tuple(units), outages=tuple(outages))


def _requests(unit: Unit, need: Maintenance | None, case: Case, notes: Notes, taken: set[str]) -> list[Outage]:
    if need is None or min(need.hours, need.events, need.fraction) <= 0:
        return []
    length = case.periods[0].hours
    duration = max(1, math.ceil(need.hours / length - 1e-6))
    if duration * need.events > len(case.periods):
        notes.warn("Maintenance that is longer than the horizon is left out.", unit.name, unit.pmax_mw, "dropped")
        return []
    if not math.isclose(duration * length, need.hours, rel_tol=1e-6):
        notes.assume(f"Maintenance of {need.hours:g} h is rounded up to {duration * length:g} h.", [unit.name])
    out_mw = unit.pmax_mw * need.fraction if need.fraction < 1 else None
    names = [unused_name(f"{unit.name}-{k + 1}", taken) for k in range(need.events)] if need.events > 1 else [unit.name]
    return [Outage(name, unit.name, duration, out_mw=out_mw) for name in names]


def _settings(case: Case, draft: Draft, choices: Choices) -> Settings:
    notes, costs = draft.notes, [unit.cost_per_mwh for unit in case.units]
    if None in costs or not (any(costs) or choices.price is not None):
        notes.assume("Running costs are not given for every unit, so the objective is the least EENS.")
        return replace(case.settings, objective="eens")
    if choices.price is None:
        notes.assume("No prices are given, so the objective is the least cost (--price).")
    else:
        notes.assume(f"The price is {choices.price:g} per MWh throughout, as asked, and the objective is profit.")
    penalty = draft.penalty or max(Settings.penalty, float(math.ceil(5 * max(cost or 0 for cost in costs))))
    penalty = min(penalty, limits.MAGNITUDE)
    notes.assume(f"Unserved energy costs {penalty:,g} per MWh. There is no risk limit, crew limit or outage window.")

    if len(case.buses) > 1 and not draft.on_one_node:
        model, reason = "deterministic", "which follows the network. --model exact weighs forced outages instead"
    else:
        model, reason = "exact", "which weighs forced outages in every hour, on one node"
    notes.assume(f"gms solve uses the model {model}, {reason}.")
    return replace(case.settings, model=model, objective="cost" if choices.price is None else "profit", penalty=penalty)

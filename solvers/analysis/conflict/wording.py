"""Clauses and their easing as sentences, in the names that the case uses."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

from gms.cases.reading.calendar import written
from gms.cases.schema import WHOLE_BRANCH_MW, Case, Outage, Schedule
from gms.cases.series import available_mw, dispatch_blocks
from gms.cases.timing import crew_needs, last_period, packages, true_dates
from gms.models.evaluation.wording import (
    MOST_NAMES,
    called,
    count,
    deadline,
    figure,
    kind_of,
    listed,
    starting,
    taking,
    when,
)
from gms.models.objectives.limit import EensLimit
from gms.solvers.analysis.conflict.clauses import CELLS, Clause, Easing, eased_value, given

MOST_OUTAGES, MOST_BRANCHES = 10, 4  # with a sentence each; more are summed up in one
# What a number is called and its unit. Each name holds the column or setting that the user would edit.
NAMES = {
    "max_simultaneous": ("max_simultaneous", ""),
    "crew_available": ("crew_available", ""),
    "reserve_margin_pct": ("reserve_margin_pct", "%"),
    "max_out_mw": ("max_out_mw", " MW"),
    "eens_limit_mwh": ("the EENS limit (eens_limit_mwh)", " MWh"),
    "pmin_mw": ("pmin_mw", " MW"),
    "limit_mw": ("limit_mw", " MW"),
    "link_limit_mw": ("limit_mw", " MW"),
    "reverse_limit_mw": ("reverse_limit_mw", " MW"),
    "max_out": ("max_out", ""),
    "min_delay": ("min_delay", ""),
    "max_delay": ("max_delay", ""),
}
BY_PERIOD = ("crew_available", "reserve_margin_pct", "max_out_mw", "eens_limit_mwh")


def conflict_lines(case: Case, core: Sequence[Clause], pinned: Schedule, today: int | None) -> Iterator[str]:
    rows: dict[str, list[int]] = defaultdict(list)
    for clause in core:
        if clause.row is not None:
            rows[clause.rule].append(clause.row)
    yield from _outages(case, core, rows, pinned)
    if Clause("today") in core and today:
        yield f"An outage that has not begun must start after {when(case, today)}."
    for k in sorted({*rows["min_delay"], *rows["max_delay"]}):
        yield _precedence(case, k, k in rows["min_delay"], k in rows["max_delay"])
    if Clause("max_simultaneous") in core:
        yield f"At most {count(given(case, Clause('max_simultaneous')), 'unit')} may be out at once (max_simultaneous)."
    for group in (case.exclusions[k] for k in rows["max_out"]):
        yield f"At most {group.max_out} of group {group.name} ({listed(group.units)}) may be out at once."
    for rule in BY_PERIOD:
        yield from _by_period(case, rule, Clause(rule) in core, rows[rule])
    for crew in (case.crews[k] for k in rows["available"]):
        low, high = _number(min(crew.available)), _number(max(crew.available))
        yield f"The crew {crew.name} has {low if low == high else f'{low} to {high}'} available in each period."
    yield from _dispatch(case, rows)


def remedy_text(case: Case, easing: Easing, schedule: Schedule, before: Sequence[str] = ()) -> str:
    """The changes as one phrase. Equal changes to periods are told together."""
    steps = list(before)
    alike: dict[tuple[object, ...], list[Clause]] = defaultdict(list)
    for clause, amount in sorted(easing.items(), key=lambda item: (item[0].rule, item[0].row or 0)):
        if clause.rule in BY_PERIOD and clause.row is not None:
            alike[clause.rule, round(amount, 9)].append(clause)
        elif clause.rule == "pmin_mw" and eased_value(case, clause, amount) == 0:
            alike["pmin_mw",].append(clause)
        elif clause.rule == "outage":
            alike["outage",].append(clause)
        else:
            alike[clause.rule, clause.row].append(clause)
    steps += [_step(case, clauses, easing[clauses[0]], schedule) for clauses in alike.values()]
    return "; ".join(steps[:-1]) + "; and " + steps[-1] if len(steps) > 1 else steps[0]


def periods_text(case: Case, numbers: Iterable[int]) -> str:
    """'periods 3 to 5 and period 9', with dates."""
    runs = [[p for _, p in run] for _, run in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])]
    if len(runs) > 1 and case.start_date is None:
        return "periods " + _joined([str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs])
    return _joined([when(case, run[0], run[-1]) for run in runs])


def _joined(parts: Sequence[str]) -> str:
    """Unlike `listed`, this leaves nothing out: a remedy is no use in part."""
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]


def _number(value: float) -> str:
    return f"{value:,.10g}"


def _outages(case: Case, core: Collection[Clause], rows: dict[str, list[int]], pinned: Schedule) -> Iterator[str]:
    own = ("outage", "begun", "earliest_start", "latest_start", "fixed_start", "forbidden")
    involved = sorted({o for rule in own for o in rows[rule]})
    if len(involved) > MOST_OUTAGES:
        largest = sorted((case.outages[o] for o in involved), key=lambda o: -case.out_mw(o) * o.duration)
        total = count(sum(outage.duration for outage in largest), "period")
        terms = {"begun": "begun starts", "earliest_start": "windows", "latest_start": "windows"}
        terms |= {"fixed_start": "fixed starts", "forbidden": "forbidden periods"}
        kept = list(dict.fromkeys(words for rule, words in terms.items() if rows[rule]))
        keeping = f", keeping their {_joined(kept)}" if kept else ""
        yield f"Outages {listed([outage.name for outage in largest])} take {total} in all{keeping}."
    else:
        for o in involved:
            yield _outage(case, case.outages[o], [c for c in core if c.rule in own and c.row == o], rows, pinned)
    together = [[case.outages[o] for o in package if o in involved] for package in packages(case)]
    for outages in together:
        if len(outages) > 1:
            yield f"Outages {listed([o.name for o in outages])} overlap on their given dates, so they move together."
    units = [outages[0].unit for outages in together if outages]
    if shared := [unit for unit in dict.fromkeys(units) if units.count(unit) > 1]:
        kinds = " or ".join(dict.fromkeys(kind_of(case, name) for name in shared))
        yield f"The outages of one {kinds} ({listed(shared)}) may not overlap."
    if set(rows["outage"]).difference(rows["latest_start"], rows["fixed_start"]):
        yield f"Every outage must lie within {when(case, 1, len(case.periods))}."


def _outage(case: Case, outage: Outage, own: list[Clause], rows: dict[str, list[int]], pinned: Schedule) -> str:
    unit, rules = case.asset_of(outage), {clause.rule for clause in own}
    whole_branch = case.out_mw(outage) == WHOLE_BRANCH_MW
    taken = ("" if whole_branch else f"{_number(case.out_mw(outage))} MW of ") + called(case, unit.name)
    facts = [f"takes {taken} out for {count(outage.duration, 'period')}"]
    if rows["crew_available"] and any(outage.crew):
        crew = outage.crew[:1] if len(set(outage.crew)) == 1 else outage.crew
        facts.append(f"needs a crew of {'; '.join(map(_number, crew))}")
    for name, _ in outage.trades:
        if name in (case.crews[k].name for k in rows["available"]):
            facts.append(f"needs {_number(max(crew_needs(outage)[name]))} of the crew {name}")
    if outage.under_way and outage.fixed_start is not None:
        facts.append(f"is under way at an end of the plan, in {taking(case, outage, outage.fixed_start)}")
    if "begun" in rules:
        start = pinned[outage.name]
        facts.append("was deferred" if start is None else f"began in {when(case, start)}")
    for rule, words in (
        ("fixed_start", "is fixed to start in"),
        ("earliest_start", "may start no earlier than"),
        ("latest_start", "must start by"),
    ):
        if rule in rules:
            start = getattr(outage, rule)
            late = deadline(case, outage, start + 1) if rule == "latest_start" else None
            facts.append(late.removeprefix("it ") if late else f"{words} {starting(case, outage, start)}")
    if "forbidden" in rules:
        facts.append(f"may not fall in {periods_text(case, (c.period for c in own if c.period is not None))}")
    last = min(unit.last_period or len(case.periods), len(case.periods))
    if (unit.first_period, last) != (1, len(case.periods)):
        service = when(case, unit.first_period, last) if unit.first_period <= last else "which the plan does not cover"
        facts.append(f"must lie within the unit's service, {service}")
    return f"Outage {outage.name}{'' if rules & {'outage', 'begun'} else ', if it is taken,'} {_joined(facts)}."


def _precedence(case: Case, k: int, least: bool, most: bool) -> str:
    link = case.precedence[k]
    delays = [f"at least {count(link.min_delay, 'period')}"] if least and link.min_delay else []
    delays += [f"at most {count(link.max_delay, 'period')}"] if most and link.max_delay is not None else []
    return (
        f"Outage {link.after} must start {' and '.join(delays) + ' ' if delays else ''}after {link.before} has ended."
    )


def _by_period(case: Case, rule: str, setting: bool, periods: list[int]) -> Iterator[str]:
    name, unit = NAMES[rule]
    name = "The" + name[3:] if name.startswith("the ") else name
    if setting:
        own = any(getattr(period, rule) is not None for period in case.periods)
        yield f"{name} is {_number(given(case, Clause(rule)))}{unit} in each period{' without its own' * own}."
    alike = defaultdict(list)
    for t in periods:
        alike[given(case, Clause(rule, t))].append(t + 1)
    if len(alike) > MOST_NAMES:
        span = f"from {_number(min(alike))} to {_number(max(alike))}{unit}"
        yield f"{name} runs {span} in {periods_text(case, (t + 1 for t in periods))}."
        return
    for value, numbers in alike.items():
        spare = _spare(case, value, numbers) if rule == "reserve_margin_pct" else ""
        yield f"{name} is {_number(value)}{unit} in {periods_text(case, numbers)}{spare}."
    if rule == "eens_limit_mwh" and (setting or periods) and case.settings.iso_measure == "copt":
        limit = EensLimit.of(case)
        if full := [t + 1 for t in (limit.periods if setting else periods) if limit.floor_mwh[t] >= limit.asked_mwh[t]]:
            yield f"With no maintenance at all, EENS already reaches the limit in {periods_text(case, full)}."


def _spare(case: Case, margin_pct: float, numbers: list[int]) -> str:
    capacity = available_mw(case).sum(axis=1)
    spare = [capacity[p - 1] - case.periods[p - 1].load_mw * (1 + margin_pct / 100) for p in numbers]
    if min(spare) < 0:
        return f", which is {figure(-min(spare), 0)} MW more than the fleet has with no maintenance"
    low, high = figure(min(spare)), figure(max(spare))
    return f", which leaves {low if low == high else f'{low} to {high}'} MW for maintenance"


def _dispatch(case: Case, rows: dict[str, list[int]]) -> Iterator[str]:
    if units := [case.units[i] for i in rows["pmin_mw"]]:
        total = _number(sum(unit.pmin_mw for unit in units))
        names = listed([unit.name for unit in units])
        who = f"Units {names} together make" if len(units) > 1 else f"Unit {names} makes"
        buses = sorted({unit.bus for unit in units if case.buses and unit.bus})
        at = f" at bus {buses[0]}" if len(buses) == 1 else ""
        yield f"{who} at least {total} MW{at} unless on maintenance. A unit that may stop needs a pmin_mw of 0."
    lines = [case.lines[k] for k in rows["limit_mw"]]
    if len(lines) > MOST_BRANCHES:
        yield f"Lines {listed([line.name for line in lines])} carry no more than their limit_mw."
    for line in lines if len(lines) <= MOST_BRANCHES else ():
        ends = f"from bus {line.from_bus} to {line.to_bus}"
        yield f"Line {line.name}, {ends}, carries at most {_number(line.limit_mw or 0)} MW (limit_mw)."
    for link in (case.links[k] for k in rows["link_limit_mw"]):
        ends = f"from bus {link.from_bus} to {link.to_bus}{', or back' if link.reverse_limit_mw is None else ''}"
        if link.limit_mw < WHOLE_BRANCH_MW:
            kind = kind_of(case, link.name).capitalize()
            yield f"{kind} {link.name} carries at most {_number(link.limit_mw)} MW {ends} (limit_mw)."
    for link in (case.links[k] for k in rows["reverse_limit_mw"]):
        ends = f"from bus {link.to_bus} to {link.from_bus}"
        yield f"Link {link.name} carries at most {_number(link.back_mw)} MW {ends} (reverse_limit_mw)."
    if periods := rows["load"]:
        blocks = dispatch_blocks(case)
        loads = np.array([min(block.gross_mw for block in blocks[t]) for t in periods])
        low, high = figure(loads.min()), figure(loads.max())
        where = f"in {periods_text(case, (t + 1 for t in periods))}"
        basis = "their hourly loads" if case.hourly and case.hourly.by_bus else "load_share"
        spread = f", spread over the buses by {basis}" if len(case.buses) > 1 else ""
        load = low if low == high else f"between {low} and {high}"
        yield f"Output may not exceed the load, which {where} is only {load} MW{spread}."


def _step(case: Case, clauses: list[Clause], amount: float, schedule: Schedule) -> str:
    clause, rows = clauses[0], [c.row for c in clauses if c.row is not None]
    rule = clause.rule
    if rule == "outage":
        names = _joined([case.outages[o].name for o in rows])
        return f"defer {names} beyond the horizon, by giving {'each' if len(rows) > 1 else 'it'} a deferral_cost"
    if rule == "forbidden":
        periods = periods_text(case, (c.period for c in clauses if c.period is not None))
        return f"allow {case.outages[rows[0]].name} in {periods}, now forbidden"
    old = given(case, clause)
    if rule == "fixed_start":
        outage = case.outages[rows[0]]
        before, after = (starting(case, outage, start) for start in (old, schedule[outage.name] or old))
        return f"move the {_column_of(case, outage, rule)} of {outage.name} from {before} to {after}"
    if rule == "available":
        return f"raise the number available of the crew {case.crews[rows[0]].name} by {_number(amount)}"
    new = eased_value(case, clause, amount)
    if rule in ("earliest_start", "latest_start"):
        widen = f"widen the window of {case.outages[rows[0]].name} by {count(abs(new - old), 'period')}"
        outage = case.outages[rows[0]]
        if rule == "latest_start" and deadline(case, outage, new):
            dates, last = true_dates(case, outage, new), last_period(case.axis, outage, new)
            return f"{widen}, to a latest_end of {written(dates[1]) if dates else when(case, last)}"
        return f"{widen}, to {'an' if new < old else 'a'} {rule} of {starting(case, outage, new)}"
    name, unit = NAMES[rule]
    if rule == "pmin_mw" and len(rows) > 1:
        return f"lower pmin_mw to 0 for units {_joined([case.units[i].name for i in rows])}"
    if rule in ("min_delay", "max_delay"):
        link = case.precedence[rows[0]]
        if new is None:
            return f"remove the precedence of {link.before} before {link.after}"
        name += f" between {link.before} and {link.after}"
    elif rule in BY_PERIOD:
        name += f" in {periods_text(case, (t + 1 for t in rows))}" if rows else ""
    elif rows:
        own = getattr(case, CELLS[rule][0])[rows[0]].name
        noun = {"pmin_mw": "unit", "limit_mw": "line", "max_out": "group"}.get(rule) or kind_of(case, own)
        name += f" of {noun} {own}"
    if new is None:
        return f"clear {name}"
    verb = "raise" if new > old else "lower"
    if any(given(case, other) != old for other in clauses):
        return f"{verb} {name} by {_number(amount)}{' points' if unit == '%' else unit}"
    return f"{verb} {name} from {_number(old)} to {_number(new)}{unit}"


def _column_of(case: Case, outage: Outage, rule: str) -> str:
    """The column that the user would edit: a request with dates and no window is fixed by its start_date."""
    row = case.written.on(case.axis).rows.get(outage, [{}])[0]
    return "start_date" if row.get(rule) is None and row.get("start_date") is not None else rule

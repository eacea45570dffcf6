"""A case's rules as separate clauses, each of which can be eased by an amount or dropped."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from gms.cases.schema import Case, Schedule

DROPPED = math.inf
# The clauses that are one number: the table that holds it, and the direction in which it eases.
CELLS = {
    "earliest_start": ("outages", -1),
    "latest_start": ("outages", 1),
    "min_delay": ("precedence", -1),
    "max_delay": ("precedence", 1),
    "max_simultaneous": ("settings", 1),
    "max_out": ("exclusions", 1),
    "crew_available": ("periods", 1),
    "available": ("crews", 1),
    "reserve_margin_pct": ("periods", -1),
    "max_out_mw": ("periods", 1),
    "eens_limit_mwh": ("periods", 1),
    "pmin_mw": ("units", -1),
    "limit_mw": ("lines", 1),
    "link_limit_mw": ("links", 1),
    "reverse_limit_mw": ("links", 1),
}
_COLUMNS = {"link_limit_mw": "limit_mw"}  # where a rule is not named as its column
# Settings that stand in for a period's empty cell.
DEFAULTS = ("max_out_mw", "eens_limit_mwh")


class Clause(NamedTuple):
    """`row` is a position in the rule's table, or None for a setting. Only `forbidden` has a `period`.

    Beside CELLS, the rules are `outage` (it must be taken), `fixed_start`, `forbidden`, `begun`, `today`, and `load`
    (the period needs a dispatch).
    """

    rule: str
    row: int | None = None
    period: int | None = None


# How far each clause is eased, in its own unit. A clause that is not listed holds as given.
Easing = Mapping[Clause, float]


def clauses_of(case: Case, pinned: Schedule, today: int | None) -> Iterator[Clause]:
    for o, outage in enumerate(case.outages):
        if outage.deferral_cost is None:
            yield Clause("outage", o)
        if outage.name in pinned:
            yield Clause("begun", o)
        if outage.fixed_start is not None and not outage.under_way:
            yield Clause("fixed_start", o)
        yield from (Clause("forbidden", o, period) for period in sorted(outage.forbidden))
    if today:
        yield Clause("today")
    for rule, (table, _) in CELLS.items():
        if table in ("units", "lines", "links") and not case.dispatched:
            continue
        cells = [] if table == "settings" else [Clause(rule, row) for row in range(len(getattr(case, table)))]
        for clause in ([Clause(rule)] if table == "settings" or rule in DEFAULTS else []) + cells:
            if given(case, clause) is not None and (rule != "pmin_mw" or given(case, clause) > 0):
                yield clause
    if case.dispatched:
        yield from (Clause("load", t) for t in range(len(case.periods)))


def given(case: Case, clause: Clause) -> Any:
    """The clause's number, as the case has it. A named crew's is its least, and it is eased alike in every period."""
    if clause.rule == "available" and clause.row is not None:
        return float(min(case.crews[clause.row].available))
    if clause.row is None:
        return getattr(case.settings, clause.rule)
    table = CELLS[clause.rule][0] if clause.rule in CELLS else "outages"
    return getattr(getattr(case, table)[clause.row], _COLUMNS.get(clause.rule, clause.rule))


def in_period(case: Case, rule: str, t: int) -> Clause:
    """The clause that sets one of DEFAULTS in period t + 1."""
    return Clause(rule) if getattr(case.periods[t], rule) is None else Clause(rule, t)


def eased_value(case: Case, clause: Clause, amount: float) -> Any:
    """The new number of one of CELLS, or None if the clause no longer holds at all."""
    old = given(case, clause)
    new = old + CELLS[clause.rule][1] * amount
    if clause.rule == "pmin_mw":
        return max(round(new, 9), 0.0)
    if amount == DROPPED or new < 0:
        return None
    return float(f"{new:.12g}") if isinstance(old, float) or new % 1 else int(new)


def eased(case: Case, easing: Easing) -> Case:
    """The case with these clauses eased. A fixed start that is eased becomes a window around it."""
    changes: dict[str, dict[int, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    # A period whose own cap is dropped must not fall back on the setting, so the setting moves into the periods.
    settings: dict[str, Any] = dict.fromkeys(DEFAULTS)
    for rule in DEFAULTS:
        if (default := getattr(case.settings, rule)) is not None:
            default = eased_value(case, Clause(rule), easing[Clause(rule)]) if Clause(rule) in easing else default
            for t, period in enumerate(case.periods):
                if getattr(period, rule) is None:
                    changes["periods"][t][rule] = default
    never_binding: dict[str, float] = {"max_out": len(case.assets), "min_delay": -2 * len(case.periods)}
    never_binding |= dict.fromkeys(("link_limit_mw", "reverse_limit_mw"), math.inf)

    for clause, amount in sorted(easing.items(), key=lambda item: item[0].rule == "fixed_start"):
        rule, row = clause.rule, clause.row
        if rule == "max_simultaneous":
            settings[rule] = eased_value(case, clause, amount)
        elif row is not None and rule == "available":
            changes["crews"][row][rule] = tuple(round(number + amount, 9) for number in case.crews[row].available)
        elif row is not None and rule in CELLS:
            value = eased_value(case, clause, amount)
            changes[CELLS[rule][0]][row][_COLUMNS.get(rule, rule)] = never_binding.get(rule) if value is None else value
        elif row is not None and rule in ("outage", "forbidden", "fixed_start"):
            change = changes["outages"][row]
            change |= _eased_outage(vars(case.outages[row]) | change, clause, amount)

    tables: dict[str, Any] = {
        table: tuple(replace(item, **rows[k]) if k in rows else item for k, item in enumerate(getattr(case, table)))
        for table, rows in changes.items()
    }
    return replace(case, settings=replace(case.settings, **settings), **tables)


def _eased_outage(outage: Mapping[str, Any], clause: Clause, amount: float) -> dict[str, Any]:
    if clause.rule == "outage":
        return {"deferral_cost": 0.0}
    if clause.rule == "forbidden":
        return {"forbidden": outage["forbidden"] - {clause.period}}
    # It keeps its given dates, and so still moves together with any request that it overlaps there.
    loosened = {"fixed_start": None, "preferred_start": outage["fixed_start"], "dated": True}
    if amount == DROPPED:
        return loosened
    earliest, latest = outage["fixed_start"] - int(amount), outage["fixed_start"] + int(amount)
    return loosened | {
        "earliest_start": max(earliest, outage["earliest_start"] or 1),
        "latest_start": latest if outage["latest_start"] is None else min(latest, outage["latest_start"]),
    }

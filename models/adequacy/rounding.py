"""How much of a plan's risk comes from counting each outage as out for the whole of every period that it touches."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from gms.cases.axis import DAY_H, SLACK_H, TimeAxis
from gms.cases.reading import limits
from gms.cases.reading.terms import length_name
from gms.cases.schema import Case, Schedule
from gms.cases.series import available_mw
from gms.cases.timing import Spell, most_out_mw, taken
from gms.models.adequacy.exact import indices, period_risk, period_tables
from gms.models.adequacy.grid import MOST_LISTED_STATES, Grid
from gms.models.adequacy.timeline import Timeline

MUCH_HIGHER, NEAR = 1.25, 1.1  # times the EENS on true hours
LEAST_DIFFERENCE_MWH = 0.01
# Past these, it would add seconds to a run: changes of the fleet × the cells of a table, and × its units.
MOST_CELL_WORK, MOST_UNIT_WORK = 5e7, 5e6


def rounding_notices(case: Case, schedule: Schedule, scope: str = "") -> list[str]:
    """A note, if shorter periods would give a much lower EENS. `scope` says what that figure leaves out."""
    axis, spells = case.axis, _spells_by_unit(case, schedule)
    ends_h = np.clip([hour for own in spells.values() for spell in own for hour in spell[:2]], 0.0, axis.hours)
    if axis.lengths_h.max() <= 1 or axis.hours > limits.HOURS or not (axis.position(ends_h) % 1).any():
        return []
    if not _affordable(case, len(ends_h) + axis.count):
        return []
    rounded, base = (float(period_risk(case, available_mw(case, plan)).eens_mwh.sum()) for plan in (schedule, None))
    if not _much_higher(rounded, base):
        return []
    timeline = Timeline.of_hours(case)
    true = _eens_mwh(case, spells, timeline, axis.cut(1.0))
    if not _much_higher(rounded, true):
        return []
    length_h = float(math.ceil(axis.hours / limits.PERIODS))
    if axis.usual_h > DAY_H > length_h and _eens_mwh(case, spells, timeline, axis.cut(DAY_H)) <= NEAR * true:
        length_h = DAY_H
    remedy = "For a nearer figure, use shorter periods."
    if case.period_length_h:
        remedy = f"For a nearer figure, use --period-length {length_name(length_h)}."
    return [
        f"Each outage counts for the whole of every period that it touches, which raises the exact single-node "
        f"EENS{scope} to {_mwh(rounded)}. On the outages' true hours it is {_mwh(true)}. {remedy}"
    ]


def _spells_by_unit(case: Case, schedule: Schedule) -> dict[int, list[Spell]]:
    spells = defaultdict(list)
    for outage, start in taken(case, schedule):
        if outage.unit in case.unit_index:
            spells[case.unit_index[outage.unit]].append(Spell.of(case, outage, start))
    return spells


def _affordable(case: Case, changes: int) -> bool:
    grid = Grid.for_case(case)
    cells = sum(unit.pmax_mw for unit in case.units) / grid.step_mw
    if grid.listed:
        cells = min(2 ** len(case.units), MOST_LISTED_STATES)
    return changes * cells <= MOST_CELL_WORK and changes * len(case.units) <= MOST_UNIT_WORK


def _much_higher(eens_mwh: float, other_mwh: float) -> bool:
    return eens_mwh > max(MUCH_HIGHER * other_mwh, other_mwh + LEAST_DIFFERENCE_MWH)


def _eens_mwh(case: Case, spells: dict[int, list[Spell]], timeline: Timeline, finer: TimeAxis) -> float:
    """With the outages rounded to the periods of `finer`. The slots between two changes of the fleet share a table."""
    slot_of = np.searchsorted(timeline.start_h[:-1], np.array(finer.edges) - SLACK_H)
    stretches = [
        (i, slot_of[max(first - 1, 0)], slot_of[min(last, finer.count)], mw)
        for i, own in spells.items()
        for first, last, mw in most_out_mw(finer, own, case.units[i].pmax_mw)
        if first <= finer.count and last >= 1
    ]
    edges = np.unique([*timeline.period_edges, *(slot for _, begin, end, _ in stretches for slot in (begin, end))])
    in_service_mw = available_mw(case)[timeline.period[edges[:-1]]]
    out_mw = np.zeros_like(in_service_mw)
    for i, begin, end, mw in stretches:
        rows = slice(*np.searchsorted(edges, (begin, end)))
        out_mw[rows, i] = np.maximum(out_mw[rows, i], mw)
    pieces = replace(timeline, period_edges=edges)
    tables = period_tables(case, np.maximum(in_service_mw - out_mw, 0.0))
    return math.fsum(indices(table, pieces, rows)[0].sum() for rows, table in tables)


def _mwh(value: float) -> str:
    return f"{value:,.2f} MWh" if value >= 0.1 else f"{value:.2g} MWh"

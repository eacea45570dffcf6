"""Outages of lines and links in Pyomo. A line that is out carries nothing, and no longer ties its buses' angles.

That is the big-M form of transmission switching (Fisher, O'Neill and Ferris, 2008).
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from gms.cases.schema import Block, Case
from gms.models.formulation.stage_one import linear
from gms.models.network.topology import BASE_MVA
from gms.models.problem.starts import Starts

# By the name of a line or link: each start variable that takes it in one period, with the MW that it takes.
UnderWay = dict[str, list[tuple[Any, float]]]


def branches_out(starts: Starts, columns: Sequence[Any]) -> dict[int, UnderWay]:
    """By period, counted from 0."""
    column, period, step = starts.asset_cover
    found: dict[int, UnderWay] = defaultdict(lambda: defaultdict(list))
    for c, t, k in zip(*(each[~starts.on_unit[step]].tolist() for each in (column, period, step)), strict=True):
        found[t][starts.case.assets[starts.step_unit[k]].name].append((columns[c], float(starts.step_mw[k])))
    return found


def add_branch_states(model: Any, starts: Starts, columns: Sequence[Any]) -> None:
    """line_out[line or link, period] is 1 while it is on maintenance, whole or partial."""
    names, under_way = (
        dict.fromkeys(outage.unit for outage in starts.case.branch_outages),
        branches_out(starts, columns),
    )

    def out(_: Any, name: str, period: int) -> Any:
        return sum(start for start, _ in under_way[period - 1][name]) + model.zero

    model.line_out = pyo.Expression(list(names), range(1, len(starts.case.periods) + 1), rule=out)


def add_branch_outages(block: Any, case: Case, load: Block, under_way: UnderWay) -> None:
    """Adds `maintained`: the limits that maintenance leaves, and in place of its `ohm` row a line's that may be out."""
    if not under_way:
        return
    block.maintained = rows = pyo.ConstraintList()
    most_mw, most_angle = _most(case, load)

    def left(limit_mw: float, name: str) -> Any:
        starts, amounts = zip(*under_way[name], strict=True)
        return linear([-min(mw, limit_mw) for mw in amounts], starts, limit_mw)

    for link in (link for link in case.links if link.name in under_way):
        rows.add(block.link_flow[link.name] <= left(link.limit_mw, link.name))
        rows.add(-block.link_flow[link.name] <= left(link.back_mw, link.name))
    for line in (line for line in case.lines if line.name in under_way):
        limit_mw, ohm = most_mw if line.limit_mw is None else line.limit_mw, block.ohm[line.name]
        out, apart = sum(start for start, mw in under_way[line.name] if mw >= limit_mw), ohm.body - ohm.upper
        for sign in (1, -1):
            rows.add(sign * block.flow[line.name] <= left(limit_mw, line.name))
            rows.add(sign * apart <= most_angle * out)
        ohm.deactivate()


def _most(case: Case, load: Block) -> tuple[float, float]:
    """What no flow passes, and no difference of two angles need pass."""
    shifts = [BASE_MVA * abs(math.radians(line.shift_deg)) for line in case.lines]
    reactances = [abs(line.x_pu * line.tap_ratio) for line in case.lines]
    most_mw = load.gross_mw + sum(max(link.limit_mw, link.back_mw) for link in case.links)
    most_mw += 2 * sum(shift / x for shift, x in zip(shifts, reactances, strict=True))
    if any(line.x_pu < 0 for line in case.lines):  # which can drive more round a loop than is injected
        most_mw *= 100
    limits = (most_mw if line.limit_mw is None else min(line.limit_mw, most_mw) for line in case.lines)
    return most_mw, 2 * sum(shifts) + sum(x * mw for x, mw in zip(reactances, limits, strict=True))

"""What a reader of a plan should know about how its model saw the case."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gms.cases.errors import first_few
from gms.cases.schema import Case, Line, Schedule
from gms.cases.series import branch_out_mw
from gms.models.evaluation.assessment import Assessment
from gms.models.network.maintained import maintained
from gms.models.network.topology import Ints, Network
from gms.models.objectives import period_cost


def plan_notices(case: Case, found: Assessment) -> Iterator[str]:
    if case.dispatched and not any(p.blocks for p in case.periods) and not (case.settings.load_blocks and case.hourly):
        yield (
            "Each period's load_mw is dispatched for all its hours, which overstates energy if it is a peak. "
            "Load blocks avoid that."
        )
    limited = {"lines": any(line.limit_mw is not None for line in case.lines), "links": bool(case.links)}
    left_out = [name for name, there in limited.items() if there]
    if case.risk == "network" and not case.in_money:
        left_out = []
    if case.in_money and any(unit.pmin_mw for unit in case.units):
        left_out.append("minimum outputs")
    if left_out and not case.dispatched and period_cost(case).terms():
        yield f"This model is single-node: the case's {' and '.join(left_out)} are left out."
    elif any(limited.values()) and case.risk != "network":
        yield "EENS and LOLE are single-node: line limits can only raise them."
    if case.dispatched and case.settings.model == "backup" and any(unit.derated for unit in case.units):
        yield "Backup chains cover whole failures only. Derated states count in the exact risk."
    if found.risk.step_mw is not None:
        yield f"Capacities have no common step, so risk is worked out on a grid of {found.risk.step_mw:g} MW."
    yield from sampling_notices(found)


def sampling_notices(found: Assessment) -> Iterator[str]:
    if near := found.periods_near_limit:
        periods = f"period{'s' * (len(near) > 1)} {first_few([str(t) for t in near], 12)}"
        yield (
            f"In {periods} the sampled EENS is within two standard errors of the limit. "
            "Another --seed may judge otherwise."
        )


def cut_off_notices(case: Case, starts: Schedule) -> Iterator[str]:
    """For each set of buses with load that maintenance of lines and links parts from most of the supply."""
    if not case.branch_outages:
        return
    whole, cut = _parts(case), defaultdict[tuple[str, ...], list[int]](list)
    supply_mw = Network(case).by_bus([unit.pmax_mw for unit in case.units])
    states, state = np.unique(branch_out_mw(case, starts), axis=0, return_inverse=True)
    for n, out_mw in enumerate(states):
        part = _parts(maintained(case, out_mw))
        supplied = np.bincount(part, supply_mw)[part]
        lost = [
            b.name
            for k, b in enumerate(case.buses)
            if b.load_share > 0 and supplied[k] < supplied[whole == whole[k]].max()
        ]
        if lost:
            cut[tuple(lost)] += (np.flatnonzero(state.ravel() == n) + 1).tolist()
    for buses, periods in cut.items():
        when = f"period{'s' * (len(periods) > 1)} {first_few([str(t) for t in sorted(periods)], 12)}"
        named = f"bus{'es' * (len(buses) > 1)} {first_few(list(buses), 8)}"
        yield f"In {when}, outages of lines or links cut the load at {named} off from the rest of the grid."


def _parts(case: Case) -> Ints:
    """By bus, the part of the grid that lines and links join it to."""
    joined = [link for link in case.links if link.limit_mw or link.back_mw]
    as_lines = (Line(link.name, link.from_bus, link.to_bus, 1.0) for link in joined)
    return Network(replace(case, lines=(*case.lines, *as_lines), links=())).island

"""Backup chains in Pyomo, linearised exactly for any number of levels.

Level r of unit m earns f[m] · (product of the earlier backups' rates) · Σ_i margin[i] · backup_mw[i, m, r]. The
product can take only a few values, one per multiset of outage rates. A unit flow through those multisets follows
the chain, and the level's margin is split over them, so that it is paid at the product that the chain really has.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo

from gms.cases.schema import Case
from gms.cases.series import Floats
from gms.models.formulation.dispatch import Availability

MOST_MARGIN = 1e4


class ChainForm(NamedTuple):
    """`assumed`, by unit and level, stands in for the product, as in Roghanian and Hassanpour's swarm.

    `candidates` are the only units that may stand behind each unit.
    """

    assumed: Floats | None = None
    candidates: Mapping[str, Sequence[str]] | None = None


EXACT = ChainForm()


def add_backup_chains(
    block: Any, case: Case, units: Availability, rate: dict[str, float], margin: dict[str, float], chains: ChainForm
) -> None:
    """Adds `stands`, `backup_mw`, the `capacity` constraint, and `backup_income` in $ an hour."""
    names = list(units.running)
    spec = {name: case.units[case.unit_index[name]] for name in names}
    levels = range(1, min(case.levels, len(names) - 1) + 1)
    slots = [(m, r) for m in names if rate[m] > 0 for r in levels]
    others = chains.candidates or {m: [i for i in names if i != m] for m in names}
    arcs = [(i, m, r) for m, r in slots for i in others[m]]
    block.stands = pyo.Var(arcs, domain=pyo.Binary)
    block.backup_mw = pyo.Var(arcs, domain=pyo.NonNegativeReals)
    stands, mw = block.stands, block.backup_mw

    def filled(m: str, r: int) -> Any:
        return units.running[m] if r == 0 else sum(stands[i, m, r] for i in others[m])

    def most_mw(i: str, m: str) -> float:
        return min(spec[m].pmax_mw, spec[i].pmax_mw - spec[i].pmin_mw)

    held = defaultdict(list)
    for i, m, r in arcs:
        held[i].append(mw[i, m, r])
    block.capacity = pyo.Constraint(names, rule=lambda b, i: b.output[i] + sum(held[i]) <= units.max_mw[i])
    block.one_per_level = pyo.Constraint(slots, rule=lambda _, m, r: filled(m, r) <= filled(m, r - 1))
    block.once_per_chain = pyo.Constraint(
        [(i, m) for i, m, r in arcs if r == 1],
        rule=lambda _, i, m: sum(stands[i, m, r] for r in levels) <= units.running[i],
    )
    block.only_if_standing = pyo.Constraint(
        arcs, rule=lambda _, i, m, r: mw[i, m, r] <= most_mw(i, m) * stands[i, m, r]
    )
    block.within_output = pyo.Constraint(slots, rule=lambda b, m, r: sum(mw[i, m, r] for i in others[m]) <= b.output[m])

    if chains.assumed is None:
        most = {(i, m): most_mw(i, m) for i, m, r in arcs if r == 1}
        block.backup_income = pyo.Expression(expr=_exact_income(block, slots, others, rate, margin, most))
    else:
        chance = {(m, r): rate[m] * float(chains.assumed[case.unit_index[m], r - 1]) for m, r in slots}
        block.backup_income = pyo.Expression(expr=sum(chance[m, r] * margin[i] * mw[i, m, r] for i, m, r in arcs))


def _exact_income(
    block: Any,
    slots: list[tuple[str, int]],
    others: Mapping[str, Sequence[str]],
    rate: dict[str, float],
    margin: dict[str, float],
    most_mw: dict[tuple[str, str], float],
) -> Any:
    stands, mw = block.stands, block.backup_mw
    # Rows count money in this unit, so that no margin is too large or too small for a solver's tolerances.
    largest = max(map(abs, margin.values()), default=0.0) or 1.0
    unit = largest / min(max(largest, 1.0), MOST_MARGIN)
    margin = {name: per_mwh / unit for name, per_mwh in margin.items()}
    block.path = pyo.VarList(bounds=(0, 1))
    block.earned = pyo.VarList()
    block.product = pyo.ConstraintList()
    income = []
    reached: dict[tuple[float, ...], Any] = {}
    for m, r in slots:
        earned = sum(margin[i] * mw[i, m, r] for i in others[m])
        if r == 1:
            income.append(rate[m] * earned)
            continue
        standing = defaultdict(list)
        for i in others[m]:
            standing[rate[i]].append(stands[i, m, r - 1])
        if r == 2:
            reached = {(first_rate,): sum(binaries) for first_rate, binaries in standing.items()}
        else:
            reached = _extend(block, reached, standing)
        extremes = [0.0, *(margin[i] * most_mw[i, m] for i in others[m])]
        parts = {rates: block.earned.add() for rates in reached}
        block.product.add(sum(parts.values()) == earned)
        for rates, part in parts.items():
            block.product.add(part <= max(extremes) * reached[rates])
            block.product.add(part >= min(extremes) * reached[rates])
            income.append(rate[m] * math.prod(rates) * part)
    return unit * sum(income)


def _extend(
    block: Any, reached: dict[tuple[float, ...], Any], standing: dict[float, list[Any]]
) -> dict[tuple[float, ...], Any]:
    """Indicators of the multiset of rates in a chain's first places, from those of one place fewer."""
    step = {(rates, rate): block.path.add() for rates in reached for rate in standing}
    for rates, indicator in reached.items():
        block.product.add(sum(step[rates, rate] for rate in standing) <= indicator)
    for rate, stands in standing.items():
        block.product.add(sum(step[rates, rate] for rates in reached) == sum(stands))
    arrivals = defaultdict(list)
    for (rates, rate), flow in step.items():
        arrivals[tuple(sorted((*rates, rate)))].append(flow)
    return {rates: sum(flows) for rates, flows in arrivals.items()}

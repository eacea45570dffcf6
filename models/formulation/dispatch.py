"""Stage two in Pyomo, for one load block: output, the virtual plant and DC flow."""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from gms.cases.schema import Case
from gms.cases.series import once_per_case
from gms.models.network.dc_flow import DcFlow
from gms.models.network.topology import Network

NODE = "system"


@dataclass(frozen=True)
class Availability:
    """By unit name, in one period: numbers, or expressions in the starts. A unit that cannot run is left out."""

    running: dict[str, Any]
    min_mw: dict[str, Any]
    max_mw: dict[str, Any]


def load_shares(case: Case) -> dict[str, float]:
    return {bus.name: bus.load_share for bus in case.buses} or {NODE: 1.0}


def add_dispatch(block: Any, case: Case, units: Availability, load_mw: float) -> None:
    """min_mw ≤ output[i] ≤ max_mw, and 0 ≤ virtual[b] ≤ the bus's load."""
    shares = load_shares(case)
    block.output = pyo.Var(list(units.running), domain=pyo.NonNegativeReals)
    block.virtual = pyo.Var(list(shares), bounds=lambda _, bus: (0, shares[bus] * load_mw))
    block.min_output = pyo.Constraint(list(units.running), rule=lambda b, i: b.output[i] >= units.min_mw[i])


def add_dc_flow(block: Any, case: Case, load_mw: float) -> None:
    """The rows of `DcFlow`, as `balance` by bus and `ohm` by line, with output and virtual supply as the injections.

    Angles are in radians times the base MVA. They are left free, so islands need no reference bus of their own.
    """
    dc_flow = _dc_flow(case)
    network = dc_flow.network
    buses, lines = list(load_shares(case)), [line.name for line in case.lines]
    lower, upper = (side[dc_flow.flow].tolist() for side in dc_flow.bounds())
    block.angle = pyo.Var(buses if lines else [])
    block.flow = pyo.Var(lines, bounds=dict(zip(lines, zip(lower, upper, strict=True), strict=True)))

    variables = [*block.angle.values(), *block.flow.values()]
    terms: list[list[Any]] = [[] for _ in range(dc_flow.height)]
    for rows, columns, coefficients in dc_flow.entries:
        for row, column, coefficient in zip(rows.tolist(), columns.tolist(), coefficients.tolist(), strict=True):
            terms[row].append(MonomialTermExpression((coefficient, variables[column])))
    for name, output in block.output.items():
        terms[dc_flow.balance[network.unit_bus[case.unit_index[name]]]].append(output)
    for bus, row in zip(buses, dc_flow.balance, strict=True):
        terms[row].append(block.virtual[bus])

    sides = dc_flow.right_side(network.load_share * load_mw).tolist()
    block.ohm, block.balance = pyo.Constraint(lines), pyo.Constraint(buses)
    for constraint, names, rows in ((block.ohm, lines, dc_flow.ohm), (block.balance, buses, dc_flow.balance)):
        for name, row in zip(names, rows.tolist(), strict=True):
            constraint[name] = LinearExpression(terms[row]) == sides[row]


@once_per_case
def _dc_flow(case: Case) -> DcFlow:
    return DcFlow(Network(case))

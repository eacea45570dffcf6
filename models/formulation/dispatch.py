"""Stage two in Pyomo, for one load block: output, the virtual plant and DC flow."""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from gms.cases.schema import Block, Case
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


def bus_names(case: Case) -> list[str]:
    return [bus.name for bus in case.buses] or [NODE]


def add_dispatch(block: Any, case: Case, units: Availability, load: Block) -> None:
    """min_mw ≤ output[i] ≤ max_mw, 0 ≤ virtual[b] ≤ the bus's load, and 0 ≤ spill[b] ≤ its wind, solar and hydro."""
    buses, network = bus_names(case), dc_flow_of(case).network
    load_mw = dict(zip(buses, network.load_mw(load).tolist(), strict=True))
    supply_mw = {bus: mw for bus, mw in zip(buses, network.supply_mw(load).tolist(), strict=True) if mw}
    block.output = pyo.Var(list(units.running), domain=pyo.NonNegativeReals)
    block.virtual = pyo.Var(buses, bounds=lambda _, bus: (0, load_mw[bus]))
    block.spill = pyo.Var(list(supply_mw), bounds=lambda _, bus: (0, supply_mw[bus]))
    block.min_output = pyo.Constraint(list(units.running), rule=lambda b, i: b.output[i] >= units.min_mw[i])


def add_dc_flow(block: Any, case: Case, load: Block) -> None:
    """The rows of `DcFlow`, as `balance` by bus and `ohm` by line, with output, virtual and spill as the injections.

    Angles are in radians times the base MVA. They are left free, so islands need no reference bus of their own.
    """
    dc_flow = dc_flow_of(case)
    network = dc_flow.network
    buses, lines, links = bus_names(case), [line.name for line in case.lines], [link.name for link in case.links]
    bounds = list(zip(*(side.tolist() for side in dc_flow.bounds()), strict=True))
    block.angle = pyo.Var(buses if lines else [])
    block.flow = pyo.Var(lines, bounds={line: bounds[k] for line, k in zip(lines, dc_flow.flow, strict=True)})
    block.link_flow = pyo.Var(links, bounds={link: bounds[k] for link, k in zip(links, dc_flow.link, strict=True)})

    angles = list(block.angle.values()) or [None] * len(buses)
    variables = [*angles, *block.flow.values(), *block.link_flow.values()]
    terms: list[list[Any]] = [[] for _ in range(dc_flow.height)]
    for rows, columns, coefficients in dc_flow.entries:
        for row, column, coefficient in zip(rows.tolist(), columns.tolist(), coefficients.tolist(), strict=True):
            terms[row].append(MonomialTermExpression((coefficient, variables[column])))
    for name, output in block.output.items():
        terms[dc_flow.balance[network.unit_bus[case.unit_index[name]]]].append(output)
    for bus, row in zip(buses, dc_flow.balance, strict=True):
        terms[row].append(block.virtual[bus])
        if bus in block.spill:
            terms[row].append(MonomialTermExpression((-1.0, block.spill[bus])))

    sides = dc_flow.right_side(network.load_mw(load) - network.supply_mw(load)).tolist()
    block.ohm, block.balance = pyo.Constraint(lines), pyo.Constraint(buses)
    for constraint, names, rows in ((block.ohm, lines, dc_flow.ohm), (block.balance, buses, dc_flow.balance)):
        for name, row in zip(names, rows.tolist(), strict=True):
            constraint[name] = LinearExpression(terms[row]) == sides[row]


@once_per_case
def dc_flow_of(case: Case) -> DcFlow:
    return DcFlow(Network(case))

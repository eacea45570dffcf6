"""Stage two in Pyomo, for one load block: output, the virtual plant and DC flow."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from gms.cases.schema import Case

BASE_MVA = 100.0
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
    """Output + virtual − net flow out = load at each bus; flow = (angle difference − shift) / x, within its limit.

    Angles are in radians times the base MVA. They are left free, so islands need no reference bus of their own.
    """
    shares = load_shares(case)
    lines = {line.name: line for line in case.lines}
    limits = {name: (None, None) if k.limit_mw is None else (-k.limit_mw, k.limit_mw) for name, k in lines.items()}
    block.angle = pyo.Var(list(shares) if lines else [])
    block.flow = pyo.Var(list(lines), bounds=limits)
    block.ohm = pyo.Constraint(list(lines))
    supply: dict[str | None, list[Any]] = defaultdict(list)
    for name, line in lines.items():
        across = block.angle[line.from_bus] - block.angle[line.to_bus] - BASE_MVA * math.radians(line.shift_deg)
        block.ohm[name] = line.x_pu * line.tap_ratio * block.flow[name] == across
        supply[line.from_bus].append(-block.flow[name])
        supply[line.to_bus].append(block.flow[name])
    for name, output in block.output.items():
        supply[case.units[case.unit_index[name]].bus if case.buses else NODE].append(output)
    block.balance = pyo.Constraint(
        list(shares), rule=lambda b, bus: sum(supply[bus]) + b.virtual[bus] == shares[bus] * load_mw
    )

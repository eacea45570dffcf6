"""The whole problem as one Pyomo model."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gms.cases.errors import InputError, Problem
from gms.cases.schema import Case
from gms.models.formulation.dispatch import Availability
from gms.models.formulation.lazy import add_period_costs, add_risk_limit
from gms.models.formulation.operation import add_operation
from gms.models.formulation.stage_one import add_outage_starts, add_planning_rules, linear, row_sum
from gms.models.objectives.economics import economics, require_inputs
from gms.models.problem.fleet import RUNNING_MW, Fleet
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Starts

MOST_VARIABLES = 1_500_000
# What one of `period_cost` stands for, chosen so that a solver's tolerance of 1e-6 is far below what matters.
COST_UNIT = {"eens": 1e-3, "lole": 1e-5}


def cost_unit(case: Case) -> float:
    """Larger than usual where money or MW run so high that the cuts' coefficients would defeat a solver."""
    mw = max(unit.pmax_mw for unit in case.units)
    if case.in_money:
        per_mwh = case.settings.penalty + max(abs(unit.cost_per_mwh or 0.0) for unit in case.units)
        return max(1.0, 1e-6 * per_mwh * mw * max(period.hours for period in case.periods))
    return max(1.0, 1e-6 * mw**2) if case.objective == "level" else COST_UNIT[case.objective]


def build_model(case: Case) -> Any:
    """The case as a Pyomo model. Exact risk is not linear, so the model holds cuts that a solve adds to."""
    require_inputs(case)
    return plain_model(Instance.of(Starts.of(case), merge=False))


def plain_model(instance: Instance, stop: Callable[[], bool] = lambda: False) -> Any:
    """None if told to stop before it is whole."""
    case = instance.case
    _require_size(instance)
    model = pyo.ConcreteModel("maintenance")
    model.case = case
    columns = add_outage_starts(model, instance.starts)
    add_planning_rules(model, instance.rules, columns)
    add_outage_states(model, instance.fleet, columns)
    add_risk_limit(model, instance, columns)
    if case.dispatched:
        if not add_stage_two(model, instance, columns, stop):
            return None
        running_cost = -sum(block.profit for block in model.operation.values())
    else:
        add_period_costs(model, instance, columns, cost_unit(case))
        running_cost = cost_unit(case) * sum(model.period_cost.values())
    model.value = pyo.Expression(expr=instance.sign * (linear(instance.starts.cost, columns) + running_cost))
    model.objective = pyo.Objective(expr=model.value, sense=pyo.maximize if instance.sign < 0 else pyo.minimize)
    return model


def add_outage_states(model: Any, fleet: Fleet, columns: Sequence[Any]) -> None:
    """out[unit, period] is 1 while the unit is on maintenance, whole or partial."""
    periods, kinds = fleet.shape
    of_unit: dict[str, list[int]] = {unit.name: [] for unit in fleet.case.units}
    for k, i in enumerate(fleet.leader.tolist()):
        of_unit[fleet.case.units[i].name].append(k)

    def out(_: Any, unit: str, period: int) -> Any:
        parts = [row_sum(fleet.cover, (period - 1) * kinds + k, columns) for k in of_unit[unit]]
        return sum(part for part in parts if part.nargs() > 1) if any(p.nargs() > 1 for p in parts) else model.zero

    model.out = pyo.Expression(list(of_unit), range(1, periods + 1), rule=out)


def add_stage_two(model: Any, instance: Instance, columns: Sequence[Any], stop: Callable[[], bool]) -> bool:
    """operation[period, block], and the limit on the virtual plant. False if told to stop."""
    case, money = instance.case, economics(instance.case)
    model.operation = pyo.Block([(t + 1, b + 1) for t, loads in enumerate(money.blocks) for b in range(len(loads))])
    limits = {t + 1: mwh for t, mwh in enumerate(instance.virtual_limit_mwh.tolist()) if np.isfinite(mwh)}
    model.virtual_limit_mwh = pyo.Param(list(limits), initialize=limits, mutable=True)
    model.virtual_limit = pyo.Constraint(list(limits))
    for t, loads in enumerate(money.blocks, 1):
        units = _availability(instance.fleet, t - 1, columns)
        for b, load in enumerate(loads, 1):
            if stop():
                return False
            add_operation(model.operation[t, b], case, money, units, load)
        if t in limits:
            unserved = sum(model.operation[t, b + 1].unserved_mwh for b in range(len(loads)))
            model.virtual_limit[t] = unserved <= model.virtual_limit_mwh[t] + model.excess[t]
    return True


def _availability(fleet: Fleet, t: int, columns: Sequence[Any]) -> Availability:
    units = fleet.case.units

    def terms(i: int, mw: float) -> tuple[float, float, float]:
        return float(mw > RUNNING_MW), min(units[i].pmin_mw, mw), mw

    whole = {i: terms(i, mw) for i, mw in enumerate(fleet.base_mw[t].tolist()) if mw > RUNNING_MW}
    left: dict[int, list[Any]] = {i: list(values) for i, values in whole.items()}
    for k, i in enumerate(fleet.leader.tolist()):
        if i in whole and fleet.most[t, k]:
            under_way = row_sum(fleet.cover, t * fleet.shape[1] + k, columns)
            for n, value in enumerate(terms(i, max(whole[i][2] - float(fleet.kind_mw[k]), 0.0))):
                left[i][n] = left[i][n] - (whole[i][n] - value) * under_way
    return Availability(*({units[i].name: values[n] for i, values in left.items()} for n in range(3)))


def _require_size(instance: Instance) -> None:
    case = instance.case
    variables = len(instance.fleet.cover.data)
    if case.dispatched:
        units = len(case.units)
        in_block = units + 2 * len(case.buses) + len(case.lines) + 2 * units**2 * min(case.levels, units - 1)
        variables += in_block * sum(map(len, economics(case).blocks))
    if variables > MOST_VARIABLES:
        message = f"as one MILP this case has about {variables:,} terms, and the most is {MOST_VARIABLES:,}. Use auto."
        raise InputError(Problem(message, column="method"))

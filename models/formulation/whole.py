"""The whole problem as one Pyomo model."""

from collections.abc import Callable, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from gms.cases.errors import InputError, Problem
from gms.cases.schema import Case
from gms.models.formulation.branches import add_branch_outages, add_branch_states, branches_out
from gms.models.formulation.chains import EXACT, ChainForm
from gms.models.formulation.dispatch import Availability
from gms.models.formulation.lazy import LazyCuts
from gms.models.formulation.operation import add_operation
from gms.models.formulation.stage_one import add_outage_starts, add_planning_rules, linear, row_sum
from gms.models.objectives.economics import economics, require_inputs
from gms.models.objectives.function import PeriodFunction
from gms.models.problem.fleet import RUNNING_MW, Fleet
from gms.models.problem.instance import Instance
from gms.models.problem.relaxation import needs_network_risk
from gms.models.problem.starts import Starts

MOST_VARIABLES = 1_500_000


def build_model(case: Case) -> Any:
    """The case as a Pyomo model. Exact risk is not linear, so the model holds cuts that a solve adds to."""
    require_inputs(case)
    if needs_network_risk(case):
        message = (
            "the Pyomo model holds only single-node risk. Give risk single-node, or use solve, which sees the grid."
        )
        raise InputError(Problem(message, column="risk"))
    return whole_model(Instance.of(Starts.of(case), merge=False))


def whole_model(instance: Instance, checkpoint: Callable[[], None] = lambda: None, chains: ChainForm = EXACT) -> Any:
    """For an instance with no merged units. `checkpoint` is called now and then, and may raise to stop the work."""
    require_size(instance)
    model = pyo.ConcreteModel("maintenance")
    model.case = instance.case
    columns = add_outage_starts(model, instance.starts)
    add_planning_rules(model, instance.rules, columns)
    add_outage_states(model, instance.fleet, columns)
    add_branch_states(model, instance.starts, columns)
    LazyCuts(model, instance, columns).add_risk_limit()
    with PauseGC():
        model.running_cost = pyo.Expression(expr=add_running_cost(model, instance, columns, checkpoint, chains))
    add_objective(model, instance.case, linear(instance.starts.cost, columns) + model.running_cost)
    model.built_in = frozenset(model.component_map(pyo.Constraint))
    return model


def add_objective(model: Any, case: Case, cost: Any) -> None:
    model.value = pyo.Expression(expr=case.sign * cost)
    model.objective = pyo.Objective(expr=model.value, sense=pyo.maximize if case.sign < 0 else pyo.minimize)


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


def add_running_cost(
    model: Any, instance: Instance, columns: Sequence[Any], checkpoint: Callable[[], None], chains: ChainForm
) -> Any:
    """The cost of all periods: by cuts, or else by operation[period, block] with the limit on the virtual plant."""
    if isinstance(instance.cost, PeriodFunction):
        return LazyCuts(model, instance, columns).add_period_costs(instance.cost)
    case, money = instance.case, economics(instance.case)
    model.operation = pyo.Block([(t + 1, b + 1) for t, loads in enumerate(money.blocks) for b in range(len(loads))])
    limits = {t + 1: float(instance.virtual_limit.ceiling_mwh[t]) for t in instance.virtual_limit.periods}
    model.virtual_limit_mwh = pyo.Param(list(limits), initialize=limits, mutable=True)
    model.virtual_limit = pyo.Constraint(list(limits))
    branches = branches_out(instance.starts, columns)
    for t, loads in enumerate(money.blocks, 1):
        units = _availability(instance.fleet, t - 1, columns)
        for b, load in enumerate(loads, 1):
            checkpoint()
            add_operation(model.operation[t, b], case, money, units, load, chains)
            add_branch_outages(model.operation[t, b], case, load, branches.get(t - 1, {}))
        if t in limits:
            unserved = sum(model.operation[t, b + 1].unserved_mwh for b in range(len(loads)))
            model.virtual_limit[t] = unserved <= model.virtual_limit_mwh[t] + model.excess[t]
    return -sum(block.profit for block in model.operation.values())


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


def integer_count(instance: Instance) -> int:
    """About how many binary variables the model has: its starts, and who stands behind whom."""
    return len(instance.starts) + _arc_count(instance.case)


def _arc_count(case: Case) -> int:
    units = len(case.units)
    return _block_count(case) * units * (units - 1) * min(case.levels, units - 1)


def _block_count(case: Case) -> int:
    return sum(map(len, economics(case).blocks)) if case.dispatched else 0


def require_size(instance: Instance) -> None:
    case = instance.case
    in_block = len(case.units) + 2 * len(case.buses) + len(case.lines) + len(case.links)
    variables = len(instance.fleet.cover.data) + in_block * _block_count(case) + 2 * _arc_count(case)
    if variables > MOST_VARIABLES:
        message = f"as one MILP this case has about {variables:,} terms, and the most is {MOST_VARIABLES:,}. Use auto."
        raise InputError(Problem(message, column="method"))

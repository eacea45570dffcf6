"""One period's stage two as a MILP, solved by the chosen solver."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from gms.cases.schema import Case
from gms.models.formulation.chains import EXACT, ChainForm
from gms.models.formulation.dispatch import Availability
from gms.models.formulation.operation import add_operation, read_operation
from gms.models.objectives.function import PeriodState
from gms.models.problem.fleet import RUNNING_MW
from gms.solvers.backends.session import Session
from gms.solvers.runtime.clock import Clock
from gms.solvers.subproblems.dispatch_lp import DispatchData
from gms.solvers.subproblems.running import PeriodRun


def prove_period(
    case: Case, system: DispatchData, state: PeriodState, size: float, clock: Clock
) -> tuple[PeriodRun, float]:
    """The best run found, and a proven lower bound on its cost, which is of about this `size`."""
    model = period_model(case, system, state, EXACT)
    blocks = list(model.operation.values())
    outcome = Session(model, case.settings.solver).solve(clock, size=size)
    bound = np.inf if outcome.status == "infeasible" else -np.inf if outcome.bound is None else outcome.bound
    if outcome.objective is None:
        return PeriodRun(np.inf), bound
    return PeriodRun(outcome.objective, tuple(read_operation(block, case) for block in blocks)), bound


def period_model(case: Case, system: DispatchData, state: PeriodState, chains: ChainForm) -> Any:
    t, available_mw = state.t, state.available_mw
    running = [(unit, float(mw)) for unit, mw in zip(case.units, available_mw, strict=True) if mw > RUNNING_MW]
    units = Availability(
        {unit.name: 1 for unit, _ in running},
        {unit.name: min(unit.pmin_mw, mw) for unit, mw in running},
        {unit.name: mw for unit, mw in running},
    )
    loads = system.money.blocks[t]
    model = pyo.ConcreteModel()
    model.operation = pyo.Block(range(len(loads)))
    blocks = list(model.operation.values())
    for block, load in zip(blocks, loads, strict=True):
        add_operation(block, case, system.money, units, load, chains)
    cost = -sum(block.profit for block in blocks)
    if np.isfinite(limit := system.virtual_limit_mwh[t]):
        hard = np.isinf(system.virtual_charge)
        model.excess = pyo.Var(bounds=(0, 0 if hard else None))
        model.limit = pyo.Constraint(expr=sum(block.unserved_mwh for block in blocks) <= limit + model.excess)
        cost += (0 if hard else system.virtual_charge) * model.excess
    model.cost = pyo.Objective(expr=cost)
    return model

"""Whether any valid schedule exists, and the one with the least of a linear cost, by a MILP with lazy cuts."""

import math

import numpy as np
import pyomo.environ as pyo

from gms.cases.series import Floats
from gms.models.formulation.lazy import add_risk_limit, cut_risk, forbid_pattern
from gms.models.formulation.stage_one import add_outage_starts, add_planning_rules, chosen_columns, linear
from gms.models.problem.starts import Ints
from gms.solvers.backends.session import Session
from gms.solvers.methods.method import Charges
from gms.solvers.runtime.clock import Clock
from gms.solvers.subproblems.running import run_period
from gms.solvers.subproblems.values import Values


def valid_schedule(
    values: Values, terms: Charges, clock: Clock, cost: Floats | None = None
) -> tuple[Ints | None, float]:
    """A schedule that keeps every rule and can be run, and a bound on `cost` over all such; inf if there is none."""
    instance = values.instance.unmerged()
    starts = instance.starts
    model = pyo.ConcreteModel()
    variables = add_outage_starts(model, starts)
    add_planning_rules(model, instance.rules, variables)
    limited = terms.hard and np.isfinite(instance.eens_limit_mwh).any()
    if limited:
        add_risk_limit(model, instance, variables)
    model.cost = pyo.Objective(expr=model.zero + (0 if cost is None else linear(cost.tolist(), variables)))
    session = Session(model, instance.case.settings.solver)
    bound = -math.inf
    while True:
        outcome = session.solve(clock.share(1.0 if cost is None else 0.7), only_additions=True)
        if outcome.status == "infeasible":
            return None, math.inf
        bound = max(bound, -math.inf if outcome.bound is None else outcome.bound)
        if not outcome.has_solution:
            return None, bound
        columns = chosen_columns(starts, variables)
        merged, patterns = values.fleet.patterns(columns), instance.fleet.patterns(columns)
        eens = values.eens(merged) if limited else np.zeros(len(merged))
        faulty = np.flatnonzero(eens > instance.allowed_eens_mwh).tolist()
        for t in faulty:
            cut_risk(model, instance, variables, t, patterns[t], eens[t])
        if not faulty and instance.case.dispatched:
            faulty = [t for t, p in enumerate(merged) if math.isinf(run_period(values.job(t, p, 0), chains=False).cost)]
            for t in faulty:
                forbid_pattern(model, instance, variables, t, patterns[t])
        if not faulty:
            return (columns if instance.keeps_rules(columns) else None), bound

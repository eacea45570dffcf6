"""Whether any valid schedule exists, and the one with the least of a linear cost, by a MILP with lazy cuts."""

import math

import numpy as np

from gms.cases.series import Floats
from gms.solvers.backends.loading import load_solver
from gms.solvers.bounds.bounder import Proven
from gms.solvers.bounds.worth.limits import has_many_units, refutes_limit
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.subproblems.charges import Charges
from gms.solvers.subproblems.values import Values


def valid_schedule(values: Values, charges: Charges, clock: Clock, cost: Floats | None = None) -> Proven:
    """A schedule that keeps every rule and can be run, and a bound on `cost` over all such."""
    instance = values.instance.unmerged()
    starts, limit = instance.starts, instance.eens_limit
    limited = charges.limit_is_rule and limit.periods
    if limited and has_many_units(values) and refutes_limit(instance, clock.share(budgets.REFUTING_TABLES_SHARE)):
        return Proven(infeasible=True)

    load_solver(clock)
    import pyomo.environ as pyo

    from gms.models.formulation.lazy import LazyCuts
    from gms.models.formulation.stage_one import add_outage_starts, add_planning_rules, chosen_columns, linear
    from gms.solvers.backends.session import Session

    model = pyo.ConcreteModel()
    variables = add_outage_starts(model, starts)
    add_planning_rules(model, instance.rules, variables)
    cuts = LazyCuts(model, instance, variables)
    if limited:
        cuts.add_risk_limit()
    model.cost = pyo.Objective(expr=model.zero + (0 if cost is None else linear(cost.tolist(), variables)))
    session = Session(model, instance.case.settings.solver)
    bound, share = -math.inf, 1.0 if cost is None else budgets.FEWEST_MOVES_MILP_SHARE
    while True:
        outcome = session.solve(clock.share(share), only_additions=True)
        if outcome.status == "infeasible":
            return Proven(infeasible=True)
        if outcome.bound is not None:
            bound = max(bound, outcome.bound)
        if not outcome.has_solution:
            return Proven(bound)
        columns = chosen_columns(starts, variables)
        merged, patterns = values.fleet.patterns(columns), instance.fleet.patterns(columns)
        eens = values.eens.of(merged) if limited else np.zeros(len(merged))
        over = np.flatnonzero(eens > limit.allowed_mwh).tolist()
        for t in over:
            cuts.cut_risk(t, patterns[t], eens[t])
        stuck = [] if over else [t for t, pattern in enumerate(merged) if not values.runnable(t, pattern)]
        for t in stuck:
            cuts.forbid(t, patterns[t])
        if not (over or stuck):
            return Proven(bound, columns if instance.keeps_rules(columns) else None)

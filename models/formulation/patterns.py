"""The problem over whole-period patterns: each period takes one pattern from its list."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gms.cases.series import Floats
from gms.models.formulation.stage_one import add_outage_starts, add_planning_rules, linear, row_sum
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints


class PatternModel:
    """Σ_j serve[t, j] = 1, and Σ_j patterns[t][j, k] · serve[t, j] is the number of kind k that the starts put in t."""

    def __init__(self, instance: Instance, listed: Sequence[Ints]) -> None:
        fleet = instance.fleet
        self.model = model = pyo.ConcreteModel()
        self.columns = add_outage_starts(model, instance.starts)
        add_planning_rules(model, instance.rules, self.columns)
        model.serve = pyo.Var(
            [(t, j) for t, patterns in enumerate(listed) for j in range(len(patterns))], domain=pyo.Binary
        )
        self.serve = [[model.serve[t, j] for j in range(len(patterns))] for t, patterns in enumerate(listed)]
        model.one_pattern = pyo.ConstraintList()
        model.agree = pyo.ConstraintList()
        for t, (patterns, serve) in enumerate(zip(listed, self.serve, strict=True)):
            model.one_pattern.add(linear([1] * len(serve), serve) + model.zero == 1)
            for k in np.flatnonzero(fleet.most[t]).tolist():
                started = row_sum(fleet.cover, t * fleet.shape[1] + k, self.columns)
                model.agree.add(linear(patterns[:, k].tolist(), serve) == started)
        model.cost = pyo.Objective(expr=model.zero)

    def served(self) -> list[int]:
        """The place in each period's list of the pattern that a solved model chose."""
        return [int(np.argmax([variable.value or 0.0 for variable in serve])) for serve in self.serve]

    def set_costs(self, column_cost: Floats, pattern_cost: Sequence[Floats]) -> None:
        """A pattern that costs inf is struck off."""
        cost: Any = linear(column_cost.tolist(), self.columns) + self.model.zero
        for costs, serve in zip(pattern_cost, self.serve, strict=True):
            for variable, allowed in zip(serve, np.isfinite(costs).tolist(), strict=True):
                variable.setub(int(allowed))
            cost += linear(np.where(np.isfinite(costs), costs, 0.0).tolist(), serve)
        self.model.cost.expr = cost

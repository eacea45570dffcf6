"""What a user has added to a model, where it reads the periods' costs. The model knows those only by cuts."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

TOLERANCE = 1e-6  # by which a row may be missed, as a share of its terms


class CostReaders:
    """The user's rows on `period_cost`, and their `objective` if it is not gms's own."""

    def __init__(self, model: Any, objective: Any | None) -> None:
        self.model = model
        own = [family for family in model.component_objects(pyo.Constraint) if family.name not in model.built_in]
        self._rows = [row for family in own for row in family.values() if row.active and self._reads(row.body)]
        self._objective = objective if objective is not None and self._reads(objective.expr) else None

    def __bool__(self) -> bool:
        return bool(self._rows) or self._objective is not None

    def at(self, costs: Sequence[float]) -> float | None:
        """By how much the objective changes at these costs of the periods. None if a row then breaks."""
        variables = list(self.model.period_cost.values())
        seen, before = [variable.value for variable in variables], self._objective_value()
        set_period_costs(self.model, costs)
        change = self._objective_value() - before if all(map(_holds, self._rows)) else None
        for variable, value in zip(variables, seen, strict=True):
            variable.set_value(value, skip_validation=True)
        return change

    def _objective_value(self) -> float:
        return 0.0 if self._objective is None else float(pyo.value(self._objective))

    def _reads(self, expression: Any) -> bool:
        return any(v.parent_component() is self.model.period_cost for v in identify_variables(expression))


def set_period_costs(model: Any, costs: Sequence[float]) -> None:
    for variable, cost in zip(model.period_cost.values(), costs, strict=True):
        variable.set_value(cost / model.cost_unit.value, skip_validation=True)


def _holds(row: Any) -> bool:
    form = generate_standard_repn(row.body, quadratic=False)
    terms = sum(abs(factor * v.value) for factor, v in zip(form.linear_coefs, form.linear_vars, strict=True))
    return bool(row.slack() >= -TOLERANCE * max(terms, abs(pyo.value(row.body))))

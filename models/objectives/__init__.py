"""What a period costs under each objective, and the limit on its risk.

An objective is a module here with a function `period_cost(case)`, and a line in `gms.cases.objectives`.
"""

from importlib import import_module

from gms.cases.schema import Case
from gms.models.objectives.function import PeriodCost


def period_cost(case: Case) -> PeriodCost:
    module = import_module(f"{__name__}.{'money' if case.in_money else case.objective}")
    cost: PeriodCost = module.period_cost(case)
    return cost

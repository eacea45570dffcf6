"""The subproblems of one instance, of whichever kind its objective needs."""

from gms.models.objectives.function import PeriodFunction
from gms.models.problem.instance import Instance
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.subproblems.charges import LIMIT_AS_RULE, Charges
from gms.solvers.subproblems.dispatch_lp import DispatchData
from gms.solvers.subproblems.dispatch_values import DispatchValues
from gms.solvers.subproblems.values import FunctionValues, Values


class Subproblems:
    def __init__(self, instance: Instance, thresholds: Thresholds) -> None:
        self.instance, self.thresholds = instance, thresholds
        self._by_charge: dict[float, Values] = {}

    def under(self, charges: Charges = LIMIT_AS_RULE) -> Values:
        """A charge on the virtual plant changes how each period is run, so each such charge has values of its own."""
        instance, limit = self.instance, self.instance.virtual_limit
        charge = charges.per_mwh if limit.periods else 0.0
        if charge not in self._by_charge and isinstance(instance.cost, PeriodFunction):
            self._by_charge[charge] = FunctionValues(instance, self.thresholds, instance.cost)
        elif charge not in self._by_charge:
            system = DispatchData.of(instance.case, limit.ceiling_mwh, charge)
            self._by_charge[charge] = DispatchValues(instance, self.thresholds, system)
        return self._by_charge[charge]

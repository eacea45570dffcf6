"""The subproblems of one instance, of whichever kind its objective needs."""

from gms.cases.series import Floats
from gms.models.network.maintained import maintained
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
        self._maintained: dict[tuple[Values, bytes], Values] = {}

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

    def maintained(self, values: Values, branch_out_mw: Floats) -> Values:
        """The same as `values`, for a dispatch with these MW out of each line and then each link."""
        if not (isinstance(values, DispatchValues) and branch_out_mw.any()):
            return values
        if (key := (values, branch_out_mw.tobytes())) not in self._maintained:
            case, whole = maintained(self.instance.case, branch_out_mw), values.system
            system = DispatchData.of(case, whole.virtual_limit_mwh, whole.virtual_charge)
            self._maintained[key] = DispatchValues(self.instance, self.thresholds, system, case)
        return self._maintained[key]

"""Expected energy not served, in MWh. It is convex, since E(load − capacity)⁺ is convex in each unit's size."""

from collections.abc import Hashable

import numpy as np

from gms.cases.schema import Case, Unit
from gms.cases.series import Floats
from gms.models.adequacy.exact import period_risk, risk_in
from gms.models.objectives.function import LossTerm, PeriodFunction, PeriodState, Tangent
from gms.models.objectives.tangent import UnservedEnergy


class Eens(PeriodFunction):
    convex = monotone = quicker_together = True

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        largest_mwh = max(unit.pmax_mw for unit in case.units) * max(period.hours for period in case.periods)
        self.unit = max(1e-3, 1e-9 * largest_mwh)
        self._unserved = UnservedEnergy(case, self.order)

    def value(self, state: PeriodState) -> float:
        return risk_in(self.case, state.t, state.available_mw)[0]

    def values(self, available_mw: Floats) -> Floats:
        return period_risk(self.case, available_mw).eens_mwh

    def tangent(self, state: PeriodState) -> Tangent:
        return self._unserved.tangent(state, np.zeros(len(self.order)), self._unserved.loads[state.t][1])

    def terms(self, most: int | None = None) -> list[LossTerm]:
        return [LossTerm(len(self.order) - 1, np.ones(len(self.case.periods)), self._unserved.loads, is_eens=True)]

    def likeness(self, unit: Unit) -> Hashable:
        return None


period_cost = Eens

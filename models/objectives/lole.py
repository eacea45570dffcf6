"""Loss of load expectation, in days, at the daily peaks. It is a sum of steps, and so not convex."""

from collections.abc import Hashable

import numpy as np

from gms.cases.schema import Unit
from gms.cases.series import Floats, day_levels
from gms.models.adequacy.exact import period_risk, risk_in
from gms.models.objectives.function import LossTerm, PeriodFunction, PeriodState


class Lole(PeriodFunction):
    monotone = quicker_together = True
    unit = 1e-5

    def value(self, state: PeriodState) -> float:
        return risk_in(self.case, state.t, state.available_mw)[1]

    def values(self, available_mw: Floats) -> Floats:
        return period_risk(self.case, available_mw).lole_days

    def terms(self, most: int | None = None) -> list[LossTerm]:
        peaks = day_levels(self.case)
        return [LossTerm(len(self.order) - 1, np.ones(len(peaks)), peaks, counts_time=True)]

    def likeness(self, unit: Unit) -> Hashable:
        return None


period_cost = Lole

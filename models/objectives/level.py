"""The squared reserve, (available MW − load)², whose sum is least where the reserve is level."""

from collections.abc import Hashable

import numpy as np

from gms.cases.schema import Case, Unit
from gms.cases.series import Floats
from gms.models.objectives.function import PeriodFunction, PeriodState, Tangent


class SquaredReserve(PeriodFunction):
    convex = squares_reserve = True

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.unit = max(1.0, 1e-6 * max(unit.pmax_mw for unit in case.units) ** 2)

    def value(self, state: PeriodState) -> float:
        return float(state.available_mw.sum() - self.case.periods[state.t].load_mw) ** 2

    def tangent(self, state: PeriodState) -> Tangent:
        load_mw = self.case.periods[state.t].load_mw
        reserve_mw = state.available_mw.sum() - load_mw
        return Tangent(-reserve_mw * (reserve_mw + 2 * load_mw), np.full(len(self.order), -2 * reserve_mw))

    def floors(self, base_mw: Floats) -> Floats:
        return np.zeros(len(base_mw))

    def likeness(self, unit: Unit) -> Hashable:
        return None


period_cost = SquaredReserve

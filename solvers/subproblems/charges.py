"""What the ISO charges the company in one round."""

import math
from dataclasses import dataclass

import numpy as np

from gms.cases.series import Floats
from gms.models.problem.starts import Starts


@dataclass(frozen=True)
class Charges:
    """`per_mwh` above the limit, or inf to make it a rule; and `per_unit[t, i]` for having unit i out in period t."""

    per_mwh: float = math.inf
    per_unit: Floats | None = None

    @property
    def limit_is_rule(self) -> bool:
        return math.isinf(self.per_mwh)

    def column_cost(self, starts: Starts) -> Floats:
        if self.per_unit is None:
            return starts.cost
        column, period, step = starts.cover
        return starts.cost + np.bincount(column, self.per_unit[period, starts.step_unit[step]], len(starts))


LIMIT_AS_RULE = Charges()

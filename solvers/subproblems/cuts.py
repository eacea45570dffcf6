"""The planes found so far under each period's cost and EENS."""

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gms.cases.series import Floats
from gms.models.problem.instance import Instance
from gms.models.problem.losses import Cut
from gms.models.problem.starts import Pattern
from gms.solvers.subproblems.dispatch_lp import DispatchData
from gms.solvers.subproblems.relaxed import Relaxed


class Planes(NamedTuple):
    """Oldest first."""

    constant: Floats
    slope: Floats  # planes × kinds

    def at(self, pattern: Pattern) -> float:
        return float((self.constant + self.slope @ pattern).max(initial=-np.inf))

    def highest(self, pattern: Pattern, count: int = 1) -> list[Cut]:
        order = np.argsort(-self.constant - self.slope @ pattern, kind="stable")
        return [Cut(self.constant[j], self.slope[j]) for j in order[:count]]

    def plus(self, cut: Cut) -> "Planes":
        return Planes(np.append(self.constant, cut.constant), np.vstack([self.slope, cut.slope]))


@dataclass
class Cuts:
    """`work` counts, about in seconds, what finding them has taken."""

    instance: Instance
    system: DispatchData

    def __post_init__(self) -> None:
        periods, kinds = self.instance.fleet.shape
        self.cost = [Planes(np.zeros(0), np.zeros((0, kinds)))] * periods
        self.eens = list(self.cost)
        self.work = 0.0
        self._relaxed = Relaxed(self.system, self.instance.fleet) if self.instance.case.dispatched else None
        self._seen: dict[tuple[int, bytes], Cut] = {}

    def fork(self) -> "Cuts":
        """A copy whose new planes this one will not see."""
        other = copy.copy(self)
        other.cost, other.eens, other._seen = list(self.cost), list(self.eens), dict(self._seen)
        other._relaxed = self._relaxed and Relaxed(self.system, self.instance.fleet)
        return other

    def refine(self, t: int, pattern: Pattern) -> Cut:
        """A plane that is close at this pattern. It is kept if it raises the cost there."""
        point = np.asarray(pattern, dtype=float)
        key = (t, point.tobytes())
        if key not in self._seen:
            self._seen[key] = cut = self._find(t, point)
            if cut.at(point) > self.cost[t].at(point) + 1e-8 * abs(cut.at(point)):
                self.cost[t] = self.cost[t].plus(cut)
        return self._seen[key]

    def refine_eens(self, t: int, pattern: Pattern) -> Cut:
        cut = self.instance.losses.eens_cut(t, pattern)
        self.work += self._plane_work
        if cut.at(pattern) > max(self.eens[t].at(pattern), self.instance.allowed_eens_mwh[t]) * (1 + 1e-6):
            self.eens[t] = self.eens[t].plus(cut)
        return cut

    @property
    def _plane_work(self) -> float:
        return 2e-4 + 6e-6 * len(self.instance.case.units)

    def _find(self, t: int, point: Floats) -> Cut:
        if self._relaxed is None:
            self.work += self._plane_work
            return self.instance.losses.cut(t, point)
        self.work += self._relaxed.work(t)
        return self._relaxed.cut(t, point)

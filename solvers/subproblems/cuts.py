"""The cuts found so far under each period's cost and EENS."""

import copy
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from gms.cases.series import Floats
from gms.models.objectives.function import PeriodFunction
from gms.models.problem.fleet import Cut, Fleet
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Pattern


class CutSource(Protocol):
    def cut(self, t: int, pattern: Floats) -> Cut:
        """Close at this pattern, which may be fractional."""

    def work(self, t: int) -> float:
        """About how many seconds a cut takes."""

    def fork(self) -> Self:
        """One whose cuts do not depend on those that this one goes on to find."""


@dataclass(frozen=True)
class Tangents:
    fleet: Fleet
    function: PeriodFunction

    def cut(self, t: int, pattern: Floats) -> Cut:
        return self.fleet.cut(self.function, t, pattern)

    def work(self, t: int) -> float:
        return 2e-4 + 6e-6 * len(self.fleet.case.units)

    def fork(self) -> Self:
        return self


class CutPool(NamedTuple):
    """One period's cuts, oldest first."""

    constant: Floats
    slope: Floats  # cuts × kinds

    def at(self, pattern: Pattern) -> float:
        return float((self.constant + self.slope @ pattern).max(initial=-np.inf))

    def highest(self, pattern: Pattern, count: int = 1) -> list[Cut]:
        order = np.argsort(-self.constant - self.slope @ pattern, kind="stable")
        return [Cut(self.constant[j], self.slope[j]) for j in order[:count]]

    def plus(self, cut: Cut) -> "CutPool":
        return CutPool(np.append(self.constant, cut.constant), np.vstack([self.slope, cut.slope]))


class Cuts:
    """`work` counts, about in seconds, what finding the cuts under the cost has taken."""

    def __init__(self, instance: Instance, source: CutSource) -> None:
        self.instance, self._source = instance, source
        periods, kinds = instance.fleet.shape
        self.cost = [CutPool(np.zeros(0), np.zeros((0, kinds)))] * periods
        self.eens = list(self.cost)
        self.work = 0.0
        self._seen: dict[tuple[int, bytes], Cut] = {}

    def fork(self) -> "Cuts":
        """A copy whose new cuts this one will not see."""
        other = copy.copy(self)
        other.cost, other.eens, other._seen = list(self.cost), list(self.eens), dict(self._seen)
        other._source = self._source.fork()
        return other

    def refine(self, t: int, pattern: Pattern) -> Cut:
        """A cut that is close at this pattern. It is kept if it raises the cost there."""
        point = np.asarray(pattern, dtype=float)
        key = (t, point.tobytes())
        if key not in self._seen:
            self._seen[key] = cut = self._source.cut(t, point)
            self.work += self._source.work(t)
            if cut.at(point) > self.cost[t].at(point) + 1e-8 * abs(cut.at(point)):
                self.cost[t] = self.cost[t].plus(cut)
        return self._seen[key]

    def refine_eens(self, t: int, pattern: Pattern) -> Cut:
        """Likewise, and kept if it shows the pattern to be above the limit."""
        cut = self.instance.eens_cut(t, pattern)
        if cut.at(pattern) > max(self.eens[t].at(pattern), self.instance.eens_limit.allowed_mwh[t]) * (1 + 1e-6):
            self.eens[t] = self.eens[t].plus(cut)
        return cut

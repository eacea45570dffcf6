"""The EENS limit as rows over the outages under way in a period, found as schedules break it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations_with_replacement, groupby

import numpy as np

from gms.cases.schema import Case
from gms.cases.series import Floats, available_mw
from gms.models.adequacy.exact import indices, period_risk, period_tables
from gms.models.adequacy.grid import Grid
from gms.models.adequacy.timeline import Timeline
from gms.models.objectives.eens import Eens
from gms.models.objectives.function import PeriodState
from gms.solvers.analysis.conflict.rows import PeriodRow, Takes
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.thresholds import Thresholds

# Every set of up to LARGEST_SET outages of the largest kinds is listed, where the fleet is small enough to feel them.
LARGEST_KINDS, LARGEST_SET = 8, 4


Take = tuple[int, float]  # a unit, and the MW taken from it
Taken = tuple[Take, ...]


class RiskRows:
    """Remembers what it learns about EENS, which holds under any limit and any planning rules."""

    def __init__(self, case: Case, clock: Clock, thresholds: Thresholds) -> None:
        self.case, self._thresholds = case, thresholds
        self.base_mw = available_mw(case)
        self.base_mwh = period_risk(case, self.base_mw).eens_mwh
        self._grid, self._timeline, self._function = Grid.for_case(case), Timeline.of_levels(case), Eens(case)
        self._eens: dict[tuple[int, Taken], float] = {}
        self._planes: dict[tuple[int, Taken], tuple[float, Floats]] = {}
        self._clock = clock
        self._alone: dict[Take, Floats] = {}
        of_units = [outage for outage in case.outages if outage.unit in case.unit_index]
        self._learn_alone([(case.unit_index[outage.unit], case.out_mw(outage)) for outage in of_units])

    def alone_mwh(self, takes: Takes) -> Floats:
        """Periods × takes: EENS with that take and no other."""
        self._learn_alone(takes.pairs())
        return np.array([self._alone[take] for take in takes.pairs()]).reshape(-1, len(self.base_mwh)).T

    def _learn_alone(self, takes: list[Take]) -> None:
        new = [take for take in dict.fromkeys(takes) if take not in self._alone]
        self._alone.update(zip(new, self._in_every_period([(take,) for take in new]).T, strict=True))

    def known(self, takes: Takes, ceiling_mwh: Floats) -> Iterator[PeriodRow]:
        """Rows that every schedule within the limit keeps. EENS is supermodular, so single rises add up to less."""
        alone_mwh = self.alone_mwh(takes)
        for t in np.flatnonzero(np.isfinite(ceiling_mwh)).tolist():
            yield PeriodRow(t, alone_mwh[t] - self.base_mwh[t], ceiling_mwh[t] - self.base_mwh[t])
        for members, least_mwh in self._crowds:
            fitting, use = (least_mwh <= ceiling_mwh).sum(axis=0), _among(takes, members)
            yield from (PeriodRow(t, use, fitting[t]) for t in np.flatnonzero(fitting < len(least_mwh)).tolist())
        for t, taken in self._planes:
            if self._eens[t, taken] > ceiling_mwh[t]:
                yield from self._against(takes, t, taken, ceiling_mwh[t])

    def guessed(self, takes: Takes, ceiling_mwh: Floats) -> Iterator[PeriodRow]:
        """Rows that prove nothing, but lead quickly to a schedule: as if each outage multiplied EENS by a factor."""
        alone_mwh = self.alone_mwh(takes)
        for t in np.flatnonzero(np.isfinite(ceiling_mwh) & (self.base_mwh > 0)).tolist():
            factors = np.maximum(alone_mwh[t] / self.base_mwh[t], 1.0)
            yield PeriodRow(t, np.log(factors), np.log(ceiling_mwh[t] / self.base_mwh[t]))

    def learn(self, takes: Takes, t: int, taken: Taken, eens_mwh: float, ceiling_mwh: float) -> Iterator[PeriodRow]:
        """Rows that cut off these takes, which together break period t's limit."""
        core = taken
        self._eens[t, core] = eens_mwh
        self._learn_alone(list(taken))
        droppable = core if len(core) <= self._thresholds.thinned_outages else ()
        for take in sorted(droppable, key=lambda take: self._alone[take][t]):
            fewer = tuple(other for other in core if other != take)
            if fewer and self._eens_mwh(t, fewer) > ceiling_mwh:
                core = fewer
        constant, per_mw = self._function.tangent(PeriodState(t, self._left_mw(t, core)))
        self._planes[t, core] = constant - per_mw @ self.base_mw[t], per_mw
        return self._against(takes, t, core, ceiling_mwh)

    def _against(self, takes: Takes, t: int, taken: Taken, ceiling_mwh: float) -> Iterator[PeriodRow]:
        constant, per_mw = self._planes[t, taken]
        yield PeriodRow(t, per_mw[takes.unit] * takes.mw, ceiling_mwh - constant)
        yield PeriodRow(t, _among(takes, taken), len(taken) - 1)

    def _left_mw(self, t: int, taken: Taken) -> Floats:
        left = self.base_mw[t].copy()
        for unit, mw in taken:
            left[unit] = max(left[unit] - mw, 0.0)
        return left

    def _eens_mwh(self, t: int, taken: Taken) -> float:
        if (t, taken) not in self._eens:
            self._eens[t, taken] = self._function.value(PeriodState(t, self._left_mw(t, taken)))
        return self._eens[t, taken]

    @cached_property
    def _crowds(self) -> list[tuple[Taken, Floats]]:
        """For the whole units of the j largest kinds: which they are, and the least EENS with 1, 2, ... of them out."""
        if len(self.case.units) > self._thresholds.crowded_units:
            return []

        def kind(take: Take) -> tuple[object, ...]:
            unit = self.case.units[take[0]]
            return -unit.pmax_mw, unit.states(unit.pmax_mw), unit.first_period, unit.last_period or 0

        whole = [(i, mw) for i, mw in self._alone if mw == self.case.units[i].pmax_mw]
        kinds = [list(takes) for _, takes in groupby(sorted(whole, key=kind), kind)][:LARGEST_KINDS]
        mixes = [
            mix
            for size in range(1, LARGEST_SET + 1)
            for mix in combinations_with_replacement(range(len(kinds)), size)
            if all(mix.count(k) <= len(kinds[k]) for k in mix)
        ]
        sets = [tuple(take for k in set(mix) for take in kinds[k][: mix.count(k)]) for mix in mixes]
        eens = self._in_every_period(sets)
        crowds, least = [], np.full((LARGEST_SET, len(self.base_mwh)), np.inf)
        for j in range(len(kinds)):
            for m, mix in enumerate(mixes):
                if mix[-1] == j:
                    least[len(mix) - 1] = np.minimum(least[len(mix) - 1], eens[:, m])
            crowds.append((tuple(chain.from_iterable(kinds[: j + 1])), least.copy()))
        return crowds

    def _in_every_period(self, sets: Sequence[Taken]) -> Floats:
        """Periods × sets: EENS with those takes. What there is no time for stays at the base, which is safe."""
        eens = np.tile(self.base_mwh[:, None], len(sets))
        clock, same_fleet = self._clock.share(budgets.RISK_TABLES_SHARE), defaultdict(list)
        for t, row in enumerate(self.base_mw):
            same_fleet[row.tobytes()].append(t)
        for periods in same_fleet.values() if sets else ():
            if clock.over:
                break
            rows = np.array([self._left_mw(periods[0], taken) for taken in sets])
            for which, table in period_tables(self.case, rows, self._grid):
                if clock.over:
                    return eens
                eens[np.ix_(np.array(periods), which)] = indices(table, self._timeline, np.array(periods))[0][:, None]
        return eens


def _among(takes: Takes, taken: Taken) -> Floats:
    wanted = set(taken)
    return np.array([take in wanted for take in takes.pairs()], dtype=float)

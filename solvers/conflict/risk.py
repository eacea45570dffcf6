"""The EENS limit as rows over the outages under way in a period, found as schedules break it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gms.cases.schema import Case
from gms.cases.series import Floats, available_mw, hour_levels
from gms.models.adequacy.exact import indices, period_risk, period_tables
from gms.models.adequacy.grid import Grid
from gms.models.adequacy.timeline import Timeline
from gms.models.evaluation.assess import EENS_SLACK_MWH
from gms.models.evaluation.assessment import LIMIT_TOLERANCE
from gms.models.maintenance.fleet import Fleet
from gms.models.maintenance.starts import Starts
from gms.models.maintenance.tangent import unserved_plane
from gms.solvers.clock import Clock

MOST_TO_THIN = 12  # outages; thinning a set costs a capacity table for each


class Row(NamedTuple):
    """Σ_o use[o]·X[o, t] ≤ most."""

    t: int
    use: Floats
    most: float


class RiskRows:
    """Remembers what it learns about EENS, which holds under any limit and any planning rules."""

    def __init__(self, case: Case, clock: Clock) -> None:
        self.case = case
        self.base_mw = available_mw(case)
        self.base_mwh = period_risk(case, self.base_mw).eens_mwh
        self.unit = np.array([case.unit_index[outage.unit] for outage in case.outages], dtype=np.intp)
        self.out_mw = np.array([case.out_mw(outage) for outage in case.outages], dtype=float)
        self._grid, self._timeline, self._loads = Grid.for_case(case), Timeline.of_levels(case), hour_levels(case)
        self._states = Fleet.of(Starts.of(case), merge=False).states
        self._eens: dict[tuple[int, tuple[int, ...]], float] = {}
        self._planes: dict[tuple[int, tuple[int, ...]], tuple[float, Floats]] = {}
        self.alone_mwh = self._each_alone(clock)

    def ceiling_mwh(self, case: Case) -> Floats:
        """The most EENS that passes in each period of this version of the case."""
        asked = [np.inf if mwh is None else mwh for mwh in map(case.eens_limit_mwh, case.periods)]
        return np.maximum(asked, self.base_mwh) * (1 + LIMIT_TOLERANCE) + EENS_SLACK_MWH

    def known(self, ceiling_mwh: Floats) -> Iterator[Row]:
        """Rows that every schedule within the limit keeps. EENS is supermodular, so single rises add up to less."""
        for t in np.flatnonzero(np.isfinite(ceiling_mwh)).tolist():
            yield Row(t, self.alone_mwh[t] - self.base_mwh[t], ceiling_mwh[t] - self.base_mwh[t])
        for t, outages in self._planes:
            if self._eens[t, outages] > ceiling_mwh[t]:
                yield from self._against(t, outages, ceiling_mwh[t])

    def guessed(self, ceiling_mwh: Floats) -> Iterator[Row]:
        """Rows that prove nothing, but lead quickly to a schedule: as if each outage multiplied EENS by a factor."""
        for t in np.flatnonzero(np.isfinite(ceiling_mwh) & (self.base_mwh > 0)).tolist():
            factors = np.maximum(self.alone_mwh[t] / self.base_mwh[t], 1.0)
            yield Row(t, np.log(factors), np.log(ceiling_mwh[t] / self.base_mwh[t]))

    def learn(self, t: int, outages: Sequence[int], eens_mwh: float, ceiling_mwh: float) -> Iterator[Row]:
        """Rows that cut off these outages, which together break period t's limit."""
        core = tuple(outages)
        self._eens[t, core] = eens_mwh
        for o in sorted(core, key=lambda o: self.alone_mwh[t, o]) if len(core) <= MOST_TO_THIN else ():
            fewer = tuple(other for other in core if other != o)
            if fewer and self._eens_mwh(t, fewer) > ceiling_mwh:
                core = fewer
        load_mw, hours = self._loads[t]
        no_weight = np.zeros(len(self.case.units))
        constant, per_mw = unserved_plane(self._left_mw(t, core), *self._states, no_weight, load_mw, hours, hours)
        self._planes[t, core] = constant - per_mw @ self.base_mw[t], per_mw[self.unit] * self.out_mw
        return self._against(t, core, ceiling_mwh)

    def _against(self, t: int, outages: tuple[int, ...], ceiling_mwh: float) -> Iterator[Row]:
        constant, slope = self._planes[t, outages]
        yield Row(t, slope, ceiling_mwh - constant)
        yield Row(t, np.bincount(outages, minlength=len(self.unit)) * 1.0, len(outages) - 1)

    def _left_mw(self, t: int, outages: tuple[int, ...]) -> Floats:
        out = np.bincount(self.unit[list(outages)], self.out_mw[list(outages)], len(self.case.units))
        return np.maximum(self.base_mw[t] - out, 0.0)

    def _eens_mwh(self, t: int, outages: tuple[int, ...]) -> float:
        if (t, outages) not in self._eens:
            _, table = next(period_tables(self.case, self._left_mw(t, outages)[None, :], self._grid))
            self._eens[t, outages] = float(indices(table, self._timeline, np.array([t]))[0, 0])
        return self._eens[t, outages]

    def _each_alone(self, clock: Clock) -> Floats:
        """Periods × outages: EENS with that outage only. What there is no time for stays at the base, which is safe."""
        alone = np.tile(self.base_mwh[:, None], len(self.unit))
        same_fleet = defaultdict(list)
        for t, row in enumerate(self.base_mw):
            same_fleet[row.tobytes()].append(t)
        for periods in same_fleet.values() if len(self.unit) else ():
            rows = np.array([self._left_mw(periods[0], (o,)) for o in range(len(self.unit))])
            for outages, table in period_tables(self.case, rows, self._grid):
                if clock.over:
                    return alone
                alone[np.ix_(periods, outages)] = indices(table, self._timeline, np.array(periods))[0][:, None]
        return alone

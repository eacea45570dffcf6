"""The EENS limit as rows over the outages under way in a period, found as schedules break it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations_with_replacement, groupby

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
from gms.solvers.conflict.rows import Row

MOST_TO_THIN = 12  # outages; thinning a set costs a capacity table for each
# Every set of up to LARGEST_SET outages of the largest kinds is listed, where the fleet is small enough to feel them.
LARGEST_KINDS, LARGEST_SET, MOST_UNITS_TO_LIST = 8, 4, 100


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
        self._clock = clock
        self.alone_mwh = self._in_every_period([(o,) for o in range(len(self.unit))])

    def ceiling_mwh(self, case: Case) -> Floats:
        """The most EENS that passes in each period of this version of the case."""
        asked = [np.inf if mwh is None else mwh for mwh in map(case.eens_limit_mwh, case.periods)]
        return np.maximum(asked, self.base_mwh) * (1 + LIMIT_TOLERANCE) + EENS_SLACK_MWH

    def known(self, ceiling_mwh: Floats) -> Iterator[Row]:
        """Rows that every schedule within the limit keeps. EENS is supermodular, so single rises add up to less."""
        for t in np.flatnonzero(np.isfinite(ceiling_mwh)).tolist():
            yield Row(t, self.alone_mwh[t] - self.base_mwh[t], ceiling_mwh[t] - self.base_mwh[t])
        for members, least_mwh in self._crowds:
            fitting = (least_mwh <= ceiling_mwh).sum(axis=0)
            yield from (Row(t, members, fitting[t]) for t in np.flatnonzero(fitting < len(least_mwh)).tolist())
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
        yield Row(t, np.bincount(outages, minlength=len(self.unit)).astype(float), len(outages) - 1)

    def _left_mw(self, t: int, outages: tuple[int, ...]) -> Floats:
        out = np.bincount(self.unit[list(outages)], self.out_mw[list(outages)], len(self.case.units))
        return np.maximum(self.base_mw[t] - out, 0.0)

    def _eens_mwh(self, t: int, outages: tuple[int, ...]) -> float:
        if (t, outages) not in self._eens:
            _, table = next(period_tables(self.case, self._left_mw(t, outages)[None, :], self._grid))
            self._eens[t, outages] = float(indices(table, self._timeline, np.array([t]))[0, 0])
        return self._eens[t, outages]

    @cached_property
    def _crowds(self) -> list[tuple[Floats, Floats]]:
        """For the outages of the j largest kinds: which they are, and the least EENS with 1, 2, ... of them out."""
        if len(self.case.units) > MOST_UNITS_TO_LIST:
            return []

        def kind(o: int) -> tuple[object, ...]:
            unit = self.case.units[self.unit[o]]
            return -self.out_mw[o], unit.states(unit.pmax_mw), unit.first_period, unit.last_period or 0

        # A partial outage is left out, since what it does depends on the unit's other outages.
        whole = [o for o, i in enumerate(self.unit) if self.out_mw[o] == self.case.units[i].pmax_mw]
        kinds = [list(outages) for _, outages in groupby(sorted(whole, key=kind), kind)][:LARGEST_KINDS]
        one_a_unit = [list({self.unit[o]: o for o in outages}.values()) for outages in kinds]
        mixes = [
            mix
            for size in range(1, LARGEST_SET + 1)
            for mix in combinations_with_replacement(range(len(kinds)), size)
            if all(mix.count(k) <= len(one_a_unit[k]) for k in mix)
        ]
        sets = [tuple(o for k in set(mix) for o in one_a_unit[k][: mix.count(k)]) for mix in mixes]
        eens = self._in_every_period(sets)
        crowds, least = [], np.full((LARGEST_SET, len(self.base_mwh)), np.inf)
        for j in range(len(kinds)):
            for m, mix in enumerate(mixes):
                if mix[-1] == j:
                    least[len(mix) - 1] = np.minimum(least[len(mix) - 1], eens[:, m])
            members = np.isin(np.arange(len(self.unit)), np.concatenate(kinds[: j + 1])).astype(float)
            crowds.append((members, least.copy()))
        return crowds

    def _in_every_period(self, sets: Sequence[tuple[int, ...]]) -> Floats:
        """Periods × sets: EENS with those outages. What there is no time for stays at the base, which is safe."""
        eens = np.tile(self.base_mwh[:, None], len(sets))
        clock, same_fleet = self._clock.share(0.3), defaultdict(list)
        for t, row in enumerate(self.base_mw):
            same_fleet[row.tobytes()].append(t)
        for periods in same_fleet.values() if sets else ():
            if clock.over:
                break
            rows = np.array([self._left_mw(periods[0], outages) for outages in sets])
            for which, table in period_tables(self.case, rows, self._grid):
                if clock.over:
                    return eens
                eens[np.ix_(np.array(periods), which)] = indices(table, self._timeline, np.array(periods))[0][:, None]
        return eens

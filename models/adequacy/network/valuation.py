"""A plan's risk with the network, period by period: exact for two zones and for few states, and otherwise sampled."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gms.cases.schema import Case
from gms.cases.series import Floats, once_per_case
from gms.models.adequacy.exact import MOST_REMEMBERED, Risk
from gms.models.adequacy.network.loads import period_loads
from gms.models.adequacy.network.planes import SAME_PRICE, Topologies
from gms.models.adequacy.network.states import StateSpace, WeightedStates
from gms.models.adequacy.network.two_zones import TwoZones
from gms.models.adequacy.network.value import BranchLimits, NetworkValue

MOST_LISTED = 2**16
MOST_CHECKED = 2**22  # listed states × hours, where loads are not in step; past it, only some hours are checked
# Work is counted, not timed, so that a seed gives one answer. Its unit is about a microsecond.
FIXED_WORK, FRESH_WORK = 3e6, 6e6
FEWEST_DRAWS, MOST_DRAWS = 100, 20_000  # for a period
ROUNDS, TARGET_SE = 8, 0.01
FIXED, FRESH = 0, 1  # streams of random numbers


@dataclass(frozen=True)
class NetworkRisk(Risk):
    """The further arrays are periods × buses or branches, as in `NetworkValue`."""

    bus_mwh: Floats = field(kw_only=True)
    branch_mwh: Floats = field(kw_only=True)
    relief_h: Floats = field(kw_only=True)

    @classmethod
    def of(cls, *rounds: Sequence[NetworkValue]) -> "NetworkRisk":
        """The mean of independent rounds, each with a value for every period."""
        columns = [np.array([[value[k] for value in own] for own in rounds]) for k in range(len(NetworkValue._fields))]
        eens, hours, days, _, bus, branch, relief, step = (column.mean(axis=0) for column in columns)
        se = np.sqrt((columns[3] ** 2).sum(axis=0)) / len(rounds)
        return cls(eens, hours, days, float(step.max()) or None, se, bus_mwh=bus, branch_mwh=branch, relief_h=relief)


class NetworkValuer:
    """What every plan of one case shares: its loads, planes and fixed draws. Periods count from 0.

    `branch_out_mw` is what maintenance takes off the limit of each line and then each link; inf takes it out.
    """

    def __init__(self, case: Case) -> None:
        self.loads, self.limits = period_loads(case), BranchLimits.of(case)
        self.topologies, self.space = Topologies(case), StateSpace(case)
        self.two_zones = TwoZones(case, self.topologies) if TwoZones.suits(case) else None
        self.exact = self.two_zones is not None or self.space.size <= MOST_LISTED
        self._seed = case.settings.seed
        self._slots = sum(len(loads.hours) for loads in self.loads)
        buses, branches = len(case.buses), len(case.lines) + len(case.links)
        checks = 1.5 if all(loads.in_step for loads in self.loads) else 5
        state_work = 0.02 * (len(case.units) + branches) + checks * (1 + buses * (buses + branches) / 300)
        self._work = len(self.loads) * state_work + 0.01 * self._slots  # for one state in every period
        self._fixed: dict[int, WeightedStates] = {}
        self._values: dict[tuple[int, bytes], NetworkValue] = {}

    def draws(self, work: float) -> int:
        """How many states each period can have for this much work."""
        return min(max(int(work / self._work), FEWEST_DRAWS), MOST_DRAWS)

    def fixed_states(self, t: int) -> WeightedStates:
        """Every state if they can be listed, else the period's own draws, which the case and its seed decide."""
        if self.space.size <= MOST_LISTED:
            return self._listed
        if t not in self._fixed:
            self._fixed[t] = self.space.drawn(self.draws(FIXED_WORK), np.random.default_rng([self._seed, FIXED, t]))
        return self._fixed[t]

    def value(
        self, t: int, available_mw: Floats, branch_out_mw: Floats | None = None, stop: Callable[[], bool] | None = None
    ) -> NetworkValue:
        """One period, exactly or on its fixed draws. Results are remembered."""
        out = b"" if branch_out_mw is None or not branch_out_mw.any() else branch_out_mw.tobytes()
        key = t, hashlib.blake2b(available_mw.tobytes() + out, digest_size=16).digest()
        if key not in self._values:
            if stop and stop():
                raise TimeoutError
            if len(self._values) > MOST_REMEMBERED:
                self._values.clear()
            if self.two_zones:
                self._values[key] = self.two_zones.value(self.loads[t], available_mw, branch_out_mw)
            else:
                self._values[key] = self.value_on(self.fixed_states(t), t, available_mw, branch_out_mw, stop=stop)
        return self._values[key]

    def value_on(
        self,
        states: WeightedStates,
        t: int,
        available_mw: Floats,
        branch_out_mw: Floats | None = None,
        *,
        checked: bool = True,
        stop: Callable[[], bool] | None = None,
    ) -> NetworkValue:
        """One period on any states. Unless `checked`, it goes by the planes known so far: quicker, and never higher."""
        loads, limits, network = self.loads[t], self.limits.less(branch_out_mw), self.topologies[()].network
        buses = network.bus_count
        capacity = states.capacity_mw(available_mw, network.unit_bus, buses)
        states_mw = np.hstack([capacity, np.tile(states.link_up, 2) * limits.link_mw])
        by_state, demand = np.zeros((len(states_mw), 3)), loads.hours @ loads.demand_mw
        bus_mwh, relief_h = np.zeros((2, buses))
        branch_mwh = np.zeros(len(limits.line_mw) + len(network.link_from))
        for down, own in states.by_lines_down.items():
            if stop and stop():
                raise TimeoutError
            planes = self.topologies[tuple(sorted({*down, *limits.lines_out}))]
            # The fewer states share their planes, the more hours of each are checked.
            stride = max(len(own) // 16, 8) if states.sampled else -(-len(states_mw) * self._slots // MOST_CHECKED)
            line_mw = None if limits is self.limits else limits.line_mw
            found = planes.sweep(states_mw[own], states.weight[own], loads, line_mw, stride=stride if checked else 0)
            by_state[own] = found.by_state
            if found.by_plane.any():
                mwh, hours = found.by_plane.T
                short = (planes.price > 1 - SAME_PRICE) * demand
                bus_mwh += (mwh / np.maximum(short.sum(axis=1), 1e-300)) @ short
                branch_mwh += mwh @ planes.binding()
                relief_h += hours @ planes.per_state[:, :buses]
        eens, lole_hours, lole_days = (states.weight @ by_state).tolist()
        se = states.standard_error(by_state[:, 0])
        return NetworkValue(eens, lole_hours, lole_days, se, bus_mwh, branch_mwh, relief_h)

    def risk(self, available_mw: Floats, branch_out_mw: Floats | None = None) -> NetworkRisk:
        """Every period, exactly or on the fixed draws. Both arrays have a row for each period."""
        return NetworkRisk.of([self.value(*period) for period in _periods(available_mw, branch_out_mw)])

    def fresh_risk(
        self,
        available_mw: Floats,
        branch_out_mw: Floats | None = None,
        *,
        work: float = FRESH_WORK,
        target_se: float = TARGET_SE,
        stop: Callable[[], bool] | None = None,
    ) -> NetworkRisk:
        """Exactly if `work` allows, or else on draws that no search has seen, in rounds until `target_se` is met.

        Once `stop` is true, the finished rounds give the figure. If there are none it raises TimeoutError.
        """
        periods = _periods(available_mw, branch_out_mw)
        if self.two_zones or (self.exact and self._listing_work() <= work):
            return NetworkRisk.of([self.value(*period, stop) for period in periods])
        count = self.draws(work / ROUNDS)
        rng = np.random.default_rng([self._seed, FRESH])
        rounds: list[list[NetworkValue]] = []
        while len(rounds) < max(1.0, min(ROUNDS, work // (count * self._work))):
            try:
                rounds.append([self.value_on(self.space.drawn(count, rng), *period, stop=stop) for period in periods])
            except TimeoutError:
                if not rounds:
                    raise
                break
            risk = NetworkRisk.of(*rounds)
            if risk.total_se_mwh < target_se * risk.eens_mwh.sum():
                break
        return risk

    def _listing_work(self) -> float:
        return self.space.size * self._work + self.space.line_sets * (2000 + 100 * len(self.loads))

    @cached_property
    def _listed(self) -> WeightedStates:
        return self.space.listed()


@once_per_case
def network_valuer(case: Case) -> NetworkValuer:
    return NetworkValuer(case)


def _periods(available_mw: Floats, branch_out_mw: Floats | None) -> list[tuple[int, Floats, Floats | None]]:
    return [(t, mw, None if branch_out_mw is None else branch_out_mw[t]) for t, mw in enumerate(available_mw)]

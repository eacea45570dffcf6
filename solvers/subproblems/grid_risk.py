"""A period's risk for a search that sees the grid: as the evaluator has it, or from a sample that is quick to value."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gms.models.adequacy.exact import risk_in
from gms.models.adequacy.network.valuation import network_valuer
from gms.models.adequacy.table import LOSS_TOLERANCE_MW
from gms.models.compiled import inner_kernel
from gms.models.problem.starts import Ints
from gms.models.problem.takes import GridTakes, Taken, with_take

Singles = NDArray[np.float32]
SEARCH_STREAM = 2  # of random numbers, beside those of the fixed and the fresh draws
ALL_DRAWS, FEWEST_DRAWS, MOST_DRAWS = 4e5, 1000, 8000
MOST_PLANES = 32
STRESSES = (0.0, 0.08, 0.16)  # shares of all capacity taken away, to see which planes may come to matter
TABLE_BYTES = 2**29
STEEPEST = 30.0  # of the exponent in an estimate


class PeriodRisk(NamedTuple):
    eens_mwh: float
    lole_days: float


class GridRisk:
    """On a single node. `work` counts, about in seconds, what its values have taken."""

    exact = True

    def __init__(self, takes: GridTakes) -> None:
        self.takes, self.case, self.work = takes, takes.fleet.case, 0.0
        self._known: dict[tuple[int, Taken], PeriodRisk] = {}

    def value(self, t: int, taken: Taken) -> PeriodRisk:
        if (t, taken) not in self._known:
            self._known[t, taken] = self._work_out(t, taken)
        return self._known[t, taken]

    def estimate(self, t: int, taken: Taken, take: int) -> PeriodRisk:
        """With one more take."""
        return self.value(t, with_take(taken, take))

    def judged(self, t: int, taken: Taken) -> PeriodRisk:
        """As the evaluator will find it."""
        return self.value(t, taken)

    def _work_out(self, t: int, taken: Taken) -> PeriodRisk:
        self.work += 2e-4 + 1e-5 * len(self.case.units)
        return PeriodRisk(*risk_in(self.case, t, self.takes.available_mw(t, taken)))


class ExactGridRisk(GridRisk):
    """With the network, for two zones or few states."""

    def __init__(self, takes: GridTakes) -> None:
        super().__init__(takes)
        self._valuer = network_valuer(self.case)
        self.exact = self._valuer.exact
        self._bus = self._valuer.topologies[()].network.unit_bus
        self._rates: dict[tuple[int, Taken], list[float]] = {}

    def estimate(self, t: int, taken: Taken, take: int) -> PeriodRisk:
        """Risk is taken to grow exponentially with the MW out at a bus, at the rate that it has now."""
        asset, more = self.takes.asset[take], with_take(taken, take)
        if (t, more) in self._known or asset >= len(self._bus) or not (now := self.value(t, taken)).eens_mwh:
            return self.value(t, more)
        rate, unit = self._rates[t, taken][self._bus[asset]], self.case.units[asset]
        failing = unit.forced_outage_rate
        growth = 1 / ((1 - failing) * math.exp(-min(rate * self.takes.mw[take], STEEPEST)) + failing)
        return PeriodRisk(growth * now.eens_mwh, growth * now.lole_days)

    def _work_out(self, t: int, taken: Taken) -> PeriodRisk:
        found = self._valuer.value(t, self.takes.available_mw(t, taken), self.takes.branch_out_mw(taken))
        self._rates[t, taken] = (found.relief_h / (found.eens_mwh or 1.0)).tolist()
        self.work += 6e-4 + 5e-6 * len(self.case.units)
        return PeriodRisk(found.eens_mwh, found.lole_days)


class _Heights(NamedTuple):
    """Of one period's planes, with one set of lines and links on maintenance and no units."""

    height: Singles  # planes × draws
    per_mw: Singles  # units × planes
    weights: Singles  # (hours, days) × draws


class SampledGridRisk(GridRisk):
    """Each draw is a state and an hour, and sheds the highest of a few planes. Lines fail only in the evaluator's."""

    exact = False

    def __init__(self, takes: GridTakes) -> None:
        super().__init__(takes)
        self._valuer, periods = network_valuer(self.case), len(self.case.periods)
        self._count = int(np.clip(ALL_DRAWS / periods, FEWEST_DRAWS, MOST_DRAWS))
        self._heights = lru_cache(max(TABLE_BYTES // (4 * MOST_PLANES * self._count), 1))(self._find_heights)
        self._running: dict[int, Singles] = {}
        self._scale = np.ones(periods)
        self._scratch = np.empty((2, self._count), dtype=np.float32)

    def value(self, t: int, taken: Taken) -> PeriodRisk:
        eens_mwh, lole_days = super().value(t, taken)
        return PeriodRisk(self._scale[t] * eens_mwh, lole_days)

    def judged(self, t: int, taken: Taken) -> PeriodRisk:
        """From now on the sample's EENS is scaled to agree with it."""
        found = self._valuer.value(t, self.takes.available_mw(t, taken), self.takes.branch_out_mw(taken))
        if (seen := super().value(t, taken).eens_mwh) > 0 and found.eens_mwh > 0:
            self._scale[t] = found.eens_mwh / seen
        return PeriodRisk(found.eens_mwh, found.lole_days)

    def _work_out(self, t: int, taken: Taken) -> PeriodRisk:
        takes, branches = self.takes, self.takes.of_branches(taken)
        heights, own = self._heights(t, branches), [take for take in taken if take not in branches]
        self.work += 2e-5 + 6e-11 * heights.height.size * (len(own) + 2)
        return PeriodRisk(*_shed(heights, self._running[t], takes.asset[own], takes.mw[own], self._scratch))

    def _find_heights(self, t: int, branches: Taken) -> _Heights:
        valuer, base_mw, random = self._valuer, self.takes.fleet.base_mw[t], self._random(t)
        states, loads = valuer.space.drawn(self._count, random), valuer.loads[t]
        self._running[t] = np.ascontiguousarray(1 - states.lost.toarray().T, dtype=np.float32)
        limits, network = valuer.limits.less(self.takes.branch_out_mw(branches)), valuer.topologies[()].network
        planes, buses = valuer.topologies[limits.lines_out], network.bus_count
        capacity_mw = states.capacity_mw(base_mw, network.unit_bus, buses)
        link_mw = np.tile(states.link_up, 2) * limits.link_mw
        stressed = [np.hstack([(1 - stress) * capacity_mw, link_mw]) for stress in STRESSES]
        probes = np.vstack([each[random.choice(self._count, self._count // 40)] for each in stressed])
        planes.sweep(probes, np.ones(len(probes)), loads, limits.line_mw, stride=len(loads.hours))

        slot, weights = _drawn_slots(loads.demand_mw - loads.spare_mw, loads.hours, loads.days, states.weight, random)
        by_slot = planes.by_slot(loads, planes.rows(limits.line_mw))[slot].T
        heights, matters = [by_slot - planes.per_state @ each.T for each in stressed], np.zeros(len(planes))
        for height in heights if len(planes) else ():
            shed = np.maximum(height.max(axis=0), 0.0) * weights[0]
            matters += np.bincount(height.argmax(axis=0), shed, len(planes)) / (shed.sum() or 1.0)
        kept = np.argsort(-matters, kind="stable")[: min(MOST_PLANES, np.count_nonzero(matters > 1e-4))]
        self.work += 0.01 + self._count * (5e-8 * len(base_mw) + 1e-9 * len(planes) * buses + 1e-8 * buses**1.5)
        tables = heights[0][kept], planes.per_state[kept][:, network.unit_bus].T, weights
        return _Heights(*(np.ascontiguousarray(each, dtype=np.float32) for each in tables))

    def _random(self, t: int) -> np.random.Generator:
        return np.random.default_rng([self.case.settings.seed, SEARCH_STREAM, t])


def _drawn_slots(
    net_mw: NDArray[np.float64],
    hours: NDArray[np.float64],
    days: NDArray[np.float64],
    weight: NDArray[np.float64],
    random: np.random.Generator,
) -> tuple[Ints, NDArray[np.float64]]:
    """An hour for each state, leaning toward high loads and daily peaks, and the hours and days that it stands for."""
    total_mw = net_mw.sum(axis=1)
    lean = (hours + days) * (0.02 + np.exp(2 * (total_mw - total_mw.max()) / (total_mw.std() or 1.0)))
    slot = random.choice(len(hours), len(weight), p=lean / lean.sum())
    return slot, np.array([hours[slot], days[slot]]) * weight * lean.sum() / lean[slot]


@inner_kernel
def _shed(
    heights: _Heights, running: Singles, units: Ints, mw: NDArray[np.float64], scratch: Singles
) -> tuple[float, float]:
    """MWh and days, with these MW out of these units. `running` is the share that each has in each draw."""
    shed, height = scratch[0], scratch[1]
    for s in range(len(shed)):
        shed[s] = 0.0
    for p in range(len(heights.height)):
        level = heights.height[p]
        for n in range(len(units)):
            rise, share = np.float32(mw[n]) * heights.per_mw[units[n], p], running[units[n]]
            if rise:
                for s in range(len(shed)):
                    height[s] = level[s] + rise * share[s]
                level = height
        for s in range(len(shed)):
            value, known = level[s], shed[s]
            shed[s] = value if value > known else known
    hours, days, mwh, lost = heights.weights[0], heights.weights[1], np.float32(0), np.float32(0)
    for s in range(len(shed)):
        mwh += hours[s] * shed[s]
        lost += days[s] if shed[s] > np.float32(1e3 * LOSS_TOLERANCE_MW) else np.float32(0)
    return float(mwh), float(lost)


def grid_risk(takes: GridTakes, most_states: int) -> GridRisk:
    """`most_states` are so few that the search can afford to list them."""
    case = takes.fleet.case
    if case.risk != "network":
        return GridRisk(takes)
    valuer = network_valuer(case)
    return ExactGridRisk(takes) if valuer.two_zones or valuer.space.size <= most_states else SampledGridRisk(takes)

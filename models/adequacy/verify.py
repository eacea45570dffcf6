"""A plan's EENS checked by simulation, on one node and with the network, in a bounded amount of work."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from gms.cases.schema import Case, Schedule
from gms.cases.series import available_mw
from gms.models.adequacy.estimates import FEWEST_LOSS_YEARS, Estimate
from gms.models.adequacy.exact import period_risk
from gms.models.adequacy.network.states import HOURS_A_YEAR
from gms.models.adequacy.simulation import simulate
from gms.models.adequacy.simulator import Experiment
from gms.models.adequacy.timeline import Timeline

YEARS, MOST_YEARS = 200, 2000
# Work is counted, not timed, so that a seed gives one answer. Its unit is about a microsecond.
WORK = 4_000_000
SINGLE_NODE_SHARE = 0.25
STATE_WORK, FAILURE_WORK = 0.02, 0.02  # to draw a state, and for each unit that is down in it
PILOT_YEARS, PILOT_STATES = 10, 500
AGREEING_ERRORS = 4


@dataclass(frozen=True)
class Verification:
    """EENS over the horizon, from `states` drawn states on one node and `network_states` with the network.

    `network_extra` is what the lines add, state by state. It and `network` are None, and `by_bus` is empty, in a case
    without buses.
    """

    exact_mwh: float
    single_node: Estimate
    states: int
    too_few_losses: bool  # on one node
    notices: tuple[str, ...]
    network: Estimate | None = None
    network_extra: Estimate | None = None
    network_states: int = 0
    by_bus: dict[str, Estimate] = field(default_factory=dict)
    years: int = YEARS

    @property
    def agrees(self) -> bool | None:
        """Whether the single-node estimate is within four standard errors of the exact EENS; None if too few losses."""
        if self.too_few_losses:
            return None
        allowed_mwh = AGREEING_ERRORS * self.single_node.se + 1e-9 * self.exact_mwh
        return abs(self.single_node.value - self.exact_mwh) <= allowed_mwh

    @property
    def summary(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"exact_eens_mwh": self.exact_mwh}
        for name in ("single_node", "network", "network_extra"):
            estimate = getattr(self, name)
            figures[f"{name}_eens_mwh"] = estimate and estimate.value
            figures[f"{name}_eens_mwh_se"] = estimate and estimate.se
        figures |= {"agrees": self.agrees, "states": self.states, "network_states": self.network_states}
        figures |= {"years": self.years, "network_years": 0 if self.network is None else YEARS}
        return figures | {"by_bus": {bus: {"eens_mwh": e.value, "eens_mwh_se": e.se} for bus, e in self.by_bus.items()}}


def verify_plan(case: Case, schedule: Schedule | None, *, seed: int = 0, work: float = WORK) -> Verification:
    """Sample states under this plan: every hour of each year if `work` allows, else an even selection of hours."""
    notices = []
    if any(line.outage_rate_per_yr and not line.mttr_h for line in case.lines):
        notices.append("Lines without mttr_h were taken never to fail.")
    lines = tuple(line if line.mttr_h else replace(line, outage_rate_per_yr=0.0) for line in case.lines)
    experiment = Experiment(replace(case, lines=lines), schedule, "sample", seed)
    slots = len(Timeline.of_hours(case).hours)
    unit_work = STATE_WORK + FAILURE_WORK * sum(1 - unit.states(1.0)[0][1] for unit in case.units)

    years, every = _sample_size(SINGLE_NODE_SHARE * work / unit_work, slots)
    node = simulate(replace(experiment, every=every), years=years)
    if node.too_few_losses:
        notices.append(
            f"Load was lost on one node in {node.loss_years} of {years:,} simulated years. With fewer than "
            f"{FEWEST_LOSS_YEARS}, the sample is too small to judge the exact EENS."
        )
    exact_mwh = float(period_risk(case, available_mw(case, schedule)).eens_mwh.sum())
    states = round(years * slots / every)
    result = Verification(
        exact_mwh, node.estimate("eens_mwh"), states, node.too_few_losses, tuple(notices), years=years
    )
    if not case.buses:
        return result

    experiment = replace(experiment, network=True)
    every = _sample_size(work / (unit_work + _network_work(experiment, slots)), slots)[1]
    grid, same = (simulate(replace(experiment, every=every, network=on), years=YEARS) for on in (True, False))
    assert grid.by_bus is not None
    extra = grid.yearly("eens_mwh") - same.yearly("eens_mwh")
    extra[abs(extra) <= 1e-6 * grid.yearly("eens_mwh")] = 0.0  # the linear programme's rounding
    by_bus = zip(case.buses, grid.by_bus.mean[0].tolist(), grid.by_bus.se[0].tolist(), strict=True)
    return replace(
        result,
        network=grid.estimate("eens_mwh"),
        network_extra=Estimate.of(extra, "MWh"),
        network_states=round(YEARS * slots / every),
        by_bus={bus.name: Estimate(value, se, "MWh") for bus, value, se in by_bus},
    )


def _sample_size(states: float, slots: int) -> tuple[int, int]:
    """The years to run, and one hour in how many to draw, for about this many states."""
    return min(max(int(states / slots), YEARS), MOST_YEARS), min(slots, math.ceil(YEARS * slots / max(states, 1)))


def _network_work(experiment: Experiment, slots: int) -> float:
    """For one state: from the case's size, and from the share of a pilot sample that needed a linear programme."""
    case = experiment.case
    every = min(slots, math.ceil(PILOT_YEARS * slots / PILOT_STATES))
    pilot = simulate(replace(experiment, every=every, seed=experiment.seed + 1), years=PILOT_YEARS)
    lp_share = (pilot.lp_solves + 1) / (PILOT_YEARS * slots / every)
    size = len(case.buses) + len(case.lines) + len(case.links)
    screen = len(case.buses) * size / 500
    lines_down = sum(line.outage_rate_per_yr * (line.mttr_h or 0) for line in case.lines) / HOURS_A_YEAR
    new_topology = min(1.0, lines_down**2) * (2000 + 20 * screen)
    return screen + new_topology + lp_share * (150 + 2 * size + size**2 / 200)

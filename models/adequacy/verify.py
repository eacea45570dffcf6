"""A plan's EENS checked by simulation, on one node and with the network, in a bounded amount of work."""

import math
from dataclasses import dataclass, replace
from typing import Any

from gms.cases.schema import Case, Schedule
from gms.cases.series import available_mw
from gms.models.adequacy.estimates import FEWEST_LOSS_YEARS, Estimate
from gms.models.adequacy.exact import period_risk
from gms.models.adequacy.simulation import Mapper, simulate
from gms.models.adequacy.simulator import Experiment
from gms.models.adequacy.timeline import Timeline

YEARS = 200
# Work is counted, not timed, so that a seed gives one answer. Its unit is about a microsecond.
WORK = 4_000_000
PILOT_YEARS, PILOT_STATES = 10, 500


@dataclass(frozen=True)
class Verification:
    """EENS over the horizon. Both estimates come from the same `states` drawn states, spread over `years` years.

    `network_extra` is their paired difference: what the lines add. It and `network` are None, and `by_bus` and
    `network_by_period` empty, in a case without buses.
    """

    exact_mwh: float
    single_node: Estimate
    network: Estimate | None
    network_extra: Estimate | None
    by_bus: dict[str, Estimate]
    network_by_period: tuple[Estimate, ...]
    years: int
    states: int
    seed: int
    too_few_losses: bool  # on one node
    notices: tuple[str, ...] = ()

    @property
    def agrees(self) -> bool | None:
        """Whether the single-node estimate is within four standard errors of the exact EENS; None if too few losses."""
        if self.too_few_losses:
            return None
        return abs(self.single_node.value - self.exact_mwh) <= 4 * self.single_node.se + 1e-9 * self.exact_mwh

    @property
    def summary(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"exact_eens_mwh": self.exact_mwh}
        for name in ("single_node", "network", "network_extra"):
            estimate = getattr(self, name)
            figures[f"{name}_eens_mwh"] = estimate and estimate.value
            figures[f"{name}_eens_mwh_se"] = estimate and estimate.se
        buses = {bus: {"eens_mwh": e.value, "eens_mwh_se": e.se} for bus, e in self.by_bus.items()}
        return figures | {"agrees": self.agrees, "years": self.years, "states": self.states, "by_bus": buses}


def verify_plan(
    case: Case, schedule: Schedule | None, *, seed: int = 0, work: float = WORK, mapper: Mapper = map, workers: int = 1
) -> Verification:
    """Sample states under this plan: every hour of each year if `work` allows, else an even selection of hours."""
    notices = []
    if any(line.outage_rate_per_yr and not line.mttr_h for line in case.lines):
        notices.append("Lines without mttr_h were taken never to fail.")
    lines = tuple(line if line.mttr_h else replace(line, outage_rate_per_yr=0.0) for line in case.lines)
    experiment = Experiment(replace(case, lines=lines), schedule, "sample", seed, network=bool(case.buses))
    slots = len(Timeline.of_hours(case).hours)
    states = max(work / _work_per_state(experiment, slots), YEARS)
    every = min(slots, math.ceil(YEARS * slots / states))
    experiment = replace(experiment, every=every)

    node = simulate(replace(experiment, network=False), years=YEARS)
    exact_mwh = float(period_risk(case, available_mw(case, schedule)).eens_mwh.sum())
    if node.too_few_losses:
        notices.append(
            f"Load was lost on one node in {node.loss_years} of {YEARS} simulated years. With fewer than "
            f"{FEWEST_LOSS_YEARS}, the sample is too small to judge the exact EENS."
        )
    result = Verification(
        exact_mwh=exact_mwh,
        single_node=node.estimate("eens_mwh"),
        network=None,
        network_extra=None,
        by_bus={},
        network_by_period=(),
        years=YEARS,
        states=round(YEARS * slots / every),
        seed=seed,
        too_few_losses=node.too_few_losses,
        notices=tuple(notices),
    )
    if not experiment.network:
        return result
    grid = simulate(experiment, years=YEARS, mapper=mapper, workers=workers)
    assert grid.by_bus is not None
    by_bus, by_period = (
        [Estimate(value, se, "MWh") for value, se in zip(m.mean[0].tolist(), m.se[0].tolist(), strict=True)]
        for m in (grid.by_bus, grid.by_period)
    )
    return replace(
        result,
        network=grid.estimate("eens_mwh"),
        network_extra=Estimate.of(grid.yearly("eens_mwh") - node.yearly("eens_mwh"), "MWh"),
        by_bus={bus.name: estimate for bus, estimate in zip(case.buses, by_bus, strict=True)},
        network_by_period=tuple(by_period),
    )


def _work_per_state(experiment: Experiment, slots: int) -> float:
    """From the case's size, and from the share of a small pilot sample that needed a linear programme."""
    case = experiment.case
    work = 0.02 + 0.05 * sum(1 - unit.states(1.0)[0][1] for unit in case.units)
    if not experiment.network:
        return work
    every = min(slots, math.ceil(PILOT_YEARS * slots / PILOT_STATES))
    pilot = simulate(replace(experiment, every=every, seed=experiment.seed + 1), years=PILOT_YEARS)
    lp_share = (pilot.lp_solves + 1) / (PILOT_YEARS * slots / every)
    size = len(case.buses) + len(case.lines)
    screen = (len(case.lines) + 20) * len({unit.bus for unit in case.units}) / 1000
    lines_down = sum(line.outage_rate_per_yr * (line.mttr_h or 0) for line in case.lines) / 8760
    new_topology = min(1.0, lines_down**2) * (2000 + 100 * screen)
    return work + screen + new_topology + lp_share * (150 + 2 * size + size**2 / 200)

"""A floor under network risk that sees the lines: each period with no maintenance, by its one worst plane.

A plane lies under the shed, and is a weighted sum of independent units, so its expected excess is a convolution.
Outages of units and links only add to the shed. An outage of a line may not, so a line must be in service to count.
"""

from functools import cache

import numpy as np

from gms.cases.series import Floats
from gms.models.adequacy.network.planes import ShedPlanes
from gms.models.adequacy.network.states import branch_outage_rates
from gms.models.adequacy.network.valuation import network_valuer
from gms.models.problem.takes import GridTakes
from gms.solvers.runtime.clock import Clock

CELLS, MOST_PLANES = 4096, 8
MARGIN_MW = 1e-4  # for the rounding in a plane's prices, and the evaluator's tolerance


def grid_floor(takes: GridTakes, clock: Clock) -> float:
    """Under the objective, which is EENS or LOLE. It goes by the planes that have been found so far."""
    fleet, starts, case = takes.fleet, takes.fleet.starts, takes.fleet.case
    valuer, (share, chance) = network_valuer(case), fleet.states
    planes = valuer.topologies[()]
    on_line = (takes.asset >= len(case.units)) & (takes.asset < len(case.units) + len(case.lines))
    weights, total = planes.per_state[:, planes.network.unit_bus], 0.0

    @cache
    def failures(p: int, base_mw: bytes) -> tuple[Floats, Floats]:
        return _distribution((weights[p] * np.frombuffer(base_mw))[:, None] * (1 - share), chance)

    for t in np.setdiff1d(np.arange(fleet.shape[0]), takes.period[on_line[takes.take]]).tolist():
        if clock.over or not len(planes):
            break
        loads, base_mw = valuer.loads[t], fleet.base_mw[t]
        spare_mw = _spare_mw(planes, base_mw, valuer.limits.link_mw) - planes.by_slot(loads, planes.rows()) + MARGIN_MW
        mean = weights @ (base_mw * (chance * (1 - share)).sum(axis=1))
        spread = np.sqrt(weights**2 @ (base_mw**2 * (chance * (1 - share) ** 2).sum(axis=1))) + MARGIN_MW
        risks = [0.0]
        for p in np.argsort((spare_mw.min(axis=0) - mean) / spread)[:MOST_PLANES].tolist():
            lost_mw, probability = failures(p, base_mw.tobytes())
            beyond = np.searchsorted(lost_mw, spare_mw[:, p], side="right")
            likely, lost = (
                np.append(x[::-1].cumsum()[::-1], 0.0)[beyond] for x in (probability, probability * lost_mw)
            )
            risks.append(
                loads.days @ likely if case.objective == "lole" else loads.hours @ (lost - likely * spare_mw[:, p])
            )
        total += max(risks)
    all_lines_up = np.prod(1 - branch_outage_rates(case)[: len(case.lines)])
    return starts.least(starts.cost) + float(total * all_lines_up)


def _spare_mw(planes: ShedPlanes, base_mw: Floats, link_mw: Floats) -> Floats:
    """What each plane counts on when nothing has failed."""
    return planes.per_state @ np.append(planes.network.by_bus(base_mw), link_mw)


def _distribution(lost_mw: Floats, chance: Floats) -> tuple[Floats, Floats]:
    """Of the sum over units, with each loss rounded down to a grid. Both arrays are units × states."""
    step = max(float(lost_mw.max(axis=1).sum()), 1e-9) / (CELLS - 1)
    probability = np.eye(1, CELLS)[0]
    for cells, chances in zip((lost_mw / step).astype(np.int64).tolist(), chance.tolist(), strict=True):
        before, probability = probability, np.zeros(CELLS)
        for shift, p in zip(cells, chances, strict=True):
            probability[shift:] += p * before[: CELLS - shift]
    return np.linspace(0.0, step * (CELLS - 1), CELLS, dtype=np.float64), probability

"""What a distributed generator (DG) saves in each operating mode, by carrying an island while a fault is mended."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gms.cases.distribution.schema import DistributionCase
from gms.cases.series import Floats
from gms.models.compiled import kernel
from gms.models.distribution.faults import FIRST_SECTOR, HOURS, Faults
from gms.models.distribution.indices import YEAR_HOURS
from gms.models.distribution.loads import KW_PER_MW
from gms.models.distribution.zones import GRID, Ints

MODES = ("none", "standby", "peak_shaving", "base_load")
FIT_TOLERANCE_KW = 1e-6


@dataclass(frozen=True)
class Generator:
    """A DG that never fails. From standby it carries load `start_h` after a fault, switching included."""

    node: str
    mw: float
    start_h: float = 1.0


@dataclass(frozen=True)
class HourlyRisk:
    """What the faults that begin in each hour are expected to cost, and the energy they leave unserved."""

    ecost: Floats
    eens_kwh: Floats


def risk_without_dg(faults: Faults, load_kw: Floats) -> HourlyRisk:
    """`load_kw` is load points × hours."""
    exposure = faults.exposure()
    return HourlyRisk(exposure.cost_per_kw_year @ load_kw / YEAR_HOURS, exposure.hours_per_year @ load_kw / YEAR_HOURS)


def risk_by_mode(faults: Faults, dg: Generator, load_kw: Floats, at_peak: NDArray[np.bool_]) -> dict[str, HourlyRisk]:
    """Base load keeps its island alive, standby restores it, and peak shaving is base load in the hours `at_peak`."""
    none = risk_without_dg(faults, load_kw)
    standby_cost, standby_kwh, base_cost, base_kwh = _savings(faults, dg, load_kw) / YEAR_HOURS

    def less(cost: Floats, kwh: Floats) -> HourlyRisk:
        return HourlyRisk(np.maximum(none.ecost - cost, 0.0), np.maximum(none.eens_kwh - kwh, 0.0))

    standby, base_load = less(standby_cost, standby_kwh), less(base_cost, base_kwh)
    peak_shaving = less(np.where(at_peak, base_cost, 0.0), np.where(at_peak, base_kwh, 0.0))
    return dict(zip(MODES, (none, standby, peak_shaving, base_load), strict=True))


def _savings(faults: Faults, dg: Generator, load_kw: Floats) -> Floats:
    """Yearly cost and energy saved at each hour's load: by standby, then by base load."""
    # A fault in any zone above the DG's leaves as its island the next zone towards it, with all below that.
    parent = faults.zones.parent
    heads = [faults.zones.of_node[dg.node]]
    while parent[heads[-1]] != GRID:
        heads.append(parent[heads[-1]])
    islands = np.array(heads[:-1], dtype=np.int64)
    if not len(islands):
        return np.zeros((4, load_kw.shape[1]))
    smallest_island = np.full(len(parent), len(islands))
    smallest_island[islands] = np.arange(len(islands))
    for zone in range(GRID + 1, len(parent)):
        smallest_island[zone] = min(smallest_island[zone], smallest_island[parent[zone]])

    spared = faults.harm_from_parent(islands)
    shortened = spared - faults.harm_from_parent(islands, at_most_h=dg.start_h)
    worth: list[Floats] = []
    for harm in (shortened, spared):
        worth += np.broadcast_arrays(harm[:, FIRST_SECTOR:], harm[:, [HOURS]])

    order = np.argsort(_branches_away(faults.case, dg.node), kind="stable")
    distinct_kw, level_of_hour = np.unique(load_kw[order], axis=1, return_inverse=True)
    saved = _pick_up(
        np.ascontiguousarray(distinct_kw),
        smallest_island[faults.load_zone[order]],
        faults.load_sector[order],
        np.ascontiguousarray(np.stack(worth, axis=-1)),
        dg.mw * KW_PER_MW + FIT_TOLERANCE_KW,
    )
    return saved[:, level_of_hour.ravel()]


def _branches_away(case: DistributionCase, start: str) -> Ints:
    """How many branches lie between a node and each load point of its own tree."""
    feeder = {branch.to_node: branch.from_node for branch in case.branches}
    away, node = {start: 0}, start
    while node in feeder:
        away[feeder[node]] = away[node] + 1
        node = feeder[node]
    for branch in case.branches:
        away.setdefault(branch.to_node, away.get(branch.from_node, 0) + 1)
    return np.array([away.get(point.node, 0) for point in case.load_points], dtype=np.int64)


@kernel
def _pick_up(load_kw: Floats, smallest_island: Ints, sector: Ints, worth: Floats, capacity_kw: float) -> Floats:
    """In each island and hour, take in turn every whole load that still fits, and add up what that is worth.

    `worth` is islands × sectors × measures, per kW. The islands are nested, smallest first. Returns measures × hours.
    """
    loads, hours = load_kw.shape
    islands, sectors, measures = worth.shape
    saved = np.zeros((measures, hours))
    for island in range(islands):
        left_kw = np.full(hours, capacity_kw)
        picked_kw = np.zeros((sectors, hours))
        for i in range(loads):
            if smallest_island[i] <= island:
                asked, picked = load_kw[i], picked_kw[sector[i]]
                for h in range(hours):
                    taken = asked[h] if asked[h] <= left_kw[h] else 0.0
                    left_kw[h] -= taken
                    picked[h] += taken
        for s in range(sectors):
            for m in range(measures):
                for h in range(hours):
                    saved[m, h] += worth[island, s, m] * picked_kw[s, h]
    return saved

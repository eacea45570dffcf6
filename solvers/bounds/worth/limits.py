"""The EENS limit as the tables see it. Unlike tangents, they know that a whole unit is worse than its fractions."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gms.cases.series import Floats
from gms.models.problem.fleet import Cut
from gms.models.problem.instance import Instance
from gms.models.problem.rules import Rule
from gms.solvers.bounds.worth.kernels import add_to_hull
from gms.solvers.bounds.worth.prices import PriceSearch
from gms.solvers.bounds.worth.tables import Envelope, Resolution, Tabler
from gms.solvers.runtime.clock import Clock, OutOfTime
from gms.solvers.subproblems.values import Values

FINENESS = 2.0
AT_WEIGHTS = (0.05, 0.2, 0.4, 0.7, 0.95)  # where the edge of the points gets a cut, as shares of the heaviest


def has_many_units(values: Values) -> bool:
    """That can be out in one period."""
    return bool(values.fleet.most.sum(axis=1).max() > values.thresholds.tabled_units)


def refutes_limit(instance: Instance, clock: Clock) -> bool:
    """Whether it is proven that no schedule keeps the limit: any that did would have more EENS than the limits' sum."""
    instance, limit = instance.unmerged(), instance.eens_limit
    if not (limited := _envelopes(instance, clock)):
        return False
    if not all(len(each.points) for each in limited.values()):
        return True
    (periods, kinds), most = instance.fleet.shape, float(limit.allowed_mwh[limit.periods].sum())
    unlimited = Envelope(np.zeros(kinds), np.zeros(kinds), np.zeros((1, 3)), 0.0)
    envelopes = [limited.get(t, unlimited) for t in range(periods)]
    search = PriceSearch(instance, envelopes, 0 * instance.starts.cost, most, None)
    for climbed in search.climbs(clock):
        if climbed.bound > most * (1 + 1e-6):
            return True
        if abs(climbed.bound - climbed.smoothed) < 0.1 * (most - climbed.bound):
            break
    return False


def limit_cuts(instance: Instance, clock: Clock) -> list[tuple[int, Cut]]:
    """Each has a period, and `cut.at(pattern)` is above that period's limit only if the pattern's EENS is."""
    unmerged, caps = instance.unmerged(), instance.eens_limit.allowed_mwh
    fleet, merged = unmerged.fleet, instance.fleet
    place = {key: k for k, key in enumerate(zip(fleet.leader.tolist(), fleet.kind_mw.tolist(), strict=True))}
    alike = [[place[i, mw] for i in units] for units, mw in zip(merged.members, merged.kind_mw.tolist(), strict=True)]
    order, first = [k for kinds in alike for k in kinds], np.cumsum(merged.size) - merged.size
    cuts = []
    for t, envelope in _envelopes(unmerged, clock).items():
        for use, most in _sides(envelope):
            least_use = np.minimum.reduceat(np.where(fleet.most[t] > 0, use, np.inf)[order], first)
            least_use[np.isinf(least_use)] = 0.0
            if np.maximum(least_use, 0.0) @ merged.most[t] > most:
                cuts.append((t, Cut(caps[t] * (1 - most), caps[t] * least_use)))
    return cuts


def with_limit_as_rule(instance: Instance, clock: Clock) -> Instance:
    """Every schedule within the limit keeps the new rule."""
    if not (cuts := limit_cuts(instance, clock)):
        return instance
    kinds, caps = instance.fleet.shape[1], instance.eens_limit.allowed_mwh
    rows = [
        sparse.csr_array([cut.slope / caps[t]]) @ instance.fleet.cover[t * kinds : (t + 1) * kinds] for t, cut in cuts
    ]
    limits = np.array([1 - cut.constant / caps[t] for t, cut in cuts])
    return replace(instance, rules=(*instance.rules, Rule("risk", "", sparse.vstack(rows, format="csr"), limits)))


def _envelopes(instance: Instance, clock: Clock) -> dict[int, Envelope]:
    """By period with a limit, of the patterns within it. There are none if time runs out."""
    limit, fleet = instance.eens_limit, instance.fleet
    if not limit.periods:
        return {}
    typical = (fleet.average_patterns() > np.random.default_rng(0).random(fleet.shape)).astype(np.int64)
    levels = {"floor": limit.floor_mwh, "quietest": limit.allowed_mwh, "cap": limit.allowed_mwh}
    try:
        tabler = Tabler(fleet, instance.eens.terms()[0], typical, **levels, periods=limit.periods, clock=clock)
        return dict(zip(limit.periods, tabler.envelopes(Resolution.of(fleet, FINENESS), clock), strict=True))
    except OutOfTime:
        return {}


def _sides(envelope: Envelope) -> list[tuple[Floats, float]]:
    """(use, most) such that use · pattern ≤ most: lines along the far edge of the points."""
    if not len(envelope.points):
        return [(np.zeros(len(envelope.worth)), -1.0)]
    worth, _, weight = envelope.points.T
    weights, row = np.unique(weight, return_inverse=True)
    least, hull, count = np.full(len(weights), np.inf), np.empty((len(weights), 2)), 0
    np.minimum.at(least, row, -worth)
    for point in zip(weights.tolist(), least.tolist(), strict=True):
        count = add_to_hull(hull, 0, count, *point)
    slopes = np.diff(hull[:count, 1]) / np.diff(hull[:count, 0])
    edges = np.unique(np.searchsorted(hull[1:count, 0], np.multiply(AT_WEIGHTS, weights[-1])))[: count - 1]
    sides = [(0.0, 1.0), (1.0, 0.0), *((1 / max(1.0, abs(b)), b / max(1.0, abs(b))) for b in slopes[edges].tolist())]
    return [(a * envelope.worth + b * envelope.weight, float((a * worth + b * weight).max()) + 1e-6) for a, b in sides]

"""Exact risk in a MILP, by cuts that are added where a solution needs them. Every count must be 0 or 1.

Each cut comes as a pair. The plane from convexity is good over many patterns. The other is exact at one pattern, and
holds at every pattern that contains it, because taking more out never lowers risk or cost.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gms.cases.series import Floats
from gms.models.formulation.stage_one import over_starts
from gms.models.problem.instance import Instance
from gms.models.problem.losses import Cut
from gms.models.problem.starts import Ints, Pattern


def add_risk_limit(model: Any, instance: Instance, columns: Sequence[Any]) -> None:
    """EENS[t] ≤ limit[t] + excess[t]. The excess is held at 0 unless the ISO puts a price on it."""
    model.excess = pyo.Var(range(1, len(instance.eens_limit_mwh) + 1), bounds=(0, 0), initialize=0)
    model.eens_limit = pyo.ConstraintList()
    for t in np.flatnonzero(np.isfinite(instance.eens_limit_mwh)).tolist():
        if (point := _at_limit(instance, t, instance.fleet.most[t])) is not None:
            _add_risk_cut(model, instance, columns, t, instance.losses.eens_cut(t, point))


def cut_risk(model: Any, instance: Instance, columns: Sequence[Any], t: int, pattern: Ints, eens_mwh: float) -> None:
    """Make the model see this pattern's EENS, which is above the limit."""
    planes = [instance.losses.eens_cut(t, pattern)]
    if (point := _at_limit(instance, t, pattern)) is not None:
        planes.append(instance.losses.eens_cut(t, point))
    for plane in planes:
        _add_risk_cut(model, instance, columns, t, plane)
    contained = over_starts(instance.fleet, t, pattern, columns, 1 - pattern.sum())
    model.eens_limit.add(contained <= model.excess[t + 1] / (eens_mwh - instance.eens_limit_mwh[t]))


def add_period_costs(model: Any, instance: Instance, columns: Sequence[Any], unit: float) -> None:
    """period_cost[t], in multiples of `unit`, is at least every cut under the period's cost."""
    fleet = instance.fleet
    model.period_cost = pyo.Var(range(1, fleet.shape[0] + 1))
    model.cost_cuts = pyo.ConstraintList()
    for t in range(fleet.shape[0]):
        model.period_cost[t + 1].setlb(instance.losses.least_cost(t) / unit)
        for share in (0.0, 0.1, 0.2, 0.4) if instance.case.objective != "lole" else ():
            _add_cost_cut(model, instance, columns, t, instance.losses.cut(t, share * fleet.most[t]), unit)


def cut_cost(
    model: Any, instance: Instance, columns: Sequence[Any], t: int, pattern: Ints, cost: float, unit: float
) -> None:
    """Make the model see this pattern's cost."""
    if instance.case.objective != "lole":
        _add_cost_cut(model, instance, columns, t, instance.losses.cut(t, pattern), unit)
    if instance.case.objective != "level":
        least = model.period_cost[t + 1].lb * unit
        rise = cost - least
        _add_cost_cut(model, instance, columns, t, Cut(cost - rise * pattern.sum(), rise * pattern), unit)


def forbid_pattern(model: Any, instance: Instance, columns: Sequence[Any], t: int, pattern: Ints) -> None:
    """Rule out this one pattern, and no other."""
    if model.component("forbidden_patterns") is None:
        model.forbidden_patterns = pyo.ConstraintList()
    differing = over_starts(instance.fleet, t, 1 - 2 * pattern, columns, pattern.sum())
    model.forbidden_patterns.add(differing + model.zero >= 1)


def _add_risk_cut(model: Any, instance: Instance, columns: Sequence[Any], t: int, cut: Cut) -> None:
    scale = 1 / max(instance.allowed_eens_mwh[t], 1e-6 * abs(cut.slope).max(initial=0.0), 1e-6)
    eens = over_starts(instance.fleet, t, scale * cut.slope, columns, scale * cut.constant)
    model.eens_limit.add(eens <= scale * (instance.allowed_eens_mwh[t] + model.excess[t + 1]))


def _add_cost_cut(model: Any, instance: Instance, columns: Sequence[Any], t: int, cut: Cut, unit: float) -> None:
    plane = over_starts(instance.fleet, t, cut.slope / unit, columns, cut.constant / unit)
    model.cost_cuts.add(model.period_cost[t + 1] >= plane)


def _at_limit(instance: Instance, t: int, pattern: Pattern) -> Floats | None:
    """The multiple of a pattern at which EENS is about at the limit; None if the whole of it stays below."""
    limit, share = instance.allowed_eens_mwh[t], 1.0
    for _ in range(6):
        cut = instance.losses.eens_cut(t, share * pattern)
        eens, slope = cut.at(share * pattern), float(cut.slope @ pattern)
        if eens <= limit or slope <= 0:
            return None if share == 1 else share * pattern
        # Newton's step on the logarithm, which is nearly straight.
        share = max(share - np.log(eens / limit) * eens / slope, share / 4)
    return share * pattern

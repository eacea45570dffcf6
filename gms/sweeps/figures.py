"""A run's plan and bound as costs, whichever way its objective runs, and the gap between them."""

import math

from gms.cases.objectives import OBJECTIVES
from gms.report.subjects import ACCEPTABLE
from gms.solvers.solution import PRECISION, relative_gap
from gms.sweeps.runs import Summary

TOLERANCE = 1e-7  # a checked plan may beat a true bound by this share, as it keeps its rows only within tolerances


def sign_of(summary: Summary) -> int:
    return -1 if OBJECTIVES[summary["settings"]["objective"]].maximised else 1


def cost_of(summary: Summary) -> float:
    """inf without an acceptable plan."""
    return sign_of(summary) * summary["objective"] if summary["status"] in ACCEPTABLE else math.inf


def bound_of(summary: Summary) -> float:
    """-inf without a bound."""
    return -math.inf if summary["bound"] is None else sign_of(summary) * summary["bound"]


def closes(cost: float, bound: float, gap: float = 0.0) -> bool:
    return math.isfinite(cost) and cost - bound <= max(gap, PRECISION) * abs(cost)


def with_bound(summary: Summary, bound: float, origin: str | None) -> Summary:
    """With the gap and status that follow. `origin` is the run that proved the bound, if another did."""
    cost = cost_of(summary)
    sampled = summary["settings"]["objective"] in ("eens", "lole") and summary.get("eens_mwh_se")
    if sampled and bound >= cost:  # by chance, which proves nothing
        bound, origin = -math.inf, None
    bound = min(bound, cost)
    shown = sign_of(summary) * bound + 0.0 if math.isfinite(bound) else None
    summary = summary | {"bound": shown, "bound_from": origin, "gap": None}
    if math.isinf(cost):
        return summary
    status = "optimal" if closes(cost, bound, summary["settings"]["gap"]) and not sampled else "feasible"
    return summary | {"status": status, "gap": None if shown is None else relative_gap(cost, bound)}

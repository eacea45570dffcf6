"""The routes by which a small case can be taken to its plan, and how brute force judges where they end."""

from dataclasses import replace

import oracle
import pytest
from clocks import endless

from gms.solvers.planning import find_plan
from gms.solvers.runtime.thresholds import Thresholds

ROUTES = ("listing", "search", "milp")
SEARCHING = Thresholds(listed_patterns=0)


def solve(case, **options):
    """With all the time that it needs, unless given a clock."""
    return find_plan(case, **{"clock": endless()} | options)


def solve_by(route, case, lowered=None, **options):
    thresholds = replace(SEARCHING if route == "search" else Thresholds(), **lowered or {})
    return solve(case.configured(method="milp" if route == "milp" else "auto"), thresholds=thresholds, **options)


def assert_sound(route, case):
    """No guard had to step in, no plan beats the optimum and no bound passes it. Returns the solution and optimum."""
    best, heard = oracle.best_objective(case), []
    solution = route(case, listener=heard.append)
    assert not [notice for notice in solution.notices if "set aside" in notice or "contradicts" in notice]
    if best is None:
        assert solution.status == "infeasible"
        return solution, best
    assert solution.status in ("optimal", "feasible")
    assert solution.assessment.limit_met and not solution.assessment.breaches
    tolerance = 1e-7 * (1 + abs(best))
    assert case.sign * (solution.assessment.objective - best) >= -tolerance
    assert all(case.sign * (each.bound - best) <= tolerance for each in (*heard, solution) if each.bound is not None)
    return solution, best


def assert_optimal(route, case):
    solution, best = assert_sound(route, case)
    if best is not None:
        assert solution.status == "optimal"
        assert solution.gap <= 1e-9
        assert solution.assessment.objective == pytest.approx(best, rel=1e-7, abs=1e-7)

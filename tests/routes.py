"""The routes by which a small case can be taken to its plan."""

from gms.solvers.planning import find_plan
from gms.solvers.runtime.thresholds import Thresholds

ROUTES = ("listing", "search", "milp")
SEARCHING = Thresholds(listed_patterns=0)


def solve_by(route, case, **options):
    thresholds = SEARCHING if route == "search" else Thresholds()
    return find_plan(case.configured(method="milp" if route == "milp" else "auto"), thresholds=thresholds, **options)

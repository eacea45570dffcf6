"""`python -m gms.solvers.precompile [PART ...]` compiles a solve's kernels into the cache, ahead of need.

Each part runs its kernels once on a bundled case. numba compiles on one core, so give each part a process of its own.
They need only numba, SciPy and HiGHS, and so can run while the other libraries are being installed.
"""

import sys
from dataclasses import replace

import numpy as np

from gms.cases.load import load_case
from gms.cases.schema import Case
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints, Starts
from gms.solvers.bounds.pricing import Pricer
from gms.solvers.bounds.worth.bound import WorthBound
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.compiling import excusing_compilation
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.search.rounds import Search
from gms.solvers.subproblems.charges import LIMIT_AS_RULE
from gms.solvers.subproblems.periods import Subproblems
from gms.solvers.subproblems.values import Values

EXAMPLE = "four_units"
MOST_S = 5.0  # for a part to run, once it is compiled


def search() -> None:
    Search(_values(_least_risk()), LIMIT_AS_RULE, [], {}).run(1e-3, Clock.of(MOST_S))


def backups() -> None:
    values = _values(load_case(EXAMPLE))
    values.total(_earliest(values), LIMIT_AS_RULE)


def bounds() -> None:
    values = _values(_least_risk())
    columns, centre = _earliest(values), values.fleet.average_patterns()
    for t, pattern in enumerate(centre):
        values.cuts.refine(t, pattern)
    Pricer(values.cuts, values.thresholds, centre).cheapest(0, np.zeros(centre.shape[1]), np.inf, 1, 1e-3)
    next(WorthBound(values).improve(columns, values.total(columns, LIMIT_AS_RULE), Clock.of(MOST_S)), None)


PARTS = {"search": search, "backups": backups, "bounds": bounds}


def _least_risk() -> Case:
    case = load_case(EXAMPLE).configured(objective="eens", no_limit=True, workers=1)
    return replace(case, settings=replace(case.settings, max_simultaneous=None))


def _values(case: Case) -> Values:
    return Subproblems(Instance.of(Starts.of(case)), Thresholds()).under()


def _earliest(values: Values) -> Ints:
    return values.instance.starts.first[:-1].copy()


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in PARTS]:
        sys.exit(f"{unknown[0]} is not a part. Use any of: {', '.join(PARTS)}.")
    with excusing_compilation():
        for name in names or PARTS:
            PARTS[name]()


if __name__ == "__main__":
    main(sys.argv[1:])

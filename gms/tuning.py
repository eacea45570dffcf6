"""`gms.tune`: Taguchi's tuning of the swarm for one case."""

from dataclasses import dataclass
from typing import Unpack

import pandas as pd

from gms.cases.errors import InputError, Problem
from gms.cases.load import CaseSource
from gms.keywords import Keywords, listing_keywords
from gms.posing import posed_case


@dataclass(frozen=True, eq=False)
class TuneResult:
    """`settings` can be passed to `solve`. `trials` has each one's settings and its objective in the periods tried."""

    settings: dict[str, float]
    trials: pd.DataFrame


@listing_keywords
def tune(case: CaseSource, **settings: Unpack[Keywords]) -> TuneResult:
    """Choose the swarm's size, iterations, inertia and learning factors by 16 trials. `settings` are as in `solve`."""
    from gms.solvers.planning import find_plan

    posed = posed_case(case, **settings).configured(method="pso", tune=True, swarm_inner="search")
    if posed.levels < 2 or len(posed.units) < 3:
        message = "the swarm has nothing to search below two backup levels and three units. Use the model backup."
        raise InputError(Problem(message, column="levels"))
    solution = find_plan(posed)
    if solution.swarm is None or not solution.trials:
        why = "The case has no plan to tune on" if solution.status == "infeasible" else "The trials ran out of time"
        raise InputError(f"{why}. " + " ".join(solution.remedy or ["Raise time_limit."]))
    return TuneResult(solution.swarm, pd.DataFrame(solution.trials))

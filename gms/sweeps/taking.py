"""A run's summary, made of what other runs found. Each function can be sent to a worker."""

from collections.abc import Sequence

from gms.solvers.solution import Solution
from gms.sweeps.figures import with_bound
from gms.sweeps.plans import Offer
from gms.sweeps.runs import Run, Summary


def with_plan(run: Run, offer: Offer, levels: int, notices: Sequence[str] = ()) -> Summary | None:
    """None unless the evaluator accepts the plan for this very run."""
    from gms.models.evaluation.assess import assess
    from gms.solvers.notices import plan_notices

    if (plan := offer.plan(run.posed, levels)) is None:
        return None
    found = assess(run.posed, plan)
    if found.breaches or not found.limit_met:
        return None
    told = (*notices, *plan_notices(run.posed, found))
    summary = run.summary_of(Solution("feasible", plan, found, notices=told, found_by="another run of the sweep"))
    return summary | {"plan_from": None if offer.origin == run.label else offer.origin}


def with_plan_and_bound(run: Run, offer: Offer, levels: int, bound: float, prover: str | None) -> Summary:
    """In place of a search, which is made after all if the evaluator refuses the plan."""
    taken = with_plan(run, offer, levels)
    return with_bound(taken, bound, prover) if taken else run.solve()


def with_no_plan(run: Run, proof: Summary, prover: str | None, same_rules: bool) -> Summary:
    """`proof` is that of a run whose rules are no tighter. A remedy for looser rules may not be enough for these."""
    remedy = tuple(proof["remedy"]) if same_rules else ()
    notices = () if remedy else (f"The conflict is that of the run {prover}, whose rules are no tighter.",)
    solution = Solution("infeasible", conflict=tuple(proof["conflict"]), remedy=remedy, notices=notices)
    return run.summary_of(solution) | {"bound_from": prover}

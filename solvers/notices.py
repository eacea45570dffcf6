"""What a reader of a plan should know about how its model saw the case."""

from collections.abc import Iterator

from gms.cases.errors import first_few
from gms.cases.schema import Case
from gms.models.evaluation.assessment import Assessment
from gms.models.objectives import period_cost


def plan_notices(case: Case, found: Assessment) -> Iterator[str]:
    if case.dispatched and not any(p.blocks for p in case.periods) and not (case.settings.load_blocks and case.hourly):
        yield (
            "Each period's load_mw is dispatched for all its hours, which overstates energy if it is a peak. "
            "Load blocks avoid that."
        )
    left_out = ["lines"] if any(line.limit_mw is not None for line in case.lines) else []
    if case.risk == "network" and not case.in_money:
        left_out = []
    if case.in_money and any(unit.pmin_mw for unit in case.units):
        left_out.append("minimum outputs")
    if left_out and not case.dispatched and period_cost(case).terms():
        yield f"This model is single-node: the case's {' and '.join(left_out)} are left out."
    elif left_out[:1] == ["lines"] and case.risk != "network":
        yield "EENS and LOLE are single-node: line limits can only raise them."
    if case.dispatched and case.settings.model == "backup" and any(unit.derated for unit in case.units):
        yield "Backup chains cover whole failures only. Derated states count in the exact risk."
    if found.risk.step_mw is not None:
        yield f"Capacities have no common step, so risk is worked out on a grid of {found.risk.step_mw:g} MW."
    yield from sampling_notices(found)


def sampling_notices(found: Assessment) -> Iterator[str]:
    if near := found.periods_near_limit:
        periods = f"period{'s' * (len(near) > 1)} {first_few([str(t) for t in near], 12)}"
        yield (
            f"In {periods} the sampled EENS is within two standard errors of the limit. "
            "Another --seed may judge otherwise."
        )

"""When a period's cost or limit depends on the grid beyond what patterns hold, and the problem without that."""

from dataclasses import replace

from gms.cases.schema import WHOLE_BRANCH_MW, Case
from gms.models.network.maintained import FreeLine
from gms.models.problem.instance import Instance


def needs_network_risk(case: Case) -> bool:
    """For the objective or the limit, and not only to report it."""
    by_eens = not case.dispatched or case.settings.iso_measure == "copt"
    limited = by_eens and any(case.eens_limit_mwh(period) is not None for period in case.periods)
    return case.risk == "network" and (limited or case.objective in ("eens", "lole"))


def needs_grid(case: Case) -> bool:
    return needs_network_risk(case) or (case.dispatched and bool(case.branch_outages))


def relaxed(case: Case) -> Case:
    """No plan costs more here. Risk is single-node with no limit, and a line that has outages is a link."""
    return with_free_lines(case.configured(risk="single-node", no_limit=True))


def with_free_lines(case: Case) -> Case:
    if not case.dispatched:
        return case
    names = {outage.unit for outage in case.branch_outages}
    free = [line for line in case.lines if line.name in names]
    links = (
        FreeLine(x.name, x.from_bus, x.to_bus, WHOLE_BRANCH_MW if x.limit_mw is None else x.limit_mw) for x in free
    )
    return replace(case, lines=tuple(line for line in case.lines if line not in free), links=(*case.links, *links))


def relaxed_instance(instance: Instance, time_limit: float | None = None) -> Instance:
    """With the same columns and rules."""
    case = relaxed(instance.case).configured(time_limit=time_limit)
    return replace(Instance.of(replace(instance.starts, case=case)), rules=instance.rules)

"""A result in words. The terminal, the page and the workbook all say the same."""

from collections.abc import Iterator
from typing import Any

from gms.cases.objectives import IN_MONEY, OBJECTIVES
from gms.models.adequacy.estimates import Estimate
from gms.report.figures import counted, figure, percent, period_list
from gms.report.network_risk import hidden_risk, network_eens, network_findings, sampled, scope
from gms.report.profit import difference
from gms.report.subjects import SolvedCase
from gms.solvers.solution import PRECISION

TONES = {"optimal": "good", "feasible": "good", "limit_not_met": "warn", "infeasible": "bad", "no_solution": "bad"}


def objective_of(result: SolvedCase) -> tuple[str, str]:
    objective = OBJECTIVES[result.summary["settings"]["objective"]]
    return objective.label, objective.unit


def maximises(result: SolvedCase) -> bool:
    return OBJECTIVES[result.summary["settings"]["objective"]].maximised


def dispatched(result: SolvedCase) -> bool:
    return not result.dispatch.empty


def problem(result: SolvedCase) -> str:
    """What was asked: `most profit, backup model with 2 levels`."""
    settings = result.summary["settings"]
    objective = OBJECTIVES[settings["objective"]]
    if settings["objective"] not in IN_MONEY:
        return objective.aim
    levels = f" with {counted(settings['levels'], 'level')}" if settings["model"] == "backup" else ""
    return f"{objective.aim}, {settings['model']} model{levels}"


def verdict(result: SolvedCase) -> str:
    return _standing(result) + hidden_risk(result.summary)


def tone(result: SolvedCase) -> str:
    return "warn" if hidden_risk(result.summary) else TONES[result.status]


def _standing(result: SolvedCase) -> str:
    stopped = result.summary["interrupted"]
    if result.status == "infeasible":
        return "The case is impossible: no plan keeps all of its rules."
    if result.status == "no_solution":
        if stopped:
            return "No plan was found before the interrupt."
        return "No plan was found in time, though one may exist. Raise --time-limit."
    opening = "Interrupted. " if stopped else ""
    if result.status == "limit_not_met":
        over = period_list(result.summary["periods_over_limit"])
        return f"{opening}The EENS limit is not met in {over}. The nearest plan found keeps every other rule."
    best = "the best" if result.moves is None else "the best with no more moves"
    if result.gap is None or result.bound is None or result.objective is None:
        return f"{opening}This plan keeps every rule. How near it is to {best} is not proven."
    # The reported gap has a floor under its denominator, which would flatter a tiny objective.
    gap = abs(result.bound / result.objective - 1) if result.objective else result.gap
    if sampled(result.summary) and result.summary["settings"]["objective"] in ("eens", "lole"):
        return f"{opening}This plan keeps every rule. By its sampled risk, it is within {percent(gap)} of {best}."
    if result.status == "optimal" and gap <= PRECISION:
        return f"{opening}This plan keeps every rule, and is proven to be {best}."
    return f"{opening}This plan keeps every rule, and is proven to be within {percent(max(gap, 1e-6))} of {best}."


def findings(result: SolvedCase) -> list[tuple[str, str]]:
    """The figures of a plan, each with what it means. There are none without a plan."""
    if result.objective is None:
        return []
    return [*worth(result), *risk(result), *simulated(result.summary["verification"]), *_changes(result)]


def worth(result: SolvedCase) -> Iterator[tuple[str, str]]:
    name, unit = objective_of(result)
    requests = result.summary["request_cost"]
    counting = f", counting {figure(requests, 6)} for shifted and deferred requests" if requests else ""
    own = "Objective" if name in ("EENS", "LOLE") else name
    yield own, f"{figure(result.objective, 6)}{unit} ({problem(result)}){counting}"
    if result.bound is None:
        yield "Bound", "none proven"
    else:
        plans = "no plan" if result.moves is None else "no plan with so few moves"
        yield "Bound", f"{figure(result.bound, 6)}{unit} ({plans} can do better)"
        yield "Gap", percent(result.gap)
    if result.exact_profit is not None:
        yield "Exact profit", f"{figure(result.exact_profit, 6)} (this schedule over all failures, on a single node)"
    yield from difference(result.summary)


def risk(result: SolvedCase) -> Iterator[tuple[str, str]]:
    base = figure(result.summary["base_eens_mwh"], 5)
    mwh, se = result.eens_mwh or 0.0, result.summary.get("eens_mwh_se")
    eens = Estimate(mwh, se, "MWh") if se else f"{figure(mwh, 5)} MWh"
    yield "EENS", f"{eens} ({scope(result.summary)}; {base} with no maintenance)"
    yield "LOLE", f"{figure(result.lole_days)} days, {figure(result.lole_hours)} hours ({scope(result.summary)})"
    if se and result.summary["network_eens_mwh"] is not None:
        yield "On fresh draws", f"{network_eens(result.summary)} (which no search has seen; ± is one standard error)"
    yield from network_findings(result.summary)
    if dispatched(result):
        backed = result.summary["settings"]["model"] == "backup"
        meaning = "load and failed output that no backup covers" if backed else "load unserved if no unit fails"
        yield "Shortfall", f"{figure(result.shortfall_mwh, 5)} MWh (the model's own, not the risk: {meaning})"
    yield "EENS limit", limit_finding(result)
    if floored := result.summary["periods_floored"]:
        yield "Limit raised", f"in {period_list(floored)}, to the EENS with no maintenance"


def limit_finding(result: SolvedCase) -> str:
    limited = result.periods.dropna(subset="eens_limit_mwh")
    if limited.empty:
        return "none set"
    rounds = f", after {counted(result.iso_rounds, 'ISO round')}" if result.iso_rounds > 1 else ""
    measure = ", on the virtual plant's energy" if result.summary["settings"]["iso_measure"] == "virtual" else ""
    if result.limit_met:
        return f"met in every period{measure}{rounds}"
    worst = limited.loc[limited["excess_mwh"].idxmax()]
    amounts = f"{figure(worst['measured_mwh'], 6)} against {figure(worst['eens_limit_mwh'], 6)} MWh"
    return f"not met{measure}{rounds}; the worst is period {worst['period']}, with {amounts}"


def simulated(found: dict[str, Any] | None) -> Iterator[tuple[str, str]]:
    if not found:
        return

    def estimate(name: str, states: str = "network_states") -> Estimate:
        years = found.get(states.replace("states", "years"))
        sample = counted(found[states], "state") + (f" drawn from {counted(years, 'year')}" if years else "")
        return Estimate(found[f"{name}_eens_mwh"], found[f"{name}_eens_mwh_se"] or 0.0, "MWh", sample)

    agreement = {
        True: "agrees with the exact EENS",
        False: "DISAGREES with the exact EENS",
        None: "too few losses to compare with the exact EENS",
    }[found["agrees"]]
    yield "Simulated, one node", f"{estimate('single_node', 'states')} ({agreement}; ± is one standard error)"
    if found["network_eens_mwh"] is None:
        yield "Simulated, network", "the case has no network"
    elif found["network_eens_mwh"] == 0:
        yield "Simulated, network", str(estimate("network"))
    else:
        extra = estimate("network_extra") if found["network_extra_eens_mwh"] else "no loss in this sample"
        yield "Simulated, network", f"{estimate('network')} (the lines add {extra})"


def _changes(result: SolvedCase) -> Iterator[tuple[str, str]]:
    if result.summary["settings"]["method"] != "auto" and (stage := result.summary.get("found_by")):
        yield "Found by", stage
    if deferred := int(result.schedule["start"].isna().sum()):
        yield "Deferred", f"{deferred} of {counted(len(result.schedule), 'outage')}"
    if result.moves is not None:
        moved = len(result.moves)
        yield "Kept plan", f"{counted(moved, 'outage')} changed" if moved else "unchanged"

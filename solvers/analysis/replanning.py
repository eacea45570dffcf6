"""Keeping an earlier plan: what has begun stays put, and as few other outages move as can be."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from gms.cases.schema import Case, Outage, Schedule
from gms.cases.series import Floats
from gms.cases.timing import packages
from gms.models.evaluation.assess import assess
from gms.models.evaluation.rules import schedule_breaches
from gms.models.evaluation.wording import figure, when
from gms.models.plan import Plan
from gms.models.problem.instance import Instance
from gms.models.problem.rules import max_moves
from gms.models.problem.starts import Ints, allowed_starts
from gms.solvers.bounds.bounder import Proven
from gms.solvers.bounds.feasibility import valid_schedule
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.search.rounds import Search
from gms.solvers.solution import Move
from gms.solvers.subproblems.charges import LIMIT_AS_RULE
from gms.solvers.subproblems.periods import Subproblems
from gms.solvers.subproblems.values import Values

MOVE_WEIGHT = 5.0
MOST_TRIED = 3  # of the search's schedules, against the network and the minimum outputs


def begun(case: Case, kept: Schedule, today: int | None) -> dict[str, int]:
    """The outages of the kept plan that start by period `today`, and work that began before period 1."""
    starts = ((o.name, o.fixed_start if o.offset_h < 0 else kept.get(o.name)) for o in case.outages)
    return {name: start for name, start in starts if start is not None and today is not None and start <= today}


def still_open(case: Case, pinned: Schedule, today: int | None, outage: Outage) -> list[int | None]:
    """An outage that has begun keeps its start, and no other can start in the past."""
    starts = allowed_starts(case, outage)
    if outage.name in pinned:
        return [start for start in starts if start == pinned[outage.name]]
    return [start for start in starts if start is None or start > (today or 0)]


def fewest_moves(values: Values, kept: Schedule, clock: Clock) -> Proven:
    """A valid schedule, and a bound on how many outages any must move."""
    instance = values.instance
    same, moves = instance.starts.columns(kept), instance.starts.differences(kept)
    # A plan that is still valid is kept however little time there is.
    whole = len(same) == len(instance.starts.packages)
    if whole and instance.keeps_rules(same) and values.total(same, LIMIT_AS_RULE) < np.inf:
        return Proven(0.0, same)
    first = valid_schedule(values, LIMIT_AS_RULE, clock.share(budgets.FIRST_MOVES_MILP_SHARE), moves)
    if first.infeasible:
        return first
    best, bound = first.columns, max(first.bound, 0.0)

    def count(columns: Ints | None) -> float:
        return np.inf if columns is None else float(moves[columns].sum())

    if count(best) > np.ceil(bound - 1e-6):
        best = min(best, _searched(values, moves, best, clock.share(budgets.MOVES_SEARCH_SHARE)), key=count)
    if count(best) <= np.ceil(bound - 1e-6):
        return Proven(bound, best)
    fewer = () if best is None else (max_moves(instance.starts, kept, round(count(best)) - 1),)
    capped = Subproblems(replace(instance, rules=(*instance.rules, *fewer)), values.thresholds).under()
    better = valid_schedule(capped, LIMIT_AS_RULE, clock, moves)
    if better.infeasible:
        return better if best is None else Proven(count(best), best)
    return Proven(max(bound, min(better.bound, count(best))), min(best, better.columns, key=count))


def _searched(values: Values, moves: Floats, start: Ints | None, clock: Clock) -> Ints | None:
    """A valid schedule with few moves, by annealing. Under a tight EENS limit the MILP's cuts may never reach one.

    The search minimises EENS, which leads it toward the limit, and each move costs more than any period's EENS.
    """
    starts, limit = values.instance.starts, values.instance.eens_limit
    case = starts.case.configured(objective="eens", no_limit=not limit.periods)
    demand = np.array([period.load_mw * period.hours for period in case.periods])
    move_mwh = MOVE_WEIGHT * max(float(np.minimum(limit.allowed_mwh, demand).max()), 1e-6)
    instance = Instance.of(replace(starts, case=case, cost=move_mwh * moves))
    if start is None:
        start = starts.settled(np.array([a + moves[a:b].argmin() for a, b in pairwise(starts.first)], dtype=np.int64))
    search = Search(Subproblems(instance, values.thresholds).under(), LIMIT_AS_RULE, [start], {})
    search.run(budgets.MOVES_SEARCH_WORK * case.settings.time_limit, clock)
    ranked = sorted(search.ranked(), key=lambda columns: moves[columns].sum())
    return next((columns for columns in ranked[:MOST_TRIED] if values.total(columns, LIMIT_AS_RULE) < np.inf), None)


def within_moves(instance: Instance, kept: Schedule, count: int) -> Instance:
    """The instance whose schedules move no more than so many outages."""
    starts = instance.starts
    moves = starts.differences(kept)
    forced = starts.cheapest(moves)
    if count > forced.sum():
        return replace(instance, rules=(*instance.rules, max_moves(starts, kept, count)))
    return Instance.of(starts.only(moves == forced[starts.package]))


def list_moves(case: Case, kept: Schedule, schedule: Schedule) -> tuple[Move, ...]:
    """Each move's reason is what would break if that outage alone went back, with any that move together with it."""
    names = [[case.outages[o].name for o in package] for package in packages(case)]
    moves, together = [], {name: package for package in names for name in package}
    for name, start in schedule.items():
        if name not in kept:
            moves.append(Move(name, None, start, "It is not in the earlier plan."))
        elif kept[name] != start:
            back = {other: kept[other] for other in together[name] if other in kept}
            moves.append(Move(name, kept[name], start, _reason(case, {**schedule, **back}, name)))
    dropped = [name for name in kept if name not in schedule]
    return (*moves, *(Move(name, kept[name], None, "It is no longer in the case.") for name in dropped))


def _reason(case: Case, schedule: Schedule, name: str) -> str:
    if breaches := schedule_breaches(case, schedule):
        own = [breach for breach in breaches if name in breach.outages] or breaches
        first_of_rule = {breach.rule: breach.message for breach in reversed(own)}
        return " ".join(reversed(first_of_rule.values()))
    found = assess(case, Plan(schedule), with_exact_profit=False)
    if found.limit_met or case.settings.iso_measure != "copt":
        return "At its earlier start the units could not be dispatched within the lines, minimum outputs and limit."
    t = int(found.excess_mwh.argmax())
    eens, limit = float(found.measured_mwh[t]), float(found.limit_mwh[t])
    return f"EENS in {when(case, t + 1)} would be {figure(eens, limit)} MWh; the limit is {figure(limit, eens)}."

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
from gms.solvers.methods.feasibility import valid_schedule
from gms.solvers.methods.method import LIMIT_AS_RULE
from gms.solvers.runtime.clock import Clock
from gms.solvers.search.rounds import Search
from gms.solvers.solution import Move
from gms.solvers.subproblems.cuts import Cuts
from gms.solvers.subproblems.dispatch_lp import DispatchData
from gms.solvers.subproblems.values import Values

FIRST_MILP_SHARE, SEARCH_SHARE = 0.25, 0.6  # of the time that is left
SEARCH_WORK = 0.12  # of the time limit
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


def fewest_moves(values: Values, kept: Schedule, clock: Clock) -> tuple[Ints | None, float]:
    """A valid schedule, and a bound on how many outages any must move; inf if there is none."""
    instance = values.instance
    same = instance.starts.columns(kept)
    # A plan that is still valid is kept however little time there is.
    if (
        len(same) == len(instance.starts.packages)
        and instance.keeps_rules(same)
        and values.total(same, LIMIT_AS_RULE) < np.inf
    ):
        return same, 0.0
    moves = instance.starts.differences(kept)
    best, bound = valid_schedule(values, LIMIT_AS_RULE, clock.share(FIRST_MILP_SHARE), moves)
    bound = max(bound, 0.0)

    def count(columns: Ints | None) -> float:
        return np.inf if columns is None else float(moves[columns].sum())

    if count(best) > np.ceil(bound - 1e-6):
        best = min(best, _searched(values, moves, best, clock.share(SEARCH_SHARE)), key=count)
    if count(best) > np.ceil(bound - 1e-6):
        fewer = () if best is None else (max_moves(instance.starts, kept, round(count(best)) - 1),)
        capped = Values(replace(instance, rules=(*instance.rules, *fewer)), values.system)
        better, proven = valid_schedule(capped, LIMIT_AS_RULE, clock, moves)
        best, bound = min(best, better, key=count), max(bound, min(proven, count(best)))
    return best, bound


def _searched(values: Values, moves: Floats, start: Ints | None, clock: Clock) -> Ints | None:
    """A valid schedule with few moves, by annealing. Under a tight EENS limit the MILP's cuts may never reach one.

    The search minimises EENS, which leads it toward the limit, and each move costs more than any period's EENS.
    """
    starts, allowed = values.instance.starts, values.instance.allowed_eens_mwh
    case = starts.case.configured(objective="eens", iso_measure="copt", no_limit=not np.isfinite(allowed).any())
    demand = np.array([period.load_mw * period.hours for period in case.periods])
    move_mwh = MOVE_WEIGHT * max(float(np.minimum(allowed, demand).max()), 1e-6)
    instance, system = Instance.of(replace(starts, case=case, cost=move_mwh * moves)), DispatchData.of(case)
    if start is None:
        start = starts.settled(np.array([a + moves[a:b].argmin() for a, b in pairwise(starts.first)], dtype=np.int64))
    search = Search(Values(instance, system), Cuts(instance, system), LIMIT_AS_RULE, [start], {})
    search.run(SEARCH_WORK * case.settings.time_limit, clock)
    ranked = sorted((columns for _, columns in search.ranked()), key=lambda columns: moves[columns].sum())
    return next((columns for columns in ranked[:MOST_TRIED] if values.total(columns, LIMIT_AS_RULE) < np.inf), None)


def within_moves(instance: Instance, kept: Schedule, columns: Ints) -> Instance:
    """The instance whose schedules move no more outages than this one does."""
    starts = instance.starts
    moves = starts.differences(kept)
    count, forced = round(moves[columns].sum()), starts.cheapest(moves)
    if count > forced.sum():
        return replace(instance, rules=(*instance.rules, max_moves(starts, kept, count)))
    narrowed = Instance.of(starts.only(moves == forced[starts.package]))
    return replace(narrowed, virtual_limit_mwh=instance.virtual_limit_mwh)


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

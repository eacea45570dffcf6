"""Keeping an earlier plan: what has begun stays put, and as few other outages move as can be."""

from dataclasses import replace

import numpy as np

from gms.cases.schema import Case, Schedule
from gms.models.evaluation.assess import assess
from gms.models.evaluation.rules import schedule_breaches
from gms.models.evaluation.wording import figure, when
from gms.models.maintenance.instance import Instance
from gms.models.maintenance.rules import max_moves, moved
from gms.models.maintenance.starts import DEFERRED, Ints, Starts
from gms.models.plan import Plan
from gms.solvers.clock import Clock
from gms.solvers.feasibility import valid_schedule
from gms.solvers.method import RULE
from gms.solvers.solution import Move
from gms.solvers.values import Values


def begun(case: Case, kept: Schedule, today: int | None) -> dict[str, int]:
    """The outages of the kept plan that start in period `today` or before it."""
    starts = ((outage.name, kept.get(outage.name)) for outage in case.outages)
    return {name: start for name, start in starts if start is not None and today is not None and start <= today}


def still_open(starts: Starts, pinned: Schedule, today: int | None) -> Starts:
    """An outage that has begun keeps its start, and no other can start in the past."""
    is_pinned = np.array([outage.name in pinned for outage in starts.case.outages], dtype=bool)[starts.outage]
    ahead = (starts.start == DEFERRED) | (starts.start >= (today or 0))
    return starts.only(np.where(is_pinned, starts.matching(pinned), ahead))


def fewest_moves(values: Values, kept: Schedule, clock: Clock) -> tuple[Ints | None, float]:
    """A valid schedule, and a bound on how many outages any must move; inf if there is none."""
    instance = values.instance
    same = instance.starts.columns(kept)
    # A plan that is still valid is kept however little time there is.
    if len(same) == len(instance.case.outages) and instance.keeps_rules(same) and values.total(same, RULE) < np.inf:
        return same, 0.0
    return valid_schedule(values, RULE, clock, moved(instance.starts, kept))


def within_moves(instance: Instance, kept: Schedule, columns: Ints) -> Instance:
    """The instance whose schedules move no more outages than this one does."""
    starts = instance.starts
    moves = moved(starts, kept)
    count = round(moves[columns].sum())
    forced = np.bincount(starts.outage, moves == 0, len(starts.duration)) == 0
    if count > forced.sum():
        return replace(instance, rules=(*instance.rules, max_moves(starts, kept, count)))
    narrowed = Instance.of(starts.only((moves == 0) | forced[starts.outage]))
    return replace(narrowed, virtual_limit_mwh=instance.virtual_limit_mwh)


def list_moves(case: Case, kept: Schedule, schedule: Schedule) -> tuple[Move, ...]:
    """Each move's reason is what would break if that outage alone went back."""
    moves = []
    for name, start in schedule.items():
        if name not in kept:
            moves.append(Move(name, None, start, "It is not in the earlier plan."))
        elif kept[name] != start:
            moves.append(Move(name, kept[name], start, _reason(case, {**schedule, name: kept[name]}, name)))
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

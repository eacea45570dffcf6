"""Keeping an earlier plan: what has begun stays put, and as few other outages move as can be."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gms.cases.schema import Case, Schedule
from gms.models.evaluation.assess import assess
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
    return valid_schedule(values, RULE, clock, moved(values.instance.starts, kept))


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


def list_moves(case: Case, kept: Schedule, schedule: Schedule, today: int | None) -> tuple[Move, ...]:
    """Each move's reason is what would break if that outage alone went back."""
    moves = []
    for outage in case.outages:
        name = outage.name
        if name not in kept:
            moves.append(Move(name, None, schedule[name], "It is not in the earlier plan."))
        elif kept[name] != schedule[name]:
            reasons = list(_faults(case, {**schedule, name: kept[name]}, name))
            moves.append(Move(name, kept[name], schedule[name], " ".join(reasons[:2])))
    names = {outage.name for outage in case.outages}
    moves += [
        Move(name, start, None, "It is no longer in the case.") for name, start in kept.items() if name not in names
    ]
    return tuple(moves)


def _faults(case: Case, schedule: Schedule, name: str) -> Iterator[str]:
    found = assess(case, Plan(schedule))
    for breach in sorted(found.breaches, key=lambda breach: name not in breach.outages):
        yield breach.message
    if not found.breaches and not found.limit_met and case.settings.iso_measure == "copt":
        t = int(found.excess_mwh.argmax())
        eens, limit = float(found.measured_mwh[t]), float(found.limit_mwh[t])
        yield f"EENS in {when(case, t + 1)} would be {figure(eens, limit)} MWh, above the limit of {figure(limit, eens)}."
    elif not found.breaches:
        yield "At its earlier start the units could not be dispatched within the lines, minimum outputs and limit."

"""Simulated annealing over start columns (Kirkpatrick, Gelatt and Vecchi, 1983).

A move that raises the cost by Δ is taken with probability exp(−Δ / temperature). Rules may be broken on the way, at a
price that rises while they are and falls while they are not.
"""

from typing import NamedTuple

import numpy as np

from gms.cases.series import Floats
from gms.models.compiled import inner_kernel, kernel_part
from gms.models.problem.starts import Ints
from gms.solvers.runtime.draws import Keys, below, uniform
from gms.solvers.search.periods import Costs, Periods, commit, trial_value

MOST_MOVED = 3
# Positions in `Walk.totals`.
COST, BREACH, PRICE, BEST = range(4)
LEAST_BREACH = 0.1  # what a broken row counts for, however slightly it is broken
NO_BREACH = 0.01  # a total below this is rounding
HOPELESS = 20  # temperatures of rise, beyond which no random number is drawn
REPRICE_EVERY, REPRICE_STEP = 16, 0.002
# The mix of moves, as cumulative shares.
SHIFTS, SHIFTS_AND_SWAPS = 0.4, 0.9  # the rest rotate three outages
ENDS_TOGETHER, ENDS_TOGETHER_OR_BETWEEN = 0.4, 0.6  # in the rest, an outage starts where the other one did
LONE_JUMPS, SWAP_JUMPS = 0.45, 0.15  # how often the last outage of a move goes anywhere in its window
# Work, about in nanoseconds.
MOVE_WORK, ENTRY_WORK, PERIOD_WORK = 120, 10, 15


class Neighbourhood(NamedTuple):
    """The columns, the rule rows that each one uses, and the terms of the risk limit."""

    first: Ints
    start: Ints
    cost: Floats
    nearest: Ints  # outages × periods: the column that starts nearest to that period
    length: Ints
    first_step: Ints
    kind: Ints  # of each step of a profile; negative where it takes nothing
    movable: Ints
    entry_first: Ints
    entry_row: Ints
    entry_use: Floats
    row_limit: Floats
    eens_limit: Floats
    charge: float  # per MWh of excess; inf where the limit is a rule


class Walk(NamedTuple):
    """One run's position, and its scratch space."""

    columns: Ints
    best: Ints
    row_use: Floats
    value: Floats  # periods × (cost, breach)
    trial: Floats
    touched: Ints
    move: Ints  # (outage, column) pairs
    totals: Floats
    uphill: Floats  # a ring of recent increases in cost, from which temperatures are set
    seed: Keys


@kernel_part
def propose(choices: Neighbourhood, walk: Walk) -> int:
    """Shift one outage, or pass places round among two or three. Returns how many outages move."""
    seed, last = walk.seed, choices.nearest.shape[1] - 1
    draw = uniform(seed)
    count = 1 if draw < SHIFTS else 2 if draw < SHIFTS_AND_SWAPS else 3
    moved = 0
    for _ in range(count):
        outage = choices.movable[below(seed, len(choices.movable))]
        if moved == 0 or (outage != walk.move[0, 0] and outage != walk.move[moved - 1, 0]):
            walk.move[moved, 0] = outage
            moved += 1
    for m in range(moved):
        outage, other = walk.move[m, 0], walk.move[(m + 1) % moved, 0]
        start = choices.start[walk.columns[other]]
        jumps = uniform(seed) < (LONE_JUMPS if moved == 1 else SWAP_JUMPS)
        if start < 0 or (m == moved - 1 and jumps):
            column = choices.first[outage] + below(seed, choices.first[outage + 1] - choices.first[outage])
        else:
            draw = uniform(seed)
            if moved == 1:
                distance = 1 + int(draw**3 * (2 + last / 16))  # mostly short
                start += distance if below(seed, 2) else -distance
            elif draw < ENDS_TOGETHER_OR_BETWEEN:
                longer_by = choices.length[choices.first[other]] - choices.length[choices.first[outage]]
                if draw < ENDS_TOGETHER:
                    start += longer_by
                else:
                    start += int(longer_by * uniform(seed)) + below(seed, 3) - 1
            column = choices.nearest[outage, min(max(start, 0), last)]
        walk.move[m, 1] = column
    return moved


@kernel_part
def breach_of(excess: float) -> float:
    return excess + LEAST_BREACH if excess > 0 else 0.0


@kernel_part
def use_rows(choices: Neighbourhood, walk: Walk, column: int, sign: float) -> float:
    """Add or withdraw a column's use of the rule rows. Returns the change in breach."""
    breach = 0.0
    for e in range(choices.entry_first[column], choices.entry_first[column + 1]):
        row = choices.entry_row[e]
        before = walk.row_use[row] - choices.row_limit[row]
        after = before + sign * choices.entry_use[e]
        walk.row_use[row] += sign * choices.entry_use[e]
        breach += breach_of(after) - breach_of(before)
    return breach


@kernel_part
def note_changes(choices: Neighbourhood, now: Periods, walk: Walk, outage: int, column: int, touched: int) -> int:
    """List what a move adds to and takes from each period. Returns the new number of periods touched."""
    for amount in (-1, 1):  # the old column leaves, then the new one comes
        own, other = (walk.columns[outage], column) if amount < 0 else (column, walk.columns[outage])
        start, other_start = choices.start[own], choices.start[other]
        other_end = other_start + choices.length[other]
        steps, other_steps = choices.first_step[own] - start, choices.first_step[other] - other_start
        for t in range(start, start + choices.length[own]):
            kind = choices.kind[steps + t]
            if kind < 0 or (other_start <= t < other_end and choices.kind[other_steps + t] == kind):
                continue
            c = 0
            while c < now.changes[t] and now.change[t, c, 0] != kind:
                c += 1
            if now.changes[t] == 0:
                walk.touched[touched] = t
                touched += 1
            if c == now.changes[t]:
                now.change[t, c, 0], now.change[t, c, 1] = kind, 0
                now.changes[t] += 1
            now.change[t, c, 1] += amount
    return touched


@kernel_part
def add_up_rows(choices: Neighbourhood, walk: Walk) -> None:
    """Start the totals afresh, so that rounding cannot build up. The periods' part is left for the first step."""
    cost, breach = 0.0, 0.0
    for row in range(len(walk.row_use)):
        walk.row_use[row] = 0.0
        breach += breach_of(-choices.row_limit[row])
    for column in walk.columns:
        cost += choices.cost[column]
        breach += use_rows(choices, walk, column, 1.0)
    for t in range(len(walk.value)):
        walk.value[t, 0], walk.value[t, 1], walk.touched[t] = 0.0, 0.0, t
    walk.totals[COST], walk.totals[BREACH] = cost, breach


@inner_kernel
def anneal(choices: Neighbourhood, costs: Costs, now: Periods, walk: Walk, temperature: float, until: float) -> int:
    """Walk at one temperature until the work counter passes `until`. Returns the number of moves tried.

    The first step moves nothing and values every period.
    """
    add_up_rows(choices, walk)
    totals, tried = walk.totals, 0
    while tried == 0 or (now.work[0] < until and len(choices.movable)):
        moved = propose(choices, walk) if tried else 0
        cost, breach, touched = 0.0, 0.0, 0 if tried else len(walk.value)
        for m in range(moved):
            old, new = walk.columns[walk.move[m, 0]], walk.move[m, 1]
            cost += choices.cost[new] - choices.cost[old]
            breach += use_rows(choices, walk, old, -1.0) + use_rows(choices, walk, new, 1.0)
            touched = note_changes(choices, now, walk, walk.move[m, 0], new, touched)
            now.work[0] += MOVE_WORK + ENTRY_WORK * (choices.entry_first[new + 1] - choices.entry_first[new])
        for n in range(touched):
            t = walk.touched[n]
            value, eens = trial_value(costs, now, t)
            over = 0.0
            if eens > choices.eens_limit[t]:
                if choices.charge == np.inf:
                    over = LEAST_BREACH + np.log(eens / choices.eens_limit[t])
                else:
                    value += choices.charge * (eens - choices.eens_limit[t])
            walk.trial[t, 0], walk.trial[t, 1] = value, over
            cost += value - walk.value[t, 0]
            breach += over - walk.value[t, 1]
        now.work[0] += PERIOD_WORK * touched
        if tried and cost > 1e-12 * abs(totals[COST]):
            walk.uphill[tried % len(walk.uphill)] = cost
        rise = cost + totals[PRICE] * (breach if abs(breach) > 1e-9 else 0.0) if tried else 0.0
        accepted = rise <= 0 or (rise < HOPELESS * temperature and uniform(walk.seed) < np.exp(-rise / temperature))
        for n in range(touched):
            t = walk.touched[n]
            if accepted:
                commit(costs, now, t)
                walk.value[t, 0], walk.value[t, 1] = walk.trial[t, 0], walk.trial[t, 1]
            now.changes[t] = 0
        for m in range(moved):
            if accepted:
                walk.columns[walk.move[m, 0]] = walk.move[m, 1]
            else:
                use_rows(choices, walk, walk.move[m, 1], -1.0)
                use_rows(choices, walk, walk.columns[walk.move[m, 0]], 1.0)
        if accepted:
            totals[COST] += cost
            totals[BREACH] += breach
            if totals[BREACH] < NO_BREACH and totals[COST] < totals[BEST]:
                totals[BEST] = totals[COST]
                for o in range(len(walk.columns)):
                    walk.best[o] = walk.columns[o]
        tried += 1
        if tried % REPRICE_EVERY == 0:
            factor = 1 + REPRICE_STEP if totals[BREACH] > NO_BREACH else 1 - REPRICE_STEP
            totals[PRICE] = min(max(totals[PRICE] * factor, temperature), 1e30)
    return tried

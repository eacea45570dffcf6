"""The cost and risk of one period under a trial change: remembered if seen before, else worked out incrementally."""

from typing import NamedTuple

import numpy as np

from gms.cases.series import Floats
from gms.models.compiled import kernel_part
from gms.models.problem.starts import Ints
from gms.solvers.runtime.draws import Keys
from gms.solvers.search.tables import Tables, change_tables, expand, look_up


class Costs(NamedTuple):
    """A period costs the highest of its cuts, plus its weighted tables, plus its squared reserve if `levelling`."""

    cut_count: Ints
    cut_constant: Floats
    cut_slope: Floats  # periods × kinds × cuts
    tables: Tables
    levelling: bool
    kind_mw: Floats
    kind_key: Keys


class Periods(NamedTuple):
    """What one annealing run knows of each period. Tables and cuts lag at `held` until a new pattern needs them."""

    pattern: Ints
    held: Ints
    stale: Ints
    key: Keys
    reserve_mw: Floats
    cut_value: Floats
    values: Floats  # periods × tables × cells
    position: Floats
    memo_key: Keys
    memo: Floats  # cost, EENS
    changes: Ints  # of the trial: how many in each period, and their (kind, amount)
    change: Ints
    factor: Floats
    shift: Ints
    trial_cuts: Floats
    work: Floats  # a count, about in nanoseconds, that stands in for the clock


@kernel_part
def catch_up(costs: Costs, now: Periods, t: int) -> None:
    work = 2.0 * now.pattern.shape[1]
    for kind in range(now.pattern.shape[1]):
        change = now.pattern[t, kind] - now.held[t, kind]
        if change:
            now.held[t, kind] += change
            for j in range(costs.cut_count[t]):
                now.cut_value[t, j] += change * costs.cut_slope[t, kind, j]
            work += costs.cut_count[t] + 1.5 * change_tables(costs.tables, now.values, t, kind, change)
            for level in range(costs.tables.first_table[kind], now.values.shape[1]):
                now.position[t, level] -= change * costs.tables.drop[kind]
    now.stale[t] = 0
    now.work[0] += work


@kernel_part
def work_out(costs: Costs, now: Periods, t: int) -> tuple[float, float]:
    if now.stale[t]:
        catch_up(costs, now, t)
    cost, eens = 0.0, 0.0
    cuts = costs.cut_count[t]
    if cuts:
        for j in range(cuts):
            now.trial_cuts[j] = now.cut_value[t, j]
        for c in range(now.changes[t]):
            kind, amount = now.change[t, c, 0], now.change[t, c, 1]
            for j in range(cuts):
                now.trial_cuts[j] += amount * costs.cut_slope[t, kind, j]
        cost = now.trial_cuts[0]
        for j in range(cuts):
            cost = max(cost, now.trial_cuts[j])
    tables = costs.tables
    now.factor[0], now.shift[0] = 1.0, 0
    terms, drop, work = 1, 0.0, 100 + 3 * cuts
    for level in range(now.values.shape[1]):
        for c in range(now.changes[t]):
            kind, amount = now.change[t, c, 0], now.change[t, c, 1]
            if tables.first_table[kind] == level:
                terms = expand(tables, kind, amount, now.factor, now.shift, terms)
                drop += amount * tables.drop[kind]
        table = now.values[t, level, : tables.size[t, level]]
        loss = look_up(table, tables.slope[t, level], now.position[t, level] - drop, now.factor, now.shift, terms)
        cost += tables.weight[t, level] * loss
        work += 30 + 12 * terms
        if level == tables.eens_table:
            eens = loss
    now.work[0] += work
    return cost, eens


@kernel_part
def trial_value(costs: Costs, now: Periods, t: int) -> tuple[float, float]:
    """(cost, EENS) of period t with its pending changes made."""
    key, reserve = now.key[t], now.reserve_mw[t]
    for c in range(now.changes[t]):
        kind, amount = now.change[t, c, 0], now.change[t, c, 1]
        key += np.uint64(amount) * costs.kind_key[kind]
        reserve -= amount * costs.kind_mw[kind]
    squared = reserve * reserve if costs.levelling else 0.0
    if costs.cut_count[t] == 0 and now.values.shape[1] == 0:
        return squared, 0.0
    slot = (key >> np.uint64(32)) & np.uint64(len(now.memo_key) - 1)
    now.work[0] += 30
    if now.memo_key[slot] != key:
        now.memo[slot, 0], now.memo[slot, 1] = work_out(costs, now, t)
        now.memo_key[slot] = key
    return now.memo[slot, 0] + squared, now.memo[slot, 1]


@kernel_part
def commit(costs: Costs, now: Periods, t: int) -> None:
    for c in range(now.changes[t]):
        kind, amount = now.change[t, c, 0], now.change[t, c, 1]
        now.pattern[t, kind] += amount
        now.key[t] += np.uint64(amount) * costs.kind_key[kind]
        now.reserve_mw[t] -= amount * costs.kind_mw[kind]
    now.stale[t] = 1

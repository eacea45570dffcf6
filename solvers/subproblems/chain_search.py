"""Simulated annealing over one load block's backup chains and outputs together.

Given the outputs and the chains, the best amounts are greedy: each backup gives its headroom first to the slots
most likely to be called. So a move is valued by redoing only the backups that it touches.

See Kirkpatrick, Gelatt and Vecchi, "Optimization by simulated annealing", Science 220, 1983.
"""

from typing import NamedTuple

import numpy as np

from gms.cases.series import Floats
from gms.models.compiled import inner_kernel, kernel_part
from gms.models.problem.starts import Ints
from gms.solvers.runtime.draws import Keys, below, uniform

NOBODY = -1
NEGLIGIBLE = 1e-9
HOPELESS_TEMPERATURES = 20  # a move that loses more than this many temperatures is refused without a draw
# A uniform draw below the first swaps two slots' backups, below the second replaces one, and else only shifts output.
SWAP_BELOW, REPLACE_BELOW = 0.35, 0.75
SHIFT_CHANCE = 0.5  # that a change of backups comes with a shift of output
SHIFT_TRIES = 4
# Each end of a shift is any unit with this chance, and the covered unit above the last; else the backup that changed.
ANY_SOURCE_BELOW, ANY_TARGET_BELOW, CHANGED_BACKUP_BELOW = 0.2, 0.5, 0.8
# A shift uses up the spare MW of the source, the target, or the first backup of either; or is random; or the most.
SOURCE_BELOW, TARGET_BELOW, SOURCE_BACKUP_BELOW, TARGET_BACKUP_BELOW, RANDOM_BELOW = 0.25, 0.45, 0.6, 0.75, 0.85


class Units(NamedTuple):
    """The running units and the watched lines. `assumed` is empty, or replaces the product of earlier rates."""

    low: Floats
    high: Floats
    output_margin: Floats
    backup_margin: Floats
    rate: Floats
    assumed: Floats  # units × levels
    island: Ints
    ptdf: Floats  # lines × units
    limit: Floats


class ChainState(NamedTuple):
    """Slot m · levels + r is level r of unit m. Each backup's slots form a linked list."""

    output: Floats
    flow: Floats
    backup: Ints
    head: Ints
    following: Ints
    income: Floats
    trial: Floats
    touched: Ints
    scratch: Floats
    best: Ints
    seed: Keys


@kernel_part
def assign(chains: ChainState, slot: int, unit: int) -> None:
    old = chains.backup[slot]
    if old != NOBODY:
        if chains.head[old] == slot:
            chains.head[old] = chains.following[slot]
        else:
            before = chains.head[old]
            while chains.following[before] != slot:
                before = chains.following[before]
            chains.following[before] = chains.following[slot]
    chains.backup[slot] = unit
    if unit != NOBODY:
        chains.following[slot] = chains.head[unit]
        chains.head[unit] = slot


@kernel_part
def income_of(units: Units, chains: ChainState, levels: int, unit: int) -> float:
    room = units.high[unit] - chains.output[unit]
    count, slot = 0, chains.head[unit]
    while slot != NOBODY:
        covered = slot // levels
        chance = units.rate[covered]
        for earlier in range(covered * levels, slot):
            chance *= units.rate[chains.backup[earlier]]
        if len(units.assumed):
            chance = units.rate[covered] * units.assumed[covered, slot % levels]
        place = count
        while place > 0 and chains.scratch[place - 1, 0] < chance:
            chains.scratch[place, 0], chains.scratch[place, 1] = (
                chains.scratch[place - 1, 0],
                chains.scratch[place - 1, 1],
            )
            place -= 1
        chains.scratch[place, 0], chains.scratch[place, 1] = chance, chains.output[covered]
        count, slot = count + 1, chains.following[slot]
    called = 0.0
    for place in range(count):
        mw = min(room, chains.scratch[place, 1])
        called += chains.scratch[place, 0] * mw
        room -= mw
    return called * max(units.backup_margin[unit], 0.0)


@kernel_part
def may_stand(chains: ChainState, levels: int, slot: int, unit: int) -> bool:
    first = slot - slot % levels
    for other in range(first, first + levels):
        if chains.backup[other] == unit:
            return False
    return unit != slot // levels


@kernel_part
def touch(chains: ChainState, unit: int, count: int) -> int:
    """Add a unit to the `count` whose income must be found again, and return the new count."""
    for k in range(count):
        if chains.touched[k] == unit:
            return count
    if unit == NOBODY:
        return count
    chains.touched[count] = unit
    return count + 1


@kernel_part
def touch_chain(chains: ChainState, levels: int, slot: int, count: int) -> int:
    for later in range(slot, slot - slot % levels + levels):
        count = touch(chains, chains.backup[later], count)
    return count


@kernel_part
def spare_mw(units: Units, chains: ChainState, levels: int, unit: int) -> float:
    """Headroom less what the unit's first-level slots could use."""
    room, slot = units.high[unit] - chains.output[unit], chains.head[unit]
    while slot != NOBODY:
        if slot % levels == 0:
            room -= chains.output[slot // levels]
        slot = chains.following[slot]
    return room


@kernel_part
def shift_mw(units: Units, chains: ChainState, levels: int, source: int, target: int) -> float:
    """A feasible amount of output to pass from one unit to another, mostly one that ends at a kink of the profit."""
    if source == target or units.island[source] != units.island[target]:
        return 0.0
    most = min(chains.output[source] - units.low[source], units.high[target] - chains.output[target])
    for line in range(len(units.limit)):
        effect = units.ptdf[line, target] - units.ptdf[line, source]
        if abs(effect) > NEGLIGIBLE:
            most = min(most, (np.sign(effect) * units.limit[line] - chains.flow[line]) / effect)
    draw = uniform(chains.seed)
    if draw < SOURCE_BELOW:
        wanted = -spare_mw(units, chains, levels, source)
    elif draw < TARGET_BELOW:
        wanted = spare_mw(units, chains, levels, target)
    elif draw < SOURCE_BACKUP_BELOW and chains.backup[source * levels] != NOBODY:
        wanted = -spare_mw(units, chains, levels, chains.backup[source * levels])
    elif draw < TARGET_BACKUP_BELOW and chains.backup[target * levels] != NOBODY:
        wanted = spare_mw(units, chains, levels, chains.backup[target * levels])
    else:
        wanted = most * uniform(chains.seed) ** 2 if draw < RANDOM_BELOW else most
    return max(0.0, min(most, wanted) if wanted > NEGLIGIBLE else most)


@kernel_part
def shift_end(chains: ChainState, changed: bool, any_below: float, backup: int, covered: int) -> int:
    """The unit at one end of a shift of output. Where a slot's backup has changed, it is often one that is affected."""
    draw = uniform(chains.seed)
    if not changed or draw < any_below:
        return below(chains.seed, len(chains.output))
    return backup if draw < CHANGED_BACKUP_BELOW else covered


@inner_kernel
def anneal_chains(units: Units, chains: ChainState, levels: int, moves: int, hot: float, cold: float) -> None:
    """Starts from the backups in `chains.best`, and leaves there the best seen. Every slot stays filled."""
    seed, size = chains.seed, len(units.low)
    for slot in range(len(chains.best)):
        assign(chains, slot, chains.best[slot])
    for unit in range(size):
        chains.income[unit] = income_of(units, chains, levels, unit)
    value, best = 0.0, 0.0
    temperature, cooling = hot, (cold / hot) ** (1 / max(moves, 1))
    for _ in range(moves):
        temperature *= cooling
        draw = uniform(seed)
        slot, other, count = below(seed, size * levels), NOBODY, 0
        old, new = chains.backup[slot], below(seed, size)
        if draw < SWAP_BELOW:
            other = below(seed, size * levels)
            new = chains.backup[other]
            same_chain = other // levels == slot // levels and other != slot
            if not same_chain and not (may_stand(chains, levels, slot, new) and may_stand(chains, levels, other, old)):
                continue
            assign(chains, other, old)
            count = touch_chain(chains, levels, other, count)
        elif draw < REPLACE_BELOW:
            if not may_stand(chains, levels, slot, new):
                continue
        else:
            new = old
        if new != old:
            assign(chains, slot, new)
            count = touch_chain(chains, levels, slot, touch(chains, old, count))
        source, target, mw = 0, 0, 0.0
        if new == old or uniform(seed) < SHIFT_CHANCE:
            for _ in range(SHIFT_TRIES):
                source = shift_end(chains, new != old, ANY_SOURCE_BELOW, new, slot // levels)
                target = shift_end(chains, new != old, ANY_TARGET_BELOW, old, slot // levels)
                mw = shift_mw(units, chains, levels, source, target)
                if mw > NEGLIGIBLE:
                    break
        gain = mw * (units.output_margin[target] - units.output_margin[source])
        if mw > 0:
            chains.output[source] -= mw
            chains.output[target] += mw
            count = touch(chains, source, touch(chains, target, count))
            count = touch_chain(chains, levels, source * levels, touch_chain(chains, levels, target * levels, count))
        for k in range(count):
            chains.trial[k] = income_of(units, chains, levels, chains.touched[k])
            gain += chains.trial[k] - chains.income[chains.touched[k]]
        if gain >= 0 or (gain > -HOPELESS_TEMPERATURES * temperature and uniform(seed) < np.exp(gain / temperature)):
            for k in range(count):
                chains.income[chains.touched[k]] = chains.trial[k]
            for line in range(len(units.limit)):
                chains.flow[line] += mw * (units.ptdf[line, target] - units.ptdf[line, source])
            value += gain
            if value > best + NEGLIGIBLE:
                best = value
                for k in range(len(chains.best)):
                    chains.best[k] = chains.backup[k]
        else:
            chains.output[source] += mw
            chains.output[target] -= mw
            if new != old:
                assign(chains, slot, old)
            if other != NOBODY:
                assign(chains, other, new)

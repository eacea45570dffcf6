"""The recursion that fills a period's table, and the few points that then stand for it.

R[v, y] lies under the loss of every choice among the units so far whose weights add up to v, with y cells of firm
capacity beside them. A unit joins as

    R'[v, y] = min over its options of  Σ over states of  factor · R[v − weight, y − shift]

which is monotone in R, so the bound holds by induction. All that is relaxed is that the option may differ with y.
Risk never rises with y, so below the stored cells the first one serves, and above them 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gms.cases.series import Floats
from gms.models.compiled import inner_kernel, kernel_part
from gms.models.problem.starts import Flags, Ints

Singles = NDArray[np.float32]
NEVER = 1e300
FAR_OFF = 100.0  # times the usual loss, up to which the points grow sparser


class Stages(NamedTuple):
    """A stage is a unit. Its table is kept from cell `low` up to `high`; entry 0 of those is for no units."""

    options: Ints
    weightless: Flags
    weight: Ints  # stages × options
    worth: Floats  # out, in cells
    shift: Ints  # stages × options × states, the likeliest first
    factor: Singles
    low: Ints
    high: Ints
    most_worth: float  # patterns with more out are left out


class WeightTable(NamedTuple):
    """`values` is two tables, which take turns, and `least` and `most` are the worth that each row can have out."""

    values: Singles
    least: Floats
    most: Floats


class Reading(NamedTuple):
    """How a row becomes points (worth out, loss), all in cells. With nothing out the position is `top`, and a
    pattern's own position is its worth less than that, give or take `drift`."""

    top: float
    drift: tuple[float, float]
    theta: float
    first: float  # the worth out that the table begins and ends at
    last: float
    stride: int
    scale: float
    floor: float
    cap: float
    usual: float  # loss, near which the points are closest
    tolerance: float


@kernel_part
def blend(target: Singles, a: Singles, p: np.float32, b: Singles, q: np.float32, first: bool) -> None:
    if first:
        for y in range(len(target)):
            target[y] = p * a[y] + q * b[y]
    else:
        for y in range(len(target)):
            value, known = p * a[y] + q * b[y], target[y]
            target[y] = value if value < known else known


@kernel_part
def is_two_state(stages: Stages, j: int, k: int) -> bool:
    return stages.factor.shape[2] == 2 or stages.factor[j, k, 2] == 0


@kernel_part
def take_option(stages: Stages, j: int, k: int, row: Singles, target: Singles, spare: Singles, first: bool) -> None:
    low, size, shift, factor = stages.low[j + 1], len(target), stages.shift[j, k], stages.factor[j, k]
    a, b = row[low - shift[0] :], row[low - shift[1] :]
    if is_two_state(stages, j, k):
        blend(target, a, factor[0], b, factor[1], first)
        return
    total = spare[:size]
    blend(total, a, factor[0], b, factor[1], True)
    for s in range(2, len(shift)):
        more, p = row[low - shift[s] :], factor[s]
        for y in range(size):
            total[y] += p * more[y]
    blend(target, total, np.float32(1), total, np.float32(0), first)


@kernel_part
def extend(row: Singles, low: int, high: int, wanted_low: int, wanted_high: int) -> None:
    below, above, edge = row[min(wanted_low, low) : low], row[high : max(wanted_high, high)], row[low]
    for y in range(len(below)):
        below[y] = edge
    for y in range(len(above)):
        above[y] = 0.0


@kernel_part
def run_or_out(stages: Stages, j: int, running: Singles, out: Singles, target: Singles) -> None:
    """Both options of the usual unit in one pass: it has two states, and its outage takes all of it."""
    low, shift, factor = stages.low[j + 1], stages.shift[j], stages.factor[j]
    a, b, c = running[low - shift[0, 0] :], running[low - shift[0, 1] :], out[low - shift[1, 0] :]
    p, q, r = factor[0, 0], factor[0, 1], factor[1, 0]
    for y in range(len(target)):
        value, other = p * a[y] + q * b[y], r * c[y]
        target[y] = value if value < other else other


@kernel_part
def add_to_row(stages: Stages, table: WeightTable, spare: Singles, j: int, v: int) -> None:
    """The rows up to v must have had the stages before j, and those under v this one too if it has weight."""
    old, new, count = j % 2, (j + 1) % 2, stages.options[j]
    low, high, up, down = stages.low[j + 1], stages.high[j + 1], 0, 0
    least, most, possible = NEVER, -NEVER, 0
    for k in range(count):
        source, worth = v - stages.weight[j, k], stages.worth[j, k]
        for s in range(stages.shift.shape[2]):
            up, down = max(up, stages.shift[j, k, s]), min(down, stages.shift[j, k, s])
        if source >= 0 and table.least[old, source] + worth <= stages.most_worth:
            least, most = min(least, table.least[old, source] + worth), max(most, table.most[old, source] + worth)
            possible += 1
    table.least[new, v], table.most[new, v] = least, most
    if table.least[old, v] < NEVER:
        extend(table.values[old, v], stages.low[j], stages.high[j], low - up, high - down)
    target, first = table.values[new, v, low:high], True
    if possible == count == 2 and stages.factor[j, 1, 1] == 0 and is_two_state(stages, j, 0):
        run_or_out(stages, j, table.values[old, v], table.values[old, v - stages.weight[j, 1]], target)
        return
    for k in range(count):
        source = v - stages.weight[j, k]
        if source >= 0 and table.least[old, source] + stages.worth[j, k] <= stages.most_worth:
            take_option(stages, j, k, table.values[old, source], target, spare, first)
            first = False


@inner_kernel
def add_stages(stages: Stages, table: WeightTable, spare: Singles, begin: int, end: int) -> None:
    """The table after n stages is the one of the two with the parity of n.

    Stages with no weight leave the rows independent, so each row takes a run of them while it is in the cache.
    """
    while begin < end:
        stop = begin + 1
        while stop < end and stages.weightless[begin] and stages.weightless[stop]:
            stop += 1
        for v in range(table.least.shape[1]):
            for j in range(begin, stop):
                add_to_row(stages, table, spare, j, v)
        begin = stop


@kernel_part
def loss_at(blocks: Floats, reading: Reading, worth: float, reach: float) -> float:
    """A loss that grows at the rate theta, and lies under the row for any worth within `reach` of this one.

    It looks at the cell below as well, so that it holds for any more worth out, between cells too.
    """
    position = reading.top - worth
    first = int(max(np.floor(position - reach + reading.drift[0]), 0.0)) // reading.stride
    last = int(max(np.ceil(position + reach + reading.drift[1]), 0.0)) // reading.stride
    least = NEVER if last < len(blocks) else 0.0
    for block in range(first, min(last + 1, len(blocks))):
        least = min(least, blocks[block])
    return least * reading.scale * np.exp(-reading.theta * position)


@kernel_part
def add_to_hull(points: Floats, begin: int, count: int, worth: float, loss: float) -> int:
    """Andrew's monotone chain, for the lower hull of the points from `begin` on."""
    while count - begin >= 2:
        run, rise = points[count - 1, 0] - points[count - 2, 0], points[count - 1, 1] - points[count - 2, 1]
        if rise * (worth - points[count - 2, 0]) < (loss - points[count - 2, 1]) * run:
            break
        count -= 1
    points[count, 0], points[count, 1] = worth, loss
    return count + 1


@kernel_part
def thin(points: Floats, begin: int, count: int, reading: Reading) -> int:
    """Drop points of a hull, and lower those that are left by what their chords would overshoot."""
    kept, start, owed = begin, begin, 0.0
    while start < count - 1:
        worth, loss, end, overshoot = points[start, 0], points[start, 1], start + 1, 0.0
        allowed = reading.tolerance * (reading.usual + loss * min(1 + loss / reading.usual, FAR_OFF))
        slope = (points[end, 1] - loss) / max(points[end, 0] - worth, 1e-300)
        while end + 1 < count:
            run = points[end + 1, 0] - worth
            last_slope = (points[end + 1, 1] - points[end, 1]) / max(points[end + 1, 0] - points[end, 0], 1e-300)
            more = (last_slope - slope) * run / 4
            if more > allowed:
                break
            end, overshoot = end + 1, more
        points[kept, 0], points[kept, 1] = worth, loss - max(owed, overshoot)
        kept, start, owed = kept + 1, end, overshoot
    points[kept, 0], points[kept, 1] = points[start, 0], points[start, 1] - owed
    return kept + 1


@inner_kernel
def read_rows(
    values: Singles, least: Floats, most: Floats, tilt: Floats, reading: Reading, blocks: Floats, points: Floats
) -> tuple[int, float]:
    """Fill `points` with (worth, loss, weight). Every pattern under the cap with no more out than `reading.last` lies
    on or above their hull. Returns their number, and a loss that any pattern with more out has at least."""
    count, beyond, stride = 0, NEVER, reading.stride
    for v in range(len(least)):
        if least[v] == NEVER:
            continue
        row, begin = values[v], count
        for block in range(len(blocks)):
            lowest = NEVER
            for y in range(block * stride, min((block + 1) * stride, len(row))):
                lowest = min(lowest, row[y] * tilt[y])
            blocks[block] = lowest
        worth, end = least[v], min(most[v], reading.last)
        if worth < reading.first:
            count = add_to_hull(points, begin, count, worth, reading.floor)
            count = add_to_hull(points, begin, count, min(reading.first, end), reading.floor)
            worth = reading.first
        before, capped = -1.0, False
        while worth <= end:
            loss = loss_at(blocks, reading, worth, stride if least[v] < most[v] else 0.0)
            capped = loss > reading.cap
            if capped:
                if before >= 0:
                    crossing = points[count - 1, 0] + (worth - points[count - 1, 0]) * (reading.cap - before) / (
                        loss - before
                    )
                    count = add_to_hull(points, begin, count, crossing, reading.cap)
                break
            count, before = add_to_hull(points, begin, count, worth, loss), loss
            if worth == end:
                break
            worth = min(worth + stride, end)
        if most[v] > reading.last and not capped:
            beyond = min(beyond, loss_at(blocks, reading, reading.last, 0.0))
        if count > begin:
            count = thin(points, begin, count, reading)
        for n in range(begin, count):
            points[n, 2] = v
    return count, beyond


@inner_kernel
def add_failures(loss: Floats, lost: Floats, chance: Floats, spare: Floats) -> None:
    """Average the units' failures into a loss against capacity. `lost` is in cells, and is split between two."""
    size = len(loss)
    for i in range(len(lost)):
        for y in range(size):
            spare[y] = 0.0
        for s in range(lost.shape[1]):
            whole = int(lost[i, s])
            for part in range(2):
                p = chance[i, s] * (lost[i, s] - whole if part else 1 - (lost[i, s] - whole))
                shift = min(whole + part, size)
                if p > 0:
                    low, high = spare[:shift], spare[shift:]
                    for y in range(len(low)):
                        low[y] += p * loss[0]
                    for y in range(len(high)):
                        high[y] += p * loss[y]
        for y in range(size):
            loss[y] = spare[y] if spare[y] > 1e-250 else 0.0

"""Branch and bound (Land and Doig, 1960) over a period's patterns, for the least reduced cost: cost − prices · pattern.

Units are decided largest first. A table holds a loss against the capacity of the units not yet decided, so it
shrinks with depth and the many deep nodes are cheap. A node's bound gives the undecided units their mean capacity
(by Jensen's inequality) or, for a loss that is not convex, their whole capacity, and lets a knapsack choose among them.
"""

from typing import NamedTuple

from gms.cases.series import Floats
from gms.models.compiled import inner_kernel, kernel_part
from gms.models.problem.starts import Ints

NEVER = 1e300
# Positions in `Shortlist.state`.
CUTOFF, SLACK, LOWEST, FOUND, WORK = range(5)


class Tree(NamedTuple):
    """An item is a unit. Its option 0 is to run, and each other takes one kind of outage."""

    options: Ints
    kind: Ints  # items × options
    twin: Ints  # 1 if like the item before, and so only taken after it
    first_table: Ints
    cells: Ints  # items × options × states
    chance: Floats
    counts_for: Ints  # items × options: cells in the knapsack
    width: Ints  # depths × tables
    offset: Ints  # of each table in a row of `Path.table`
    root: Floats
    slots: int


class Priced(NamedTuple):
    price: Floats  # tables × kinds, adding up to each kind's price
    plane_constant: Floats
    plane_slope: Floats  # kinds × planes, less the prices
    use: Floats  # kinds × rows
    room: Floats


class Path(NamedTuple):
    """By depth."""

    table: Floats
    source: Ints  # the depth that holds each table
    knapsack: Floats
    plane: Floats
    plane_rest: Floats  # depths × slots × planes
    used: Floats
    earned: Floats
    taken: Ints
    choice: Ints


class Shortlist(NamedTuple):
    """The lowest patterns under the cutoff. A node within the slack of it is passed over, and noted in LOWEST."""

    choices: Ints
    values: Floats
    state: Floats


@kernel_part
def fill_knapsacks(tree: Tree, priced: Priced, path: Path) -> None:
    """By depth and capacity, the most that the undecided items can earn, negated. A dynamic program from the leaves."""
    items = len(tree.options)
    for level in range(len(tree.offset)):
        at = tree.offset[level]
        path.knapsack[items, at] = 0.0
        for d in range(items - 1, -1, -1):
            here, later = path.knapsack[d, at:], path.knapsack[d + 1, at : at + tree.width[d + 1, level]]
            for m in range(tree.width[d, level]):
                here[m] = NEVER
            if tree.first_table[d] > level:  # the item is no part of this table
                for m in range(len(later)):
                    here[m] = later[m]
                continue
            for option in range(tree.options[d]):
                target = here[tree.counts_for[d, option] :]
                earned = priced.price[level, tree.kind[d, option]] if option else 0.0
                for m in range(len(later)):
                    target[m] = min(target[m], later[m] - earned)


@kernel_part
def fill_plane_rests(tree: Tree, priced: Priced, path: Path) -> None:
    """By depth and free slots, the most that the undecided items can lower each plane."""
    planes = len(priced.plane_constant)
    for d in range(len(tree.options) - 1, -1, -1):
        for slots in range(tree.slots + 1):
            for j in range(planes):
                path.plane_rest[d, slots, j] = path.plane_rest[d + 1, slots, j]
            if slots == 0:
                continue
            for option in range(1, tree.options[d]):
                slope = priced.plane_slope[tree.kind[d, option]]
                for j in range(planes):
                    rest = slope[j] + path.plane_rest[d + 1, slots - 1, j]
                    path.plane_rest[d, slots, j] = min(path.plane_rest[d, slots, j], rest)


@kernel_part
def step_down(tree: Tree, priced: Priced, path: Path, d: int, state: Floats) -> float:
    """Decide item d as `path.choice` says. Returns a bound on every pattern below, or NEVER if none is allowed."""
    option = path.choice[d]
    kind, taken = tree.kind[d, option], min(option, 1)
    path.taken[d + 1] = path.taken[d] + taken
    if taken and (path.taken[d] == tree.slots or (tree.twin[d] and path.choice[d - 1] == 0)):
        return NEVER
    for row in range(len(priced.room)):
        path.used[d + 1, row] = path.used[d, row] + taken * priced.use[kind, row]
        if path.used[d + 1, row] > priced.room[row]:
            return NEVER
    bound = -NEVER if len(priced.plane_constant) else 0.0
    rest, slope = path.plane_rest[d + 1, tree.slots - path.taken[d + 1]], priced.plane_slope[kind]
    before, after = path.plane[d], path.plane[d + 1]
    for j in range(len(rest)):
        after[j] = before[j] + taken * slope[j]
        bound = max(bound, after[j] + rest[j])
    work, earned = 40 + len(rest) + len(priced.room), path.earned[d]
    for level in range(len(tree.offset)):
        at, width = tree.offset[level], tree.width[d + 1, level]
        earned += taken * priced.price[level, kind]
        table = path.table[path.source[d, level], at:]
        path.source[d + 1, level] = path.source[d, level]
        if tree.first_table[d] <= level and tree.cells[d, option, 0]:
            older, table = table, path.table[d + 1, at:]
            path.source[d + 1, level] = d + 1
            for x in range(width):
                table[x] = 0.0
            for s in range(tree.cells.shape[2]):
                shifted, p = older[tree.cells[d, option, s] :], tree.chance[d, option, s]
                if p:
                    for x in range(width):
                        table[x] += p * shifted[x]
        least, knapsack = NEVER, path.knapsack[d + 1, at:]
        for x in range(width):
            least = min(least, table[x] + knapsack[x])
        bound += least
        work += 20 + 2 * width
    path.earned[d + 1] = earned
    state[WORK] += work
    return bound - earned


@kernel_part
def gather(path: Path, shortlist: Shortlist, value: float, replace: bool) -> None:
    state, values = shortlist.state, shortlist.values
    place = int(state[FOUND])
    if place < len(values):
        state[FOUND] += 1
    else:
        place = 0
        for j in range(len(values)):
            place = j if values[j] > values[place] else place
    values[place] = value
    for d in range(shortlist.choices.shape[1]):
        shortlist.choices[place, d] = path.choice[d]
    if state[FOUND] == len(values):
        state[CUTOFF] = -NEVER
        if replace:
            for j in range(len(values)):
                state[CUTOFF] = max(state[CUTOFF], values[j])


@inner_kernel
def branch(tree: Tree, priced: Priced, path: Path, shortlist: Shortlist, budget: float, replace: bool) -> None:
    """Past the budget of work the slack grows until the search ends. A full shortlist ends it, unless `replace`."""
    fill_knapsacks(tree, priced, path)
    if len(priced.plane_constant):
        fill_plane_rests(tree, priced, path)
    state, last = shortlist.state, len(tree.options) - 1
    d, due = 0, budget
    path.choice[0] = tree.options[0]
    while d >= 0:
        path.choice[d] -= 1
        if path.choice[d] < 0:
            d -= 1
            continue
        if state[WORK] > due:
            due += budget / 16
            state[SLACK] = 2 * state[SLACK] + 1e-8 * abs(state[CUTOFF]) + 1e-12
        bound = step_down(tree, priced, path, d, state)
        if d < last and bound < state[CUTOFF] - state[SLACK]:
            d += 1
            path.choice[d] = tree.options[d]
            continue
        state[LOWEST] = min(state[LOWEST], bound)
        if d == last and bound < state[CUTOFF]:
            gather(path, shortlist, bound, replace)

"""Probabilistic production costing of a large fleet: units join in merit order (the Baleriaux-Booth method)."""

from collections.abc import Sequence

import numpy as np

from gms.cases.series import Floats
from gms.models.adequacy.grid import Grid, States
from gms.models.adequacy.table import Cells
from gms.models.compiled import kernel

# These figures are differenced against the whole load, so anything this small is far below their rounding.
NEGLIGIBLE_CELLS = 1e-30


def unserved_after_each(grid: Grid, units: Sequence[States], load_mw: Floats) -> Floats:
    """Expected unserved MW by load: a row with no unit running, then one after each unit joins."""
    placed = [grid.place(states)[0] for states in units]
    edges = np.cumsum([0, *map(len, placed)])
    offsets = np.array([cell for cells in placed for cell in cells], dtype=np.int64)
    weights = np.array([p for cells in placed for p in cells.values()], dtype=float)
    loads = load_mw / grid.step_mw
    unserved = np.zeros((len(units) + 1, len(loads)))
    size = int(min(loads.max(initial=0.0), sum(map(max, placed)))) + 2
    _run(edges, offsets, weights, loads, np.zeros(size), np.zeros(size), unserved)
    unserved *= grid.step_mw
    unserved[0] = load_mw
    return unserved


@kernel
def _run(
    edges: Cells, offsets: Cells, weights: Floats, loads: Floats, old: Floats, new: Floats, unserved: Floats
) -> None:
    """Carry S(x) = E[max(0, x − capacity)] through S'(x) = Σ p·S(x − size), all in cells.

    S is 0 below `low`, is x − mean from the whole capacity `top` on, and is straight between cells.
    """
    last = len(old) - 1
    low, top, mean = 0, 0, 0.0
    for k in range(len(edges) - 1):
        reach = top
        for s in range(edges[k], edges[k + 1]):
            reach = max(reach, top + offsets[s])
        end = min(reach, last) + 1
        for x in range(top, end):
            old[x] = max(x - mean, 0.0)
        for x in range(low, end):
            new[x] = 0.0
        for s in range(edges[k], edges[k + 1]):
            weight = weights[s]
            mean += weight * offsets[s]
            source, target = old[low:end], new[low + offsets[s] : end]
            for x in range(len(target)):
                target[x] += weight * source[x]
        old, new, top = new, old, reach
        while low < end - 1 and old[low + 1] < NEGLIGIBLE_CELLS:
            low += 1
        for j in range(len(loads)):
            if loads[j] >= top:
                unserved[k + 1, j] = max(loads[j] - mean, 0.0)
            elif loads[j] >= low:
                x = int(loads[j])
                unserved[k + 1, j] = old[x] + (loads[j] - x) * (old[x + 1] - old[x])

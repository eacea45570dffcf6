"""A quick search for starts that keep a set of rows. It finds most schedules that exist, and proves nothing."""

import numpy as np
from scipy.sparse import csr_array

from gms.cases.series import Floats
from gms.models.compiled import inner_kernel
from gms.models.problem.starts import Ints

TOLERANCE = 1e-9
MOST_SWEEPS, FEWEST_SWEEPS = 4000, 10
MOST_TERMS = 1e8  # sweeps × terms in the matrix
RESTLESS = 0.03  # how often an outage that breaks nothing looks for another start
STEP = 0.2  # what breaking a row costs, beside the amount


def repair(matrix: csr_array, limit: Floats, first: Ints, chosen: Ints, rng: np.random.Generator) -> bool:
    """Change `chosen`, a column for each outage, until matrix @ starts ≤ limit. Rows should be scaled to about 1.

    Each sweep moves the outages in broken rows to their cheapest start, then makes those rows weigh more.
    """
    columns = matrix.tocsc()
    used = np.asarray(columns[:, chosen].sum(axis=1), dtype=float) - limit
    sweeps = int(np.clip(MOST_TERMS / max(columns.nnz, 1), FEWEST_SWEEPS, MOST_SWEEPS))
    terms = columns.indptr.astype(np.int64), columns.indices.astype(np.int64), columns.data.astype(float)
    return _sweep(*terms, first, chosen, used, np.ones(len(limit)), rng.random(10_007), sweeps)


@inner_kernel
def _sweep(
    edge: Ints,
    row: Ints,
    use: Floats,
    first: Ints,
    chosen: Ints,
    over: Floats,
    weight: Floats,
    luck: Floats,
    sweeps: int,
) -> bool:
    draw = 0
    for _ in range(sweeps):
        broken = False
        for r in range(len(over)):
            if over[r] > TOLERANCE:
                broken = True
                weight[r] += 1.0
        if not broken:
            return True
        for o in range(len(chosen)):
            draw = (draw + 1) % len(luck)
            moving = luck[draw] < RESTLESS
            for k in range(edge[chosen[o]], edge[chosen[o] + 1]):
                moving |= over[row[k]] > TOLERANCE
            if not moving:
                continue
            for k in range(edge[chosen[o]], edge[chosen[o] + 1]):
                over[row[k]] -= use[k]
            least = np.inf
            for column in range(first[o], first[o + 1]):
                draw = (draw + 1) % len(luck)
                cost = 1e-3 * luck[draw]
                for k in range(edge[column], edge[column + 1]):
                    before = over[row[k]]
                    after = before + use[k]
                    rise = (after + STEP if after > TOLERANCE else 0.0) - (before + STEP if before > TOLERANCE else 0.0)
                    cost += weight[row[k]] * rise
                if cost < least:
                    least, chosen[o] = cost, column
            for k in range(edge[chosen[o]], edge[chosen[o] + 1]):
                over[row[k]] += use[k]
    return False

"""Random numbers for compiled searches, whose whole state is one word that the caller owns (xorshift64*)."""

import numpy as np
from numpy.typing import NDArray

from gms.models.compiled import kernel_part

Keys = NDArray[np.uint64]


def seeded(*seeds: int) -> Keys:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64) | np.uint64(1)


@kernel_part
def uniform(state: Keys) -> float:
    x = state[0]
    x ^= x >> np.uint64(12)
    x ^= x << np.uint64(25)
    x ^= x >> np.uint64(27)
    state[0] = x
    return np.int64((x * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53


@kernel_part
def below(state: Keys, count: int) -> int:
    return int(uniform(state) * count)

"""pyswarms on the unit cube, seeded, and kept from touching the caller's logging, files and random state."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gms.cases.series import Floats

# The cost of each particle, or None when time has run out.
Fitness = Callable[[Floats], Floats | None]


class SwarmSettings(NamedTuple):
    swarm_size: int
    swarm_iterations: int
    inertia: float
    cognitive: float
    social: float


class _Stopped(Exception):
    pass


@dataclass
class Flight:
    """`costs` has each particle's, for every iteration that finished. `position` is where the least was seen."""

    costs: list[Floats] = field(default_factory=list)
    least: float = math.inf
    position: Floats | None = None


def fly(fitness: Fitness, dimensions: int, settings: SwarmSettings, seed: int) -> Flight:
    flight = Flight()

    def costs(positions: Floats) -> Floats:
        if (found := fitness(positions)) is None:
            raise _Stopped
        flight.costs.append(found)
        if found.min() < flight.least:
            flight.least, flight.position = float(found.min()), positions[found.argmin()].copy()
        return np.minimum(found, 1e300)

    with _contained(seed), suppress(_Stopped):
        from pyswarms.single import GlobalBestPSO

        options = {"w": settings.inertia, "c1": settings.cognitive, "c2": settings.social}
        bounds = np.zeros(dimensions), np.ones(dimensions)
        swarm = GlobalBestPSO(settings.swarm_size, dimensions, options, bounds, bh_strategy="nearest")
        swarm.optimize(costs, settings.swarm_iterations, verbose=False)
    return flight


@contextmanager
def _contained(seed: int) -> Iterator[None]:
    state, configured = np.random.get_state(), os.environ.get("LOG_CFG")
    os.environ["LOG_CFG"] = str(Path(__file__).with_name("logging.yaml"))
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        np.random.set_state(state)
        if configured is None:
            del os.environ["LOG_CFG"]
        else:
            os.environ["LOG_CFG"] = configured

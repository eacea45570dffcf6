"""Taguchi's tuning of the swarm: 16 trials stand in for the 1,024 settings of five factors at four levels."""

from collections.abc import Callable

import numpy as np

from gms.models.problem.starts import Ints
from gms.solvers.methods.swarm.flight import SwarmSettings

LEVELS = ((3, 4, 6, 8), (2, 3, 4, 6), (0.4, 0.55, 0.7, 0.9), (0.5, 1.0, 1.5, 2.0), (0.5, 1.0, 1.5, 2.0))


def orthogonal_array() -> Ints:
    """L16(4⁵), from the field of four elements: any two columns hold each pair of levels once."""
    a, b = np.divmod(np.arange(16), 4)
    twice = np.array([0, 2, 3, 1])
    return np.column_stack([a, b, a ^ b, twice[a] ^ b, twice[twice[a]] ^ b])


def tune(cost_of: Callable[[SwarmSettings], float]) -> tuple[SwarmSettings, list[tuple[SwarmSettings, float]]]:
    """Each factor's level of least mean cost, the lowest such level on a tie; and the trials."""
    array = orthogonal_array()
    trials = [(settings, cost_of(settings)) for settings in map(_settings, array)]
    costs = np.array([cost for _, cost in trials])
    means = np.array([[costs[column == level].mean() for level in range(4)] for column in array.T])
    least = means.min(axis=1, keepdims=True)
    return _settings((means <= least + 1e-12 * abs(least)).argmax(axis=1)), trials


def _settings(levels: Ints) -> SwarmSettings:
    size, iterations, *weights = (choices[level] for choices, level in zip(LEVELS, levels, strict=True))
    return SwarmSettings(int(size), int(iterations), *weights)

"""Scaling an objective, so that a solver's absolute tolerances are a negligible share of it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.core import minimize
from pyomo.repn import generate_standard_repn

from gms.solvers.backends.matrix import objective_of

# As the solver sees them. It takes objectives that differ by 1e-6 to be equal, which is 1e-10 of LEAST_SIZE.
LEAST_SIZE, USUAL_SIZE, MOST_SIZE = 1e4, 1e6, 1e10
MOST_COEFFICIENT = 1e12
DOUBT = 1e-3  # taken off a bound that is smaller than LEAST_SIZE


def trusted(bound: float, size: float) -> float:
    """What a solver's lower bound proves of an objective of this size, both as the solver sees them."""
    return bound if size >= LEAST_SIZE else bound - DOUBT


class Scaled:
    """A model's objective times `factor`, a power of two, which brings `size` into the range that suits a solver."""

    def __init__(self, model: Any, size: float) -> None:
        self._objective, self._size = objective_of(model), size
        self.factor = 1.0
        if size > MOST_SIZE:
            self.factor = _power_of_two(MOST_SIZE / size)
        elif size < USUAL_SIZE / 10:
            form = generate_standard_repn(self._objective.expr, quadratic=False)
            largest = max(map(abs, [form.constant, *form.linear_coefs])) or 1.0
            wanted = min(USUAL_SIZE / (size or largest), MOST_COEFFICIENT / largest)
            self.factor = _power_of_two(max(wanted, 1.0))

    @contextmanager
    def in_force(self) -> Iterator[None]:
        before = self._objective.expr
        self._objective.expr = self.factor * before
        try:
            yield
        finally:
            self._objective.expr = before

    def bound(self, seen: float | None) -> float | None:
        """In the model's own unit. A bound of exactly 0 is at its true size only if 0 was expected."""
        if seen is None or seen == self._size == 0:
            return seen
        sign = 1 if self._objective.sense == minimize else -1
        return sign * trusted(sign * seen, abs(seen)) / self.factor


def _power_of_two(number: float) -> float:
    return 2.0 ** math.floor(math.log2(number))

"""Telling the user how a solve is going."""

import math
import time
from dataclasses import replace

from gms.solvers.solution import Listener, Progress


class Reporter:
    """Takes costs, and passes them on in the objective's own sense."""

    def __init__(self, listener: Listener | None, started: float, sign: int) -> None:
        self._listener, self._started, self._sign = listener, started, sign
        self._now = Progress("reading", 0.0)
        self._bound = -math.inf

    def stage(self, name: str) -> None:
        self._tell(replace(self._now, stage=name))

    def round(self, number: int) -> None:
        self._tell(replace(self._now, iso_round=number))

    def cost(self, cost: float) -> None:
        if math.isfinite(cost):
            self._tell(replace(self._now, objective=self._sign * cost))

    def bound(self, bound: float) -> None:
        if self._bound < bound < math.inf:
            self._bound = bound
            self._tell(replace(self._now, bound=self._sign * bound))

    def _tell(self, progress: Progress) -> None:
        changed, self._now = progress != self._now, progress
        if self._listener and changed:
            self._listener(replace(progress, seconds=time.monotonic() - self._started))

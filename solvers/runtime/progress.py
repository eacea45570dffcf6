"""Telling the user how a solve is going, and logging what each stage spent."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

LOG = logging.getLogger("gms")


@dataclass(frozen=True)
class Progress:
    """The state of a running solve, in the objective's own sense."""

    stage: str
    seconds: float
    objective: float | None = None
    bound: float | None = None
    iso_round: int | None = None


Listener = Callable[[Progress], None]


class Reporter:
    """Takes costs, and passes them on in the objective's own sense. The best cost and the bound only ever improve."""

    def __init__(self, listener: Listener | None, started: float, sign: int) -> None:
        self._listener, self._started, self._sign = listener, started, sign
        self._now, self._stage_began = Progress("starting up", 0.0), time.monotonic()
        self._cost, self._bound = math.inf, -math.inf

    def stage(self, name: str) -> None:
        if name != self._now.stage:
            self.end_stage()
        self._tell(replace(self._now, stage=name))

    def end_stage(self) -> None:
        now, state = time.monotonic(), self._now
        figures = {"best": state.objective, "bound": state.bound}
        known = "".join(f"; {name} {value:,.10g}" for name, value in figures.items() if value is not None)
        LOG.info("%s took %.2f s%s", state.stage, now - self._stage_began, known)
        self._stage_began = now

    def skip(self, stage: str, reason: str) -> None:
        LOG.info("%s was skipped: %s", stage, reason)

    def withhold_bounds(self) -> None:
        """For a solve whose bounds do not hold for the case."""
        self._bound = math.inf

    def round(self, number: int) -> None:
        self._tell(replace(self._now, iso_round=number))

    def cost(self, cost: float) -> None:
        """That of a plan which keeps every rule and the limit, and which the solve will not return less than."""
        if -math.inf < cost < self._cost:
            self._cost = cost
            self._tell(replace(self._now, objective=self._sign * float(cost)))

    def bound(self, bound: float) -> None:
        if self._bound < bound < math.inf:
            self._bound = bound
            self._tell(replace(self._now, bound=self._sign * float(bound)))

    def _tell(self, progress: Progress) -> None:
        changed, self._now = progress != self._now, progress
        if self._listener and changed:
            self._listener(replace(progress, seconds=time.monotonic() - self._started))


class Unchecked(Reporter):
    """For a stage whose plans may yet be refused. Their costs are not passed on, and with no `reporter` nothing is."""

    def __init__(self, reporter: Reporter | None = None, *, with_bounds: bool = False) -> None:
        self._reporter, self._with_bounds = reporter, with_bounds

    def stage(self, name: str) -> None:
        if self._reporter:
            self._reporter.stage(name)

    def cost(self, cost: float) -> None:
        pass

    def bound(self, bound: float) -> None:
        if self._reporter and self._with_bounds:
            self._reporter.bound(bound)

"""The time limit and a signal to stop, as one question: must we stop?"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace

from gms.solvers.runtime import signals


class Stopwatch:
    """`time.monotonic`, less the time spent on what no time limit counts, such as compiling kernels."""

    def __init__(self) -> None:
        self._state = (0.0, 0, 0.0)  # seconds left out so far, pauses under way, and when the first of them began

    def now(self) -> float:
        paused, depth, since = self._state
        return (since if depth else time.monotonic()) - paused

    def pause(self) -> None:
        paused, depth, since = self._state
        self._state = (paused, depth + 1, since if depth else time.monotonic())

    def resume(self) -> float:
        """The seconds that are newly left out."""
        paused, depth, since = self._state
        seconds = time.monotonic() - since if depth == 1 else 0.0
        self._state = (paused + seconds, depth - 1, since)
        return seconds

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


STOPWATCH = Stopwatch()


class OutOfTime(Exception):
    """Ends work that is of no use unless it is whole."""


@dataclass(frozen=True)
class Clock:
    """A deadline, in the seconds that `now` tells. Every share of a clock hears the same interrupt.

    The last `grace` seconds lie past the time limit. They are for a first good plan, after a slow start.
    """

    deadline: float
    interrupt: threading.Event = field(default_factory=threading.Event)
    now: Callable[[], float] = STOPWATCH.now
    grace: float = 0.0

    @classmethod
    def of(cls, seconds: float, *, at_least: float = 0.0) -> "Clock":
        return cls(STOPWATCH.now() + max(seconds, at_least), grace=max(at_least - seconds, 0.0))

    @property
    def left(self) -> float:
        return 0.0 if self.interrupt.is_set() else max(0.0, self.deadline - self.now())

    @property
    def over(self) -> bool:
        return self.left == 0

    @property
    def expiry(self) -> threading.Event:
        """For whatever polls an event: it is set once the clock is over."""
        return _Expiry(self)

    def check(self) -> None:
        if self.over:
            raise OutOfTime

    def share(self, fraction: float) -> "Clock":
        """A clock that runs out after this fraction of the time left."""
        return replace(self, deadline=self.now() + fraction * self.left)

    def at_most(self, seconds: float) -> "Clock":
        return replace(self, deadline=min(self.deadline, self.now() + seconds))

    def less(self, seconds: float) -> "Clock":
        return replace(self, deadline=self.deadline - seconds)

    def catching_interrupt(self) -> AbstractContextManager[None]:
        """Let the first Ctrl-C or SIGTERM run the clock out. A second Ctrl-C raises KeyboardInterrupt as usual."""
        return signals.setting(self.interrupt)


class _Expiry(threading.Event):
    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self._clock = clock

    def is_set(self) -> bool:
        return self._clock.over

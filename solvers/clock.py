"""The time limit and Ctrl-C, as one question: must we stop?"""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Clock:
    """A deadline on `time.monotonic`. Every share of a clock hears the same interrupt."""

    deadline: float
    interrupt: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def of(cls, seconds: float) -> "Clock":
        return cls(time.monotonic() + seconds)

    @property
    def left(self) -> float:
        return 0.0 if self.interrupt.is_set() else max(0.0, self.deadline - time.monotonic())

    @property
    def over(self) -> bool:
        return self.left == 0

    def share(self, fraction: float) -> "Clock":
        """A clock that runs out after this fraction of the time left."""
        return Clock(time.monotonic() + fraction * self.left, self.interrupt)

    def less(self, seconds: float) -> "Clock":
        return Clock(self.deadline - seconds, self.interrupt)

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Let the first Ctrl-C run the clock out. A second one raises KeyboardInterrupt as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def stop(*_: object) -> None:
            if self.interrupt.is_set():
                raise KeyboardInterrupt
            self.interrupt.set()

        previous = signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)

"""Run a solver on a thread of its own, so that the caller's thread can hear Ctrl-C and mind the clock."""

import atexit
import queue
import signal
import threading
import time
from collections.abc import Callable

from gms.solvers.backends.outcome import IncumbentListener, finite
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.signals import STOP_SIGNALS

POLL_SECONDS = 0.05
GRACE_SECONDS = 0.7
EXIT_SECONDS = 10.0
_abandoned: list[threading.Thread] = []


class Watch:
    """One run. The solver's callbacks `report` to it, and it passes the news on from the caller's thread."""

    def __init__(self, clock: Clock, listener: IncumbentListener | None) -> None:
        self._clock = clock
        self._listener = listener
        self._news: queue.SimpleQueue[tuple[float, float | None]] = queue.SimpleQueue()
        self._error: BaseException | None = None

    def report(self, objective: float, bound: float) -> None:
        self._news.put((objective, finite(bound)))

    def run(self, work: Callable[[], object], cancel: Callable[[], object], grace: float = GRACE_SECONDS) -> bool:
        """False if `work` outlasted the clock by `grace` seconds and was left to end in the background."""

        def guarded() -> None:
            try:
                work()
            except BaseException as error:
                self._error = error

        thread = threading.Thread(target=guarded, name="gms-solver", daemon=True)
        try:
            thread.start()
            while thread.is_alive() and not self._clock.over:
                thread.join(min(POLL_SECONDS, self._clock.left))
                _take_back_interrupt()
                self._pass_on_news()
        finally:
            ended = _stop(thread, cancel, grace)
        self._pass_on_news()
        if ended and self._error is not None:
            raise self._error
        return ended

    def _pass_on_news(self) -> None:
        while self._listener is not None and not self._news.empty():
            self._listener(*self._news.get())


def _take_back_interrupt() -> None:
    """CPLEX and Xpress set a Ctrl-C handler of their own as they start, and Python's would never hear."""
    for number in STOP_SIGNALS:
        handler = signal.getsignal(number)
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(number, handler)


def _stop(thread: threading.Thread, cancel: Callable[[], object], grace: float) -> bool:
    end = time.monotonic() + grace
    # Asked again and again, because a solver that is only just starting forgets the request.
    while thread.is_alive():
        if time.monotonic() > end:
            _abandoned[:] = [*filter(threading.Thread.is_alive, _abandoned), thread]
            return False
        cancel()
        thread.join(POLL_SECONDS)
    return True


@atexit.register
def _await_abandoned() -> None:
    """A solver that calls back into Python while the interpreter shuts down would abort the process."""
    end = time.monotonic() + EXIT_SECONDS
    for thread in _abandoned:
        thread.join(max(0.0, end - time.monotonic()))

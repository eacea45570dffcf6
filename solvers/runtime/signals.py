"""Ctrl-C, and SIGTERM, which containers and batch queues send and which means the same.

Python hears signals on its main thread alone, so on any other these do nothing. Each puts back the handlers it found.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_listening: list[threading.Event] = []


@contextmanager
def setting(event: threading.Event, *, raising: bool = False) -> Iterator[None]:
    """Let the first signal set `event`, and those of the blocks around this one. It is set at once if they are.

    The first signal raises KeyboardInterrupt only if `raising`, and a later Ctrl-C always does. A later SIGTERM does
    not, because tools such as `timeout` send one to the process and another to its group.
    """

    def hear(number: int, _: object) -> None:
        again = event.is_set()
        for listener in _listening:
            listener.set()
        if (again and number == signal.SIGINT) or (raising and not again):
            raise KeyboardInterrupt

    with ExitStack() as stack:
        if _on_main_thread():
            if any(outer.is_set() for outer in _listening):
                event.set()
            _listening.append(event)
            stack.callback(_listening.pop)
        stack.enter_context(_handled_by(hear, unless_ignored=raising))
        yield


@contextmanager
def postponed() -> Iterator[None]:
    """Finish the block first. If it ends well, the first signal that came meanwhile then takes its course."""
    heard: list[int] = []
    with _handled_by(lambda number, _: heard.append(number)):
        yield
    if heard and not any(event.is_set() for event in _listening):
        signal.raise_signal(heard[0])


@contextmanager
def _handled_by(handler: Callable[[int, object], None], *, unless_ignored: bool = False) -> Iterator[None]:
    with ExitStack() as stack:
        for number in STOP_SIGNALS:
            previous = signal.getsignal(number)
            # None stands for a handler set from outside Python, which could not be put back.
            if _on_main_thread() and previous is not None and not (unless_ignored and previous == signal.SIG_IGN):
                stack.callback(signal.signal, number, previous)
                signal.signal(number, handler)
        yield


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()

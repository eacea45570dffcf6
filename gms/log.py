"""`verbose`: the log of what each stage spent, and why one was skipped."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gms.solvers.runtime.progress import LOG


def print_line(line: str) -> None:
    """`sys.stderr` is looked up each time, because a live progress line replaces it to keep other text above itself."""
    print(f"Log: {line}", file=sys.stderr)


class _LogLines(logging.Handler):
    """Passes on the lines of one thread, so that solves side by side keep their logs apart."""

    def __init__(self, write: Callable[[str], None]) -> None:
        super().__init__()
        self._write, self._thread = write, threading.get_ident()
        self.level_before: int = next((h.level_before for h in LOG.handlers if isinstance(h, _LogLines)), LOG.level)

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self._write(record.getMessage())


@contextmanager
def verbose_log(verbose: bool, write: Callable[[str], None] = print_line) -> Iterator[None]:
    """Hand each line of the log to `write`, and afterwards leave the logger as it was."""
    handler = _LogLines(write)
    if verbose:
        LOG.addHandler(handler)
        LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOG.removeHandler(handler)
        if verbose and not any(isinstance(other, _LogLines) for other in LOG.handlers):
            LOG.setLevel(handler.level_before)


@contextmanager
def timed(stage: str) -> Iterator[None]:
    began = time.monotonic()
    yield
    LOG.info("%s took %.2f s", stage, time.monotonic() - began)

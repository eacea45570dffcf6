"""What happens while numba compiles: the clocks wait, and another process compiles what will be needed next."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gms.solvers.runtime.clock import STOPWATCH
from gms.solvers.runtime.collector import collector_paused

LONGEST_KERNEL = "anneal"
HELPER = ("-P", "-m", "gms.solvers.precompile", "backups", "bounds")


@contextmanager
def hearing_compilation(on_start: Callable[[str], None], on_end: Callable[[], None]) -> Iterator[None]:
    """Hear each kernel's name as its compiling starts, on the thread that needs it. Its parts pass unheard."""
    with collector_paused():
        from numba.core import event

    class Outermost(event.Listener):
        depth = 0  # numba compiles on one thread at a time

        def on_start(self, heard: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                on_start(heard.data["dispatcher"].py_func.__name__)

        def on_end(self, _: object) -> None:
            if self.depth == 1:
                on_end()
            self.depth = max(self.depth - 1, 0)

    with event.install_listener("numba:compile", Outermost()):
        yield


class Compilation:
    """`seconds` have been spent on it. If `helped`, a second process works for as long as the solve does, at most."""

    def __init__(self, *, helped: bool) -> None:
        self.seconds, self._helped = 0.0, helped
        self._helper: subprocess.Popen[bytes] | None = None

    def start(self, kernel: str) -> None:
        STOPWATCH.pause()
        if self._helped and kernel == LONGEST_KERNEL and self._helper is None:
            self._helper = _start_helper()

    def end(self) -> None:
        self.seconds += STOPWATCH.resume()

    def close(self) -> None:
        if self._helper is not None:
            self._helper.kill()
            self._helper.wait()


@contextmanager
def excusing_compilation(*, helped: bool = False) -> Iterator[Compilation]:
    """Hold every clock while numba compiles."""
    compilation = Compilation(helped=helped)
    try:
        with hearing_compilation(compilation.start, compilation.end):
            yield compilation
    finally:
        compilation.close()


def _start_helper() -> "subprocess.Popen[bytes] | None":
    """It only fills the cache, so nothing is lost if it fails. A frozen program has no Python to start."""
    if sys.executable and not getattr(sys, "frozen", False):
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        nowhere = subprocess.DEVNULL
        with suppress(OSError):
            command = [sys.executable, *HELPER]
            return subprocess.Popen(command, env=environment, stdin=nowhere, stdout=nowhere, stderr=nowhere)
    return None

"""A solve's progress on standard error: one live line on a terminal, and plain lines anywhere else."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gms.commands import terminal
from gms.report.figures import figure, percent

if TYPE_CHECKING:
    from gms.solvers.runtime.progress import Progress

QUIET_SECONDS = 2.0  # between plain lines of one stage
LONGEST_SILENCE_S = 5.0
COMPILING = "Compiling inner loops for this processor, outside the time limit"


@contextmanager
def solve_progress(started: float) -> Iterator[Callable[["Progress"], None]]:
    from gms.solvers.runtime.compiling import hearing_compilation

    stream = terminal.console(stderr=True)
    if not stream.is_terminal or stream.is_dumb_terminal:
        lines = _Lines(started)
        with lines.breaking_silence(), hearing_compilation(lines.compiling, lines.compiled):
            yield lines
        return

    from rich.live import Live
    from rich.spinner import Spinner

    spinner, latest = Spinner("dots"), ["Starting"]

    def line() -> Spinner:
        spinner.update(text=terminal.plain(f"{time.monotonic() - started:.0f} s  {latest[-1]}"))
        return spinner

    def listen(state: "Progress") -> None:
        latest[0] = describe(state)

    def compiled() -> None:
        del latest[1:]

    with (
        Live(console=stream, get_renderable=line, transient=True, redirect_stdout=False),
        hearing_compilation(lambda _: latest.append(COMPILING), compiled),
    ):
        yield listen


def describe(state: "Progress") -> str:
    from gms.solvers.solution import relative_gap

    parts = [f"{name} {figure(value, 6)}" for name, value in _figures(state).items()]
    if len(parts) == 2:
        parts.append(f"gap {percent(relative_gap(*_figures(state).values()))}")
    stage = state.stage[:1].upper() + state.stage[1:]
    if state.iso_round and "round" not in stage.lower():
        stage += f" (ISO round {state.iso_round})"
    return f"{stage}: {', '.join(parts)}" if parts else stage


def _figures(state: "Progress") -> dict[str, float]:
    given = {"best": state.objective, "bound": state.bound}
    return {name: value for name, value in given.items() if value is not None and math.isfinite(value)}


class _Lines:
    """Prints each stage when it is first reached, and after that a change at most every QUIET_SECONDS."""

    def __init__(self, started: float) -> None:
        self._started, self._printed_at = started, time.monotonic()
        self._stages: set[tuple[str, int | None]] = set()
        self._text, self._seconds = "", 0.0
        self._latest, self._compiling, self._told_compiling = "Starting", False, False

    def __call__(self, state: "Progress") -> None:
        stage, text = (state.stage, state.iso_round), describe(state)
        self._latest = text
        if stage in self._stages and (text == self._text or state.seconds - self._seconds < QUIET_SECONDS):
            return
        self._stages.add(stage)
        self._text, self._seconds = text, state.seconds
        self._print(state.seconds, text)

    def compiling(self, kernel: str) -> None:
        self._compiling = True
        if not self._told_compiling:
            self._told_compiling = True
            self._print(time.monotonic() - self._started, COMPILING)

    def compiled(self) -> None:
        self._compiling = False

    @contextmanager
    def breaking_silence(self) -> Iterator[None]:
        """Say again what is going on whenever nothing has been said for LONGEST_SILENCE_S."""
        ended = threading.Event()

        def repeat() -> None:
            while not ended.wait(LONGEST_SILENCE_S / 10):
                if (now := time.monotonic()) - self._printed_at >= LONGEST_SILENCE_S:
                    self._print(now - self._started, COMPILING if self._compiling else self._latest)

        thread = threading.Thread(target=repeat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()

    def _print(self, seconds: float, text: str) -> None:
        self._printed_at = time.monotonic()
        terminal.console(stderr=True).print(terminal.plain(f"{seconds:6.1f} s  {text}"), soft_wrap=True)

"""A solve's progress on standard error: one live line on a terminal, and plain lines anywhere else."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gms.commands import terminal
from gms.report.figures import figure, percent

if TYPE_CHECKING:
    from gms.solvers.runtime.progress import Progress

QUIET_SECONDS = 2.0  # between plain lines of one stage
COMPILING = "Compiling inner loops for this processor, outside the time limit"


@contextmanager
def solve_progress(started: float) -> Iterator[Callable[["Progress"], None]]:
    from gms.solvers.runtime.compiling import hearing_compilation

    stream = terminal.console(stderr=True)
    if not stream.is_terminal or stream.is_dumb_terminal:
        lines = _Lines()
        with hearing_compilation(lambda _: lines.compiling(time.monotonic() - started), lambda: None):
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

    def __init__(self) -> None:
        self._stages: set[tuple[str, int | None]] = set()
        self._text, self._seconds = "", 0.0
        self._compiled_at = -math.inf

    def compiling(self, seconds: float) -> None:
        if seconds - self._compiled_at >= QUIET_SECONDS:
            self._compiled_at = seconds
            _print_line(seconds, COMPILING)

    def __call__(self, state: "Progress") -> None:
        stage, text = (state.stage, state.iso_round), describe(state)
        if stage in self._stages and (text == self._text or state.seconds - self._seconds < QUIET_SECONDS):
            return
        self._stages.add(stage)
        self._text, self._seconds = text, state.seconds
        _print_line(state.seconds, text)


def _print_line(seconds: float, text: str) -> None:
    terminal.console(stderr=True).print(terminal.plain(f"{seconds:6.1f} s  {text}"), soft_wrap=True)

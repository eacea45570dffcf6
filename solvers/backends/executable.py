"""Solvers that are programs of their own: the MPS file that they read, and their run against the clock."""

import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from math import inf
from pathlib import Path

from gms.cases.scratch import SOLVER_FILES, scratch_folder
from gms.solvers.backends.outcome import SolverRefused
from gms.solvers.backends.program import Program
from gms.solvers.backends.watch import POLL_SECONDS
from gms.solvers.runtime.clock import Clock

MODEL_FILE = "model.mps"


@contextmanager
def folder_with(program: Program) -> Iterator[Path]:
    """A temporary folder holding the program as MODEL_FILE, in which column j is named `cj`."""
    with scratch_folder(SOLVER_FILES) as folder:
        with open(folder / MODEL_FILE, "w", encoding="ascii") as file:
            file.writelines(line + "\n" for line in _mps_lines(program))
        yield folder


def run(command: Sequence[str], folder: Path, clock: Clock, *, grace: float) -> str:
    """Run the command in the folder, and return what it printed. It is killed `grace` seconds after the clock ends.

    It has a session of its own, so that it hears of Ctrl-C once, from here, and never in the middle of its answer.
    """
    log = folder / "log.txt"
    with open(log, "wb") as file:
        process = subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=file, stderr=file, start_new_session=True
        )
    try:
        while process.poll() is None and not clock.over:
            with suppress(subprocess.TimeoutExpired):
                process.wait(min(POLL_SECONDS, clock.left))
        if process.poll() is None:
            if clock.interrupt.is_set() and sys.platform != "win32":
                process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(grace)
        elif process.returncode > 0:
            last_words = " ".join(log.read_text(errors="replace").splitlines()[-2:])
            raise SolverRefused(f"{Path(command[0]).name} failed: {last_words.strip()}. Try --solver highs.")
    finally:
        process.kill()
        process.wait()
    return log.read_text(errors="replace")


def _mps_lines(program: Program) -> Iterator[str]:
    """Free MPS, with both bounds of every column written out, since readers differ on the defaults."""
    yield from ("NAME gms FREE", "ROWS", " N cost")
    yield from (f" {sense} r{row}" for row, sense in enumerate(program.senses.tolist()))
    yield "COLUMNS"
    by_column = program.rows.tocsc()
    edges, rows, numbers = (part.tolist() for part in (by_column.indptr, by_column.indices, by_column.data))
    marked = False
    for column, (cost, integer) in enumerate(zip(program.costs.tolist(), program.integer.tolist(), strict=True)):
        if integer != marked:
            marked = integer
            yield f" m{column} 'MARKER' '{'INTORG' if integer else 'INTEND'}'"
        yield f" c{column} cost {cost!r}"
        yield from (f" c{column} r{rows[k]} {numbers[k]!r}" for k in range(edges[column], edges[column + 1]))
    yield "RHS"
    yield from (f" side r{row} {side!r}" for row, side in enumerate(program.sides.tolist()) if side)
    yield "BOUNDS"
    for column, (lower, upper) in enumerate(zip(program.lower.tolist(), program.upper.tolist(), strict=True)):
        if lower >= upper:
            yield f" FX bound c{column} {lower!r}"
        elif upper == -lower == inf:
            yield f" FR bound c{column}"
        else:
            yield f" LO bound c{column} {lower!r}" if lower > -inf else f" MI bound c{column}"
            yield f" UP bound c{column} {upper!r}" if upper < inf else f" PL bound c{column}"
    yield "ENDATA"

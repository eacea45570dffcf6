"""CBC, through its program `cbc`."""

import re
from pathlib import Path

import numpy as np

from gms.solvers.backends.executable import MODEL_FILE, folder_with, run
from gms.solvers.backends.outcome import Request
from gms.solvers.backends.program import Program, Reply
from gms.solvers.runtime.clock import Clock

# CBC answers only after undoing its preprocessing, so it is given less than the time left, and then waited for.
TIME_SHARE = 0.9
GRACE_SECONDS = 2.0
MOST_SECONDS = 1e8
_LOWER_BOUND = re.compile(r"^Lower bound:\s+(-?\d+\.(\d+))", re.MULTILINE)


def solve(program: Program, clock: Clock, request: Request) -> Reply:
    with folder_with(program) as folder:
        allowed = clock.share(TIME_SHARE)
        command = ["cbc", "-import", MODEL_FILE, "-timeMode", "elapsed"]
        command += ["-sec", f"{min(allowed.left, MOST_SECONDS):.3f}", "-ratio", repr(float(request.gap))]
        # By default a solution must be better by 1e-5, which is a real gap where the objective is a LOLE.
        command += ["-increment", "1e-9"]
        if request.threads and request.threads > 1:
            command += ["-threads", str(request.threads)]
        if not request.presolve:
            command += ["-presolve", "off", "-preprocess", "off"]
        if program.start:
            lines = (f"{column} c{column} {number}\n" for column, number in program.start.items())
            (folder / "start.txt").write_text("".join(lines))
            command += ["-mipstart", "start.txt"]
        command += ["-solve", "-solution", "verdict.txt", "-saveSolution", "values.bin"]
        log = run(command, folder, clock, grace=GRACE_SECONDS)
        values = _values(folder / "values.bin", program)
        if values is None:
            return Reply("stopped")
        verdict = (folder / "verdict.txt").read_text().partition("\n")[0].lower()
    if verdict.startswith(("infeasible", "integer infeasible")):
        # Preprocessing that is cut short by the time limit also says so.
        return Reply("stopped" if allowed.over else "infeasible")
    if verdict.startswith("unbounded"):
        return Reply("stopped")
    optimal = verdict.startswith("optimal")
    if printed := _LOWER_BOUND.search(log):
        bound = float(printed[1]) - 0.5 * 10.0 ** -len(printed[2])
    else:
        bound = float(program.costs @ values) if optimal and "gap" not in verdict else -np.inf
    return Reply("optimal" if optimal else "stopped", values, bound)


def _values(path: Path, program: Program) -> np.ndarray | None:
    """The columns' values to full precision, which the text file lacks.

    The file has two 4-byte counts, then doubles: the objective, and a value and a dual for each row and column.
    """
    rows, columns = program.rows.shape
    data = path.read_bytes() if path.exists() else b""
    if len(data) != 16 * (1 + rows + columns):
        return None
    return np.frombuffer(data, float, count=columns, offset=16 * (1 + rows))

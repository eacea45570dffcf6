"""GLPK, through its program `glpsol`.

It dies at Ctrl-C and counts time in whole seconds, so it saves each better solution to a file and is then killed.
"""

import math
import re
from pathlib import Path

import numpy as np

from gms.solvers.backends.executable import MODEL_FILE, folder_with, run
from gms.solvers.backends.outcome import Request
from gms.solvers.backends.program import Program, Reply
from gms.solvers.runtime.clock import Clock

_PROGRESS_BOUND = re.compile(r"^\+\s*\d+: .* >=\s+(-?\d\.\d+e[-+]\d+)", re.MULTILINE)
_INFEASIBLE = re.compile(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION")
_OPTIMAL = re.compile(r"^(INTEGER OPTIMAL|OPTIMAL) SOLUTION FOUND", re.MULTILINE)
PRINTED_PRECISION = 1e-9
START_TIME_SHARE = 0.5  # for completing a warm start
MOST_SECONDS = 2e6  # it counts milliseconds in 32 bits
NEWEST_FILES = 4  # of its saved solutions, since the last may be cut short


def solve(program: Program, clock: Clock, request: Request) -> Reply:
    # GLPK takes only a complete and feasible start.
    start = solve(program.held_at_start(), clock.share(START_TIME_SHARE), request).values if program.start else None
    if clock.over:
        return Reply("stopped", start)
    with folder_with(program) as folder:
        command = ["glpsol", "--freemps", MODEL_FILE, "--tmlim", str(math.ceil(min(clock.left, MOST_SECONDS)))]
        command += ["--write", "last.txt"]
        if program.is_mip:
            command += ["--mipgap", repr(float(request.gap)), "--save", "found*.txt", "--pcost"]
        if not request.presolve:
            command += ["--nopresol", "--nointopt"]
        if start is not None:
            (folder / "start.txt").write_text(_solution_text(program, start))
            command += ["--use", "start.txt"]
        log = run(command, folder, clock, grace=0.0)
        saved = sorted(folder.glob("found*.txt"), key=lambda file: -file.stat().st_mtime_ns)
        files = [folder / "last.txt", *saved[:NEWEST_FILES]]
        found = [values for values in (*map(_values, files), start) if values is not None]
    best = min(found, key=lambda values: program.costs @ values, default=None)
    if best is None and _INFEASIBLE.search(log):
        return Reply("infeasible")
    if best is not None and (_OPTIMAL.search(log) or (not program.is_mip and "OPTIMAL LP" in log)):
        return Reply("optimal", best, float(program.costs @ best))
    bound = max(map(float, _PROGRESS_BOUND.findall(log)), default=-math.inf)
    status = "optimal" if "MIP GAP TOLERANCE REACHED" in log else "stopped"
    return Reply(status, best, bound - PRINTED_PRECISION * abs(bound))


def _values(path: Path) -> np.ndarray | None:
    """The columns' values in a solution file, unless it is missing, cut short or holds no feasible solution."""
    lines = [line.split() for line in path.read_text().splitlines()] if path.exists() else []
    if ["e", "o", "f"] not in lines[-1:]:
        return None
    _, kind, _, _, status, *_ = next(line for line in lines if line[0] == "s")
    if status not in ("o", "f"):
        return None
    field = 2 if kind == "mip" else 3
    return np.array([line[field] for line in lines if line[0] == "j"], dtype=float)


def _solution_text(program: Program, values: np.ndarray) -> str:
    rows, columns = program.rows.shape
    lines = [f"s mip {rows} {columns} f {float(program.costs @ values)!r}"]
    for kind, numbers in (("i", program.rows @ values), ("j", values)):
        lines += [f"{kind} {place} {number!r}" for place, number in enumerate(numbers.tolist(), 1)]
    return "\n".join([*lines, "e o f", ""])

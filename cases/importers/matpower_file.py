"""The tables of a MATPOWER case, from a .m or a .mat file, each able to say where a row was written."""

from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from gms.cases.errors import InputError, Problem
from gms.cases.importers.matlab import Matrix, Workspace, evaluate
from gms.cases.reading.text import decode, read_bytes, refusal


@dataclass(frozen=True)
class CaseFile:
    """`space` holds the case's fields alone, by their bare names: `bus`, not `mpc.bus`."""

    file: str
    space: Workspace

    def table(self, name: str, columns: int, *, required: bool = True) -> Matrix:
        value = self.space.values.get(name)
        if value is None and required:
            raise InputError(Problem(f"there is no mpc.{name}. Is this a MATPOWER case?", file=self.file))
        if value is None or (isinstance(value, np.ndarray) and not value.size):
            return np.zeros((0, columns))
        if not isinstance(value, np.ndarray) or value.shape[1] < columns:
            raise InputError(self.problem(name, 0, None, f"this must be numbers, in {columns} or more columns."))
        return value.astype(float)

    def labels(self, name: str, count: int) -> list[str] | None:
        """The first column of a list of names, if there is one for each of `count` rows."""
        value = self.space.values.get(name)
        if not isinstance(value, list):
            return None
        firsts = [row[0] for row in value] if len(value) != 1 or count == 1 else value[0]
        whole = len(firsts) == count and all(isinstance(text, str) and text.strip() for text in firsts)
        return [text.strip() for text in firsts] if whole else None

    def problem(self, name: str, row: int, column: str | None, message: str) -> Problem:
        lines = self.space.row_lines.get(name, [])
        line = f", line {lines[row]}" if row < len(lines) else ""
        return Problem(message, file=f"{self.file}{line}, mpc.{name}", row=row + 1, column=column)


def open_case_file(path: Path, encoding: str | None) -> CaseFile:
    content, file = read_bytes(path, str(path)), path.name
    space = _saved(content, file) if path.suffix.lower() == ".mat" else evaluate(_text(content, file, encoding), file)
    if len(space.outputs) > 1:  # Version 1 returns each table by itself.
        prefix = ""
        space.values = {name: value for name, value in space.values.items() if name in space.outputs}
    else:
        prefixes = [
            *(f"{name}." for name in space.outputs),
            "mpc.",
            *(k[:-3] for k in space.values if k.endswith(".bus")),
        ]
        prefix = next((prefix for prefix in prefixes if prefix + "bus" in space.values), "")

    def bare(named: dict[str, Any]) -> dict[str, Any]:
        return {name.removeprefix(prefix): value for name, value in named.items() if name.startswith(prefix)}

    changes = [(line, name) for line, name in space.changes if name.startswith(prefix)]
    return CaseFile(path.name, Workspace(bare(space.values), bare(space.row_lines), changes=changes))


def _text(content: bytes, file: str, encoding: str | None) -> str:
    try:
        # Only comments and names can be other than ASCII, so no code page is refused.
        return decode(content, file, encoding or "latin-1")[0]
    except InputError:
        raise refusal(file, f"this is not {encoding or 'plain'} text. Name a MATPOWER .m or .mat file.") from None


def _saved(content: bytes, file: str) -> Workspace:
    from scipy.io import loadmat

    try:
        saved = loadmat(BytesIO(content))
    except Exception as error:  # A damaged file can fail in any way.
        fault = f"this cannot be read ({error}). In MATLAB or Octave, write it with save('-v7', 'case.mat', 'mpc')."
        raise refusal(file, fault) from None
    space = Workspace()
    pending = [(name, value) for name, value in saved.items() if not name.startswith("__")]
    for name, value in pending:
        if value.dtype.names and value.size == 1:
            pending += [(f"{name}.{part}", value[part].item()) for part in value.dtype.names]
        elif isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
            space.values[name] = np.atleast_2d(value).astype(float)
        elif value.dtype == object and value.ndim == 2 and value.size:
            space.values[name] = [["".join(cell) if cell.dtype.kind == "U" else None for cell in row] for row in value]
        else:
            space.values[name] = ""
    return space

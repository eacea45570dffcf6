"""A Pyomo model as an LP or MPS file, under names that people and every solver can read."""

import hashlib
import re
import shutil
from pathlib import Path
from typing import Any

from gms.cases.destinations import destination
from gms.cases.errors import InputError, Problem
from gms.cases.schema import Case
from gms.folders import PathLike, check_out_file, result_file
from gms.results.copies import KEPT_LOG, existing_mark, free_mark, marked
from gms.results.storage import writing

FORMATS = (".lp", ".mps")
LONGEST_LABEL = 80  # CBC stops at 100 characters, and Pyomo adds a few


def check_model_file(file: PathLike) -> None:
    if Path(file).suffix.lower() not in FORMATS:
        raise InputError(Problem("the ending chooses the model's format. Use .lp or .mps.", file=str(file)))
    check_out_file(file)


def write_model_file(model: Any, file: PathLike) -> None:
    """A copy is kept of what it replaces, unless that is a model file as gms wrote it."""
    target = destination(file)
    with writing(target):
        check_model_file(file)
        with result_file(file) as path:
            # Pyomo tells the format from a lower-case ending, and warns on standard output if it is told as well.
            kind = None if path.suffix in FORMATS else path.suffix.lower()[1:]
            model.write(str(path), format=kind, io_options={"labeler": _Labels()})
            text = path.read_bytes()
            path.write_bytes(_seal(text, path) + text)
            if target.is_file() and not _is_ours(target, text):
                _keep(target)


def _seal(text: bytes, file: Path) -> bytes:
    """A comment for the first line, by which the file is known for ours and unedited."""
    comment = "*" if file.suffix.lower() == ".mps" else "\\"
    return f"{comment} Written by gms. Checksum {hashlib.sha256(text).hexdigest()[:16]}\n".encode()


def _is_ours(file: Path, new_text: bytes) -> bool:
    whole = file.read_bytes()
    text = whole.partition(b"\n")[2]
    return whole == new_text or whole.startswith(_seal(text, file))


def _keep(file: Path) -> None:
    folder, names = file.parent, [file.name]
    copy = folder / marked(file.name, existing_mark(folder, names) or free_mark(folder, names))
    with result_file(copy) as path:
        shutil.copy2(file, path)
    KEPT_LOG.warning(f"The earlier {file.name} is kept as {copy}.")


def left_out(case: Case, file: PathLike, *, replanning: bool) -> tuple[str, ...]:
    """Notices of where the file is less than the problem that gms solves."""
    limited = any(case.eens_limit_mwh(period) is not None for period in case.periods)
    cut = [] if case.dispatched else ["the objective"]
    cut += ["the EENS limit"] if limited and case.settings.iso_measure == "copt" else []
    notices = ["The model file takes no account of --keep."] if replanning else []
    if cut:
        notices.append(
            f"The model file holds only first cuts for {' and '.join(cut)}, which a solve adds to. "
            "Its optimum is a bound, and its plan needs gms check."
        )
    if case.objective == "profit" and Path(file).suffix.lower() == ".mps":
        notices.append("The MPS file asks for a maximum, which CBC ignores and GLPK refuses. Give those an LP file.")
    return tuple(notices)


class _Labels:
    """`start[U-1,3]` becomes `start(U_1_3)`. Names that would then be alike are told apart by a number."""

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}

    def __call__(self, component: Any) -> str:
        label = _legal(component.getname(fully_qualified=True))
        uses = self._uses[label] = self._uses.get(label, 0) + 1
        return label if uses == 1 else f"{label}.{uses}"


def _legal(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9()]", "_", name.replace("[", "(").replace("]", ")").replace("'", ""))[:LONGEST_LABEL]

"""The one writer of result folders, and its rule.

A command replaces the unedited files of its own earlier result. Whatever else it would replace is first copied, inside
the folder: a user's file, an input, another command's result, or a result better than the interrupted one in hand.
A case's folder is refused.
"""

import os
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gms.cases.destinations import destination
from gms.cases.errors import InputError, Problem
from gms.cases.objectives import OBJECTIVES
from gms.cases.recognition import case_file, is_distribution_case
from gms.files import write_json
from gms.folders import SUMMARY, PathLike, check_writable_folder, result_folder
from gms.report.subjects import ACCEPTABLE, Warned
from gms.results.copies import KEPT_LOG, existing_mark, free_mark, marked, same_bytes
from gms.results.earlier import DISTRIBUTION, KINDS, SOLVE, EarlierResult, ResultKind, kind_of, stamp
from gms.solvers.runtime.signals import postponed

Writers = Mapping[str, Callable[[Path], object]]
WITHOUT_PLAN = ("infeasible", "no_solution")
_RESULT_FILES = {name for kind in KINDS for name in kind.files}


class WriteError(InputError, OSError):
    """A file could not be written. `result` is what had been worked out, to write elsewhere."""

    result: Any = None


@contextmanager
def writing(file: Path, result: object = None) -> Iterator[None]:
    """Turn any failure into a WriteError that names the file."""
    try:
        yield
    except Exception as cause:
        if isinstance(cause, InputError):
            error = WriteError(*cause.problems)
        else:
            reason = getattr(cause, "strerror", None) or f"{type(cause).__name__}: {cause}"
            error = WriteError(Problem(f"cannot be written ({reason}). Mend that, or name another place.", str(file)))
        error.errno, error.result = getattr(cause, "errno", None), result
        raise error from cause


def check_out_folder(folder: PathLike, kind: ResultKind | None = None) -> Path:
    """Refuse, before any work is done, a folder that cannot be written or that holds a case. Nothing is created.

    A distribution study may lie beside its case: its files are named so that they replace none of the tables.
    """
    path = check_writable_folder(folder)
    if not path.is_dir() or (kind is DISTRIBUTION and is_distribution_case(path)):
        return path
    if file := case_file(path, _RESULT_FILES if EarlierResult.of(path).kind else ()):
        fault = f"this folder holds a case ({file}), which a result's files would spoil. Name another folder."
        raise InputError(Problem(fault, file=str(path)))
    return path


def input_files(*sources: object) -> tuple[Path, ...]:
    """The files among these inputs. A result's folder stands for its schedule."""
    paths = (Path(os.path.expanduser(source)).absolute() for source in sources if isinstance(source, str | os.PathLike))
    return tuple(path / "schedule.csv" if os.path.isdir(path) else path for path in paths)


def may_replace(folder: Path, status: str) -> bool:
    """An acceptable plan always may. Anything less replaces only an earlier solve that is no better."""
    present = {name for name in SOLVE.files if os.path.lexists(folder / name)}
    if status in ACCEPTABLE or not present:
        return True
    earlier = EarlierResult.of(folder)
    return earlier.summary.get("status") in (status, *WITHOUT_PLAN) and present <= earlier.files


def store(result: Warned, folder: PathLike, writers: Writers, inputs: Collection[Path] = ()) -> tuple[Path, ...]:
    """Write the summary and these files, all or none, and return their paths and those of the copies made."""
    path, summary = destination(folder), result.summary
    writers = {SUMMARY: lambda file: write_json(summary, file), **writers}
    with postponed(), writing(path, result):
        check_out_folder(path, kind_of(summary))
        earlier = EarlierResult.of(path)
        stale = _stale(path, earlier, summary) - writers.keys()
        with result_folder(path, stale=stale) as aside:
            for name, write in writers.items():
                with writing(path / name):
                    write(aside / name)
            stamp(aside / name for name in writers)
            copies, notes = _copy(path, aside, list(_worth_keeping(path, aside, stale, earlier, summary, inputs)))
        for note in notes:
            KEPT_LOG.warning(note)
    return tuple(path / name for name in (*writers, *copies))


def _stale(folder: Path, earlier: EarlierResult, summary: dict[str, Any]) -> set[str]:
    """The files of this command's last result here, even if another's has since taken the summary's place."""
    kind = kind_of(summary)
    if kind is None or kind is earlier.kind:
        return earlier.files
    return {name for name in kind.files - earlier.files if (folder / name).is_file() and existing_mark(folder, [name])}


def _worth_keeping(
    folder: Path, new: Path, stale: set[str], earlier: EarlierResult, summary: dict[str, Any], inputs: Collection[Path]
) -> Iterator[tuple[str, list[str]]]:
    """What is to be kept, in words, and the files that it is in."""
    going = {name for name in (*os.listdir(new), *stale) if (folder / name).is_file()}
    if earlier.kind and (earlier.kind is not kind_of(summary) or _is_better(earlier.summary, summary)):
        yield f"The earlier result of gms {earlier.kind.command}", sorted(earlier.files)
        going -= earlier.files
    for name in sorted(going):
        file = folder / name
        if name not in earlier.files:
            yield f"The earlier {name}", [name]
        elif same_bytes(file, new / name):
            continue
        elif name in earlier.edited:
            yield f"The earlier {name}, which may have been edited,", [name]
        elif any(os.path.exists(given) and file.samefile(given) for given in inputs):
            yield f"The earlier {name}, an input of this run,", [name]


def _is_better(earlier: dict[str, Any], summary: dict[str, Any]) -> bool:
    """Whether an interrupted result is to replace a whole one, or an interrupted one whose plan may be better."""
    if not summary.get("interrupted"):
        return False
    if not earlier.get("interrupted"):
        return True
    old, new = earlier.get("objective"), summary.get("objective")
    if not isinstance(old, int | float) or new is None:
        return False
    objective = summary["settings"]["objective"]
    if earlier.get("settings", {}).get("objective") != objective:
        return True
    return old > new if OBJECTIVES[objective].maximised else old < new


def _copy(folder: Path, new: Path, groups: list[tuple[str, list[str]]]) -> tuple[list[str], list[str]]:
    """Copy into `new` each group that has no copy yet. Returns the copies' names, and a note on each group."""
    copies, notes = [], []
    for what, names in groups:
        if (mark := existing_mark(folder, names)) is None:
            mark = free_mark(folder, names)
            for name in names:
                with writing(folder / marked(name, mark)):
                    shutil.copy2(folder / name, new / marked(name, mark))
                copies.append(marked(name, mark))
        elif SUMMARY not in names:
            continue
        if len(names) == 1:
            notes.append(f"{what} is kept as {folder / marked(names[0], mark)}.")
        else:
            notes.append(f"{what} is kept as {folder / marked(SUMMARY, mark)}, with its other files as *{mark}.*.")
    return copies, notes

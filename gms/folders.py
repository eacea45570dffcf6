"""Writing results all or nothing: files are made aside, and moved into place only when every one is complete."""

import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from gms.cases.destinations import destination
from gms.cases.errors import InputError, Problem
from gms.cases.scratch import clear_abandoned, scratch_folder
from gms.solvers.runtime.signals import postponed

PathLike = str | os.PathLike[str]

# Taken away first and put in place last, so that a folder with a summary is whole even after a power cut.
SUMMARY = "summary.json"
_ASIDE = ".gms-writing-"


def check_writable_folder(folder: PathLike) -> Path:
    """Refuse a folder that cannot be written. Nothing is created."""
    path = destination(folder)
    _check_writable(path, path)
    return path


def check_out_file(file: PathLike) -> Path:
    """Refuse, before any work is done, a file that cannot be written."""
    path = destination(file)
    if os.path.isdir(path):
        raise _refusal(path, "this is a folder. Name a file.")
    _check_writable(path.parent, path)
    return path


@contextmanager
def result_folder(folder: PathLike, *, stale: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder to fill. If the block ends well, its files replace those of the same names in `folder`.

    Files named in `stale` go too, and all others stay. If anything fails, `folder` is left as it was.
    A signal to stop waits until the files are in place.
    """
    path = check_writable_folder(folder).resolve()
    with postponed(), _aside(path) as aside:
        new, old = aside / "new", aside / "old"
        new.mkdir()
        old.mkdir()
        yield new
        if path.exists():
            _exchange(path, new, old, stale)
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            new.rename(path)


@contextmanager
def result_file(file: PathLike) -> Iterator[Path]:
    """Yield a path of the same name to write to. It replaces `file` only if the block ends well."""
    path = check_out_file(file).absolute()
    with _aside(path.parent) as aside:
        yield aside / path.name
        path.parent.mkdir(parents=True, exist_ok=True)
        os.replace(aside / path.name, path)


def _exchange(folder: Path, new: Path, old: Path, stale: Iterable[str]) -> None:
    incoming = sorted((entry.name for entry in new.iterdir()), key=lambda name: name == SUMMARY)
    for name in incoming:
        if (folder / name).is_dir() and not (new / name).is_dir():
            raise _refusal(folder / name, "this is a folder, where the result has a file. Move it away.")
    outgoing = {*incoming, *(name for name in stale if (folder / name).is_file())} & set(os.listdir(folder))
    moves = [(folder / name, old / name) for name in sorted(outgoing, key=lambda name: name != SUMMARY)]
    moves += [(new / name, folder / name) for name in incoming]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            os.replace(source, target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                os.replace(target, source)
        raise


def _aside(folder: Path) -> AbstractContextManager[Path]:
    """A scratch folder on the same file system as `folder`, so that a move between them is one step."""
    parent = _nearest_existing(folder)
    clear_abandoned(_ASIDE, parent, rescue=_finish_exchange)
    return scratch_folder(_ASIDE, parent)


def _finish_exchange(aside: Path) -> None:
    """Once a file has been moved out, the new ones are complete. One that was changed since then stays."""
    folder, new = aside.parent, aside / "new"
    if any((aside / "old").glob("*")):
        for file in sorted(new.glob("*"), key=lambda file: file.name == SUMMARY):
            target = folder / file.name
            if not target.exists() or target.stat().st_mtime <= aside.stat().st_mtime:
                os.replace(file, target)


def _nearest_existing(folder: Path) -> Path:
    folder = folder.absolute()
    return next(place for place in (folder, *folder.parents) if os.path.lexists(place))


def _check_writable(folder: Path, asked: Path) -> None:
    folder = Path(os.path.realpath(folder))
    nearest = _nearest_existing(folder)
    if not nearest.is_dir():
        raise _refusal(asked, f"{nearest.name} is not a folder. Name a folder, new or existing.")
    try:
        with _aside(nearest) as aside:
            (aside / folder.relative_to(nearest)).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _refusal(asked, f"cannot write here ({error.strerror}). Name another place.") from error


def _refusal(path: Path, message: str) -> InputError:
    return InputError(Problem(message, file=str(path)))

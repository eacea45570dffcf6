"""Writing results all or nothing: files are made aside, and moved into place only when every one is complete."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gms.cases.errors import InputError, Problem

PathLike = str | os.PathLike[str]

# Taken away first and put in place last, so that a folder with a summary is whole even after a power cut.
SUMMARY = "summary.json"
_ASIDE = ".gms-writing-"


def check_out_folder(folder: PathLike) -> Path:
    """Refuse, before any work is done, a folder that cannot be written or that holds a case. Nothing is created."""
    path = Path(folder).expanduser()
    _check_writable(path, path)
    if os.path.isdir(path) and {"units.csv", "case.toml"} & {entry.name.strip().lower() for entry in path.iterdir()}:
        raise _refusal(path, "this folder holds a case, whose periods.csv a result would replace. Name another folder.")
    return path


def check_out_file(file: PathLike) -> Path:
    """Refuse, before any work is done, a file that cannot be written."""
    path = Path(file).expanduser()
    if os.path.isdir(path):
        raise _refusal(path, "this is a folder. Name a file.")
    _check_writable(path.parent, path)
    return path


@contextmanager
def result_folder(folder: PathLike, *, stale: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder to fill. If the block ends well, its files replace those of the same names in `folder`.

    Files named in `stale` go too, and all others stay. If anything fails, `folder` is left as it was.
    """
    path = check_out_folder(folder).resolve()
    with _aside(path) as aside:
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


@contextmanager
def _aside(folder: Path) -> Iterator[Path]:
    """A scratch folder on the same file system as `folder`, so that a move between them is one step."""
    aside = Path(tempfile.mkdtemp(prefix=_ASIDE, dir=_nearest_existing(folder)))
    try:
        yield aside
    finally:
        shutil.rmtree(aside, ignore_errors=True)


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

"""The copies that are kept of files about to be replaced: `plan.kept.xlsx`, then `plan.kept2.xlsx` and so on."""

import logging
import os
import re
from collections.abc import Collection
from itertools import count
from pathlib import Path

# Says what was kept. Unless a program sets up logging, Python prints it on standard error.
KEPT_LOG = logging.getLogger("gms.kept")
_MARK = re.compile(r"\.kept\d*(?=\.[^.]*$)")


def marked(name: str, mark: str) -> str:
    stem, suffix = os.path.splitext(name)
    return f"{stem}{mark}{suffix}"


def mark_of(name: str) -> str:
    """Such as `.kept2`. It is empty if this is no copy's name."""
    found = _MARK.search(name)
    return found[0] if found else ""


def free_mark(folder: Path, names: Collection[str]) -> str:
    """The first mark under which none of these files has a copy."""
    marks = (".kept" if k == 1 else f".kept{k}" for k in count(1))
    return next(mark for mark in marks if not any(os.path.lexists(folder / marked(name, mark)) for name in names))


def existing_mark(folder: Path, names: Collection[str]) -> str | None:
    """A mark under which every one of these files has an exact copy already."""
    for mark in sorted({mark_of(name) for name in os.listdir(folder)} - {""}):
        if all(same_bytes(folder / name, folder / marked(name, mark)) for name in names):
            return mark
    return None


def same_bytes(file: Path, other: Path) -> bool:
    if not other.is_file() or other.is_symlink() or file.stat().st_size != other.stat().st_size:
        return False
    return file.read_bytes() == other.read_bytes()

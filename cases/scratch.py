"""Temporary folders that do not outlast their use: those of a killed process are cleared by the next."""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

SOLVER_FILES = "gms-program-"
ABANDONED_AFTER_S = 86_400.0  # where the file system cannot say whether a folder is in use


@contextmanager
def scratch_folder(prefix: str, parent: Path | None = None) -> Iterator[Path]:
    """A new folder in `parent`, or else among the system's temporary files. It is locked while it is in use."""
    clear_abandoned(prefix, parent)
    with ExitStack() as stack:
        while True:
            folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            with suppress(OSError):
                stack.enter_context(_locked(folder, alone=False))
            if folder.is_dir():  # or else another process cleared it before it was locked
                break
        yield folder


def clear_abandoned(prefix: str, parent: Path | None = None, rescue: Callable[[Path], None] | None = None) -> None:
    """Remove the scratch folders that no process is using. `rescue` may first take from each what matters."""
    for folder in Path(parent or tempfile.gettempdir()).glob(f"{prefix}*"):
        with suppress(OSError), ExitStack() as stack:
            if folder.is_symlink() or not folder.is_dir():
                continue
            try:
                stack.enter_context(_locked(folder, alone=True))
            except (BlockingIOError, PermissionError):
                continue
            except OSError:
                if time.time() - folder.stat().st_mtime < ABANDONED_AFTER_S:
                    continue
            if rescue:
                rescue(folder)
            shutil.rmtree(folder)


@contextmanager
def _locked(folder: Path, *, alone: bool) -> Iterator[None]:
    """The system lifts the lock when its process ends, however that happens."""
    if sys.platform == "win32":
        raise OSError("Windows does not lock folders")
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB if alone else fcntl.LOCK_SH)
        yield
    finally:
        os.close(handle)

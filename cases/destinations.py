"""Where a path that is to be written leads."""

import os
from pathlib import Path


def destination(typed: str | os.PathLike[str]) -> Path:
    """The path as typed, unless it steps back out of a folder that is not there.

    `case/new/..` cannot be opened, so it would pass every check as empty, and yet writing to it would fill `case`.
    """
    path = Path(os.path.expanduser(typed))
    return Path(os.path.realpath(path)) if os.pardir in path.parts and not os.path.lexists(path) else path

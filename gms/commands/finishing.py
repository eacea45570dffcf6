"""A result that has been worked out is printed, whatever then becomes of its files."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, TypeVar

from gms.solvers.runtime import signals

Found = TypeVar("Found")


@contextmanager
def finished(
    work: Callable[[Any], Found], display: AbstractContextManager[Any] | None = None
) -> Iterator[tuple[Found, bool]]:
    """Yield the result, and whether writing failed. That error is raised after the block.

    `work` is given the listener that the `display` of progress yields. A first signal does not cut the block short.
    """
    from gms.results.storage import WriteError

    failure = None
    try:
        with display or nullcontext() as progress:
            result = work(progress)
    except WriteError as error:
        if error.result is None:
            raise
        result, failure = error.result, error
    with signals.setting(threading.Event()):
        yield result, failure is not None
    if failure is not None:
        raise failure

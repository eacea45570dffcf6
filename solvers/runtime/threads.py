"""Compiled kernels release the interpreter lock, so threads are enough to run them on several cores."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from gms.solvers.runtime.parallel import in_worker, usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")


def on_threads(function: Callable[[Item], Result], items: Iterable[Item], workers: int | None) -> list[Result]:
    count = 1 if workers == 1 or in_worker() else min(workers or usable_cores(), usable_cores())
    if count == 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(count) as threads:
        return list(threads.map(function, items))

"""The decorators for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted, register_jitable

from gms.models.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])
_LEAN = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract", "reassoc", "nsz"}}
_PART = {"forceinline": True, **_LEAN}
_KERNELS: list[tuple[Any, KernelCache]] = []


def kernel(function: F) -> F:
    """Compile on first use, release the interpreter lock, and cache on disk where a folder is writable."""
    return _cached(function, {"error_model": "numpy"})


def inner_kernel(function: F) -> F:
    """A kernel that allocates nothing, and so can do without the reference counts that dominate short calls."""
    return _cached(function, _LEAN)


def kernel_part(function: F) -> F:
    """Compiled into the kernels that call it, and plain Python to any other caller."""
    return cast(F, register_jitable(**_PART)(function))


def compiling_advice() -> str:
    """Whether the next run will compile again what this one did, and if so what to do about it."""
    if all(cache.kept.issuperset(compiled.signatures) for compiled, cache in _KERNELS):
        return "It is done once per installation."
    return "It could not be saved, so every run repeats it. Set NUMBA_CACHE_DIR to a folder that you can write."


def _cached(function: F, options: dict[str, Any]) -> F:
    options = {"nogil": True, "no_cfunc_wrapper": True, **options}
    compiled = numba.njit(**options)(function)
    if is_jitted(compiled):  # NUMBA_DISABLE_JIT leaves it plain Python
        cache = cast(Any, compiled)._cache = KernelCache(function, (options, _PART))
        _KERNELS.append((compiled, cache))
    return cast(F, compiled)

"""The decorators for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])
_LEAN = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract", "reassoc", "nsz"}}


def kernel(function: F) -> F:
    """Compile on first use, release the interpreter lock, and cache on disk where a folder is writable."""
    return _cached(function, {"error_model": "numpy"})


def inner_kernel(function: F) -> F:
    """A kernel that allocates nothing, and so can do without the reference counts that dominate short calls."""
    return _cached(function, _LEAN)


def kernel_part(function: F) -> F:
    """Compiled into the kernels that call it, and plain Python to any other caller."""
    return cast(F, register_jitable(forceinline=True, **_LEAN)(function))


def _cached(function: F, options: dict[str, Any]) -> F:
    options = {"nogil": True, "no_cfunc_wrapper": True, **options}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(F, numba.njit(**options)(function))

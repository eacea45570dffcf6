"""Compiled kernels on disk, each in a file named by a digest of all that went into it.

numba's own cache watches only the kernel's file, so it misses an edit to a part or a constant kept in another. Nor does
it read a folder that it cannot write. This one takes its place, through interfaces that numba keeps private.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.runtime import rtsys
from numba.extending import is_jitted


class KernelCache:
    """What a numba dispatcher asks of its `_cache`. Any failure means that the kernel is compiled afresh."""

    def __init__(self, function: Any, options: object) -> None:
        self.function, self.options = function, options
        self.cache_path = str(Path(function.__code__.co_filename).with_name("__pycache__"))
        self.kept: set[Any] = set()  # the signatures that are on disk

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in self.folders():
            with suppress(Exception):
                stored = pickle.loads((folder / self._file_name(signature, context)).read_bytes())
                rtsys.initialize(context)  # numba's own cache also loads all that it could compile, which is slow
                compiled = numba.core.compiler.CompileResult._rebuild(context, *stored)
                self.kept.add(compiled.signature.args)
                return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if compiled.library.has_dynamic_globals:  # addresses, which hold in this process only
                return
            *_, folder = self.folders()
            draft = folder / f"{uuid.uuid4().hex}.tmp"
            try:
                draft.write_bytes(numba.core.serialize.dumps(compiled._reduce()))
                draft.replace(folder / self._file_name(signature, compiled.target_context))
            finally:
                draft.unlink(missing_ok=True)
            self.kept.add(compiled.signature.args)

    def folders(self) -> Iterator[Path]:
        """NUMBA_CACHE_DIR, the source's `__pycache__` and the user's cache, up to the first that can be written."""
        user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
        named = getattr(numba.config, "CACHE_DIR", None)
        chosen = [Path(named)] if named else []
        personal = [Path(user, "gms")] if os.path.isabs(user) else []
        for folder in (*chosen, Path(self.cache_path), *personal):
            yield folder
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                TemporaryFile(dir=folder).close()
                return

    def _file_name(self, signature: Any, context: Any) -> str:
        platform = (sys.implementation.cache_tag, numba.__version__, np.__version__, context.codegen().magic_tuple())
        recipe = _Recipe(self.function).of((self.function, self.options, signature, platform))
        return f"{self.function.__name__}-{hashlib.sha256(recipe.encode()).hexdigest()[:24]}.nbc"


class _Recipe:
    """All that numba reads to compile a kernel, as text. It holds no path or line number."""

    def __init__(self, function: Any) -> None:
        self.package = function.__module__.partition(".")[0]
        self.seen: set[FunctionType] = set()

    def of(self, value: Any) -> str:
        if is_jitted(value):
            return self.of((value.py_func, value.targetoptions))
        if isinstance(value, FunctionType):
            return f"{value.__module__}.{value.__qualname__}{self._body(value)}"
        if isinstance(value, CodeType):
            return self.of((value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_argcount))
        if isinstance(value, numba.types.NamedTuple | numba.types.NamedUniTuple):
            return self.of((value.instance_class, value.types))
        if isinstance(value, numba.types.Tuple | numba.types.UniTuple):
            return self.of(value.types)
        if isinstance(value, type):  # a named tuple or an enumeration is its members
            members = [getattr(value, name, None) for name in ("_fields", "_field_defaults", "__members__")]
            return f"{value}{members}"
        if isinstance(value, np.ndarray):
            return f"{value.dtype}{value.shape}{value.tobytes().hex()}"
        if isinstance(value, tuple | list):
            return f"{self.of(type(value))}({', '.join(map(self.of, value))})"
        if isinstance(value, set | frozenset | dict):
            return str(sorted(map(self.of, value.items() if isinstance(value, dict) else value)))
        return getattr(value, "__name__", None) or repr(value)  # a module's or NumPy function's repr holds its place

    def _body(self, function: FunctionType) -> str:
        if function in self.seen or not self._is_ours(function.__module__):
            return ""
        self.seen.add(function)
        names = sorted(set(_names(function.__code__)))
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        used = list(self._used(function.__globals__, names, ()))
        return self.of((function.__code__, function.__defaults__, function.__kwdefaults__, enclosed, used))

    def _used(self, scope: dict[str, Any], names: list[str], within: tuple[ModuleType, ...]) -> Iterator[Any]:
        """The values of these names in a module, and in those of our modules that it reaches as `module.name`."""
        for value in (scope[name] for name in names if name in scope):
            yield value
            if isinstance(value, ModuleType) and self._is_ours(value.__name__) and value not in within:
                yield from self._used(vars(value), names, (*within, value))

    def _is_ours(self, module: str) -> bool:
        return module.partition(".")[0] == self.package


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)

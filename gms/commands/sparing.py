"""Pyomo imports parts of SciPy in case it needs them, which takes longer than the rest of it. This spares it that."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

IMPORTER = "pyomo.common.dependencies"
SPARED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def spare_unused_scipy() -> None:
    """For whenever Pyomo is loaded. It reaches the whole process."""
    sys.meta_path.insert(0, _Finder())


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == IMPORTER else None
        if spec is None or not isinstance(spec.loader, SourceFileLoader):
            return None
        spec.loader = _SparingLoader(name, spec.loader.path)
        return spec


class _SparingLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        """Empty modules stand in for this moment, and SciPy loads the real ones on first use."""
        import_module("scipy")  # or else Pyomo would wait for it, and import those parts then
        spared = [name for name in SPARED if name not in sys.modules]
        sys.modules.update({name: ModuleType(name) for name in spared})
        try:
            super().exec_module(module)
        finally:
            for name in spared:
                del sys.modules[name]

"""The maintenance problem: its choices, rules and costs, and the Pyomo models of them."""

import sys
from importlib import import_module
from types import ModuleType


def _import_pyomo_quickly() -> None:
    """Pyomo imports these parts of SciPy in case it needs them, which is a third of a solve's start-up. Empty
    modules stand in for that moment only. SciPy loads the real ones on first use, so nothing is lost."""
    import_module("scipy")
    spared = [name for name in ("scipy.stats", "scipy.integrate", "scipy.spatial") if name not in sys.modules]
    sys.modules.update({name: ModuleType(name) for name in spared})
    try:
        import_module("pyomo.common.dependencies")
    finally:
        for name in spared:
            del sys.modules[name]


_import_pyomo_quickly()

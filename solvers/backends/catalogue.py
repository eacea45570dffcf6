"""The solvers by name: whether each is installed, how to install it, and its back end."""

import shutil
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Protocol

from gms.solvers.backends.outcome import Outcome, Request, SolverRefused
from gms.solvers.runtime.clock import Clock


class Backend(Protocol):
    def solve(self, clock: Clock, request: Request) -> Outcome: ...


@dataclass(frozen=True)
class _Solver:
    """It needs either a Python package or a program. `function` solves a Program, as `module.name`."""

    function: str
    remedy: str
    package: str | None = None
    program: str | None = None

    @property
    def installed(self) -> bool:
        return bool(find_spec(self.package) if self.package else shutil.which(self.program or ""))


def _from_system(debian: str, brew: str, conda: str) -> str:
    return f"Run one of: apt install {debian}; brew install {brew}; conda install -c conda-forge {conda}"


def _from_pip(package: str) -> str:
    return f"Run: pip install {package} (without a licence it takes only small models)"


_SOLVERS = {
    "scip": _Solver("scip.solve", "Run: pip install pyscipopt (the extra `scip` of gms)", package="pyscipopt"),
    "cbc": _Solver("cbc.solve", _from_system("coinor-cbc", "cbc", "coincbc"), program="cbc"),
    "glpk": _Solver("glpk.solve", _from_system("glpk-utils", "glpk", "glpk"), program="glpsol"),
    "gurobi": _Solver("commercial.gurobi", _from_pip("gurobipy"), package="gurobipy"),
    "cplex": _Solver("commercial.cplex", _from_pip("cplex"), package="cplex"),
    "xpress": _Solver("commercial.xpress", _from_pip("xpress"), package="xpress"),
}


def require_solver(name: str) -> None:
    """Raise InputError, saying how to install it, unless this solver can be used."""
    name = str(name).lower()
    if name != "highs" and not (name in _SOLVERS and _SOLVERS[name].installed):
        _require_plugin(name)


def open_backend(model: Any, name: str) -> Backend:
    if name == "highs":
        from gms.solvers.backends.highs import Highs

        return Highs(model)
    if name in _SOLVERS and _SOLVERS[name].installed:
        from gms.solvers.backends.program import Afresh

        module, function = _SOLVERS[name].function.split(".")
        return Afresh(model, getattr(import_module(f"{__package__}.{module}"), function))
    from gms.solvers.backends.plugin import Plugin

    return Plugin(model, name)


@cache
def _require_plugin(name: str) -> None:
    """Pyomo may also reach one of our own solvers another way, such as CPLEX by its program."""
    from gms.solvers.backends import plugin

    if name not in plugin.names():
        close = get_close_matches(name, plugin.names(), 1)
        others = [other for other in plugin.names() if other != "highs" and other not in _SOLVERS]
        raise SolverRefused(
            f"The solver {name!r} is not known. {f'Did you mean {close[0]}? ' if close else ''}"
            f"Use highs, {', '.join(_SOLVERS)}, or another that Pyomo knows: {', '.join(others)}."
        )
    if not plugin.is_available(name):
        remedy = next((solver.remedy for family, solver in _SOLVERS.items() if family in name), None)
        remedy = remedy or "Install its Python package or put its program on the PATH."
        raise SolverRefused(f"The solver {name} is not installed. {remedy}")

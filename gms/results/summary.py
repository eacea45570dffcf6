"""The summary of a solve: `summary.json`, and what `--json` prints."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING, Any

import pandas as pd

from gms.cases.schema import Case
from gms.files import json_ready
from gms.models.evaluation.assessment import Assessment
from gms.posing import terms_in_force
from gms.results.network_risk import network_figures
from gms.results.overview import overview
from gms.solvers.solution import Solution
from gms.version import __version__

if TYPE_CHECKING:
    from gms.models.adequacy.network.valuation import NetworkRisk

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "pyomo", "highspy", "pyswarms")
_SOLVER_LIBRARIES = {"scip": "pyscipopt", "gurobi": "gurobipy", "cplex": "cplex", "xpress": "xpress"}


def summarise(
    case: Case,
    solution: Solution,
    tables: Mapping[str, pd.DataFrame],
    *,
    seconds: float,
    notices: Sequence[str] = (),
    verification: Mapping[str, Any] | None = None,
    network: "NetworkRisk | None" = None,
) -> dict[str, Any]:
    """Every key is always there. A figure that a solve does not have is None."""
    found, periods = solution.assessment, tables["periods"]
    told = list(dict.fromkeys((*case.notices, *notices, *solution.notices)))
    if case.settings.scheduler:
        told = [line.replace(case.settings.scheduler, "the scheduler") for line in told]
    totals = ("shortfall_mwh", "eens_mwh", "lole_hours", "lole_days")
    summary = {
        "format_version": FORMAT_VERSION,
        "case": case.name,
        "status": solution.status,
        "objective": found and found.objective,
        "bound": solution.bound,
        "gap": solution.gap,
        "seconds": seconds,
        **{key: found and periods[key].sum() for key in totals},
        "limit_met": found is not None and found.limit_met,
        "iso_rounds": len(solution.rounds),
        "exact_profit": found and found.exact_profit,
        "base_eens_mwh": found and periods["base_eens_mwh"].sum(),
        "request_cost": found and found.request_cost,
        "risk_scope": case.risk,
        "risk_step_mw": found and found.risk.step_mw,
        "periods_over_limit": periods["period"][periods["excess_mwh"] > 0],
        "periods_floored": periods["period"][periods["limit_floored"]],
        "outages_moved": None if solution.moves is None or found is None else len(solution.moves),
        "interrupted": solution.interrupted,
        "conflict": solution.conflict,
        "remedy": solution.remedy,
        "notices": told,
        "warnings": case.warnings,
        "read": overview(case),
        "verification": verification,
        "swarm": solution.swarm,
        "found_by": solution.found_by,
        "starts": solution.plan and {outage.name: solution.plan.starts.get(outage.name) for outage in case.outages},
        "settings": settings_in_force(case),
        "versions": dict(_versions(case.settings.solver)),
        "files": _files(case, tables, planned=found is not None),
        **money_parts(found),
        **network_figures(case, solution.plan.starts if solution.plan else None, network),
        "eens_mwh_se": found and found.risk.total_se_mwh,
    }
    return dict(json_ready(summary))


def money_parts(found: Assessment | None) -> dict[str, dict[str, float] | None]:
    """The terms of the objective, where it is money, and those of the exact profit."""
    own, exact = (None, None) if found is None else (found.profit_parts, found.exact_profit_parts)
    return {"profit_parts": own and own._asdict(), "exact_profit_parts": exact and exact._asdict()}


def settings_in_force(case: Case) -> dict[str, Any]:
    """A cluster's address belongs to a machine, not to a result."""
    settings = asdict(case.settings)
    del settings["scheduler"]
    resolved = {"model": str(case.settings.model), "objective": case.objective, "shift_cost": case.shift_cost}
    return settings | resolved | {"risk": case.risk} | terms_in_force(case)


@cache
def _versions(solver: str) -> dict[str, str]:
    versions = {"gms": __version__, "python": platform.python_version()}
    for library in (*_LIBRARIES, *(package for name, package in _SOLVER_LIBRARIES.items() if name in solver.lower())):
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            continue  # a solver may be a program, with no Python package
    return versions


def _files(case: Case, tables: Mapping[str, pd.DataFrame], *, planned: bool) -> list[str]:
    files = ["summary.json", *(f"{name}.csv" for name in (*tables, "alternatives")), "report.html"]
    if planned:
        files += ["plan.xlsx", "plan.ics"] if case.start_date else ["plan.xlsx"]
    return files

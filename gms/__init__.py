"""Generation maintenance scheduling with exact risk and proven bounds."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gms.version import __version__ as __version__

if TYPE_CHECKING:
    from gms.cases.errors import InputError as InputError
    from gms.cases.load import load_case as load_case
    from gms.cases.schema import Case as Case
    from gms.checking import CheckResult as CheckResult
    from gms.checking import check as check
    from gms.importing import ImportResult as ImportResult
    from gms.importing import import_ as import_
    from gms.importing import import_case as import_case
    from gms.reliability import adequacy as adequacy
    from gms.results.adequacy import AdequacyResult as AdequacyResult
    from gms.results.result import Result as Result
    from gms.results.result import load_result as load_result
    from gms.results.studies import DistributionResult as DistributionResult
    from gms.results.studies import MarketResult as MarketResult
    from gms.results.studies import WindResult as WindResult
    from gms.scheduling import build_model as build_model
    from gms.scheduling import solve as solve
    from gms.scheduling import solve_model as solve_model
    from gms.starting import bundled_cases as bundled_cases
    from gms.starting import new as new
    from gms.studies.distribution import distribution as distribution
    from gms.studies.market import market as market
    from gms.studies.wind import wind as wind
    from gms.sweeps.result import SweepResult as SweepResult
    from gms.sweeps.running import sweep as sweep
    from gms.tuning import TuneResult as TuneResult
    from gms.tuning import tune as tune

# The public surface, and the module each name is loaded from on first use, so that `gms --help` stays quick.
_HOMES = {
    "Case": "gms.cases.schema",
    "CheckResult": "gms.checking",
    "check": "gms.checking",
    "ImportResult": "gms.importing",
    "import_case": "gms.importing",
    "import_": "gms.importing",
    "InputError": "gms.cases.errors",
    "Result": "gms.results.result",
    "load_result": "gms.results.result",
    "build_model": "gms.scheduling",
    "solve": "gms.scheduling",
    "solve_model": "gms.scheduling",
    "AdequacyResult": "gms.results.adequacy",
    "adequacy": "gms.reliability",
    "load_case": "gms.cases.load",
    "new": "gms.starting",
    "bundled_cases": "gms.starting",
    "SweepResult": "gms.sweeps.result",
    "sweep": "gms.sweeps.running",
    "tune": "gms.tuning",
    "TuneResult": "gms.tuning",
    "wind": "gms.studies.wind",
    "WindResult": "gms.results.studies",
    "market": "gms.studies.market",
    "MarketResult": "gms.results.studies",
    "distribution": "gms.studies.distribution",
    "DistributionResult": "gms.results.studies",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    name = "import_" if name == "import" else name  # the command's own name is a keyword of Python
    if name not in _HOMES:
        raise AttributeError(f"module 'gms' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__

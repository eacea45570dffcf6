"""The customer indices (as in IEEE Std 1366) and energy indices of a set of load points."""

from dataclasses import dataclass

from gms.cases.series import Floats
from gms.models.distribution.faults import Exposure
from gms.models.distribution.zones import Ints

YEAR_HOURS = 8760.0


@dataclass(frozen=True)
class Indices:
    """All for one year. A ratio whose divisor is zero is None."""

    customers: float
    saifi: float | None
    saidi: float | None
    caidi: float | None
    asai: float | None
    eens_kwh: float
    ecost: float
    iear: float | None


def indices(exposure: Exposure, customers: Floats, load_kw: Floats, among: Ints | slice = slice(None)) -> Indices:
    count = float(customers[among].sum())
    interruptions = float(exposure.failures_per_year[among] @ customers[among])
    hours = float(exposure.hours_per_year[among] @ customers[among])
    eens_kwh = float(exposure.hours_per_year[among] @ load_kw[among])
    ecost = float(exposure.cost_per_kw_year[among] @ load_kw[among])
    return Indices(
        customers=count,
        saifi=_ratio(interruptions, count),
        saidi=_ratio(hours, count),
        caidi=_ratio(hours, interruptions),
        asai=_ratio(count - hours / YEAR_HOURS, count),
        eens_kwh=eens_kwh,
        ecost=ecost,
        iear=_ratio(ecost, eens_kwh),
    )


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole > 0 else None

"""A record of wind speed."""

from dataclasses import dataclass, field

from gms.cases.series import Floats


@dataclass(frozen=True, eq=False)
class WindRecord:
    """`speed_m_per_s[y, h]` is hour h of calendar year `years[y]`, from 1 January. Each row has 366 days.

    An hour that was not recorded, or that the year does not have, is NaN.
    """

    name: str
    years: tuple[int, ...]
    speed_m_per_s: Floats = field(repr=False)
    notices: tuple[str, ...] = field(default=(), repr=False)

"""What a source says, before the gaps are filled, and the user's choices for filling them."""

import math
from dataclasses import dataclass, field
from datetime import date
from numbers import Real

from gms.cases.errors import InputError, Problem
from gms.cases.importers.notes import Notes
from gms.cases.importers.origins import Origins
from gms.cases.load import CaseSource
from gms.cases.schema import Line, Link, Storage, Unit
from gms.cases.series import Floats

# No plant or line is this large: such a figure stands for "no limit".
UNLIMITED_MW = 1e6
MOST_LOAD_MW = 1e8
MTTR_H = 50.0
MINIMUM_OUTPUTS = ("fit", "keep", "zero")
# The least and the greatest value of each number, and how to write it.
_RANGES = {
    "outage_weeks": (0, 52, "Use a number of weeks from 0 to 52."),
    "forced_outage_rate": (0, 0.999999, "Use a fraction below 1: for 5%, write 0.05."),
    "price": (0, math.inf, "Use a price per MWh, 0 or more."),
    "period_hours": (1, 8784, "Use a whole number of hours, such as 24 or 168."),
}


@dataclass(frozen=True)
class Choices:
    """Checked on construction. None leaves the choice to the importer."""

    outage_weeks: float | None = None
    forced_outage_rate: float | None = None
    load_shape: CaseSource | None = None
    price: float | None = None
    period_hours: int | None = None
    minimum_outputs: str = "fit"

    def __post_init__(self) -> None:
        faults = {}
        for name, (least, most, remedy) in _RANGES.items():
            value = getattr(self, name)
            if value is None:
                continue
            number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
            if not number or not least <= value <= most or (name == "period_hours" and value % 1):
                faults[name] = f"{value!r} is not allowed. {remedy}"
        if self.minimum_outputs not in MINIMUM_OUTPUTS:
            faults["minimum_outputs"] = f"{self.minimum_outputs!r} is not known. Use {', '.join(MINIMUM_OUTPUTS)}."
        if faults:
            raise InputError(*(Problem(text, column="--" + name.replace("_", "-")) for name, text in faults.items()))


@dataclass(frozen=True)
class Maintenance:
    """`events` outages of `hours` each, taking `fraction` of the unit."""

    hours: float
    events: int = 1
    fraction: float = 1.0


@dataclass(frozen=True)
class AvailableSeries:
    """A unit's MW in each hour. Where its energy is limited, what it gives above `firm_mw` is at most `spare_mwh`."""

    mw: Floats
    firm_mw: Floats
    spare_mwh: float = 0.0


@dataclass
class Draft:
    """A source in gms's units. Without `series`, `bus_load_mw` is one state of the system; with it, only weights.

    `maintenance` is None if the source does not speak of it. `unrated` names the units with no outage rate, and
    `firm` those that stand for an injection, which neither fail nor need maintenance. `available` has the units whose
    capacity varies. `series` has MW by the hour, by column of the hourly table and by bus. `step_hours` is the length
    of the source's time steps, where they are all alike. `on_one_node` asks for the model that weighs forced outages.
    """

    name: str
    file: str
    notes: Notes = field(default_factory=Notes)
    origins: Origins = field(default_factory=dict)
    units: list[Unit] = field(default_factory=list)
    unrated: set[str] = field(default_factory=set)
    firm: set[str] = field(default_factory=set)
    maintenance: dict[str, Maintenance] | None = None
    bus_load_mw: dict[str, float] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    available: dict[str, AvailableSeries] = field(default_factory=dict)
    series: dict[str, dict[str, Floats]] = field(default_factory=dict)
    storage: list[Storage] = field(default_factory=list)
    step_hours: int | None = None
    start_date: date | None = None
    penalty: float | None = None
    licence: str = ""
    on_one_node: bool = False


def unused_name(wanted: str, taken: set[str]) -> str:
    """`wanted`, or it with a number, so that it differs from all in `taken`, which it then joins."""
    name, count = wanted, 1
    while name in taken:
        count += 1
        name = f"{wanted} ({count})"
    taken.add(name)
    return name


def limited_mw(size_mw: float, peak_mw: float, name: str, notes: Notes) -> float:
    """A generator's size. One with no limit, as a slack often has, is as large as the whole load."""
    if size_mw < max(UNLIMITED_MW, peak_mw) or peak_mw <= 0:
        return size_mw
    notes.warn(
        "The capacity is unlimited, so it is taken as the peak load. "
        "If this stands for a neighbouring grid, give it its true size and outage rate.",
        name,
        peak_mw,
    )
    return peak_mw

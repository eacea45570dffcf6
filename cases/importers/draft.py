"""What a source says, before the gaps are filled, and the user's choices for filling them."""

import math
from dataclasses import dataclass, field
from datetime import date
from numbers import Real

import numpy as np

from gms.cases.errors import InputError, Problem
from gms.cases.importers.notes import Notes
from gms.cases.importers.origins import Origins
from gms.cases.load import CaseSource
from gms.cases.schema import Hourly, Line, Storage, Unit
from gms.cases.series import Floats

# No plant or line is this large: such a figure stands for "no limit".
UNLIMITED_MW = 1e6
MOST_LOAD_MW = 1e8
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


@dataclass
class Draft:
    """A source in gms's units. Without `hourly`, `bus_load_mw` is one state of the system; with it, only weights.

    `maintenance` is None if the source does not speak of it. `unrated` names the units with no outage rate, and
    `firm` those that stand for an injection, which neither fail nor need maintenance. `ties` are controllable
    branches, such as HVDC. `step_hours` is the length of the source's time steps, where they are all alike.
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
    ties: list[Line] = field(default_factory=list)
    storage: list[Storage] = field(default_factory=list)
    hourly: Hourly | None = None
    step_hours: int | None = None
    start_date: date | None = None
    penalty: float | None = None
    licence: str = ""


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
    notes.check(
        f"The capacity is unlimited, so it is taken as the peak load, {peak_mw:,.1f} MW. "
        "If this stands for a neighbouring grid, give it its true size and outage rate.",
        [name],
    )
    return peak_mw


def hourly_of(series: dict[str, Floats], notes: Notes) -> Hourly:
    """The hourly table, from MW by the name of its column."""
    rounded = {name: np.round(mw, 6) for name, mw in {"load_mw": np.zeros(0), **series}.items()}
    if (rounded["load_mw"] < 0).any():
        notes.check("Hours below 0 MW are raised to 0.", ["load_mw"])
        rounded["load_mw"] = np.maximum(rounded["load_mw"], 0)
    return Hourly(**{name: tuple((mw + 0.0).tolist()) for name, mw in rounded.items()})

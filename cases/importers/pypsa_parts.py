"""The components of a PyPSA network as plain data, the same whichever form it came in."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from gms.cases.errors import InputError, Problem
from gms.cases.series import Floats

NAN, INF = math.nan, math.inf
_ACTIVE = {"active": True, "build_year": 0.0, "lifetime": INF}
_SIZED = {"p_nom": 0.0, "p_nom_opt": 0.0, "p_nom_extendable": False, "p_min_pu": 0.0, "p_max_pu": 1.0} | _ACTIVE
_PLANT = _SIZED | {
    "carrier": "",
    "marginal_cost": 0.0,
    "marginal_cost_quadratic": 0.0,
    "committable": False,
    "ramp_limit_up": NAN,
    "ramp_limit_down": NAN,
    "p_set": NAN,
    "maintainable": False,
    "maintenance_duration": 0.0,
    "maintenance_events": 1.0,
    "maintenance_pu": 1.0,
    "forced_outage_rate": NAN,
    "mttr_h": NAN,
}
_BRANCH = {"bus0": "", "bus1": "", "type": "", "x": 0.0, "num_parallel": 1.0} | _ACTIVE
_BRANCH |= {"s_nom": 0.0, "s_nom_opt": 0.0, "s_nom_extendable": False, "s_max_pu": 1.0}
PORTS = range(10)
_PORTED = _PLANT | {f"bus{k}": "" for k in PORTS}
# The attribute that holds the MW which each port gives for a MW of dispatch. A link takes that MW from bus0.
RATES = {
    "links": {k: f"efficiency{k if k > 1 else ''}" for k in PORTS[1:]},
    "processes": {k: f"rate{k}" for k in PORTS},
}
# The attributes that may be piecewise curves over `p_pu`.
CURVES = {"generators": ["marginal_cost"]} | {kind: ["marginal_cost", *rates.values()] for kind, rates in RATES.items()}
# The attributes that are read, and their defaults, whose types are theirs. PyPSA leaves defaults out of its files.
ATTRIBUTES: dict[str, dict[str, Any]] = {
    "buses": {"v_nom": 1.0, "carrier": "AC"},
    "generators": _PLANT | {"bus": "", "sign": 1.0, "e_sum_min": -INF, "e_sum_max": INF, "p_nom_max": INF},
    "loads": {"bus": "", "p_set": 0.0, "sign": -1.0, "active": True},
    "shunt_impedances": {"bus": "", "g": 0.0, "sign": -1.0, "active": True},
    "lines": _BRANCH | {"r": 0.0, "length": 0.0},
    "transformers": _BRANCH | {"tap_ratio": 1.0, "tap_position": 0.0, "phase_shift": 0.0},
    "links": _PORTED | dict.fromkeys(RATES["links"].values(), 1.0) | {"delay": 0.0},
    "processes": _PORTED | dict.fromkeys(RATES["processes"].values(), 1.0) | {"rate0": -1.0, "delay1": 0.0},
    "storage_units": _SIZED
    | {"bus": "", "max_hours": 1.0, "efficiency_store": 1.0, "efficiency_dispatch": 1.0, "inflow": 0.0}
    | {"p_min_pu": -1.0, "state_of_charge_initial": 0.0, "cyclic_state_of_charge": False, "standing_loss": 0.0}
    | {"marginal_cost": 0.0},
    "stores": _ACTIVE
    | {"bus": "", "e_nom": 0.0, "e_nom_opt": 0.0, "e_nom_extendable": False, "e_nom_max": INF, "marginal_cost": 0.0}
    | {"e_min_pu": 0.0, "e_max_pu": 1.0, "e_initial": 0.0, "e_cyclic": False, "standing_loss": 0.0},
    "line_types": {"x_per_length": NAN, "r_per_length": NAN},
    "transformer_types": dict.fromkeys(("s_nom", "vsc", "vscr"), NAN)
    | dict.fromkeys(("phase_shift", "tap_neutral", "tap_step"), 0.0),
    "global_constraints": {},
}
MOST_HOURS = 1_000_000
_VAST = 1e15  # stands for infinity, which cannot be multiplied by 0
_UNBOUNDED = {"p_nom", "s_nom", "e_nom", "p_nom_opt", "s_nom_opt", "e_nom_opt", "e_sum_min", "e_sum_max"}
_UNBOUNDED |= {"p_nom_max", "e_nom_max", "e_initial", "lifetime", "x", "r"}
_AT_MOST_ONE = {"forced_outage_rate", "maintenance_pu", "efficiency_store", "efficiency_dispatch", "standing_loss"}
_POSITIVE = {"v_nom", "tap_ratio"}
_NOT_NEGATIVE = {"p_nom", "s_nom", "e_nom", "s_max_pu", "max_hours", "mttr_h", "maintenance_duration", *_AT_MOST_ONE}
_NOT_NEGATIVE |= {"num_parallel"}


@dataclass
class Part:
    """One component. `curves` has its piecewise attributes: outputs per unit, and the attribute's value at each."""

    name: str
    file: str
    row: int | None
    values: dict[str, Any]
    series: dict[str, Floats] = field(default_factory=dict)
    curves: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    series_files: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, attribute: str) -> Any:
        """The value, or its plain mean where it has a series."""
        return float(self.series[attribute].mean()) if attribute in self.series else self.values[attribute]

    def over_time(self, attribute: str) -> Floats:
        """One value for each snapshot, or one for all."""
        return self.series.get(attribute, np.array([self.values[attribute]], dtype=float))

    def varies(self, attribute: str) -> bool:
        return bool(np.ptp(self.over_time(attribute)) > 0)

    @property
    def set_to_zero(self) -> bool:
        """Before PyPSA 1.0, this meant that nothing was set."""
        return "p_set" not in self.series and self.values["p_set"] == 0

    def within(self, size: float) -> tuple[Floats, Floats]:
        """The least and the most dispatch in each snapshot. A `p_set` is both, unless it is a bare 0."""
        least, most, fixed = (self.over_time(name) for name in ("p_min_pu", "p_max_pu", "p_set"))
        size, fixed = min(size, _VAST), np.array([NAN]) if self.set_to_zero else fixed
        return np.where(np.isnan(fixed), size * least, fixed), np.where(np.isnan(fixed), size * most, fixed)

    def problem(self, attribute: str, message: str) -> Problem:
        if attribute in self.series_files:
            return Problem(message, file=self.series_files[attribute], column=self.name)
        place = self.file if self.row else f"{self.file} ({self.name})"
        return Problem(message, file=place, row=self.row, key=self.name, column=attribute)


@dataclass
class Parts:
    """`hours` has the generators' weighting of each snapshot, and `times` their dates, if they are dates.

    `unread` has the headings found in each table's file, and `notices` what its reader remarked on. `year` is that
    of the one investment period, if there is one.
    """

    name: str
    file: str
    hours: Floats
    times: list[datetime] | None = None
    lists: dict[str, dict[str, Part]] = field(default_factory=lambda: {kind: {} for kind in ATTRIBUTES})
    unread: dict[str, list[str]] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    year: float | None = None

    def add(self, kind: str, name: str, values: dict[str, Any], file: str, row: int | None = None) -> None:
        """An empty value is the attribute's default."""
        part = self.lists[kind][name] = Part(name, file, row, dict(ATTRIBUTES[kind]))
        for attribute, default in ATTRIBUTES[kind].items():
            value = values.get(attribute)
            if value is None or value == "" or value != value:
                continue
            try:
                part.values[attribute] = type(default)(value)
            except (TypeError, ValueError):
                raise InputError(part.problem(attribute, f"{value!r} is not a number. Write one.")) from None

    def add_series(self, kind: str, attribute: str, name: str, values: Floats, file: str) -> None:
        part = self.lists[kind].get(name)
        if part is None:
            fault = f"this is not one of the {kind}. Correct the name, or remove the series."
        elif attribute in part.series:
            fault = "two columns have this heading. Remove one."
        elif len(values) != len(self.hours):
            fault = f"there are {len(values):,} values for {len(self.hours):,} snapshots. Give one for each."
        elif self.may_lack(kind, attribute):
            if not np.isnan(values).all():
                part.values[attribute] = float(np.nanmin(values))
                if attribute == "p_set":
                    part.series[attribute], part.series_files[attribute] = values, file
            return
        elif not np.isfinite(values).all():
            fault = f"snapshot {np.flatnonzero(~np.isfinite(values))[0] + 1} has no finite value. Write one."
        else:
            part.series[attribute], part.series_files[attribute] = values, file
            return
        raise InputError(Problem(fault, file=file, column=name))

    @staticmethod
    def may_lack(kind: str, attribute: str) -> bool:
        """Whether a series may have gaps. Of such a one only the lowest value is kept, but for `p_set`."""
        return ATTRIBUTES[kind][attribute] is NAN

    def add_curve(self, kind: str, attribute: str, name: str, points: Floats, file: str) -> None:
        """`points` has a row for each breakpoint: the output per unit, and the attribute's value."""
        outputs, values = points[~np.isnan(points[:, 0])].T
        sound = len(outputs) > 1 and (np.diff(outputs) > 0).all() and np.isfinite([outputs[1:], values[1:]]).all()
        if name not in self.lists[kind] or not sound:
            fault = f"a curve needs one of the {kind}, and two or more points in rising order. Correct it."
            raise InputError(Problem(fault, file=file, column=name))
        self.lists[kind][name].curves[attribute] = outputs, np.nan_to_num(values)

    def check(self) -> None:
        problems = [] if self.lists["buses"] else [Problem("there are no buses. Is this a PyPSA network?", self.file)]
        if not (np.all(self.hours > 0) and 1 <= self.hours.sum() <= MOST_HOURS):
            fault = f"each weighting must be above 0, and their sum from 1 to {MOST_HOURS:,} hours. Correct them."
            problems.append(Problem(fault, file=f"{self.file}, snapshots", column="generators"))
        for parts in self.lists.values():
            for part in parts.values():
                problems += [part.problem(attribute, fault) for attribute, fault in self._faults(part)]
        if problems:
            raise InputError(*problems[:100])

    def _faults(self, part: Part) -> Iterator[tuple[str, str]]:
        for attribute, value in part.values.items():
            if (
                attribute in ("bus", "bus0", "bus1") or (attribute[:-1] == "bus" and value)
            ) and value not in self.lists["buses"]:
                yield attribute, f"{value!r} is not one of the buses. Name a bus that is."
            elif not isinstance(value, float):
                continue
            elif math.isinf(value) and attribute not in _UNBOUNDED:
                yield attribute, f"{value} is not allowed. Write a finite number."
            elif attribute in _POSITIVE and value <= 0:
                yield attribute, f"{value:g} is not allowed. Write a number above 0."
            elif attribute in _NOT_NEGATIVE and value < 0:
                yield attribute, f"{value:g} is below 0. Write 0 or more."
            elif attribute in _AT_MOST_ONE and value > 1:
                yield attribute, f"{value:g} is above 1. Write a fraction: for 5%, 0.05."
            elif attribute == "maintenance_events" and (value < 0 or value % 1):
                yield attribute, f"{value:g} is not allowed. Write a whole number, 0 or more."

    def size(self, part: Part, attribute: str) -> float:
        """A nominal size. That of an extendable component is its optimum, if the network was solved."""
        return part[f"{attribute}_opt" if part[f"{attribute}_extendable"] and self.solved else attribute]

    @cached_property
    def solved(self) -> bool:
        sizes = ("p_nom_opt", "s_nom_opt", "e_nom_opt")
        return any(part.values.get(size) for parts in self.lists.values() for part in parts.values() for size in sizes)


def only_year(file: str, periods: Iterable[Any]) -> float | None:
    """The year of the snapshots' one investment period, if they have any."""
    years = set(periods)
    if len(years) > 1:
        fault = f"this network has {len(years)} investment periods. Make one with the snapshots of a single period."
        raise InputError(Problem(fault, file=file))
    return float(years.pop()) if years else None


def refuse_scenarios(file: str, has_any: bool) -> None:
    if has_any:
        raise InputError(Problem("this network has scenarios. Import one of them: n.get_scenario(name).", file=file))

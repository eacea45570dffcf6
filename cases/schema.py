"""A case as frozen, typed data. Periods count from 1; dates and days are already turned into periods."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from difflib import get_close_matches
from functools import cached_property
from importlib import import_module
from itertools import accumulate
from typing import Any

from gms.cases.axis import TimeAxis, WallClock
from gms.cases.errors import InputError
from gms.cases.objectives import IN_MONEY, OBJECTIVES
from gms.cases.reading.conventions import UNSTATED, Conventions
from gms.cases.settings import ALIASES, WHOLE, Settings
from gms.cases.written import AsWritten

# The first period of each outage, by outage name. None defers an optional outage beyond the horizon.
Schedule = Mapping[str, int | None]
WHOLE_BRANCH_MW = 1e9  # what an outage of a whole line or link takes, whatever its limit


class DatedStart(int):
    """A start that a schedule gives as a date: its period, and how many hours into that period the outage begins."""

    offset_h: float

    def __new__(cls, period: int, offset_h: float = 0.0) -> "DatedStart":
        start = super().__new__(cls, period)
        start.offset_h = offset_h
        return start


@dataclass(frozen=True)
class Unit:
    """A generating unit, in service from `first_period` to `last_period`.

    `cost_per_mwh` is the variable cost, given or worked out from the heat rate; None if the case has neither.
    `derated` holds (MW available, probability) states; `forced_outage_rate` is the probability of 0 MW.
    """

    name: str
    pmax_mw: float
    bus: str | None = None
    pmin_mw: float = 0.0
    forced_outage_rate: float = 0.0
    cost_per_mwh: float | None = None
    mttr_h: float | None = None
    fuel: str | None = None
    owner: str | None = None
    heat_rate_btu_per_kwh: float | None = None
    fuel_cost_per_mbtu: float | None = None
    om_cost_per_mwh: float | None = None
    first_period: int = 1
    last_period: int | None = None
    derated: tuple[tuple[float, float], ...] = ()

    def in_service(self, period: int) -> bool:
        return self.first_period <= period and (self.last_period is None or period <= self.last_period)

    def states(self, available_mw: float) -> tuple[tuple[float, float], ...]:
        """(MW, probability) of each state, full output first. A partial outage scales every state alike."""
        scale = available_mw / self.pmax_mw if self.pmax_mw else 0.0
        healthy = max(0.0, 1 - self.forced_outage_rate - sum(p for _, p in self.derated))
        return ((available_mw, healthy), *((mw * scale, p) for mw, p in self.derated), (0.0, self.forced_outage_rate))


@dataclass(frozen=True)
class Block:
    """Hours of one period that share a load. A price of None is the period's.

    Where the hourly series are by bus, a block that is dispatched has each bus's load, and the wind, solar and hydro
    output there, which may be spilled. `load_mw` is then the one less the other, and never below 0.
    """

    name: str
    hours: float
    load_mw: float
    price_per_mwh: float | None = None
    bus_load_mw: tuple[float, ...] = ()
    bus_supply_mw: tuple[float, ...] = ()

    @property
    def gross_mw(self) -> float:
        """The most that the units can make."""
        return sum(self.bus_load_mw) if self.bus_load_mw else self.load_mw

    @property
    def surplus_mw(self) -> float:
        """What would be spilled on one node too."""
        return max(sum(self.bus_supply_mw) - sum(self.bus_load_mw), 0.0)


@dataclass(frozen=True)
class Period:
    """A week, a day or any other step of the plan. The hours of its blocks, if it has any, add up to its own."""

    number: int
    load_mw: float
    hours: float = 168.0
    price_per_mwh: float | None = None
    crew_available: float | None = None
    reserve_margin_pct: float | None = None
    eens_limit_mwh: float | None = None
    max_out_mw: float | None = None
    blocks: tuple[Block, ...] = ()


@dataclass(frozen=True)
class Outage:
    """A request to take a unit out for `duration` periods without a break. `unit` may name a line or link instead.

    `crew` is empty or has one number per period. `out_mw` makes it partial, and `deferral_cost` optional.
    No part of it may fall in a `forbidden` period. Each period between its start and `preferred_start` costs
    `priority` times the case's shift cost.

    Work that is given in days, hours or dates begins `offset_h` into its first period and lasts `length_h`. It takes
    every period that it touches, and `duration` is their usual count. It may use the `spared_h` of forbidden periods.
    It is `dated` if its preferred start is a date that was asked for, and `under_way` if it is at an end of the plan.
    `trades` are the named crews that it draws on, each with a number, or with None for all of its `crew`.
    """

    name: str
    unit: str
    duration: int
    earliest_start: int | None = None
    latest_start: int | None = None
    crew: tuple[float, ...] = ()
    cost: float = 0.0
    fixed_start: int | None = None
    preferred_start: int | None = None
    priority: float = 1.0
    forbidden: frozenset[int] = frozenset()
    out_mw: float | None = None
    deferral_cost: float | None = None
    length_h: float | None = None
    offset_h: float = 0.0
    spared_h: tuple[tuple[float, float], ...] = ()
    dated: bool = False
    under_way: bool = False
    trades: tuple[tuple[str, float | None], ...] = ()

    @property
    def in_whole_periods(self) -> bool:
        return self.length_h is None and not self.offset_h

    @property
    def given_start(self) -> int | None:
        """The period in which its given dates begin. A mere preference gives no dates."""
        return self.preferred_start if self.dated and self.fixed_start is None else self.fixed_start


@dataclass(frozen=True)
class Crew:
    """A named crew or trade, with the number of it that is `available` in each period."""

    name: str
    available: tuple[float, ...]


@dataclass(frozen=True)
class Precedence:
    """`after` starts `min_delay` to `max_delay` whole periods after `before` has ended, unless either is deferred."""

    before: str
    after: str
    min_delay: int = 0
    max_delay: int | None = None


@dataclass(frozen=True)
class Exclusion:
    """At most `max_out` of these units, lines or links are on maintenance, whole or partial, in any period."""

    name: str
    units: tuple[str, ...]
    max_out: int


@dataclass(frozen=True)
class Bus:
    """A node. The shares of a case's buses add up to 1."""

    name: str
    load_share: float


@dataclass(frozen=True)
class Line:
    """A branch: flow in MW = 100 · (angle_from − angle_to − shift in radians) / (x_pu · tap_ratio)."""

    name: str
    from_bus: str
    to_bus: str
    x_pu: float
    limit_mw: float | None = None
    tap_ratio: float = 1.0
    shift_deg: float = 0.0
    outage_rate_per_yr: float = 0.0
    mttr_h: float | None = None


@dataclass(frozen=True)
class Link:
    """A flow that the operator sets, such as an HVDC pole: up to `limit_mw` from `from_bus` to `to_bus`.

    It carries up to `reverse_limit_mw` back, or if that is None as much as forward.
    """

    name: str
    from_bus: str
    to_bus: str
    limit_mw: float
    reverse_limit_mw: float | None = None
    forced_outage_rate: float = 0.0
    mttr_h: float | None = None

    @property
    def back_mw(self) -> float:
        return self.limit_mw if self.reverse_limit_mw is None else self.reverse_limit_mw


@dataclass(frozen=True)
class Storage:
    """A store of energy, seen only by sequential simulation. `efficiency` is for the round trip."""

    name: str
    power_mw: float
    energy_mwh: float
    efficiency: float = 1.0
    bus: str | None = None


@dataclass(frozen=True)
class Hourly:
    """One value for every hour of the horizon. An output series that the case lacks is empty.

    Where the case gives them `by_bus`, that has an entry for each of its buses, in order, and these are their sums.
    """

    load_mw: tuple[float, ...]
    wind_mw: tuple[float, ...] = ()
    solar_mw: tuple[float, ...] = ()
    hydro_mw: tuple[float, ...] = ()
    by_bus: tuple["Hourly", ...] = ()


@dataclass(frozen=True)
class Case:
    """Everything a study needs. Without buses the system is one node.

    `notices` say what the reader assumed, and `warnings` are those of them that may well make an answer wrong.
    `period_length_h` is set where the periods were cut from the hourly times, and not given as a table.
    `window_days` is how far a dated request may move either way. A `strict` case takes warnings for errors.
    """

    name: str
    units: tuple[Unit, ...] = field(repr=False)
    periods: tuple[Period, ...] = field(repr=False)
    outages: tuple[Outage, ...] = field(default=(), repr=False)
    buses: tuple[Bus, ...] = field(default=(), repr=False)
    lines: tuple[Line, ...] = field(default=(), repr=False)
    hourly: Hourly | None = field(default=None, repr=False)
    exclusions: tuple[Exclusion, ...] = field(default=(), repr=False)
    precedence: tuple[Precedence, ...] = field(default=(), repr=False)
    storage: tuple[Storage, ...] = field(default=(), repr=False)
    settings: Settings = field(default=Settings(), repr=False)
    start_date: date | None = None
    notices: tuple[str, ...] = field(default=(), repr=False, compare=False)
    market: tuple[tuple[str, Any], ...] = field(default=(), repr=False)  # the market study's settings, by name
    conventions: Conventions = field(default=UNSTATED, repr=False, compare=False)
    clock: WallClock = field(default=WallClock(), repr=False)
    period_length_h: float | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False, compare=False)
    window_days: float | None = field(default=None, repr=False)
    strict: bool = field(default=False, repr=False, compare=False)
    crews: tuple[Crew, ...] = field(default=(), repr=False)
    written: AsWritten = field(default=AsWritten(), repr=False, compare=False)
    links: tuple[Link, ...] = field(default=(), repr=False)

    @cached_property
    def unit_index(self) -> dict[str, int]:
        return {unit.name: i for i, unit in enumerate(self.units)}

    @cached_property
    def assets(self) -> tuple[Unit, ...]:
        """All that can be maintained: the units, and then a stand-in for each line and each link."""
        names = (*(line.name for line in self.lines), *(link.name for link in self.links))
        return (*self.units, *(Unit(name, WHOLE_BRANCH_MW) for name in names))

    @cached_property
    def asset_index(self) -> dict[str, int]:
        """A name that a unit shares with a line means the unit."""
        return {asset.name: i for i, asset in enumerate(self.assets)} | self.unit_index

    def asset_of(self, outage: Outage) -> Unit:
        return self.assets[self.asset_index[outage.unit]]

    @cached_property
    def branch_outages(self) -> tuple[Outage, ...]:
        """Those of lines and links."""
        return tuple(outage for outage in self.outages if outage.unit not in self.unit_index)

    @cached_property
    def hour_edges(self) -> tuple[float, ...]:
        """Period p runs from hour `hour_edges[p - 1]` up to `hour_edges[p]`, counted from 0."""
        return (0.0, *accumulate(period.hours for period in self.periods))

    @cached_property
    def axis(self) -> TimeAxis:
        return TimeAxis(self.hour_edges, self.start_date, self.clock)

    @cached_property
    def objective(self) -> str:
        priced = any(
            p.price_per_mwh is not None or any(b.price_per_mwh is not None for b in p.blocks) for p in self.periods
        )
        return self.settings.objective or ("profit" if priced else "eens")

    @property
    def risk(self) -> str:
        """Where EENS, LOLE and the ISO's limit are measured. A case without two buses is a single node."""
        by_zone = self.links or (self.hourly and self.hourly.by_bus) or self.branch_outages
        asked = self.settings.risk or ("network" if by_zone else "single-node")
        return asked if len(self.buses) > 1 else "single-node"

    @property
    def in_money(self) -> bool:
        return self.objective in IN_MONEY

    @property
    def sign(self) -> int:
        """The objective times this is a cost, to be minimised."""
        return -1 if OBJECTIVES[self.objective].maximised else 1

    @property
    def dispatched(self) -> bool:
        """Whether a plan has a dispatch of its own, and is not judged by its schedule alone."""
        return self.in_money and self.settings.model != "exact"

    @property
    def levels(self) -> int:
        """The backup levels in force."""
        return self.settings.levels if self.dispatched and self.settings.model == "backup" else 0

    @property
    def uncovered_penalty(self) -> float:
        """The cost of a MWh of failed output that no backup covers. Only the model `backup` has such output."""
        given = self.settings.uncovered_penalty
        return self.settings.penalty if given is None or self.settings.model != "backup" else given

    @property
    def shift_cost(self) -> float:
        given = self.settings.shift_cost
        return OBJECTIVES[self.objective].shift_cost if given is None else given

    def eens_limit_mwh(self, period: Period) -> float | None:
        """The limit as asked for, before it is raised to the period's EENS with no maintenance."""
        return self.settings.eens_limit_mwh if period.eens_limit_mwh is None else period.eens_limit_mwh

    def max_out_mw(self, period: Period) -> float | None:
        return self.settings.max_out_mw if period.max_out_mw is None else period.max_out_mw

    def out_mw(self, outage: Outage) -> float:
        return self.asset_of(outage).pmax_mw if outage.out_mw is None else outage.out_mw

    def span(self, first: int, last: int) -> tuple[date, date] | None:
        """The first and last day of these periods, or None in a case without dates."""
        if self.start_date is None:
            return None
        return self.axis.days_of(self.hour_edges[first - 1], self.hour_edges[last])

    def tables(self) -> dict[str, Any]:
        """A DataFrame for each table that has rows, and `settings` as a dict. Any function takes this as a case."""
        return dict(import_module("gms.cases.frames").case_frames(self))  # on first use, as it needs pandas

    def configured(self, *, no_limit: bool = False, **options: Any) -> "Case":
        """This case with some settings overridden. An option of None changes nothing.

        A limit or a cap given here holds in every period, in place of the periods' own.
        """
        changes = {ALIASES.get(name, name): value for name, value in options.items() if value is not None}
        # A whole number taken from a table's row arrives as a float.
        changes |= {k: int(v) for k, v in changes.items() if k in WHOLE and isinstance(v, float) and v.is_integer()}
        known = [f.name for f in fields(Settings)]
        for name in changes.keys() - set(known):
            close = get_close_matches(name, known, 1)
            raise InputError(f"{name} is not a setting. " + (f"Did you mean {close[0]}?" if close else "Remove it."))
        if no_limit and "eens_limit_mwh" in changes:
            raise InputError("--eens-limit and --no-limit contradict each other. Give one of them.")
        if no_limit:
            changes["eens_limit_mwh"] = None
        cleared: dict[str, Any] = dict.fromkeys(changes.keys() & {"eens_limit_mwh", "max_out_mw"})
        periods = tuple(replace(period, **cleared) for period in self.periods) if cleared else self.periods
        return replace(self, settings=replace(self.settings, **changes), periods=periods)

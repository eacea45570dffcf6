"""A radial distribution network as frozen, typed data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

WEEKS = 52
WEEK_HOURS = 168
Protection = Literal["none", "fuse", "breaker"]


@dataclass(frozen=True)
class Branch:
    """A line section or a transformer, directed away from the source, with its devices at the upstream end."""

    name: str
    from_node: str
    to_node: str
    failures_per_year: float
    repair_h: float
    switching_h: float
    protection: Protection = "none"
    disconnect: bool = False
    transformer: bool = False
    replacement_h: float | None = None


@dataclass(frozen=True)
class LoadPoint:
    """Customers at one node. Their class picks the load shape, and their sector the damage function."""

    name: str
    node: str
    average_mw: float
    peak_mw: float | None
    customers: float
    customer_class: str | None = None
    damage_sector: str | None = None
    feeder: str | None = None


@dataclass(frozen=True)
class Tie:
    """A normally open link. It never fails and carries any load."""

    name: str
    node_a: str
    node_b: str
    switching_h: float = 0.0


@dataclass(frozen=True)
class DamageFunction:
    """The cost of one interruption, per kW of load, at rising durations above zero."""

    duration_h: tuple[float, ...]
    cost_per_kw: tuple[float, ...]


@dataclass(frozen=True)
class DistributionCase:
    """Trees of branches, one from each source. A branch is listed after the one that feeds it.

    `shapes` holds, by customer class, the load in each hour of 52 weeks as a share of the peak; the key None serves
    every other class. It is empty if the case has no load shape, as `damage` is if it has no damage functions.
    """

    name: str
    sources: tuple[str, ...]
    branches: tuple[Branch, ...] = field(repr=False)
    load_points: tuple[LoadPoint, ...] = field(repr=False)
    ties: tuple[Tie, ...] = field(default=(), repr=False)
    damage: Mapping[str, DamageFunction] = field(default_factory=dict, repr=False)
    shapes: Mapping[str | None, tuple[float, ...]] = field(default_factory=dict, repr=False)
    notices: tuple[str, ...] = field(default=(), repr=False, compare=False)
    warnings: tuple[str, ...] = field(default=(), repr=False, compare=False)

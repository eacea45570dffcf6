"""The columns of RTS-GMLC's tables that are read."""

from collections.abc import Iterable
from typing import Any

from gms.cases.importers.draft import MOST_LOAD_MW
from gms.cases.reading.layout import Column, Kind, Layout

SEGMENTS = range(1, 5)
LINK_STATES = range(1, 4)


def _needed(name: str, kind: Kind = "number", **rules: Any) -> Column:
    return Column(name, kind, required=True, **rules)


def _amount(name: str, kind: Kind = "number", most: float = 1e9) -> Column:
    """A column that must be there, whose empty cells are 0."""
    return _needed(name, kind, gaps=True, default=0.0, least=0, most=most)


def _layout(name: str, *columns: Column, unique: int = 1, required: bool = False) -> Layout:
    keys = tuple(column.name for column in columns[:unique])
    return Layout(name, columns, unique=keys, required=required, other_columns="ignore")


_ENDS = (_needed("UID", "name"), _needed("From Bus", "name"), _needed("To Bus", "name"))
BUS = _layout("bus", _needed("Bus ID", "name"), _amount("MW Load"), _needed("Area", "name"), required=True)
BRANCH = _layout(
    "branch",
    *_ENDS,
    _needed("X"),
    _needed("Cont Rating", gaps=True, least=0, most=1e9),
    *map(_amount, ("Perm OutRate", "Duration", "Tr Ratio")),
    required=True,
)
DC_BRANCH = _layout(
    "dc_branch",
    *_ENDS,
    _amount("MW Load"),
    *(
        Column(name, gaps=True, default=0.0, least=0)
        for name in ("Line FOR Perm", "MTTR Line Hours", "Line Outage Dur 0")
    ),
    *(Column(f"Line Outage Prob {k}", gaps=True, default=0.0, least=0, most=1) for k in (0, *LINK_STATES)),
    *(Column(f"Line Outage Loading {k}", gaps=True, default=100.0, least=0, most=100) for k in LINK_STATES),
)
GEN = _layout(
    "gen",
    *(_needed(name, "name") for name in ("GEN UID", "Bus ID", "Unit Type")),
    _needed("Fuel", "name", gaps=True),
    _needed("PMax MW", least=0),
    _amount("FOR", "fraction", most=1),
    *map(_amount, ("PMin MW", "MTTF Hr", "MTTR Hr", "Scheduled Maint Weeks", "Fuel Price $/MMBTU", "VOM", "HR_avg_0")),
    _amount("Output_pct_0", "fraction", most=1),
    *(Column(f"Output_pct_{k}", "fraction", gaps=True, least=0, most=1) for k in SEGMENTS),
    *(Column(f"HR_incr_{k}", gaps=True, least=0) for k in SEGMENTS),
    Column("Storage Roundtrip Efficiency", "percent", gaps=True, least=0, most=100),
    required=True,
)
STORAGE = _layout(
    "storage",
    _needed("Storage", "name"),
    _needed("GEN UID", "name"),
    _amount("Max Volume GWh"),
    Column("position", "name", default="head"),
)
POINTERS = _layout(
    "timeseries_pointers",
    *(_needed(name, "name") for name in ("Object", "Simulation", "Category", "Parameter", "Data File")),
    unique=4,
    required=True,
)
CLOCK = (
    _needed("Year", "whole", least=1900, most=2999),
    _needed("Month", "whole", least=1, most=12),
    _needed("Day", "whole", least=1, most=31),
    _needed("Period", "whole", least=1, most=24),
)


def series_layout(names: Iterable[str]) -> Layout:
    return _layout("series", *CLOCK, *(_needed(name, most=MOST_LOAD_MW) for name in names), unique=4, required=True)

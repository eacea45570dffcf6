"""The tables and settings of a distribution case."""

from gms.cases.reading import limits
from gms.cases.reading.layout import Column, Layout

SEASONS = ("winter", "summer", "spring_fall")
DAY_KINDS = ("weekday", "weekend")


def _name(name: str, required: bool = True) -> Column:
    return Column(name, "name", required=required)


def _amount(name: str, required: bool = True) -> Column:
    return Column(name, required=required, least=0)


def _items(name: str, *columns: Column, required: bool = False) -> Layout:
    return Layout(name, columns, unique=(columns[0].name,), required=required, most_rows=limits.ITEMS)


def _shape(name: str, step: str, steps: int, *percentages: str) -> Layout:
    counter = Column(step, "whole", required=True, least=1, most=steps)
    shares = (Column(heading, "percent", required=True, least=0, most=1000) for heading in percentages)
    return Layout(name, (counter, *shares, _name("customer_class", False)), most_rows=limits.ITEMS)


_ENDS = _name("from_node"), _name("to_node"), _name("component"), _name("feeder", False)
SECTIONS = _items(
    "sections",
    _name("section"),
    *_ENDS,
    _name("kind", False),
    _amount("length_km", False),
    Column("protection_at_from", "name", default="none", choices=("none", "fuse", "breaker")),
    Column("disconnect_at_from", "flag", default=False),
    required=True,
)
TRANSFORMERS = _items("transformers", _name("transformer"), *_ENDS)
COMPONENTS = _items(
    "components",
    _name("component"),
    _amount("failure_rate"),
    Column("rate_unit", "name", required=True, choices=("per_km_year", "per_year")),
    _amount("repair_h"),
    _amount("replacement_h", False),
    _amount("switching_h"),
    required=True,
)
LOAD_POINTS = _items(
    "load_points",
    _name("load_point"),
    _amount("average_mw"),
    _amount("peak_mw", False),
    _amount("customers"),
    *(_name(name, False) for name in ("node", "feeder", "customer_class", "damage_sector")),
    required=True,
)
TIES = _items("ties", _name("tie"), _name("node_a"), _name("node_b"), Column("switching_h", least=0, default=0.0))
DAMAGE_FUNCTIONS = Layout(
    "damage_functions",
    (
        _name("sector"),
        _amount("duration_min"),
        Column("cost_usd_per_kw", required=True, least=0, aliases=("cost_per_kw",)),
    ),
    unique=("sector", "duration_min"),
    most_rows=limits.ITEMS,
)
SHAPES = (
    _shape("load_weekly", "week", 52, "percent_of_annual_peak"),
    _shape("load_daily", "day", 7, "percent_of_weekly_peak"),
    _shape("load_hourly", "hour", 24, *(f"{season}_{kind}" for season in SEASONS for kind in DAY_KINDS)),
)
LAYOUTS = (SECTIONS, TRANSFORMERS, COMPONENTS, LOAD_POINTS, TIES, DAMAGE_FUNCTIONS, *SHAPES)
SETTINGS = (_name("name", False), Column("sources", "name", listed=True, aliases=("source",)), Column("strict", "flag"))

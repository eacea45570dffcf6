"""The tables, columns and settings of a case. The help texts are the ones a new case and the manual show."""

from dataclasses import replace

from gms.cases.reading import limits
from gms.cases.reading.layout import Column, Kind, Layout
from gms.cases.settings import SETTINGS, Setting

SERIES = ("load_mw", "wind_mw", "solar_mw", "hydro_mw")
_MOST_MW = 1e8


def _name(name: str, help: str, *mistaken: str) -> Column:
    return Column(name, "name", help, required=True, mistaken=mistaken)


def _power(name: str, help: str, *mistaken: str) -> Column:
    return Column(name, help=help, required=True, least=0, most=_MOST_MW, mistaken=mistaken)


def _amount(name: str, help: str, *mistaken: str, default: float | None = None) -> Column:
    return Column(name, help=help, least=0, default=default, mistaken=mistaken)


def _series(name: str, help: str, *mistaken: str) -> Column:
    return Column(name, help=help, least=-_MOST_MW, most=_MOST_MW, gaps=True, mistaken=mistaken)


def _when(name: str, help: str, *mistaken: str) -> Column:
    return Column(name, "period", help, least=1, mistaken=mistaken)


UNITS = Layout(
    "units",
    (
        _name("unit", "The unit's name.", "name", "generator"),
        _power("pmax_mw", "Its capacity.", "capacity", "capacity_mw"),
        Column("bus", "name", "Where it connects. Needed if the case has buses.", mistaken=("node",)),
        _amount("pmin_mw", "Its least output while it is available. Empty: 0.", "min_mw", default=0.0),
        Column(
            "forced_outage_rate",
            "fraction",
            "The chance that it is broken down at any moment: 0.05 or 5%. Empty: 0.",
            least=0,
            most=1,
            mistaken=("for", "efor", "eford", "outage_rate", "failure_rate", "for_pct", "unavailability"),
        ),
        _amount("mttr_h", "Its mean time to repair, for sequential simulation."),
        Column("cost_per_mwh", help="Its variable cost.", mistaken=("marginal_cost", "variable_cost")),
        _amount("heat_rate_btu_per_kwh", "In place of cost_per_mwh: cost = heat rate × fuel cost / 1000 + O&M cost."),
        Column("fuel_cost_per_mbtu", help="The price of its fuel, per million Btu."),
        Column("om_cost_per_mwh", help="Its variable cost of operation and maintenance."),
        Column("fuel", "name", "Its fuel, as a label."),
        Column("owner", "name", "Its owner, for market studies."),
        _when("first_period", "When it enters service. Empty: from the start.", "first_date", "entry_date"),
        _when("last_period", "When it is last in service. Empty: to the end.", "last_date", "retirement_date"),
    ),
    "The generating units.",
    unique=("unit",),
    required=True,
    most_rows=limits.ITEMS,
)
PERIODS = Layout(
    "periods",
    (
        Column("period", "period", "1, 2, 3 and so on, or when each one begins.", True, least=1, mistaken=("week",)),
        _power("load_mw", "Its load: the peak, if there are hourly loads or blocks.", "demand", "demand_mw"),
        Column("hours", help="Its length: 24 for a day. Empty: 168, a week.", above=0, most=limits.PERIOD_HOURS),
        Column("price_per_mwh", help="The price of energy. With prices, the objective is profit."),
        _amount("crew_available", "The people there are for maintenance. Empty: no limit.", "crews"),
        Column("reserve_margin_pct", "percent", "Available capacity must exceed the load by this much.", least=-100),
        _amount("eens_limit_mwh", "The most expected energy not served. Empty: the setting of that name."),
        _amount("max_out_mw", "The most capacity on maintenance. Empty: the setting of that name."),
    ),
    "The weeks, days or other steps of the plan. Without it, period_length cuts the hourly loads into periods.",
    unique=("period",),
    most_rows=limits.PERIODS,
)
OUTAGES = Layout(
    "outages",
    (
        _name("outage", "The request's name.", "name"),
        Column(
            "unit",
            "name",
            "The unit to take out. A unit may have several outages.",
            required=True,
            gaps=True,
            instead="line",
        ),
        Column("start_date", "time", "The day, or the day and time, that is asked for.", tolerant=True),
        Column("end_date", "time", "Its last day, or the day and time at which it ends.", tolerant=True),
        Column("duration", "whole", "Its length in periods, in place of end_date.", least=1, most=limits.PERIODS),
        Column("duration_days", help="Its length in days, likewise.", above=0, mistaken=("days",)),
        Column("duration_hours", help="Its length in hours, likewise.", above=0, most=1e7, tolerant=True),
        _when("earliest_start", "It starts no earlier than this.", "earliest_date"),
        _when("latest_start", "It starts no later than this.", "latest_date"),
        Column("latest_end", "period", "It is over by the end of this.", least=1, tolerant=True),
        Column(
            "window_days",
            help="It may move this many days either way from start_date. Empty: the setting of that name.",
            least=0,
            most=36_500,
            tolerant=True,
        ),
        _when("fixed_start", "It starts exactly then.", "fixed_date"),
        _when(
            "preferred_start", "It should start then; each period away costs priority × shift_cost.", "preferred_date"
        ),
        _amount("priority", "The weight of its preferred start: higher is moved less. Empty: 1.", default=1.0),
        Column(
            "forbidden",
            "span",
            "Periods it must keep out of: 1-8;50, or 2027-07-01..2027-08-31.",
            least=1,
            listed=True,
            mistaken=("forbidden_periods", "forbidden_dates", "forbidden_weeks", "blackout"),
        ),
        Column("crew", help="The people it needs: one number, or one a period, as 10;10;5.", least=0, listed=True),
        Column("trades", "name", "The named crews it needs, as Fitters=4;Crane.", listed=True, tolerant=True),
        Column("cost", help="What the work costs. Empty: 0.", default=0.0),
        Column("out_mw", help="The capacity it takes, if not the whole unit.", above=0),
        Column("optional", "flag", "yes if it may be put off beyond the plan. Empty: yes if it has a deferral_cost."),
        _amount("deferral_cost", "What putting it off costs, in the objective's unit."),
        Column("line", "name", "The line or link to take out, in place of a unit.", tolerant=True),
    ),
    "The maintenance to be planned.",
    unique=("outage",),
    most_rows=limits.ITEMS,
)
CREWS = Layout(
    "crews",
    (
        _name("crew", "The name of a crew or trade."),
        Column("available", help="How many of it there are.", required=True, least=0),
        _when("first_period", "When this row begins to hold. Empty: from the start."),
        _when("last_period", "When it last holds. Empty: to the end. Where rows overlap, the shortest holds."),
    ),
    "Named crews or trades, each with its own supply.",
    most_rows=limits.ITEMS,
)
EXCLUSIONS = Layout(
    "exclusions",
    (
        _name("group", "The group's name."),
        Column("units", "name", "Its units, lines or links, as A;B;C.", required=True, listed=True),
        Column("max_out", "whole", "The most of them on maintenance at once.", required=True, least=0),
    ),
    "Groups of units that cannot all be out together.",
    unique=("group",),
    most_rows=limits.ITEMS,
)
PRECEDENCE = Layout(
    "precedence",
    (
        _name("before", "The outage that comes first."),
        _name("after", "The outage that follows it."),
        Column("min_delay", "whole", "The fewest whole periods between them. Empty: 0.", default=0, least=0),
        Column("max_delay", "whole", "The most whole periods between them. Empty: no limit.", least=0),
    ),
    "Outages that must come in order.",
    most_rows=limits.ITEMS,
)
BLOCKS = Layout(
    "blocks",
    (
        Column("period", "period", "The period that the block is part of.", required=True, least=1),
        _name("block", "The block's name, such as peak."),
        Column("hours", help="Its hours. A period's blocks add up to the period.", required=True, above=0),
        _power("load_mw", "Its load."),
        Column("price_per_mwh", help="Its price. Empty: the period's."),
    ),
    "Levels of load within a period, so that profit is not reckoned at the peak.",
    unique=("period", "block"),
    most_rows=limits.HOURS,
)
HOURLY = Layout(
    "hourly",
    (
        Column(
            "hour",
            "hour",
            "1, 2, 3 and so on for every hour of the plan, or beside a date the hour of the day.",
            least=0,
        ),
        Column(
            "time",
            "time",
            "In place of hour: the date and time, such as 2027-03-25 14:00.",
            tolerant=True,
        ),
        Column("date", "time", "In place of time: the day, with its hour in hour.", tolerant=True),
        Column("bus", "name", "For loads and outputs by bus, with a row for each hour and bus.", tolerant=True),
        replace(_series("load_mw", "The load."), required=True),
        _series("wind_mw", "Wind output, which is taken off the load."),
        _series("solar_mw", "Solar output, likewise.", "pv_mw"),
        _series("hydro_mw", "Hydro output that is not among the units, likewise."),
    ),
    "Hourly loads, which risk is then summed over.",
    most_rows=limits.HOURS,
)
DERATED_STATES = Layout(
    "derated_states",
    (
        _name("unit", "The unit."),
        _power("available_mw", "What it can give in this state."),
        Column("probability", "fraction", "The chance of this state.", required=True, least=0, most=1),
    ),
    "Partial breakdowns. The unit's forced_outage_rate is then the chance of no output at all.",
    most_rows=limits.ITEMS,
)
BUSES = Layout(
    "buses",
    (
        _name("bus", "The bus's name."),
        Column(
            "load_share",
            "fraction",
            "Its weight in the load; weights are scaled to add up to 1. Needed unless hourly loads are by bus.",
            least=0,
        ),
    ),
    "The nodes of the network. Without them the system is one node.",
    unique=("bus",),
    most_rows=limits.ITEMS,
)
LINES = Layout(
    "lines",
    (
        _name("line", "The line's name.", "name"),
        _name("from_bus", "The bus at one end."),
        _name("to_bus", "The bus at the other end."),
        Column("x_pu", help="Its reactance on 100 MVA.", required=True),
        _amount("limit_mw", "The most it can carry. Empty: no limit.", "rating", "rating_mw", "capacity_mw", "rate_a"),
        Column("tap_ratio", help="A transformer's ratio. Empty: 1.", default=1.0, above=0),
        Column("shift_deg", help="A transformer's phase shift. Empty: 0.", default=0.0),
        _amount("outage_rate_per_yr", "Its failures a year, for simulation. Empty: 0.", "failure_rate", default=0.0),
        _amount("mttr_h", "Its mean time to repair.", "outage_duration_h"),
    ),
    "The lines and transformers of the network.",
    unique=("line",),
    most_rows=limits.ITEMS,
)
LINKS = Layout(
    "links",
    (
        _name("link", "The link's name.", "name"),
        _name("from_bus", "The bus that it carries power from."),
        _name("to_bus", "The bus that it carries power to."),
        _power("limit_mw", "The most it can carry that way."),
        Column("reverse_limit_mw", help="The most it can carry back. Empty: limit_mw.", least=0, most=_MOST_MW),
        Column(
            "forced_outage_rate",
            "fraction",
            "The chance that it is broken down at any moment: 0.01 or 1%. Empty: 0.",
            least=0,
            most=1,
            mistaken=("outage_rate", "failure_rate", "outage_rate_per_yr"),
        ),
        _amount("mttr_h", "Its mean time to repair, for sequential simulation."),
    ),
    "Flows that the operator sets: HVDC poles, or ties between zones.",
    unique=("link",),
    most_rows=limits.ITEMS,
)
STORAGE = Layout(
    "storage",
    (
        _name("storage", "The store's name.", "name"),
        _power("power_mw", "The most it can take or give."),
        Column("energy_mwh", help="The most it can hold.", required=True, least=0),
        Column("efficiency", "fraction", "For the round trip. Empty: 1.", default=1.0, above=0, most=1),
        Column("bus", "name", "Where it connects."),
    ),
    "Stores of energy, which only sequential simulation sees.",
    unique=("storage",),
    most_rows=limits.ITEMS,
)
LAYOUTS = (
    UNITS,
    PERIODS,
    OUTAGES,
    CREWS,
    EXCLUSIONS,
    PRECEDENCE,
    BLOCKS,
    HOURLY,
    DERATED_STATES,
    BUSES,
    LINES,
    LINKS,
    STORAGE,
)

_KINDS: dict[type, Kind] = {str: "name", int: "whole", float: "number", bool: "flag"}


def _setting(name: str, setting: Setting) -> Column:
    kind = "fraction" if setting.fraction else _KINDS[setting.type]
    least = setting.least if setting.type in (int, float) else None
    above = 0 if setting.positive else None
    return Column(name, kind, setting.help, least=least, above=above, choices=setting.choices, aliases=setting.aliases)


MARKET_SETTINGS = (
    Column("market_periods", "name", "For gms market: the periods studied, such as 27-52. Empty: all."),
    Column("capacity_growth", "percent", "For gms market: growth of capacity, in percent a year. Empty: 3.4."),
    Column("load_growth", "percent", "For gms market: growth of load, in percent a year. Empty: 3.34."),
    Column("fuel_growth", "name", "For gms market: growth of fuel costs, in percent a year. Empty: oil=4;coal=1."),
    Column("om_growth", "percent", "For gms market: growth of O&M costs, in percent a year. Empty: 1."),
)
# Those that are needed while a case is read.
TERMS = (
    Column("start_date", "time", "The first day of period 1. With it, a date can stand wherever a period does."),
    Column("period_length", "name", "Without a periods table: hour, day, week or a number of hours. Empty: week."),
    Column("timezone", "name", "Where the times are from, such as Europe/Berlin, so that days follow the clock."),
    Column("window_days", help="How many days a dated request with no window may move either way. Empty: 0.", least=0),
    Column("strict", "flag", "yes to take every warning about the input for an error."),
)
CASE_SETTINGS = (
    Column("name", "name", "The case's name. Empty: that of its folder or workbook."),
    *TERMS,
    *(_setting(name, setting) for name, setting in SETTINGS.items() if setting.in_case),
    *MARKET_SETTINGS,
)

"""A source's tables put together as a case."""

from dataclasses import replace
from typing import Any

from gms.cases.axis import WEEK_H
from gms.cases.errors import Problem
from gms.cases.plausibility import warn_of_implausible
from gms.cases.reading import case_format as layouts
from gms.cases.reading.assets import Assets
from gms.cases.reading.case_crews import read_crews
from gms.cases.reading.case_network import read_buses, read_lines, read_links
from gms.cases.reading.case_periods import with_blocks
from gms.cases.reading.case_plant import (
    keep_service_dates,
    read_storage,
    read_units,
    with_derated_states,
)
from gms.cases.reading.case_requests import read_exclusions, read_outages, read_precedence
from gms.cases.reading.case_time import read_horizon
from gms.cases.reading.hourly_table import hourly_table
from gms.cases.reading.options import read_settings
from gms.cases.reading.recounting import note_weeks, warn_of_recounting
from gms.cases.reading.source import Source
from gms.cases.reading.spelling import Names
from gms.cases.reading.terms import Terms
from gms.cases.schema import Case
from gms.cases.settings import Settings
from gms.cases.written import AsWritten

_AS_STATED = Terms()


def read_case(source: Source, overrides: Terms) -> Case:
    """Raises InputError with every fault in the settings and the tables."""
    given = read_settings(source, layouts.CASE_SETTINGS)
    date_unreadable = given.get("start_date", False) is None
    values: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    place = source.path.resolve()
    name = values.pop("name", place.name if place.is_dir() else place.stem)
    stated = {column.name: values.pop(column.name, None) for column in layouts.TERMS}
    own = Terms.of(stated, source.findings, source.settings_file.name if source.settings_file else "settings")
    if not values.get("solver", "highs").replace("_", "").replace("-", "").isalnum():
        # Pyomo would run a path as a program.
        message = "a case can only name a solver, such as highs. Give anything else with --solver."
        source.findings.fault(Problem(message, file="settings", column="solver"))
    market = tuple((c.name, values.pop(c.name)) for c in layouts.MARKET_SETTINGS if c.name in values)
    case = read_tables(source, name, Settings(**values), own, overrides, date_unreadable=date_unreadable)
    return replace(case, market=market)


def read_tables(
    source: Source,
    name: str,
    settings: Settings,
    own: Terms,
    overrides: Terms = _AS_STATED,
    *,
    date_unreadable: bool = False,
) -> Case:
    """`own` are the terms that the tables were written for."""
    terms = overrides.over(own)
    tables = {layout.name: source.table(layout) for layout in layouts.LAYOUTS if layout is not layouts.HOURLY}
    tables["hourly"] = hourly_table(source, tables["buses"])
    horizon = read_horizon(tables["periods"], tables["hourly"], terms)
    calendar = horizon.calendar
    if date_unreadable and calendar.axis.start_date is None:
        calendar = replace(calendar, known=False)
    buses, unit_names = tables["buses"], tables["units"].names()
    units = with_derated_states(read_units(tables["units"], buses, calendar), tables["derated_states"], unit_names)
    as_written = AsWritten(calendar.axis)
    keep_service_dates(tables["units"], units, as_written)
    crews = read_crews(tables["crews"], calendar, as_written)
    crew_names = Names((crew.name for crew in crews), "crew", tables["crews"].file)
    lines, links = read_lines(tables["lines"], buses), read_links(tables["links"], buses, tables["lines"])
    assets = Assets(units, unit_names, lines, links)
    outages = read_outages(tables["outages"], assets, crew_names, calendar, terms.window_days, as_written)
    case = Case(
        name=name,
        units=units,
        periods=with_blocks(horizon.periods, tables["blocks"], calendar),
        outages=outages,
        crews=crews,
        written=as_written,
        buses=read_buses(buses, tables["hourly"], horizon.hourly),
        lines=lines,
        links=links,
        hourly=horizon.hourly,
        exclusions=read_exclusions(tables["exclusions"], assets),
        precedence=read_precedence(tables["precedence"], tables["outages"].names(), outages, as_written),
        storage=read_storage(tables["storage"], buses),
        settings=settings,
        start_date=calendar.axis.start_date,
        conventions=source.conventions,
        clock=calendar.axis.clock,
        period_length_h=horizon.period_length_h,
        window_days=terms.window_days,
        strict=bool(terms.strict),
    )
    source.findings.raise_faults()
    warn_of_implausible(case, tables, horizon.rows)
    warn_of_recounting(case, tables, own.period_length or WEEK_H)
    if terms.period_length is None:
        note_weeks(case, tables["outages"])
    if case.strict:
        source.findings.raise_warnings()
    return replace(case, notices=source.findings.notices, warnings=source.findings.warnings)

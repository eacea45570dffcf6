"""ENTSO-E's outage documents as the tables of a case: its units, their dated outages and, if given, the load."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from gms.cases.axis import DAY_H, TimeAxis
from gms.cases.errors import InputError, Problem
from gms.cases.importers.completion import rated_units
from gms.cases.importers.draft import Choices, Draft
from gms.cases.importers.entsoe_documents import Document, read_documents, standing
from gms.cases.importers.entsoe_load import Load, read_load
from gms.cases.importers.entsoe_omissions import Omissions
from gms.cases.importers.entsoe_plants import FleetUnit, Segment, fleet_of
from gms.cases.importers.notes import Notes
from gms.cases.reading import limits
from gms.cases.reading.case import read_tables
from gms.cases.reading.case_format import LAYOUTS
from gms.cases.reading.conventions import Conventions
from gms.cases.reading.findings import Findings
from gms.cases.reading.layout import Column
from gms.cases.reading.options import FORMAT_VERSION
from gms.cases.reading.sheet import Sheet
from gms.cases.reading.source import Source
from gms.cases.reading.terms import Terms, length_name
from gms.cases.schema import Case, Unit
from gms.cases.settings import Settings
from gms.cases.tables import case_tables, case_terms
from gms.cases.write import Grid, write_tables

# ENTSO-E's production types.
FUELS = {
    "B01": "biomass",
    "B02": "lignite",
    "B03": "coal gas",
    "B04": "gas",
    "B05": "hard coal",
    "B06": "oil",
    "B07": "oil shale",
    "B08": "peat",
    "B09": "geothermal",
    "B10": "pumped storage",
    "B11": "run of river",
    "B12": "reservoir",
    "B13": "marine",
    "B14": "nuclear",
    "B15": "other renewable",
    "B16": "solar",
    "B17": "waste",
    "B18": "offshore wind",
    "B19": "onshore wind",
    "B20": "other",
    "B25": "storage",
}
_VARIABLE = ("B11", "B13", "B16", "B18", "B19", "B25")
_NOT_TAKEN = ("outage_weeks", "load_shape", "price", "minimum_outputs")


@dataclass(frozen=True)
class Register:
    """What is to be written. Columns that begin with # are for people. Without a load there is no `case`."""

    draft: Draft
    tables: dict[str, Grid]
    terms: Terms
    case: Case | None
    documents_used: int
    left_out: dict[str, list[str]]

    def write(self, path: Path) -> None:
        tables = []
        for layout in LAYOUTS:
            if len(grid := self.tables.get(layout.name, [])) > 1:
                remarks = (Column(heading, "name") for heading in grid[0] if heading.startswith("#"))
                tables.append((replace(layout, columns=(*layout.columns, *remarks)), grid))
        length_h = self.terms.period_length
        settings = {"name": self.draft.name, **vars(self.terms), "period_length": length_h and length_name(length_h)}
        write_tables(tables, settings | {"format_version": FORMAT_VERSION}, path)


def read_entsoe(
    source: Path, load_file: Path | None, timezone: str | None, choices: Choices, conventions: Conventions
) -> Register:
    given = _terms(timezone, choices)
    terms = replace(given, timezone=given.timezone or "UTC")
    draft, omissions = Draft(_case_name(source), source.resolve().name), Omissions()
    notes = draft.notes
    load = None if load_file is None else read_load(load_file, given.timezone, conventions, notes)
    documents = standing(read_documents(source, conventions.encoding, omissions), omissions, notes)
    if not documents:
        raise _nothing_to_import(source, omissions)
    fleet = fleet_of(documents, notes)
    reporting = _reporting(fleet)
    draft.units = [Unit(u.name, u.pmax_mw, fuel=FUELS.get(u.production_type)) for u in fleet]
    draft.unrated = {unit.name for unit in fleet}
    tables = {"units": _unit_rows(rated_units(draft, choices), fleet)}

    if load is not None:
        terms = replace(terms, period_length=terms.period_length or DAY_H)
        bare = _with_load(draft, tables, load, terms, conventions)
        for unit in fleet:
            unit.segments = [segment for segment in unit.segments if _is_within(segment, bare.axis)]
        tables["hourly"], terms = _filled_columns(case_tables(bare)["hourly"]), case_terms(bare)
        _note_load(bare, fleet, notes)
    else:
        notes.check(
            "There is no load, so the case is not whole. "
            "Add a table hourly, with the columns time and load_mw, or import again with --load FILE."
        )
    tables["outages"] = _outage_rows(fleet, ZoneInfo(given.timezone or "UTC"))
    if len(tables["outages"]) > limits.ITEMS or len(fleet) > limits.ITEMS:
        fault = f"this makes more than {limits.ITEMS:,} outages or units. Import fewer years or areas at a time."
        raise InputError(Problem(fault, draft.file))

    used = _reporting(fleet)
    for document in documents:
        if document.mrid not in used:
            idle = "covered" if document.out_mwh else "nothing_out"
            omissions.add("outside_horizon" if document.mrid in reporting else idle, document)
    _note_method(documents, fleet, choices, notes)
    omissions.note(notes)
    case = None if load is None else _case(draft.name, _sheets(tables), terms, Conventions())
    return Register(draft, tables, terms, case, len(used), omissions.by_reason())


def _terms(timezone: str | None, choices: Choices) -> Terms:
    findings = Findings()
    terms = Terms.of({"timezone": timezone, "period_length": choices.period_hours}, findings)
    findings.raise_faults()
    return terms


def _case_name(source: Path) -> str:
    path = source.resolve()
    return (path.name if path.is_dir() else path.name.partition(".")[0]) or "entsoe"


def _nothing_to_import(source: Path, omissions: Omissions) -> InputError:
    notes = Notes()
    omissions.note(notes)
    fault = "there is no outage document of a unit (A80) or a plant (A77) in force here. Name a source that has one."
    return InputError(Problem(fault, str(source)), *(note.worded() for note in notes.in_order()))


def _reporting(fleet: list[FleetUnit]) -> set[str]:
    """The documents that give a segment."""
    return {segment.mrid for unit in fleet for segment in unit.segments}


def _is_within(segment: Segment, axis: TimeAxis) -> bool:
    return axis.hour_of(segment.end) > 0 and axis.hour_of(segment.start) < axis.hours


def _unit_rows(units: tuple[Unit, ...], fleet: list[FleetUnit]) -> Grid:
    rows = [
        [unit.name, unit.pmax_mw, unit.forced_outage_rate, unit.mttr_h, unit.fuel, source.code]
        for unit, source in zip(units, fleet, strict=True)
    ]
    return [["unit", "pmax_mw", "forced_outage_rate", "mttr_h", "fuel", "# code"], *rows]


def _outage_rows(fleet: list[FleetUnit], zone: ZoneInfo) -> Grid:
    """A row is named by its unit and its start in UTC, which no other document or option changes."""
    rows: Grid = [["outage", "unit", "start_date", "end_date", "out_mw", "# kind", "# document", "# reason"]]
    for unit in fleet:
        for segment in unit.segments:
            name = f"{unit.name} {_written(segment.start).removesuffix('+00:00')}"
            dates = [_written(moment.astimezone(zone)) for moment in (segment.start, segment.end)]
            kind = "forced" if segment.series.forced else "planned"
            rows.append([name, unit.name, *dates, segment.out_mw, kind, segment.mrid, segment.series.reason or None])
    return rows


def _written(moment: datetime) -> str:
    """With its time even at midnight, as a bare end date would include its day."""
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


def _filled_columns(grid: Grid) -> Grid:
    filled = [k for k, cell in enumerate(grid[1]) if cell is not None]
    return [[row[k] for k in filled] for row in grid]


def _sheets(tables: dict[str, Grid]) -> dict[str, Sheet]:
    return {name: Sheet(name, grid) for name, grid in tables.items() if len(grid) > 1}


def _case(name: str, sheets: dict[str, Sheet], terms: Terms, conventions: Conventions) -> Case:
    def opener(table: str, *_: Any) -> Sheet:
        return sheets[table]

    source = Source(Path(name), Findings(), {table: partial(opener, table) for table in sheets})
    source.conventions = conventions
    return read_tables(source, name, Settings(), terms)


def _with_load(draft: Draft, tables: dict[str, Grid], load: Load, terms: Terms, conventions: Conventions) -> Case:
    """The case before it has outages. What its reader says of the load joins the notes."""
    try:
        case = _case(draft.name, _sheets(tables) | {"hourly": load.sheet}, terms, conventions)
    except InputError as error:
        problems = [load.in_own_words(problem) for problem in error.problems if problem.file == load.sheet.file]
        empty = Problem("there are no loads here. Give a table with the columns time and load_mw.", load.sheet.file)
        raise InputError(*(problems or [empty])) from None
    if case.start_date is None:
        fault = "these loads have no times, so dated outages cannot be laid on them. Add a column time."
        raise InputError(Problem(fault, load.sheet.file))
    for notice in case.notices:
        if notice.startswith(load.sheet.file):
            (draft.notes.check if notice in case.warnings else draft.notes.assume)(notice)
    return case


def _note_load(case: Case, fleet: list[FleetUnit], notes: Notes) -> None:
    if case.period_length_h != 1:
        notes.assume(
            f"Periods have {case.period_length_h:g} h, and an outage takes the whole of each that it touches. "
            "That overstates the risk of short ones (--period-hours 1)."
        )
    capacity_mw, peak_mw = sum(unit.pmax_mw for unit in case.units), max(p.load_mw for p in case.periods)
    if capacity_mw < peak_mw:
        notes.check(f"The units have {capacity_mw:,.0f} MW, which is below the peak load of {peak_mw:,.0f} MW.")
    if not any(unit.segments for unit in fleet):
        first, last = case.axis.days_of(0.0, case.axis.hours)
        notes.check(f"No outage falls within the load, which runs from {first} to {last}.")


def _note_method(documents: list[Document], fleet: list[FleetUnit], choices: Choices, notes: Notes) -> None:
    notes.check(
        "The documents name only units that had outages, so the fleet may be far short of the load. "
        "Add the other units, and imports, before you trust any figure of risk."
    )
    notes.check(
        "Wind, solar, run of river and batteries have no series here, so they count as firm capacity.",
        [unit.name for unit in fleet if unit.production_type in _VARIABLE],
    )
    zones = sorted({series.zone for document in documents for series in document.series} - {""})
    if len(zones) > 1:
        notes.check("The units are in several bidding zones, and the case has them on one node.", zones)
    notes.assume(
        "Each outage stays on its dates. Where a unit's documents overlap, the one that leaves least holds, "
        "so its rows of outages never overlap."
    )
    notes.assume(
        "Forced outages (A54) are kept like planned ones (A53), as both were out. The outage rate comes on top.",
        [unit.name for unit in fleet if any(segment.series.forced for segment in unit.segments)],
    )
    unused = [name for name in _NOT_TAKEN if getattr(choices, name) != getattr(Choices, name)]
    notes.drop("Options that do not apply to outage documents.", ["--" + name.replace("_", "-") for name in unused])

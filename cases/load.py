"""Cases and schedules from wherever a user keeps them."""

import os
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np

from gms.cases.axis import DAY_H
from gms.cases.errors import InputError, Problem
from gms.cases.reading.calendar import NEEDS_START_DATE, Calendar
from gms.cases.reading.case import read_case, read_tables
from gms.cases.reading.case_format import LAYOUTS, SERIES
from gms.cases.reading.case_hourly import summed
from gms.cases.reading.cells import Style, read_cell
from gms.cases.reading.conventions import Conventions
from gms.cases.reading.findings import Findings
from gms.cases.reading.frames import frames_source
from gms.cases.reading.layout import Column
from gms.cases.reading.request_dates import LENGTHS
from gms.cases.reading.schedule import SCHEDULE, ReadSchedule, read_schedule
from gms.cases.reading.sheet import BadCell, Sheet
from gms.cases.reading.source import Source, open_source
from gms.cases.reading.spelling import Names, folded, suggestion
from gms.cases.reading.table import read_sheet
from gms.cases.reading.terms import Terms
from gms.cases.reading.tolerance import read_tolerantly
from gms.cases.schema import Case, DatedStart
from gms.cases.tables import case_tables, case_terms, has_times, with_a_column_for_each_bus

if TYPE_CHECKING:
    import pandas as pd

BUNDLED = Path(__file__).parent / "bundled"
CaseSource = str | os.PathLike[str] | Case | Mapping[str, Any]
Tables = dict[str, list[list[Any]]]
_MOST_ROWS_BY_BUS = 50_000  # past this, a column for each bus is quicker to check
_PLANS = ("schedule", "plan")
# The cases that have been checked, by identity. A case is frozen, so a changed one is another object.
_CHECKED: WeakValueDictionary[int, Case] = WeakValueDictionary()


def bundled_cases() -> list[str]:
    return sorted(path.parent.name for path in BUNDLED.glob("*/units.csv"))


def bundled_schedules() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*_plan_*.csv"))


def load_case(
    source: CaseSource,
    *,
    start_date: str | date | None = None,
    period_length: str | float | None = None,
    timezone: str | None = None,
    window_days: float | None = None,
    strict: bool | None = None,
) -> Case:
    """Read a folder of CSV files, a workbook, a bundled case or a mapping from table names to DataFrames (with
    `settings` as a dict), or check a `Case` made in Python.

    Raises InputError with every fault found, and if `strict` with every warning. What the reader assumed is in the
    case's `notices`. Each keyword overrides the setting of its name.
    """
    findings = Findings()
    typed = {"start_date": start_date, "period_length": period_length, "timezone": timezone}
    overrides = Terms.of(typed | {"window_days": window_days, "strict": strict}, findings)
    findings.raise_faults()
    if isinstance(source, Case):
        case = _checked(source, overrides)
    else:
        case = read_tolerantly(_opened(source, findings), partial(read_case, overrides=overrides))
    _CHECKED[id(case)] = case
    return case


def _opened(source: object, findings: Findings) -> Source:
    if isinstance(source, Mapping):
        return frames_source(source, LAYOUTS, findings, ignored=_PLANS)
    return open_source(_case_path(source), LAYOUTS, findings, ignored=_PLANS)


def _checked(case: Case, overrides: Terms) -> Case:
    if overrides.start_date and not has_times(case):
        # Its periods are only numbers, so the whole plan moves to the new date.
        day = overrides.start_date
        case = replace(case, start_date=date(day.year, day.month, day.day))
    if _CHECKED.get(id(case)) is case and overrides.over(terms := case_terms(case)) == terms:
        return case
    findings = Findings()
    own = {"timezone": case.clock.timezone, "period_length": case.period_length_h, "window_days": case.window_days}
    Terms.of(own, findings)
    findings.raise_faults()
    _check_sums(case)
    other_length = overrides.period_length not in (None, case.period_length_h)
    recut = other_length and bool(case.start_date and case.period_length_h)
    tables = case_tables(case, recut=recut)
    if case.hourly and case.hourly.by_bus and len(tables["hourly"]) > _MOST_ROWS_BY_BUS:
        tables["hourly"] = with_a_column_for_each_bus(tables["hourly"])
    checked = _from_tables(case, tables, overrides)
    return case if (checked, checked.notices, checked.strict) == (case, case.notices, case.strict) else checked


def _check_sums(case: Case) -> None:
    """A case's tables hold only the series by bus, so a change to their sums would be lost."""
    if case.hourly is None or not (by_bus := case.hourly.by_bus):
        return
    hours = len(case.hourly.load_mw)
    lengths = {len(getattr(own, name)) or hours for own in (case.hourly, *by_bus) for name in SERIES}
    if len(by_bus) != len(case.buses) or lengths | {len(own.load_mw) for own in by_bus} != {hours}:
        message = f"give an entry for each of the {len(case.buses):,} buses, each with {hours:,} hours."
        raise InputError(Problem(message, file="hourly", column="by_bus"))
    sums = summed(by_bus)
    for name in SERIES:
        given, added = (getattr(hourly, name) or 0.0 for hourly in (case.hourly, sums))
        if not np.allclose(given, added, rtol=1e-4, atol=0.01 * len(by_bus), equal_nan=True):
            message = "this is not the sum over by_bus. Change both, or edit the tables of case.tables()."
            raise InputError(Problem(message, file="hourly", column=name))


def _case_path(source: object) -> Path:
    if not isinstance(source, str | os.PathLike) or not os.fspath(source).strip():
        given = "one table" if hasattr(source, "columns") else repr(source)
        remedy = "Name a folder, a workbook or a bundled case such as rts24, or give a dict of tables by their names."
        raise InputError(f"{given} is not a case. {remedy}")
    typed = os.fspath(source)
    path = Path(os.path.expanduser(typed))
    bundled = typed.strip().lower() if typed.strip().lower() in bundled_cases() else None
    # `gms solve rts24 --out rts24` leaves a folder of results by that name, which is no case.
    results = bundled and os.path.exists(path / "summary.json") and not os.path.exists(path / "units.csv")
    if os.path.exists(path) and not results:
        return path.parent if path.name.lower() == "case.toml" else path
    if bundled:
        return BUNDLED / bundled
    hint = f" Did you mean {typed}.xlsx?" if os.path.exists(f"{path}.xlsx") else suggestion(typed, bundled_cases())
    message = f"there is no such folder, workbook or bundled case.{hint} Bundled: {', '.join(bundled_cases())}."
    raise InputError(Problem(message, file=typed))


def _from_tables(case: Case, tables: Tables, overrides: Terms) -> Case:
    def opener(name: str, *_: object) -> Sheet:
        return Sheet(name, tables[name])

    source = Source(Path(case.name), Findings(), {name: partial(opener, name) for name in tables})
    source.conventions = Conventions(date_order=case.conventions.date_order)
    terms = case_terms(case)
    if len(tables["periods"]) > 1:
        terms = replace(terms, period_length=None)
    rebuilt = read_tables(source, case.name, case.settings, terms, overrides)
    warnings = _joined(case.warnings, rebuilt.warnings)
    if rebuilt.strict and warnings:
        raise InputError(*warnings)
    # The routine notes on a case's own tables tell nothing new, unless reading them changed its hours.
    same = (rebuilt.axis, rebuilt.hourly) == (case.axis, case.hourly)
    notes = case.notices if same else _joined(case.notices, rebuilt.notices)
    notices = _joined(warnings, notes)
    return replace(rebuilt, notices=notices, warnings=warnings, conventions=case.conventions, market=case.market)


def _joined(first: tuple[str, ...], more: tuple[str, ...]) -> tuple[str, ...]:
    """With those of `more` that say something else, whichever file and rows they name."""

    def gist(remark: str) -> str:
        return remark.split(": ", 1)[-1].partition(" Likewise ")[0]

    said = set(map(gist, first))
    return (*first, *(remark for remark in more if gist(remark) not in said))


def with_cells(source: CaseSource, cells: Mapping[str, Any]) -> Case:
    """The case with some cells changed, and checked again. A cell is named `table.row.column`, the row by what its
    first column holds: `units.U1.forced_outage_rate`. A value is what a cell could hold, as text or not."""
    case = load_case(source)
    if not cells:
        return case
    tables = case_tables(case, every_period=any(folded(address.partition(".")[0]) == "periods" for address in cells))
    findings = Findings()
    for address, value in cells.items():
        with findings.gathering(address):
            _set_cell(tables, address, value)
    findings.raise_faults()
    return _from_tables(case, tables, Terms())


def _set_cell(tables: Tables, address: str, value: Any) -> None:
    table_name, _, rest = address.partition(".")
    key, _, column_name = rest.rpartition(".")
    if not key:
        raise InputError("this is not a cell. Name one as table.row.column, such as units.U1.forced_outage_rate.")
    layout = next((layout for layout in LAYOUTS if folded(layout.name) == folded(table_name)), None)
    if layout is None:
        hint = suggestion(table_name, tables) or f" Use one of: {', '.join(tables)}."
        raise InputError(f"there is no table {table_name}.{hint}")
    header, *rows = tables[layout.name]
    if (column := layout.headings.get(folded(column_name))) is None:
        hint = suggestion(column_name, header) or f" Use one of: {', '.join(header)}."
        raise InputError(f"{layout.name} has no column {column_name}.{hint}")
    # Where the first column repeats, the second tells rows apart: blocks.3.peak.load_mw.
    keys = [str(row[0]) for row in rows]
    if layout.name in ("periods", "hourly"):  # these go by number, even where they are laid out by time
        keys = [str(number) for number in range(1, len(rows) + 1)]
    if layout.name == "hourly" and rows and rows[0][at := header.index("bus")] is not None:
        buses = len({row[at] for row in rows})
        keys = [f"{k // buses + 1}.{row[at]}" for k, row in enumerate(rows)]
        if "." not in key:
            raise InputError(f"the hours are by bus. Name one as hourly.{key}.{rows[0][at]}.{column.name}.")
    elif column.name == "load_share" and rows and rows[0][header.index(column.name)] is None:
        raise InputError("this is not used, as the hourly loads are by bus. Change those.")
    elif key not in keys and layout.unique != (header[0],) and "." in key:
        keys = [f"{row[0]}.{row[1]}" for row in rows]
    names = Names(keys, header[0], layout.name)
    if (name := names.find(key.strip())) is None:
        raise InputError(names.unknown(key))
    if keys.count(name) > 1:
        raise InputError(f"several rows fit. Name one as {layout.name}.{key}.{header[1].upper()}.{column.name}.")
    row = rows[keys.index(name)]
    row[header.index(column.name)] = value
    if layout.name == "outages" and column.name in LENGTHS and value is not None:
        for other in set(LENGTHS) - {column.name}:
            row[header.index(other)] = None


def load_schedule(
    source: "str | os.PathLike[str] | Mapping[str, Any] | pd.DataFrame", case: Case, lenient: bool = False
) -> ReadSchedule:
    """Read the starts of outages, as periods or dates, from a file, a result or its folder, a mapping, a DataFrame or a
    bundled schedule.

    Every outage of the case that is not optional must start inside the plan, and no other may be named, unless
    `lenient`, which returns what is written for the caller to judge. What was assumed is in the result's `notices`.
    """
    return read_schedule(_schedule_sheet(source, case), case, lenient)


def _schedule_sheet(source: Any, case: Case) -> Sheet:
    if isinstance(source, str | os.PathLike):
        return read_sheet(_schedule_path(os.fspath(source)), SCHEDULE, case.conventions)
    if not hasattr(source, "items"):
        source = getattr(source, "schedule", None)
    if hasattr(source, "columns"):
        frame = source.reset_index() if source.index.name == "outage" and "outage" not in source.columns else source
        rows = [list(frame.columns), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]
    elif hasattr(source, "items"):
        pairs = source.astype(object).where(source.notna(), None) if hasattr(source, "notna") else source
        rows = [["outage", "start"], *([name, _as_cell(start, case)] for name, start in pairs.items())]
    else:
        raise InputError("this is not a schedule. Give a file, a table with outage and start, or a result with a plan.")
    return Sheet("schedule", rows)


def _as_cell(start: Any, case: Case) -> Any:
    if isinstance(start, DatedStart) and case.start_date:
        return case.axis.moment_at(case.axis.within(start, start.offset_h))
    return start if start == start else None


def _schedule_path(typed: str) -> str | Path:
    path = Path(os.path.expanduser(typed))
    if typed and os.path.isdir(path):
        if not os.path.exists(path / "schedule.csv"):
            raise InputError(Problem("this folder has no schedule.csv. Name a result with a plan, or a file.", typed))
        return path / "schedule.csv"
    if typed and os.path.exists(path):
        return typed
    if (name := typed.lower().removesuffix(".csv")) in bundled_schedules():
        return BUNDLED / f"{name}.csv"
    hint = suggestion(typed, bundled_schedules()) or " Check the path."
    raise InputError(Problem(f"there is no such file, result folder or bundled schedule.{hint}", file=typed))


def period_of(case: Case, when: str | int | date) -> int:
    """The period with this number or holding this moment; for a day of several periods, its last. One before the plan
    is 0 or less, and one after it counts on."""
    column = Column("period", "period", required=True)
    try:
        found = read_cell(when, column, Style.of({column: [when]}, case.conventions))
    except BadCell as error:
        raise InputError(str(error)) from None
    if not isinstance(found, date):
        return found
    if case.start_date is None:
        raise InputError(f"{found} {NEEDS_START_DATE}")
    whole_day = not isinstance(found, datetime) and case.axis.usual_h < DAY_H
    return Calendar(case.axis).ending(found) if whole_day else Calendar(case.axis).holding(found)

"""A case written as a folder of CSV files or as a workbook, so that it reads back the same."""

import csv
import io
import json
import os
from dataclasses import replace
from datetime import date, datetime
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from gms.cases.destinations import destination
from gms.cases.errors import InputError, Problem
from gms.cases.reading import limits
from gms.cases.reading.case_format import CASE_SETTINGS, HOURLY, LAYOUTS, TERMS
from gms.cases.reading.formulas import as_text
from gms.cases.reading.layout import Column, Layout
from gms.cases.reading.options import FILE_SETTINGS, FORMAT_VERSION
from gms.cases.reading.terms import length_name
from gms.cases.schema import Case
from gms.cases.scratch import clear_abandoned, scratch_folder
from gms.cases.settings import Settings
from gms.cases.tables import case_tables, case_terms, with_a_column_for_each_bus

_DRAFT = ".gms-draft-"
_MOST_CELLS_BY_ROWS = 5_000_000
Grid = list[list[Any]]
_SETTINGS = (*CASE_SETTINGS, *FILE_SETTINGS)
_SINCE_FIRST_FORMAT = {"uncovered_penalty", "swarm_inner"}
_GUIDE = (
    "Required columns are marked *. Any other may be empty or left out. A case needs units, and periods or hourly.",
    "Periods count from 1. With the setting start_date, a date such as 2027-03-25 can stand wherever a period does.",
    "A list in a cell is parted by semicolons. A column or table whose name begins with # is passed over.",
)


def write_case(case: Case, path: str | os.PathLike[str], *, explained: bool = False) -> Path:
    """Write a workbook if `path` ends in .xlsx, and else a folder. It appears whole or not at all, and replaces nothing
    but an empty folder. An `explained` case has every table, column and setting, each with what it means."""
    tables = case_tables(case)
    settings = setting_values(case)
    settings["format_version"] = 1 if _fits_first_format(tables, settings) else FORMAT_VERSION
    kept = [
        (layout, tables[layout.name] if explained else used_columns(layout, tables[layout.name]))
        for layout in LAYOUTS
        if explained or len(tables[layout.name]) > 1
    ]
    if case.hourly and case.hourly.by_bus:
        most_cells = limits.SHEET_CELLS if os.fspath(path).lower().endswith(".xlsx") else _MOST_CELLS_BY_ROWS
        at = [layout for layout, _ in kept].index(HOURLY)
        if sum(map(len, kept[at][1])) > most_cells:
            kept[at] = _by_columns(tables["hourly"])
    return write_tables(kept, settings, path, explained=explained)


def _by_columns(hourly: Grid) -> tuple[Layout, Grid]:
    """For a table by bus whose rows would be too many to read back."""
    grid = with_a_column_for_each_bus(hourly)
    proper = {column.name: column for column in HOURLY.columns}
    return replace(HOURLY, columns=tuple(replace(proper[name.split()[0]], name=name) for name in grid[0])), grid


def write_tables(
    tables: list[tuple[Layout, Grid]],
    settings: dict[str, Any],
    path: str | os.PathLike[str],
    *,
    explained: bool = False,
) -> Path:
    """As `write_case`, from tables that need not make a whole case."""
    target = check_new_case(path)
    place = target.resolve()
    try:
        place.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(_DRAFT, place if place.is_dir() else place.parent) as aside:
            draft = Path(aside, "case")
            write = _write_workbook if target.suffix.lower() == ".xlsx" else _write_folder
            write(draft, tables, settings, explained)
            if place.is_dir():  # filled and not replaced, as someone may be standing in it
                for file in sorted(draft.iterdir(), key=lambda file: file.name == "units.csv"):
                    file.rename(place / file.name)
            else:
                draft.rename(check_new_case(place))
    except OSError as error:
        raise InputError(Problem(f"cannot write here ({error.strerror}). Name another place.", str(path))) from None
    return target


def check_new_case(path: str | os.PathLike[str]) -> Path:
    """Refuse a place that is taken, or a kind of file that gms does not write."""
    target = destination(path)
    suffix = target.suffix.lower()
    if not os.fspath(path).strip() or suffix in (".xls", ".xlsm", ".ods", ".csv", ".toml"):
        raise InputError(Problem("a case is a folder or an .xlsx workbook. Name one of those.", str(path)))
    if os.path.isdir(target):
        clear_abandoned(_DRAFT, target)
    if os.path.lexists(target) and (suffix == ".xlsx" or not os.path.isdir(target) or os.listdir(target)):
        raise InputError(Problem("this exists already, and is left as it is. Choose another name.", str(path)))
    return target


def setting_values(case: Case) -> dict[str, Any]:
    """The settings that differ from their defaults, and the model if it was named.

    The date order is kept for schedules that go with the case.
    """
    defaults = vars(Settings())
    changed = {name: value for name, value in vars(case.settings).items() if value != defaults[name]}
    if case.settings.names_model:
        changed["model"] = case.settings.model
    changed.update(case.market)
    terms = case_terms(case)
    about = {
        "period_length": terms.period_length and length_name(terms.period_length),
        "date_order": case.conventions.date_order,
    }
    return {"name": case.name or None, **vars(terms), **changed, **about}


def _fits_first_format(tables: dict[str, Grid], settings: dict[str, Any]) -> bool:
    """Whether a gms that knows only format 1 reads this case rightly, and so need not refuse it."""
    if any(settings[column.name] is not None for column in TERMS if column.name != "start_date"):
        return False
    if len(tables["crews"]) > 1 or len(tables["links"]) > 1 or settings.keys() & _SINCE_FIRST_FORMAT:
        return False
    for layout in LAYOUTS:
        for column, (_, *cells) in zip(layout.columns, zip(*tables[layout.name], strict=True), strict=True):
            filled = [cell for cell in cells if cell is not None]
            if (filled and column.tolerant) or any(isinstance(cell, datetime) for cell in filled):
                return False
            if layout is HOURLY and any(isinstance(cell, Real) and cell < 0 for cell in filled):
                return False
    return True


def used_columns(layout: Layout, grid: Grid) -> Grid:
    used = [
        k
        for k, column in enumerate(layout.columns)
        if column.required or any(row[k] not in (None, column.default) for row in grid[1:])
    ]
    return [[row[k] for k in used] for row in grid]


def cell_text(cell: Any) -> str:
    if isinstance(cell, tuple | list):
        line = io.StringIO()
        csv.writer(line, delimiter=";").writerow(map(cell_text, cell))
        return line.getvalue().removesuffix("\r\n")
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Real) and not isinstance(cell, Integral):
        return repr(float(cell)).removesuffix(".0")
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds" if cell.second else "minutes")
    return "" if cell is None else str(cell)


def _meaning(column: Column) -> str:
    choices = f" One of: {', '.join(column.choices)}." if column.choices else ""
    default = getattr(Settings, column.name, None) if column in _SETTINGS else None
    return column.help + choices + ("" if default is None else f" Empty: {cell_text(default)}.")


def _write_folder(folder: Path, tables: list[tuple[Layout, Grid]], settings: dict[str, Any], explained: bool) -> None:
    folder.mkdir()
    for layout, grid in tables:
        rows = [[_csv_cell(cell) for cell in row] for row in grid]
        # Excel takes a file for UTF-8 only if it has a byte-order mark.
        encoding = "utf-8" if all(cell.isascii() for row in rows for cell in row) else "utf-8-sig"
        with open(folder / f"{layout.name}.csv", "w", encoding=encoding, newline="") as file:
            csv.writer(file, lineterminator="\r\n").writerows(rows)
    lines = []
    for column in _SETTINGS:
        value = settings.get(column.name)
        if explained:
            lines += ["", f"# {_meaning(column)}".replace("Empty:", "Left out:")]
        if value is not None:
            lines.append(f"{column.name} = {_toml(value)}")
        elif explained:
            lines.append(f"# {column.name} = " + ('""' if column.kind == "name" else ""))
    (folder / "case.toml").write_text("\n".join(lines).strip() + "\n", encoding="utf-8")
    if explained:
        guide = list(_GUIDE)
        for layout, _ in tables:
            guide += ["", f"{layout.name}.csv: {layout.help}"]
            guide += [f"  {column.name + '*' * column.required:<24}{column.help}" for column in layout.columns]
        (folder / "README.txt").write_text("\n".join(guide) + "\n", encoding="utf-8")


def _csv_cell(cell: Any) -> str:
    if isinstance(cell, tuple | list):
        return cell_text([as_text(item) if isinstance(item, str) else item for item in cell])
    return as_text(cell) if isinstance(cell, str) else cell_text(cell)


def _toml(value: Any) -> str:
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return value.isoformat(timespec="seconds") if isinstance(value, datetime) else cell_text(value)


def _write_workbook(path: Path, tables: list[tuple[Layout, Grid]], settings: dict[str, Any], explained: bool) -> None:
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        styles = {
            "required": book.add_format({"bold": True, "bottom": 1, "bg_color": "#C9DDF2"}),
            "heading": book.add_format({"bottom": 1, "bg_color": "#EAF2FA"}),
            "text": book.add_format({"num_format": "@"}),  # so that 007 and 10-14 stay as they are typed
            "date": book.add_format({"num_format": "yyyy-mm-dd"}),
            "time": book.add_format({"num_format": "yyyy-mm-dd hh:mm"}),
        }
        for layout, grid in tables:
            _table_sheet(book.add_worksheet(layout.name), layout, grid, styles, explained)
            if layout.name == "outages" or (layout is tables[-1][0] and not book.get_worksheet_by_name("settings")):
                _settings_sheet(book.add_worksheet("settings"), settings, styles, explained)
        if explained:
            _guide_sheet(book.add_worksheet("guide"), styles)
    path.write_bytes(content.getvalue())


def _table_sheet(sheet: Any, layout: Layout, grid: Grid, styles: dict[str, Any], explained: bool) -> None:
    columns = {column.name: column for column in layout.columns}
    for k, name in enumerate(grid[0]):
        column = columns[name]
        width = max(len(name), 9, *(len(cell_text(row[k])) for row in grid[1:200])) + 2
        sheet.set_column(k, k, min(width, 40), styles["text"] if column.kind == "name" or column.listed else None)
        sheet.write_string(0, k, name, styles["required" if column.required else "heading"])
        if explained:
            sheet.write_comment(0, k, column.help, {"x_scale": 2})
        for number, row in enumerate(grid[1:], start=1):
            _put(sheet, number, k, row[k], styles)
    sheet.freeze_panes(1, 1)


def _settings_sheet(sheet: Any, settings: dict[str, Any], styles: dict[str, Any], explained: bool) -> None:
    sheet.write_row(0, 0, ["setting", "value", "meaning"], styles["required"])
    for number, column in enumerate((c for c in _SETTINGS if explained or settings.get(c.name) is not None), start=1):
        for k, cell in enumerate((column.name, settings.get(column.name), _meaning(column))):
            _put(sheet, number, k, cell, styles)
        if column.choices:
            sheet.data_validation(number, 1, number, 1, {"validate": "list", "source": list(column.choices)})
    for k, width in enumerate((20, 18, 110)):
        sheet.set_column(k, k, width)


def _guide_sheet(sheet: Any, styles: dict[str, Any]) -> None:
    sheet.write_column(0, 0, _GUIDE)
    number = len(_GUIDE)
    for layout in LAYOUTS:
        sheet.write_row(number + 1, 0, [layout.name, layout.help], styles["required"])
        for k, column in enumerate(layout.columns):
            sheet.write_row(number + 2 + k, 0, [column.name + "*" * column.required, column.help])
        number += 2 + len(layout.columns)
    sheet.set_column(0, 0, 26)
    sheet.set_column(1, 1, 100)


def _put(sheet: Any, row: int, column: int, cell: Any, styles: dict[str, Any]) -> None:
    if isinstance(cell, datetime) and cell.tzinfo:  # a workbook's own times have no offsets
        sheet.write_string(row, column, cell_text(cell), styles["text"])
    elif isinstance(cell, date):
        sheet.write_datetime(row, column, cell, styles["time" if isinstance(cell, datetime) else "date"])
    elif isinstance(cell, Real) and not isinstance(cell, bool):
        sheet.write_number(row, column, _EveryDigit(cell))
    elif cell is not None:
        sheet.write_string(row, column, cell_text(cell), styles["text"])


class _EveryDigit(float):
    """XlsxWriter formats numbers to 16 digits, and some need 17 to read back the same."""

    def __format__(self, _: str) -> str:
        return cell_text(float(self))

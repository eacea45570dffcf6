"""One cell, read as its column declares."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

from gms.cases.reading import dates, limits, numerals
from gms.cases.reading.conventions import UNSTATED, Conventions
from gms.cases.reading.formulas import from_text
from gms.cases.reading.layout import Column
from gms.cases.reading.sheet import BadCell, Padded, Percent, Unreadable, is_blank
from gms.cases.reading.spelling import folded, plain, shown, suggestion, trimmed

NUMERIC = ("number", "whole", "fraction", "percent")
_DATED = ("date", "moment", "time", "period", "span", "hour")
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
_NO_VALUE = {"na", "n/a", "nan", "nat", "null", "none", "-", "--", "–", "—", "?"}
_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}
_RANGE = re.compile(r"\.{2,}|[–—]| to | - |(?<=\d{4}-\d\d-\d\d)[-/](?=\d{4})", re.IGNORECASE)


@dataclass(frozen=True)
class Style:
    """How one table writes numbers and dates: what the settings state, and else what its own cells prove."""

    stated: Conventions = UNSTATED
    decimal_mark: str | None = None
    date_order: str | None = None
    in_text_file: bool = False

    @classmethod
    def of(cls, cells: Mapping[Column, Sequence[Any]], stated: Conventions, separator: str | None = None) -> "Style":
        mark = stated.decimal_mark
        if mark is None:
            numbers = (cell for c in cells if c.kind in NUMERIC and not c.listed for cell in cells[c])
            marks = numerals.marks_shown(numbers)
            # 1.234 is taken at its face in plain CSV. A file with another separator may be from where it means 1234.
            if not marks and separator in (None, ",") and not _any_comma(cells):
                marks = {"."}
            mark = marks.pop() if len(marks) == 1 else None
        order = stated.date_order or dates.order_shown(
            end for c in cells if c.kind in _DATED for cell in cells[c] for end in _ends_in(cell, c)
        )
        return cls(stated, mark, order, separator is not None)


def _any_comma(cells: Mapping[Column, Sequence[Any]]) -> bool:
    return any(isinstance(cell, str) and "," in plain(cell) for c in cells if c.kind in NUMERIC for cell in cells[c])


def _ends_in(cell: Any, column: Column) -> Iterable[Any]:
    if column.kind != "span" or not isinstance(cell, str):
        return (cell,)
    return [end for item in plain(cell).split(";") for end in _ends(item)]


def read_cell(cell: Any, column: Column, style: Style) -> Any:
    """The cell's value, or BadCell."""
    if isinstance(cell, str):
        cell = trimmed(cell)
        if style.in_text_file and cell.startswith('="') and cell.endswith('"') and cell[2:-1].isalnum():
            cell = cell[2:-1]  # how exports keep a spreadsheet from dropping leading zeros
    if is_blank(cell) or (column.gaps and _is_gap(cell)):
        if column.required and not column.gaps:
            raise BadCell("the cell is empty. Fill it in, or remove the row.")
        return column.default
    if isinstance(cell, Unreadable):
        raise BadCell(cell.reason)
    if not column.listed:
        return _read_value(cell, column, style)
    items = _items(cell, column, style)
    if column.required and not items:
        raise BadCell("the list is empty. Fill it in, or remove the row.")
    return tuple(_read_value(item, column, style) for item in items)


def _is_gap(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.casefold() in _NO_VALUE or cell in _ERRORS
    return isinstance(cell, Unreadable) or cell != cell


def _items(cell: Any, column: Column, style: Style) -> list[Any]:
    if not isinstance(cell, str):
        return list(cell) if isinstance(cell, tuple | list) else [cell]
    if column.kind == "name":
        # A name that has a semicolon of its own is put in quotes.
        text = io.StringIO(cell if ";" in cell else cell.replace("؛", ";"), newline="")
        try:
            lines = list(csv.reader(text, delimiter=";", skipinitialspace=True))
        except csv.Error:
            raise BadCell("a name in this list is too long. Part the names with semicolons.") from None
        return [trimmed(item) for line in lines for item in line if trimmed(item)]
    items = [item.strip() for item in re.split(r"[;\n]", plain(cell).rstrip("; "))]
    if len(items) == 1 and "," in items[0] and column.kind in NUMERIC and style.decimal_mark != ",":
        raise BadCell(f'{shown(cell)} can be a list or one number. Part a list with ";", or set decimal_mark to ",".')
    return [item for item in items if item or column.kind in NUMERIC]


def _read_value(cell: Any, column: Column, style: Style) -> Any:
    if column.kind in NUMERIC:
        return _number(cell, column, style)
    if column.kind == "name":
        return _chosen(_name(cell, style), column)
    if column.kind == "flag":
        word = folded(re.sub(r"^([01])[.,]0+$", r"\1", plain(str(cell))))
        if word not in _FLAGS:
            raise BadCell(f"{shown(cell)} is neither yes nor no. Write one of them.")
        return _FLAGS[word]
    if column.kind == "period":
        return _period(cell, column, style)
    if column.kind == "span":
        ends = _ends(cell) if isinstance(cell, str) else [cell]
        if len(ends) > 2 or "" in ends:
            raise BadCell(f"{shown(cell)} is not a range. Write it as 10-14, or as 2027-03-01..2027-03-31.")
        return _period(ends[0], column, style), _period(ends[-1], column, style)
    if column.kind == "time":
        return _time(cell, style)
    if column.kind == "hour":
        return _hour(cell, column, style)
    return _day(cell, style) if column.kind == "date" else dates.naive(_moment(cell, style))


def _ends(text: str) -> list[str]:
    ends = text.split("-") if text.count("-") == 1 and not text.startswith("-") else _RANGE.split(text)
    return [end.strip() for end in ends]


def _name(cell: Any, style: Style) -> str:
    if isinstance(cell, Padded):
        return cell.text
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return str(cell) if isinstance(cell, int) else f"{float(cell):.15g}"
    if isinstance(cell, bool):
        return str(cell).upper()
    if not isinstance(cell, str):
        raise BadCell(f"{shown(cell)} is not a name. Format the cell as text, and type the name again.")
    if cell in _ERRORS and style.in_text_file:
        raise BadCell(f"{cell} is a spreadsheet's error. Mend its formula, or type the name.")
    if len(cell) > limits.NAME_CHARACTERS:
        raise BadCell(f"this is longer than the limit of {limits.NAME_CHARACTERS:,} characters. Shorten it.")
    return from_text(cell) if style.in_text_file else cell


def _chosen(name: str, column: Column) -> str:
    if not column.choices:
        return name
    for choice in column.choices:
        if folded(choice) == folded(name):
            return choice
    hint = suggestion(name, column.choices)
    raise BadCell(f"{shown(name)} is not known.{hint} Use one of: {', '.join(column.choices)}.")


def _number(cell: Any, column: Column, style: Style) -> float:
    if isinstance(cell, str):
        percent = "%" in cell or (not cell.isascii() and "%" in plain(cell))
        if percent and column.kind not in ("fraction", "percent"):
            raise BadCell(f"{shown(cell)} is a percentage, which this column does not take. Write the amount itself.")
        if cell.casefold() in _NO_VALUE:
            remedy = "Write a number." if column.required else "Write a number, or leave the cell empty."
            raise BadCell(f"{shown(cell)} is not a number. {remedy}")
        shift = -2 if percent and column.kind == "fraction" else 0
        value = numerals.parse_number(cell, style.decimal_mark, stated=bool(style.stated.decimal_mark), shift=shift)
    elif isinstance(cell, date):
        raise BadCell(f"{cell:%Y-%m-%d} is a date. Format the cell as a number, and type the number again.")
    elif isinstance(cell, bool) or not isinstance(cell, Real | Decimal) or cell != cell:
        raise BadCell(f"{shown(cell)} is not a number. Write a number.")
    elif isinstance(cell, Percent) and column.kind == "percent":
        value = float(Decimal(repr(float(cell))).scaleb(2))
    else:
        value = math.inf if isinstance(cell, int) and abs(cell) > limits.MAGNITUDE else float(cell)
    return _within(value, column)


def _within(value: float, column: Column) -> float:
    if abs(value) > limits.MAGNITUDE:
        remedy = "Write a smaller number" + ("." if column.required else ", or leave the cell empty.")
        raise BadCell(f"{shown(value)} is past the limit of {limits.MAGNITUDE:g}. {remedy}")
    if column.least is not None and value < column.least:
        raise BadCell(f"{shown(value)} is below {column.least:g}. Use {column.least:g} or more.")
    if column.above is not None and value <= column.above:
        raise BadCell(f"{shown(value)} is not allowed. Use a number above {column.above:g}.")
    if column.most is not None and value > column.most:
        remedy = f"Use {column.most:,.12g} or less."
        if column.kind == "fraction" and value <= 100:
            remedy = f"For {value:g}%, write {value / 100:g} or {value:g}%."
        raise BadCell(f"{shown(value)} is above {column.most:,.12g}. {remedy}")
    if column.kind not in ("whole", "period", "span", "hour"):
        return value
    if abs(value - round(value)) > 1e-9:
        raise BadCell(f"{shown(value)} is not a whole number. Use {math.floor(value)} or {math.ceil(value)}.")
    return round(value)


def _period(cell: Any, column: Column, style: Style) -> int | date:
    if isinstance(cell, date) or (isinstance(cell, str) and dates.readings(cell)):
        return _time(cell, style)
    if isinstance(cell, str) and not numerals.readings(cell):
        remedy = "Write a number such as 12, or a date such as 2027-03-25"
        remedy += ', and part a list with ";".' if column.listed else "."
        raise BadCell(f"{shown(cell)} is neither a period nor a date. {remedy}")
    if column.listed and isinstance(cell, str) and "," in cell:
        raise BadCell(f'{shown(cell)} is not a period. Part a list with ";".')
    number = int(_number(cell, column, style))
    if abs(number) > limits.PERIODS:
        remedy = "If it is a date that has lost its format, write it as year-month-day."
        raise BadCell(f"{number} is past the limit of {limits.PERIODS:,} periods. {remedy}")
    return number


def _hour(cell: Any, column: Column, style: Style) -> int | date | timedelta:
    if isinstance(cell, time | timedelta):
        return cell if isinstance(cell, timedelta) else datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, str) and (clock := dates.time_of_day(cell)) is not None:
        return clock
    if isinstance(cell, date) or (isinstance(cell, str) and not cell.isdigit() and dates.readings(cell)):
        return _time(cell, style)
    return int(_number(cell, column, style))


def _time(cell: Any, style: Style) -> date:
    """A datetime only if a time of day is written."""
    moment = _moment(cell, style)
    return _day(moment, style) if isinstance(cell, str) and not dates.has_time(cell) else moment


def _day(cell: Any, style: Style) -> date:
    """The day as it is written, whatever its time zone."""
    moment = _moment(cell, style)
    return date(moment.year, moment.month, moment.day)


def _moment(cell: Any, style: Style) -> date:
    if isinstance(cell, date):
        return cell
    return dates.parse_moment(str(cell), style.date_order, stated=bool(style.stated.date_order), zoned=True)

"""One cell, read as its column declares."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

from gms.cases.reading import dates, limits, numerals, serials
from gms.cases.reading.conventions import UNSTATED, Conventions
from gms.cases.reading.currency import parted
from gms.cases.reading.formulas import from_text
from gms.cases.reading.layout import Column
from gms.cases.reading.no_value import says_nothing
from gms.cases.reading.sheet import BadCell, Padded, Percent, Unreadable, is_blank
from gms.cases.reading.spelling import folded, plain, shown, suggestion, trimmed

NUMERIC = ("number", "whole", "fraction", "percent")
_DATED = ("date", "moment", "time", "period", "span", "hour")
_MONEY = re.compile("cost|price|penalty|reward|charge", re.IGNORECASE)
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
# A workbook holds the time 24:00 as its day 1.
_END_OF_DAY = (date(1900, 1, 1), date(1899, 12, 31))
_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}
_RANGE = re.compile(r"\.{2,}|[–—~〜]| to | - |(?<=\d{4}-\d\d-\d\d)[-/](?=\d{4})", re.IGNORECASE)


@dataclass(frozen=True)
class Style:
    """How one table writes numbers and dates: what the settings state, and else what its own cells prove."""

    stated: Conventions = UNSTATED
    decimal_mark: str | None = None
    date_order: str | None = None
    in_text_file: bool = False
    hours_in_days: bool = False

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
        in_days = any(serials.are_in_days(cells[c]) for c in cells if c.kind == "hour")
        return cls(stated, mark, order, separator is not None, in_days)


def _any_comma(cells: Mapping[Column, Sequence[Any]]) -> bool:
    """Or a currency after its amount, as it is written where the comma is the decimal mark."""
    texts = (plain(cell) for c in cells if c.kind in NUMERIC for cell in cells[c] if isinstance(cell, str))
    return any("," in text or (not text[-1:].isdigit() and parted(text)[2] != "") for text in texts)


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
        return says_nothing(cell) or cell in _ERRORS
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
        ends = _ends(plain(cell)) if isinstance(cell, str) else list(cell) if isinstance(cell, tuple | list) else [cell]
        if len(ends) not in (1, 2) or "" in ends:
            raise BadCell(f"{shown(cell)} is not a range. Write it as 10-14, or as 2027-03-01..2027-03-31.")
        return _period(ends[0], column, style), _period(ends[-1], column, style)
    if column.kind == "time":
        return _time(cell, column, style)
    if column.kind == "hour":
        return _hour(cell, column, style)
    return _day(_moment(cell, column, style)) if column.kind == "date" else dates.naive(_moment(cell, column, style))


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
    factor = column.measure.factor
    if isinstance(cell, str):
        percent = "%" in cell or (not cell.isascii() and "%" in plain(cell))
        value = _typed_number(cell, column, style, percent)
        factor = 1 if percent else factor
    elif isinstance(cell, date):
        raise BadCell(f"{cell:%Y-%m-%d} is a date. Format the cell as a number, and type the number again.")
    elif isinstance(cell, timedelta) and column.name.endswith(("_h", "hours", "_days")):
        value, factor = cell / timedelta(hours=24 if column.name.endswith("_days") else 1), 1
    elif isinstance(cell, bool) or not isinstance(cell, Real | Decimal) or cell != cell:
        raise BadCell(f"{shown(cell)} is not a number. Write a number.")
    elif isinstance(cell, Percent) and column.kind in ("fraction", "percent"):
        value, factor = float(cell), 100 if column.kind == "percent" else 1
    else:
        value = math.inf if isinstance(cell, int) and abs(cell) > limits.MAGNITUDE else float(cell)
    if factor == 1 or abs(value) > limits.MAGNITUDE:
        return _within(value, column)
    try:
        return _within(float(Fraction(repr(value)) * factor), column)
    except BadCell as error:
        if column.measure.factor == 1:
            raise
        reason = str(error).partition(". ")[0]
        raise BadCell(
            f"{shown(cell)} is converted to {column.name}, where {reason}. Mend it, or its heading."
        ) from None


def _typed_number(text: str, column: Column, style: Style, percent: bool) -> float:
    if percent and column.kind not in ("fraction", "percent"):
        raise BadCell(f"{shown(text)} is a percentage, which this column does not take. Write the amount itself.")
    if not (text[0].isdigit() and text[-1].isdigit()):
        if says_nothing(text):
            remedy = "Write a number." if column.required else "Write a number, or leave the cell empty."
            raise BadCell(f"{shown(text)} is not a number. {remedy}")
        if column.name.endswith("_per_mwh") and column.measure.factor == 1:
            text = re.sub(r"(?i) ?/ ?mwh$", "", text)
        if parted(plain(text))[1] != plain(text) and not _MONEY.search(column.name) and numerals.readings(text):
            raise BadCell(f"{shown(text)} is money, which this column does not take. Write digits alone.")
    shift = -2 if percent and column.kind == "fraction" else 0
    return numerals.parse_number(text, style.decimal_mark, stated=bool(style.stated.decimal_mark), shift=shift)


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
    if isinstance(cell, str) and cell.isdecimal() and len(cell) < len(str(limits.PERIODS)):
        return int(_within(int(cell), column))  # too short for a date of any form
    if isinstance(cell, date) or dates.readings(_as_text(cell)) or serials.moment(cell):
        return _time(cell, column, style)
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


def has_clock(cell: object) -> bool:
    """Whether it is a date with a time other than midnight."""
    if isinstance(cell, str):
        cell = next(iter(dates.readings(cell).values()), cell)
    moment = cell if isinstance(cell, datetime) else serials.moment(cell)
    return isinstance(moment, datetime) and (moment.hour, moment.minute) != (0, 0)


def is_dated(cell: Any) -> bool:
    return isinstance(cell, date) or (isinstance(cell, str) and not cell.isdigit() and bool(dates.readings(cell)))


def is_time_of_day(cell: Any) -> bool:
    return _time_of_day(cell) is not None


def at_time_of_day(day: date | None, cell: Any) -> date | None:
    """A date with the time that stands beside it, or BadCell. A workbook's midnight is no time."""
    if day is None or is_blank(cell) or (isinstance(cell, str) and says_nothing(cell)):
        return day
    if (clock := _time_of_day(cell)) is None:
        raise BadCell(f"{shown(cell)} is not a time of day. Write one such as 07:00.")
    if not clock and not isinstance(cell, str):
        return day
    return datetime.combine(day, time(), getattr(day, "tzinfo", None)) + clock


def _time_of_day(cell: Any) -> timedelta | None:
    if cell in _END_OF_DAY:
        return timedelta(days=1)
    if isinstance(cell, time | timedelta):
        return cell if isinstance(cell, timedelta) else datetime.combine(date.min, cell) - datetime.min
    return dates.time_of_day(cell) if isinstance(cell, str) else None


def _hour(cell: Any, column: Column, style: Style) -> int | date | timedelta:
    if (clock := _time_of_day(cell)) is not None:
        return clock
    if style.hours_in_days and (clock := serials.time_of_day(cell)) is not None:
        return clock
    if style.hours_in_days and (moment := serials.moment(cell)):
        return moment
    if is_dated(cell):
        return _time(cell, column, style)
    return int(_number(cell, column, style))


def _time(cell: Any, column: Column, style: Style) -> date:
    """A datetime only if a time of day is written."""
    moment = _moment(cell, column, style)
    if isinstance(cell, date) or dates.has_time(_as_text(cell)) or serials.moment(cell):
        if column.measure.in_utc and isinstance(moment, datetime) and moment.tzinfo is None:
            return moment.replace(tzinfo=UTC)
        return moment
    return _day(moment)


def _day(moment: date) -> date:
    """The day as it is written, whatever its time zone."""
    return date(moment.year, moment.month, moment.day)


def _moment(cell: Any, column: Column, style: Style) -> date:
    if found := (cell if isinstance(cell, date) else serials.moment(cell)):
        return found
    order = column.measure.date_order or style.date_order
    stated = bool(style.stated.date_order) and not column.measure.date_order
    return dates.parse_moment(_as_text(cell), order, stated=stated, zoned=True)


def _as_text(cell: Any) -> str:
    """20270325 is a date, whether it is text or a number."""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)

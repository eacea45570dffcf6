"""What workbooks of every format share: how a cell's format bears on its value, merged cells, and failure."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, time
from typing import Any, NamedTuple

from gms.cases.errors import InputError
from gms.cases.reading import limits
from gms.cases.reading.sheet import Padded, Percent, Unreadable
from gms.cases.reading.text import refusal

NO_RESULT = Unreadable("this formula has no saved result. Recalculate and save the workbook, or type the value.")
TOO_LARGE = f"this is past the limit of {limits.SHEET_CELLS:,} cells. Remove what is not needed, or use CSV files."


class Merged(NamedTuple):
    """The rows from `top` up to but not including `bottom`, in the column `left`. All count from 0."""

    top: int
    bottom: int
    left: int


def error_cell(error: str) -> Unreadable:
    return Unreadable(f"the cell holds the error {error}. Mend its formula, or type the value.")


def formatted(value: Any, number_format: str | None) -> Any:
    """The value as its cell shows it."""
    if isinstance(value, datetime) and value.time() == time():
        return value.date()  # a workbook cannot tell midnight from a bare date
    if isinstance(value, bool) or not isinstance(value, int | float) or not number_format:
        return value
    if "%" in number_format and "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format):
        return Percent(value)
    if number_format.startswith("00") and not number_format.strip("0") and value == int(value):
        padded = Padded(value)
        padded.text = str(int(value)).zfill(len(number_format))
        return padded
    return value


def fill_merged(rows: list[list[Any]], ranges: Iterable[Merged], file: str) -> None:
    """A value merged down several rows holds in each of them."""
    filled = 0
    for top, bottom, left in ranges:
        if top >= len(rows) or left >= len(rows[top]):
            continue
        for row in rows[top + 1 : bottom]:
            filled += 1 + max(left + 1 - len(row), 0)
            if filled > limits.SHEET_CELLS:
                raise refusal(file, TOO_LARGE)
            if any(cell is not None for cell in row):
                row.extend([None] * (left + 1 - len(row)))
                row[left] = rows[top][left]


@contextmanager
def parsing(file: str, suffix: str) -> Iterator[None]:
    """A damaged workbook can fail anywhere in zip, XML or the library that reads it, and with any type of error."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, KeyboardInterrupt, SystemExit, ImportError):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise refusal(file, f"this is not an {suffix} workbook, or is damaged. Save it again as .xlsx.") from error

"""What a table should hold, declared once for its reader, its writer and its explanation."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

from gms.cases.reading import limits
from gms.cases.reading.spelling import folded
from gms.cases.reading.vocabulary import TABLES, UsualColumn, UsualTable

# name: text. number, whole: as they say. fraction: a number, and 12% is 0.12. percent: a number, and 12% is 12.
# flag: yes or no. date: a day. moment: a day with its time, in UTC if it has an offset. time: as it is written, so a
# bare date or a datetime with any offset. period: a whole number or a time. span: a period, or a range of them, as the
# pair of its ends. hour: a whole number, a time, or a time of day as a timedelta.
Kind = Literal[
    "name", "number", "whole", "fraction", "percent", "flag", "date", "moment", "time", "period", "span", "hour"
]


@dataclass(frozen=True)
class Measure:
    """What a heading says of its cells: the factor that brings them to the column's unit, or how to take a time.

    `clock_place` is where the times of day stand, for dates that have them in a column of their own.
    """

    factor: Fraction | int = 1
    in_utc: bool = False
    date_order: str | None = None
    clock_place: int | None = None


@dataclass(frozen=True)
class Column:
    """A `required` column must be there and have no empty cell, unless it allows `gaps`. It may be absent where
    the column named `instead` is there.

    With `gaps`, NA, NaN and a spreadsheet's errors count as empty too. An empty cell reads as `default`.
    A `listed` cell holds values parted by semicolons, and reads as a tuple. `aliases` are other headings that are
    accepted; `mistaken` ones are refused with this column as the suggestion. A `tolerant` column is one that an earlier
    release passed over: a case that has it must still open, so an unreadable cell gets a warning and reads as None.
    Messages give its `heading`, if it has one, in place of the sheet's.
    """

    name: str
    kind: Kind = "number"
    help: str = ""
    required: bool = False
    default: Any = None
    least: float | None = None
    above: float | None = None
    most: float | None = None
    choices: tuple[str, ...] = ()
    listed: bool = False
    gaps: bool = False
    aliases: tuple[str, ...] = ()
    mistaken: tuple[str, ...] = ()
    tolerant: bool = False
    measure: Measure = Measure()
    heading: str = ""
    instead: str = ""


@dataclass(frozen=True)
class Layout:
    """The first column names a row in messages. No two rows may agree in all the `unique` columns.

    A `required` table must be there and have a row. `other_columns` says whether a column that is not declared gets a
    notice (an error, if it looks like a misspelling) or is passed over, as it must be in other programs' files.
    A source says whether an earlier release passed over the table, so that it is `tolerant`, and which it is `beside`.
    """

    name: str
    columns: tuple[Column, ...]
    help: str = ""
    unique: tuple[str, ...] = ()
    required: bool = False
    other_columns: Literal["notice", "ignore"] = "notice"
    most_rows: int = limits.ROWS
    tolerant: bool = False
    beside: frozenset[str] = frozenset()

    @property
    def usual(self) -> UsualTable:
        """What planners call this table and its columns. Other programs' files have names of their own."""
        return TABLES.get(self.name, UsualTable()) if self.other_columns == "notice" else UsualTable()

    def usual_column(self, column: Column) -> UsualColumn:
        return self.usual.columns.get(column.name, UsualColumn())

    @cached_property
    def headings(self) -> dict[str, Column]:
        """The columns by every folded heading they go by."""
        return {folded(name): column for column in self.columns for name in (*column.aliases, column.name)}

"""What a table should hold, declared once for its reader, its writer and its explanation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from gms.cases.reading import limits
from gms.cases.reading.spelling import folded

# name: text. number, whole: as they say. fraction: a number, and 12% is 0.12. percent: a number, and 12% is 12.
# flag: yes or no. date: a day. moment: a day with its time, in UTC if it has an offset. time: as it is written, so a
# bare date or a datetime with any offset. period: a whole number or a time. span: a period, or a range of them, as the
# pair of its ends. hour: a whole number, a time, or a time of day as a timedelta.
Kind = Literal[
    "name", "number", "whole", "fraction", "percent", "flag", "date", "moment", "time", "period", "span", "hour"
]


@dataclass(frozen=True)
class Column:
    """A `required` column must be there and have no empty cell, unless it allows `gaps`.

    With `gaps`, NA, NaN and a spreadsheet's errors count as empty too. An empty cell reads as `default`.
    A `listed` cell holds values parted by semicolons, and reads as a tuple. `aliases` are other headings that are
    accepted; `mistaken` ones are refused with this column as the suggestion. A `tolerant` column is one that an earlier
    release passed over: a case that has it must still open, so an unreadable cell gets a warning and reads as None.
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


@dataclass(frozen=True)
class Layout:
    """The first column names a row in messages. No two rows may agree in all the `unique` columns.

    A `required` table must be there and have a row. `other_columns` says whether a column that is not declared gets a
    notice (an error, if it looks like a misspelling) or is passed over, as it must be in other programs' files.
    """

    name: str
    columns: tuple[Column, ...]
    help: str = ""
    unique: tuple[str, ...] = ()
    required: bool = False
    other_columns: Literal["notice", "ignore"] = "notice"
    most_rows: int = limits.ROWS

    @cached_property
    def headings(self) -> dict[str, Column]:
        """The columns by every folded heading they go by."""
        return {folded(name): column for column in self.columns for name in (*column.aliases, column.name)}

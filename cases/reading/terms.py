"""The settings that are needed while a case is read, and so are not among those of a solve."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from gms.cases.axis import PERIOD_LENGTHS
from gms.cases.errors import Problem
from gms.cases.reading import limits
from gms.cases.reading.case_format import TERMS
from gms.cases.reading.cells import Style, read_cell
from gms.cases.reading.findings import Findings
from gms.cases.reading.sheet import BadCell
from gms.cases.reading.spelling import folded, plain, shown

_LENGTH = re.compile(r"(\d+(?:\.\d*)?)?[ -]?(?:(h)(?:ours?|ourly|rs?)?|(d)(?:ays?|aily)?|(w)(?:eeks?|eekly)?)?")


@dataclass(frozen=True)
class Terms:
    """The terms on which a case is read. None is not given. `period_length` is in hours."""

    start_date: date | None = None
    period_length: float | None = None
    timezone: str | None = None
    window_days: float | None = None
    strict: bool | None = None

    @classmethod
    def of(cls, cells: Mapping[str, Any], findings: Findings, file: str | None = None) -> "Terms":
        """From settings or keywords as they are typed. A faulty one is not given, and its fault goes to `findings`."""
        values: dict[str, Any] = {}
        for column in TERMS:
            try:
                value = read_cell(cells.get(column.name), column, Style())
                values[column.name] = _MEANINGS[column.name](value) if value and column.name in _MEANINGS else value
            except BadCell as error:
                findings.fault(Problem(str(error), file=file, column=column.name))
        return cls(**values)

    def over(self, others: "Terms") -> "Terms":
        """These terms, and the others where these give none."""
        return Terms(**vars(others) | {name: value for name, value in vars(self).items() if value is not None})


def length_name(hours: float) -> str | int:
    """A period's length as the setting gives it."""
    return next((name for name, length in PERIOD_LENGTHS.items() if length == hours), round(hours))


def _length_h(text: str) -> float:
    found = _LENGTH.fullmatch(plain(text).lower())
    if not found:
        remedy = "Use hour, day, week or a number of hours. For months, give a periods table."
        raise BadCell(f"{shown(text)} is not a length. {remedy}")
    unit = next((hours for name, hours in PERIOD_LENGTHS.items() if name[0] in found.groups()), 1.0)
    hours = float(found[1] or 1) * unit
    if not hours.is_integer() or not 1 <= hours <= limits.PERIOD_HOURS:
        raise BadCell(f"{shown(text)} is not allowed. Use a whole number of hours, from 1 to {limits.PERIOD_HOURS:,}.")
    return hours


def _zone_name(text: str) -> str:
    if re.fullmatch(r"[A-Z][a-z]+(/[A-Z][a-z]+(_[A-Z][a-z]+)*)+|UTC", text):
        try:
            return ZoneInfo(text).key
        except (KeyError, ValueError, OSError):
            pass  # it is looked for among all the names, which takes longer
    names = sorted(available_timezones() - {"localtime", "Factory"})
    # The sign matters in Etc/GMT+5, and `folded` drops it.
    if same := [name for name in names if name.lower() == text.lower().replace(" ", "_")]:
        return same[0]
    offset = re.fullmatch(r"(?:utc|gmt)? ?([+-]\d\d?)(?::?00)?", text.lower())
    if offset and (name := f"Etc/GMT{-int(offset[1]):+d}") in names:
        return name
    spellings = {folded(part): name for name in names for part in (name, name.rpartition("/")[2])}
    # Abbreviations that differ by a letter, as CEST and EST do, are hours apart.
    close = [name for name in get_close_matches(folded(text), spellings, 1, 0.75) if not spellings[name].isupper()]
    hint = f"Did you mean {spellings[close[0]]}?" if close else "Use a name such as Europe/Berlin or America/Chicago."
    raise BadCell(f"{shown(text)} is not a time zone. {hint}")


_MEANINGS = {"period_length": _length_h, "timezone": _zone_name}

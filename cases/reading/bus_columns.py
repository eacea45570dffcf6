"""An hourly table with a column for each bus: which bus and series each heading names."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

from gms.cases.errors import Problem
from gms.cases.reading import limits
from gms.cases.reading.case_format import HOURLY, SERIES
from gms.cases.reading.findings import Findings
from gms.cases.reading.header import find_header
from gms.cases.reading.layout import Column
from gms.cases.reading.numerals import readings
from gms.cases.reading.sheet import Sheet, is_blank
from gms.cases.reading.spelling import Names, folded, shown, suggestion, trimmed, words
from gms.cases.reading.synonyms import meanings
from gms.cases.reading.table import Table
from gms.cases.reading.vocabulary import suggests

_FILLERS = {"bus", "node", "zone", "area", "at", "in"}
_MOST_WORDS = 12
_SAMPLED_ROWS = 20
_SILENCE = "put # before the heading"


class BusColumn(NamedTuple):
    """`column` has a name of its own, as two buses' names may fold alike."""

    bus: str
    series: str
    column: Column


@dataclass(frozen=True)
class BusColumns:
    """`sheet` is headed with the names of the `columns`."""

    sheet: Sheet
    columns: list[BusColumn]


def heading_of(bus: str, series: str) -> str:
    return f"{series} {bus}"


def find_bus_columns(sheet: Sheet, buses: Table, findings: Findings) -> BusColumns | None:
    """None unless the loads are to be read from a column for each bus."""
    names, header = buses.names(), find_header(sheet, HOURLY)
    if not buses or names is None or header is None or len(sheet.rows[header]) > limits.COLUMNS:
        return None
    headings = ["" if is_blank(cell) else trimmed(str(cell)) for cell in sheet.rows[header]]
    read = {k: heading for k, heading in enumerate(headings) if heading and not heading.startswith("#")}
    reader = _Headings(names)
    plain = {k: column for k, text in read.items() if not reader.is_proper(text) and (column := _plain_column(text))}
    found = {k: named for k, heading in read.items() if k not in plain and (named := reader.read(heading))}
    if not found or any(column.name == "bus" for column in plain.values()):
        return None

    def at(k: int, message: str) -> Problem:
        return Problem(message, sheet.file, header + 1, column=headings[k][:80])

    total = next((k for k, column in plain.items() if column.name == "load_mw"), None)
    has_loads = any(column.name == "load_mw" for _, column in found.values())
    if total is not None and (any(buses.column("load_share")) or not has_loads):
        message = f"columns by bus are not used beside {shown(headings[total])}, which load_share spreads."
        findings.warn(at(min(found), f"{message} To use them, give each bus's load, and remove that column."))
        return None

    renamed: list[str] = list(headings)
    columns: dict[tuple[str, str], BusColumn] = {}
    for k, heading in read.items():
        if k in found:
            bus, column = found[k]
            renamed_column = replace(column, name=f"series {k}", required=False, mistaken=(), heading=heading[:80])
            own = BusColumn(bus, column.name, renamed_column)
            if (first := columns.setdefault((bus, column.name), own)) is own:
                renamed[k] = own.column.name
                continue
            findings.fault(at(k, f"{shown(first.column.heading)} gives {column.name} at bus {bus} too. Keep one."))
        elif k == total or suggests(r"(total|sum)\b", heading):
            findings.notice(at(k, "this is not used: the loads by bus are added up."))
        elif k in plain and plain[k].name in SERIES:
            example = heading_of(next(iter(names.names)), plain[k].name)
            findings.fault(at(k, f"the loads are by bus, so this needs its bus too. Head it as {shown(example)}."))
        elif k not in plain and _holds_numbers(sheet, header, k):
            remedy = suggestion(heading, names.names) or " Name its bus as it is there."
            say = findings.fault if suggests("load|demand", heading) else findings.warn
            say(at(k, f"this names no bus in {buses.file}, and is not used.{remedy} To pass it over, {_SILENCE}."))
        else:
            continue
        renamed[k] = "#"
    rows = [*sheet.rows[:header], renamed, *sheet.rows[header + 1 :]]
    rows[header + 1 :] = [renamed if row == sheet.rows[header] else row for row in rows[header + 1 :]]
    return BusColumns(replace(sheet, rows=rows), list(columns.values()))


def _plain_column(heading: str) -> Column | None:
    """The column of the hourly table that a heading names, with the unit that it states."""
    usual = (replace(found.column, measure=found.measure) for found in meanings(heading, HOURLY) if found.fits)
    return HOURLY.headings.get(folded(heading)) or next(usual, None)


def _holds_numbers(sheet: Sheet, header: int, k: int) -> bool:
    cells = [row[k] for row in sheet.rows[header + 1 : header + 1 + _SAMPLED_ROWS] if k < len(row)]
    return any(readings(str(cell)) for cell in cells if not is_blank(cell))


class _Headings:
    def __init__(self, names: Names) -> None:
        self.names = names
        self.by_words: dict[str, str | None] = {}
        for name in names.names:
            self.by_words[folded(name)] = None if folded(name) in self.by_words else name

    def is_proper(self, heading: str) -> bool:
        """Whether it is just as `heading_of` writes it."""
        series, _, bus = heading.partition(" ")
        return series in SERIES and bus in self.names.names

    def read(self, heading: str) -> tuple[str, Column] | None:
        """A bus's name alone heads its load."""
        for bus, rest in self._partings(heading):
            column = _plain_column(rest) or _plain_column(f"load {rest}")
            if column and column.name in SERIES:
                return bus, column
        return None

    def _partings(self, heading: str) -> Iterator[tuple[str, str]]:
        """Each bus that the heading names, with the rest of it. The longest name comes first."""
        if self.is_proper(heading):
            series, _, after = heading.partition(" ")
            yield after, series
        if bus := self.names.find(heading):
            yield bus, ""
        parts = words(heading)[:_MOST_WORDS]
        for first, end in sorted(combinations(range(len(parts) + 1), 2), key=lambda span: span[0] - span[1]):
            if bus := self.by_words.get("".join(parts[first:end])):
                yield bus, " ".join(word for word in (*parts[:first], *parts[end:]) if word not in _FILLERS)

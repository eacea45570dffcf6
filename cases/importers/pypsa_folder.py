"""A PyPSA network from its folder of CSV files."""

import math
from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from gms.cases.errors import Problem
from gms.cases.importers.pypsa_parts import ATTRIBUTES, CURVES, Parts, only_year, refuse_scenarios
from gms.cases.reading import dates, limits
from gms.cases.reading.cells import Style, read_cell
from gms.cases.reading.conventions import Conventions
from gms.cases.reading.findings import Findings
from gms.cases.reading.header import find_header
from gms.cases.reading.layout import Column, Kind, Layout
from gms.cases.reading.sheet import BadCell, Sheet, is_blank
from gms.cases.reading.spelling import Names, folded, misspelt, trimmed
from gms.cases.reading.table import Table, read_table, sheet_of
from gms.cases.reading.text import read_bytes, refusal
from gms.cases.series import Floats

_KINDS: dict[type, Kind] = {str: "name", bool: "flag", float: "number"}
# The table reader takes no infinity, so its greatest number stands for one.
_INFINITE = {"inf": limits.MAGNITUDE, "-inf": -limits.MAGNITUDE}
# The headings of a series' index, and of remarks beside it.
_PASSED_OVER = {"", "name", "snapshot", "snapshots", "time", "timestamp", "date", "datetime", "index", "unnamed0"}
_PASSED_OVER |= {"note", "notes", "comment", "comments", "remark", "remarks"}
_WEIGHTING = Column("generators", default=1.0, above=0, aliases=("weightings",))
_SNAPSHOTS = Layout(
    "snapshots",
    (Column("name", "name"), Column("snapshot", "name"), _WEIGHTING, Column("timestep", "name"), Column("period")),
    other_columns="ignore",
)


def from_folder(path: Path, conventions: Conventions) -> Parts:
    return _Folder(path, conventions).read()


def _layout(kind: str) -> Layout:
    """Before PyPSA 1.0, the names stand under the component's own name."""
    singular = kind[:-2] if kind.endswith("ses") else kind[:-1]
    key = Column("name", "name", required=True, aliases=(singular,))
    columns = [Column(name, _KINDS[type(usual)], gaps=usual != "") for name, usual in ATTRIBUTES[kind].items()]
    return Layout(kind, (key, *columns), unique=("name",), other_columns="ignore", most_rows=limits.ITEMS)


class _Folder:
    def __init__(self, path: Path, conventions: Conventions) -> None:
        self.path, self.conventions, self.findings = path, conventions, Findings()
        self.files = {file.stem.strip().lower(): file for file in path.iterdir() if file.suffix.lower() == ".csv"}

    def read(self) -> Parts:
        name = self.path.resolve().name
        if "buses" not in self.files:
            raise refusal(str(self.path), "there is no buses.csv. Name a folder that n.export_to_csv_folder wrote.")
        refuse_scenarios(name, "scenarios" in self.files)
        hours, times, year = self._snapshots()
        parts = Parts(name, name, hours, times, year=year)
        self.findings.raise_faults()
        for kind in filter(self.files.__contains__, ATTRIBUTES):
            with self.findings.gathering():
                self._add_components(parts, kind)
        self.findings.raise_faults()
        for stem in sorted(self.files):
            kind, _, attribute = stem.partition("-")
            with self.findings.gathering():
                if attribute in ATTRIBUTES.get(kind, ()):
                    self._add_series(parts, kind, attribute)
                elif attribute.endswith("-pw") and attribute[:-3] in CURVES.get(kind, ()):
                    self._add_curves(parts, kind, attribute[:-3])
                elif stem not in (*ATTRIBUTES, "snapshots", "network", "carriers", "sub_networks"):
                    parts.unread.setdefault("the folder", []).append(self.files[stem].name)
        self.findings.raise_faults()
        parts.notices = self.findings.notices
        return parts

    def _sheet(self, stem: str, layout: Layout | None = None) -> Sheet:
        file = self.files[stem]
        return sheet_of(read_bytes(file, file.name), file.name, layout, self.conventions)

    def _table(self, layout: Layout) -> tuple[Table, list[str]]:
        """The table, and the headings that it does not read. pandas leaves an index without a heading."""
        sheet = self._sheet(layout.name, layout)
        rows = [[_INFINITE.get(str(cell).strip().lower(), cell) for cell in row] for row in sheet.rows]
        header, others = find_header(sheet, layout), []
        if header is not None:
            headings = rows[header]
            if is_blank(headings[0]) and all(
                layout.headings.get(folded(str(h))) != layout.columns[0] for h in headings
            ):
                headings[0] = "name"
            others = [trimmed(str(h)) for h in headings if not is_blank(h) and folded(str(h)) not in layout.headings]
        return read_table(replace(sheet, rows=rows), layout, self.findings, self.conventions), others

    def _snapshots(self) -> tuple[Floats, list[datetime] | None, float | None]:
        if "snapshots" not in self.files:
            return np.ones(1), None, None
        table, _ = self._table(_SNAPSHOTS)
        if table.readable and not table:
            table.fault("there are no snapshots. Add a row for each.")
        periods = table.column("period") if "timestep" in table.given else []
        year = only_year(table.file, (period for period in periods if period is not None))
        labels = table.column(next((name for name in ("timestep", "snapshot") if name in table.given), "name"))
        hours = np.array(table.column("generators"), dtype=float)
        if not all(label and dates.readings(label) for label in labels):
            return hours, None, year
        order, times = self.conventions.date_order or dates.order_shown(labels), []
        for row, label in zip(table, labels, strict=True):
            try:
                times.append(dates.parse_moment(label, order))
            except BadCell as error:
                row.fault("snapshot", str(error))
        return hours, times, year

    def _add_components(self, parts: Parts, kind: str) -> None:
        table, parts.unread[kind] = self._table(_layout(kind))
        for heading in parts.unread[kind]:
            absent = [name for name in ATTRIBUTES[kind] if name not in table.given and len(name) == len(heading)]
            if meant := misspelt(heading, absent):
                table.notice(f"this column is not read. Did you mean {meant}?", heading)
        for row in table:
            cells = row.cells()
            cells |= {name: math.inf * cell for name, cell in cells.items() if cell in _INFINITE.values()}
            if row.ok:
                parts.add(kind, row["name"], cells, table.file, row.number)

    def _add_series(self, parts: Parts, kind: str, attribute: str) -> None:
        """Rows follow the snapshots by position, as they do in PyPSA."""
        sheet = self._sheet(f"{kind}-{attribute}")
        for name, values in self._wide(sheet, parts.lists[kind], kind, gaps=parts.may_lack(kind, attribute)):
            parts.add_series(kind, attribute, name, values, sheet.file)

    def _add_curves(self, parts: Parts, kind: str, attribute: str) -> None:
        """Each curve has two columns, named in a second row of headings."""
        sheet = self._sheet(f"{kind}-{attribute}-pw")
        axes = next((row for row in sheet.rows if "p_pu" in row), [])
        body = [() if row is axes or "breakpoint" in row else row for row in sheet.rows]
        columns = self._wide(replace(sheet, rows=body), parts.lists[kind], kind, gaps=True)
        found = {(name, axis): values for (name, values), axis in zip(columns, axes[1:], strict=False)}
        for name in dict.fromkeys(name for name, _ in columns):
            if not {(name, "p_pu"), (name, attribute)} <= found.keys():
                raise refusal(sheet.file, f"{name} needs the columns p_pu and {attribute}. Export the network again.")
            points = np.column_stack([found[name, "p_pu"], found[name, attribute]])
            parts.add_curve(kind, attribute, name, points, sheet.file)

    def _wide(self, sheet: Sheet, known: Collection[str], kind: str, *, gaps: bool) -> list[tuple[str, Floats]]:
        """The columns of numbers, each under the name of a component. Names may differ in punctuation alone."""
        names = Names(known, "component", f"{kind}.csv")
        rows = [(number, row) for number, row in enumerate(sheet.rows, 1) if not all(map(is_blank, row))]
        if not rows:
            return []
        named = (k for k, (_, row) in enumerate(rows[:60]) if any(names.find(_heading(cell)) for cell in row))
        (top, header), *rows = rows[next(named, 0) :]
        for number, row in rows:
            if not all(map(is_blank, row[len(header) :])):
                fault = f"this row has {len(row)} cells, and the header {len(header)}. Make them agree."
                self.findings.fault(Problem(fault, sheet.file, number))
        found = []
        for k, heading in enumerate(map(_heading, header)):
            cells = [row[k] if k < len(row) else None for _, row in rows]
            if (name := names.find(heading)) is not None:
                found.append((name, cells))
            elif folded(heading) not in _PASSED_OVER and not all(map(is_blank, cells)):
                self.findings.fault(Problem(names.unknown(heading), sheet.file, top, column=heading))
        column, series = Column("value", required=True, gaps=gaps, default=math.nan), []
        style = Style.of({column: [cell for _, cells in found for cell in cells]}, self.conventions, sheet.separator)
        for name, cells in found:
            values = np.zeros(len(cells))
            for k, cell in enumerate(cells):
                try:
                    values[k] = read_cell(cell, column, style)
                except BadCell as error:
                    self.findings.fault(Problem(str(error), sheet.file, rows[k][0], column=name))
            series.append((name, values))
        self.findings.raise_faults()
        return series


def _heading(cell: Any) -> str:
    return "" if is_blank(cell) else trimmed(str(cell))

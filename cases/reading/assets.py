"""What an outage or an exclusion group names: a unit, a line or a link."""

import math
from collections.abc import Sequence

from gms.cases.reading.spelling import Names
from gms.cases.reading.table import Row
from gms.cases.schema import Line, Link, Unit
from gms.cases.written import Record


class Assets:
    """`unit_names` is None where the table of units could not be read."""

    def __init__(
        self, units: Sequence[Unit], unit_names: Names | None, lines: Sequence[Line], links: Sequence[Link]
    ) -> None:
        self._units, self._pmax_mw = unit_names, {unit.name: unit.pmax_mw for unit in units}
        self._limit_mw = {line.name: line.limit_mw for line in lines}
        self._limit_mw |= {link.name: max(link.limit_mw, link.back_mw) for link in links}
        self._branches = Names(self._limit_mw, "line or link", "lines or links")

    def taken_by(self, row: Row) -> str:
        """The name of what this request takes out."""
        if row["unit"] is None and row["line"] is not None:
            return self._branch(row)
        if row["unit"] is None:
            if row.ok:
                row.fault("unit", "this is empty. Name the unit, or put a line or link in the column line.")
            return ""
        if self._branches.find(row["unit"]) and self._units and not self._units.find(row["unit"]):
            row.fault("unit", f"{row['unit']} is a line or link. Put it in the column line, and leave this empty.")
            return ""
        unit: str = row.refer("unit", self._units)
        if row["line"] is not None and (branch := self._branches.find(row["line"])):
            row.warn("line", f"{branch} stays in service, as this row takes a unit out. Give it a row of its own.")
        if row["out_mw"] is not None and row["out_mw"] > (pmax_mw := self._pmax_mw.get(unit, math.inf)):
            row.fault("out_mw", f"this is above the unit's pmax_mw, {pmax_mw:g}. For all of it, leave it empty.")
        return unit

    def member(self, row: Row, typed: str) -> str:
        """Of an exclusion group. A name that a unit shares with a line means the unit."""
        branch = self._branches.find(typed)
        if branch and branch not in self._pmax_mw and not (self._units and self._units.find(typed)):
            return branch
        return str(row.refer("units", self._units, typed))

    def cells(self, name: str) -> Record:
        return {"unit": name, "line": None} if name in self._pmax_mw else {"unit": None, "line": name}

    def _branch(self, row: Row) -> str:
        if (name := self._branches.find(row["line"])) is None:
            row.fault("line", self._branches.unknown(row["line"]))
            return ""
        if name in self._pmax_mw:
            row.fault("line", f"a unit is also named {name}, so a plan could not tell them apart. Rename one of them.")
        elif row["out_mw"] is not None and (limit_mw := self._limit_mw[name]) is None:
            row.fault(
                "out_mw", f"{name} has no limit to lower. Give it a limit_mw, or leave this empty to take it out."
            )
        elif row["out_mw"] is not None and limit_mw is not None and row["out_mw"] > limit_mw:
            row.fault("out_mw", f"this is above the limit of {name}, {limit_mw:g}. For all of it, leave it empty.")
        return name

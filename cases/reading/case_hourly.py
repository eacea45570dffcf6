"""A case's hourly series: its rows in order of time, and from them a value for every hour."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gms.cases.axis import Floats
from gms.cases.reading.calendar import written
from gms.cases.reading.case_format import SERIES
from gms.cases.reading.case_periods import counts_from_one
from gms.cases.reading.clock import DAY, HOUR, Seconds, time_of
from gms.cases.reading.findings import Findings
from gms.cases.reading.hourly_table import BusTable, is_numbered
from gms.cases.reading.stamps import Stamps, read_stamps
from gms.cases.reading.table import Row, Table
from gms.cases.schema import Hourly

LONGEST_GAP_H = 6
_MOST_FILLED = 0.05  # of the hours; more is warned of
_MOST_NEGATIVE = 0.1  # of the peak load


@dataclass(frozen=True, eq=False)
class Series:
    """The rows of an hourly table. Numbered hours are not `timed`: they begin at 0, and have no clock of their own."""

    table: Table
    stamps: Stamps
    timed: bool

    @property
    def begin(self) -> int:
        """Finer rows that begin within an hour are part of that hour."""
        first, span = int(self.stamps.begin[0]), self.stamps.end[0] - self.stamps.begin[0]
        return first - self.stamps.clock.wall(first) % HOUR if span < HOUR else first

    @property
    def end(self) -> int:
        last = int(self.stamps.end[-1])
        return last + (self.begin - last) % HOUR

    def moment(self, real: int) -> str:
        return written(time_of(self.stamps.clock.wall(real))) if self.timed else f"hour {real // HOUR + 1:,}"

    def hourly(self, begin: int, end: int) -> Hourly | None:
        """The values between these real times, or None if there is a fault."""
        given = self._given()
        if self.table.faulty:
            return None
        if "load_mw" not in given:
            self.table.fault("this column is empty. Fill it in.", "load_mw")
            return None
        peak_mw = np.nanmax(given["load_mw"])
        if not isinstance(self.table, BusTable):
            return self._hourly(begin, end, peak_mw)
        parts = {
            bus: replace(self, table=part)._hourly(begin, end, peak_mw, of_bus=True)
            for bus, part in self.table.parts.items()
        }
        found = {bus: own for bus, own in parts.items() if own is not None}
        if len(found) < len(parts):
            return None
        idle = Hourly((0.0,) * ((end - begin) // HOUR))
        total = summed([found.get(bus, idle) for bus in self.table.buses or found])
        return total if self.table.buses else replace(total, by_bus=())

    def _given(self) -> dict[str, Floats]:
        columns = {name: np.array(self.table.column(name), dtype=float)[self.stamps.rows] for name in SERIES}
        return {name: values for name, values in columns.items() if not np.isnan(values).all()}

    def _hourly(self, begin: int, end: int, peak_mw: float, *, of_bus: bool = False) -> Hourly | None:
        given, used = self._given(), (self.stamps.end > begin) & (self.stamps.begin < end)
        series: dict[str, Any] = {}
        for name, values in given.items():
            self._check_sign(name, np.where(used, values, 0), peak_mw, may_export=of_bus)
            if (means := self._hour_means(name, values, begin, end)) is not None:
                series[name] = tuple(means.tolist())
        return Hourly(**series) if len(series) == len(given) else None

    def _check_sign(self, name: str, values: Floats, peak_mw: float, *, may_export: bool) -> None:
        far = np.flatnonzero(values < -_MOST_NEGATIVE * max(peak_mw, 0))
        if len(far):
            row = Row(self.table, int(self.stamps.rows[far[0]]))
            more = f", as in {len(far) - 1:,} more rows" if len(far) > 1 else ""
            message = f"{row[name]:g} is far below 0{more}. Mend it, or leave the cell empty if it is not known."
            (row.fault if name == "load_mw" and not may_export else row.warn)(name, message)

    def _hour_means(self, name: str, values: Floats, begin: int, end: int) -> Floats | None:
        """A gap takes the worse of the values on either side: the higher load, or the lower output."""
        known = ~np.isnan(values)
        values, begins, ends = values[known], self.stamps.begin[known], self.stamps.end[known]
        # Gap k lies before known row k, and the last one after them all.
        opens, closes = np.append(min(begin, begins[0]), ends), np.append(begins, max(end, ends[-1]))
        gaps = np.flatnonzero(np.minimum(closes, end) > np.maximum(opens, begin))
        leap_days = [k for k in gaps.tolist() if self._is_leap_day(opens[k], closes[k])]
        gaps = np.setdiff1d(gaps, leap_days)
        if not self._are_short(name, opens[gaps], closes[gaps], end - begin):
            return None
        worse = np.maximum if name == "load_mw" else np.minimum

        def at(real: Seconds) -> Floats:
            before = np.maximum(np.searchsorted(begins, real, side="right") - 1, 0)
            after = np.minimum(np.searchsorted(ends, real, side="right"), len(ends) - 1)
            return worse(values[before], values[after])

        hours = np.arange(begin, end + 1, HOUR)
        edges = np.unique(np.clip(np.concatenate([hours, begins, ends]), begin, end))
        pieces = at(edges[:-1])
        for k in leap_days:
            inside = np.flatnonzero((edges[:-1] >= opens[k]) & (edges[:-1] < closes[k]))
            pieces[inside] = worse(at(edges[inside] - DAY), at(edges[inside] + DAY))
            message = "is missing. Each hour takes the higher load and lower output of the days before and after."
            self.table.notice(f"29 February {self.moment(closes[k])[:4]} {message}")
        return np.add.reduceat(pieces * (np.diff(edges) / HOUR), np.searchsorted(edges, hours[:-1]))

    def _is_leap_day(self, begin: int, end: int) -> bool:
        after = np.searchsorted(self.stamps.begin, end)
        if not self.timed or end - begin != DAY or after == len(self.stamps.wall):
            return False
        return f"{time_of(self.stamps.wall[after] - DAY):%m-%d %H:%M}" == "02-29 00:00"

    def _are_short(self, name: str, opens: Seconds, closes: Seconds, horizon: int) -> bool:
        """Says what is done with these gaps. Rows that are missing are spoken of once, under the load."""
        lengths = closes - opens
        long = lengths > LONGEST_GAP_H * HOUR
        rows = np.minimum(np.searchsorted(self.stamps.begin, opens), len(self.stamps.rows) - 1)
        loaded = ~np.isnan(np.array(self.table.column("load_mw"), dtype=float)[self.stamps.rows[rows]])
        own = np.full(len(opens), name == "load_mw") | (loaded & (self.stamps.begin[rows] < closes))
        for k in np.flatnonzero(long & own).tolist():
            remedy = "Fill it in." if name == "load_mw" else "Fill it in, with 0 for no output."
            message = (
                f"there is no value for {lengths[k] / HOUR:,g} hours from {self.moment(opens[k])}, "
                f"and only a gap of up to {LONGEST_GAP_H} hours is filled. {remedy}"
            )
            Row(self.table, int(self.stamps.rows[rows[k]])).fault(name, message)
        if own.any() and not long.any():
            hours = lengths[own].sum() / HOUR
            filling = "the higher load and lower output" if name == "load_mw" else "the lower output"
            message = (
                f"values are missing for {hours:,g} h in all, first at {self.moment(opens[own][0])}. "
                f"Each gap is filled with {filling} of its two sides."
            )
            many = hours > max(LONGEST_GAP_H, _MOST_FILLED * horizon / HOUR)
            (self.table.warn if many else self.table.notice)(message, name)
        return not long.any()


def summed(by_bus: Sequence[Hourly]) -> Hourly:
    """The system's series, from those of all its buses."""
    given = {name: [getattr(own, name) for own in by_bus if getattr(own, name)] for name in SERIES}
    sums = {name: tuple(np.sum(series, axis=0, dtype=float).tolist()) for name, series in given.items() if series}
    return Hourly(**sums, by_bus=tuple(by_bus))


def read_series(table: Table, zone: str | None, start: date | None) -> Series | None:
    """None if the table has no rows, or a fault in its times."""
    if not table:
        return None
    if not is_numbered(table):
        stamps = read_stamps(table, _empty_rows(table), zone, start)
        return None if stamps is None else Series(table, stamps, timed=True)
    numbers = table.column("hour")
    if None in numbers or len(set(numbers)) < len(numbers):
        return None
    order = np.argsort(numbers)
    if max(numbers) != len(numbers) and not counts_from_one([Row(table, k) for k in order.tolist()], "hour"):
        return None
    begins = HOUR * np.arange(len(numbers))
    return Series(table, Stamps(order, begins, begins + HOUR, begins, "hour"), timed=False)


def times_beside(numbered: Series, zone: str | None, start: date | None, *, counted: bool) -> Series | None:
    """The same rows by the times that stand beside their numbers, if there are any and they agree with the numbers.

    The times are `counted` if they are to be used, and not only compared.
    """
    table = numbered.table
    column = next((name for name in ("time", "date") if any(table.column(name))), None)
    if column is None:
        return None
    aside = replace(table, findings=Findings(), faulty=set(), values=table.values | {"hour": [None] * len(table)})
    days = [table.column(column)[k] for k in numbered.stamps.rows.tolist()]
    if all(type(day) is date for day in days) and len(set(days)) < len(days):
        aside.values["hour"] = _hours_of_day(days, numbered.stamps.rows)
    none_empty = np.zeros(len(table), dtype=bool)
    stamps = read_stamps(aside, none_empty, zone, start)
    numbers = numbered.stamps
    if stamps and np.array_equal(stamps.rows, numbers.rows) and (stamps.end - stamps.begin[0] == numbers.end).all():
        if counted:  # read once more, so that what was assumed is said
            read_stamps(replace(aside, findings=table.findings), none_empty, zone, start)
        return Series(table, stamps, timed=True)
    table.warn("these times do not go hour by hour as the numbers in hour do. The numbers are used.", column)
    return None


def _hours_of_day(days: list[date], rows: NDArray[np.intp]) -> list[int]:
    """For each row, how many rows of its day have been, itself included. A first day that is short lacks its start."""
    hours = [0] * len(days)
    count = max(24 - days.count(days[0]), 0) if days.count(days[0]) < 23 else 0
    for k, row in enumerate(rows.tolist()):
        count = count + 1 if k == 0 or days[k] == days[k - 1] else 1
        hours[row] = count
    return hours


def _empty_rows(table: Table) -> NDArray[np.bool_]:
    return np.isnan(np.array([table.column(name) for name in SERIES], dtype=float)).all(axis=0)

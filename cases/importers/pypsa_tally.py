"""What a PyPSA network's components add up to, snapshot by snapshot, and how its snapshots become hours."""

import calendar
import math
import re
from collections import defaultdict
from datetime import datetime, time

import numpy as np

from gms.cases.errors import InputError
from gms.cases.importers.draft import MOST_LOAD_MW, AvailableSeries, Draft
from gms.cases.importers.pypsa_parts import Part, Parts
from gms.cases.reading.spelling import folded
from gms.cases.series import Floats

_ELECTRICAL = re.compile(r"ac|dc|hv[ad]c|el|elec.*|power|(low|medium|high)voltage")
_DAY_H = 24


class Tally:
    """`series` and `available` are as in a draft, but by snapshot. `taken` has the names of units and storage."""

    def __init__(self, parts: Parts) -> None:
        self.parts, self.hours = parts, parts.hours
        self.draft = Draft(parts.name, parts.file)
        self.notes = self.draft.notes
        self.series: dict[str, dict[str, Floats]] = defaultdict(dict)
        self.available: dict[str, AvailableSeries] = {}
        self.taken: set[str] = set()
        buses = parts.lists["buses"]
        self.electrical = {name for name, bus in buses.items() if _ELECTRICAL.fullmatch(folded(bus["carrier"]))}
        if not self.electrical:
            fault = "no bus is electrical. Set the carrier of the grid's buses to AC."
            raise InputError(next(iter(buses.values())).problem("carrier", fault))
        self.draft.bus_load_mw = {name: 0.0 for name in buses if name in self.electrical}

    def on_grid(self, kind: str) -> list[Part]:
        return [part for part in self.parts.lists[kind].values() if part["bus"] in self.electrical]

    def off_grid(self, kind: str) -> list[Part]:
        return [part for part in self.parts.lists[kind].values() if part["bus"] not in self.electrical]

    def each(self, values: Floats | float) -> Floats:
        """A value for each snapshot."""
        return np.broadcast_to(np.asarray(values, float), self.hours.shape)

    def mean(self, values: Floats) -> float:
        return float(values[0] if np.ptp(values) == 0 else np.average(values, weights=self.hours))

    def total(self, column: str) -> Floats:
        return sum(self.series.get(column, {}).values(), self.each(0))

    def add(self, column: str, bus: str, mw: Floats) -> None:
        self.series[column][bus] = self.series[column].get(bus, self.each(0)) + mw

    def add_load(self, bus: str, mw: Floats, part: Part, attribute: str) -> None:
        if (most_mw := abs(mw).max()) > MOST_LOAD_MW:
            raise InputError(part.problem(attribute, f"{most_mw:g} MW is beyond any load. Correct it."))
        self.add("load_mw", bus, mw)

    def close(self) -> Draft:
        """The draft, with its loads, and with its series by the hour."""
        draft, hours = self.draft, self.hours
        draft.bus_load_mw |= {bus: self.mean(mw) for bus, mw in self.series["load_mw"].items()}
        if len(hours) == 1:
            return draft
        edges = np.cumsum([0, *hours])
        whole = np.allclose(hours, np.round(hours))
        if whole and np.ptp(hours) == 0:
            draft.step_hours = round(hours[0])
        if not whole:
            self.notes.assume("Snapshots are not whole hours, so each hour has the mean of those it covers.")
        marks, missing = np.arange(math.floor(edges[-1] + 1e-6) + 1), self._set_dates(edges[:-1])

        def hourly(mw: Floats, worse: np.ufunc = np.minimum) -> Floats:
            if whole:
                mw = np.repeat(mw, np.round(hours).astype(int))
            else:
                mw = np.diff(np.interp(marks, edges, np.append(0, np.cumsum(mw * hours))))
            for hour in missing:
                before, after = np.resize(mw[max(0, hour - _DAY_H) : hour], _DAY_H), mw[hour : hour + _DAY_H]
                mw = np.insert(mw, hour, worse(before, np.resize(after, _DAY_H) if len(after) else before))
            return mw

        for column, by_bus in self.series.items():
            worse = np.maximum if column == "load_mw" else np.minimum
            draft.series[column] = {bus: hourly(mw, worse) for bus, mw in by_bus.items()}
        for name, own in self.available.items():
            draft.available[name] = AvailableSeries(hourly(own.mw), hourly(own.firm_mw), own.spare_mwh)
        return draft

    def _set_dates(self, starts_h: Floats) -> list[int]:
        """Set the start date, and return the hour at which each 29 February that the snapshots skip begins."""
        times = self.parts.times
        if times is None:
            self.notes.assume("The snapshots are not dates, so the case has no start_date.")
            return []
        first = times[0]
        elapsed = np.array([(moment - first).total_seconds() / 3600 for moment in times])
        lag, missing = elapsed - starts_h, []
        for year in filter(calendar.isleap, range(first.year, times[-1].year + 1)):
            hour = round((datetime(year, 2, 29, tzinfo=first.tzinfo) - first).total_seconds() / 3600)
            later = elapsed >= hour + _DAY_H - 1
            if hour > 0 and later.any() and abs(lag[later][0] - _DAY_H) <= 1.001:
                lag[later] -= _DAY_H
                missing.append(hour)
        if abs(lag).max() > 1.001:  # a clock may change by an hour
            self.notes.check("The snapshots' dates disagree with their weightings. The weightings are used, undated.")
        elif first.time() != time():
            self.notes.drop("The dates, as the first snapshot is not at midnight.")
        else:
            self.draft.start_date = first.date()
            if missing:
                self.notes.assume(
                    "The snapshots skip 29 February. It has the higher load and lower output of the days either side."
                )
            return missing
        return []

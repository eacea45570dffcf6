"""Where a case's horizon lies in the year. Days count from 1 January, and a year has 365 of them."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from gms.cases.schema import Case
from gms.models.adequacy.timeline import Ints

YEAR_HOURS = 8760


@dataclass(frozen=True)
class WindHorizon:
    first_hour: int
    hours: int

    @classmethod
    def of(cls, case: Case) -> "WindHorizon":
        """From the case's start, or else from 1 January."""
        day = min(case.start_date.timetuple().tm_yday, 365) - 1 if case.start_date else 0
        return cls(24 * day + int(case.clock.start_hour), math.ceil(round(case.hour_edges[-1], 7)))

    @property
    def year(self) -> Ints:
        """For each hour, how many times the year has turned."""
        return np.arange(self.first_hour, self.first_hour + self.hours) // YEAR_HOURS

    @property
    def hour_of_year(self) -> Ints:
        return np.arange(self.first_hour, self.first_hour + self.hours) % YEAR_HOURS


def month_edges(leap: bool = False) -> Ints:
    """The hour of the year at which each month starts, and last of all the one at which it ends."""
    february = 29 if leap else 28
    return 24 * np.cumsum([0, 31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def day_name(hour_of_year: int) -> str:
    day = date(2001, 1, 1) + timedelta(days=int(hour_of_year) // 24)
    return f"{day.day} {day:%B}"

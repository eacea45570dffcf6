"""The record's own years, replayed."""

from dataclasses import dataclass

import numpy as np

from gms.cases.series import Floats
from gms.cases.wind.schema import WindRecord
from gms.models.adequacy.exact import OutputDistribution
from gms.models.wind.calendar import WindHorizon
from gms.models.wind.gaps import whole_years
from gms.models.wind.turbine import Turbine


@dataclass(frozen=True, eq=False)
class History:
    """A row of speeds for the horizon that starts in each year of the record. The last year runs on into the first."""

    speed_m_per_s: Floats

    @classmethod
    def of(cls, record: WindRecord, horizon: WindHorizon) -> "History":
        years = whole_years(record, horizon.hour_of_year)
        return cls(years[(np.arange(len(years))[:, None] + horizon.year) % len(years), horizon.hour_of_year])

    def replay(self, year: int) -> Floats:
        return self.speed_m_per_s[year % len(self.speed_m_per_s)]

    def draw(self, random: np.random.Generator) -> Floats:
        return self.replay(int(random.integers(len(self.speed_m_per_s))))

    def output(self, turbine: Turbine) -> OutputDistribution:
        years = len(self.speed_m_per_s)
        return OutputDistribution(turbine.output_mw(self.speed_m_per_s.T), np.full(years, 1 / years))

"""Cells that give a period or a date, laid on the case's time axis."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from gms.cases.axis import SLACK_H, Moment, TimeAxis
from gms.cases.reading.table import Row

NEEDS_START_DATE = "is a date, and the case has no start_date. Set it to the first day of period 1, or give a period."


def written(moment: Moment | int) -> str:
    """A cell's value as a message gives it."""
    return f"{moment:%Y-%m-%d %H:%M}" if isinstance(moment, datetime) else str(moment)


@dataclass(frozen=True)
class Calendar:
    """A calendar is not `known` if the periods or the start date could not be read; it then finds no further fault."""

    axis: TimeAxis
    known: bool = True

    @property
    def count(self) -> int:
        return self.axis.count

    @property
    def dated(self) -> bool:
        return self.known and self.axis.start_date is not None

    def holding(self, moment: Moment) -> int:
        """The period in which this day or moment begins."""
        return int(self.axis.period_at(self.axis.hour_of(moment)))

    def ending(self, moment: Moment) -> int:
        """The period in which this day ends, or which this moment closes."""
        return int(self.axis.period_ending(self.axis.hour_of(moment, closing=True)))

    def period(
        self, row: Row, column: str, rounding: Literal["holding", "next", "last whole"] = "holding"
    ) -> int | None:
        """The period that a cell gives. For a date inside a period, `rounding` chooses, with a notice: that period,
        the next one to begin, or the last one to have ended with that day."""
        moment, axis = row[column], self.axis
        if moment is None or isinstance(moment, int):
            return moment
        if not self.reads_dates(row, column, moment):
            return None
        hour = axis.hour_of(moment, closing=rounding == "last whole")
        period = int(axis.period_at(hour))
        exact = abs(axis.begin_of(period) - hour) < 2 * SLACK_H
        if rounding == "last whole":
            period -= 1
        elif rounding == "next" and not exact:
            period += 1
        if not exact and 1 <= self.holding(moment) <= self.count and 1 <= period <= self.count:
            begins = written(axis.moment_at(axis.begin_of(period)))
            row.notice(column, f"{written(moment)} is taken as period {period}, which begins on {begins}.")
        return period

    def reads_dates(self, row: Row, column: str, moment: Moment) -> bool:
        if self.known and not self.dated:
            row.fault(column, f"{written(moment)} {NEEDS_START_DATE}")
        return self.dated

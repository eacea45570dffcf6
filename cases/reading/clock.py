"""Times as a file writes them, turned into real time by its offsets, its time zone or the clock changes it shows.

Times are whole seconds from 1970: `wall` as a clock shows them, and `real` as they pass.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from gms.cases.axis import WallClock, zone_changes

Seconds = NDArray[np.int64]
HOUR, DAY = 3600, 86_400
_EPOCH = datetime(1970, 1, 1)
_SECOND = timedelta(seconds=1)
# A night is a usual one for a change of the clock if the clock changes then in one of these zones.
_USUAL_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Mexico_City", "America/Havana"),
    *("America/Santiago", "America/Sao_Paulo", "Australia/Sydney", "Pacific/Auckland"),
    *("Africa/Cairo", "Asia/Jerusalem", "Asia/Tehran"),
)


def seconds_of(moment: date) -> int:
    """What its own clock shows."""
    seconds = (moment.toordinal() - _EPOCH.toordinal()) * DAY
    if isinstance(moment, datetime):
        seconds += moment.hour * HOUR + moment.minute * 60 + moment.second
    return seconds


def offset_of(moment: date) -> int | None:
    offset = moment.utcoffset() if isinstance(moment, datetime) else None
    return None if offset is None else offset // _SECOND


def time_of(wall: int) -> datetime:
    return _EPOCH + timedelta(seconds=int(wall))


def zone_offset(zone: str, wall: int) -> int:
    return (ZoneInfo(zone).utcoffset(time_of(wall)) or timedelta()) // _SECOND


def wall_in(zone: str, real: int) -> int:
    return seconds_of(time_of(real).replace(tzinfo=UTC).astimezone(ZoneInfo(zone)))


@dataclass(frozen=True)
class Change:
    """The clock skips the `shift` seconds from `wall` on, or shows them twice if `shift` is negative."""

    wall: int
    shift: int

    @property
    def end(self) -> int:
        return self.wall + abs(self.shift)

    def is_due(self, zone: str | None) -> bool:
        """Whether the zone, or without one any usual zone, has this change. Files differ by an hour on when it is."""
        return any(
            zone_offset(name, self.end + HOUR) - zone_offset(name, self.wall - HOUR) == self.shift
            for name in ([zone] if zone else _USUAL_ZONES)
        )


@dataclass(frozen=True)
class LocalClock:
    """The wall clock is `ahead` of real time at first, and more by `shift` from each (real time, shift) of `changes`.

    If it is `placed` on Earth, real time is UTC.
    """

    ahead: int = 0
    changes: tuple[tuple[int, int], ...] = ()
    placed: bool = False
    zone: str | None = None

    @classmethod
    def of_zone(cls, zone: str, first: int, last: int) -> "LocalClock":
        """For the times from `first` to `last`, real or not, and a little beyond."""
        begin = int(first) // DAY * DAY - 2 * DAY
        changes = zone_changes(zone, time_of(begin), (last - begin + 2 * DAY) / HOUR)
        in_seconds = tuple((begin + round(at * HOUR), round(shift * HOUR)) for at, shift in changes)
        return cls(wall_in(zone, begin) - begin, in_seconds, True, zone)

    @classmethod
    def of_offsets(cls, real: Seconds, offsets: Seconds) -> "LocalClock":
        """From times in order, and the offset written with each."""
        shifts = np.diff(offsets)
        changes = tuple((int(real[k + 1]), int(shifts[k])) for k in np.flatnonzero(shifts))
        return cls(int(offsets[0]), changes, placed=True)

    @classmethod
    def of_changes(cls, changes: Sequence[Change], ahead: int = 0) -> "LocalClock":
        before = ahead + np.cumsum([0, *(change.shift for change in changes)])
        shown = [change.wall if change.shift > 0 else change.end for change in changes]
        return cls(ahead, tuple((at - int(b), c.shift) for at, b, c in zip(shown, before, changes, strict=False)))

    def wall(self, real: int) -> int:
        return int(real) + self.ahead + sum(shift for at, shift in self.changes if at <= real)

    def wall_changes(self) -> list[Change]:
        return [Change(self.wall(at) - max(shift, 0), shift) for at, shift in self.changes]

    def real(self, wall: Seconds, again: NDArray[np.bool_] | None = None) -> Seconds:
        """`again` marks the times that the clock shows for the second time. One that it skips is that of the change."""
        real = wall - self.ahead
        for change in self.wall_changes():
            if change.shift > 0:
                real = real - np.clip(wall - change.wall, 0, change.shift)
            else:
                past = wall >= (change.end if again is None else np.where(again, change.wall, change.end))
                real = np.where(past, real - change.shift, real)
        return real

    def real_of(self, moment: date) -> int:
        offset = offset_of(moment)
        if offset is not None and self.placed:
            return seconds_of(moment) - offset
        return int(self.real(np.array([seconds_of(moment)]))[0])

    def stopped(self, real: int) -> "LocalClock":
        """A clock that shows the same at this time, and never changes."""
        return LocalClock(self.wall(real) - real, placed=self.placed)

    def over(self, begin: int, end: int) -> tuple[date, WallClock]:
        """The start date and the clock of an axis that runs between these real times."""
        wall = self.wall(begin)
        day, hour = time_of(wall).date(), wall % DAY / HOUR
        # A zone cannot say that an axis begins in the second of two hours that share a name.
        if self.zone and zone_offset(self.zone, wall) == wall - begin:
            return day, WallClock(hour, self.zone)
        changes = tuple(((at - begin) / HOUR, shift / HOUR) for at, shift in self.changes if begin < at < end)
        return day, WallClock(hour, None, (wall - begin) / HOUR if self.placed else None, changes)


def changes_shown(wall: Seconds, step: int, zone: str | None) -> list[Change]:
    """The hours that these sorted times skip or repeat on a night when the clock is due to change."""
    found: list[Change] = []
    for change in sorted(_irregular_hours(wall, step), key=lambda change: change.wall):
        # Zones differ in their nights, but no clock goes the same way twice in a season.
        twice = found and found[-1].shift == change.shift and change.wall - found[-1].wall < 300 * DAY
        if not twice and change.is_due(zone):
            found.append(change)
    return found


def _irregular_hours(wall: Seconds, step: int) -> Iterator[Change]:
    if step > HOUR:
        return
    apart = np.diff(wall)
    for k in np.flatnonzero((apart == HOUR + step) | (apart == 2 * HOUR)):
        yield Change(int(wall[k + 1]) - HOUR, HOUR)
    repeated = wall[1:][apart == 0]
    # A table whose every time is repeated shows no change of the clock.
    for first in repeated[np.diff(repeated, prepend=repeated[:1] - DAY) > HOUR]:
        if not ((repeated >= first + HOUR) & (repeated < first + DAY)).any():
            yield Change(int(first), -HOUR)

"""The time axis, against zoneinfo."""

import random
from datetime import UTC, date, datetime, time, timedelta
from itertools import accumulate
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from gms.cases.axis import TimeAxis, WallClock

HOUR = timedelta(hours=1)
# Among them are changes at midnight, a change of half an hour, and offsets that are not whole hours.
ZONES = ["Europe/Berlin", "America/New_York", "Pacific/Auckland", "America/Santiago", "America/Havana"]
ZONES += ["Australia/Lord_Howe", "Asia/Tehran", "UTC"]
SEEDS = range(48)


def drawn(seed):
    """An axis over a change or two, its start in UTC, its zone and the generator."""
    rng = random.Random(seed)
    zone = ZoneInfo(ZONES[seed % 8])
    day = date(rng.choice([2019, 2020]), rng.choice([2, 3, 8]), rng.randint(1, 7))
    clock = WallClock(rng.choice([0, 0, 7, 18]), zone.key)
    axis = TimeAxis((0.0, float(rng.randint(2400, 7000))), day, clock).cut(rng.choice([1, 6, 24, 24, 48, 168]))
    return axis, datetime.combine(day, time(clock.start_hour), zone).astimezone(UTC), zone, rng


def telling_hours(axis, origin, zone, rng):
    """Some at random, and every half hour around each change."""
    offsets = [(origin + hour * HOUR).astimezone(zone).utcoffset() for hour in range(int(axis.hours))]
    changes = [hour for hour in range(1, len(offsets)) if offsets[hour] != offsets[hour - 1]]
    near = [hour + k / 2 for hour in changes for k in range(-54, 54) if 0 <= hour + k / 2 < axis.hours]
    return [*near, *(rng.randrange(int(4 * axis.hours)) / 4 for _ in range(30))]


@pytest.mark.parametrize("seed", SEEDS)
def test_hours_and_moments_agree_with_zoneinfo(seed):
    axis, origin, zone, rng = drawn(seed)
    for hour in telling_hours(axis, origin, zone, rng):
        local = (origin + hour * HOUR).astimezone(zone)
        wall = local.replace(tzinfo=None)
        assert axis.time_at(hour) == wall
        assert axis.hour_of(local) == hour
        first, second = ((local.replace(fold=fold).astimezone(UTC) - origin) / HOUR for fold in (0, 1))
        assert axis.hour_of(wall) == first
        assert axis.hour_of(wall, closing=True) == (first if wall.time() == time() else second)
        for closing in (False, True):
            assert axis.hour_of(axis.moment_at(hour, closing=closing), closing=closing) == hour


@pytest.mark.parametrize("seed", SEEDS)
def test_days_begin_where_the_date_turns(seed):
    axis, origin, zone, _ = drawn(seed)
    days = [(origin + k * HOUR / 2).astimezone(zone).date() for k in range(int(2 * axis.hours))]
    turns = [k / 2 for k in range(1, len(days)) if days[k] != days[k - 1]]
    assert axis.day_edges.tolist() == [0, *turns, axis.hours]
    assert set(axis.day_weights[1:-1]) == {1}
    for begin, end in zip(turns, turns[1:], strict=False):
        day = days[int(2 * begin)]
        assert (axis.hour_of(day), axis.hour_of(day, closing=True)) == (begin, end)
        assert axis.days_of(begin, end) == (day, day)
        assert axis.hour_of(axis.moment_at(end, closing=True), closing=True) == end


@pytest.mark.parametrize("seed", SEEDS)
def test_periods_hold_their_hours(seed):
    axis, origin, zone, rng = drawn(seed)
    for hour in telling_hours(axis, origin, zone, rng):
        period = axis.period_at(hour)
        assert axis.edges[period - 1] <= hour < axis.edges[period]
        assert axis.period_ending(hour) == period - (hour == axis.edges[period - 1])
        assert period - 1 <= axis.position(hour) < period
    numbers = np.arange(-3, axis.count + 5)
    assert axis.period_at(axis.begin_of(numbers)).tolist() == numbers.tolist()
    assert set(axis.lengths_h[1:-1]) <= {axis.usual_h}


@pytest.mark.parametrize("seed", SEEDS)
def test_offsets_and_lengths_have_their_inverses(seed):
    axis, origin, zone, rng = drawn(seed)
    hours = [h for h in telling_hours(axis, origin, zone, rng) if axis.hour_of(axis.time_at(h)) == h]
    for hour in hours:
        period = int(axis.period_at(hour))
        assert axis.within(period, axis.offset_in(period, hour)) == hour
        for end in (hour + length for length in (0.5, 22, 22.5, 23, 23.5, 24, 25, 200) if hour + length < axis.hours):
            found = axis.after(hour, axis.length_between(hour, end))
            assert end <= found <= end + 1
            # Only a clock that goes back leaves a doubt.
            assert found == end or axis.wall(end + 1) - axis.wall(hour) < end + 1 - hour


@pytest.mark.parametrize("seed", SEEDS)
def test_an_offset_stays_inside_any_period(seed):
    axis, _, _, rng = drawn(seed)
    periods = np.arange(1, axis.count + 1)
    for offset_h in (rng.uniform(0, axis.usual_h) for _ in range(5)):
        assert axis.period_at(axis.within(periods, offset_h)).tolist() == periods.tolist()


@pytest.mark.parametrize(
    ("hours", "length_h", "start_hour", "lengths"),
    [
        (8760, 168, 0, [168] * 51 + [192]),
        (168 + 100, 168, 0, [168, 100]),
        (30, 168, 0, [30]),
        (72, 24, 6, [18, 24, 30]),
        (72, 24, 18, [30, 24, 18]),
        (14, 6, 0, [6, 8]),
        (1, 1, 0, [1]),
    ],
)
def test_a_short_remainder_joins_its_neighbour(hours, length_h, start_hour, lengths):
    axis = TimeAxis((0.0, hours), date(2027, 1, 1), WallClock(start_hour)).cut(length_h)
    assert np.diff(axis.edges).tolist() == lengths


@pytest.mark.parametrize(
    ("lengths", "days"),
    [((24, 23, 24, 25), [24, 23, 24, 25]), ((48, 47, 48), [24, 24, 24, 23, 24, 24]), ((25, 25), [24, 24, 2])],
)
def test_odd_periods_among_whole_days_are_changes_of_the_clock(lengths, days):
    assert np.diff(TimeAxis((0.0, *accumulate(lengths))).day_edges).tolist() == days


def test_a_skipped_time_is_the_moment_of_the_change():
    axis = TimeAxis((0.0, 47.0), date(2027, 3, 28), WallClock(timezone="Europe/Berlin"))
    assert {axis.hour_of(datetime(2027, 3, 28, 2, 30), closing=closing) for closing in (False, True)} == {2}

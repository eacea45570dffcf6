"""Hourly series with times, and the periods that are cut from them or laid on them."""

import os
import random
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from itertools import accumulate
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from case_files import folder_with, problems, refusal

import gms
from gms import load_case
from gms.cases.axis import WallClock
from gms.cases.load import with_cells
from gms.cases.tables import case_tables
from gms.cases.write import write_case

HOUR = timedelta(hours=1)
BERLIN = 'timezone = "Europe/Berlin"\n'
DAILY = 'period_length = "day"\n'
UNITS = "unit,pmax_mw,forced_outage_rate\nA,100,0.05\nB,100,0.05\n"


def times(first, count, zone="UTC", step=HOUR):
    origin = datetime.fromisoformat(first).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    return [(origin + k * step).astimezone(ZoneInfo(zone)) for k in range(count)]


def wall(moments):
    return [f"{moment:%Y-%m-%d %H:%M}" for moment in moments]


def table(keys, header="time,load_mw", values=None):
    """The loads count up from 1, unless they are given."""
    values = values or range(1, len(keys) + 1)
    return "\n".join([header, *(f"{key},{value}" for key, value in zip(keys, values, strict=True))])


def days(*hours):
    peaks = list(accumulate(hours))  # of loads that count up
    return table([f"{k},{length}" for k, length in enumerate(hours, 1)], "period,hours,load_mw", peaks)


def without(text, *rows):
    return "\n".join(line for k, line in enumerate(text.split("\n")) if k not in rows)


def counting(count):
    return tuple(range(1, count + 1))


def lengths(case):
    return [period.hours for period in case.periods]


def said(case, words):
    return any(words in notice for notice in case.notices)


@pytest.fixture
def read(tmp_path):
    """Reads a case, and checks that it comes back the same from its own tables, a folder and a workbook."""
    copies = (tmp_path / f"copy{k}" for k in range(1000))

    def read(hourly=None, settings="", periods=None, units=UNITS, **tables):
        files = {"case.toml": settings}
        case = load_case(folder_with(tmp_path / "case", files, units=units, periods=periods, hourly=hourly, **tables))
        assert load_case(replace(case)) == case
        assert with_cells(case, {"units.A.pmax_mw": 100}) == case
        for path in (next(copies), next(copies).with_suffix(".xlsx")):
            assert load_case(write_case(case, path)) == case
        return case

    return read


PLAIN = times("2027-03-01", 48)
SPRING, AUTUMN = times("2027-03-27", 71, "Europe/Berlin"), times("2027-10-30", 73, "Europe/Berlin")
FORMS = {
    "time": ("time", wall(PLAIN)),
    "timestamp": ("Timestamp", [f"{t:%Y-%m-%dT%H:%M:%S}" for t in PLAIN]),
    "in hour": ("hour", wall(PLAIN)),
    "in date": ("date", wall(PLAIN)),
    "ending": ("time", wall(t + HOUR for t in PLAIN)),
    "ending at 24:00": ("time", [f"{t:%Y-%m-%d} {t.hour + 1:02}:00" for t in PLAIN]),
    "ending at :59": ("time", [f"{t:%Y-%m-%d %H}:59" for t in PLAIN]),
    "a second early": ("time", [f"{t - timedelta(seconds=t.hour % 2):%Y-%m-%d %H:%M:%S}" for t in PLAIN]),
    "0 to 23": ("date,hour", [f"{t:%Y-%m-%d},{t.hour}" for t in PLAIN]),
    "1 to 24": ("date,hour", [f"{t:%Y-%m-%d},{t.hour + 1}" for t in PLAIN]),
    "01:00 to 24:00": ("date,hour", [f"{t:%Y-%m-%d},{t.hour + 1:02}:00" for t in PLAIN]),
    "date and time": ("date,time", [f"{t:%Y-%m-%d,%H:%M}" for t in PLAIN]),
    "time and its hour": ("time,hour", [f"{t:%Y-%m-%d %H:%M},{t.hour + 1}" for t in PLAIN]),
    "numbers and times": ("hour,time", [f"{k},{t}" for k, t in enumerate(wall(PLAIN), 1)]),
    "numbers and dates": ("hour,date", [f"{k},{t:%Y-%m-%d}" for k, t in enumerate(PLAIN, 1)]),
    "numbers, dates and times": ("hour,date,time", [f"{k},{t:%Y-%m-%d,%H:%M}" for k, t in enumerate(PLAIN, 1)]),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("periods", [None, days(24, 24)])
def test_every_way_to_write_the_time_in_any_order(read, form, periods):
    header, *rows = table(FORMS[form][1], f"{FORMS[form][0]},load_mw").split("\n")
    random.Random(1).shuffle(rows)
    case = read("\n".join([header, *rows]), DAILY, periods)
    assert (case.hourly.load_mw, case.start_date, case.clock) == (counting(48), date(2027, 3, 1), WallClock())
    assert (lengths(case), case.warnings) == ([24, 24], ())


def test_hour_ending_times_with_the_later_day_first(read):
    moments = [t + HOUR for t in PLAIN[24:] + PLAIN[:24]]
    hourly = table(wall(moments), "hour,load_mw", [150 if 18 <= t.hour <= 20 else 60 for t in moments])
    case = read(hourly, "start_date = 2027-03-01", days(24, 24))
    found = gms.adequacy(case)
    assert (found.lole_hours, found.eens_mwh) == pytest.approx((0.69, 37.05))
    assert said(case, "end of its row")


def test_the_plans_start_tells_endings_from_beginnings(read):
    hourly = table(wall(t + HOUR for t in PLAIN))
    assert read(hourly, "start_date = 2027-03-01T01:00:00").clock.start_hour == 1
    assert read(without(hourly, 46, 47, 48), "start_date = 2027-03-01").clock.start_hour == 0
    assert read(without(hourly, 48), "start_date = 2027-03-01").clock.start_hour == 1


@pytest.mark.parametrize("ending", [0, 1])
def test_finer_rows_are_averaged(read, ending):
    case = read(table(wall(times("2027-03-01", 97, step=HOUR / 4)[ending:][:96])))
    assert case.hourly.load_mw == tuple(4 * hour + 2.5 for hour in range(24))
    assert (case.clock, said(case, "averaged")) == (WallClock(), True)


def test_a_series_may_change_its_pace(read):
    case = read(table(wall(PLAIN + times("2027-03-03", 96, step=HOUR / 4))))
    assert case.hourly.load_mw == (*counting(48), *(50.5 + 4 * hour for hour in range(24)))
    assert not said(case, "missing")


def test_coarser_rows_hold(read):
    assert read(table(wall(PLAIN[::3]))).hourly.load_mw == tuple(hour // 3 + 1 for hour in range(48))
    case = read(table(["2027-03-26", "2027-03-27", "2027-03-28"]), BERLIN + DAILY)
    assert (lengths(case), [period.load_mw for period in case.periods]) == ([24, 24, 23], [1, 2, 3])
    assert "Peaks between are not seen" in case.warnings[0]
    assert "periods table" in refusal(read, table(["2027-03-01", "2027-03-08"])).message


def test_short_gaps_are_filled_toward_more_risk(read):
    values = [f"{k},{'' if k == 20 else k}" for k in range(1, 48)] + ["n/a,48"]
    case = read(without(table(wall(PLAIN), "time,load_mw,wind_mw", values), 10, 11))
    assert (case.hourly.load_mw[8:12], case.hourly.wind_mw[8:12]) == ((9, 12, 12, 12), (9, 9, 9, 12))
    assert (case.hourly.wind_mw[19], case.hourly.load_mw[-1], case.warnings) == (19, 47, ())
    assert said(case, "missing for 3 h in all, first at 2027-03-01 09:00")


def test_many_gaps_are_warned_of(read):
    assert "missing for 9 h" in read(without(table(wall(PLAIN)), *range(3, 48, 5))).warnings[0]


@pytest.mark.parametrize(
    ("hourly", "row", "words"),
    [
        (without(table(wall(PLAIN)), *range(10, 17)), 11, "7 hours from 2027-03-01 09:00"),
        (table(wall(PLAIN), "time,load_mw,solar_mw", ["5,"] * 47 + ["5,1"]), 2, "0 for no output"),
        (table(wall([*PLAIN, PLAIN[2]])), 50, "row 4 is for the same time"),
        (table([*wall(PLAIN), "2027-03-01 10:20"]), 50, "20 minutes after"),
        (table([*wall(PLAIN), "soon"]), 50, "not a date"),
        (table([*wall(PLAIN), ""]), 50, "empty"),
        (table([*wall(PLAIN), "2027-03-03 00:00+01:00"]), 2, "no offset"),
        (table([*wall(PLAIN), "2207-03-03 00:00"]), None, "2207"),
        (
            table([f"2027-03-0{day},{hour}" for day in (1, 2) for hour in range(1, 24 + day)], "date,hour,load_mw"),
            50,
            "no hour 25",
        ),
        (table(wall(PLAIN), values=[100] * 47 + [-9999]), 49, "far below 0"),
        (table([*FORMS["1 to 24"][1], "2027-03-02,99"], "date,hour,load_mw"), 50, "no hour 99"),
        (table(["01:00", "02:00"], "hour,load_mw"), None, "which day"),
        ("load_mw\n1\n2", None, "which day"),
    ],
)
def test_a_fault_is_named_once_at_its_place(read, hourly, row, words):
    problem = refusal(read, hourly)
    assert (problem.file, problem.row) == ("hourly.csv", row)
    assert words in problem.message


def test_a_table_given_twice_over_is_refused(read):
    assert "same time" in problems(read, table(wall(AUTUMN) * 2))[0].message


def test_small_negative_values_are_kept(read):
    case = read(table(wall(PLAIN[:2]), "time,load_mw,wind_mw", ["100,-0.4", "-2,3"]), 'period_length = "hour"')
    assert (case.hourly.load_mw, case.hourly.wind_mw, case.warnings) == ((100, -2), (-0.4, 3), ())
    assert [period.load_mw for period in case.periods] == [100, 0]
    assert "far below 0" in read(table(wall(PLAIN[:1]), "time,load_mw,hydro_mw", ["100,-60"])).warnings[0]


def test_leap_days_count_and_a_dropped_one_is_filled(read):
    hourly = table(wall(times("2028-02-28", 72)))
    assert read(hourly, DAILY).span(2, 2) == (date(2028, 2, 29),) * 2
    case = read(without(hourly, *range(25, 49)), DAILY)
    assert (case.hourly.load_mw[24:48], said(case, "29 February 2028")) == (counting(72)[48:], True)


CHANGING = {
    "wall": lambda moments: table(wall(moments)),
    "backward": lambda moments: table(wall(moments)[::-1], values=counting(len(moments))[::-1]),
    "offsets": lambda moments: table([moment.isoformat() for moment in moments]),
    "ending": lambda moments: table(wall((t.astimezone(UTC) + HOUR).astimezone(t.tzinfo) for t in moments)),
    "ending labels": lambda moments: table([f"{t:%Y-%m-%d},{t.hour + 1}" for t in moments], "date,hour,load_mw"),
    "counted": lambda moments: table(
        [f"{t.date()},{sum(u.date() == t.date() for u in moments[: k + 1])}" for k, t in enumerate(moments)],
        "date,hour,load_mw",
    ),
}


@pytest.mark.parametrize("form", CHANGING)
@pytest.mark.parametrize("zoned", [False, True])
@pytest.mark.parametrize(
    ("zone", "first", "hours"),
    [
        ("Europe/Berlin", "2027-03-27", 23),
        ("Europe/London", "2027-10-30", 25),
        ("America/Chicago", "2027-11-06", 25),
        ("Pacific/Auckland", "2019-09-28", 23),
        ("America/Santiago", "2019-04-05", 25),
    ],
)
def test_days_follow_the_clock(read, form, zoned, zone, first, hours):
    case = read(CHANGING[form](times(first, 48 + hours, zone)), DAILY + (f'timezone = "{zone}"' if zoned else ""))
    assert (lengths(case), case.hourly.load_mw) == ([24, hours, 24], counting(48 + hours))
    assert (case.start_date, case.axis.day_weights.tolist()) == (date.fromisoformat(first), [1, 1, 1])
    assert said(case, "change of the clock") == (not zoned and form != "offsets")


@pytest.mark.parametrize("settings", ["", BERLIN])
@pytest.mark.parametrize(("first", "hours"), [("2027-03-28", 23), ("2027-10-31", 25)])
def test_quarter_hours_follow_the_clock(read, settings, first, hours):
    case = read(table(wall(times(first, 4 * hours, "Europe/Berlin", HOUR / 4))), settings)
    assert case.hourly.load_mw == tuple(4 * hour + 2.5 for hour in range(hours))


@pytest.mark.parametrize("form", CHANGING)
def test_a_day_may_lack_its_first_hour(read, form):
    case = read(CHANGING[form](times("2019-09-07", 71, "America/Santiago")), DAILY + 'timezone = "America/Santiago"')
    assert (lengths(case), case.axis.lengths_h.tolist()) == ([24, 23, 24], [24] * 3)
    assert case.span(1, 1) == (date(2019, 9, 7),) * 2


def test_an_hour_missing_on_another_night_is_a_gap(read):
    assert lengths(read(without(table(wall(times("2027-03-20", 72))), 27), DAILY)) == [24, 24, 24]
    assert lengths(read(table(wall(SPRING)), DAILY + 'timezone = "Asia/Tokyo"')) == [24, 24, 24]


def test_an_empty_row_for_the_skipped_hour_is_no_hour(read):
    assert read(table(wall(SPRING)) + "\n2027-03-28 02:00,", BERLIN).hourly.load_mw == counting(71)


def test_offsets_are_converted_into_the_zone(read):
    case = read(table([f"{t.astimezone(UTC):%Y-%m-%dT%H:%MZ}" for t in AUTUMN]), BERLIN + DAILY)
    assert (case.start_date, lengths(case), case.clock) == (
        date(2027, 10, 30),
        [24, 25, 24],
        WallClock(0, "Europe/Berlin"),
    )
    assert read(table([t.isoformat() for t in AUTUMN])).clock == WallClock(0, None, 2, ((27, -1),))


@pytest.mark.parametrize(("zone", "start_hour"), [("Europe/Berlin", 1), ("Asia/Kolkata", 5.5), ("America/Denver", 17)])
def test_utc_days_begin_at_another_hour_in_the_zone(read, zone, start_hour):
    case = read(table([t.isoformat() for t in PLAIN]), f'{DAILY}timezone = "{zone}"')
    assert (case.clock.start_hour, case.hourly.load_mw) == (start_hour, counting(48))


def test_a_series_may_begin_in_the_repeated_hour(read):
    for first in (26, 27):
        case = read(table([t.isoformat() for t in AUTUMN[first:]]), BERLIN)
        assert case.axis.hour_of(AUTUMN[40]) == 40 - first


@pytest.mark.parametrize("first", ["2027-03-27", "2027-10-30"])
def test_days_of_24_rows_open_in_any_zone(read, first):
    timed = read(table(wall(times(first, 72))), BERLIN + DAILY)
    numbered = read(table(counting(72), "hour,load_mw"), f"{BERLIN}start_date = {first}", days(24, 24, 24))
    for case in (timed, numbered):
        assert (lengths(case), case.hourly.load_mw, said(case, "24 hours")) == ([24] * 3, counting(72), True)


@pytest.mark.parametrize(
    "periods",
    [days(24, 24, 24), days(24, 23, 24), "period,load_mw\n2027-03-27,72\n2027-03-28,72\n2027-03-29,72"],
)
@pytest.mark.parametrize("hourly", [None, table(wall(SPRING)), table(counting(71), "hour,load_mw")])
def test_a_periods_table_in_whole_days_follows_the_clock(read, periods, hourly):
    blocks = "period,block,hours,load_mw\n2,night,12,5\n2,day,12,9"
    case = read(hourly, BERLIN + "start_date = 2027-03-27", periods, blocks=blocks)
    assert (lengths(case), [block.hours for block in case.periods[1].blocks]) == ([24, 23, 24], [11.5, 11.5])


@pytest.mark.parametrize(
    ("starts", "settings", "hours", "start_hour"),
    [
        (wall(PLAIN[6:30:6]), "", [6] * 4, 6),
        (["2027-03-27 06:00", "2027-03-28 06:00", "2027-03-29 06:00"], BERLIN, [23, 24, 24], 6),
        ([AUTUMN[k].isoformat() for k in (0, 24, 49)], "", [24, 25, 24], 0),
        ([t.isoformat() for t in AUTUMN[25:30]], "", [1] * 5, 1),
        ([t.isoformat() for t in AUTUMN[25:30]], BERLIN, [1] * 5, 1),
        ([AUTUMN[k].astimezone(UTC).isoformat() for k in (0, 24, 49)], BERLIN, [24, 25, 24], 0),
        (wall(AUTUMN[25:30]), BERLIN, None, 1),
        (wall(SPRING[24:29]), BERLIN, [1] * 5, 0),
        (["2027-03-01 18:00", "2027-03-02 17:00", "2027-03-03 19:00"], "", [24] * 3, 0),
        (["2027-03-01 18:00", "2027-03-02 17:00"], "", [24] * 2, 0),
    ],
)
def test_dated_periods_may_have_times(read, starts, settings, hours, start_hour):
    periods = table(starts, "period,load_mw")
    if hours is None:
        assert "same period" in refusal(read, None, settings, periods).message
        return
    case = read(None, settings, periods)
    assert (lengths(case), case.clock.start_hour) == (hours, start_hour)
    assert with_cells(case, {"periods.2.load_mw": 7}).periods[1].load_mw == 7


def test_dated_periods_may_state_a_short_day(read):
    case = read(None, "", table(["2027-03-27,24", "2027-03-28,23", "2027-03-29,24"], "period,hours,load_mw"))
    assert case.span(3, 3) == (date(2027, 3, 29),) * 2


def test_times_are_cut_to_the_plan_and_must_cover_it(read):
    hourly = table(wall(times("2027-02-28", 96)))
    for case in (read(hourly, "start_date = 2027-03-01", days(24, 24, 24)), read(hourly, "start_date = 2027-03-01")):
        assert (case.hourly.load_mw, said(case, "24 h outside")) == (counting(96)[24:], True)
    assert read(hourly, "", days(24)).hourly.load_mw == counting(24)
    for settings, periods in (("start_date = 2027-02-27", None), ("start_date = 2027-03-04", None), ("", days(168))):
        assert "Add the missing hours" in refusal(read, hourly, settings, periods).message


@pytest.mark.parametrize(
    "beside", [["?"] * 48, wall(PLAIN[::-1]), wall(PLAIN[:1]) * 48, wall(times("2026-01-01", 48)), ["03/04/2027"] * 48]
)
def test_beside_numbered_hours_a_wrong_time_only_warns(read, beside):
    hourly = table([f"{k},{time}" for k, time in enumerate(beside, 1)], "hour,time,load_mw")
    case = read(hourly, "start_date = 2027-03-01", days(24, 24))
    assert (case.hourly.load_mw, case.start_date) == (counting(48), date(2027, 3, 1))
    assert 1 <= len(case.warnings) <= 2


@pytest.mark.parametrize(
    ("length", "hours"),
    [('"hour"', [1] * 48), ('"Daily"', [24, 24]), ("20", [20, 28]), ('"12 h"', [12] * 4), ('""', [48])],
)
@pytest.mark.parametrize("hourly", [table(wall(PLAIN)), table(counting(48), "hour,load_mw")])
def test_period_length_cuts_the_hours(read, hourly, length, hours):
    case = read(hourly, f"period_length = {length}", "period,load_mw\n")
    assert lengths(case) == hours
    assert [period.load_mw for period in case.periods] == list(case.hour_edges[1:])


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ('period_length = "month"', "periods table"),
        ("period_length = 0", "whole number of hours"),
        ("period_length = 1.5", "whole number of hours"),
        ('timezone = "Europe/Berln"', "Did you mean Europe/Berlin?"),
        ('timezone = "Auckland"', "Did you mean Pacific/Auckland?"),
        ('timezone = "Europe"', "not a time zone"),
        ("window_days = -1", "below 0"),
    ],
)
def test_a_wrong_setting_is_named(read, setting, words):
    problem = refusal(read, table(wall(PLAIN)), setting)
    assert (problem.file, problem.column, words in problem.message) == ("case.toml", setting.split()[0], True)


def test_a_zone_may_be_typed_loosely(read):
    case = read(table(wall(PLAIN)))
    assert load_case(case, timezone="america/new york").clock.timezone == "America/New_York"
    assert load_case(case, timezone="UTC+3").axis.utc_offset_h == 3


def test_too_many_periods_and_none_are_explained(read):
    assert "longer period_length" in refusal(read, table(counting(10_001), "hour,load_mw"), "period_length = 1").message
    assert "period and load_mw, or add a table hourly" in refusal(read).message


def test_keywords_override_a_case_as_they_do_its_files(read, tmp_path):
    units = "unit,pmax_mw,first_period,last_period\nA,100,2027-03-28,2027-03-28"
    case = read(table(wall(SPRING)), DAILY, units=units)
    for keywords in (
        {"period_length": "hour"},
        {"timezone": "Europe/Berlin", "window_days": 3},
        {"start_date": "2027-03-28"},
    ):
        assert case != load_case(case, **keywords) == load_case(tmp_path / "case", **keywords)


def test_a_period_length_beside_a_table_warns_and_strict_refuses(read, tmp_path):
    case = read(table(wall(PLAIN)), "", days(24, 24))
    assert load_case(case, period_length="day", strict=True).strict
    warned = load_case(case, period_length="week")
    assert (lengths(warned), len(warned.warnings), warned.notices[0]) == ([24, 24], 1, warned.warnings[0])
    assert "period_length" in refusal(load_case, warned, strict=True).message
    assert "period_length" in refusal(read, None, "strict = true\nperiod_length = 6", days(24)).message
    assert not load_case(tmp_path / "case", strict=False).strict


def test_cut_periods_get_a_table_only_when_they_are_changed(read, tmp_path):
    case = read(table(wall(AUTUMN)), DAILY)
    assert len(case_tables(case)["periods"]) == 1
    edited = with_cells(case, {"periods.3.load_mw": 80})
    assert ([period.load_mw for period in edited.periods], edited.period_length_h) == ([24, 49, 80], None)
    assert (edited.axis, edited.warnings) == (case.axis, ())
    assert load_case(write_case(edited, tmp_path / "edited")) == edited
    assert load_case(replace(case, periods=edited.periods)) == edited
    assert with_cells(case, {"hourly.5.load_mw": 99}).periods[0].load_mw == 99
    assert load_case(gms.new(tmp_path / "new.xlsx", from_=tmp_path / "case")).hourly == case.hourly


@pytest.mark.parametrize(
    ("hourly", "settings", "periods", "version"),
    [
        (table(wall(PLAIN)), "", days(24, 24), 1),
        (table(wall(PLAIN)), "", None, 2),
        (table(wall(SPRING)), "", days(24, 24, 24), 2),
        (table(wall(PLAIN), values=[100] * 47 + [-1]), "", days(24, 24), 2),
        (None, "window_days = 2", days(24), 2),
        (None, "", table(wall(PLAIN[6:9]), "period,load_mw"), 2),
    ],
)
def test_a_case_is_written_in_the_oldest_format_that_holds_it(read, tmp_path, hourly, settings, periods, version):
    written = write_case(read(hourly, settings, periods), tmp_path / "written")
    assert f"format_version = {version}" in (written / "case.toml").read_text()


def test_times_beside_numbers_tell_of_the_clock(read):
    hourly = table([f"{k},{time}" for k, time in enumerate(wall(SPRING), 1)], "hour,time,load_mw")
    for case in (read(hourly, DAILY), read(hourly, "", days(24, 24, 24))):
        assert (lengths(case), said(case, "change of the clock")) == ([24, 23, 24], True)


def test_a_case_changed_in_python_is_checked_as_its_files_would_be(read):
    case = read(table(wall(PLAIN)))
    assert "not a time zone" in refusal(load_case, replace(case, clock=WallClock(timezone="Mars"))).message
    mended = load_case(replace(case, hourly=replace(case.hourly, load_mw=(float("nan"), *counting(48)[1:]))))
    assert (mended.hourly.load_mw[0], said(mended, "missing")) == (2, True)


def test_a_year_has_both_changes(read):
    case = read(table(wall(times("2027-01-01", 8760, "America/New_York"))))
    assert (sorted(lengths(case)), case.hourly.load_mw) == ([167, *[168] * 49, 169, 192], counting(8760))


@pytest.mark.outside
def test_new_zealands_timestamps_give_its_numbered_hours(read):
    cases = Path(os.environ["GMS_DATA"], "nz", "cases")
    case, numbered = read((cases / "dated" / "hourly.csv").read_bytes(), DAILY), load_case(cases / "one_node")
    assert (case.hourly, case.periods) == (numbered.hourly, numbered.periods)


@pytest.mark.parametrize("heading", ["Date/Time", "Start", "Time (CET)", ""])
def test_times_are_found_under_any_heading(read, heading):
    case = read(table(wall(times("2027-03-01", 48)), f"{heading},load_mw"))
    assert (case.start_date, case.hourly.load_mw) == (date(2027, 3, 1), counting(48))
    assert not said(case, "not used")


def test_times_whose_heading_says_utc_are_converted(read):
    case = read(table(wall(times("2027-02-28 23:00", 48)), "utc_timestamp,load_mw"), BERLIN)
    assert case.axis.time_at(0) == datetime(2027, 3, 1)


@pytest.mark.parametrize(
    ("heading", "count", "first_hour"), [("Interval ending", 45, 0), ("Hour ending", 45, 0), ("Hour beginning", 48, 1)]
)
def test_a_heading_says_which_end_of_its_row_a_time_is(read, heading, count, first_hour):
    case = read(table(wall(times("2027-03-01 01:00", count)), f"{heading},load_mw"))
    assert case.axis.time_at(0) == datetime(2027, 3, 1, first_hour)


def test_hours_of_the_day_with_no_date_are_refused_once(read):
    (problem,) = problems(read, table([hour % 24 + 1 for hour in range(72)], "hour,load_mw"))
    assert "which day" in problem.message


def test_the_last_of_monthly_periods_is_its_own_month(read):
    months = "period,load_mw\n2027-11-01,720\n2027-12-01,1464\n"
    assert lengths(read(table(wall(times("2027-11-01", 61 * 24))), periods=months)) == [720, 744]
    assert any("744 hours" in warning for warning in read(periods=months).warnings)


def test_an_abbreviation_is_not_taken_for_another_zones(read):
    assert "Europe/Berlin" in refusal(read, table(wall(times("2027-03-01", 24))), 'timezone = "CEST"').message


def test_loads_by_the_week_are_not_taken_for_hourly_ones(read):
    case = read(load="Week starting,Demand\n2027-03-01,150\n2027-03-08,120\n")
    assert case.hourly is None and lengths(case) == [168, 168]

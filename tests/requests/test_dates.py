"""Requests as people write them, each with its right value."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import pytest
from case_files import folder_with, refusal

import gms
from gms.cases.load import load_schedule, with_cells

THREE = "unit,pmax_mw,forced_outage_rate\nA,100,0.05\nB,100,0.05\nC,100,0.05\n"


def periods(*loads, hours=168):
    lengths = hours if isinstance(hours, list) else [hours] * len(loads)
    return "period,load_mw,hours\n" + "".join(
        f"{t},{mw},{h}\n" for t, (mw, h) in enumerate(zip(loads, lengths, strict=True), 1)
    )


@pytest.fixture
def case_of(tmp_path):
    """A case of three units and six weeks from Monday 1 March 2027, with these requests of unit A."""

    def build(columns, *rows, settings="", **tables):
        outages = f"outage,unit,{columns}\n" + "".join(
            f"{name},A,{row}\n" for name, row in zip("XYZ", rows, strict=False)
        )
        tables = {"units": THREE, "periods": periods(190, 190, 190, 90, 90, 190), "outages": outages} | tables
        return gms.load_case(folder_with(tmp_path / "case", settings=settings, **tables))

    return build


def planned(case, **settings):
    result = gms.solve(case, workers=1, **settings)
    assert result.status == "optimal"
    return [(row.start, row.end, str(row.start_date), str(row.end_date)) for row in result.schedule.itertuples()]


def hourly(first, hours):
    return "time,load_mw\n" + "".join(f"{first + timedelta(hours=h)},150\n" for h in range(hours))


@pytest.mark.parametrize(
    ("columns", "row"),
    [
        ("duration_days,fixed_start", "7,2027-03-06"),
        ("duration,fixed_start", "1,2027-03-06"),
        ("duration_hours,start_date", "168,2027-03-06"),
        ("start_date,end_date", "2027-03-06,2027-03-12"),
        ("start_date,end_date", "2027-03-06 00:00,2027-03-13 00:00"),
        ("fixed_start,end_date", "2027-03-06,2027-03-12"),
        ("duration_days,end_date", "7,2027-03-12"),
        ("duration,start_date,end_date", "1,2027-03-06,2027-03-12"),
        ("duration,start_date,end_date", "2,2027-03-06,2027-03-12"),
        ("duration_days,earliest_start,latest_start", "7,2027-03-06,2027-03-06"),
        ("duration_days,earliest_start,latest_end", "7,2027-03-06,2027-03-12"),
    ],
)
def test_seven_days_from_a_saturday_take_both_weeks(case_of, columns, row):
    case = case_of(columns, row, periods=periods(90, 190, 90))
    assert planned(case) == [(1, 2, "2027-03-06", "2027-03-12")] and not case.warnings
    # 37.8 MWh in week 1, 1,516.2 in week 2 and 1.89 in week 3.
    assert gms.solve(case).eens_mwh == pytest.approx(1555.89) == gms.check(case).eens_mwh


def test_in_daily_periods_those_seven_days_are_exact(case_of):
    case = case_of(
        "duration_days,fixed_start", "7,2027-03-06", periods=periods(*[90] * 7, *[190] * 7, *[90] * 7, hours=24)
    )
    assert gms.check(case).eens_mwh == pytest.approx(1128.96)


def test_a_time_of_day_takes_the_day_that_it_ends_in(case_of):
    case = case_of("start_date,end_date", "2027-03-02 18:00,2027-03-04 06:00", periods=periods(*[150] * 5, hours=24))
    assert planned(case) == [(2, 4, "2027-03-02 18:00:00", "2027-03-04 06:00:00")]


@pytest.mark.parametrize(
    ("columns", "row", "settings", "expected"),
    [
        ("", "", "", (2, "2027-03-10")),
        ("", "", "window_days = 13", (3, "2027-03-17")),
        ("", "", "window_days = 14", (4, "2027-03-24")),
        (",window_days", ",0", "window_days = 14", (2, "2027-03-10")),
        (",latest_end", ",2027-03-25", "", (3, "2027-03-17")),
        (",latest_end", ",2027-03-26", "", (4, "2027-03-24")),
        (",latest_start", ",2027-03-23", "window_days = 28", (3, "2027-03-17")),
        (",earliest_start", ",2027-03-25", "", (5, "2027-03-31")),
        (",latest_start,forbidden", ",4,2027-03-27..2027-04-30", "", (4, "2027-03-24")),
        (",latest_start,forbidden", ",4,2027-03-26..2027-04-30", "", (3, "2027-03-17")),
    ],
)
def test_a_request_moves_by_whole_periods_within_its_window(case_of, columns, row, settings, expected):
    falling = periods(190, 180, 170, 90, 90, 190)
    case = case_of(f"start_date,end_date{columns}", f"2027-03-10,2027-03-12{row}", settings=settings, periods=falling)
    ((start, end, first, last),) = planned(case)
    assert (start, first) == expected and end == start
    assert date.fromisoformat(last) - date.fromisoformat(first) == timedelta(days=2)


def test_a_deadline_that_cannot_be_met_is_named(case_of):
    case = case_of("duration_days,earliest_start,latest_end", "14,2027-03-08,2027-03-20")
    result = gms.solve(case)
    assert result.status == "infeasible" and "latest_end" in case.warnings[0]
    assert "must be over by 2027-03-20 (latest_end)" in result.summary["conflict"][0]
    assert "a latest_end of 2027-03-21" in " ".join(result.summary["remedy"])


def test_work_under_way_at_either_end_is_cut_and_stays(case_of):
    case = case_of("start_date,end_date", "2027-02-10,2027-03-09", "2027-04-09,2027-06-01", settings="window_days = 28")
    assert planned(case) == [(1, 2, "2027-02-10", "2027-03-09"), (6, 6, "2027-04-09", "2027-06-01")]
    assert gms.check(case, {"X": "2027-02-10", "Y": "2027-04-09"}).valid


def test_work_under_way_needs_only_the_rest_of_its_crew(case_of):
    assert case_of("duration,fixed_start,crew", "3,2027-02-22,9;5;2").outages[0].crew == (5, 2)
    assert case_of("duration_days,fixed_start,crew", "21,2027-03-06,2;9;5").outages[0].crew == (2, 9, 9, 5)


def test_a_request_outside_the_plan_is_left_out_but_not_lost(case_of, tmp_path):
    rows = ("2026-03-01,2026-03-09", "2027-03-08,2027-03-09", "2028-03-01,2028-03-09")
    case = case_of("start_date,end_date", *rows, precedence="before,after\nX,Y\n")
    assert [outage.name for outage in case.outages] == ["Y"]
    assert "outside the plan" in case.warnings[0] and "Z" in " ".join(case.warnings)
    assert gms.check(case, {"X": "2026-03-01", "Y": 2}).valid
    copy = gms.new(tmp_path / "copy", from_=case)
    assert "2028-03-09" in (copy / "outages.csv").read_text() and "X,Y" in (copy / "precedence.csv").read_text()


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("start_date", "2026-03-01"),
        ("start_date", "2028-03-01"),
        ("end_date", "2026-03-14"),
        ("start_date,end_date", "2026-03-01,2026-03-14"),
        ("Deadline", "2026-01-01"),
    ],
)
def test_stale_dates_beside_a_duration_only_warn(case_of, columns, cells):
    case = case_of(f"duration,{columns}", f"2,{cells}")
    assert "outside the plan" in case.warnings[0] and "is not used" in case.warnings[0]
    assert planned(case) == [(4, 5, "2027-03-22", "2027-04-04")]


def test_two_derates_of_one_unit_add_up(case_of):
    case = case_of("duration,fixed_start,out_mw", "3,1,20", "1,2,30", periods=periods(*[150] * 4, hours=24))
    result = gms.solve(case)
    assert result.summary["starts"] == {"X": 1, "Y": 2} and result.eens_mwh == pytest.approx(41.13)
    assert result.periods["out_mw"].tolist() == [20, 50, 20, 0]


def test_two_requests_share_a_week_and_count_as_one_unit(case_of):
    case = case_of("start_date,end_date,out_mw", "2027-03-08,2027-03-09,60", "2027-03-11,2027-03-12,30")
    result = gms.solve(case, n=1)
    assert result.periods["out_mw"].tolist() == [0, 60, 0, 0, 0, 0] and result.periods["units_out"].max() == 1


def test_overlapping_requests_may_not_be_parted(case_of):
    case = case_of("start_date,end_date", "2027-03-08,2027-03-19", "2027-03-16,2027-03-17", settings="window_days = 21")
    assert [start for start, *_ in planned(case)] == [4, 5]
    assert gms.check(case, {"X": 4, "Y": 2}).breaches["rule"].tolist() == ["overlap"]


def test_a_model_of_your_own_can_fix_a_request_that_moves_with_another(case_of):
    case = case_of("start_date,end_date", "2027-03-08,2027-03-19", "2027-03-16,2027-03-17", settings="window_days = 21")
    model = gms.build_model(case)
    model.start["Y", 2].fix(1)
    assert gms.solve_model(model).summary["starts"] == {"X": 1, "Y": 2}


def test_days_take_as_many_unequal_periods_as_they_need(case_of):
    case = case_of("duration_days", "8", periods=periods(190, 90, 190, 100, hours=[168, 168, 168, 192]))
    assert planned(case) == [(4, 4, "2027-03-22", "2027-03-29")]
    assert gms.check(case, {"X": 2}).periods["out_mw"].tolist() == [0, 100, 100, 0]


def test_a_year_whose_last_week_is_longer_takes_days(case_of):
    case = case_of("duration_days", "14", periods=periods(*[150] * 52, hours=[168] * 51 + [192]))
    ((start, end, _, _),) = planned(case)
    assert end == start + 1


def test_a_duration_that_could_fit_a_short_period_gets_a_warning(case_of):
    short_end = periods(150, 150, 150, hours=[168, 168, 24])
    assert "period 3 has only 24 hours" in case_of("duration", "1", periods=short_end).warnings[0]
    assert not case_of("duration,latest_start", "1,2", periods=short_end).warnings


def test_two_days_stay_two_days_across_a_change_of_the_clock(case_of):
    settings = 'timezone = "Europe/Paris"\nperiod_length = "day"\nwindow_days = 40'
    loads = hourly(datetime(2027, 3, 1), 24 * 35).replace("2027-03-28 02:00:00,150\n", "")
    case = case_of("start_date,end_date", "2027-03-08,2027-03-09", settings=settings, periods=None, hourly=loads)
    assert case.periods[27].hours == 23
    for start in (26, 27, 28, 29):
        assert gms.check(case, {"X": start}).periods["out_mw"].gt(0).sum() == 2


def test_a_request_in_utc_is_laid_on_the_cases_own_clock(case_of):
    settings = 'timezone = "Asia/Tokyo"\nperiod_length = "day"'
    row = "2027-03-01T15:00Z,2027-03-02T15:00Z"
    case = case_of("start_date,end_date", row, settings=settings, periods=None, hourly=hourly(datetime(2027, 3, 1), 96))
    assert planned(case) == [(2, 2, "2027-03-02", "2027-03-02")]


@pytest.mark.parametrize(
    ("columns", "row", "column"),
    [
        ("duration,start_date,end_date", "1,2027-03-08,2027-03-31", "end_date"),
        ("duration,start_date,end_date", "1,2027-03-08,2027-03-01", "end_date"),
        ("duration,start_date", "1,soon", "start_date"),
        ("duration,latest_end", "1,ASAP", "latest_end"),
        ("duration,fixed_start,start_date", "1,2,2027-03-22", "start_date"),
        ("duration,trades", "1,Welders", "trades"),
        ("duration,preferred_start", "1,2028-03-06", "preferred_start"),
    ],
)
def test_a_column_that_release_0_1_passed_over_only_warns(case_of, columns, row, column):
    case = case_of(columns, row)
    (warning,) = case.warnings
    assert column in warning and gms.solve(case).decisions["duration"].tolist() == [1]
    assert column in str(refusal(gms.load_case, case, strict=True))


@pytest.mark.parametrize(
    ("row", "column"),
    [("2027-03-09,2027-03-08", "end_date"), ("2027-03-09,", "end_date"), (",2027-03-09", "start_date")],
)
def test_dates_that_give_no_length_are_refused(case_of, row, column):
    problem = refusal(case_of, "start_date,end_date", row)
    assert (problem.row, problem.column) == (2, column)


@pytest.mark.parametrize("form", ["copy", "copy.xlsx"])
def test_a_dated_case_is_written_with_its_dates(case_of, tmp_path, form):
    rows = (
        "2027-03-06 07:00,2027-03-09 00:00,2027-04-02,Crane,",
        "2027-02-20,2027-03-02,,Crane=0.5,",
        "2027-03-23,2027-03-24,4,,2027-03-26..2027-03-28",
    )
    crews = "crew,available,first_period,last_period\nCrane,1,,\nCrane,2,2027-03-03,4\n"
    case = case_of("start_date,end_date,latest_end,trades,forbidden", *rows, crews=crews)
    again = gms.load_case(gms.new(tmp_path / form, from_=case))
    assert (again.outages, again.crews) == (case.outages, case.crews)


def test_a_request_that_is_changed_in_python_goes_by_the_change(case_of):
    case = case_of("start_date,end_date", "2027-03-06,2027-03-08", settings="window_days = 28")

    def changed(**fields):
        return replace(case, outages=(replace(case.outages[0], **fields),))

    assert planned(changed(cost=5.0)) == planned(case) == [(4, 5, "2027-03-27", "2027-03-29")]
    assert planned(changed(fixed_start=2)) == [(2, 3, "2027-03-13", "2027-03-15")]
    assert planned(with_cells(case, {"outages.X.duration_days": 1})) == [(4, 4, "2027-03-27", "2027-03-27")]


def test_a_case_in_memory_keeps_its_meaning_in_other_periods(case_of):
    loads = hourly(datetime(2027, 3, 1), 24 * 28)
    case = case_of(
        "duration,fixed_start,start_date,end_date", "1,2,,", ",,2027-03-20,2027-03-22", periods=None, hourly=loads
    )
    by_day = gms.load_case(case, period_length="day")
    assert planned(by_day) == [(8, 14, "2027-03-08", "2027-03-14"), (20, 22, "2027-03-20", "2027-03-22")]


def test_a_schedule_of_dates_is_judged_on_those_dates(case_of):
    case = case_of("duration_days,earliest_start", "7,2027-03-04", periods=periods(90, 190, 90))
    checked = gms.check(case, {"X": "2027-03-06"})
    assert checked.valid and checked.eens_mwh == pytest.approx(1555.89)
    assert gms.adequacy(case, {"X": "2027-03-06"}).eens_mwh == pytest.approx(1555.89)
    assert gms.check(case, {"X": "2027-03-03"}).breaches["rule"].tolist() == ["window"]
    assert planned(case, keep={"X": "2027-03-06"}) == [(1, 2, "2027-03-06", "2027-03-12")]


def test_a_schedule_may_not_move_fixed_dates_within_their_period(case_of):
    case = case_of("start_date,end_date", "2027-03-09,2027-03-10")
    assert "fixed at period 2 (2027-03-09)" in gms.check(case, {"X": "2027-03-11"}).summary["breaches"][0]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("outage,start,end\nX,2,8", "end"),
        ("outage,start,end\nX,2027-03-08,2027-03-31", "end"),
        ("outage,start_date,end_date\nX,2027-03-08,2027-03-12", "end_date"),
        ("outage,start,end\nX,2,3", None),
        ("outage,start,end,start_date,end_date\nX,2,3,2027-03-08,2027-03-21", None),
        ("outage,start,end,start_date,end_date\nX,2,3,2027-03-08,2027-03-17", None),
    ],
)
def test_an_end_that_contradicts_the_length_gets_a_warning(case_of, tmp_path, text, column):
    (tmp_path / "plan.csv").write_text(text)
    starts = load_schedule(tmp_path / "plan.csv", case_of("duration_days", "10"))
    assert starts == {"X": 2} and [f", {column}: " in warning for warning in starts.warnings] == [True] * bool(column)


def test_a_plan_is_checked_in_other_periods_by_its_dates(case_of):
    case = case_of("duration_days", "3", periods=None, hourly=hourly(datetime(2027, 3, 1), 24 * 28))
    plan = gms.solve(gms.load_case(case, window_days=0), keep={"X": 3})
    assert load_schedule(plan, gms.load_case(case, period_length="day")) == {"X": 15}


def test_the_dates_as_requested_leave_out_work_with_none(case_of):
    checked = gms.check(case_of("duration_days,preferred_start", "7,2027-03-06", "7,"))
    assert checked.valid and checked.periods["out_mw"].tolist() == [100, 100, 0, 0, 0, 0]
    assert "No date is asked for Y" in " ".join(checked.notices)
    assert "no request asks for a date" in refusal(gms.check, case_of("duration", "1")).message


def test_each_named_crew_has_its_own_supply(case_of):
    outages = "outage,unit,duration,crew,trades\nX,A,1,3,Fitters\nY,B,1,,Fitters=2;Crane\n"
    crews = "crew,available,first_period,last_period\nFitters,4,,\nFitters,2,2027-03-28,2027-03-29\nCrane,1,5,6\n"
    case = case_of("", outages=outages, crews=crews)
    assert [crew.available for crew in case.crews] == [(4, 4, 4, 2, 2, 4), (0, 0, 0, 0, 1, 1)]
    starts = gms.solve(case).summary["starts"]
    assert starts["Y"] == 5 and starts["X"] not in (4, 5)
    assert "needs 5 of the crew Fitters" in gms.check(case, {"X": 6, "Y": 6}).summary["breaches"][0]


def test_a_crew_that_is_too_small_is_named_with_its_remedy(case_of):
    result = gms.solve(case_of("duration,trades", "1,Fitters=6", crews="crew,available\nFitters,4\n"))
    assert "The crew Fitters has 4 available in each period." in result.summary["conflict"]
    assert result.summary["remedy"][0] == "Raise the number available of the crew Fitters by 2."


def test_times_of_day_in_columns_of_their_own_complete_the_dates(case_of):
    late = case_of("Start date,Start time,duration_hours", "2027-03-07,20:00,8")
    assert planned(late) == [(1, 2, "2027-03-07 20:00:00", "2027-03-08 04:00:00")]
    rows = ("2027-03-02,07:00,2027-03-03,16:00", "2027-03-09,,2027-03-10,", "2027-03-16,08:00,2027-03-17,late")
    case = case_of("Start date,Start time,Finish date,Finish time", *rows)
    assert [outage.length_h for outage in case.outages] == [33, 48, 40]
    (warning,) = case.warnings
    assert "'late' is not a time of day" in warning


def test_work_that_outlasts_the_plan_and_its_deadline_is_warned_of(case_of):
    (warning,) = case_of("start_date,end_date,latest_end", "2027-04-05,2027-04-20,2027-04-10").warnings
    assert "not over by 2027-04-10" in warning


def test_requests_moved_by_the_same_days_across_a_clock_change_keep_their_offset(case_of):
    tables = {
        "periods": None,
        "hourly": hourly(datetime(2027, 3, 1), 24 * 35).replace("2027-03-28 02:00:00,150\n", ""),
    }
    rows = ("2027-03-27,2027-03-30,14", "2027-03-29,2027-03-31,14")
    case = case_of("start_date,end_date,window_days", *rows, settings='period_length = "hour"', **tables)
    assert gms.check(case, {"X": date(2027, 3, 18), "Y": date(2027, 3, 20)}).summary["valid"]
    assert not gms.check(case, {"X": date(2027, 3, 18), "Y": date(2027, 3, 21)}).summary["valid"]


def test_what_is_assumed_of_a_request_is_said_in_one_line_for_each_kind(case_of):
    tables = {"periods": None, "hourly": hourly(datetime(2027, 3, 1), 24 * 42)}
    (weeks,) = [note for note in case_of("start_date,Duration", "2027-03-01,5", **tables).notices if "35 days" in note]
    assert "duration_days" in weeks
    rows = ("2027-03-02T06:00Z,2027-03-03T06:00Z", "2027-03-12T06:00Z,2027-03-16T06:00Z")
    notices = case_of("start_date,end_date", *rows, **tables).notices
    assert [sum(words in note for note in notices) for words in ("offset from UTC", "that it touches")] == [1, 1]


def test_a_trade_and_a_last_date_under_their_usual_headings(case_of):
    case = case_of("duration,Trade,Not after", "1,Fitters,2027-03-20", crews="crew,available\nFitters,3\n")
    (warning,) = case.warnings
    assert case.outages[0].trades == (("Fitters", None),) and "latest_end" in warning

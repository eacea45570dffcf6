"""Outage documents beside a load: the whole case, and its risk against sums worked out by hand."""

import json
from datetime import date

import pytest
from entsoe_samples import at, export, outage
from import_samples import noted, write_folder

import gms
from gms.cli import main

DOCUMENTS = outage("a", -50, 3) + outage("b", 24, 48, 70) + outage("late", 9000, 9100)


@pytest.fixture
def imported(tmp_path_factory):
    def run(load, documents=DOCUMENTS, out="case", **options):
        folder = write_folder(tmp_path_factory.mktemp("entsoe"), {"in.xml": documents, "load.csv": load})
        options = {"forced_outage_rate": 0, "period_hours": 1} | options
        return gms.import_case("entsoe", folder / "in.xml", folder / out, load=folder / "load.csv", **options)

    return run


def checked(result, capsys):
    main(["check", result.summary["out"], "--json"])
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("out", ["case", "case.xlsx"])
@pytest.mark.parametrize("timezone", [None, "Europe/Berlin", "Europe/Athens", "America/Chicago"])
def test_the_risk_is_the_same_in_any_zone(imported, capsys, timezone, out):
    result = imported(export(mw=lambda hour: 80 + hour % 2), timezone=timezone, out=out)
    written = gms.load_case(result.summary["out"])
    assert (written, written.clock.timezone) == (result.case, timezone or "UTC")
    # Four hours with nothing left, and 24 with 70 MW.
    assert checked(result, capsys)["eens_mwh"] == pytest.approx(4 * 80.5 + 24 * 10.5)
    assert [item.split()[0] for item in result.summary["left_out"]["outside_horizon"]] == ["late"]
    assert noted(result, "check", "far short of the load") == []


def test_periods_are_local_days_unless_chosen(imported):
    case = imported(export(), timezone="Europe/Berlin", period_hours=None).case
    assert (case.start_date, [period.hours for period in case.periods]) == (date(2027, 3, 1), [24, 24, 24])


@pytest.mark.parametrize(("first", "hours"), [(26 * 24 - 1, 71), (243 * 24 - 2, 73)], ids=["spring", "autumn"])
@pytest.mark.parametrize("timezone", [None, "Europe/Berlin"])
def test_an_export_across_a_change_of_the_clock(imported, capsys, first, hours, timezone):
    load = export(first, hours, lambda hour: 1 + hour - first)
    result = imported(load, outage("a", first + 27, first + 30), timezone=timezone)
    assert result.case.hourly.load_mw == tuple(range(1, hours + 1))
    assert checked(result, capsys)["eens_mwh"] == pytest.approx(28 + 29 + 30)


def test_the_newer_export_by_quarter_hours(imported):
    rows = ['"MTU (UTC)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"']
    for k in range(4 * 48):
        mw = "-" if k >= 4 * 30 else "n/e" if k == 9 else 50 + k % 4
        rows.append(f'"{at(k / 4):%d/%m/%Y %H:%M} - {at((k + 1) / 4):%d/%m/%Y %H:%M}","BZN|XX","{mw}","9"')
    result = imported("\n".join(rows))
    assert (result.case.start_date, len(result.case.periods)) == (date(2027, 3, 1), 30)
    assert result.case.hourly.load_mw[:3] == (51.5, 51.5, 51.75)
    assert noted(result, "dropped", "72 rows") == []


@pytest.mark.parametrize(("offset", "timezone", "hours_out"), [("", None, 3), ("+02:00", None, 5), ("", "CET", 4)])
def test_an_ordinary_table_of_load(imported, capsys, offset, timezone, hours_out):
    load = "time,load_mw\n" + "".join(f"{at(hour):%Y-%m-%d %H:%M}{offset},60\n" for hour in range(48))
    assert checked(imported(load, timezone=timezone), capsys)["eens_mwh"] == pytest.approx(60 * hours_out)


def test_an_outage_with_no_known_end(imported, capsys):
    endless = outage("a", 61, 70).replace("2027-03-03T22:00", "9999-12-31T23:59")
    assert checked(imported(export(), endless), capsys)["eens_mwh"] == pytest.approx(10 * 80)


def test_a_load_of_another_year_or_size_is_pointed_out(imported):
    result = imported(export(first=999, mw=lambda hour: 5000))
    assert result.case.outages == ()
    assert noted(result, "check", "No outage falls within the load") == []
    assert noted(result, "check", "100 MW, which is below the peak load of 5,000 MW") == []


@pytest.mark.parametrize(
    ("load", "message"),
    [
        (export(mw=lambda hour: "lots" if hour == 3 else 80), r"load.csv, row 6, Actual Total Load \[MW\]"),
        (export().replace('"01.03.2027 04', '"41.03.2027 04'), r"load.csv, row 6, Time \(CET/CEST\)"),
        (export(mw=lambda hour: "N/A" if 5 < hour < 20 else 80), "load.csv.* no value for 14 hours"),
        ("hour,load_mw\n1,5\n2,6\n", "load.csv: these loads have no times"),
        ("time,load_mw\n", "load.csv"),
    ],
    ids=["value", "time", "gap", "undated", "empty"],
)
def test_a_bad_load_is_named_in_its_own_file(imported, load, message):
    with pytest.raises(gms.InputError, match=message):
        imported(load)

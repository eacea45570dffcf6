"""A small system in RTS-GMLC's format."""

from datetime import date

import pytest
from import_samples import TWO_AREAS, noted, write_folder

import gms
from gms.cases.schema import Line, Link, Storage
from gms.cases.series import dispatch_blocks


@pytest.fixture
def imported(tmp_path):
    def run(file="", change=None, inner="", **options):
        files = {name: change(text) if file and name.endswith(file) else text for name, text in TWO_AREAS.items()}
        assert not file or files != TWO_AREAS
        return gms.import_case("rts-gmlc", write_folder(tmp_path / "source", files) / inner, **options)

    return run


def test_units_and_network(imported):
    result = imported()
    case = result.case
    # Coal burns 10,000 Btu/kWh at full output, and gas 0.6 * 11,000 + 0.2 * 9,000 + 0.2 * 8,000.
    assert [(u.name, u.cost_per_mwh, u.forced_outage_rate, u.mttr_h) for u in case.units] == [
        ("coal", 26.5, 0.04, 40),
        ("gas", 40, 0.1, 20),
    ]
    assert [(outage.unit, outage.duration) for outage in case.outages] == [("coal", 1)]
    assert case.storage == (Storage("battery", 5, 20, 0.85, "21"),)
    assert case.lines == (
        Line("A", "11", "12", 0.1, 175, outage_rate_per_yr=0.25, mttr_h=16),
        Line("B", "11", "12", 0.2, 400, tap_ratio=1.03),
    )
    assert case.links == (Link("DC", "12", "21", 100),)
    assert [bus.load_mw[:2] for bus in case.hourly.by_bus] == [(24.125, 24.375), (72.375, 73.125), (40, 40)]
    assert [(bus.wind_mw[0], bus.hydro_mw[0]) for bus in case.hourly.by_bus] == [(0, 4), (30.5, 0), (0, 0)]
    assert [bus.load_share for bus in case.buses] == pytest.approx([30 / 160, 90 / 160, 40 / 160])
    assert noted(result, "check", "FOR disagrees") == ["gas"]
    assert noted(result, "dropped", "condensers") == ["spinner"]
    assert noted(result, "dropped", "forced outages and maintenance") == ["mirror"]


@pytest.mark.parametrize(
    ("columns", "cells", "rate", "mttr_h"),
    [
        ("Line FOR Perm,MTTR Line Hours", "2,120", 240 / 9000, 120),
        ("Line Outage Prob 0,Line Outage Prob 1,Line Outage Loading 1,Line Outage Dur 0", "0.02,0.1,75,26", 0.045, 26),
    ],
)
def test_a_dc_link_fails(imported, columns, cells, rate, mttr_h):
    text = f"UID,From Bus,To Bus,MW Load,{columns}\nDC,11,12,100,{cells}\n"
    (link,) = imported("dc_branch.csv", lambda _: text).case.links
    assert (link.limit_mw, link.forced_outage_rate, link.mttr_h) == (100, pytest.approx(rate), mttr_h)


@pytest.mark.parametrize(("cell", "limit_mw"), [("0", 0), ("", None)])
def test_only_an_empty_rating_is_no_limit(imported, cell, limit_mw):
    assert imported("/branch.csv", lambda text: text.replace("175", cell)).case.lines[0].limit_mw == limit_mw


def test_the_series_of_a_thermal_unit_gives_fixed_outages(imported):
    case = imported("gen.csv", lambda text: text.replace("11,ROR,Hydro", "11,STEAM,Coal")).case
    assert [(o.fixed_start, o.duration, o.out_mw) for o in case.outages if o.unit == "river"] == [(1, 2, 5)]


def test_periods_are_net_of_renewables(imported):
    result = imported()
    case, hourly = result.case, result.case.hourly
    assert case.start_date == date(2028, 2, 28)
    assert hourly.load_mw == tuple(136.5 + h for h in range(48))
    assert (sum(hourly.wind_mw), sum(hourly.solar_mw), sum(hourly.hydro_mw)) == (48 * 30.5, 20, 48 * 4)
    assert [(period.hours, period.load_mw) for period in case.periods] == [(24, 125), (24, 149)]
    assert sum(block.hours * block.load_mw for block in dispatch_blocks(case)[0]) == pytest.approx(24 * 113.5 - 10)
    assert [unit.pmin_mw for unit in case.units] == [20, 0]
    assert noted(result, "assumed", "minimum outputs") == ["gas"]


def test_output_a_little_below_zero_is_read(imported):
    result = imported("plants.csv", lambda text: text.replace("2028,2,28,1,0,30.5", "2028,2,28,1,0,-0.4"))
    assert result.case.hourly.wind_mw[:2] == (-0.4, 30.5)
    assert noted(result, "assumed", "below 0") == ["breeze"]


def test_an_unlimited_unit_is_as_large_as_the_load(imported):
    assert imported("gen.csv", lambda text: text.replace("NG,250", "NG,1e10")).case.units[1].pmax_mw == 183.5


def test_hours_left_over_join_the_last_period(imported):
    assert [period.hours for period in imported(period_hours=20).case.periods] == [20, 28]


def test_the_notice_goes_with_the_case(imported, tmp_path):
    imported(inner="RTS_Data/SourceData", out=tmp_path / "case")
    assert TWO_AREAS["NOTICE.md"] in (tmp_path / "case" / "notes.txt").read_text()


def backwards(text):
    header, *rows = text.splitlines(keepends=True)
    return header + "".join(reversed(rows))


@pytest.mark.parametrize(
    ("file", "change"),
    [
        ("gen.csv", lambda text: text.replace(",", ";").replace(".", ",").encode("utf-16")),
        ("gen.csv", lambda text: "Generators\n\n" + text.replace("0.04,960", "4%,960").replace("FOR", "for")),
        ("load.csv", backwards),
        ("pointers.csv", lambda text: text.replace("/", "\\").replace("DAY_AHEAD", "day_ahead")),
    ],
)
def test_files_as_people_save_them(imported, file, change):
    assert imported(file, change).case == imported().case


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("gen.csv", "gas,21", "gas,22", r"gen.csv, row 3 \(gas\), Bus ID: there is no bus '22'"),
        ("gen.csv", "0.1,980", "10,980", r"gen.csv, row 3 \(gas\), FOR: 10 is above 1"),
        ("gen.csv", "PMax MW", "PMx MW", "Did you mean PMax MW"),
        ("gen.csv", "12000,8000", "12000,NA", r"row 2 \(coal\), HR_incr_1"),
        ("branch.csv", "B,11,12", "B,11,13", r"branch.csv, row 3 \(B\), To Bus"),
        ("bus.csv", "Oak,5,2", "Oak,5,3", "area 3 has no load series"),
        ("pointers.csv", "breeze", "breze", "row 4 .* Did you mean breeze"),
        ("pointers.csv", "series/load", "series/lost", "row 2 .* Data File: there is no file"),
        ("load.csv", "2028,2,28,5,100.5,40\n", "", "load.csv, row 6 .* period 5 of 2028-02-28 is missing"),
        ("load.csv", "2028,2,29,24,143.5,40\n", "", "48 hours .* load.csv has 47"),
        ("load.csv", "2028", "2027", "has no day 29"),
        ("load.csv", "100.5", "", "load.csv, row 6 .*1: the cell is empty"),
        ("plants.csv", "2028,2,28,1,0,30.5", "2028,2,28,1,0,-9999", "plants.csv, row 2 .*breeze: -9999 is far below"),
        ("load.csv", "100.5", "1e12", "load.csv, row 6 .*1: "),
        ("gen.csv", "0.1,2.5", "0.1,9e14", r"gen.csv, row 2 \(coal\), Fuel Price"),
        ("plants.csv", "river", "stream", "plants.csv, row 1, river: this column is missing"),
    ],
)
def test_a_bad_source_names_the_place(imported, file, old, new, message):
    with pytest.raises(gms.InputError, match=message):
        imported(file, lambda text: text.replace(old, new))


def test_another_folder_is_refused(tmp_path):
    with pytest.raises(gms.InputError, match="Name the folder that holds RTS_Data"):
        gms.import_case("rts-gmlc", tmp_path)

"""Links, and hourly series with a row or a column for each bus."""

from dataclasses import replace
from functools import partial

import pandas as pd
import pytest
from case_files import problems, read, refusal

import gms
from gms.cases import write
from gms.cases.load import with_cells
from gms.cases.schema import Hourly, Link
from gms.sweeps.keys import run_key

LINKS = "link,from_bus,to_bus,limit_mw,reverse_limit_mw,forced_outage_rate\n"
TABLES = {
    "units": "unit,bus,pmax_mw,forced_outage_rate\nA,North,60,0.1\nB,2,60,0.1\n",
    "buses": "bus\nNorth\n2\n",
    "links": LINKS + "Pole,North,2,40,10,1%\n",
    "periods": None,
}
SHARES = "bus,load_share\nNorth,1\n2,3\n"
ROWS = "hour,bus,load_mw,wind_mw\n1,North,10,5\n1,2,30,\n2,North,20,0\n2,2,40,\n3,North,30,1\n3,2,70,\n"
BY_BUS = (Hourly((10, 20, 30), (5, 0, 1)), Hourly((30, 40, 70)))


@pytest.fixture
def grid(tmp_path):
    return partial(read, tmp_path, **TABLES, hourly=ROWS)


@pytest.mark.parametrize(
    "hourly",
    [
        ROWS,
        "Node,Hour,Demand (MW),Wind\n2,3,70,\n2,2,40,\n2,1,30,\nnorth,1,10,5\nnorth,2,20,0\nnorth,3,30,1\n",
        "hour,North,2,North wind\n1,10,30,5\n2,20,40,0\n3,30,70,1\n",
        "hour,load_mw North,Bus 2 demand (kW),wind_north_mw,Total\n1,10,30000,5,40\n2,20,40000,0,60\n3,30,70000,1,100",
        "time,NORTH (MW),2,wind_mw North\n2027-03-01 00:00,10,30,5\n2027-03-01 01:00,20,40,0\n2027-03-01 02:00,30,70,1",
        "date,hour,bus,load_mw,wind_mw\n" + "".join(f"2027-03-01,{row}\n" for row in ROWS.split()[1:]),
    ],
)
def test_every_layout_gives_the_same_series(grid, hourly):
    case = grid(hourly=hourly)
    assert case.hourly == Hourly((40, 60, 100), (5, 0, 1), by_bus=BY_BUS)
    assert [bus.load_share for bus in case.buses] == pytest.approx([0.3, 0.7])
    assert case.links == (Link("Pole", "North", "2", 40, 10, 0.01),)
    assert not case.warnings and any("read by bus" in note for note in case.notices)


@pytest.mark.parametrize("first_day", ["2027-03-27", "2027-10-30"])
@pytest.mark.parametrize("wide", [False, True])
def test_a_change_of_the_clock(grid, first_day, wide):
    times = pd.date_range(first_day, periods=80, freq="h", tz="Europe/Berlin").tz_localize(None)
    frame = pd.DataFrame({"time": times, "North": range(80), "2": 20})
    frame = frame if wide else frame.melt("time", var_name="bus", value_name="load_mw")
    case = grid({"case.toml": 'timezone = "Europe/Berlin"\nperiod_length = "day"'}, hourly=frame.to_csv(index=False))
    assert case.hourly.by_bus[0].load_mw == tuple(range(80))
    assert case.periods[1].hours == (23 if "-03-" in first_day else 25)
    assert gms.load_case(case.tables()) == replace(case, name="case")


def test_a_gap_is_filled_at_its_own_bus(grid):
    case = grid(hourly=ROWS.replace("2,2,40,\n", ""))
    assert case.hourly.by_bus[1].load_mw == (30, 70, 70)
    assert any("load_mw at bus 2: values are missing for 1 h" in note for note in case.notices)


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"hourly": ROWS.replace("2,North", "2,Norht")}, ("hourly.csv", 4, "bus"), "Did you mean North?"),
        ({"hourly": ROWS.replace("2,North", "2,")}, ("hourly.csv", 4, "bus"), "empty"),
        ({"hourly": ROWS + "3,2,5,\n"}, ("hourly.csv", 8, "bus"), "row 7 has the same hour and bus"),
        ({"hourly": ROWS.replace("40", "4o")}, ("hourly.csv", 5, "load_mw"), "number"),
        ({"hourly": "hour,North,2\n1,10,3o\n2,5,5\n"}, ("hourly.csv", 2, "2"), "number"),
        ({"hourly": "hour,North,2,wind_mw\n1,10,30,5\n"}, ("hourly.csv", 1, "wind_mw"), "'wind_mw North'"),
        ({"hourly": "hour,North,South load\n1,10,30\n"}, ("hourly.csv", 1, "South load"), "names no bus"),
        ({"hourly": "hour,North,North load\n1,10,30\n"}, ("hourly.csv", 1, "North load"), "Keep one"),
        ({"hourly": "hour,load_mw\n1,40\n"}, ("buses.csv", 1, "load_share"), "or give hourly loads by bus"),
        ({"links": LINKS + "Pole,North,3,40\n"}, ("links.csv", 2, "to_bus"), "no bus '3'"),
        ({"links": LINKS + "Pole,2,2,40\n"}, ("links.csv", 2, "to_bus"), "ends where it begins"),
        ({"links": LINKS + "Pole,North,2,40,-10\n"}, ("links.csv", 2, "reverse_limit_mw"), "0"),
        ({"buses": None}, ("links.csv", None, None), "links need buses"),
    ],
)
def test_a_fault_has_its_place(grid, changes, place, words):
    problem = refusal(grid, **changes)
    assert (problem.file, problem.row, problem.column) == place and words in problem.message


def test_a_time_given_twice_at_one_bus(grid):
    rows = [f"2027-03-01 0{h}:00,{bus},30\n" for h in range(4) for bus in ("North", "2")]
    (problem,) = problems(grid, hourly="time,bus,load_mw\n" + "".join(rows) + rows[3])
    assert problem.row == 10 and "row 5 is for the same time" in problem.message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"hourly": "hour,North,Sooth\n1,10,30\n"}, "names no bus"),
        ({"hourly": "hour,North,2\n1,10,\n"}, "hourly.csv, 2: this is empty"),
        ({"hourly": "hour,bus,load_mw\n1,North,10\n1,2,\n"}, "at bus 2: this is empty"),
        ({"hourly": "hour,North\n1,10\n", "buses": SHARES}, "gives this bus no load"),
        ({"links": LINKS + "Pole,North,2,40,10,0.99\n"}, "not its availability"),
        ({"hourly": "hour,North,Far\n1,10,30\n", "buses": "bus\nNorth\n2\nFar\n"}, "no unit, line or link"),
    ],
)
def test_what_looks_wrong_is_warned_of(grid, changes, words):
    (warning,) = grid(**changes).warnings
    assert words in warning


@pytest.mark.parametrize(
    "changes",
    [
        {"hourly": "hour,bus,load_mw\n1,all,40\n2,all,60\n", "links": None},
        {"hourly": "hour,North,2,load_mw\n1,10,30,40\n2,20,40,60\n", "links": None},
        {"links": "title,url\nManual,here\n", "lines": "line,from_bus,to_bus,x_pu\nL,North,2,0.1\n"},
    ],
)
def test_what_the_first_release_passed_over_still_opens(grid, changes):
    case = grid(**{"buses": SHARES, "hourly": "hour,load_mw\n1,40\n2,60\n"} | changes)
    assert case.hourly == Hourly((40, 60)) and not case.links and case.buses[0].load_share == 0.25
    assert case.warnings


def test_without_buses_the_rows_are_added_up(grid):
    assert grid(buses=None, links=None).hourly == Hourly((40, 60, 100), (5, 0, 1))


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("explained", [False, True])
def test_it_reads_back_the_same(grid, tmp_path, monkeypatch, name, wide, explained):
    case = grid()
    with monkeypatch.context() as patch:
        if wide:
            patch.setattr(write, "_MOST_CELLS_BY_ROWS", 0)
            patch.setattr(write.limits, "SHEET_CELLS", 0)
        path = write.write_case(case, tmp_path / name, explained=explained)
    assert gms.load_case(path) == case
    if name == "folder":
        assert "format_version = 2" in (path / "case.toml").read_text("utf-8")
        assert ("wind_mw North" in (path / "hourly.csv").read_text("utf-8")) == wide


def test_cells_can_be_varied(grid):
    case = grid()
    changed = with_cells(case, {"hourly.2.North.load_mw": 25, "links.Pole.limit_mw": 50})
    assert changed.hourly.load_mw == (40, 65, 100) and changed.links[0].limit_mw == 50
    assert len({run_key(each, {}) for each in (case, changed, replace(case, links=()))}) == 3
    assert "hourly.2.North.load_mw" in refusal(with_cells, case, {"hourly.2.load_mw": 25}).message
    assert "by bus" in refusal(with_cells, case, {"buses.North.load_share": 1}).message


def test_sums_that_disagree_with_their_buses_are_refused(grid):
    case = grid()
    assert refusal(gms.load_case, replace(case, hourly=replace(case.hourly, load_mw=(1, 2, 3)))).column == "load_mw"
    assert refusal(gms.load_case, replace(case, hourly=replace(case.hourly, by_bus=BY_BUS[:1]))).column == "by_bus"

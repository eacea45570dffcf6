"""MATPOWER files, written here, against values worked out by hand."""

import math

import numpy as np
import pytest
from import_samples import THREE_BUS, noted
from scipy.io import savemat

import gms
from gms.cases.importers.matlab import evaluate
from gms.cases.schema import Link
from gms.models.network.topology import Network


@pytest.fixture
def imported(tmp_path):
    def run(text=THREE_BUS, **options):
        path = tmp_path / "three.m"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return gms.import_case("matpower", path, **{"load_shape": "flat"} | options)

    return run


def test_units_loads_and_lines(imported):
    result = imported()
    case = result.case
    # G1: 10 + 0.01 (20 + 200). G2: 2,400 over 120 MW.
    assert [(u.name, u.bus, u.pmin_mw, u.pmax_mw, u.cost_per_mwh) for u in case.units] == [
        ("G1", "1", 20, 200, 12.2),
        ("G2", "2", 0, 120, 20),
    ]
    assert [bus.load_share for bus in case.buses] == pytest.approx([0, 1 / 3, 2 / 3])
    assert {period.load_mw for period in case.periods} == {150}
    assert [(line.name, line.limit_mw) for line in case.lines] == [("L1", 150), ("L2", None), ("L3", 130)]
    assert [(outage.unit, outage.duration) for outage in case.outages] == [("G1", 4), ("G2", 4)]
    assert noted(result, "dropped", "Generators out of service") == ["G3"]
    assert noted(result, "dropped", "condensers") == ["G4"]
    assert noted(result, "dropped", "Branches out of service") == ["L4"]
    assert noted(result, "assumed", "shunt") == ["3"]
    assert noted(result, "assumed", "0.05") == ["G1", "G2"]


def test_flows_follow_the_base_the_tap_and_the_shift(imported):
    """On 50 MVA, the angles round the loop give 0.1 f + 0.2 (f - 50) = 0.2 * 1.05 (150 - f) + 50 * 2 degrees."""
    first = (0.21 * 150 + 10 + 50 * math.radians(2)) / 0.51
    flows = Network(imported().case).flows_mw([150, -50, -100])
    assert flows == pytest.approx([first, first - 50, 150 - first])


def test_later_statements_are_applied_and_listed(imported):
    result = imported(
        THREE_BUS + "define_constants;\nmpc.bus(:, PD) = 2 * mpc.bus(:, PD);\nmpc.gen(3, GEN_STATUS) = 1;"
    )
    assert result.case.periods[0].load_mw == 295
    assert [unit.name for unit in result.case.units] == ["G1", "G2", "G3"]
    assert noted(result, "assumed", "Later statements") == ["mpc.bus on line 27", "mpc.gen on line 28"]


@pytest.mark.parametrize(
    "saved",
    [
        THREE_BUS.replace("\n", "\r\n").encode("utf-8-sig"),
        THREE_BUS.encode("utf-16"),
        THREE_BUS.encode("utf-16-le"),
        (THREE_BUS + "% Schlünz").encode("cp1252"),
        THREE_BUS.partition("\n")[2],
        THREE_BUS.replace("mpc", "grid"),
        THREE_BUS.replace(";\n  ", "; "),
        THREE_BUS.replace("= 50", "= 100/2"),
        THREE_BUS.replace("function mpc", "function [baseMVA, bus, gen, branch, areas, gencost]").replace("mpc.", ""),
    ],
    ids=["bom", "utf16", "utf16le", "cp1252", "script", "renamed", "one-line", "sum", "version1"],
)
def test_other_ways_to_write_the_file(imported, saved):
    assert imported(saved).case == imported().case


def test_a_mat_file(imported, tmp_path):
    fields = {name.removeprefix("mpc."): value for name, value in evaluate(THREE_BUS, "").values.items()}
    savemat(tmp_path / "three.mat", {"mpc": fields})
    assert gms.import_case("matpower", tmp_path / "three.mat", load_shape="flat").case == imported().case
    (tmp_path / "three.mat").write_text("not saved by MATLAB")
    with pytest.raises(gms.InputError, match="three.mat: this cannot be read"):
        gms.import_case("matpower", tmp_path / "three.mat")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  2 0 0 0 0 1 50 1 120", "  9 0 0 0 0 1 50 1 120", "line 10, mpc.gen, row 2, GEN_BUS: 9 is not in mpc.bus"),
        ("  2 1 50", "  1 1 50", "line 5, mpc.bus, row 2, BUS_I: 1 is the number of an earlier bus"),
        ("1 200 20", "1 NaN 20", "line 9, mpc.gen, row 1, PMAX"),
        ("0 150 0", "0 -150 0", "line 15, mpc.branch, row 1, RATE_A"),
        ("2 0 0 3 0.01", "3 0 0 3 0.01", "line 21, mpc.gencost, row 1, MODEL"),
        ("2 0 0 3 0.01", "2 0 0 9 0.01", "mpc.gencost, row 1, NCOST"),
        ("  2 1 50", "  2 1 5e10", "line 5, mpc.bus, row 2, PD: 50000000000 is beyond any load"),
        ("mpc.gencost", "mpc.branch(2, 4) = 1e30;\nmpc.gencost", "line 16, mpc.branch, row 2, BR_X"),
        ("mpc.branch", "mpc.lines", "there is no mpc.branch"),
        ("mpc.baseMVA = 50", "mpc.baseMVA = 0", "line 2, mpc.baseMVA"),
        ("mpc.gencost", "mpc = ext2int(mpc);\nmpc.gencost", "line 20: "),
        ("mpc.gencost", "mpc.gen(:, 8) = 0;\nmpc.gencost", "no generator in service"),
        ("mpc.gencost", "mpc.bus(:, [3 5]) = 0;\nmpc.gencost", "no load"),
    ],
)
def test_a_bad_file_names_the_place(imported, old, new, message):
    assert old in THREE_BUS
    with pytest.raises(gms.InputError, match=message):
        imported(THREE_BUS.replace(old, new))


@pytest.mark.parametrize("pmax", ["Inf", "1e10", "1e6"])
def test_an_unlimited_generator_is_as_large_as_the_load(imported, pmax):
    result = imported(THREE_BUS.replace("1 200 20", f"1 {pmax} -{pmax}"))
    unit = result.case.units[0]
    assert (unit.pmin_mw, unit.pmax_mw, unit.cost_per_mwh) == (0, 150, 10 + 0.01 * 150)
    assert noted(result, "check", "unlimited") == ["G1"]


@pytest.mark.parametrize("value", ["NaN", "Inf", "1e20"])
def test_a_minimum_or_a_rating_that_is_no_number_is_none(imported, value):
    result = imported(THREE_BUS + f"mpc.gen(1, 10) = {value}; mpc.branch(1, 6) = {value}; mpc.gen(3, 9) = NaN;")
    assert (result.case.units[0].pmin_mw, result.case.lines[0].limit_mw) == (0, None)
    assert noted(result, "check", "PMIN") == ["G1"]
    assert noted(result, "assumed", "no limit") == ["L1"]


def test_an_unlimited_sink_and_an_open_branch_are_dropped(imported):
    result = imported(THREE_BUS + "mpc.gen(4, 10) = -1e10; mpc.branch(2, 4) = Inf;")
    assert result.case.periods[0].load_mw == 150
    assert noted(result, "dropped", "loads with no limit") == ["G4"]
    assert noted(result, "dropped", "infinite reactance") == ["L2"]


@pytest.mark.parametrize(
    ("row", "cost", "kind", "note"),
    [
        ("1 0 0 4 0 0 60 900 60 900 120 2400", 20, "assumed", "repeated cost point"),
        ("1 0 0 3 120 2400 0 0 60 900 0 0", 20, "check", "sorted"),
        ("1 0 0 4 0 0 60 600 60 1800 120 2400", 20, "check", "same MW"),
        ("1 0 0 4 0 0 0 500 120 1700 120 9000", 10, "check", "same MW"),
        ("1 0 0 3 0 0 60 900 Inf Inf 0 0", 15, "check", "Inf or NaN"),
        ("1 0 0 2 100 700 100 700 0 0 0 0", 7, "assumed", "one point"),
        ("1 0 0 2 NaN NaN NaN NaN 0 0 0 0", None, "check", "no finite slope"),
        ("2 0 0 2 Inf 0 0 0 0 0 0 0", None, "check", "no finite slope"),
        ("2 0 0 2 1e30 0 0 0 0 0 0 0", None, "check", "no finite slope"),
    ],
)
def test_odd_cost_curves_are_read_with_a_note(imported, row, cost, kind, note):
    result = imported(THREE_BUS + f"mpc.gencost(2, 1:12) = [{row}];")
    assert result.case.units[1].cost_per_mwh == cost
    assert noted(result, kind, note) == ["G2"]


def test_a_negative_load_is_a_firm_unit(imported):
    case = imported(THREE_BUS + "mpc.bus(1, 3) = -30;").case
    unit = case.units[-1]
    assert (unit.bus, unit.pmax_mw, unit.forced_outage_rate, case.periods[0].load_mw) == ("1", 30, 0, 150)
    assert unit.name not in {outage.unit for outage in case.outages}


def test_islands_are_noted(imported):
    assert noted(imported(THREE_BUS + "mpc.branch(2:3, 11) = 0;"), "check", "2 islands") == ["1", "3"]


@pytest.mark.parametrize(
    ("bounds", "losses", "link", "loads_mw", "warned_mw"),
    [
        ("-80 80", "0 0", Link("DC1", "1", "3", 80), [0, 50, 100], []),
        ("-30 80", "0 0", Link("DC1", "1", "3", 80, 30), [0, 50, 100], []),
        ("-30 0", "0 0", Link("DC1", "3", "1", 30, 0), [0, 50, 100], []),
        ("10 80", "0 0", Link("DC1", "1", "3", 70, 0), [10, 50, 90], [10]),
        ("0 80", "1 0.05", Link("DC1", "1", "3", 76, 0), [4, 50, 101], [5]),
    ],
)
def test_a_dc_line_is_a_link(imported, bounds, losses, link, loads_mw, warned_mw):
    result = imported(THREE_BUS + f"mpc.dcline = [1 3 1 0 0 0 0 1 1 {bounds} 0 0 0 0 {losses}];")
    case = result.case
    assert case.links == (link,)
    assert [bus.load_share * case.periods[0].load_mw for bus in case.buses] == pytest.approx(loads_mw)
    assert result.notes.mw.dropna().tolist() == warned_mw


def test_the_load_is_the_peak_of_the_default_shape(imported):
    case, shape = imported(load_shape=None).case, gms.load_case("rts79")
    np.testing.assert_allclose(case.hourly.load_mw, np.array(shape.hourly.load_mw) * 150 / 2850, atol=1e-6)
    daily = imported(load_shape=None, period_hours=24).case
    assert (len(daily.periods), daily.outages[0].duration) == (364, 28)


@pytest.mark.parametrize(("choice", "expected"), [("fit", [100, 0]), ("keep", [100, 100]), ("zero", [0, 0])])
def test_minimum_outputs_above_the_lowest_load(imported, choice, expected):
    result = imported(THREE_BUS + "mpc.gen(1:2, 10) = 100;", minimum_outputs=choice)
    assert [unit.pmin_mw for unit in result.case.units] == expected
    assert ("check" in set(result.notes.kind)) == (choice == "keep")


def test_a_minimum_output_that_the_lines_cannot_carry_is_freed(imported):
    result = imported(THREE_BUS + "mpc.branch([1 3], 6) = 9;")
    assert noted(result, "assumed", "minimum outputs") == ["G1"]


def test_choices_fill_the_gaps(imported):
    case = imported(outage_weeks=1.5, forced_outage_rate=0.1, price=40).case
    assert {outage.duration for outage in case.outages} == {2}
    assert {unit.forced_outage_rate for unit in case.units} == {0.1}
    assert (case.objective, case.periods[0].price_per_mwh) == ("profit", 40)
    assert imported().case.objective == "cost"
    assert imported(THREE_BUS.partition("mpc.gencost")[0]).case.objective == "eens"

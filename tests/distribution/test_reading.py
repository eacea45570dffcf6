"""Networks as people write them, and as they get them wrong."""

import shutil

import pandas as pd
import pytest

import gms
from gms.cases.load import BUNDLED
from gms.cli import main

ECOST = pytest.approx(199_678.17, abs=0.005)
LAST = "S36,F4,lateral,F4N4,LP22_HV,0.8,line_11kv,fuse,0\n"
S4 = "S4,F1,main,F1N1,F1N2,0.75,line_11kv,none,1\n"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(BUNDLED / "rbts_bus2", tmp_path / "network")


def edit(folder, table, old, new):
    path = folder / f"{table}.csv"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_workbook(folder):
    with pd.ExcelWriter(folder / "network.xlsx") as book:
        for path in folder.glob("*.csv"):
            pd.read_csv(path).to_excel(book, sheet_name=path.stem.replace("_", " ").title(), index=False, startrow=2)
    assert gms.distribution(folder / "network.xlsx").ecost == ECOST


def test_other_spellings_in_any_order(folder):
    edit(
        folder,
        "sections",
        "S2,F1,lateral,F1N1,LP1_HV,0.6,line_11kv,fuse,0",
        "S2,F1,,f1n1 ,LP1_HV,0.6,LINE_11KV,Fuse,no",
    )
    edit(folder, "sections", S4, S4.replace("none,1", ",1.0"))
    for path in folder.glob("*.csv"):
        table = pd.read_csv(path).iloc[::-1].rename(columns=str.upper)
        table.to_csv(path, sep=";", decimal=",", encoding="utf-16", index=False)
    result = gms.distribution(folder, loads="hourly")
    assert (result.ecost, result.notices) == (pytest.approx(gms.distribution("rbts_bus2", loads="hourly").ecost), ())


@pytest.mark.parametrize(
    ("table", "old", "new", "said"),
    [
        ("sections", LAST, LAST + "X,F1,main,F1N3,F1N1,1,line_11kv,none,0\n", "row 38 (X), to_node: from F1N3 to F1N1"),
        ("sections", LAST, LAST + "X,F1,main,F1N2,BUS2,1,line_11kv,none,0\n", "loop of X, S1, S4."),
        ("sections", LAST, LAST + "X,F1,main,F1N2,F1N2,1,line_11kv,none,0\n", "loop of X."),
        ("sections", S4, "", "row 5 (S5), from_node: nothing feeds F1N2, so LP3, LP4, LP5, LP6, LP7 are cut off"),
        ("sections", "main,BUS2,F2N1", "main,BUS3,F2N1", "(S12), from_node: nothing feeds BUS3, so LP8, LP9"),
        ("sections", "F1N1,F1N2", "F1N2,F1N1", "(S4), from_node: this points towards the source BUS2"),
        ("sections", "F1N1,F1N2,0.75", "F1N1,F1N2,", "(S4), length_km: line_11kv fails per km"),
        ("sections", "none,1", "switch,1", "protection_at_from: 'switch' is not known"),
        ("sections", "disconnect_at_from", "disconect_at_from", "Did you mean disconnect_at_from?"),
        ("transformers", "LP3_HV,LP3,", "LP3_HV,LP33,", "load_points.csv, row 4 (LP3), load_point: no section"),
        ("transformers", "LP3,transformer_11_0.415kv", "LP3,trafo", "there is no component 'trafo'"),
        ("ties", "F1N4", "F1N9", "ties.csv, row 2 (TIE1), node_a: there is no node 'F1N9'"),
        ("load_points", "small_user,industrial", "small_user,", "(LP8), damage_sector: the cell is empty"),
        ("damage_functions", "480,55.808", "480,5.5808", "less than the shorter interruption in row 5"),
        ("load_daily", "2,100\n", "", "day 2 is missing"),
        ("load_daily", "2,100\n", "1,100\n", "row 2 has the same day"),
    ],
)
def test_a_fault_names_its_place(folder, capsys, table, old, new, said):
    edit(folder, table, old, new)
    assert main(["distribution", str(folder), "--out", str(folder.parent / "out")]) == 2
    assert said in capsys.readouterr().err
    assert not (folder.parent / "out").exists()


def test_a_first_section_written_backwards_is_noticed(folder):
    edit(folder, "sections", "BUS2,F1N1", "F1N1,BUS2")
    assert "(S1), from_node: F1N1 is taken for the source" in gms.distribution(folder).notices[0]


def test_several_sources(folder):
    edit(folder, "sections", "main,BUS2,F2N1", "main,BUS3,F2N1")
    (folder / "case.toml").write_text('sources = "BUS2;BUS3"\n')
    assert gms.distribution(folder).ecost == ECOST
    edit(folder, "sections", LAST, LAST + "X,F1,main,F1N4,F2N2,1,line_11kv,none,0\n")
    with pytest.raises(gms.InputError, match="loop between two sources"):
        gms.distribution(folder)


def test_a_class_follows_its_own_shape(folder):
    usual = gms.distribution(folder, loads="hourly", week=3)
    table = pd.read_csv(folder / "load_daily.csv")
    halved = table.assign(percent_of_weekly_peak=table["percent_of_weekly_peak"] / 2, customer_class="Commercial")
    pd.concat([table, halved]).to_csv(folder / "load_daily.csv", index=False)
    own = gms.distribution(folder, loads="hourly", week=3)
    ratio = own.class_indices.set_index("customer_class") / usual.class_indices.set_index("customer_class")
    assert ratio["ecost"].to_dict() == pytest.approx(
        {"residential": 1, "government": 1, "commercial": 0.5, "small_user": 1}
    )
    assert own.weekly_ecost["none"] / own.ecost == pytest.approx(usual.weekly_ecost["none"] / usual.ecost)
    halved.to_csv(folder / "load_daily.csv", index=False)
    with pytest.raises(gms.InputError, match="no rows for residential"):
        gms.distribution(folder)


def test_the_least_network_has_no_costs(tmp_path):
    (tmp_path / "sections.csv").write_text("section,from_node,to_node,component\nS,A,B,cable\n")
    (tmp_path / "components.csv").write_text(
        "component,failure_rate,rate_unit,repair_h,switching_h\ncable,0.5,per_year,4,1\n"
    )
    (tmp_path / "load_points.csv").write_text("load_point,node,average_mw,customers\n=1+1,B,2,10\n")
    before = (tmp_path / "load_points.csv").read_text()
    assert main(["distribution", str(tmp_path), "--out", str(tmp_path)]) == 0
    assert (tmp_path / "load_points.csv").read_text() == before
    assert "'=1+1" in (tmp_path / "load_point_indices.csv").read_text()
    result = gms.distribution(tmp_path)
    assert (result.saifi, result.saidi, result.eens_kwh, result.ecost) == (0.5, 2, 4000, None)
    for options, said in (({"loads": "peak"}, "peak_mw"), ({"loads": "hourly"}, "load shape"), ({"week": 1}, "costs")):
        with pytest.raises(gms.InputError, match=said):
            gms.distribution(tmp_path, **options)


def test_the_hours_add_up_to_the_week():
    result = gms.distribution("rbts_bus2", dg_node="F1N4", dg_mw=2, loads="hourly")
    assert result.week_hours["ecost_standby"].sum() == pytest.approx(result.weekly_ecost["standby"])


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("rbts_bus", "Did you mean rbts_bus2?"),
        ("rbts_bus2 --dg-mw 5", "both --dg-node and --dg-mw"),
        ("rbts_bus2 --dg-mw 5 --dg-node f1n4", "Did you mean F1N4?"),
        ("rbts_bus2 --week 53", "from 1 to 52"),
        ("rbts_bus2 --loads mean", "average, peak, hourly"),
    ],
)
def test_bad_options(capsys, line, said):
    assert main(["distribution", *line.split()]) == 2
    assert said in capsys.readouterr().err

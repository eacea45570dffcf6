"""Written cases read back the same, old ones still open, and `gms new` gives one to start from."""

import json
import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from case_files import refusal
from random_cases import random_case

import gms
from gms.cases.load import bundled_cases, load_case
from gms.cases.reading.case_format import CASE_SETTINGS, LAYOUTS
from gms.cases.reading.options import FILE_SETTINGS
from gms.cases.schema import Block, Bus, Case, Exclusion, Hourly, Line, Outage, Period, Precedence, Storage, Unit
from gms.cases.settings import Settings
from gms.cases.write import write_case
from gms.cli import main

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "stored" / "format_1"
FORMS = pytest.mark.parametrize("form", ["folder", "book.xlsx"])


def test_the_stored_case_of_format_1_opens_whole():
    """The files are frozen: if this fails, mend the reader."""
    hours = range(1, 97)
    blocks = (Block("peak", 8, 1100, 70), Block("rest", 16, 700))
    others = ((2, 600, 40), (3, 500, 35), (4, 650, 42))
    assert load_case(STORED) == Case(
        name="Every column",
        start_date=date(2027, 3, 1),
        units=(
            Unit("Süd", 1200, "1", 100, 0.05, 17, 60, "coal", "Énergie", 10_000, 1.5, 2, derated=((700, 0.1),)),
            Unit("007", 400.5, "2", 0, 0.04, 31.5, 40, "gas", "North", last_period=4),
            Unit("New", 300, "2", 0, 0.02, 45, 20, "oil", "North", first_period=2),
        ),
        periods=(
            Period(1, 1100, 24, 50.5, 20, 10, 8000, 500, blocks),
            *(Period(number, load, 24, price, 20, 5) for number, load, price in others),
        ),
        outages=(
            Outage("Boiler", "Süd", 2, 2, 3, (10, 5), 25_000, None, 2, 3, frozenset({1, 4}), 600),
            Outage(
                "Turbine",
                "007",
                1,
                crew=(4,),
                cost=1500.5,
                forbidden=frozenset({1, 2}),
                deferral_cost=90_000,
                length_h=12,
            ),
            Outage("Check", "New", 1, fixed_start=4),
        ),
        buses=(Bus("1", 0.75), Bus("2", 0.25)),
        lines=(Line("L1", "1", "2", 0.1, 900, 1.05, -2, 0.5, 10),),
        hourly=Hourly(
            tuple(400 + h for h in hours), tuple(h % 7 for h in hours), tuple(h % 5 for h in hours), (10,) * 96
        ),
        exclusions=(Exclusion("North", ("007", "New"), 1),),
        precedence=(Precedence("Turbine", "Check", 0, 2),),
        storage=(Storage("Lake", 50, 200, 0.8, "2"),),
        settings=Settings(
            **{"model": "deterministic", "objective": "cost", "levels": 2, "max_simultaneous": 2, "penalty": 500},
            **{"reward": 4, "eens_limit_mwh": 9000, "max_out_mw": 1400, "shift_cost": 250, "load_blocks": 2},
            **{"iso_rule": "direct", "iso_measure": "virtual", "iso_charge": 80, "iso_rounds": 4, "method": "milp"},
            **{"solver": "scip", "time_limit": 20, "gap": 0.001, "seed": 7, "workers": 1, "tune": True},
            **{"swarm_size": 5, "swarm_iterations": 3, "inertia": 0.6, "cognitive": 1.2, "social": 1.4},
        ),
        market=(
            ("market_periods", "2-3"),
            ("capacity_growth", 2),
            ("load_growth", 2.5),
            ("fuel_growth", "oil=3;coal=2"),
            ("om_growth", 1.5),
        ),
    )


@FORMS
@pytest.mark.parametrize("explained", [False, True])
def test_every_field_reads_back(tmp_path, form, explained):
    case = load_case(STORED)
    again = load_case(write_case(case, tmp_path / form, explained=explained))
    assert again == case and len(again.notices) == len(case.notices)


@FORMS
def test_random_cases_read_back_to_the_last_digit(tmp_path, form):
    for seed in range(12):
        case = load_case(random_case(seed))
        assert load_case(write_case(case, tmp_path / str(seed) / form)) == case


@FORMS
def test_names_stay_text(tmp_path, form):
    names = (
        "=1+1",
        "'=1",
        "@SUM(A1)",
        "-x",
        "<script>",
        "007",
        "1e5",
        "a;b",
        'say "x" , y',
        "1/2/2027",
        "نکا",
        "a\nb",
        "#1",
        "Sum",
    )
    case = Case(
        name='=A1 "\\',
        units=tuple(Unit(name, 0.1 + 0.2, fuel=name) for name in names),
        periods=(Period(1, 1),),
        exclusions=(Exclusion("+all", names, 1), Exclusion("one", names[:1], 1)),
    )
    path = write_case(case, tmp_path / form)
    assert load_case(path) == case
    if path.is_dir():
        assert not re.search(r'(^|,)"*[=+@-]', "".join(file.read_text("utf-8") for file in path.glob("*.csv")), re.M)
    else:
        cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet.iter_rows() for cell in row]
        assert "f" not in {cell.data_type for cell in cells}


@pytest.mark.parametrize("name", bundled_cases())
def test_bundled_cases_read_without_remark(name):
    case = load_case(name)
    assert (case.name, case.warnings) == (name, ())
    assert [note for note in case.notices if "under way" not in note and "that it touches" not in note] == []


def test_derated_states_give_the_published_lole():
    assert gms.adequacy("rts79_derated").summary["lole_days"] == pytest.approx(0.88258, abs=1e-5)


def test_gms_cases_describes_everything_bundled(capsys):
    assert main(["cases", "--json"]) == 0
    listed = {item["name"]: item["description"] for item in json.loads(capsys.readouterr().out)["cases"]}
    assert listed.keys() == {path.stem for path in (ROOT / "cases" / "bundled").iterdir()} - {"README"}
    assert all(listed.values())


def test_a_new_case_solves_as_it_stands(tmp_path):
    assert main(["new", str(tmp_path / "ours.xlsx")]) == 0
    case = load_case(tmp_path / "ours.xlsx")
    assert case == load_case(gms.new(tmp_path / "ours")) == replace(load_case("starter"), name="ours")
    assert case.notices == ()
    assert gms.solve(case, workers=1, gap=0.01).summary["status"] in ("optimal", "feasible")


def test_a_new_case_explains_every_column(tmp_path):
    book = openpyxl.load_workbook(gms.new(tmp_path / "new.xlsx"))
    guide = (gms.new(tmp_path / "new") / "README.txt").read_text(encoding="utf-8")
    for layout in LAYOUTS:
        assert [cell.comment.text for cell in book[layout.name][1]] == [column.help for column in layout.columns]
        assert all(column.help and column.help in guide for column in layout.columns)


def test_new_from_a_bundled_case(tmp_path):
    assert main(["new", str(tmp_path / "rts24"), "--from", "rts24"]) == 0
    assert load_case(tmp_path / "rts24") == load_case("rts24")
    assert (gms.new(tmp_path / "feeder", from_="rbts_bus2") / "sections.csv").exists()
    assert main(["new", str(tmp_path / "typo"), "--from", "rts42"]) == 2
    assert not (tmp_path / "typo").exists()


@FORMS
def test_nothing_is_overwritten(tmp_path, form):
    path = gms.new(tmp_path / form, from_="four_units")
    assert "exists already" in refusal(gms.new, path).message
    assert len(load_case(path).units) == 4
    assert [entry.name for entry in tmp_path.iterdir()] == [form]


def test_an_empty_folder_is_filled(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_case(gms.new(".")).name == tmp_path.name


def test_the_manual_explains_every_column_and_setting():
    page = (ROOT / "docs" / "cases.md").read_text(encoding="utf-8")
    for layout in LAYOUTS:
        section = page.partition(f"### `{layout.name}`")[2].partition("\n#")[0]
        assert re.findall(r"^\| \**`(\w+)`", section, re.M) == [column.name for column in layout.columns]
    assert [column.name for column in (*CASE_SETTINGS, *FILE_SETTINGS) if f"`{column.name}`" not in page] == []


def test_the_manuals_example_reads_as_it_says(tmp_path):
    page = (ROOT / "docs" / "cases.md").read_text(encoding="utf-8")
    for name, content in re.findall(r"^`(\w+\.\w+)`:\n\n```\w+\n(.*?)```", page, re.M | re.S):
        (tmp_path / name).write_text(content, encoding="utf-8")
    case = load_case(tmp_path)
    assert case.outages[0] == Outage("Overhaul", "North", 2, earliest_start=2, length_h=240)
    assert all(notice in page for notice in case.notices) and len(case.notices) == 2

"""`gms import`: what it writes, what it leaves alone, and the examples in its manual."""

import inspect
import json
import re
import shlex
from pathlib import Path

import pytest
from entsoe_samples import document, export, zipped
from import_samples import FOUR_WEEKS, THREE_BUS, TWO_AREAS, write_folder

import gms
from gms.cli import main
from gms.commands.importing import command

SOURCES = {"matpower": "case.m", "rts-gmlc": "RTS-GMLC", "pypsa": "network"}
QUICK = ["import", "pypsa", "network"]


@pytest.fixture(autouse=True)
def sources(tmp_path, monkeypatch):
    monkeypatch.chdir(write_folder(tmp_path, {"case.m": THREE_BUS}))
    write_folder(tmp_path / "RTS-GMLC", TWO_AREAS)
    write_folder(tmp_path / "network", FOUR_WEEKS)
    write_folder(tmp_path, {"outages.zip": zipped({"1.xml": document()}), "load.csv": export()})


def files():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize(("out", "record"), [("new/case", "new/case/notes.txt"), ("case.xlsx", "case.notes.txt")])
@pytest.mark.parametrize("format", SOURCES)
def test_the_case_reads_back_and_its_notes_are_kept(format, out, record):
    result = gms.import_case(format, SOURCES[format], out, load_shape="flat")
    written = gms.load_case(out)
    assert (written, written.warnings) == (result.case, ())
    assert all(text in Path(record).read_text() for text in result.notes.text)


def test_a_warning_gives_its_mw(capsys):
    Path("case.m").write_text(THREE_BUS + "mpc.dcline = [1 3 1 0 0 0 0 1 1 0 80 0 0 0 0 0 0.05];")
    assert main(["import", "matpower", "case.m", "--load-shape", "flat", "--out", "a", "--json"]) == 0
    said = capsys.readouterr()
    (warning,) = json.loads(said.out)["warnings"]
    assert warning.endswith("This concerns 4 MW. [DC1]")
    assert f"Warning: {warning}" in said.err
    assert warning in Path("a", "notes.txt").read_text()
    assert warning in gms.import_case("matpower", "case.m", load_shape="flat").case.warnings


def test_the_command_lists_its_notes(capsys):
    assert main([*QUICK, "--out", "a"]) == 0
    assert "Dropped\n- Inactive components. [old]" in capsys.readouterr().out
    assert main([*QUICK, "--out", "b", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["units"], summary["outages"], summary["peak_mw"], summary["out"]) == (3, 3, 290.5, "b")


@pytest.mark.parametrize(
    "args",
    [
        [*QUICK, "--out", "network"],
        [*QUICK, "--out", "case.m"],
        [*QUICK, "--out", "case.m/inside"],
        [*QUICK, "--out", "mine.xlsx"],
        [*QUICK, "--out", "other.xlsx"],
        [*QUICK, "--out", "new.csv"],
        [*QUICK, "--out", "new", "--forced-outage-rate", "5"],
        [*QUICK, "--out", "new", "--price", "nan"],
        [*QUICK, "--out", "new", "--period-hours", "0"],
        [*QUICK, "--out", "new", "--minimum-outputs", "some"],
        [*QUICK, "--out", "new", "--load", "load.csv"],
        ["import", "entsoe", "network", "--out", "new"],
        ["import", "entsoe", "outages.zip", "--out", "new", "--load", "absent.csv"],
        ["import", "entsoe", "outages.zip", "--out", "new", "--load", "case.m"],
        ["import", "entsoe", "outages.zip", "--out", "new", "--timezone", "Europe/Prag"],
        ["import", "psse", "case.m", "--out", "new"],
        ["import", "pypsa", "absent.nc", "--out", "new"],
        ["import", "pypsa", "case.m", "--out", "new"],
        ["import", "rts-gmlc", "case.m", "--out", "new"],
        ["import", "matpower", "network", "--out", "new"],
        ["import", "matpower", "network/buses.csv", "--out", "new"],
        ["import", "matpower", "case.m", "--out", "new", "--load-shape", "absent"],
        [
            "import",
            "matpower",
            "case.m",
            "--out",
            "new",
            "--load-shape",
            "flat",
            "--period-hours",
            "1",
            "--price",
            "-1",
        ],
    ],
    ids=lambda args: " ".join(args[1:]),
)
def test_a_refusal_changes_nothing(args, capsys):
    write_folder(Path(), {"mine.xlsx": "mine", "other.notes.txt": "mine"})
    before = files()
    assert main(args) == 2
    assert capsys.readouterr().err.startswith("Error: ")
    assert files() == before


def test_the_function_has_the_commands_name_and_options():
    assert gms.import_case is gms.import_ is getattr(gms, "import")
    assert {*inspect.signature(command).parameters} - {"json"} == {*inspect.signature(gms.import_case).parameters}
    with pytest.raises(gms.InputError, match="a path or a pypsa.Network, not int"):
        gms.import_case("pypsa", 3)


def test_the_manual(capsys):
    manual = (Path(__file__).parents[2] / "docs" / "import.md").read_text(encoding="utf-8")
    commands = re.findall(r"^gms (.*)", manual, re.MULTILINE)
    assert len(commands) >= 3
    for line in commands:
        assert main(shlex.split(line)) == 0, line
    (example,) = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    capsys.readouterr()
    exec(example, {})
    assert "assumed" in capsys.readouterr().out

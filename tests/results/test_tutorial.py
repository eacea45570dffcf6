"""The tutorial, followed from its own page: its edits are made, its commands run and its output compared."""

import re
import shlex
from pathlib import Path

from openpyxl import load_workbook

from gms.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text("utf-8")
STEP = re.compile(
    r"^```sh\n(?P<command>.*)\n```|^```text\n(?P<output>[^`]*)```|^\| (?P<edit>[a-z].*) \|$", re.MULTILINE
)


def edit_cell(sheet_name, row_name, column, text):
    book = load_workbook("plant.xlsx")
    header, *rows = book[sheet_name].rows
    (row,) = (row for row in rows if row[0].value == row_name)
    row[[cell.value for cell in header].index(column)].value = None if text == "nothing" else text.strip("`")
    book.save("plant.xlsx")


def test_the_tutorial_can_be_followed(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    commands, printed = [], ""
    for step in STEP.finditer(PAGE):
        if step["edit"]:
            edit_cell(*step["edit"].split(" | "))
        elif step["command"]:
            _, *args = shlex.split(step["command"], comments=True)
            status = main(args)
            printed, errors = capfd.readouterr()
            assert status == step["command"].endswith("# exits with 1"), printed + errors
            commands.append(args[0])
        else:
            for line in step["output"].splitlines():
                assert " ".join(line.removesuffix("...").split()) in " ".join(printed.split())
    assert commands == ["new", "check", "solve", "solve", "solve", "check"]
    for file in re.findall(r"`((?:re)?plan/[\w.]+)`", PAGE):
        assert Path(file).is_file()

import json
import re
import shlex
from pathlib import Path

import pytest

from gms.cli import main

DOCS = Path(__file__).parents[2] / "docs"
PAGES = {name: (DOCS / name).read_text("utf-8") for name in ("adequacy.md", "simulation.md")}


def blocks(language):
    return [block for page in PAGES.values() for block in re.findall(f"```{language}\n(.*?)```", page, re.DOTALL)]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("block", blocks("console"), ids=lambda block: block.splitlines()[0])
def test_a_command_prints_what_the_manual_shows(block, capsys):
    command, *shown = block.splitlines()
    assert main([*shlex.split(command)[2:], "--workers", "1"]) == 0
    assert [line.rstrip() for line in capsys.readouterr().out.splitlines()[: len(shown)]] == shown


@pytest.mark.parametrize("block", blocks("python"), ids=["added risk", "battery"])
def test_a_python_example_finds_a_gain_or_loss_above_zero(block):
    names = {}
    exec(block, names)
    difference = names.get("added", names.get("saved"))
    assert difference.min() >= -1e-9
    assert difference.max() > 0


@pytest.mark.parametrize(
    ("args", "index", "text"), re.findall(r"^\| `(r.*?)` \| `(\w+)` \| \S+ \| (\S+) \|$", PAGES["adequacy.md"], re.M)
)
def test_the_table_of_published_values(args, index, text, capsys):
    assert main(["adequacy", *args.split(), "--json"]) == 0
    assert f"{json.loads(capsys.readouterr().out)[index]:,.{len(text.partition('.')[2])}f}" == text

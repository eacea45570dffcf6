"""The examples in the pages on wind, markets and distribution."""

import re
import shlex
from pathlib import Path

import pytest

from gms.cli import main

DOCS = Path(__file__).parents[2] / "docs"
PAGES = ("wind", "market", "distribution")
NUMBER = re.compile(r"\d[\d,]*\.\d+")


def example(page, language):
    (block,) = re.findall(f"```{language}\n(.*?)```", (DOCS / f"{page}.md").read_text("utf-8"), re.DOTALL)
    return block


def words(lines):
    return [float(w.replace(",", "")) if NUMBER.fullmatch(w) else w for line in lines for w in line.split()]


@pytest.mark.parametrize("page", PAGES)
def test_a_command_prints_what_the_manual_shows(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command, *shown = example(page, "console").splitlines()
    assert main(shlex.split(command)[2:]) == 0
    printed = words(capsys.readouterr().out.splitlines()[: len(shown)])
    # Fitted and drawn wind may differ a little between versions of the libraries.
    slack = 0.02 if page == "wind" else 0
    assert printed == [w if isinstance(w, str) else pytest.approx(w, rel=slack, abs=slack) for w in words(shown)]
    assert next(tmp_path.glob(f"*/{page}.png")).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("page", PAGES)
def test_a_python_example_holds(page):
    exec(example(page, "python"), {})

"""The manual's page on results is true."""

import re
from pathlib import Path

from made_up_results import made_up_result

from gms.results.columns import COLUMNS

PAGE = (Path(__file__).parents[2] / "docs" / "results.md").read_text("utf-8")


def test_it_lists_every_column_in_order():
    rows = re.findall(r"^\| `(\w+)\.csv` \| (.*?) \|", PAGE, re.MULTILINE)
    assert {name: tuple(re.findall(r"\w+", columns)) for name, columns in rows} == COLUMNS


def test_it_explains_every_key_of_the_summary():
    assert [key for key in made_up_result(["A", "B"], 4).summary if f"`{key}`" not in PAGE] == []


def test_its_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    exec(example, {})
    assert (tmp_path / "exact" / "report.html").exists()

"""The manual's page on Python is true."""

import re
from pathlib import Path

import gms

DOCS = Path(__file__).parents[2] / "docs"


def test_the_example_of_a_constraint_runs():
    (example,) = re.findall(r"```python\n(.*?)```", (DOCS / "python.md").read_text("utf-8"), re.DOTALL)
    names = {}
    exec(example, names)
    assert names["result"].status == "optimal"


def test_every_public_name_is_listed():
    page = (DOCS / "python.md").read_text("utf-8")
    assert [name for name in gms.__all__ if f"{name}`" not in page] == []

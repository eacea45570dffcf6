"""The manual's pages on the model and on Python are true."""

import re
from pathlib import Path

import pyomo.environ as pyo
from random_cases import RULES, random_case

import gms
from gms.models.formulation.whole import build_model

DOCS = Path(__file__).parents[2] / "docs"


def test_the_example_of_a_constraint_runs():
    (example,) = re.findall(r"```python\n(.*?)```", (DOCS / "python.md").read_text("utf-8"), re.DOTALL)
    names = {}
    exec(example, names)
    assert names["result"].status == "optimal"


def test_every_public_name_is_listed():
    page = (DOCS / "python.md").read_text("utf-8")
    assert [name for name in gms.__all__ if f"{name}`" not in page] == []


def test_constraints_have_the_manuals_names():
    case = random_case(1, features=["several_outages", "network", *RULES], levels=2)
    names = {family.local_name for family in build_model(case).component_objects(pyo.Constraint)}
    page = (DOCS / "model.md").read_text("utf-8")
    assert {name for name in names if f"`{name}`" not in page} == {"once", "product", "eens_limit", "virtual_limit"}

"""The formulation in the manual names exactly the variables and constraints of the Pyomo model."""

import re
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest

import gms

PAGE = (Path(__file__).parents[2] / "docs" / "formulation.md").read_text("utf-8")


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def every_feature():
    """Fan overlaps Boiler, so they are a package. Relay can share a week with them. Minimum outputs exceed the load
    of the last week."""
    return {
        "units": table(
            "unit bus pmax_mw pmin_mw forced_outage_rate cost_per_mwh",
            ("A", "N", 200, 60, 0.1, 10),
            ("B", "N", 150, 40, 0.05, 20),
            ("C", "S", 120, 30, 0.08, 30),
            ("D", "S", 100, 0, 0.02, 40),
        ),
        "buses": table("bus load_share", ("N", 1), ("S", 2)),
        "lines": table("line from_bus to_bus x_pu limit_mw", ("L", "N", "S", 0.1, 150)),
        "periods": table(
            "period load_mw price_per_mwh reserve_margin_pct",
            *[(period, load_mw, 35, 10) for period, load_mw in enumerate([300, 330, 280, 120], 1)],
        ),
        "outages": table(
            "outage unit start_date end_date duration out_mw trades deferral_cost",
            ("Boiler", "A", "2027-03-01", "2027-03-03", None, None, "Crane", None),
            ("Fan", "A", "2027-03-02", "2027-03-04", None, 40, None, None),
            ("Relay", "A", "2027-03-13", "2027-03-13", None, 20, None, None),
            ("Turbine", "B", None, None, 1, None, "Crane", None),
            ("Stack", "C", None, None, 1, None, None, 5000),
        ),
        "crews": table("crew available", ("Crane", 1)),
        "exclusions": table("group units max_out", ("North", "A;B", 1)),
        "precedence": table("before after", ("Turbine", "Stack")),
        "settings": {
            "start_date": "2027-03-01",
            "window_days": 21,
            "max_simultaneous": 2,
            "max_out_mw": 330,
            "eens_limit_mwh": 2000,
        },
    }


def by_bus():
    return {
        "units": every_feature()["units"],
        "buses": table("bus", "N", "S"),
        "links": table("link from_bus to_bus limit_mw", ("K", "N", "S", 50)),
        "hourly": table("hour bus load_mw wind_mw", (1, "N", 100, 20), (1, "S", 200, 0)),
        "outages": table("outage line duration", ("Pole", "K", 1)),
        "settings": {"objective": "cost", "model": "deterministic", "load_blocks": 1},
    }


@pytest.fixture(scope="module")
def models():
    """Between them they have every feature: a model has one measure, and either a dispatch or cuts under its cost."""
    choices = ({"model": "backup", "levels": 3, "iso_measure": "virtual"}, {"model": "exact"})
    return [*(gms.build_model(every_feature(), **settings) for settings in choices), gms.build_model(by_bus())]


def listed(heading):
    """The names that begin the rows of every table with this first heading."""
    tables = re.findall(rf"^\| {heading} \|.*\n((?:\|.*\n)+)", PAGE, re.MULTILINE)
    return set(re.findall(r"^\| `(\w+)` \|", "".join(tables), re.MULTILINE))


@pytest.mark.parametrize(("heading", "kind"), [("Constraint", pyo.Constraint), ("Variable", pyo.Var)])
def test_the_page_and_the_model_have_the_same_families(models, heading, kind):
    families = [family for model in models for family in model.component_objects(kind)]
    assert {family.local_name for family in families} == listed(heading)
    assert {family.local_name for family in families if len(family) > 0} == listed(heading)

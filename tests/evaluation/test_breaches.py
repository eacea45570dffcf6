"""Each rule's breach is caught and named: a valid plan is changed in one way at a time."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from gms.cases.schema import Bus, Case, Exclusion, Line, Outage, Period, Precedence, Unit
from gms.cases.settings import Settings
from gms.models.evaluation.assess import assess
from gms.models.plan import Backup, Operation, Plan

CASE = Case(
    "rules",
    units=(Unit("A", 100.0), Unit("B", 80.0), Unit("C", 60.0), Unit("D", 200.0, first_period=2, last_period=9)),
    periods=tuple(Period(t, 100.0, crew_available=10.0, reserve_margin_pct=10.0) for t in range(1, 13)),
    outages=(
        Outage("a", "A", 2, earliest_start=2, latest_start=8, crew=(6.0, 2.0)),
        Outage("a2", "A", 1, out_mw=10.0, forbidden=frozenset({12})),
        Outage("b", "B", 1, crew=(6.0,)),
        Outage("c", "C", 1, fixed_start=5),
        Outage("d", "D", 1, deferral_cost=1.0),
    ),
    exclusions=(Exclusion("pair", ("B", "C"), 1),),
    precedence=(Precedence("c", "d", 1, 3),),
    settings=Settings(max_simultaneous=2, max_out_mw=270.0),
    start_date=date(2027, 1, 4),
)
STARTS = {"a": 2, "a2": 6, "b": 4, "c": 5, "d": 7}


@pytest.mark.parametrize("change", [{}, {"d": None}, {"d": 9}, {"b": 3}, {"a2": 4}])
def test_valid_schedules(change):
    assert assess(CASE, Plan(STARTS | change)).breaches == ()


@pytest.mark.parametrize(
    ("change", "rules", "words"),
    [
        ({"b": None}, ["missing"], "b of unit B has no start"),
        ({"A2": 3}, ["unknown"], "Did you mean a2?"),
        ({"b": 13}, ["horizon"], "covers periods 1 to 12 (2027-01-04 to 2027-03-28)"),
        ({"b": 0}, ["horizon"], "takes period 0"),
        ({"a": 1}, ["window"], "earliest start is period 2 (2027-01-11 to 2027-01-17)"),
        ({"a": 9}, ["window"], "latest start is period 8"),
        ({"c": 3}, ["fixed_start"], "fixed at period 5"),
        ({"a2": 12}, ["forbidden"], "may not fall in period 12"),
        ({"d": 10}, ["in_service", "precedence"], "retires after period 9"),
        ({"d": 1}, ["in_service", "precedence"], "enters service only in period 2"),
        ({"a2": 3}, ["overlap"], "a and a2 of unit A overlap in period 3"),
        ({"d": 6}, ["precedence"], "wait at least 1 period"),
        ({"a2": 5, "b": 5}, ["max_simultaneous", "exclusion"], "3 units out in period 5"),
        ({"b": 2}, ["crew"], "a and b needs a crew of 12 in period 2"),
        ({"b": 5}, ["exclusion"], "Group pair has 2 units out"),
        ({"b": 7}, ["max_out_mw"], "280 MW out in period 7"),
        ({"a": 8, "b": 9, "d": 9}, ["max_simultaneous", "reserve_margin", "max_out_mw"], "60 MW is available"),
    ],
)
def test_broken_schedules(change, rules, words):
    breaches = assess(CASE, Plan(STARTS | change)).breaches
    assert [breach.rule for breach in breaches] == rules
    assert any(words in breach.message for breach in breaches)


GRID = Case(
    "grid",
    units=tuple(
        Unit(name, 100.0, bus, pmin_mw=10.0, forced_outage_rate=0.1, cost_per_mwh=10.0)
        for name, bus in zip("ABCDE", "NNSSI", strict=True)
    ),
    periods=(Period(1, 200.0, price_per_mwh=30.0),),
    outages=(Outage("d", "D", 1),),
    buses=(Bus("N", 0.25), Bus("S", 0.5), Bus("I", 0.25)),
    lines=(Line("thin", "N", "S", 0.3, 15.0), Line("thick", "S", "N", 0.1)),
    settings=Settings(levels=2),
)
CHAIN = (Backup(0, 1, 1, 40.0), Backup(0, 2, 2, 20.0))


def run(output=(50, 40, 60, 0, 50), virtual=(0, 0, 0), backups=CHAIN):
    operation = Operation(np.array(output, dtype=float), np.array(virtual, dtype=float), backups)
    return assess(GRID, Plan({"d": 1}, ((operation,),)))


def test_a_valid_dispatch_and_its_flows():
    assert run().breaches == ()
    assert run().flows_mw[0][0] == pytest.approx([10.0, -30.0])
    assert run(output=(50, 40, 60.00001, 0, 50)).breaches == ()


@pytest.mark.parametrize(
    ("change", "rule", "words"),
    [
        ({"output": (50, 40, 61, 0, 50)}, "balance", "island of bus N is 1 MW above"),
        ({"output": (50, 40, 70, 0, 40)}, "balance", "island of bus I is 10 MW below"),
        ({"output": (80, 40, 30, 0, 50)}, "line_limit", "thin carries 17.5 MW, above its limit of 15"),
        ({"output": (85, 5, 60, 0, 50)}, "min_output", "B makes 5 MW, below its minimum of 10"),
        ({"output": (50, 40, 50, 10, 50)}, "capacity", "D makes 10 MW, with 0 MW available"),
        ({"output": (45, 65, 40, 0, 50)}, "capacity", "B makes 65 MW and holds 40 MW as backup"),
        ({"output": (50, 40, 60, 0, 60), "virtual": (0, 0, -10)}, "virtual", "at bus I is -10 MW"),
        ({"output": (40, 10, 45, 0, 50), "virtual": (55, 0, 0)}, "virtual", "outside 0 to 50 MW"),
        ({"backups": (*CHAIN, Backup(0, 3, 4, 0.0))}, "chain", "levels end at 2"),
        ({"backups": CHAIN[1:]}, "chain", "an earlier level is empty"),
        ({"backups": (CHAIN[0], Backup(0, 1, 2, 5.0))}, "chain", "already filled"),
        ({"backups": (Backup(0, 1, 0, 5.0),)}, "chain", "cannot back itself up"),
        ({"backups": (CHAIN[0], Backup(0, 2, 1, 5.0))}, "chain", "already stands"),
        ({"backups": (Backup(0, 1, 3, 0.0),)}, "chain", "it is not running"),
        ({"backups": (Backup(3, 1, 0, 0.0),)}, "chain", "that it covers is not running"),
        ({"backups": (Backup(0, 1, 1, -1.0),)}, "chain", "negative"),
        ({"backups": (Backup(0, 1, 1, 51.0),)}, "chain", "more than the output"),
    ],
)
def test_broken_dispatches(change, rule, words):
    breaches = run(**change).breaches
    assert {breach.rule for breach in breaches} == {rule}
    assert any(words in breach.message for breach in breaches)


def test_an_output_that_is_not_a_number_is_a_breach():
    assert {"balance", "capacity"} <= {breach.rule for breach in run(output=(np.nan, 40, 60, 0, 50)).breaches}


def test_a_partial_outage_lowers_the_minimum_output_with_the_capacity():
    case = replace(GRID, outages=(Outage("d", "D", 1, out_mw=96.0),))

    def rules(mw):
        operation = Operation(np.array([50, 40, 60 - mw, mw, 50.0]), np.zeros(3))
        return [breach.rule for breach in assess(case, Plan({"d": 1}, ((operation,),))).breaches]

    assert [rules(3), rules(4), rules(5)] == [["min_output"], [], ["capacity"]]

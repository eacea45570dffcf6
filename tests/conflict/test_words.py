"""What the planner is told, for each kind of conflict."""

import re
import shlex
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from clocks import counting, endless
from oracle import best_objective

from gms.cases.load import load_case
from gms.cases.schema import Bus, Case, Exclusion, Line, Link, Outage, Period, Precedence, Unit
from gms.cases.settings import Settings
from gms.cli import main
from gms.solvers.analysis.conflict import explain

UNITS = tuple(Unit(name, 100.0, forced_outage_rate=0.1, cost_per_mwh=10.0) for name in ("A", "B", "C"))
A, B, C = (Outage(f"O{k}", unit.name, 2, crew=(7.0, 7.0)) for k, unit in enumerate(UNITS, 1))


def case_of(*outages, periods=None, settings=None, **tables):
    periods = tuple(Period(t, **{"load_mw": 100.0} | (periods or {}).get(t, {})) for t in range(1, 5))
    tables = {"units": UNITS} | tables
    return Case("small", periods=periods, outages=outages, settings=Settings(**settings or {}), **tables)


def everywhere(**cells):
    return dict.fromkeys(range(1, 5), cells)


def told(case, **past):
    found = explain(case, endless(), **past)
    assert len(found.mended) == len(found.remedy)
    assert all(best_objective(mended) is not None for mended in found.mended)
    return "\n".join(found.conflict), found.remedy


DISPATCHED = {"objective": "cost", "model": "deterministic"}
STIFF = (replace(UNITS[0], pmin_mw=60.0, bus="N"), replace(UNITS[1], bus="S"))
TWO_BUSES = {"buses": (Bus("N", 0.5), Bus("S", 0.5)), "units": STIFF}
CASES = {
    "max_simultaneous": (
        case_of(A, B, C, settings={"max_simultaneous": 1}),
        "At most 1 unit may be out at once",
        "Raise max_simultaneous from 1 to 2.",
    ),
    "crew": (
        case_of(replace(A, fixed_start=1), replace(B, fixed_start=2), C, periods={2: {"crew_available": 10.0}}),
        "crew_available is 10 in period 2.",
        "Raise crew_available in period 2 from 10 to 14.",
    ),
    "window": (
        case_of(A, replace(C, earliest_start=4), start_date=date(2027, 1, 4)),
        "may start no earlier than period 4 (2027-01-25 to 2027-01-31)",
        "Widen the window of O3 by 1 period, to an earliest_start of period 3 (2027-01-18 to 2027-01-24).",
    ),
    "forbidden": (
        case_of(replace(A, forbidden=frozenset({2, 3}))),
        "may not fall in periods 2 to 3.",
        "Allow O1 in period ",
    ),
    "too long": (
        case_of(Outage("O1", "A", 6)),
        "Every outage must lie within periods 1 to 4.",
        "Shorten O1 from 6 to 4 periods.",
    ),
    "service": (
        case_of(A, units=(replace(UNITS[0], first_period=4), *UNITS[1:])),
        "within the unit's service, period 4",
        "Shorten O1 from 2 to 1 period.",
    ),
    "overlap": (
        case_of(replace(A, fixed_start=2), Outage("O1b", "A", 2)),
        "The outages of one unit (A) may not overlap.",
        "Move the fixed_start of O1 from period 2 to period ",
    ),
    "precedence": (
        case_of(A, B, precedence=(Precedence("O1", "O2", 3),)),
        "Outage O2 must start at least 3 periods after O1 has ended.",
        "Lower min_delay between O1 and O2 from 3 to 0.",
    ),
    "circular precedence": (
        case_of(A, B, precedence=(Precedence("O1", "O2"), Precedence("O2", "O1"))),
        "Outage O1 must start after O2 has ended.",
        "Remove the precedence of O",
    ),
    "exclusion": (
        case_of(A, B, C, exclusions=(Exclusion("plant", ("A", "B", "C"), 1),)),
        "At most 1 of group plant (A, B and C)",
        "Raise max_out of group plant from 1 to 2.",
    ),
    "reserve margin": (
        case_of(A, periods={3: {"load_mw": 280.0, "reserve_margin_pct": 15.0}}),
        "15% in period 3, which is 22 MW more than the fleet has",
        "Lower reserve_margin_pct in period 3 from 15 to 7.14%.",
    ),
    "max_out_mw": (
        case_of(A, settings={"max_out_mw": 80.0}),
        "max_out_mw is 80 MW in each period.",
        "Raise max_out_mw from 80 to 100 MW.",
    ),
    "a period's limit": (
        case_of(replace(A, fixed_start=1), periods={2: {"eens_limit_mwh": 5.0}}),
        "With no maintenance at all, EENS already reaches the limit in period 2.",
        "Raise the EENS limit (eens_limit_mwh) in period 2 from 5 to 168 MWh.",
    ),
    "virtual limit": (
        case_of(
            A, periods=everywhere(load_mw=210.0), settings=DISPATCHED | {"iso_measure": "virtual", "eens_limit_mwh": 9}
        ),
        "is 9 MWh in each period",
        "Raise the EENS limit (eens_limit_mwh) from 9 to 1,680 MWh.",
    ),
    "minimum output": (
        case_of(periods={3: {"load_mw": 45.0}}, units=STIFF, settings=DISPATCHED),
        "in period 3 is only 45 MW",
        "Lower pmin_mw of unit A from 60 to 45 MW.",
    ),
    "island": (
        case_of(settings=DISPATCHED, **TWO_BUSES),
        "Unit A makes at least 60 MW at bus N",
        "Lower pmin_mw of unit A from 60 to 50 MW.",
    ),
    "line": (
        case_of(settings=DISPATCHED, lines=(Line("tie", "N", "S", 0.1, 4.0),), **TWO_BUSES),
        "Line tie, from bus N to S, carries at most 4 MW",
        "Or raise limit_mw of line tie from 4 to 10 MW.",
    ),
    "link": (
        case_of(settings=DISPATCHED, links=(Link("pole", "S", "N", 4.0),), **TWO_BUSES),
        "Link pole carries at most 4 MW from bus S to N, or back",
        "Or raise limit_mw of link pole from 4 to 10 MW.",
    ),
    "link in reverse": (
        case_of(settings=DISPATCHED, links=(Link("pole", "S", "N", 90.0, 4.0),), **TWO_BUSES),
        "Link pole carries at most 4 MW from bus N to S",
        "Or raise reverse_limit_mw of link pole from 4 to 10 MW.",
    ),
    "phase shifter": (
        case_of(
            settings=DISPATCHED,
            lines=(Line("a", "N", "S", 0.1, 20.0, shift_deg=5.0), Line("b", "N", "S", 0.1, 20.0)),
            **TWO_BUSES,
        ),
        "carries at most 20 MW",
        "limit_mw of line",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_each_kind_of_conflict(name):
    case, fact, step = CASES[name]
    assert best_objective(case) is None
    conflict, remedy = told(case)
    assert fact in conflict
    assert any(step in text for text in remedy)


def test_rules_that_play_no_part_are_left_out():
    conflict, _ = told(CASES["crew"][0].configured(max_simultaneous=3, max_out_mw=500))
    assert not any(word in conflict for word in ("O3", "max_simultaneous", "max_out_mw"))


def test_the_least_limit_of_four_units():
    _, remedy = told(load_case("four_units").configured(eens_limit=1700, model="exact"))
    assert remedy[0] == "Raise the EENS limit (eens_limit_mwh) from 1,700 to 1,713.6 MWh."


def test_the_past_is_named_and_never_changed():
    case = case_of(A, replace(B, latest_start=3), settings={"max_simultaneous": 1})
    conflict, remedy = told(case, pinned={"O1": 2}, today=2)
    assert "began in period 2" in conflict
    assert remedy == (
        "Raise max_simultaneous from 1 to 2.",
        "Or defer O2 beyond the horizon, by giving it a deferral_cost.",
    )
    conflict, remedy = told(case_of(replace(A, latest_start=2)), today=2)
    assert "must start after period 2" in conflict
    assert remedy[0].startswith("Widen the window of O1 by 1 period")


def test_a_remedy_mends_every_conflict():
    _, remedy = told(case_of(replace(A, earliest_start=4), B, settings={"max_out_mw": 80.0}))
    assert all(words in remedy[0].lower() for words in ("widen the window", "max_out_mw", "further conflicts"))


def test_a_possible_case_is_not_blamed():
    found = explain(case_of(A, B), endless())
    assert "can all be kept" in found.conflict[0]
    assert found.remedy == ()


def test_with_no_time_the_answer_is_true_and_says_so():
    found = explain(CASES["max_simultaneous"][0], counting(0))
    assert "max_simultaneous" in found.conflict[-2]
    assert found.conflict[-1].startswith("Time ran out")
    assert found.remedy[0].startswith("No change")
    assert found.mended == ()


def test_the_manuals_example(capsys):
    page = (Path(__file__).parents[2] / "docs" / "impossible.md").read_text("utf-8")
    ((command, shown),) = re.findall(r"```console\n\$ gms (.*?)\n(.*?)```", page, re.DOTALL)
    assert main(shlex.split(command)) == 1
    assert capsys.readouterr().out.partition("\n\n")[2].startswith(shown)

"""The log says what each stage spent, and why one was skipped."""

import logging
import re
from itertools import groupby

import pytest
from clocks import counting, running_out
from routes import ROUTES, solve_by

from gms import load_case

FOUR = load_case("four_units").configured(workers=1, gap=0, time_limit=2)
ROUGH = FOUR.configured(levels=1, gap=0.9)
EXACT = FOUR.configured(model="exact")


@pytest.fixture(autouse=True)
def verbose(caplog):
    caplog.set_level(logging.INFO, logger="gms")


@pytest.mark.parametrize("route", ROUTES)
def test_every_stage_is_logged_with_what_it_spent(route, caplog):
    heard = []
    solution = solve_by(route, EXACT, listener=heard.append)
    logged = re.findall(
        r"^(.+) took \d+\.\d\d s(?:; best (\S+))?(?:; bound \S+)?$", "\n".join(caplog.messages), re.MULTILINE
    )
    stages = [stage for stage, _ in groupby(["starting up", *(state.stage for state in heard)])]
    assert [stage for stage, _ in logged] == stages
    assert stages[-1] == "checking the plan" and len(stages) > 2
    assert float(logged[-1][1].replace(",", "")) == pytest.approx(solution.assessment.objective)
    assert "None" not in caplog.text


@pytest.mark.parametrize(
    ("case", "lowered", "line"),
    [
        (EXACT, {"listed_patterns": 5}, "listing every pattern was skipped: there are more than 5"),
        (EXACT, {"listed_per_second": 1}, "listing every pattern was skipped: there are more than 2"),
        (ROUGH, {"provable_arcs": 0}, "listing every pattern was skipped: there are too many units"),
        (ROUGH, {"provable_arcs": 0}, "searching again was skipped: the backups have been chosen"),
        (EXACT.configured(objective="lole"), {"listed_patterns": 0}, "bounding was skipped: the objective is not"),
        (EXACT.configured(gap=0.5), {"listed_patterns": 0}, "bounding by patterns was skipped: the gap is closed"),
        (EXACT, {"listed_patterns": 0, "priced_units": 0}, "bounding by patterns was skipped: a period has too many"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_skipped_stage_has_its_reason(case, lowered, line, caplog):
    solve_by("listing", case, lowered)
    assert line in caplog.text


def test_stages_that_there_is_no_time_for_say_so(caplog):
    solve_by("search", EXACT, **running_out(lambda state: state.stage == "bounding"))
    assert "bounding by patterns was skipped: time ran out" in caplog.messages
    assert "searching again was skipped: too little time is left for a whole search" in caplog.messages


def test_a_milp_that_there_is_no_time_to_build_says_so(caplog):
    solve_by("milp", FOUR, clock=counting(0))
    assert "solving the MILP was skipped: time ran out while it was being built" in caplog.messages

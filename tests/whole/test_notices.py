"""Every command that reads a schedule says what it assumed about it."""

from dataclasses import replace
from datetime import date

import pytest

import gms

PLAN = {"A": "2027-01-13", "B": 3, "C": 6, "D": 1}
COMMANDS = {
    "solve": lambda case: gms.solve(case, keep=PLAN, objective="eens"),
    "sweep": lambda case: gms.sweep(case, {"penalty": [1, 2]}, keep=PLAN, objective="eens", workers=1),
    "check": lambda case: gms.check(case, PLAN),
    "adequacy": lambda case: gms.adequacy(case, schedule=PLAN),
    "wind": lambda case: gms.wind(case, schedule=PLAN, weibull=(2, 8), no_sweeps=True),
}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_date_inside_a_period_is_noticed_once(command):
    case = replace(gms.load_case("four_units"), start_date=date(2027, 1, 4))
    assert sum("2027-01-13" in line for line in COMMANDS[command](case).summary["notices"]) == 1

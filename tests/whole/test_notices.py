"""Every command that reads a schedule passes on its reader's warnings."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

import gms

PLAN = pd.DataFrame({"outage": list("ABCD"), "start": [2, 3, 6, 1], "end": ["2027-02-13", None, None, None]})
COMMANDS = {
    "solve": lambda case: gms.solve(case, keep=PLAN, objective="eens"),
    "sweep": lambda case: gms.sweep(case, {"penalty": [1, 2]}, keep=PLAN, objective="eens", workers=1),
    "check": lambda case: gms.check(case, PLAN),
    "adequacy": lambda case: gms.adequacy(case, schedule=PLAN),
    "wind": lambda case: gms.wind(case, schedule=PLAN, weibull=(2, 8), no_sweeps=True),
}


@pytest.mark.parametrize("command", COMMANDS)
def test_an_end_that_is_not_used_is_warned_of_once_and_refused_by_strict(command):
    case = replace(gms.load_case("four_units"), start_date=date(2027, 1, 4))
    result = COMMANDS[command](case)
    (warning,) = result.warnings
    assert "2027-02-13 is not used" in warning
    assert result.summary["notices"].count(warning) == 1
    with pytest.raises(gms.InputError, match="2027-02-13 is not used"):
        COMMANDS[command](gms.load_case(case, strict=True))

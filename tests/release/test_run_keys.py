"""A sweep's run keeps the key that release 0.1.0 gave it. Every key written out here is one that it gave."""

from dataclasses import dataclass, field, replace
from threading import Lock

import pytest
from release_surface import RELEASE

import gms
from gms.cases.axis import WallClock
from gms.cases.schema import Outage
from gms.sweeps.axes import read_axes
from gms.sweeps.keys import run_key
from gms.sweeps.runs import plan_runs


@dataclass(frozen=True)
class LaterOutage(Outage):
    permit: str | None = None
    tags: tuple[str, ...] = field(default_factory=tuple)
    source: object = field(default=None, compare=False)


def test_a_case_with_every_table_and_a_kept_plan():
    keywords = {"keep": {"Boiler": 2, "Turbine": None, "Check": 4}, "today": 1, "verify": True}
    (run,) = plan_runs(lambda _: (gms.load_case(RELEASE / "every_table.xlsx"), keywords), read_axes("penalty=10"), {})
    assert run.key == "9d56624aae15353cafc7"


def test_a_later_field_counts_only_if_it_is_compared_and_set():
    case = gms.load_case("four_units")

    def key(**later):
        return run_key(replace(case, outages=tuple(LaterOutage(**vars(o), **later) for o in case.outages)), {})

    assert key() == key(source=Lock()) == run_key(replace(case, warnings=("odd",)), {}) == run_key(case, {})
    zoned = [run_key(replace(case, clock=WallClock(timezone=zone)), {}) for zone in ("UTC", "Asia/Tehran")]
    assert len({key(), key(permit="A"), key(permit="B"), key(tags=("A",)), *zoned}) == 6


def test_a_later_keyword_counts_only_if_it_is_set():
    case = gms.load_case("four_units")
    assert run_key(case, {"later": None}) == run_key(case, {}) != run_key(case, {"later": 0})


@pytest.mark.parametrize(
    ("hours", "released", "still_right"),
    [
        ([48, 24, 168, 24, 24, 24], "c0d21be1fd7c76ba3ea0", True),
        ([24, 24, 24, 24, 24, 6], "1d9edff4aea2aa7c4dd8", True),
        ([12] * 6, "014c83a699104d96d1ce", False),
        ([36] * 6, "655a189212386602e65e", False),
        ([24, 24, 23, 24, 24, 24], "df9e9ec27c768e6ab232", False),
        ([24, 24, 24, 24, 24, 25], "5b26a35619af33705ae0", False),
    ],
)
def test_a_run_whose_lole_was_not_by_calendar_day_is_solved_again(hours, released, still_right):
    case = gms.load_case("four_units")
    periods = tuple(replace(period, hours=float(h)) for period, h in zip(case.periods, hours, strict=True))
    assert (run_key(replace(case, periods=periods), {}) == released) == still_right


def test_a_stored_swarm_run_stands_only_for_the_search_that_made_it():
    case = gms.load_case("four_units").configured(method="pso")
    assert run_key(case.configured(swarm_inner="search"), {}) == "f73612376352dccf8993" != run_key(case, {})

"""Replanning when the MILP for the fewest moves runs out of time."""

import pytest
from random_cases import random_case

import gms
from gms.solvers.analysis import replanning
from gms.solvers.bounds.bounder import Proven


@pytest.mark.parametrize("stalls", [1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_as_few_moves_as_the_milp(seed, stalls, monkeypatch):
    case = random_case(seed, features=["limit", "n"], model="deterministic", workers=1)
    kept = {outage.name: 1 for outage in case.outages}
    proven = gms.solve(case, keep=kept)
    milp, stalled = replanning.valid_schedule, [Proven()] * stalls
    monkeypatch.setattr(replanning, "valid_schedule", lambda *given: stalled.pop() if stalled else milp(*given))
    found = gms.solve(case, keep=kept)
    assert found.summary["outages_moved"] == proven.summary["outages_moved"]
    assert found.objective == pytest.approx(proven.objective)
    doubted = any("moves fewer" in line for line in found.summary["notices"])
    assert doubted == (stalls == 2 and bool(proven.summary["outages_moved"]))

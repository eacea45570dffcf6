"""The benchmarks give PyPSA the problem that gms solves."""

from pathlib import Path

import pytest

import gms

pytestmark = pytest.mark.peer


def test_pypsa_and_gms_reach_one_optimum(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    from bench import Bench
    from race import Race

    race = Race(Bench(tmp_path), "four_units", gms.load_case("four_units"))
    assert race.milp.summary["status"] == "optimal"
    assert race.pypsa.summary["own_objective"] == pytest.approx(race.milp.objective, rel=1e-6)
    assert race.pypsa.objective == pytest.approx(race.milp.objective, rel=1e-6)
    assert race.pypsa.bound == pytest.approx(race.milp.objective, rel=1e-5)

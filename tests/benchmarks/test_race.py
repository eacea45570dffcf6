"""The benchmarks give PyPSA the problem that gms solves."""

from dataclasses import replace
from pathlib import Path

import pytest

import gms

pytestmark = pytest.mark.peer


@pytest.mark.parametrize(("load_factor", "sheds"), [(1, False), (1.4, True)])
def test_pypsa_and_gms_reach_one_optimum(tmp_path, monkeypatch, load_factor, sheds):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    from bench import Bench
    from race import Race

    case = gms.load_case("four_units")
    periods = tuple(replace(period, load_mw=load_factor * period.load_mw) for period in case.periods)
    race = Race(Bench(tmp_path), case.name, replace(case, periods=periods))
    assert (race.milp.summary["shortfall_mwh"] > 1) == sheds
    assert race.milp.summary["status"] == "optimal"
    assert race.pypsa.summary["own_objective"] == pytest.approx(race.milp.objective, rel=1e-6)
    assert race.pypsa.objective == pytest.approx(race.milp.objective, rel=1e-6)
    assert race.pypsa.bound == pytest.approx(race.milp.objective, rel=1e-5)

"""The keywords that no signature shows, since they pass through `**settings`, still have their effect."""

import json

import pytest
from release_surface import RELEASE

import gms

DATED = RELEASE / "dated"
SEARCH = {
    "solver": "highs",
    "time_limit": 50,
    "gap": 0.001,
    "seed": 3,
    "iso_rule": "direct",
    "iso_charge": 80,
    "iso_rounds": 4,
    "workers": 1,
}
SETTINGS = SEARCH | {
    "model": "deterministic",
    "objective": "cost",
    "levels": 2,
    "max_simultaneous": 3,
    "penalty": 700,
    "reward": 2,
    "eens_limit_mwh": 90_000,
    "max_out_mw": 400,
    "shift_cost": 5,
    "load_blocks": 2,
    "iso_measure": "virtual",
    "method": "milp",
    "swarm_size": 3,
    "swarm_iterations": 2,
    "inertia": 0.5,
    "cognitive": 1.1,
    "social": 1.2,
    "tune": False,
}
SHORT = {"K": 700, "n": 3, "eens_limit": 90_000}
SHORT_IN_FULL = {name: SETTINGS[name] for name in ("penalty", "max_simultaneous", "eens_limit_mwh")}
# Each gives the settings that were in force.
CALLS = {
    "solve": lambda case, **given: gms.solve(case, **given).summary["settings"],
    "sweep": lambda case, **given: gms.sweep(case, {"periods.1.load_mw": [370]}, **given).summary["settings"],
    "build_model": lambda case, **given: vars(gms.build_model(case, **given).case.settings),
    "configured": lambda case, **given: vars(gms.load_case(case).configured(**given).settings),
}


def test_these_are_all_the_released_settings():
    released = json.loads(RELEASE.with_name("surface_0_1_0.json").read_bytes())["schema_classes"]["Settings"]
    assert {f"attribute {name}" for name in (*SETTINGS, "scheduler")} == set(released)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_setting_is_a_keyword(call):
    assert call(DATED, **SETTINGS).items() >= SETTINGS.items()
    assert call(DATED, workers=1, **SHORT).items() >= SHORT_IN_FULL.items()
    limited = gms.load_case(DATED).configured(eens_limit=1)
    assert call(limited, workers=1, no_limit=True)["eens_limit_mwh"] is None


def test_scheduler_is_a_keyword():
    assert gms.build_model(DATED, scheduler="never reached").case.settings.scheduler == "never reached"


def test_solve_model_takes_those_of_the_search():
    result = gms.solve_model(gms.build_model(DATED, model="deterministic"), **SEARCH)
    assert result.acceptable
    assert result.summary["settings"].items() >= SEARCH.items()


def test_check_takes_them():
    def check(case=DATED, **given):
        return gms.check(case, RELEASE / "schedule.csv", **given)

    assert check().valid
    assert check(**SETTINGS).summary["objective_name"] == "cost"
    assert check(K=500).objective == check(penalty=500).objective == pytest.approx(5_669_975.378688)
    for tight in ({"n": 0}, {"max_simultaneous": 0}, {"max_out_mw": 1}, {"eens_limit": 1}, {"eens_limit_mwh": 1}):
        assert not check(**tight).valid, tight
    assert check(gms.load_case(DATED).configured(eens_limit=1), no_limit=True).valid


def test_tune_takes_them():
    plain = gms.tune("four_units", levels=2, workers=1, no_limit=True)
    given = SETTINGS | {"model": "backup", "iso_measure": "copt", "iso_rule": "anticipated"}
    changed = gms.tune("four_units", **{name: given[name] for name in given.keys() - SHORT_IN_FULL.keys()}, **SHORT)
    assert len(plain.trials) == len(changed.trials) == 16
    assert plain.trials["objective"].tolist() != changed.trials["objective"].tolist()

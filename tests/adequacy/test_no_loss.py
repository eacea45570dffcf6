"""A sample without a loss is never printed as if it proved that there is no risk."""

import re
from dataclasses import replace

import pytest

import gms
from gms import cli
from gms.cases.write import write_case
from gms.report.findings import simulated


@pytest.fixture(scope="module")
def safe(tmp_path_factory):
    case = gms.load_case("four_units")
    units = tuple(replace(unit, forced_outage_rate=1e-9, mttr_h=10.0) for unit in case.units)
    periods = tuple(replace(period, load_mw=1.0) for period in case.periods)
    return str(write_case(replace(case, units=units, periods=periods), tmp_path_factory.mktemp("safe")))


@pytest.mark.parametrize(
    ("line", "sample"),
    [
        ("adequacy --years 3 --workers 1", "3 years"),
        ("adequacy --years 1 --workers 1", "1 year"),
        ("wind --weibull 2,8 --no-sweeps --method sequential --years 3", "3 years"),
        ("market --samples 100", r"[\d,]+ sampled days"),
    ],
)
def test_each_study_says_how_much_it_sampled(safe, capsys, line, sample):
    command, *options = line.split()
    assert cli.main([command, safe, *options]) == 0
    printed = capsys.readouterr().out
    assert re.search(f"no loss seen in {sample}", printed) and not re.search(r"\b0 ±", printed)


@pytest.mark.parametrize("network_mwh", [0.0, 5.0])
def test_so_does_the_check_of_a_plan(network_mwh):
    found = {f"{name}_eens_mwh{se}": 0.0 for name in ("single_node", "network_extra") for se in ("", "_se")}
    found |= {"network_eens_mwh": network_mwh, "network_eens_mwh_se": network_mwh / 5, "agrees": None}
    text = str(list(simulated(found | {"states": 900, "years": 30, "network_states": 600, "network_years": 20})))
    assert "no loss seen in 900 states drawn from 30 years" in text and not re.search(r"(?<![\d.])0 ±", text)

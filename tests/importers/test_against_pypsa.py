"""Imports beside PyPSA's own reading of the same network."""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from import_samples import FOUR_WEEKS, write_folder

import gms
from gms.models.network.topology import Network

pytestmark = [pytest.mark.peer, pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")]


@pytest.fixture
def pypsa():
    import pypsa

    pypsa.options.general.allow_network_requests = False
    return pypsa


def flows_mw(case, network):
    """Both tools' flows, lines first, for the injections of PyPSA's linear power flow."""
    network.lpf()
    theirs = pd.concat([network.lines_t.p0.iloc[0], network.transformers_t.p0.iloc[0]])
    return Network(case).flows_mw(network.buses_t.p.iloc[0][[bus.name for bus in case.buses]].to_numpy()), theirs


@pytest.mark.outside
@pytest.mark.parametrize("name", ["case24_ieee_rts", "case73_ieee_rts", "case118_ieee", "case300_ieee"])
def test_matpower_flows(pypsa, name, tmp_path):
    path = Path(os.environ["GMS_DATA"], "matpower", f"pglib_opf_{name}.m")
    gms.import_case("matpower", path, tmp_path / "case")
    case = gms.load_case(tmp_path / "case")

    ppc = {"version": "2", "baseMVA": 100.0}
    for table in ("bus", "gen", "branch"):
        body = re.search(rf"mpc\.{table} = \[(.*?)\];", path.read_text(), re.DOTALL)[1]
        ppc[table] = np.loadtxt(body.replace(";", "").splitlines(), comments="%")
    ppc["gen"] = np.pad(ppc["gen"], ((0, 0), (0, 21 - ppc["gen"].shape[1])))
    network = pypsa.Network()
    network.import_from_pypower_ppc(ppc)
    ours, theirs = flows_mw(case, network)
    rows = [*network.lines.original_index, *network.transformers.original_index]
    assert len(rows) == len(case.lines)
    np.testing.assert_allclose(ours[rows], theirs, atol=1e-6, rtol=0)

    for plain in ({"tap_ratio": 1.0}, {"shift_deg": 0.0})[: 1 + (name == "case300_ieee")]:
        without = replace(case, lines=tuple(replace(line, **plain) for line in case.lines))
        assert np.abs(flows_mw(without, network)[0][rows] - theirs).max() > 0.01


def test_flows_with_standard_types_taps_and_shifts(pypsa):
    network = pypsa.Network()
    network.add("Bus", ["a", "b", "c", "d"], v_nom=[380, 380, 110, 110])
    network.add("Line", "typed", bus0="a", bus1="b", type="490-AL1/64-ST1A 380.0", length=90, num_parallel=2)
    network.add("Line", "plain", bus0="c", bus1="d", x=7.0)
    network.add("Transformer", "standard", bus0="a", bus1="c", type="160 MVA 380/110 kV", tap_position=3)
    network.add("Transformer", "shifter", bus0="b", bus1="d", x=0.1, s_nom=300, tap_ratio=0.97, phase_shift=4)
    network.add("Generator", "g", bus="a", p_nom=400)
    network.add("Load", ["x", "y"], bus=["c", "d"], p_set=[90, 140])
    case = gms.import_case("pypsa", network, load_shape="flat").case
    np.testing.assert_allclose(*flows_mw(case, network), atol=1e-8)


def test_every_form_gives_one_case(pypsa, tmp_path):
    files = {name: text.replace("007", "a") for name, text in FOUR_WEEKS.items()}
    network = pypsa.Network(write_folder(tmp_path / "ours", files))
    network.add("Generator", "stepped", bus="b", p_nom=10, marginal_cost={0: 0, 0.5: 10, 1: 30})
    network.name = "grid"
    network.export_to_netcdf(tmp_path / "grid.nc")
    network.export_to_csv_folder(tmp_path / "grid")
    cases = [gms.import_case("pypsa", source).case for source in (network, tmp_path / "grid.nc", tmp_path / "grid")]
    assert cases[0] == cases[1] == cases[2]
    assert {unit.name: unit.cost_per_mwh for unit in cases[0].units} == {
        "coal": 20.5,
        "oil": 90,
        "stepped": 20,
        "ocgt": 40,
    }
    assert len(cases[0].outages) == 3


def test_several_periods_or_scenarios_are_refused(pypsa, tmp_path):
    for words in ("investment periods", "scenarios"):
        network = pypsa.Network()
        network.add("Bus", "a")
        if words == "scenarios":
            network.set_scenarios({"low": 0.5, "high": 0.5})
        else:
            network.set_investment_periods([2030, 2040])
        network.export_to_netcdf(tmp_path / f"{words[:3]}.nc")
        for source in (network, tmp_path / f"{words[:3]}.nc"):
            with pytest.raises(gms.InputError, match=words):
                gms.import_case("pypsa", source)


def test_the_least_cost_with_maintenance_is_pypsas(pypsa):
    network = pypsa.Network()
    network.set_snapshots(range(6))
    network.snapshot_weightings.loc[:, :] = 168.0
    network.add("Bus", ["a", "b", "c"], v_nom=200.0)
    network.add("Line", ["ab", "bc", "ac"], bus0=[*"aba"], bus1=[*"bcc"], x=[10, 20, 15], s_nom=[200, 200, 90])
    network.add(
        "Generator",
        ["g1", "g2", "g3"],
        bus=[*"abc"],
        p_nom=[200, 150, 120],
        marginal_cost=[10, 25, 60],
        maintainable=True,
        maintenance_duration=[300, 168, 168],
        maintenance_events=[1, 2, 1],
        maintenance_pu=[1, 0.5, 1],
    )
    network.add("Load", "d", bus="c", p_set=[240, 150, 120, 200, 260, 180])
    ours = gms.solve(gms.import_case("pypsa", network).case, method="milp", workers=1)
    network.optimize(include_objective_constant=False, log_to_console=False)
    assert ours.objective == pytest.approx(network.objective, rel=1e-6)

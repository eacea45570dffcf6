"""Seeded random networks: the import's least cost beside that of PyPSA's own optimiser."""

import numpy as np
import pandas as pd
import pytest

import gms

pytestmark = [pytest.mark.peer, pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")]
STEPS, VOLL = 5, 2000.0


def random_network(rng, buses):
    """With only what a case can represent."""
    import pypsa

    pypsa.options.general.allow_network_requests = False
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=STEPS, freq="D"))
    n.snapshot_weightings.loc[:, :] = 24.0
    n.add("Bus", buses, v_nom=220.0)
    n.add("Bus", ["gas", "oil", "sea", "heat"], carrier=["gas", "oil", "offshore", "heat"])

    def anywhere():
        return str(rng.choice(buses))

    for k, bus in enumerate(buses):
        n.add("Load", bus, bus=bus, p_set=rng.uniform(30, 130, STEPS))
        n.add("Generator", f"{bus} shed", bus=bus, p_nom=1e4, marginal_cost=VOLL)
        plant = {"p_nom": rng.uniform(30, 110), "marginal_cost": rng.uniform(10, 90)}
        n.add("Generator", f"Shedgum {k}", bus=anywhere(), p_max_pu=rng.choice([0, 0.6, 1, 1], STEPS), **plant)
    for k in range(len(buses) * (len(buses) > 1)):
        start, end = map(str, rng.choice(buses, 2, replace=False))
        n.add("Line", f"line {k}", bus0=start, bus1=end, x=rng.uniform(5, 40), s_nom=rng.choice([0, 25, 40, 80]))
        start, end = map(str, rng.choice(buses, 2, replace=False))
        n.add("Link", f"tie {k}", bus0=start, bus1=end, p_nom=rng.uniform(5, 40), p_min_pu=rng.choice([0, -0.5, -1]))
    n.add("Generator", "sun", bus=anywhere(), carrier="solar", p_nom=90, p_max_pu=rng.random(STEPS))
    n.add("Generator", "farm", bus="sea", carrier="offwind", p_nom=20, p_max_pu=rng.random(STEPS))
    n.add("Link", "cable", bus0="sea", bus1=anywhere(), p_nom=rng.choice([10, 500]), efficiency=0.95)
    n.add("Generator", "well", bus="gas", p_nom=rng.uniform(40, 150), marginal_cost=rng.uniform(10, 30))
    n.add("Link", "chp", bus0="gas", bus1="heat", bus2=anywhere(), p_nom=100, efficiency=0.4, efficiency2=0.35)
    n.add("Store", "cooling", bus="heat", e_nom=1e6)
    n.add("Store", "tank", bus="oil", e_nom=1e5, e_initial=1e5, marginal_cost=rng.uniform(20, 60))
    n.add("Link", "engine", bus0="oil", bus1=anywhere(), p_nom=80, efficiency=0.3, marginal_cost=2)
    return n


def add_reservoir(n, rng, bus):
    water = {"inflow": rng.uniform(0, 30, STEPS), "cyclic_state_of_charge": bool(rng.integers(2))}
    n.add("StorageUnit", "dam", bus=bus, p_nom=50, p_min_pu=0, max_hours=rng.uniform(5, 60), **water)


def both(n):
    """The import, its least cost, and PyPSA's."""
    imported = gms.import_case("pypsa", n, forced_outage_rate=0)
    ours = gms.solve(imported.case, model="deterministic", workers=1).objective
    assert n.optimize(include_objective_constant=False, log_to_console=False)[1] == "optimal"
    return imported, ours, n.objective


@pytest.mark.parametrize("seed", range(3))
def test_what_a_case_can_represent_costs_the_same(seed):
    _, ours, theirs = both(random_network(np.random.default_rng(seed), list("abcd")))
    assert ours == pytest.approx(theirs, rel=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_the_rest_is_warned_of_and_never_cheaper(seed):
    rng = np.random.default_rng(100 + seed)
    n = random_network(rng, list("abcd"))
    add_reservoir(n, rng, "a")
    n.stores.loc["tank", "e_initial"] = rng.uniform(1000, 5000)
    n.add("Link", "lossy", bus0="b", bus1="c", p_nom=60, efficiency=0.9, p_min_pu=-1)
    n.add("Link", "turbine", bus0="gas", bus1="d", p_nom=150, efficiency=0.5)
    n.add("Bus", "homes", carrier="heat")
    n.add("Load", "homes", bus="homes", p_set=rng.uniform(0, 40, STEPS))
    n.add("Link", "pump", bus0="c", bus1="homes", p_nom=30, efficiency=rng.uniform(2, 4, STEPS))
    imported, ours, theirs = both(n)
    assert theirs * (1 - 1e-6) <= ours
    warned = {name for note in imported.summary["notes"] if note["mw"] for name in note["names"]}
    assert warned >= {"dam", "engine", "lossy", "homes"}


@pytest.mark.parametrize("seed", range(2))
def test_a_reservoir_on_one_node_sheds_the_same(seed):
    rng = np.random.default_rng(200 + seed)
    n = random_network(rng, ["a"])
    n.loads_t.p_set += 110
    add_reservoir(n, rng, "a")
    case = both(n)[0].case
    shed_mwh = 24 * n.generators_t.p["a shed"].sum()
    assert gms.solve(case, workers=1).summary["eens_mwh"] == pytest.approx(shed_mwh, abs=1e-3)
    assert shed_mwh > 0


def test_every_form_has_the_same_meaning_and_says_what_is_not_read(tmp_path):
    n = random_network(np.random.default_rng(0), list("abc"))
    n.add("Link", "curved", bus0="oil", bus1="a", p_nom=100, efficiency={0: 0, 0.5: 0.3, 1: 0.4})
    n.add("Generator", "later", bus="a", p_nom=10, build_year=2040, stand_by_cost=np.arange(STEPS), min_up_time=3)
    n.set_investment_periods([2030])
    n.name = "grid"
    n.export_to_netcdf(tmp_path / "grid.nc")
    n.export_to_csv_folder(tmp_path / "grid")
    results = [gms.import_case("pypsa", source) for source in (n, tmp_path / "grid.nc", tmp_path / "grid")]
    for result in results:
        sizes = {unit.name: unit.pmax_mw for unit in result.case.units}
        assert (sizes["curved"], "later" in sizes, str(result.case.start_date)) == (40, False, "2030-01-01")
        assert result.case.links == results[0].case.links
        unread = " ".join(
            name for note in result.summary["notes"] if "Not read" in note["text"] for name in note["names"]
        )
        assert ("min_up_time" in unread, "stand_by_cost" in unread, "capital_cost" in unread) == (True, True, False)

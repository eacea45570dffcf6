from dataclasses import replace

import pytest

import gms
from gms.cases.schema import Bus, Case, Line, Link, Outage, Period, Unit
from gms.report.findings import findings, verdict
from gms.sweeps.figures import with_bound

# With `near` out, 50 of the town's 80 MW arrive, and none if `far` has failed.
FAR, NEAR = Unit("far", 200, "hills", forced_outage_rate=0.01), Unit("near", 100, "town")
CASE = Case(
    "valley",
    (FAR, NEAR),
    (Period(1, 80, 10), Period(2, 90, 10)),
    (Outage("overhaul", "near", 1),),
    (Bus("hills", 0), Bus("town", 1)),
    (Line("<pass>", "hills", "town", 0.1, 50),),
)
NETWORK_MWH, NODE_MWH = 10 * (0.99 * 30 + 0.01 * 80), 10 * 0.01 * 80


def test_a_solve_tells_of_the_risk_that_one_node_hides(tmp_path):
    result = gms.solve(CASE, time_limit=600, workers=1, out=tmp_path)
    figures = [result.summary[key] for key in ("network_eens_mwh", "network_eens_mwh_se", "single_node_eens_mwh")]
    assert figures == pytest.approx([NETWORK_MWH, 0, NODE_MWH])
    assert result.eens_mwh == pytest.approx(NODE_MWH)
    assert "--risk network" in verdict(gms.load_result(tmp_path))
    found = result.summary["network_risk"]
    assert (max(found["by_bus"], key=found["by_bus"].get), list(found["by_branch"])) == ("town", ["<pass>"])
    assert found["by_outage"] == pytest.approx({"overhaul": NETWORK_MWH})
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Risk with the network" in page and "&lt;pass&gt;" in page and "<pass>" not in page


def test_a_short_solve_says_that_it_does_not_know():
    result = gms.solve(CASE, time_limit=1.9, workers=1)
    assert result.summary["network_eens_mwh"] is None
    assert any("EENS with the network is not known" in line for line in result.summary["notices"])


def test_a_check_holds_the_networks_risk_to_the_limit():
    node, grid = (gms.check(CASE, {"overhaul": 1}, eens_limit=100, risk=risk) for risk in (None, "network"))
    assert (node.valid, grid.valid) == (True, False)
    assert (grid.eens_mwh, grid.objective, grid.lole_hours) == pytest.approx((NETWORK_MWH, NETWORK_MWH, 10))


def test_links_make_the_networks_risk_the_default_and_its_floor_the_limits():
    case = replace(CASE, units=(FAR, replace(NEAR, pmax_mw=10)), lines=(), links=(Link("pole", "hills", "town", 50),))
    found = gms.check(case, {"overhaul": 1}, eens_limit=1)
    assert found.summary["risk_scope"] == "network"
    assert found.periods["eens_limit_mwh"].tolist() == pytest.approx([205, 305])


def test_a_check_names_a_period_that_sampling_cannot_tell_from_its_limit():
    rts24 = gms.load_case("rts24")
    case = replace(rts24, periods=rts24.periods[:1], outages=(Outage("A", rts24.units[-1].name, 1),))
    mwh = gms.check(case, {"A": 1}, risk="network").eens_mwh
    near, far = (gms.check(case, {"A": 1}, risk="network", eens_limit=k * mwh) for k in (1.001, 2))
    assert (near.summary["periods_near_limit"], far.summary["periods_near_limit"]) == ([1], [])
    assert any("two standard errors" in line for line in near.notices)


def test_a_solve_on_network_risk_reports_that_risk():
    result = gms.solve(CASE, risk="network", time_limit=600, workers=1)
    assert result.eens_mwh == pytest.approx(result.summary["network_eens_mwh"]) and not result.warnings
    assert result.eens_mwh > result.summary["single_node_eens_mwh"]


def test_a_short_solve_on_exact_network_risk_knows_it():
    result = gms.solve(CASE, risk="network", time_limit=1.9, workers=1)
    assert result.summary["network_eens_mwh"] == pytest.approx(NETWORK_MWH)
    assert "exact, with the network" in dict(findings(result))["EENS"]


@pytest.mark.parametrize("seed", range(4))
def test_a_sampled_objective_proves_nothing_and_blames_no_solver(seed):
    units = tuple(Unit(f"G{i}", 15 + i, "ABC"[i % 3], forced_outage_rate=0.06) for i in range(18))
    buses, lines = tuple(Bus(name, 1 / 3) for name in "ABC"), (Line("AB", "A", "B", 0.1), Line("BC", "B", "C", 0.1))
    case = Case("open", units, (Period(1, 320, 10),), (Outage("O", "G0", 1),), buses, lines)
    result = gms.solve(case, risk="network", gap=0.5, seed=seed, time_limit=60, workers=1)
    assert result.status == "feasible" and "proven to be" not in verdict(result)
    assert (result.bound is None) == (result.objective < result.summary["single_node_eens_mwh"])
    assert not any("contradicts" in line for line in result.summary["notices"])
    assert all("±" in dict(findings(result))[name] for name in ("EENS", "On fresh draws"))
    shared = [with_bound(dict(result.summary), share * result.objective, "another run") for share in (0.9, 1.1)]
    assert [(each["status"], each["bound"] is None) for each in shared] == [("feasible", False), ("feasible", True)]


def test_the_calendar_says_that_all_of_a_line_is_out(tmp_path):
    case = replace(CASE, outages=(Outage("survey", "<pass>", 1),))
    gms.solve(case, start_date="2027-03-01", workers=1, out=tmp_path)
    assert "DESCRIPTION:All out in period" in (tmp_path / "plan.ics").read_text("utf-8")

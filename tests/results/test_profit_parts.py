"""A profit or cost comes with terms that add up to it, each of which is what its name says."""

import json
from dataclasses import replace

import oracle
import pandas as pd
import pytest
from random_cases import random_case
from release_surface import RELEASE

import gms
from gms.cli import main
from gms.models.evaluation.assess import assess
from gms.report.profit import difference


@pytest.mark.parametrize("objective", ["profit", "cost"])
@pytest.mark.parametrize("model", ["backup", "deterministic", "exact"])
def test_the_terms_add_up_to_the_objective_of_brute_force(model, objective):
    for seed in (1, 4):
        case = random_case(seed, features=(), model=model, objective=objective, levels=1, uncovered_penalty=7)
        case = replace(case, outages=tuple(replace(o, preferred_start=1, cost=900.0) for o in case.outages))
        schedule, best = oracle.valid_schedules(case)[0]
        found = assess(case, oracle.plan_for(case, schedule))
        parts, judge = found.profit_parts, oracle.Oracle(case)
        assert sum(parts) == pytest.approx(best, rel=1e-9)
        assert sum(found.exact_profit_parts) == pytest.approx(found.exact_profit)
        assert parts.maintenance == case.sign * judge.outage_cost(schedule)
        assert parts.shifts_and_deferrals == pytest.approx(case.sign * judge.request_cost(schedule))
        assert (parts.sales != 0, parts.uncovered_penalty != 0) == (objective == "profit", model == "backup")


def test_each_term_follows_from_the_results_own_tables():
    case = gms.load_case("four_units")
    result = gms.solve(case, K=40, uncovered_penalty=15, reward=5, levels=2, workers=1)
    units = pd.DataFrame(map(vars, case.units)).set_index("name")
    prices = {period.number: period.price_per_mwh for period in case.periods}
    dispatch, backups = result.dispatch, result.backups
    failed = 168 * dispatch["mw"] * dispatch["unit"].map(units["forced_outage_rate"])
    called = 168 * backups["mw"] * backups["probability"]
    made = pd.concat(
        [dispatch.assign(mwh=168 * dispatch["mw"] - failed), backups.assign(mwh=called, unit=backups["backup"])]
    )
    assert result.profit_parts == pytest.approx(
        {
            "sales": (made["mwh"] * made["period"].map(prices)).sum(),
            "backup_reward": 5 * called.sum(),
            "running_cost": -(made["mwh"] * made["unit"].map(units["cost_per_mwh"])).sum(),
            "unserved_penalty": -40 * 168 * result.virtual["mw"].sum(),
            "uncovered_penalty": -15 * (failed.sum() - called.sum()),
            "maintenance": -sum(outage.cost for outage in case.outages),
            "shifts_and_deferrals": 0,
        }
    )


def test_under_exact_the_penalty_is_on_the_eens_and_a_check_agrees():
    result = gms.solve("four_units", model="exact", K=500, workers=1)
    assert result.profit_parts["unserved_penalty"] == pytest.approx(-500 * result.eens_mwh)
    assert gms.check("four_units", result.schedule, model="exact", K=500).profit_parts == result.profit_parts
    assert gms.check("four_units", result.schedule).profit_parts is None


@pytest.mark.parametrize("settings", [{"objective": "eens"}, {"n": 0}])
def test_there_are_none_without_money_or_without_a_plan(settings):
    assert gms.solve("four_units", workers=1, **settings).summary["profit_parts"] is None


def test_the_terminal_the_page_and_the_workbook_show_them(tmp_path, capsys):
    assert main(["solve", "four_units", "--workers", "1", "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    charge = summary["profit_parts"]["uncovered_penalty"]
    for shown in (capsys.readouterr().out, (tmp_path / "report.html").read_text("utf-8")):
        assert "Penalty on uncovered failures" in shown and f"{charge:,.0f}" in shown
        assert "is the penalty on uncovered failures" in shown
    sheet = pd.read_excel(tmp_path / "plan.xlsx", "profit_parts", index_col="Term", engine="openpyxl")
    assert sheet.loc["Profit"].tolist() == pytest.approx([summary["objective"], summary["exact_profit"]])
    assert sheet.drop("Profit").sum().tolist() == pytest.approx(sheet.loc["Profit"].tolist())

    assert main(["check", "four_units", str(tmp_path), "--model", "exact"]) == 0
    assert f"{summary['exact_profit_parts']['sales']:,.0f}" in capsys.readouterr().out


def test_a_result_of_the_release_has_none_and_shows_none(tmp_path):
    result = gms.load_result(RELEASE / "result")
    result.write(tmp_path)
    assert result.profit_parts is None and "term by term" not in (tmp_path / "report.html").read_text("utf-8")


def test_sales_count_as_a_cause_only_net_of_their_fuel():
    own = {"sales": 300e6, "running_cost": -250e6, "uncovered_penalty": -9e6}
    exact = {"sales": 320e6, "running_cost": -268e6, "uncovered_penalty": 0.0}
    settings = {"objective": "profit", "model": "backup"}
    summary = {"profit_parts": own, "exact_profit_parts": exact, "objective": 41e6, "exact_profit": 52e6}
    ((_, text),) = difference(summary | {"settings": settings})
    assert "11M higher. The largest cause is the penalty on uncovered failures, at 9M." in text

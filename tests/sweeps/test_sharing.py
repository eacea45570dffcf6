"""Sweeps whose searches are made weak on purpose, as those of a large case are."""

import json
import random
import re
import signal
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from oracle import best_objective, plan_for, valid_schedules
from random_cases import random_case

import gms
from gms.cli import main
from gms.models.evaluation.assess import assess
from gms.scheduling import Solve
from gms.solvers.solution import Solution
from gms.sweeps import plot
from gms.sweeps.curves import views
from gms.sweeps.plans import Offer
from gms.sweeps.runs import Run

CASE = gms.load_case("four_units")
# At these prices some load is not worth serving, so that K matters even where nothing fails.
CHEAP = replace(CASE, periods=tuple(replace(period, price_per_mwh=period.price_per_mwh / 2) for period in CASE.periods))
GRID = {"n": [3, 1, 2], "K": [0, 30, 10, 100]}


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr("gms.sweeps.page.sweep_plot", lambda _, path: path.touch())
    monkeypatch.setattr("gms.sweeps.page.objective_svg", lambda *_: None)


@pytest.fixture
def searches(monkeypatch):
    """Each search returns one of its problem's valid plans at random, with a true but loose bound. This lists them."""
    made = []

    def solution(solve):
        case, settings = solve.case, solve.case.settings
        made.append(solve)
        rng = random.Random(repr((settings, case.units)))
        ranked = valid_schedules(replace(case, settings=replace(settings, time_limit=1, seed=0)))
        if not ranked:
            return Solution("infeasible", conflict=("No plan.",), remedy=("Allow more.",))
        plan = plan_for(case, rng.choice(ranked[:12])[0])
        bound = ranked[0][1] - case.sign * rng.uniform(0.001, 0.02) * abs(ranked[0][1])
        return Solution("feasible", plan, assess(case, plan), bound)

    monkeypatch.setattr(Solve, "solution", solution)
    return made


def assert_ordered(table, sign, loosening):
    """`loosening` gives each varied name its values from the tightest on."""
    by_point = {tuple(row[name] for name in loosening): row["objective"] for row in table.to_dict("records")}
    cost = np.nan_to_num([sign * by_point[point] for point in product(*loosening.values())], nan=1e300)
    cost = cost.reshape([len(values) for values in loosening.values()])
    for axis in range(cost.ndim):
        along = np.moveaxis(cost, axis, 0)
        assert (along[1:] <= along[:-1] + 1e-11 * abs(along[:-1])).all()


@pytest.mark.parametrize("model", ["deterministic", "exact"])
@pytest.mark.parametrize("objective", ["profit", "cost"])
def test_curves_are_ordered_and_every_figure_is_true(searches, tmp_path, model, objective):
    case = CHEAP.configured(model=model, objective=objective)
    result = gms.sweep(case, GRID, workers=1, out=tmp_path)
    assert_ordered(result.table, case.sign, {"n": [1, 2, 3], "K": [100, 30, 10, 0]})
    assert result.table["plan_from"].notna().any() and result.table["bound_from"].notna().any()
    best = {}
    for row in result.summary["rows"]:
        own = case.configured(n=row["n"], K=row["K"])
        best[row["n"], row["K"]] = optimum = best_objective(own)
        saved = json.loads((tmp_path / "runs" / f"{row['key']}.json").read_bytes())
        assert (saved["status"] == "infeasible") == (optimum is None)
        if optimum is not None:
            found = assess(own, Offer.of(own, saved["starts"], saved["operations"], "").plan(own, 0))
            assert not found.breaches
            assert (row["objective"], row["eens_mwh"]) == pytest.approx((found.objective, found.risk.eens_mwh.sum()))
            assert case.sign * row["bound"] <= case.sign * optimum
            assert row["gap"] == pytest.approx(abs(row["bound"] / row["objective"] - 1))
            plan = result.schedules.query(f"n == {row['n']} and K == {row['K']}")
            assert dict(zip(plan["outage"], plan["start"], strict=True)) == saved["starts"]
    lower = {10: 0, 30: 10, 100: 30}
    for row in result.summary["rows"]:
        if row["step_K"] in ("proven rise", "proven fall"):
            assert (best[row["n"], row["K"]] > best[row["n"], lower[row["K"]]]) == (row["step_K"] == "proven rise")
    assert result.summary["steps"]["within gaps"] and len(result.summary["steps"]) > 1


def test_limits_caps_and_other_objectives_are_ordered_too(searches):
    case = random_case(3, features=[], objective="lole")
    risk = gms.adequacy(case).periods["eens_mwh"].max()
    largest = max(unit.pmax_mw for unit in case.units)
    loosening = {"eens_limit": [4 * risk, 8 * risk, None], "max_out_mw": [largest, 1.5 * largest, None]}
    table = gms.sweep(case, loosening, workers=1).table
    assert_ordered(table, 1, {name: [*values[:2], "none"] for name, values in loosening.items()})
    assert table["plan_from"].notna().any()


@pytest.mark.parametrize("compared", ["seed=0,1", "time_limit=50,60", "iso_rule=direct,paper", "swarm_size=4,8"])
def test_nothing_is_shared_across_what_a_sweep_compares(searches, compared):
    name, values = compared.split("=")
    both = gms.sweep(CASE, [compared, "K=100,110,120"], model="exact", workers=1).table
    alone = [
        gms.sweep(CASE, [f"{name}={v}", "K=100,110,120"], model="exact", workers=1).table for v in values.split(",")
    ]
    columns = ["objective", "bound", "eens_mwh"]
    assert both[columns].to_numpy().tolist() == pd.concat(alone)[columns].to_numpy().tolist()
    assert f"step_{name}" not in both and alone[0]["bound"][0] != alone[1]["bound"][0]


def test_plans_cross_cells_and_models_but_bounds_do_not(searches):
    vary = {"units.A.forced_outage_rate": [0.04, 0.041, 0.042, 0.043, 0.044], "model": ["deterministic", "exact"]}
    table = gms.sweep(CASE, vary, workers=1).table
    assert table["bound_from"].isna().all()
    assert table.query("model == 'deterministic'")["objective"].nunique() == 1  # it has no failures
    assert table.query("model == 'exact'")["plan_from"].notna().any()


def test_a_replan_shares_nothing(searches):
    table = gms.sweep(CASE, GRID, model="exact", keep={"A": 1}, workers=1).table
    assert table[["plan_from", "bound_from"]].isna().all(axis=None)
    assert not any(solve.near for solve in searches)


def test_a_weekly_plan_is_offered_on_the_same_days(tmp_path):
    weekly, daily = (gms.load_case("spring", period_length=length) for length in ("week", "day"))
    starts = {outage.name: outage.preferred_start or outage.fixed_start or 2 for outage in weekly.outages}
    moved = Offer.of(weekly, starts, None, "").schedule(daily)
    assert Offer.of(daily, moved, None, "").schedule(weekly) == starts != moved


def test_runs_start_from_their_neighbours_and_one_that_is_known_as_well_is_shortened(searches):
    gms.sweep(CASE, {"n": [3, 4, 5, 6, 7, 8]}, model="exact", workers=1)
    assert [solve.case.settings.max_simultaneous for solve in searches[:2]] == [8, 3]
    assert [bool(solve.near) for solve in searches] == [False] * 2 + [True] * 4
    assert [solve.case.settings.time_limit for solve in searches] == pytest.approx([60] * 2 + [20] * 4)


def test_the_time_left_goes_to_runs_beside_unproven_steps(searches, monkeypatch):
    solve = Run.solve

    def timed(run, near=(), share=1.0, late_s=0.0):
        return solve(run, near, share) | {"seconds": share * run.case.settings.time_limit}

    monkeypatch.setattr(Run, "solve", timed)
    result = gms.sweep(CASE, {"n": [0, 3, 4, 5, 6, 7, 8]}, model="exact", workers=1)
    again = [solve.case.settings for solve in searches[7:]]
    assert again and all(settings.time_limit >= 120 and settings.max_simultaneous for settings in again)
    assert result.table["seconds"].sum() <= 7 * 60 + 1e-9
    assert result.summary["settings"]["time_limit"] == 60


def test_a_run_whose_gap_the_others_close_is_not_solved():
    table = gms.sweep(CASE, {"n": [2, 3, 4], "levels": [1]}, workers=1).table
    assert list(table["status"]) == ["optimal"] * 3
    assert table["objective"].tolist() == pytest.approx([2_422_318.85] * 3, abs=0.01)
    assert table.loc[1, ["seconds", "bound_from", "step_n"]].tolist() == [0, "n=4, levels=1", "proven flat"]


def test_a_plan_loses_the_levels_that_a_run_does_not_allow(monkeypatch):
    solution = Solve.solution
    monkeypatch.setattr(Solve, "solution", lambda s: solution(s) if s.case.levels == 2 else Solution("no_solution"))
    result = gms.sweep(CASE, {"levels": [1, 2]}, workers=1, verify=True)
    taken, deepest = result.summary["rows"]
    assert (taken["status"], taken["plan_from"], taken["bound"]) == ("feasible", "levels=2", deepest["bound"])
    assert 2e6 < taken["objective"] <= 2_422_318.86
    assert taken["single_node_eens_mwh"] == deepest["single_node_eens_mwh"] > 0
    assert "own search ended with the status no_solution" in " ".join(taken["notices"])


def test_a_proof_that_there_is_no_plan_holds_for_tighter_rules_only(monkeypatch):
    solution = Solve.solution

    def proving(solve):
        return solution(solve) if solve.case.settings.max_out_mw == 20 else Solution("no_solution")

    monkeypatch.setattr(Solve, "solution", proving)
    rows = gms.sweep(CASE, {"max_out_mw": [10, 20, 30]}, model="exact", workers=1).summary["rows"]
    assert [row["status"] for row in rows] == ["infeasible", "infeasible", "no_solution"]
    assert (rows[0]["bound_from"], rows[0]["conflict"], rows[0]["remedy"]) == ("max_out_mw=20", rows[1]["conflict"], [])


def test_a_bound_that_a_plan_disproves_is_not_passed_on(monkeypatch):
    solution = Solve.solution

    def mistaken(solve):
        if solve.case.settings.max_simultaneous == 2:
            return replace(solution(solve), status="feasible", bound=None)
        plan = plan_for(solve.case, valid_schedules(solve.case)[-1][0])
        return Solution("optimal", plan, found := assess(solve.case, plan), found.objective)

    monkeypatch.setattr(Solve, "solution", mistaken)
    table = gms.sweep(CASE, {"n": [2, 3]}, model="exact", workers=1).table
    assert table["bound"].isna().all() and list(table["status"]) == ["feasible"] * 2


def test_a_sweep_that_is_resumed_or_extended_stays_ordered(searches, tmp_path):
    def sweep(vary, **more):
        return gms.sweep(CHEAP, vary, model="deterministic", workers=1, out=tmp_path, **more)

    cut = sweep(
        {"n": [2, 3], "K": [10, 100]}, progress=lambda done, *_: done == 3 and signal.raise_signal(signal.SIGINT)
    )
    assert cut.interrupted and len(cut.table) == 3
    whole = sweep(GRID)
    assert whole.summary["reused"] == 3
    assert_ordered(whole.table, -1, {"n": [1, 2, 3], "K": [100, 30, 10, 0]})
    searches.clear()
    pd.testing.assert_frame_equal(sweep(GRID).table, whole.table)
    assert not searches


def test_runs_saved_without_their_operations_are_shared_too(searches, tmp_path):
    for n in (2, 3, 4, 5):
        gms.sweep(CASE, {"n": [n]}, model="deterministic", workers=1, out=tmp_path)
    objectives = []
    for file in (tmp_path / "runs").iterdir():
        saved = json.loads(file.read_bytes())
        objectives.append(saved["objective"])
        file.write_text(json.dumps({key: saved[key] for key in saved.keys() - {"operations", "search_notices"}}))
    result = gms.sweep(CASE, {"n": [2, 3, 4, 5]}, model="deterministic", workers=1, out=tmp_path)
    assert result.summary["reused"] == 4 and result.table["plan_from"].notna().any()
    assert result.table["objective"].max() == pytest.approx(max(objectives))
    assert_ordered(result.table, -1, {"n": [2, 3, 4, 5]})


def test_a_saved_figure_that_no_plan_bears_out_gives_way_to_the_order(tmp_path):
    first = gms.sweep(CASE, {"n": [2]}, workers=1, out=tmp_path).summary["rows"][0]
    file = tmp_path / "runs" / f"{first['key']}.json"
    better = {"objective": first["objective"] + 1000, "bound": None, "status": "feasible", "operations": None}
    file.write_text(json.dumps(json.loads(file.read_bytes()) | better))
    result = gms.sweep(CASE, {"n": [2, 3]}, workers=1, out=tmp_path)
    assert_ordered(result.table, -1, {"n": [2, 3]})
    assert "saved without its backups" in " ".join(result.summary["rows"][0]["notices"])


def test_the_terminal_marks_each_step_beside_the_shortfall(searches, capsys):
    command = "sweep four_units --levels 0 --vary K=0,100,100.01 --workers 1"
    assert main(command.split()) == 0
    printed = capsys.readouterr().out
    assert re.search(r"Step in K +Shortfall", printed) and "proven fall" in printed and "within gaps" in printed
    assert "1 of 2 proven, 1 within the gaps" in printed


def test_the_axis_holds_the_band_and_never_magnifies_a_trifle(searches):
    from matplotlib.figure import Figure

    summary = gms.sweep(CHEAP, {"K": [0, 100, 101]}, model="deterministic", workers=1).summary
    axes, rows = Figure().subplots(), summary["rows"]
    plot._draw(axes, views(summary)[0], "objective", "")
    assert axes.get_ylim()[0] < rows[2]["objective"] and rows[0]["bound"] < axes.get_ylim()[1]
    drawn = {line.get_linestyle(): list(line.get_xdata()[:2]) for line in axes.lines}
    assert (drawn["-"], drawn[":"]) == ([0, 100], [100, 101])

    for k, row in enumerate(rows):
        row["objective"] = row["bound"] = 1e8 + k
    plot._draw(axes := Figure().subplots(), views(summary)[0], "objective", "")
    assert np.ptp(axes.get_ylim()) >= 1e6

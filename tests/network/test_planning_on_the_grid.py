"""Network risk and outages of lines and links in a solve, against a brute force that shares no code with it."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
from clocks import endless
from routes import solve
from scipy.optimize import linprog

import gms
from gms.cases.schema import Bus, Case, Exclusion, Line, Link, Outage, Period, Unit
from gms.cases.write import write_case
from gms.models.problem.fleet import Fleet
from gms.models.problem.starts import Starts
from gms.models.problem.takes import GridTakes
from gms.solvers.bounds.grid_floor import grid_floor
from gms.solvers.runtime.thresholds import Thresholds

SEARCHED = Thresholds(listed_schedules=0)
SAMPLED = Thresholds(listed_schedules=0, searched_states=0)


def ring(seed, **settings):
    """Three buses in a ring, one side of which is weak, with a link beside it."""
    random = np.random.default_rng(seed)
    sizes, rates = random.integers(60, 160, 3).tolist(), random.choice([0.05, 0.1, 0.2], 3).tolist()
    units = [Unit(f"G{i}", sizes[i], "AAB"[i], 0.0, rates[i], 10.0 + 9 * i) for i in range(3)]
    weak, strong, part = random.integers([15, 90, 20], [40, 160, 60]).tolist()
    lines = Line("AC", "A", "C", 0.1, weak), Line("AB", "A", "B", 0.1, None), Line("BC", "B", "C", 0.1, strong)
    outages = (
        Outage("G0", "G0", 1),
        Outage("G2", "G2", 1, out_mw=30.0),
        Outage("AC", "AC", 2),
        Outage("other", ["AB", "BC", "K"][seed % 3], 1, out_mw=[None, part, None][seed % 3]),
    )
    periods = [Period(t + 1, float(mw), 10.0, 50.0) for t, mw in enumerate(random.integers(60, 170, 3))]
    buses = Bus("A", 0.1), Bus("B", 0.2), Bus("C", 0.7)
    case = Case(
        "ring", tuple(units), tuple(periods), outages, buses, lines, links=(Link("K", "A", "C", 20.0, 5.0, 0.1),)
    )
    return case.configured(workers=1, time_limit=2, penalty=100, **settings)


@cache
def least_cost(case, load_mw, supply_mw, taken, link_up, priced):
    """Columns: three outputs, three sheds, three angles, three flows and the link. `taken` is (branch, MW or None)."""
    taken, place = dict(taken), "ABC".index
    rows, sides = np.zeros((6, 13)), [bus.load_share * load_mw for bus in case.buses] + [0.0] * 3
    bounds = [(0, mw) for mw in (*supply_mw, *sides[:3])] + [(None, None)] * 3
    for i, unit in enumerate(case.units):
        rows[place(unit.bus), i] = rows[i, 3 + i] = 1
    for k, line in enumerate(case.lines):
        a, b, out = place(line.from_bus), place(line.to_bus), line.name in taken and taken[line.name] is None
        rows[[a, b, 3 + k], 9 + k] = -1, 1, line.x_pu
        rows[3 + k, [6 + a, 6 + b]] = (0, 0) if out else (-1, 1)
        limit = 1e6 if line.limit_mw is None else line.limit_mw - (taken.get(line.name) or 0)
        bounds.append((-limit, limit))
    rows[[0, 2], 12] = -1, 1
    bounds.append((-5, 20) if link_up and "K" not in taken else (0, 0))
    costs = [unit.cost_per_mwh for unit in case.units] + [100] * 3 if priced else [0] * 3 + [1] * 3
    return linprog(costs + [0] * 7, A_eq=rows, b_eq=sides, bounds=bounds).fun


def figures(case, starts):
    """By period: EENS, LOLE and the cost of the deterministic dispatch."""
    found, grid = [], replace(case, outages=(), exclusions=(), settings=Case.settings, periods=case.periods[:1])
    for period in case.periods:
        out = {o.unit: o.out_mw for o in case.outages if 0 <= period.number - starts[o.name] < o.duration}
        mw = tuple(
            unit.pmax_mw - (out.pop(unit.name) or unit.pmax_mw if unit.name in out else 0) for unit in case.units
        )
        taken, eens, lole = tuple(sorted(out.items())), 0.0, 0.0
        rates = np.array([*(unit.forced_outage_rate for unit in case.units), 0.1])
        for up in itertools.product((0, 1), repeat=4):
            shed = least_cost(grid, period.load_mw, tuple(np.multiply(mw, up[:3])), taken, up[3], False)
            chance = np.where(up, 1 - rates, rates).prod()
            eens, lole = eens + chance * shed * period.hours, lole + chance * (shed > 1e-6)
        found.append((eens, lole, period.hours * least_cost(grid, period.load_mw, mw, taken, 1, True)))
    return np.array(found)


@cache
def every_plan(seed):
    case = ring(seed)
    choices = itertools.product(*(range(1, 5 - outage.duration) for outage in case.outages))
    plans = [dict(zip([outage.name for outage in case.outages], starts, strict=True)) for starts in choices]
    return [(starts, figures(case, starts)) for starts in plans]


def assert_least(solution, least, *, proven):
    assert not [notice for notice in solution.notices if "set aside" in notice or "contradicts" in notice]
    assert solution.assessment.objective == pytest.approx(least, rel=1e-6)
    assert solution.bound <= least * (1 + 1e-7) and (solution.status == "optimal" or not proven)


@pytest.mark.parametrize("thresholds", [Thresholds(), SEARCHED], ids=["listed", "searched"])
@pytest.mark.parametrize("seed", range(3))
def test_the_least_eens_is_found(seed, thresholds):
    least = min(found[:, 0].sum() for _, found in every_plan(seed))
    assert_least(solve(ring(seed, objective="eens"), thresholds=thresholds), least, proven=thresholds is not SEARCHED)


def test_a_sample_leads_the_search_to_about_the_least():
    least = min(found[:, 0].sum() for _, found in every_plan(0))
    assert (
        least * (1 - 1e-9) <= solve(ring(0, objective="eens"), thresholds=SAMPLED).assessment.objective < 1.03 * least
    )


def test_the_least_lole_is_found():
    case = ring(1, objective="lole")
    case = replace(case, periods=tuple(replace(period, hours=24.0) for period in case.periods))
    assert_least(solve(case), min(found[:, 1].sum() for _, found in every_plan(1)), proven=True)


def test_taking_a_weak_line_out_lowers_the_risk_and_the_plan_uses_that():
    case = ring(0, objective="eens")
    case = replace(case, outages=case.outages[2:3])
    found = solve(case).assessment
    assert found.objective < found.base_risk.eens_mwh.sum()
    assert found.objective == pytest.approx(min(figures(case, {"AC": start})[:, 0].sum() for start in (1, 2)))


@pytest.mark.parametrize(
    ("method", "thresholds"), [("auto", Thresholds()), ("auto", SEARCHED), ("milp", Thresholds())], ids=str
)
@pytest.mark.parametrize("seed", range(3))
def test_outages_of_lines_change_the_dispatch(seed, method, thresholds):
    solution = solve(ring(seed, objective="cost", model="deterministic", method=method), thresholds=thresholds)
    assert_least(solution, min(found[:, 2].sum() for _, found in every_plan(seed)), proven=thresholds is not SEARCHED)
    for t in range(solution.plan.starts["AC"] - 1, solution.plan.starts["AC"] + 1):
        assert solution.assessment.flows_mw[t][0][0] == 0 and len(solution.assessment.flows_mw[t][0]) == 4


def test_listing_and_the_pyomo_model_agree_with_backups():
    listed, whole = (solve(ring(1, levels=1, method=method)) for method in ("auto", "milp"))
    assert (listed.status, whole.status) == ("optimal", "optimal")
    assert listed.assessment.objective == pytest.approx(whole.assessment.objective, rel=1e-6)


@cache
def limited(seed, share):
    """A limit between the least that any plan keeps and the worst period of the cheapest, and the plans within it."""
    plans, floor = every_plan(seed), figures(replace(ring(seed), outages=()), {})[:, 0]
    worst = [np.where(found[:, 0] > floor * (1 + 1e-6), found[:, 0], 0).max() for _, found in plans]
    limit = float(min(worst) + share * (worst[np.argmin([found[:, 2].sum() for _, found in plans])] - min(worst)))
    return limit, [plan for plan, mwh in zip(plans, worst, strict=True) if mwh <= limit * (1 + 1e-6)]


@pytest.mark.parametrize("thresholds", [Thresholds(), SEARCHED, SAMPLED], ids=["listed", "searched", "sampled"])
@pytest.mark.parametrize(("seed", "rule"), [(0, "direct"), (1, "anticipated"), (2, "direct")])
def test_the_limit_is_on_network_risk_under_money(seed, rule, thresholds):
    limit, plans = limited(seed, 0.5)
    solution = solve(
        ring(seed, objective="cost", model="deterministic", eens_limit=limit, iso_rule=rule), thresholds=thresholds
    )
    assert solution.plan.starts in [starts for starts, _ in plans]
    if thresholds is not SAMPLED:
        assert_least(solution, min(found[:, 2].sum() for _, found in plans), proven=False)


def test_a_limit_that_no_plan_keeps_is_proven_impossible():
    case = ring(1, objective="eens", eens_limit=0)
    case = replace(case, outages=case.outages[:1])
    solution = solve(case)
    assert solution.status == "infeasible" and "within the EENS limit" in solution.conflict[0]


def test_a_replan_moves_the_fewest_that_the_network_limit_needs():
    limit, plans = limited(1, 0.0)
    kept = max(every_plan(1), key=lambda plan: plan[1][:, 0].max())[0]
    fewest = min(sum(starts[name] != kept[name] for name in kept) for starts, _ in plans)
    solution = solve(ring(1, objective="eens", eens_limit=limit), keep=kept)
    assert solution.assessment.limit_met and len(solution.moves) == fewest > 0


def test_lines_keep_the_planning_rules_but_are_not_counted_as_units():
    case = ring(0, objective="eens", n=1, max_out_mw=200)
    case = replace(case, exclusions=(Exclusion("corridor", ("AC", "AB"), 1),))
    together = {"G0": 1, "G2": 2, "AC": 1, "other": 1}
    assert gms.check(case, together).breaches["rule"].tolist() == ["exclusion"]
    assert "has 2 members out" in gms.check(case, together).breaches["message"][0]
    starts = solve(case).plan.starts
    assert not starts["AC"] <= starts["other"] <= starts["AC"] + 1


@pytest.mark.parametrize("objective", ["eens", "profit"])
def test_a_conflict_names_the_line(objective):
    case = ring(0, objective=objective)
    solution = solve(replace(case, outages=(*case.outages, Outage("again", "AC", 2))))
    assert solution.status == "infeasible" and any("takes line AC out" in line for line in solution.conflict)
    assert "The outages of one line (AC) may not overlap." in solution.conflict


def test_a_single_node_limit_is_explained_though_lines_are_maintained():
    solution = solve(ring(1, model="deterministic", risk="single-node", eens_limit=0))
    assert solution.status == "infeasible" and any("eens_limit_mwh" in line for line in solution.conflict)
    assert not any("pmin_mw" in line for line in solution.remedy)


def test_a_users_constraint_can_name_a_line():
    model = gms.build_model(ring(0, model="deterministic"))
    model.late = pyo.Constraint(expr=model.line_out["AC", 1] + model.line_out["AB", 3] == 0)
    starts = gms.solve_model(model).summary["starts"]
    assert starts["AC"] == 2 and starts["other"] < 3
    with pytest.raises(gms.InputError, match="single-node"):
        gms.build_model(ring(0, objective="eens"))


@pytest.mark.parametrize("name", ["ring", "ring.xlsx"])
def test_it_is_written_read_and_reported(name, tmp_path):
    case = ring(1, objective="eens")
    assert gms.load_case(write_case(case, tmp_path / name)).outages == case.outages
    result = gms.solve(tmp_path / name, time_limit=20, out=tmp_path / "plan")
    assert result.eens_mwh == pytest.approx(result.summary["network_eens_mwh"]) == result.objective
    assert result.decisions["out_mw"].isna().tolist() == [False, False, True, False]
    for row in result.alternatives.itertuples():
        other = figures(case, result.summary["starts"] | {row.outage: row.start})[:, 0].sum()
        assert row.objective_change == pytest.approx(other - result.objective, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_simulator_agrees(seed):
    starts, found = max(every_plan(seed), key=lambda plan: plan[1][:, 0].sum())
    simulated = gms.adequacy(ring(seed), schedule=starts, network=True, years=400, workers=1).summary
    assert abs(simulated["eens_mwh"] - found[:, 0].sum()) < 4 * simulated["eens_mwh_se"] < 0.2 * simulated["eens_mwh"]


def test_a_line_outage_that_cuts_load_off_gets_a_notice():
    case = ring(0, objective="eens")
    outages = Outage("AC", "AC", 1, fixed_start=2), Outage("BC", "BC", 1, fixed_start=2)
    case = replace(case, outages=outages, links=())
    for found in solve(case), gms.check(case):
        assert any("cut" in line and "bus C" in line for line in found.notices)


@pytest.mark.parametrize(
    ("cells", "column", "words"),
    [
        ({"line": "XY"}, "line", "no line or link"),
        ({"unit": "AC"}, "unit", "Put it in the column line"),
        ({"line": "AB", "out_mw": 5}, "out_mw", "no limit to lower"),
        ({"line": "AC", "out_mw": 500}, "out_mw", "above the limit"),
        ({"line": None}, "unit", "this is empty"),
    ],
)
def test_a_faulty_row_is_named(cells, column, words):
    tables = ring(0).tables()
    tables["outages"] = type(tables["outages"])([{"outage": "O", "duration": 1} | cells])
    with pytest.raises(gms.InputError, match=words) as caught:
        gms.load_case(tables)
    assert caught.value.problems[0].column == column


@pytest.mark.parametrize("objective", ["eens", "lole"])
@pytest.mark.parametrize("seed", range(3))
def test_the_floor_sees_the_lines_and_lies_under_the_risk_with_no_maintenance(seed, objective):
    case = ring(seed, objective=objective)
    lines = (replace(case.lines[0], outage_rate_per_yr=20.0 * seed, mttr_h=50.0), *case.lines[1:])
    case = replace(case, lines=lines, outages=case.outages[:2])
    idle = solve(case).assessment.base_risk
    exact = (idle.eens_mwh if objective == "eens" else idle.lole_days).sum()
    assert 0.3 * exact < grid_floor(GridTakes(Fleet.of(Starts.of(case))), endless()) <= exact * (1 + 1e-12)


def test_the_floor_leaves_out_periods_in_which_a_line_may_be_out():
    case = ring(0, objective="eens")
    solve(case)
    assert grid_floor(GridTakes(Fleet.of(Starts.of(case))), endless()) == 0

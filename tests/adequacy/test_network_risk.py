import csv
import os
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from fleets import every_state
from scipy.optimize import linprog

from gms.cases.load import load_case
from gms.cases.schema import Bus, Case, Hourly, Line, Link, Period, Unit
from gms.cases.series import available_mw
from gms.models.adequacy.exact import period_risk
from gms.models.adequacy.network.valuation import NetworkValuer
from gms.models.adequacy.simulation import simulate
from gms.models.adequacy.simulator import Experiment


def small_grid(seed, buses, by_bus):
    rng, names = np.random.default_rng(seed), "abcd"[:buses]
    units = [
        Unit(f"U{i}", float(rng.integers(30, 90)), names[i % buses], forced_outage_rate=0.1, mttr_h=3) for i in range(3)
    ]
    units[0] = replace(units[0], derated=((20.0, 0.15),))
    ends = [("a", "b"), ("b", "a")] if buses == 2 else [("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")]
    lines = [Line(f"L{k}", *pair, rng.uniform(0.05, 0.3), rng.uniform(8, 30)) for k, pair in enumerate(ends)]
    lines[0] = replace(lines[0], outage_rate_per_yr=100, mttr_h=10)
    lines[1] = replace(lines[1], shift_deg=0.3 * (seed % 2))
    link = Link("K", names[-1], "a", 15, 6, 0.2, 4)
    own = tuple(Hourly(tuple(rng.uniform(0, 130 / buses, 4)), tuple(rng.uniform(0, 20, 4))) for _ in names)
    totals = (tuple(np.sum([getattr(x, name) for x in own], axis=0)) for name in ("load_mw", "wind_mw"))
    return Case(
        "small",
        tuple(units),
        (Period(1, 100, 3), Period(2, 100, 1)),
        buses=tuple(map(Bus, names, rng.dirichlet(np.ones(buses)))),
        lines=tuple(lines),
        links=(link,),
        hourly=Hourly(*totals, by_bus=own if by_bus else ()),
    )


def plain_shed_mw(case, unit_mw, hour, out_mw):
    """By angles, with a column for each bus's supply, shed and angle, and for each link."""
    at, n = {bus.name: b for b, bus in enumerate(case.buses)}, len(case.buses)
    if case.hourly.by_bus:
        load, supply = np.array([(x.load_mw[hour], x.wind_mw[hour]) for x in case.hourly.by_bus]).T
    else:
        net = max(case.hourly.load_mw[hour] - case.hourly.wind_mw[hour], 0)
        load, supply = np.array([bus.load_share * net for bus in case.buses]), np.zeros(n)
    np.add.at(supply, [at[unit.bus] for unit in case.units], unit_mw)
    balance = np.hstack([np.eye(n), np.eye(n), np.zeros((n, n + len(case.links)))])
    bounds = [*((0, mw) for mw in (*supply, *load)), *[(None, None)] * n]
    right, rows, most = load.copy(), [np.zeros(balance.shape[1])], [0.0]
    for line, out in zip(case.lines, out_mw, strict=False):
        if out < np.inf:
            ends = np.eye(n)[at[line.from_bus]] - np.eye(n)[at[line.to_bus]]
            flow = np.concatenate([np.zeros(2 * n), ends * 100 / line.x_pu, np.zeros(len(case.links))])
            shift = np.radians(line.shift_deg) * 100 / line.x_pu
            balance -= np.outer(ends, flow)
            right -= ends * shift
            rows += [flow, -flow]
            most += [line.limit_mw - out + shift, line.limit_mw - out - shift]
    for k, (link, out) in enumerate(zip(case.links, out_mw[len(case.lines) :], strict=True)):
        balance[[at[link.from_bus], at[link.to_bus]], 3 * n + k] = -1, 1
        bounds.append((-max(link.back_mw - out, 0), max(link.limit_mw - out, 0)))
    cost = np.repeat([0, 1, 0], [n, n, n + len(case.links)])
    return linprog(cost, rows, most, balance, right, bounds).fun


def brute_force(case, available, branch_out):
    """Periods × (MWh, hours)."""
    found, line_rate = np.zeros((2, 2)), 1000 / 9760
    for hour, line_down, link_down in product(range(4), (0, 1), (0, 1)):
        t = hour // 3
        out = branch_out[t].copy()
        out[[0, -1]] = np.where([line_down, link_down], np.inf, out[[0, -1]])
        chance = (line_rate if line_down else 1 - line_rate) * (0.2 if link_down else 0.8)
        for mw, p in every_state(case.units, available[t]):
            shed = plain_shed_mw(case, mw, hour, out)
            found[t] += chance * p * np.array([shed, shed > 1e-6])
    return found


@pytest.mark.parametrize(("seed", "buses", "by_bus"), [(0, 2, True), (1, 2, False), (2, 4, False), (3, 4, True)])
def test_exact_risk_is_that_of_a_plain_linear_programme_in_every_state(seed, buses, by_bus):
    case = small_grid(seed, buses, by_bus)
    available, branch_out = available_mw(case), np.zeros((2, len(case.lines) + 1))
    available[1, 0] -= 10
    branch_out[0, [0, -1]], branch_out[1, 1] = (2, 8), np.inf
    valuer = NetworkValuer(case)
    risk = valuer.risk(available, branch_out)
    assert np.c_[risk.eens_mwh, risk.lole_hours] == pytest.approx(brute_force(case, available, branch_out), abs=1e-6)
    assert valuer.exact and risk.total_se_mwh == 0
    assert risk.bus_mwh.sum(axis=1) == pytest.approx(risk.eens_mwh)
    listed = valuer.value_on(valuer.space.listed(), 0, available[0], branch_out[0])
    assert listed[:3] == pytest.approx((risk.eens_mwh[0], risk.lole_hours[0], risk.lole_days[0]))
    assert listed.relief_h == pytest.approx(risk.relief_h[0])


@pytest.mark.parametrize("by_bus", [False, True])
def test_weighted_draws_agree_with_the_listed_states(by_bus):
    case = small_grid(5, 4, by_bus)
    valuer, available = NetworkValuer(case), available_mw(case)[0]
    drawn = valuer.value_on(valuer.space.drawn(20_000, np.random.default_rng(0)), 0, available)
    exact = valuer.value(0, available)
    assert abs(drawn.eens_mwh - exact.eens_mwh) < 4 * drawn.eens_se_mwh < 0.06 * exact.eens_mwh


@pytest.mark.parametrize("method", ["sample", "sequential"])
def test_the_simulator_agrees_on_links_and_loads_by_bus(method):
    case = small_grid(3, 4, True)
    found = simulate(Experiment(case, method=method, network=True), years=3000).estimate("eens_mwh")
    exact = NetworkValuer(case).risk(available_mw(case)).eens_mwh.sum()
    assert abs(found.value - exact) < 4 * found.se < 0.2 * exact


def test_lines_without_limits_leave_the_single_node_risk():
    case = small_grid(2, 4, True)
    case = replace(case, lines=tuple(replace(x, limit_mw=None, outage_rate_per_yr=0) for x in case.lines))
    grid, node = NetworkValuer(case).risk(available_mw(case)), period_risk(case, available_mw(case))
    for name in ("eens_mwh", "lole_hours", "lole_days"):
        assert getattr(grid, name) == pytest.approx(getattr(node, name))
    assert not grid.branch_mwh.any()


def test_the_shed_is_laid_to_the_bus_behind_the_full_line():
    lines = (Line("wide", "a", "b", 0.1, 500), Line("narrow", "b", "c", 0.1, 30))
    buses = (Bus("a", 0), Bus("b", 0.5), Bus("c", 0.5))
    case = Case("chain", (Unit("G", 200, "a"),), (Period(1, 100, 2),), buses=buses, lines=lines)
    risk = NetworkValuer(case).risk(available_mw(case))
    assert np.r_[risk.bus_mwh[0], risk.branch_mwh[0], risk.relief_h[0]] == pytest.approx([0, 0, 40, 0, 40, 0, 0, 2])


def test_rts24_without_maintenance_has_its_reference_value():
    case = load_case("rts24")
    risk = NetworkValuer(case).fresh_risk(available_mw(case))
    assert abs(risk.eens_mwh.sum() - 11_661) < 4 * risk.total_se_mwh < 0.06 * 11_661


def test_a_valuation_that_is_stopped_at_once_has_no_figure():
    case = load_case("rts24")
    with pytest.raises(TimeoutError):
        NetworkValuer(case).fresh_risk(available_mw(case), stop=lambda: True)


@pytest.mark.outside
def test_the_plan_that_new_zealand_followed_has_its_reference_value(tmp_path):
    folder = Path(os.environ["GMS_DATA"], "nz", "cases")
    for file in (folder / "two_islands").iterdir():
        rows = file.read_text().splitlines(keepends=True)
        (tmp_path / file.name).write_text("".join(row for row in rows if ",,BEN_POLE" not in row))
    case = load_case(tmp_path)
    with (folder / "two_islands_plan_followed.csv").open() as file:
        starts = {row["outage"]: int(row["start"]) for row in csv.DictReader(file)}
    branch_out = np.zeros((len(case.periods), 2))
    with (folder / "two_islands" / "outages.csv").open() as file:
        for row in filter(lambda row: row["line"], csv.DictReader(file)):
            first, link = starts.pop(row["outage"]) - 1, [x.name for x in case.links].index(row["line"])
            branch_out[first : first + int(row["duration"]), link] = np.inf
    risk = NetworkValuer(case).risk(available_mw(case, starts), branch_out)
    assert risk.eens_mwh.sum() == pytest.approx(64.35416, abs=1e-5)

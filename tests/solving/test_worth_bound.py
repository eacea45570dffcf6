"""The bound by worth and weight, against every pattern's exact risk and against enumerated optima."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from clocks import endless
from random_cases import FEATURES, random_case
from routes import assert_sound, solve, solve_by
from scipy.optimize import linprog

from gms.cases.schema import Case, Hourly, Outage, Period, Unit
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Starts
from gms.solvers.bounds.feasibility import valid_schedule
from gms.solvers.bounds.planes import CuttingPlaneBound
from gms.solvers.bounds.worth.bound import WorthBound
from gms.solvers.bounds.worth.limits import limit_cuts, refutes_limit
from gms.solvers.bounds.worth.tables import Resolution, Tabler
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.search.rounds import Search
from gms.solvers.subproblems.charges import LIMIT_AS_RULE
from gms.solvers.subproblems.periods import Subproblems

TABLED = {"tabled_units": 0, "priced_units": 0}


def fleet_case(seed, count=7, periods=2, load=0.6, **settings):
    """With whole or fractional sizes, derated states, partial outages and one fixed outage, as the seed has it."""
    random, units, outages = np.random.default_rng(seed), [], []
    whole = seed % 3 == 0
    for i in range(count):
        size = float(10 ** random.uniform(0.5, 2.6))
        size = 8.0 * round(size / 8 + 1) if whole else size * random.choice([1, 1, 1, 0.01])
        share, other = (0.5, 0.25) if whole else random.uniform(0.05, 0.99, 2)
        derated = ((size * share, random.uniform(0.01, 0.3)),) * (random.random() < 0.3)
        rate = random.choice([0, 1e-4, 0.02, 0.05, 0.12, 0.5]) * random.uniform(0.7, 1.3)
        units.append(Unit(f"G{i}", size, forced_outage_rate=rate, derated=derated))
        part = size * other if random.random() < 0.3 else None
        outages.append(Outage(f"G{i}", f"G{i}", 1, out_mw=part, fixed_start=1 if i == seed % 9 else None))
    outages.append(Outage("again", "G0", 1, out_mw=units[0].pmax_mw / 2))
    loads = load * sum(unit.pmax_mw for unit in units) * random.uniform(0.6, 1.0, (periods, 48))
    loads = np.round(loads, 0 if seed % 2 else 3)
    weeks = tuple(Period(t + 1, float(own.max()), 48) for t, own in enumerate(loads))
    case = Case("fleet", tuple(units), weeks, tuple(outages), hourly=Hourly(tuple(loads.ravel().tolist())))
    return case.configured(**{"objective": "eens", "workers": 1, "time_limit": 1} | settings)


def patterns_of(instance, t):
    """Those that some schedule makes."""
    starts, fleet, kinds = instance.starts, instance.fleet, instance.fleet.shape[1]
    cover = fleet.cover[t * kinds : (t + 1) * kinds].toarray().astype(np.int64)
    ways = [np.unique(cover[:, a:b].T, axis=0) for a, b in itertools.pairwise(starts.first)]
    patterns = np.array([sum(chosen) for chosen in itertools.product(*ways)])
    return patterns[(patterns @ fleet.spread.T <= 1 + 1e-9).all(axis=1)]


def lowest_on_hull(points, worth, weight):
    rows = np.vstack([points[:, 0], points[:, 2], np.ones(len(points))])
    scale = points[:, 1].max() or 1.0
    return scale * linprog(points[:, 1] / scale, A_eq=rows, b_eq=[worth, weight, 1]).fun


@pytest.mark.parametrize("objective", ["eens", "lole"])
@pytest.mark.parametrize("seed", range(24))
def test_a_table_lies_under_every_patterns_exact_risk(seed, objective):
    random = np.random.default_rng(seed)
    instance = Instance.of(Starts.of(fleet_case(seed, load=random.uniform(0.1, 1.2), objective=objective)), merge=False)
    fleet, patterns = instance.fleet, patterns_of(instance, 0)
    risk = np.array([instance.cost.value(fleet.state(0, pattern)) for pattern in patterns])
    near = random.integers(len(patterns))
    cap = np.quantile(risk[risk >= risk[near]], random.uniform(0, 1))
    levels = {"floor": [risk.min()], "quietest": [risk[near] / 20], "cap": [cap]}
    tabler = Tabler(fleet, instance.cost.terms()[0], patterns[[near]], **levels, periods=[0], clock=endless())
    for resolution in (Resolution(1, 8), Resolution(6, 60), Resolution(60, 2000)):
        (envelope,) = tabler.envelopes(resolution, endless())
        sums = patterns @ np.array([envelope.worth, envelope.weight]).T
        prices = envelope.usual * 10 ** random.uniform(-2, 3, (400, 1)) * random.normal(size=(400, 2))
        least = (risk[risk <= cap] - prices @ sums[risk <= cap].T).min(axis=1)
        proven = (envelope.points[:, 1] - prices @ envelope.points[:, ::2].T).min(axis=1)
        assert (proven <= least + 1e-9 * abs(least)).all()
        assert lowest_on_hull(envelope.points, *sums[near]) <= risk[near] * (1 + 1e-9) + 1e-7 * cap


@pytest.mark.parametrize("objective", ["eens", "lole"])
@pytest.mark.parametrize("seed", range(24))
def test_no_bound_passes_the_optimum_under_any_rules(seed, objective):
    features = np.random.default_rng(seed).choice(sorted(FEATURES), 5, replace=False).tolist()
    case = random_case(seed, features=features, objective=objective, workers=1, time_limit=1)
    lowered = TABLED if seed % 4 else {"tabled_units": 0, "priced_periods": 0}
    assert_sound(lambda case, **options: solve_by("search", case, lowered, **options), case)


@pytest.mark.parametrize("seed", range(4))
def test_it_bounds_money_under_a_limit_soundly(seed):
    case = random_case(seed, features=["limit", "derated"], model="exact", workers=1, time_limit=1)
    assert_sound(lambda case, **options: solve_by("search", case, TABLED, **options), case)


@pytest.mark.parametrize("seed", range(7))
def test_the_limits_cuts_keep_every_pattern_within_it_and_shut_out_others(seed):
    case = fleet_case(seed)
    case = replace(case, units=(*case.units[:-1], replace(case.units[-2], name="G6")), outages=case.outages[:5])
    case = replace(
        case, outages=(*case.outages, Outage("G5", "G5", 1), Outage("G6", "G6", 1, fixed_start=seed % 2 or None))
    )
    free = Instance.of(Starts.of(case))
    patterns = patterns_of(free, 0)
    risk = np.array([free.eens.value(free.fleet.state(0, pattern)) for pattern in patterns])
    instance = Instance.of(Starts.of(case.configured(eens_limit=float(np.quantile(risk, 0.3)))))
    allowed, cuts = instance.eens_limit.allowed_mwh[0], [cut for t, cut in limit_cuts(instance, endless()) if t == 0]
    shut_out = np.array([any(cut.at(pattern) > allowed for cut in cuts) for pattern in patterns])
    assert not shut_out[risk <= allowed].any()
    assert shut_out[risk > allowed].any()


@pytest.mark.parametrize("seed", range(10))
def test_a_limit_that_one_schedule_just_keeps_is_not_refuted(seed):
    case = fleet_case(seed, count=5, periods=3, load=0.5)
    instance = Instance.of(Starts.of(case))
    schedules = map(np.array, itertools.product(*map(range, instance.starts.first[:-1], instance.starts.first[1:])))
    fleet = instance.fleet
    valid = (fleet.patterns(columns) for columns in schedules if instance.keeps_rules(columns))
    least_worst = min(instance.eens.values(fleet.available_mw(patterns)).max() for patterns in valid)
    assert not refutes_limit(Instance.of(Starts.of(case.configured(eens_limit=least_worst))), endless())


def sixty_units(**settings):
    random = np.random.default_rng(0)
    sizes = np.round(random.choice([20, 50, 100, 200, 400], 60) * random.uniform(0.75, 1.25, 60), 1)
    units = [
        Unit(f"G{i}", mw, forced_outage_rate=0.02 + mw / 5000, cost_per_mwh=60 - mw / 10)
        for i, mw in enumerate(sizes.tolist())
    ]
    periods = [Period(t + 1, round(sizes.sum() * (0.66 + 0.02 * np.cos(t)))) for t in range(16)]
    case = Case("sixty", tuple(units), tuple(periods), tuple(Outage(u.name, u.name, 2) for u in units))
    return case.configured(workers=1, time_limit=2, **settings)


@cache
def least_risk(objective):
    return solve(sixty_units(objective=objective))


@pytest.mark.parametrize(("objective", "gap"), [("eens", 0.1), ("lole", 0.35)])
def test_sixty_different_units_keep_their_proof(objective, gap):
    assert least_risk(objective).gap < gap


def test_a_search_that_is_slow_leaves_time_for_the_bound(monkeypatch):
    case = sixty_units(objective="lole").configured(time_limit=0.5)
    now, left, run = [0.0], [], Search.run

    def using_all_its_time(search, work, clock, *enough):
        run(search, work, clock, *enough)
        if work == budgets.SEARCH_WORK * case.settings.time_limit:
            now[0] = clock.deadline

    monkeypatch.setattr(Search, "run", using_all_its_time)
    monkeypatch.setattr(WorthBound, "obstacle", lambda _, clock: left.append(clock.left) or "only looking")
    solve(case, clock=Clock(100.0, now=lambda: now[0]))
    assert 50 < left[0] < 90


def test_it_refutes_a_limit_that_tangents_let_through_and_needs_no_solver(monkeypatch):
    monkeypatch.delattr("gms.solvers.bounds.feasibility.load_solver")
    case = sixty_units(objective="eens", eens_limit=0.85 * least_risk("eens").assessment.risk.eens_mwh.mean())
    values = Subproblems(Instance.of(Starts.of(case)), Thresholds()).under()
    assert not values.instance.eens_limit.floored
    assert valid_schedule(values, LIMIT_AS_RULE, endless()).infeasible


def test_it_tightens_the_bound_on_money_under_a_limit():
    known = least_risk("eens")
    case = sixty_units(model="deterministic", objective="cost", eens_limit=known.assessment.risk.eens_mwh.max())
    case = replace(case, outages=tuple(replace(each, preferred_start=1) for each in case.outages))
    instance = Instance.of(Starts.of(case.configured(shift_cost=1e6)))
    columns, bounds = instance.starts.columns(known.plan.starts), []
    for thresholds in (Thresholds(tabled_units=1000), Thresholds()):
        values = Subproblems(instance, thresholds).under()
        cost = values.total(columns, LIMIT_AS_RULE)
        bounds.append(max(proven.bound for proven in CuttingPlaneBound(values).improve(columns, cost, endless())))
    assert 1.003 * bounds[0] < bounds[1] <= cost

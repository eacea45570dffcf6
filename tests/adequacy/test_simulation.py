import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from fleets import random_fleet, random_grid, within_four_errors

from gms.cases.errors import InputError
from gms.cases.schema import Case, Hourly, Outage, Period, Storage, Unit
from gms.cases.series import available_mw
from gms.models.adequacy.credit import INDICES
from gms.models.adequacy.estimates import YEAR_COLUMNS, Estimate, Moments
from gms.models.adequacy.exact import OutputDistribution, study_risk
from gms.models.adequacy.failures import Failures, fill_capacity, stream_key
from gms.models.adequacy.simulation import simulate
from gms.models.adequacy.simulator import Experiment
from gms.models.adequacy.storage import run_stores
from gms.models.adequacy.timeline import Timeline

METHODS = ("sample", "sequential")


def one_unit(rate=0.1, mttr_h=10.0, hours=240):
    return Case("one", (Unit("A", 100, forced_outage_rate=rate, mttr_h=mttr_h),), (Period(1, 60, hours),))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_every_index_agrees_with_the_table_in_every_period(seed, method):
    case, schedule = random_fleet(seed)
    uncertainty = 8.0 * (seed > 2)
    exact = study_risk(case, available_mw(case, schedule), load_uncertainty_pct=uncertainty)
    found = simulate(Experiment(case, schedule, method, seed, load_uncertainty_pct=uncertainty), years=3000)
    for k, name in enumerate(INDICES):
        assert within_four_errors(found.estimate(name), getattr(exact, name).sum())
        assert (abs(found.by_period.mean[k] - getattr(exact, name)) <= 4 * found.by_period.se[k] + 0.002).all()


def test_a_selection_of_hours_is_unbiased():
    case, schedule = random_fleet(2)
    exact = study_risk(case, available_mw(case, schedule))
    found = simulate(Experiment(case, schedule, "sample", every=40), years=4000)
    assert all(within_four_errors(found.estimate(name), getattr(exact, name).sum()) for name in INDICES)


@pytest.mark.parametrize("method", METHODS)
def test_a_supply_is_netted_off_the_load(method):
    case, schedule = random_fleet(5)
    years = np.random.default_rng(0).uniform(0, 40, (2, 102))
    exact = study_risk(case, available_mw(case, schedule), output=OutputDistribution(years.T, np.full(2, 0.5)))
    found = simulate(Experiment(case, schedule, method, supply=lambda year, seed: years[year % 2]), years=2000)
    assert all(within_four_errors(found.estimate(name), getattr(exact, name).sum()) for name in INDICES)


def test_events_are_as_frequent_as_the_markov_chain_says():
    rate, mttr_h, hours = 0.1, 10.0, 240
    fails_within_an_hour = rate * (1 - np.exp(-1 / (mttr_h * (1 - rate))))
    events = rate + (hours - 1) * (1 - rate) * fails_within_an_hour
    found = simulate(Experiment(one_unit(rate, mttr_h, hours)), years=5000)
    assert within_four_errors(found.estimate("events"), events)
    assert within_four_errors(found.estimate("event_hours"), rate * hours / events)
    assert sum(length * count for length, count in found.event_lengths.items()) == found.yearly("lole_hours").sum()


def test_hours_days_and_events_are_counted_apart():
    loads = np.full(72, 50.0)
    loads[[3, 22, 23, 24, 71]] = 110, 120, 130, 105, 101
    case = Case("firm", (Unit("A", 100),), (Period(1, 130, 24), Period(2, 105, 48)), hourly=Hourly(tuple(loads)))
    found = simulate(Experiment(case), years=2)
    expected = {"eens_mwh": 66, "lole_hours": 5, "lole_days": 3, "events": 3, "loss_days": 3, "longest_event_h": 3}
    assert found.by_year.tolist() == [[expected[name] for name in YEAR_COLUMNS]] * 2
    assert found.event_lengths == {1: 4, 3: 2}


def test_standard_errors_match_the_scatter_between_seeds():
    found = [simulate(Experiment(one_unit(), seed=seed), years=100).estimate("eens_mwh") for seed in range(150)]
    assert np.std([(estimate.value - 1440) / estimate.se for estimate in found]) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("method", METHODS)
def test_plans_are_compared_on_the_same_failures(method):
    case, _ = random_fleet(0)
    case = replace(case, outages=(Outage("M", "U2", 1),))
    bare, planned = (simulate(Experiment(case, plan, method), years=100) for plan in (None, {"M": 2}))
    assert (planned.yearly("eens_mwh") >= bare.yearly("eens_mwh") - 1e-9).all()
    assert planned.by_period.mean[0, [0, 2]] == pytest.approx(bare.by_period.mean[0, [0, 2]], rel=1e-12)
    assert planned.by_period.mean[0, 1] > bare.by_period.mean[0, 1]


@pytest.mark.parametrize("rule", [{"years": 35}, {"target_se": 0.12}])
def test_the_worker_count_changes_nothing(rule):
    experiment = Experiment(replace(random_grid(3, failing_lines=1), periods=(Period(1, 70, 8),)), network=True)

    def backwards(function, items):
        return [function(item) for item in items[::-1]][::-1]

    alone, shared = simulate(experiment, **rule), simulate(experiment, mapper=backwards, workers=3, **rule)
    assert np.array_equal(alone.by_year, shared.by_year)
    assert np.array_equal(alone.by_bus.mean, shared.by_bus.mean)


def test_a_run_stops_at_its_target_or_its_cap():
    met = simulate(Experiment(one_unit()), target_se=0.01)
    estimate = met.estimate("eens_mwh")
    assert met.stopped == "target"
    assert 0.009 < estimate.se / estimate.value <= 0.01
    capped = simulate(Experiment(one_unit()), years=1250, target_se=0.01)
    assert (capped.stopped, capped.years) == ("cap", 1250)
    assert np.array_equal(capped.by_year, met.by_year[:1250])


def test_a_few_equal_losses_do_not_pass_for_precision():
    found = simulate(Experiment(one_unit(rate=1e-5)), years=3000, target_se=0.9)
    assert (found.stopped, found.too_few_losses) == ("cap", True)


def test_memory_grows_by_a_row_a_year():
    experiment = Experiment(replace(one_unit(), periods=tuple(Period(t + 1, 60, 4) for t in range(52))))
    simulate(experiment, years=1)

    def peak_bytes(years):
        tracemalloc.start()
        simulate(experiment, years=years)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert (peak_bytes(9000) - peak_bytes(6000)) / 3000 < 3 * 8 * len(YEAR_COLUMNS)


def test_sequential_simulation_asks_for_repair_times():
    with pytest.raises(InputError, match="units, mttr_h: .* for A"):
        simulate(Experiment(one_unit(mttr_h=None)), years=1)


def test_a_store_bridges_a_peak_and_pays_its_loss_on_recharging():
    loads = (120.0, 120.0, 90.0, 120.0)
    case = Case("store", (Unit("A", 100),), (Period(1, 120, 4),), hourly=Hourly(loads))
    found = simulate(Experiment(replace(case, storage=(Storage("S", 15, 25, 0.8),))), years=1)
    assert found.estimate("eens_mwh").value == pytest.approx(5 + 10 + 0 + 12)


@pytest.mark.parametrize("seed", range(5))
def test_the_storage_kernel_equals_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    margin, hours = rng.normal(8, 20, 300), rng.choice([0.5, 1.0], 300)
    power, energy, efficiency = rng.uniform(2, 12, 3), rng.uniform(5, 40, 3), rng.uniform(0.7, 1, 3)
    held, plain = energy.copy(), margin.copy()
    for s, span in enumerate(hours):
        short = margin[s] < 0
        for k in sorted(range(3), key=lambda k: held[k] / power[k], reverse=bool(short)):
            if short:
                mw = min(-plain[s], power[k], held[k] / span)
            else:
                mw = -min(plain[s], power[k], (energy[k] - held[k]) / efficiency[k] / span)
            plain[s] += mw
            held[k] -= mw * span * (1 if short else efficiency[k])
    run_stores(margin, hours, power, energy, efficiency)
    assert margin == pytest.approx(plain, abs=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_the_capacity_kernel_equals_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    edges = np.array([0, 7, 7, 8, 30])
    period = np.repeat(np.arange(4), np.diff(edges))
    column, lost, healthy = rng.integers(0, 2, 5), rng.uniform(0, 9, (5, 4)), rng.uniform(50, 60, (2, 4))
    firsts = rng.integers(0, 30, 20)
    spells = np.column_stack([rng.integers(0, 6, 20), firsts, firsts + rng.integers(1, 15, 20)])
    spells[:, 2] = np.minimum(spells[:, 2], 30)
    plain, capacity = healthy[:, period], np.empty((2, 30))
    for state, first, end in spells[spells[:, 0] < 5]:
        plain[column[state], first:end] -= lost[state, period[first:end]]
    fill_capacity(spells, column, lost, healthy, period, edges, capacity)
    assert capacity == pytest.approx(plain)


def test_pooled_moments_equal_those_of_all_the_years():
    samples = np.random.default_rng(0).exponential(5, (50, 3))
    pooled = Moments.of(samples[:7]) + Moments.of(samples[7:])
    assert pooled.mean == pytest.approx(samples.mean(axis=0))
    assert pooled.se == pytest.approx(samples.std(axis=0, ddof=1) / 50**0.5)


@pytest.mark.parametrize(
    ("value", "se", "text"), [(1176.298, 29.4, "1,176 ± 29"), (1.36886, 0.0281, "1.369 ± 0.028"), (3, np.nan, "3 ± ?")]
)
def test_an_estimate_prints_to_the_precision_of_its_error(value, se, text):
    assert str(Estimate(value, se)) == text


@pytest.mark.parametrize("year", range(4))
def test_the_failure_kernel_equals_a_plain_loop(year):
    def mix(x):
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            x %= 2**64
            x = (x ^ x >> shift) * factor
        return x

    golden, case = 0x9E3779B97F4A7C15, one_unit(rate=0.5, mttr_h=3.0)
    counters = itertools.count(mix(stream_key(7, "unit A") + mix(year * golden)), golden)
    uniform = (((mix(counter) >> 12) + 0.5) / 2**52 for counter in counters)
    starts_down, time, plain = next(uniform) < 0.5, 0.0, np.zeros(240, dtype=bool)
    while time < 240:
        up, down = (-3.0 * np.log(next(uniform)) for _ in range(2))
        begin = 0.0 if starts_down else time + up
        time, starts_down = begin + down, False
        plain |= (begin <= np.arange(240)) & (np.arange(240) < time)
    spells = Failures(case, Timeline.of_hours(case), 7, sequential=True, with_lines=False).draw(year, 240)
    assert [slot for _, first, end in spells for slot in range(first, end)] == np.flatnonzero(plain).tolist()


def test_the_events_of_a_single_year_give_their_length_no_standard_error():
    assert str(Estimate.of_ratio(np.array([0.0, 3.0, 0.0]), np.array([0.0, 2.0, 0.0]))) == "1.5 ± ?"

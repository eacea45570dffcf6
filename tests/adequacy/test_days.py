"""LOLE in days is summed over calendar days, whatever the periods are."""

import random
from dataclasses import replace
from datetime import date

import oracle
import pytest
from random_cases import random_case
from routes import solve_by

import gms
from gms.cases.axis import WallClock
from gms.cases.schema import Block, Case, Hourly, Outage, Period, Unit
from gms.cases.series import available_mw, day_levels
from gms.models.adequacy.exact import period_risk
from gms.models.adequacy.timeline import Timeline

UNITS = tuple(Unit(name, 100, forced_outage_rate=0.05, mttr_h=10, cost_per_mwh=10) for name in "AB")
LOADS = tuple(150.0 if hour % 24 == 18 else 60.0 for hour in range(48))
AT_PEAK = 1 - 0.95**2


def two_days(hours, hourly=True, **more):
    periods = (Period(k + 1, max(LOADS[h : h + hours]), min(hours, 48 - h)) for k, h in enumerate(range(0, 48, hours)))
    return Case("days", UNITS, tuple(periods), hourly=Hourly(LOADS) if hourly else None, **more)


@pytest.mark.parametrize("hourly", [True, False])
@pytest.mark.parametrize("hours", [1, 5, 12, 24, 36, 48])
def test_each_day_counts_once(hours, hourly):
    assert gms.adequacy(two_days(hours, hourly)).lole_days == pytest.approx(2 * AT_PEAK)


@pytest.mark.parametrize("hourly", [True, False])
@pytest.mark.parametrize("method", ["sample", "sequential"])
def test_simulation_counts_calendar_days(method, hourly):
    found = gms.adequacy(two_days(6, hourly), method=method, years=3000, workers=1)
    assert abs(found.lole_days - 2 * AT_PEAK) < 4 * found.summary["lole_days_se"] < 0.05


def test_an_imported_network_of_hourly_snapshots_counts_two_days(tmp_path):
    files = {
        "snapshots": [",snapshot,objective", *(f"{h},2030-01-0{1 + h // 24} {h % 24:02}:00:00,1" for h in range(48))],
        "loads-p_set": [",l", *(f"{h},{mw}" for h, mw in enumerate(LOADS))],
        "generators": ["name,bus,p_nom,marginal_cost,forced_outage_rate", "A,a,100,10,0.05", "B,a,100,10,0.05"],
        "loads": ["name,bus", "l,a"],
        "buses": ["name", "a"],
    }
    for name, lines in files.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(lines))
    gms.import_case("pypsa", tmp_path, tmp_path / "case")
    assert gms.adequacy(tmp_path / "case").lole_days == pytest.approx(0.195)


def test_a_peak_is_judged_with_the_fleet_of_its_period():
    case = two_days(12, outages=(Outage("work", "A", 1),))
    morning, evening = (period_risk(case, available_mw(case, {"work": start})).lole_days for start in (1, 2))
    assert morning.tolist() == pytest.approx([0, AT_PEAK, 0, AT_PEAK])
    assert evening.tolist() == pytest.approx([0, 1, 0, AT_PEAK])


@pytest.mark.parametrize("hours", [(24, 23, 24), (24, 25, 24)])
def test_a_day_of_23_or_25_hours_is_one_day(hours):
    case = Case("change", UNITS, tuple(Period(k + 1, 150, length) for k, length in enumerate(hours)))
    for each in (case, replace(case, hourly=Hourly((150.0,) * sum(hours)))):
        assert period_risk(each, available_mw(each)).lole_days.tolist() == pytest.approx([AT_PEAK] * 3)


@pytest.mark.parametrize("start_hour", [12, 12.5, 23.5])
def test_part_days_at_the_ends_count_for_their_parts(start_hour):
    case = two_days(24, start_date=date(2027, 1, 1), clock=WallClock(start_hour))
    assert Timeline.of_hours(case).days.sum() == pytest.approx(2)
    assert sum(days.sum() for _, days in day_levels(case)) == pytest.approx(2)


def test_the_market_shows_only_days():
    found = gms.market(two_days(6))
    assert found.days[["period", "days", "forecast_mw"]].to_numpy().tolist() == [[4, 1, 150], [8, 1, 150]]
    with pytest.raises(gms.InputError, match="no day's peak"):
        gms.market(two_days(6), periods="1-2")


def in_periods_of(hours, seed, method):
    rng = random.Random(seed)
    case = random_case(seed, features=(), objective="lole", method=method, gap=0, workers=1)
    periods = [replace(period, hours=float(hours)) for period in case.periods]
    if seed % 3 == 1:
        periods = [
            replace(p, blocks=(Block("low", hours - 2, p.load_mw / 2), Block("high", 2, p.load_mw))) for p in periods
        ]
    loads = tuple(round(p.load_mw * rng.choice([0.6, 0.8, 1.0, 1.0])) * 1.0 for p in periods for _ in range(hours))
    return replace(case, periods=tuple(periods), hourly=Hourly(loads) if seed % 3 == 2 else None)


@pytest.mark.parametrize("route", ["listing", "search", "milp"])
@pytest.mark.parametrize("hours", [6, 12, 36])
@pytest.mark.parametrize("seed", range(6))
def test_the_least_lole_is_found_and_no_bound_passes_it(seed, hours, route):
    case = in_periods_of(hours, seed, "milp" if route == "milp" else "auto")
    best, heard = oracle.best_objective(case), []
    solution = solve_by(route, case, listener=heard.append)
    assert (solution.status, solution.gap) == ("optimal", pytest.approx(0, abs=1e-9))
    assert solution.assessment.objective == pytest.approx(best, rel=1e-7, abs=1e-9)
    assert all(state.bound <= best + 1e-7 for state in heard if state.bound is not None)

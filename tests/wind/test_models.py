"""The turbine, and each model of wind speed."""

import pickle
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.signal import lfilter

from gms.cases.errors import InputError
from gms.cases.schema import Case, Period, Unit
from gms.cases.wind.generated import generated_wind
from gms.cases.wind.schema import WindRecord
from gms.models.wind.arma import Process
from gms.models.wind.farm import MODELS, wind_farm
from gms.models.wind.som import levelled, season_rows
from gms.models.wind.turbine import Turbine
from gms.models.wind.weibull import shape_and_scale

YEAR = Case("year", (Unit("U", 10),), tuple(Period(k, 5) for k in range(1, 53)))
WEEK = replace(YEAR, periods=YEAR.periods[:1])


def record_of(*rows):
    speeds = np.full((len(rows), 366 * 24), np.nan)
    for row, values in zip(speeds, rows, strict=True):
        row[: len(values)] = values
    return WindRecord("made", tuple(range(2001, 2001 + len(rows))), speeds)


def moments(output):
    mean = (output.mw * output.probability).sum(axis=-1)
    return mean, (output.mw**2 * output.probability).sum(axis=-1) - mean**2


def test_turbine_curve():
    turbine = Turbine(1.0)
    assert turbine.coefficients == pytest.approx((0.111111, -0.078704, 0.012731), abs=5e-7)
    assert turbine.output_mw([0, 3.9, 4, 8, 12, 24.9, 25]) == pytest.approx([0, 0, 0, 0.296296, 1, 1, 0], abs=5e-7)
    assert Turbine(1.0, 2, 14, 25).output_mw(2.5) == 0  # the parabola dips below zero here


def test_weibull_fit():
    assert np.ravel(shape_and_scale(np.array([7.0]), np.array([3.5]))) == pytest.approx([2.12285, 7.90388], abs=5e-6)
    farm = wind_farm(WEEK, record_of([3.5] * 168, [10.5] * 168), "weibull")
    assert farm.speeds.shape == pytest.approx(2.12285, abs=5e-6)


@pytest.mark.parametrize("speed", [0.0, 4.0, 12.0, 25.0])
@pytest.mark.parametrize("model", MODELS)
def test_a_wind_that_never_varies_is_kept(model, speed):
    farm = wind_farm(WEEK, record_of([speed] * 8760, [speed] * 8760), model, clusters=1)
    expected = Turbine().output_mw(speed)
    assert farm(0, 0) == pytest.approx(expected)
    assert moments(farm.distribution())[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("independent", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_draws_follow_the_distribution(model, independent):
    farm = wind_farm(WEEK, generated_wind(), model, turbines=3, clusters=6, independent_turbines=independent)
    farm = pickle.loads(pickle.dumps(farm))
    draws = np.array([farm(year, 1) for year in range(660)])
    mean, variance = moments(farm.distribution())
    for found, expected in ((draws, mean), ((draws - mean) ** 2, variance)):
        yearly = found.mean(axis=1)
        assert abs(yearly.mean() - expected.mean()) < 4 * yearly.std() / len(yearly) ** 0.5
    assert (farm(5, 1) == draws[5]).all()


def test_independent_turbines_make_a_firmer_farm():
    shared, apart = (
        moments(wind_farm(WEEK, None, weibull="2,8", turbines=4, independent_turbines=flag).distribution())
        for flag in (False, True)
    )
    assert apart[0] == pytest.approx(shared[0])
    assert apart[1] == pytest.approx(shared[1] / 4, rel=1e-3)


def test_history_replays_its_years_in_turn_from_the_start_date():
    record = record_of(np.arange(8760), 10_000 + np.arange(8760))
    history = wind_farm(replace(WEEK, start_date=date(2027, 12, 31)), record).speeds
    assert history.replay(0)[[0, 23, 24]].tolist() == [8736, 8759, 10_000]
    assert history.replay(1)[[0, 24]].tolist() == [18_736, 0]
    assert (history.replay(2) == history.replay(0)).all()


def test_gaps_are_bridged_or_filled_from_the_nearest_year():
    first = np.full(8760, 5.0)
    first[9:13] = 2, np.nan, np.nan, 8
    first[50:70] = np.nan
    farm = wind_farm(WEEK, record_of(first, [6.0] * 8760, [7.0] * 8760, [9.0] * 100))
    speeds = farm.speeds.speed_m_per_s
    assert speeds[0, [10, 11, 49, 50, 69, 70]].tolist() == [4, 6, 5, 6, 6, 5]
    assert len(speeds) == 3
    assert "too few hours in 2004" in farm.notices[0] and "lacks 22 of" in farm.notices[1]


@pytest.mark.parametrize("model", MODELS)
def test_a_record_that_misses_part_of_the_year_is_refused(model):
    with pytest.raises(InputError, match="February"):
        wind_farm(YEAR, record_of(np.arange(31 * 24) % 13), model)


def test_arma_fit_agrees_with_maximum_likelihood():
    from statsmodels.tsa.arima.model import ARIMA

    series = lfilter([1, 0.4], [1, -1.2, 0.3], np.random.default_rng(0).standard_normal(4000))
    series /= series.std()
    *expected, variance = ARIMA(series, order=(2, 0, 1), trend="n").fit().params
    process = Process.fit(series[None], (2, 1))
    assert [*process.ar, *process.ma] == pytest.approx(expected, abs=0.01)
    assert process.noise == pytest.approx(variance**0.5, rel=0.02)
    series[1000:1500] = np.nan
    gapped = Process.fit(series.reshape(4, -1), (2, 1))
    assert [*gapped.ar, *gapped.ma] == pytest.approx([1.2, -0.3, 0.4], abs=0.07)


@pytest.mark.parametrize("order", ["0,0", "1,0", "0,2"])
def test_arma_takes_any_order(order):
    process = wind_farm(WEEK, generated_wind(), "arma", arma_order=order).speeds.processes[1]
    assert f"{len(process.ar)},{len(process.ma)}" == order
    assert process.draw(50_000, np.random.default_rng(0)).std() == pytest.approx(1, abs=0.1)


def test_a_som_row_is_one_day_of_each_season():
    rows = season_rows(np.arange(2 * 8760.0).reshape(2, -1))
    assert rows.shape == (182, 96)
    assert rows[92, [0, 23, 24, 95]].tolist() == [8760 + hour for hour in (24, 47, 92 * 24, 274 * 24 + 23)]


def test_som_finds_planted_days_and_draws_one_for_all_seasons():
    windy = np.arange(91) % 7 == 0
    year = np.repeat(np.tile(np.where(windy, 15.0, 3.0), 4), 24)
    som = wind_farm(YEAR, record_of(year), "som", clusters=4).speeds
    assert sorted(som.probability) == pytest.approx([1 / 7, 6 / 7])
    assert som.chosen.silhouette == pytest.approx(1)
    seasons = som.draw(np.random.default_rng(0)).reshape(4, -1)
    assert (seasons == seasons[0]).all() and set(seasons[0]) == {3, 15}


def test_the_cluster_count_is_the_first_after_which_the_silhouette_is_level():
    assert levelled([0.3, 0.2, 0.198, 0.15, 0.145, 0.143]) == 3
    assert levelled([0.3, 0.2, 0.1]) == 2
    som = wind_farm(WEEK, generated_wind(), "som").speeds
    later = [trial.silhouette for trial in som.trials if trial.cells >= som.chosen.cells]
    assert 1 < len(later) < len(som.trials)
    assert later == pytest.approx([som.chosen.silhouette] * len(later), abs=0.01)


@pytest.mark.parametrize(("model", "module"), [("arma", "statsmodels"), ("som", "minisom")])
def test_a_missing_extra_says_how_to_install_it(monkeypatch, model, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"pip install 'gms-scheduler\[wind\]'"):
        wind_farm(WEEK, generated_wind(), model)


def test_every_bad_option_is_named():
    with pytest.raises(InputError) as caught:
        wind_farm(WEEK, generated_wind(), "gusty", turbines=-1, turbine_mw=0, turbine_speeds="4,12", arma_order="1.5,2")
    columns = [problem.column for problem in caught.value.problems]
    assert columns == ["wind_model", "turbines", "turbine_mw", "turbine_speeds", "arma_order"]
    with pytest.raises(InputError, match="must rise"):
        wind_farm(WEEK, generated_wind(), turbine_speeds=(12, 4, 25))

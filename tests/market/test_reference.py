"""Market LOLE of the IEEE RTS in weeks 27 to 52."""

import json

import numpy as np
import pytest

import gms
from gms.cli import main

# A line for each margin. Along it, years 0, 5 and 10 of each scenario.
COMPUTED = {
    "load": """
        75.66 36.51 26.37  122.95 68.25 50.68  75.66 43.98 45.56  75.66 36.29 26.21
        64.77 33.03 24.07  111.40 63.22 47.01  64.77 39.17 39.39  64.77 32.62 23.91
        52.71 30.97 22.84   97.36 59.92 45.09  52.71 37.22 38.18  52.71 30.85 22.71
        43.97 29.66 21.86   86.67 57.78 43.54  43.97 34.68 37.69  43.97 29.32 21.83""",
    "capacity": """
        75.66 36.51 26.37  122.95 68.25 50.68  75.66 43.98 45.56  75.66 36.29 26.21
        63.70 32.56 23.93  110.20 62.49 46.78  63.70 39.17 39.39  63.70 32.62 23.91
        50.88 30.86 22.55   94.99 59.74 44.64  50.88 36.83 38.18  50.88 30.53 22.52
        37.09 29.45 21.04   78.34 57.41 42.19  37.09 33.90 36.96  37.09 29.11 21.43""",
}
# The one cell that is left out looks like a misprint.
PAPER = """
    77.49 35.53 25.88  123.96 65.92 50.43  76.35 44.55 44.38  77.50 35.24 23.95
    63.52 33.18 23.84  109.11 64.37 46.95  64.97 44.01 42.79  63.77 35.03 23.80
    49.90   nan 23.58   94.09 62.13 46.82  49.27 41.88 41.28  50.76 32.34 23.35
    37.35 31.72 22.28   77.75 57.67 45.48  36.84 38.89 37.87  38.89 29.87 22.59"""


def cells(text):
    return np.array(text.split(), dtype=float).reshape(4, 4, 3).transpose(1, 0, 2).ravel()


def summary(capsys, flags):
    assert main(["market", "rts79_market", "--json", *flags.split()]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(("basis", "rms", "worst"), [("load", 2.83, 8.92), ("capacity", 1.93, 5.05)])
def test_the_four_scenario_tables(capsys, basis, rms, worst):
    tables = summary(capsys, f"--basis {basis} --scenarios --scenario-slopes 0,245,350")["scenarios"]
    found = np.array([cell["market_lole_days"] for cell in tables])
    assert found == pytest.approx(cells(COMPUTED[basis]), abs=0.005)
    error = found - cells(PAPER)
    assert (np.sqrt(np.nanmean(error**2)), np.nanmax(abs(error))) == pytest.approx((rms, worst), abs=0.005)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--periods 27-52", 75.66),
        ("--year 5 --demand-slope 245 --reserve-margin 9 --outage-rate-factor 2", 59.92),
        ("--year 10 --demand-slope 350 --reserve-margin 13 --load-growth 6.68 --basis capacity", 36.96),
        ("--year 5 --demand-slope 245 --reserve-margin 4.8 --fuel-growth oil=8,coal=2 --om-growth 2", 32.62),
    ],
)
def test_single_cells_from_flags(capsys, flags, expected):
    assert summary(capsys, flags)["market_lole_days"] == pytest.approx(expected, abs=0.005)


def test_with_rigid_demand_the_risk_does_not_fall():
    table = gms.market("rts79_market", scenarios=True, scenario_years=(5, 10)).scenarios
    expected = [75.69, 75.64, 64.80, 64.41, 53.05, 53.54, 44.11, 43.98]
    assert table.query("scenario == 'base'")["market_lole_days"].tolist() == pytest.approx(expected, abs=0.005)


def test_conventional_lole_and_concentration(capsys):
    found = summary(capsys, "--reserve-margin 1000")
    assert found["days"] == 182
    assert [found["market_lole_days"], found["conventional_lole_days"]] == pytest.approx([1.1834] * 2, abs=5e-5)
    assert found["hhi"] == pytest.approx(634.38, abs=0.005)
    assert gms.market("rts79").hhi == pytest.approx(625.7, abs=0.05)


def test_offers():
    offers = gms.market("rts79_market").offers
    assert offers["offer_per_mwh"].unique() == pytest.approx([0, 6.3, 12.1, 12.44, 15.3, 22.78, 23.8, 28.5, 48.5])


@pytest.mark.parametrize(("year", "slope", "share"), [(0, 0, 1.0), (5, 245, 0.36), (10, 350, 0.26)])
def test_the_fitted_slopes_leave_little_load(year, slope, share):
    result = gms.market("rts79_market", year=year, demand_slope=slope)
    assert result.cleared_load_mw / result.summary["forecast_load_mw"] == pytest.approx(share, abs=0.005)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [("", 75.66), ("--year 10 --demand-slope 350 --reserve-margin 13 --basis capacity --samples 200000", 21.04)],
)
def test_sampling_agrees(capsys, flags, expected):
    found = summary(capsys, f"--method sample {flags}")
    assert abs(found["market_lole_days"] - expected) < 4 * found["market_lole_days_se"] < 4
    assert found == summary(capsys, f"--method sample {flags}")

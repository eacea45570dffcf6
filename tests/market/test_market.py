"""Clearing against enumeration, and the command as people use it."""

import itertools
import math
import random

import pandas as pd
import pytest
from oracle import Oracle

import gms
from gms.cases.load import load_case, with_cells
from gms.cases.schema import Case, Period, Unit
from gms.cases.write import write_case
from gms.cli import main


def random_market(seed):
    pick = random.Random(seed)
    units = [
        Unit(
            f"U{k}",
            pick.choice([10, 12.5, 30, 55]),
            forced_outage_rate=pick.choice([0, 0.05, 0.3]),
            cost_per_mwh=pick.choice([0, 10, 10, 25, 40]),
            fuel=pick.choice(["Oil", "coal", None]),
            first_period=pick.choice([1, 1, 2]) if k else 1,
            derated=pick.choice([(), ((5, 0.1),)]),
        )
        for k in range(pick.randint(1, 5))
    ]
    periods = [Period(k, pick.choice([10, 22.5, 60, 200]), hours=pick.choice([12, 24, 168])) for k in (1, 2, 3)]
    options = {
        "year": pick.choice([0, 7]),
        "reserve_margin": pick.choice([0, 20]),
        "demand_slope": pick.choice([0, 0.5, 3]),
        "basis": pick.choice(["load", "capacity"]),
    }
    return Case("random", tuple(units), tuple(periods)), options


def enumerated(case, year, reserve_margin, demand_slope, basis):
    def price(unit):
        return unit.cost_per_mwh * {"Oil": 1.04, "coal": 1.01, None: 1}[unit.fuel] ** year

    lole, oracle = 0.0, Oracle(case)
    for period in case.periods:
        days = sum(days for days, _ in oracle.daily_peaks(period.number))
        units = sorted((unit for unit in case.units if unit.in_service(period.number)), key=price)
        supply = list(itertools.accumulate(unit.pmax_mw * 1.034**year for unit in units))
        demand = [period.load_mw * 1.0334**year - demand_slope * price(unit) for unit in units]
        load = demand[-1] if demand[-1] > supply[-1] else max(0, *map(min, supply, demand))
        needed = load * (1 + reserve_margin / 100) if basis == "load" else load / (1 - reserve_margin / 100)
        selected = units[: 1 + sum(mw < needed - 1e-6 for mw in supply)]
        for states in itertools.product(*(unit.states(unit.pmax_mw * 1.034**year) for unit in selected)):
            if sum(mw for mw, _ in states) < load - 1e-6:
                lole += days * math.prod(p for _, p in states)
    return lole


def test_exact_matches_enumeration():
    for seed in range(150):
        case, options = random_market(seed)
        assert gms.market(case, **options).market_lole_days == pytest.approx(enumerated(case, **options)), seed


def test_sampling_matches_enumeration():
    for seed in range(15):
        case, options = random_market(seed)
        found = gms.market(case, method="sample", samples=4000, **options)
        assert abs(found.market_lole_days - enumerated(case, **options)) <= 4 * found.market_lole_days_se + 1e-9, seed


def test_hhi_joins_the_units_of_an_owner():
    units = [
        Unit(name, mw, cost_per_mwh=1, owner=owner)
        for name, mw, owner in zip("abc", (20, 30, 50), ("c", "c", None), strict=True)
    ]
    assert gms.market(Case("owned", tuple(units), (Period(1, 10),))).hhi == 5000


def test_settings_of_the_case_yield_to_options(tmp_path):
    (tmp_path / "units.csv").write_text("unit,pmax_mw,cost_per_mwh,fuel\nA,100,10,Gas\n")
    (tmp_path / "periods.csv").write_text("period,load_mw\n1,50\n2,80\n")
    assert "Fuel costs stay as they are for: gas" in " ".join(gms.market(tmp_path, year=1).notices)
    (tmp_path / "case.toml").write_text('market_periods = 2\nload_growth = 10\nfuel_growth = "gas=50"\n')
    result = gms.market(tmp_path, year=1)
    assert (result.cleared_load_mw, result.offers["offer_per_mwh"][0]) == pytest.approx((88, 15))
    result = gms.market(tmp_path, year=1, periods=[1], load_growth=0, fuel_growth={"GAS": 20})
    assert (result.cleared_load_mw, result.offers["offer_per_mwh"][0]) == pytest.approx((50, 12))
    assert gms.market(tmp_path, year=1, fuel_growth=100).offers["offer_per_mwh"][0] == 20


def test_settings_survive_a_copy_and_an_edit(tmp_path):
    case = with_cells(write_case(load_case("rts79_market"), tmp_path / "copy"), {"units.U12_1.owner": "A"})
    assert gms.market(case).summary["days"] == 182


def test_result_files(tmp_path, capsys):
    assert main(["market", "rts79_market", "--scenarios", "--out", str(tmp_path)]) == 0
    assert "Outage rates doubled" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "days.csv")["loss_probability"].sum() == pytest.approx(75.66, abs=0.005)
    assert len(pd.read_csv(tmp_path / "scenarios.csv")) == 48
    assert (tmp_path / "market.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("gms21", "needs every unit's cost"),
        ("rts79_market --periods 27-53", "from 1 to 52"),
        ("rts79_market --periods 52-27", "runs backwards"),
        ("rts79_market --basis capacity --reserve-margin 100", "reserve_margin"),
        ("rts79_market --demand-slope nan", "demand_slope"),
        ("rts79_market --fuel-growth oyl=3", "no unit burns 'oyl'"),
        ("rts79_market --scenarios --scenario-slopes 0,245", "Give 3 numbers"),
    ],
)
def test_bad_input(capsys, tmp_path, line, said):
    assert main(["market", *line.split(), "--out", str(tmp_path / "out")]) == 2
    assert said in capsys.readouterr().err
    assert not (tmp_path / "out").exists()

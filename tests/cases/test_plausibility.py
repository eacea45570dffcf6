"""Data that is readable and hardly meant is warned of at its place, and ordinary data is not."""

import pytest
from case_files import folder_with, problems, read

import gms

UNITS = "unit,pmax_mw,forced_outage_rate\nA,200,0.05\nB,150,0.08\nC,100,0.04\n"
LOADS = (280, 260, 240, 200, 150, 140)
CREWED = "outage,unit,duration,crew\nOverhaul,A,2,10\n"


def periods(loads=LOADS, **columns):
    rows = zip(range(1, len(loads) + 1), loads, *columns.values(), strict=True)
    return "\n".join(",".join(map(str, row)) for row in (("period", "load_mw", *columns), *rows))


def hourly(peaks=LOADS, wind=0):
    return "hour,load_mw,wind_mw\n" + "".join(f"{h + 1},{peaks[h // 168]},{wind}\n" for h in range(168 * len(peaks)))


def places(tmp_path, **tables):
    """Where `strict` finds its faults, which must be where the case is warned of."""
    case = read(tmp_path, **{"units": UNITS, "periods": periods()} | tables)
    if not case.warnings:
        return []
    assert set(case.warnings) <= set(case.notices)
    assert len(gms.load_case(case.configured(seed=1)).warnings) == len(case.warnings)
    return [(p.file, p.row, p.column) for p in problems(gms.load_case, tmp_path / "case", strict=True)]


def test_five_slips_give_five_warnings_and_the_plan_is_still_made(tmp_path):
    folder = folder_with(
        tmp_path / "case",
        units="unit,pmax_mw,forced_outage_rate\nA,200,0.05\nB,150,\nC,100,1\n",
        periods=periods(reserve_margin_pct=[0.15] * 6, crew_available=[20, "", "", "", "", ""]),
        outages="outage,unit,duration_days,preferred_start,crew\nOverhaul,A,14,2028-03-15,30\n",
    )
    result = gms.solve(folder, workers=1)
    assert [warning.partition(": ")[0] for warning in result.warnings] == [
        "outages.csv, row 2 (Overhaul), preferred_start",
        "units.csv, row 3 (B), forced_outage_rate",
        "units.csv, row 4 (C), forced_outage_rate",
        "periods.csv, row 2 (1), reserve_margin_pct",
        "periods.csv, row 3 (2), crew_available",
    ]
    assert (result.summary["starts"], result.eens_mwh) == ({"Overhaul": 5}, pytest.approx(168 * 0.05 * 380))


def test_hourly_loads_in_gw_are_set_beside_the_peaks(tmp_path):
    case = read(tmp_path, units=UNITS, periods=periods(), hourly=hourly([0.28] * 6))
    assert any("280 MW is far from this period's hourly peak, 0.28 MW" in warning for warning in case.warnings)


RATE = "forced_outage_rate"
SLIPS = {
    "availability": ({"units": UNITS.replace("0.08", "0.92")}, [("units.csv", 3, RATE)]),
    "n/a for a rate": ({"units": UNITS.replace("0.08", "n/a")}, [("units.csv", 3, RATE)]),
    "percent twice": ({"units": UNITS.replace("\n", "%\n").replace("rate%", "rate")}, [("units.csv", None, RATE)]),
    "nothing fails": ({"units": "unit,pmax_mw\nA,450\n"}, [("units.csv", None, RATE)]),
    "heat rate": (
        {"units": f"unit,pmax_mw,{RATE},heat_rate_btu_per_kwh\nA,450,0.1,9.5\n"},
        [("units.csv", 2, "heat_rate_btu_per_kwh")],
    ),
    "a unit in kW": ({"units": UNITS.replace("150", "150000")}, [("periods.csv", None, "load_mw")]),
    "a digit too many": ({"periods": periods((280, 2600, 240))}, [("periods.csv", 3, "load_mw")]),
    "a digit too few": ({"periods": periods((280, 26, 240, 200))}, [("periods.csv", 3, "load_mw")]),
    "rows out of order": ({"periods": "period,load_mw\n2,2600\n1,280\n"}, [("periods.csv", 2, "load_mw")]),
    "hourly in kW": ({"periods": None, "hourly": hourly([280_000])}, [("hourly.csv", None, "load_mw")]),
    "another week's hours": ({"hourly": hourly((280, 260, 240, 200, 150, 280))}, [("periods.csv", 7, "load_mw")]),
    "a dead meter": ({"periods": None, "hourly": hourly((280, 0, 240))}, [("hourly.csv", None, "load_mw")]),
    "blocks in GW": ({"blocks": "period,block,hours,load_mw\n2,all,168,0.26\n"}, [("periods.csv", 3, "load_mw")]),
    "a price left out": (
        {"periods": periods(price_per_mwh=[9, 9, "", 9, 9, 9])},
        [("periods.csv", 4, "price_per_mwh")],
    ),
    "prices by the kWh": (
        {"units": f"unit,pmax_mw,{RATE},cost_per_mwh\nA,450,0.1,30\n", "periods": periods(price_per_mwh=[0.06] * 6)},
        [("periods.csv", None, "price_per_mwh")],
    ),
    "a limit left out": ({"periods": periods(max_out_mw=[9, 9, 9, "", 9, 9])}, [("periods.csv", 5, "max_out_mw")]),
    "a crew that stops short": (
        {"periods": periods(LOADS[:4], crew_available=[20, 20, "", ""]), "outages": CREWED},
        [("periods.csv", 4, "crew_available"), ("periods.csv", 5, "crew_available")],
    ),
}
ORDINARY = {
    "a firm unit": {"units": UNITS.replace("0.08", "0")},
    "only derated": {"units": "unit,pmax_mw\nA,450\n", "derated_states": "unit,available_mw,probability\nA,200,0.1\n"},
    "net peaks": {"periods": periods([load - 120 for load in LOADS]), "hourly": hourly(wind=120)},
    "gross peaks above the units": {"periods": periods([600] * 6), "hourly": hourly([600] * 6, wind=300)},
    "storage covers the peak": {"periods": periods([480]), "storage": "storage,power_mw,energy_mwh\nS,50,100\n"},
    "a cap for one season": {"periods": periods(max_out_mw=[100, 100, "", "", "", ""])},
    "a cap with a setting behind it": {"periods": periods(max_out_mw=[9, *[""] * 5]), "settings": "max_out_mw = 300"},
    "a crew that nothing needs": {"periods": periods(crew_available=[9, *[""] * 5])},
    "margins": {"periods": periods(reserve_margin_pct=[0, 1, 15, "15%", -5, 8])},
}


@pytest.mark.parametrize(("tables", "expected"), SLIPS.values(), ids=SLIPS)
def test_a_slip_is_named_at_its_place(tmp_path, tables, expected):
    assert places(tmp_path, **tables) == expected


@pytest.mark.parametrize("tables", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_data_has_no_warning(tmp_path, tables):
    assert places(tmp_path, **tables) == []


def test_a_fleet_that_cannot_fail_is_a_warning_only_where_risk_is_the_point():
    plan = {outage.name: 1 for outage in gms.load_case("gms21").outages}
    level = gms.check("gms21", plan, strict=True)
    assert level.warnings == () and any("nothing can fail" in note for note in level.notices)
    for result in (gms.check("gms21", plan, objective="eens"), gms.adequacy("gms21")):
        assert ["nothing can fail" in warning for warning in result.warnings] == [True]
    with pytest.raises(gms.InputError, match="nothing can fail"):
        gms.adequacy("gms21", strict=True)

"""What a PyPSA network means is kept, or else warned of with its MW and taken at more risk."""

from datetime import date

import numpy as np
import pytest
from import_samples import noted, write_folder
from scipy.optimize import linprog

import gms
from gms.cases.importers.reservoirs import release_mw
from gms.cases.schema import Link
from gms.cases.series import available_mw

GENERATORS = "name,bus,carrier,p_nom,marginal_cost,forced_outage_rate\n"
BASE = {
    "snapshots": ",snapshot,generators\n" + "".join(f"{k},2030-01-0{k + 1},24\n" for k in range(4)),
    "buses": "name,carrier\na,AC\nb,AC\nc,AC\nfuel,gas\nhub,gas\nheat,heat\n",
    "generators": GENERATORS + "g,a,gas,100,50,0\n",
    "loads": "name,bus\nl,a\n",
    "loads-p_set": ",l\n0,60\n1,150\n2,130\n3,60\n",
}


@pytest.fixture
def imported(tmp_path_factory):
    def run(generators="", series=None, options=None, **tables):
        files = BASE | {"generators": BASE["generators"] + generators} | tables | (series or {})
        folder = write_folder(tmp_path_factory.mktemp("in"), {f"{name}.csv": text for name, text in files.items()})
        return gms.import_case("pypsa", folder, **(options or {}))

    return run


def over_time(file, name, *values):
    return {file: f",{name}\n" + "".join(f"{k},{value}\n" for k, value in enumerate(values))}


def warned_mw(result, words):
    (note,) = (note for note in result.summary["notes"] if words in note["text"])
    assert any(words in warning and " MW." in warning for warning in result.summary["warnings"])
    return note["mw"]


def offered_mw(case, unit):
    fixed = {outage.name: outage.fixed_start for outage in case.outages}
    return available_mw(case, fixed)[:, case.unit_index[unit]].tolist()


def daily(series):
    return pytest.approx(series[::24], abs=1e-5)


def test_a_plain_network_has_no_warning(imported):
    assert imported().summary["warnings"] == []


@pytest.mark.parametrize("rating", ["0,1", "100,0"])
def test_a_rating_of_zero_carries_nothing(imported, rating):
    assert imported(lines=f"name,bus0,bus1,x,s_nom,s_max_pu\nab,a,b,1,{rating}\n").case.lines[0].limit_mw == 0


def test_a_rating_that_varies_is_its_lowest(imported):
    series = over_time("lines-s_max_pu", "ab", 1, 0.7, 1, 1)
    result = imported(lines="name,bus0,bus1,x,s_nom\nab,a,b,1,100\n", series=series)
    assert (result.case.lines[0].limit_mw, warned_mw(result, "rating that varies")) == (70, 30)


def test_a_line_with_no_circuit_is_left_out(imported):
    lines = "name,bus0,bus1,type,length,num_parallel,s_nom\nbuilt,a,b,own,50,1,100\nplanned,a,b,own,50,0,0\n"
    case = imported(lines=lines, line_types="name,x_per_length\nown,0.25\n").case
    assert [line.name for line in case.lines] == ["built"]


def test_links_keep_their_loop_their_directions_and_their_rates(imported):
    links = "name,bus0,bus1,p_nom,p_min_pu,forced_outage_rate\nab,a,b,100,-1,\nbc,b,c,100,-0.5,\nac,a,c,80,0,0.1\n"
    assert imported(links=links).case.links == (
        Link("ab", "a", "b", 100),
        Link("bc", "b", "c", 100, 50),
        Link("ac", "a", "c", 80, 0, 0.1, 50),
    )


def test_power_goes_round_a_ring_of_links(imported):
    links = "name,bus0,bus1,p_nom,p_min_pu\nab,a,b,100,-1\nbc,b,c,100,-1\nac,a,c,80,-1\n"
    case = imported("cheap,a,coal,200,10,0\n", links=links, loads="name,bus\nl,c\n").case
    assert gms.solve(case, workers=1).objective == pytest.approx(400 * 24 * 10)


def test_a_minimum_output_must_fit_its_own_buss_load(imported):
    generators = "name,bus,p_nom,p_min_pu,marginal_cost\ng,a,200,0.35,10\nh,b,300,0,20\n"
    loads = {"generators": generators, "loads-p_set": ",l,m\n0,60,240\n1,150,150\n2,150,150\n3,150,150\n"}
    case = imported(series=loads, loads="name,bus\nl,a\nm,b\n").case
    assert (case.units[0].pmin_mw, gms.solve(case, model="deterministic", workers=1).status) == (0, "optimal")


def test_a_links_losses_are_load(imported):
    result = imported(links="name,bus0,bus1,p_nom,efficiency\nba,b,a,100,0.9\n")
    assert result.case.links[0].limit_mw == 90
    assert daily(result.case.hourly.by_bus[1].load_mw) == [60 / 9, 10, 10, 60 / 9]
    assert warned_mw(result, "no losses") == 10


@pytest.mark.parametrize("row", ["big,a,nuclear,100,10,0", "big,a,nuclear,100,0,", "Windsor,a,,100,10,"])
def test_a_series_of_availability_is_fixed_outages(imported, row):
    result = imported(row + "\n", over_time("generators-p_max_pu", "big" if "big" in row else "Windsor", 1, 0, 0, 0.6))
    assert [(o.fixed_start, o.duration, o.out_mw) for o in result.case.outages] == [(2, 2, None), (4, 1, 40)]
    assert result.summary["warnings"] == []


def test_an_outage_series_gives_its_shortfall(imported):
    case = imported("big,a,,100,0,0\n", over_time("generators-p_max_pu", "big", 1, 0, 1, 1)).case
    assert gms.solve(case, workers=1).summary["eens_mwh"] == pytest.approx(50 * 24)


def test_an_outage_takes_its_whole_period(imported):
    result = imported(
        "big,a,coal,100,10,0\n", over_time("generators-p_max_pu", "big", 1, 0.3, 1, 1), {"period_hours": 48}
    )
    assert (offered_mw(result.case, "big"), warned_mw(result, "within a period")) == ([30, 100], 70)


def test_maintenance_finds_room_beside_a_derating(imported):
    series = over_time("generators-p_max_pu", "big", 1, 0.9, 0.8, 0)
    result = imported("big,a,coal,100,10,0\n", series, {"outage_weeks": 2 / 7})
    assert [(o.fixed_start, o.duration) for o in result.case.outages if o.unit == "big"] == [(None, 2), (4, 1)]
    assert (result.case.units[1].pmax_mw, warned_mw(result, "no room")) == (80, 20)


@pytest.mark.parametrize(
    ("columns", "cells", "hydro_mw"),
    [
        ("cyclic_state_of_charge,max_hours,inflow", "True,100,20", [0, 50, 30, 0]),
        ("state_of_charge_initial,max_hours,inflow", "0,100,20", [0, 40, 20, 20]),
        ("cyclic_state_of_charge,max_hours,inflow", "True,2.4,20", [15, 30, 20, 15]),
        ("state_of_charge_initial,max_hours,efficiency_dispatch", "1440,100,0.5", [0, 25, 5, 0]),
    ],
)
def test_a_reservoir_keeps_its_water_for_the_peak(imported, columns, cells, hydro_mw):
    result = imported(storage_units=f"name,bus,p_nom,p_min_pu,{columns}\ndam,a,100,0,{cells}\n")
    assert daily(result.case.hourly.hydro_mw) == hydro_mw
    assert (result.case.storage, warned_mw(result, "reservoir")) == ((), 100)


def test_a_reservoir_of_a_store_and_a_link(imported):
    links = "name,bus0,bus1,p_nom,efficiency\nturbine,fuel,a,200,0.5\n"
    result = imported("rain,fuel,,40,0,\n", links=links, stores="name,bus,e_nom,e_cyclic\nlake,fuel,9000,True\n")
    assert daily(result.case.hourly.hydro_mw) == [0, 50, 30, 0]


@pytest.mark.parametrize("seed", range(20))
def test_no_release_leaves_less_load_above_a_level(seed):
    rng, count = np.random.default_rng(seed), 12
    load, most, inflow = rng.uniform(0, [[100], [60], [40]], (3, count))
    hours, volume = rng.integers(1, 4, count).astype(float), rng.uniform(0, 300)
    start = None if seed % 2 else rng.uniform(0, volume)
    mw, _ = release_mw(load, hours, most, inflow, volume, start)
    # The variables: output, load left above the level, and what is held before each step and after the last.
    eye, none = np.eye(count), np.zeros((count, count + 1))
    rows = np.block([[-eye, -eye, none], [eye * hours, 0 * eye, np.diff(np.eye(count + 1), axis=0)]])
    first = np.eye(3 * count + 1)[2 * count]
    ends = {"A_eq": [first - np.eye(3 * count + 1)[-1] * (start is None)], "b_eq": [start or 0]}

    def least_above(level, outputs):
        bounds = [*outputs, *[(0, None)] * count, *[(0, volume)] * (count + 1)]
        costs = np.concatenate([0 * hours, hours, none[0]])
        return linprog(costs, rows, [*(level - load), *(inflow * hours + 1e-7)], bounds=bounds, **ends).fun

    for level in (20, 50):
        assert least_above(level, zip(mw, mw, strict=True)) == pytest.approx(
            least_above(level, zip(0 * most, most, strict=True)), abs=1e-4
        )


def plant(result):
    unit = result.case.units[-1]
    return unit.bus, unit.pmax_mw, pytest.approx(unit.cost_per_mwh)


WELL = "well,fuel,gas,inf,20,\n"
TURBINE = "name,bus0,bus1,p_nom,efficiency\nturbine,fuel,a,200,0.4\n"


def test_a_piecewise_efficiency_is_that_at_full_output(imported):
    curve = "name,turbine,turbine\nattribute,p_pu,efficiency\nbreakpoint,,\n0,0.0,0.0\n1,0.5,0.3\n2,1.0,0.4\n"
    links = "name,bus0,bus1,p_nom\nturbine,fuel,a,200\n"
    assert plant(imported(WELL, {"links-efficiency-pw": curve}, links=links)) == ("a", 80, 50)


def test_power_on_any_port_is_kept(imported):
    links = "name,bus0,bus1,bus2,p_nom,efficiency,efficiency2\nchp,fuel,heat,a,200,0.5,0.25\n"
    assert plant(imported(WELL, links=links)) == ("a", 50, 80)
    bound = imported(WELL, links=links, loads="name,bus,p_set\nl,a,0\nhomes,heat,40\n")
    assert (plant(bound), warned_mw(bound, "only a load")) == (("a", 20, 80), 50)
    processes = "name,bus0,bus1,p_nom,rate0,rate1\nturbine,fuel,a,80,-2.5,1\n"
    assert plant(imported(WELL, processes=processes)) == ("a", 80, 50)


def test_fuel_from_a_store_has_its_cost_and_its_end(imported):
    stores = "name,bus,e_nom,e_initial,marginal_cost\ntank,fuel,1e6,{},30\n"
    assert plant(imported(links=TURBINE, stores=stores.format(1e6))) == ("a", 80, 75)
    short = imported(links=TURBINE, stores=stores.format(4800))
    assert (offered_mw(short.case, "turbine"), warned_mw(short, "too little fuel")) == ([0, 50, 30, 0], 80)
    assert warned_mw(imported(links=TURBINE, stores=stores.format(0)), "no fuel") == 80


def test_a_generators_energy_limit_is_kept(imported):
    generators = "name,bus,p_nom,marginal_cost,e_sum_max\ng,a,100,50,inf\noil,a,80,90,1920\n"
    assert offered_mw(imported(series={"generators": generators}).case, "oil") == [0, 50, 30, 0]


def test_fuel_passes_a_pipeline_and_is_shared(imported):
    links = "name,bus0,bus1,p_nom,efficiency,marginal_cost\n"
    links += "pipe,fuel,hub,160,1,4\nold,hub,a,100,0.25,0\nnew,hub,a,100,0.5,0\n"
    result = imported(WELL, links=links, loads="name,bus,p_set\nl,a,0\nstoves,hub,20\n")
    assert [(unit.pmax_mw, unit.cost_per_mwh) for unit in result.case.units[1:]] == [(10, 96), (50, 48)]
    assert warned_mw(result, "share a fuel") == 15


@pytest.mark.parametrize(("link", "wind_mw"), [("hub,a,500,0", [20, 10, 0, 5]), ("a,hub,12,-1", [12, 10, 0, 5])])
def test_a_wind_farm_behind_a_link_keeps_its_size(imported, link, wind_mw):
    series = over_time("generators-p_max_pu", "farm", 1, 0.5, 0, 0.25)
    case = imported("farm,hub,offwind-dc,20,0,\n", series, links=f"name,bus0,bus1,p_nom,p_min_pu\ncable,{link}\n").case
    assert (len(case.units), daily(case.hourly.wind_mw)) == (1, wind_mw)


def test_a_steady_source_behind_a_link_keeps_its_size(imported):
    assert plant(imported("farm,hub,wind,20,0,\n", links="name,bus0,bus1,p_nom\ncable,hub,a,500\n")) == ("a", 20, 0)


def test_a_fuel_supply_grows_to_need_but_a_wind_farm_does_not(imported):
    generators = "name,bus,carrier,p_nom,p_nom_extendable\nwell,fuel,gas,0,True\nfarm,hub,wind,20,True\n"
    links = "name,bus0,bus1,p_nom,efficiency\nvast,fuel,a,inf,0.5\nturbine,fuel,a,200,0.4\ncable,hub,a,500,1\n"
    assert [unit.pmax_mw for unit in imported(series={"generators": generators}, links=links).case.units] == [
        150,
        80,
        20,
    ]


def test_a_set_dispatch_is_all_that_is_available(imported):
    result = imported(series={"generators": "name,bus,p_nom,p_set\nset,a,100,70\nold,a,90,0\n"})
    assert [unit.pmax_mw for unit in result.case.units] == [70, 90]
    assert (warned_mw(result, "fixes the dispatch"), warned_mw(result, "p_set of 0")) == (70, 90)


def test_a_links_least_flow_is_a_load_and_a_supply(imported):
    result = imported(links="name,bus0,bus1,p_nom,p_min_pu\nab,a,b,100,0.2\n")
    here, there = result.case.hourly.by_bus
    assert (result.case.links[0].limit_mw, here.load_mw[0], there.hydro_mw[0]) == (80, 80, 20)


def test_a_series_is_maintained_when_it_gives_least(imported):
    generators = "name,bus,p_nom,maintainable,maintenance_duration\ng,a,200,False,0\nwind 1,a,10,True,48\n"
    series = over_time("generators-p_max_pu", "wind 1", 1, 0.5, 0.2, 0.8) | {"generators": generators}
    assert daily(imported(series=series).case.hourly.wind_mw) == [10, 0, 0, 8]


def test_pumped_hydro_stores_with_what_its_inflow_leaves(imported):
    result = imported(storage_units="name,bus,p_nom,max_hours,inflow,cyclic_state_of_charge\ndam,a,100,100,20,True\n")
    assert daily(result.case.hourly.hydro_mw) == [0, 50, 30, 0]
    assert (result.case.storage[0].power_mw, warned_mw(result, "one rating")) == (pytest.approx(50), 50)


def test_a_single_snapshots_reservoir_is_a_unit_of_its_inflow(imported):
    once = {"snapshots": ",snapshot\n0,now\n", "loads-p_set": ",l\n0,60\n"}
    result = imported(
        "", once, {"load_shape": "flat"}, storage_units="name,bus,p_nom,p_min_pu,inflow\ndam,a,100,0,20\n"
    )
    assert plant(result) == ("a", 20, 0)


def test_a_heat_pump_is_load(imported):
    links, loads = "name,bus0,bus1,p_nom,efficiency\npump,a,heat,50,3\n", "name,bus,p_set\nl,a,0\nhomes,heat,30\n"
    assert daily(imported(links=links, loads=loads).case.hourly.load_mw) == [70, 160, 140, 70]


@pytest.mark.parametrize("row", ["Shedgum,a,,50,90", "Shedgum,a,gas,50,9000", "Shed Creek,a,,50,90", "Vollen,a,,50,90"])
def test_a_place_is_not_load_shedding(imported, row):
    assert len(imported(row + ",\n").case.units) == 2


@pytest.mark.parametrize("row", ["a shed,a,,50", "x,a,load,50", "LoadShedding_1,a,,50", "VOLL,a,,50", "slack,a,,inf"])
def test_load_shedding_sets_the_penalty(imported, row):
    case = imported(row + ",4000,\n").case
    assert (len(case.units), case.settings.penalty) == (1, 4000)


def test_one_investment_period_has_its_dates_and_its_assets(imported):
    snapshots = ",period,timestep,generators\n" + "".join(f"{k},2030,2030-01-0{k + 1},24\n" for k in range(4))
    generators = "name,bus,p_nom,build_year,lifetime\nnow,a,200,2030,1\nlater,a,50,2031,inf\ngone,a,50,2000,30\n"
    case = imported(series={"generators": generators}, snapshots=snapshots).case
    assert (case.start_date, [unit.name for unit in case.units]) == (date(2030, 1, 1), ["now"])


def test_a_missing_leap_day_is_filled(imported):
    days = ("02-27", "02-28", "03-01", "03-02")
    result = imported(
        snapshots=",snapshot,generators\n" + "".join(f"{k},2040-{day},24\n" for k, day in enumerate(days))
    )
    assert (result.case.start_date, noted(result, "assumed", "29 February")) == (date(2040, 2, 27), [])
    assert daily(result.case.hourly.load_mw) == [60, 150, 150, 130, 60]

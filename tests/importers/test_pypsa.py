"""PyPSA's files, read without PyPSA."""

import sys
from datetime import date

import netCDF4
import numpy as np
import pytest
from import_samples import FOUR_WEEKS, noted, write_folder

import gms
from gms.cases.schema import Link, Outage, Storage


@pytest.fixture
def imported(tmp_path_factory):
    def run(changes=None, **options):
        files = {name: text for name, text in (FOUR_WEEKS | (changes or {})).items() if text is not None}
        return gms.import_case("pypsa", write_folder(tmp_path_factory.mktemp("in") / "grid", files), **options)

    return run


def edited(file, old, new):
    assert old in FOUR_WEEKS[file]
    return {file: FOUR_WEEKS[file].replace(old, new)}


def test_generators_and_their_maintenance(imported):
    result = imported()
    case = result.case
    assert [(u.name, u.bus, u.pmin_mw, u.pmax_mw, u.cost_per_mwh, u.forced_outage_rate) for u in case.units] == [
        ("coal", "007", 30, 300, 20.5, 0.08),
        ("oil", "c", 0, 100, 90, 0.05),
        ("ocgt", "b", 0, 80, 40, 0.05),
    ]
    assert case.outages == (Outage("coal", "coal", 2), *(Outage(f"oil-{k}", "oil", 1, out_mw=50) for k in (1, 2)))
    assert case.settings.penalty == 3000
    assert case.storage == (Storage("pack", 8, 40, pytest.approx(0.72), "b"), Storage("pump", 20, 120, 0.75, "c"))
    assert noted(result, "assumed", "200 h is rounded up to 336 h") == ["coal"]
    assert noted(result, "dropped", "Inactive") == ["old"]
    assert noted(result, "dropped", "other carriers") == ["well", "cell"]


@pytest.mark.parametrize("size", ["inf", "1e10"])
def test_an_unlimited_generator_is_as_large_as_the_load(imported, size):
    result = imported(edited("generators.csv", "oil,c,100.0", f"oil,c,{size}"))
    assert result.case.units[1].pmax_mw == 300.5
    assert noted(result, "check", "unlimited") == ["oil"]


def test_output_a_little_below_zero_is_read(imported):
    result = imported(edited("generators-p_max_pu.csv", "2,0.0", "2,-0.004"))
    assert result.case == imported().case
    assert noted(result, "assumed", "below 0") == ["farm"]


@pytest.mark.parametrize(
    ("change", "place"),
    [
        (("loads-p_set.csv", "200.0", "2e11"), "loads-p_set.csv, town: "),
        (("links.csv", "0.4,1.0", "0.4,9e14"), r"links.csv, row 2 \(ocgt\), marginal_cost: "),
    ],
)
def test_a_value_that_no_case_can_hold_is_named_in_the_source(imported, change, place):
    with pytest.raises(gms.InputError, match=f"^{place}"):
        imported(edited(*change))


def test_loads_and_branches(imported):
    case = imported().case
    assert case.start_date == date(2027, 1, 4)
    assert [(p.hours, p.load_mw) for p in case.periods] == [(168, 290.5), (168, 230), (168, 150), (168, 249.5)]
    assert [bus.load_share for bus in case.buses] == [0, 0.8, 0, 0.2]
    assert [(line.name, line.x_pu, line.limit_mw, line.tap_ratio, line.shift_deg) for line in case.lines] == [
        ("l", pytest.approx(0.10125), 350, 1, 0),
        ("t1", pytest.approx(0.05), 200, 1.05, 3),
        ("t2", pytest.approx(0.05), 400, 1, 0),
    ]
    assert case.links == (Link("out", "c", "isle", 60, 0), Link("back", "isle", "c", 60, 0))
    assert [(bus.load_mw[0], bus.wind_mw[0]) for bus in case.hourly.by_bus] == [(0, 0), (250.5, 10), (0, 0), (50, 0)]


def test_a_piecewise_cost_is_its_mean_slope(imported):
    curve = "name,coal,coal\nattribute,p_pu,marginal_cost\nbreakpoint,,\n0,0.0,0.0\n1,0.4,10.0\n2,1.0,40.0\n"
    case = imported({"generators-marginal_cost-pw.csv": curve}).case
    assert case.units[0].cost_per_mwh == pytest.approx((0.3 * 10 + 0.6 * 40) / 0.9)


def test_an_extendable_size_is_the_optimum_once_solved(imported):
    header = "name,bus,p_nom,p_nom_extendable,p_nom_opt\n"
    for optimum, size in ((0, 100), (250, 250)):
        files = {"generators.csv": f"{header}g,b,100,True,{optimum}\n", "generators-p_max_pu.csv": None}
        assert imported(files).case.units[0].pmax_mw == size


def test_a_name_does_not_outweigh_the_carrier(imported):
    generators = "name,bus,p_nom,carrier,marginal_cost\nWindsor,b,100,coal,20\nWatershed,b,50,gas,30\n"
    series = FOUR_WEEKS["generators-p_max_pu.csv"].replace("farm", "Windsor")
    case = imported({"generators.csv": generators, "generators-p_max_pu.csv": series}).case
    assert [(unit.name, unit.pmax_mw) for unit in case.units] == [("Windsor", 100), ("Watershed", 50)]


def test_half_hours_are_averaged(imported):
    case = imported({"snapshots.csv": ",snapshot,generators\n" + "".join(f"{k},{k},0.5\n" for k in range(4))}).case
    assert (case.hourly.load_mw, case.hourly.wind_mw) == ((275.25, 224.75), (15, 25))


def test_dates_that_disagree_with_the_weightings_are_not_used(imported):
    result = imported(edited("snapshots.csv", "168", "1"))
    assert (result.case.start_date, noted(result, "check", "disagree")) == (None, [])


def test_one_snapshot_takes_a_shape(imported):
    files = dict.fromkeys(("snapshots.csv", "loads-p_set.csv", "generators-p_max_pu.csv"))
    case = imported(files).case
    assert (len(case.periods), max(case.hourly.load_mw)) == (52, 50)


def test_a_line_type(imported):
    lines = {"lines.csv": "name,bus0,bus1,type,length,num_parallel,s_nom\nl,007,b,mine,100,2,50\n"}
    case = imported(lines | {"line_types.csv": "name,x_per_length\nmine,0.4\n"}).case
    assert case.lines[0].x_pu == pytest.approx(0.05)
    with pytest.raises(gms.InputError, match=r"lines.csv, row 2 \(l\), type: 'mine' is not known"):
        imported(lines)


def test_what_is_not_read_is_listed(imported):
    result = imported(edited("lines.csv", "s_max_pu", "s_mxa_pu") | {"lines-p0.csv": ",l\n"})
    assert noted(result, "dropped", "Not read from lines") == ["s_mxa_pu"]
    assert noted(result, "dropped", "Not read from the folder") == ["lines-p0.csv"]
    assert noted(result, "check", "Did you mean s_max_pu") == []


@pytest.mark.parametrize(
    "changes",
    [
        {name: text.replace(",", ";").replace(".", ",").encode("utf-16") for name, text in FOUR_WEEKS.items()},
        {name: "Exported\n\n" + text + ",,\n" for name, text in FOUR_WEEKS.items()},
        edited("buses.csv", "name", "Bus") | edited("generators.csv", "name", "") | edited("loads.csv", "name", "Load"),
        {"snapshots.csv": "name,weightings\n" + "".join(f"2027-01-{4 + 7 * k:02} 00:00:00,168\n" for k in range(4))},
        {"loads-p_set.csv": "town,Remarks\n250.5,cold\n200,\n100,\n249.5,\n"},
        edited("buses.csv", "b,200,AC", "b,200,Low voltage"),
    ],
    ids=["semicolons", "titles", "old-headings", "old-snapshots", "no-index", "carrier"],
)
def test_files_as_people_save_them(imported, changes):
    assert imported(changes).case == imported().case


def test_an_ambiguous_number_needs_the_option(imported):
    changes = {"loads-p_set.csv": ";town\n0;1.250\n1;200\n2;100\n3;100\n"}
    with pytest.raises(gms.InputError, match="loads-p_set.csv, row 2, town: .* decimal_mark"):
        imported(changes)
    assert imported(changes, decimal_mark=".").case.hourly.load_mw[0] == 51.25


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (edited("generators.csv", "coal,007", "coal,7"), r"generators.csv, row 2 \(coal\), bus: '7' is not one"),
        (edited("generators.csv", "300.0", "big"), r"row 2 \(coal\), p_nom: 'big' is not a number"),
        (edited("generators.csv", "0.08", "8"), r"row 2 \(coal\), forced_outage_rate: 8 is above 1"),
        (edited("generators.csv", "old,", "oil,"), "row 3 has the same name"),
        (edited("buses.csv", "b,200", "b,0"), r"buses.csv, row 3 \(b\), v_nom"),
        (edited("transformers.csv", "200.0", "0"), r"row 2 \(t1\), s_nom"),
        (edited("loads-p_set.csv", "town", "twon"), "loads-p_set.csv, row 1, twon: .* Did you mean town"),
        (edited("loads-p_set.csv", "200.0", ""), "loads-p_set.csv, row 3, town: the cell is empty"),
        (edited("loads-p_set.csv", "200.0", "200,5"), "loads-p_set.csv, row 3: this row has 3 cells"),
        (edited("loads-p_set.csv", "3,249.5\n", ""), "3 values for 4 snapshots"),
        (edited("snapshots.csv", "168\n", "1e9\n"), "1,000,000 hours"),
        ({"snapshots.csv": ",period,timestep\n0,2030,0\n1,2040,0\n"}, "2 investment periods"),
        ({"scenarios.csv": "scenario,weight\nlow,1\n"}, "scenarios"),
        ({"buses.csv": None}, "there is no buses.csv"),
    ],
)
def test_a_bad_source_names_the_place(imported, changes, message):
    with pytest.raises(gms.InputError, match=message):
        imported(changes)


def write_netcdf(path, **changes):
    variables = {
        "snapshots_snapshot": (["snapshots"], [0, 1]),
        "snapshots": (["snapshots"], [0, 1]),
        "snapshots_generators": (["snapshots"], [24, 24]),
        "buses_i": (["buses_i"], ["007"]),
        "generators_i": (["generators_i"], ["g", "h"]),
        "generators_bus": (["generators_i"], ["007", "007"]),
        "generators_p_nom": (["generators_i"], [90.0, 80.0]),
        "generators_maintainable": (["generators_i"], [0, 1]),
        "generators_maintenance_duration": (["generators_i"], [np.nan, 24.0]),
        "loads_i": (["loads_i"], ["d"]),
        "loads_bus": (["loads_i"], ["007"]),
        "loads_t_p_set_i": (["loads_t_p_set_i"], ["d"]),
        "loads_t_p_set": (["snapshots", "loads_t_p_set_i"], [[60.0], [70.0]]),
    }
    with netCDF4.Dataset(path, "w") as data:
        for name, (axes, usual) in variables.items():
            values = np.array(changes.get(name, usual))
            for axis, size in zip(axes, values.shape, strict=True):
                if axis not in data.dimensions:
                    data.createDimension(axis, size)
            data.createVariable(name, str if values.dtype.kind == "U" else values.dtype, axes)[:] = values
        data["snapshots_snapshot"].units = "days since 2027-03-01 00:00:00"
    return path


def test_netcdf(tmp_path):
    case = gms.import_case("pypsa", write_netcdf(tmp_path / "n.nc")).case
    assert [(unit.name, unit.bus, unit.pmax_mw) for unit in case.units] == [("g", "007", 90), ("h", "007", 80)]
    assert (case.start_date, case.outages) == (date(2027, 3, 1), (Outage("h", "h", 1),))
    assert [(period.hours, period.load_mw) for period in case.periods] == [(24, 60), (24, 70)]


def test_bad_netcdf(tmp_path, monkeypatch):
    path = tmp_path / "n.nc"
    with pytest.raises(gms.InputError, match="loads_t_p_set, d: snapshot 2 has no finite value"):
        gms.import_case("pypsa", write_netcdf(path, loads_t_p_set=[[1.0], [np.nan]]))
    with pytest.raises(gms.InputError, match=r"n.nc, generators \(h\), bus: 'x'"):
        gms.import_case("pypsa", write_netcdf(path, generators_bus=["007", "x"]))
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(gms.InputError, match="n.nc: this cannot be read"):
        gms.import_case("pypsa", path)
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(gms.InputError, match=r"gms-scheduler\[pypsa\]"):
        gms.import_case("pypsa", path)

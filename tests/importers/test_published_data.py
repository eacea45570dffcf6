"""The published RTS-GMLC and MATPOWER files, against plain sums of those files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gms

pytestmark = pytest.mark.outside


@pytest.fixture(scope="module")
def rts_gmlc(tmp_path_factory):
    out = tmp_path_factory.mktemp("rts_gmlc")
    gms.import_case("rts-gmlc", Path(os.environ["GMS_DATA"], "rts_gmlc"), out)
    return out


def test_rts_gmlc_keeps_its_energy_and_its_notice(rts_gmlc):
    case, source = gms.load_case(rts_gmlc), Path(os.environ["GMS_DATA"], "rts_gmlc")

    def energy_mwh(folder, most_mw=None):
        (file,) = (source / "RTS_Data" / "timeseries_data_files" / folder).glob("DAY_AHEAD*")
        return pd.read_csv(file).iloc[:, 4:].clip(upper=most_mw).sum().sum()

    assert (len(case.units), len(case.outages), len(case.buses), len(case.lines)) == (73, 73, 73, 120)
    assert (sum(unit.pmax_mw for unit in case.units), len(case.hourly.load_mw)) == (8076, 8784)
    assert sum(case.hourly.load_mw) == pytest.approx(energy_mwh("Load"))
    assert sum(case.hourly.wind_mw) == pytest.approx(energy_mwh("WIND"))
    assert sum(case.hourly.hydro_mw) == pytest.approx(energy_mwh("Hydro"))
    assert sum(case.hourly.solar_mw) == pytest.approx(energy_mwh("PV") + energy_mwh("RTPV") + energy_mwh("CSP", 200))
    assert [(link.from_bus, link.to_bus, link.limit_mw, link.back_mw) for link in case.links] == [
        ("113", "316", 100, 100)
    ]
    (loads,) = (source / "RTS_Data" / "timeseries_data_files" / "Load").glob("DAY_AHEAD*")
    for area, mw in pd.read_csv(loads).iloc[:, 4:].items():
        own = [
            hourly.load_mw for bus, hourly in zip(case.buses, case.hourly.by_bus, strict=True) if bus.name[0] == area
        ]
        np.testing.assert_allclose(np.sum(own, axis=0), mw, atol=1e-3)
    notice = (source / "NOTICE.md").read_text(encoding="utf-8").strip()
    assert notice in (rts_gmlc / "notes.txt").read_text(encoding="utf-8")


def test_rts_gmlc_solves(rts_gmlc):
    result = gms.solve(rts_gmlc)
    assert result.acceptable
    assert len(result.schedule) == 73


@pytest.mark.parametrize(
    ("name", "buses", "lines"),
    [("case24_ieee_rts", 24, 38), ("case73_ieee_rts", 73, 120), ("case118_ieee", 118, 186), ("case300_ieee", 300, 411)],
)
def test_matpower_cases_import_whole(name, buses, lines):
    case = gms.import_case("matpower", Path(os.environ["GMS_DATA"], "matpower", f"pglib_opf_{name}.m")).case
    assert (len(case.buses), len(case.lines), len(case.periods)) == (buses, lines, 52)

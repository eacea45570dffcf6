"""The five areas of NARP, simulated with the network. The data are in `narp` under the folder that GMS_DATA names."""

import math
import os
from pathlib import Path

import pandas as pd
from bench import Bench
from markdown_tables import number, print_header, print_row, print_title, verdict

from gms.cases.schema import Bus, Case, Hourly, Line, Link, Period, Unit

WALL_S, TARGET_SE, AGREEING_ERRORS = 15.0, 0.01, 3
REFERENCE_MWH, REFERENCE_SE_MWH = {"lines": 244.9, "links": 236.5}, 0.5
CIRCUIT_MW, CIRCUIT_OUTAGE_RATE = 150.0, 0.04  # each tie is two such circuits


def five_areas(folder: Path, ties_as: str) -> Case:
    fleet = pd.read_csv(folder / "units.csv")
    units = tuple(Unit(x.unit, x.mw, x.area, forced_outage_rate=x.forced_outage_rate) for x in fleet.itertuples())
    areas = fleet["area"].unique()
    load_mw = len(areas) * pd.read_csv(folder / "load.csv.gz")["load_mw"]
    ties = pd.read_csv(folder / "ties.csv").drop_duplicates("tie")
    circuits = [(f"{x.tie}{half}", x.from_area, x.to_area) for x in ties.itertuples() for half in "ab"]
    a_year = 8760 * CIRCUIT_OUTAGE_RATE / (1 - CIRCUIT_OUTAGE_RATE)  # failures that last an hour
    lines = tuple(Line(*ends, 1 / 60, CIRCUIT_MW, outage_rate_per_yr=a_year, mttr_h=1) for ends in circuits)
    links = tuple(Link(*ends, CIRCUIT_MW, forced_outage_rate=CIRCUIT_OUTAGE_RATE) for ends in circuits)
    return Case(
        "narp",
        units,
        (Period(1, float(load_mw.max()), len(load_mw)),),
        buses=tuple(Bus(area, 1 / len(areas)) for area in areas),
        hourly=Hourly(tuple(load_mw)),
        lines=lines if ties_as == "lines" else (),
        links=links if ties_as == "links" else (),
    )


def run(bench: Bench) -> bool:
    print_title("Five areas", f"`gms adequacy --network --target-se {TARGET_SE}` on NARP, within {WALL_S:g} s.")
    folder = Path(os.environ.get("GMS_DATA", ""), "narp")
    if not folder.is_dir():
        print("Not run: GMS_DATA names no folder that holds `narp`.")
        return True
    print_header("Ties as", "EENS, MWh", "Standard error", "Reference", "Years", "Wall, s", "Peak MB", "Result")
    met = True
    for ties_as, reference_mwh in REFERENCE_MWH.items():
        command = ("-m", "gms", "adequacy", bench.written(five_areas(folder, ties_as)), "--network", "--json")
        bench.python(*command, "--years=10", limit_s=WALL_S)  # compiles
        found = bench.python(*command, f"--target-se={TARGET_SE}", limit_s=WALL_S)
        mwh, se, years = (found.summary.get(key, math.nan) for key in ("eens_mwh", "eens_mwh_se", "years"))
        wanted = {
            "agreement": abs(mwh - reference_mwh) <= AGREEING_ERRORS * math.hypot(se, REFERENCE_SE_MWH),
            "standard error": found.summary.get("stopped") == "target",
            "time": found.measured.wall_s <= WALL_S,
        }
        misses = [name for name, reached in wanted.items() if not reached]
        costs = (number(found.measured.wall_s, 1), number(found.measured.peak_mb, 0))
        print_row(ties_as, number(mwh, 1), number(se, 1), f"{reference_mwh}", number(years, 0), *costs, verdict(misses))
        met = met and not misses
    return met

"""Planning for least EENS with the network."""

import os
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp

import goals
from bench import Bench, Run
from markdown_tables import number, percent, print_header, print_row, print_title, verdict

import gms
from gms.cases.schema import Outage

DATA = Path(os.environ.get("GMS_DATA", ""))
FLAGS = ("--objective=eens", "--no-limit")


def network_eens(run: Run) -> float:
    """On fresh draws."""
    return run.summary.get("network_eens_mwh") or float("inf")


def at_most(mwh: float) -> goals.Goal:
    return goals.Goal(f"≤ {mwh:,.6g} MWh", lambda run: network_eens(run) <= mwh)


def with_line_outages(bench: Bench) -> str:
    """RTS-GMLC, with two weeks of work on each of ten lines from all over it."""
    case = gms.import_case("rts-gmlc", DATA / "rts_gmlc", out=Path(mkdtemp(dir=bench.scratch), "case")).case
    lines = case.lines[:: len(case.lines) // 10][:10]
    return bench.written(replace(case, outages=(*case.outages, *(Outage(x.name, x.name, 2) for x in lines))))


def run(bench: Bench) -> bool:
    print_title("On the grid", "Least network EENS, in under 2 GB. All but `rts24` need GMS_DATA.")
    print_header("Case", "Network EENS, MWh", "Standard error", "Gap", "Wall, s", "Peak MB", "Result")
    precise = goals.Goal(
        "within 3%", lambda run: (run.summary.get("network_eens_mwh_se") or 1e9) < 0.015 * network_eens(run)
    )
    misses = _try(bench, "`rts24`", "rts24", 60, at_most(19_400), precise, goals.gap_within(100))
    if (islands := DATA / "nz" / "cases" / "two_islands").is_dir():
        misses += _try(bench, "New Zealand's two islands", str(islands), 60, at_most(16.01), goals.gap_within(25))
    if (DATA / "rts_gmlc").is_dir():
        case = with_line_outages(bench)
        one_node = bench.solve(case, *FLAGS, "--risk=single-node", limit_s=bench.scaled(60))
        _print("RTS-GMLC, ten line outages, planned on one node", one_node, "")
        misses += _try(bench, "The same, planned on the grid", case, 120, at_most(network_eens(one_node)))
    return not misses


def _try(bench: Bench, name: str, case: str, wall_s: float, *wanted: goals.Goal) -> list[str]:
    found = bench.solve(case, *FLAGS, "--risk=network", limit_s=bench.limit_within(wall_s))
    misses = goals.missed(found, goals.PLAN, *wanted, goals.wall_within(wall_s), goals.memory_within(2))
    _print(name, found, verdict(misses))
    return misses


def _print(name: str, found: Run, result: str) -> None:
    risk = (number(found.summary.get(key)) for key in ("network_eens_mwh", "network_eens_mwh_se"))
    print_row(
        name, *risk, percent(found.gap), number(found.measured.wall_s, 1), number(found.measured.peak_mb, 0), result
    )

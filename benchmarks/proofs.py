"""The gap that is left on the risk of a large fleet, and how soon."""

import os
from collections.abc import Iterator
from pathlib import Path

import goals
from bench import Bench
from fleets import distinct_fleet
from markdown_tables import number, percent, print_header, print_row, print_title, verdict

# Units, whether by day, the most gap in per cent, and the most seconds.
FLEETS = ((100, False, 8, 30), (320, False, 10, 60), (100, True, 15, 60), (1000, False, 20, 120))


def cases(bench: Bench) -> Iterator[tuple[str, str, float, float]]:
    if (year := Path(os.environ.get("GMS_DATA", ""), "nz", "cases", "one_node")).is_dir():
        yield "New Zealand, 132 units by day", str(year), 3, 30
    for count, daily, gap, seconds in FLEETS:
        name = f"{count:,} units by {'day' if daily else 'week'}"
        yield name, bench.written(distinct_fleet(count, daily=daily)), gap, seconds


def run(bench: Bench) -> bool:
    print_title("Proofs at real size", "Least EENS, in under 2 GB. New Zealand's year needs GMS_DATA.")
    print_header("Case", "Time limit, s", "EENS, MWh", "Gap", "First plan, s", "Wall, s", "Peak MB", "Result")
    misses = []
    for name, case, gap, seconds in cases(bench):
        limit_s = bench.limit_within(seconds)
        found = bench.solve(case, limit_s=limit_s)
        missed = goals.missed(found, goals.gap_within(gap), goals.wall_within(seconds), goals.memory_within(2))
        costs = number(found.first_plan_s, 1), number(found.measured.wall_s, 1), number(found.measured.peak_mb, 0)
        print_row(name, f"{limit_s:g}", number(found.objective), percent(found.gap), *costs, verdict(missed))
        misses += missed
    return not misses

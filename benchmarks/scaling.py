"""How time, memory and the gap grow with the fleet and the horizon."""

from collections.abc import Iterator

import goals
from bench import START_AND_EXIT_S, Bench
from fleets import distinct_fleet, over_years
from markdown_tables import number, percent, print_header, print_row, print_title, verdict

from gms.cases.schema import Case
from gms.cases.settings import CHOICES

LIMIT_S = 30.0
LARGEST_LIMIT_S = 8.0
START_UP_S = 2.0


def cases() -> Iterator[tuple[str, Case]]:
    yield "EENS, MWh", distinct_fleet(32, daily=True)
    yield "LOLE, days", distinct_fleet(100).configured(objective="lole")
    for model in CHOICES["model"]:
        yield f"cost, $, `{model}`", distinct_fleet(320).configured(objective="cost", model=model)


def run(bench: Bench) -> bool:
    limit_s, short_s = bench.scaled(LIMIT_S), bench.scaled(LARGEST_LIMIT_S)
    in_time = goals.wall_within(limit_s + START_AND_EXIT_S)
    nearly_in_time = goals.wall_within(1.1 * short_s + START_UP_S)
    print_title(
        "Scaling",
        f"Distinct units with hourly loads, at a time limit of {limit_s:g} s. Each run must give a valid plan in "
        f"{in_time.wording} of wall clock. The last has a limit of {short_s:g} s, and may take "
        f"{nearly_in_time.wording} and 2 GB. The first plan is timed by the first progress line that shows one.",
    )
    print_header(
        "Least", "Units", "Periods", "First plan, s", "Wall, s", "Wall / limit", "Peak MB", "Objective", "Gap", "Result"
    )
    misses = []
    for objective, case in cases():
        misses += _try(bench, objective, case, limit_s, in_time)
    largest = over_years(distinct_fleet(1000, daily=True), 10)
    misses += _try(bench, "EENS, MWh", largest, short_s, nearly_in_time, goals.memory_within(2))
    return not misses


def _try(bench: Bench, objective: str, case: Case, limit_s: float, *wanted: goals.Goal) -> list[str]:
    found = bench.solve(bench.written(case), limit_s=limit_s)
    misses = goals.missed(found, goals.PLAN, *wanted)
    print_row(
        objective,
        f"{len(case.units):,}",
        f"{len(case.periods):,}",
        number(found.first_plan_s, 1),
        number(found.measured.wall_s, 1),
        number(found.measured.wall_s / limit_s, 2),
        number(found.measured.peak_mb, 0),
        number(found.objective),
        percent(found.gap),
        verdict(misses),
    )
    return misses

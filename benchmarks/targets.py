"""The results that gms must reach on two cores, and how soon."""

from dataclasses import dataclass

import goals
from bench import START_AND_EXIT_S, Bench, Run
from markdown_tables import number, percent, print_header, print_row, print_title, verdict
from peers import races

from gms.cases.settings import Settings


@dataclass(frozen=True)
class Target:
    """`command` follows `gms solve`. The time limit is all of `wall_s` that gms can use, unless `limit_s` is given."""

    command: str
    wall_s: float
    wanted: tuple[goals.Goal, ...]
    limit_s: float | None = None


DEFAULT_S = Settings.time_limit
TARGETS = (
    Target("rts24 --model deterministic --no-limit", 30, (goals.objective_at_least(245.45e6), goals.gap_within(0.1))),
    Target("rts24 --levels 1 --no-limit", 60, (goals.objective_at_least(153.5e6), goals.gap_within(1.5))),
    Target("rts24 --model exact", 30, (goals.LIMIT_MET, goals.objective_at_least(237.09e6), goals.gap_within(0.01))),
    Target("rts79 --objective lole", 60, (goals.objective_at_most(2.51), goals.gap_within(3.5))),
    Target("rts79 --objective eens", 60, (goals.objective_at_most(1950), goals.gap_within(3.5))),
    Target("gms21", 60, (goals.objective_at_most(13_664_879), goals.bound_above(11_977_600))),
    Target("gms32", 60, (goals.objective_at_most(33_625_008), goals.bound_above(33_479_440))),
    Target(
        "rts24",
        120,
        (goals.LIMIT_MET, goals.objective_at_least(151e6), goals.gap_within(3), goals.memory_within(2)),
        limit_s=DEFAULT_S,
    ),
    Target("rts24 --method milp", 121, (goals.LIMIT_MET, goals.objective_at_least(150e6)), limit_s=120),
    Target("rts24 --method pso", DEFAULT_S + START_AND_EXIT_S, (goals.PLAN, goals.LIMIT_MET), limit_s=DEFAULT_S),
)


def run(bench: Bench) -> bool:
    print_title(
        "Standard cases",
        f"The default time limit is {DEFAULT_S:g} s. Profit is in $, LOLE in days, EENS in MWh and the level in MW².",
    )
    figures = ("Time limit, s", "Objective", "Bound", "Gap", "Wall, s", "Peak MB", "Result")
    print_header("`gms solve`", *figures)
    misses = []
    for race in races(bench):
        name = f"`rts24` deterministic, no limit, no cap n, {race.name}"
        _print_target(name, race.auto_limit_s, race.auto, race.misses())
        misses += race.misses()
    for target in TARGETS:
        misses += _try(bench, target)
    return not misses


def _try(bench: Bench, target: Target) -> list[str]:
    case, *flags = target.command.split()
    limit_s = bench.limit_within(target.wall_s) if target.limit_s is None else bench.scaled(target.limit_s)
    wanted = (*target.wanted, goals.wall_within(bench.limit_within(target.wall_s) + START_AND_EXIT_S))
    found = bench.solve(case, *flags, limit_s=limit_s)
    misses = goals.missed(found, *wanted)
    _print_target(f"`{target.command}`", limit_s, found, misses)
    return misses


def _print_target(name: str, limit_s: float, found: Run, misses: list[str]) -> None:
    figures = (number(found.objective), number(found.bound), percent(found.gap))
    costs = (number(found.measured.wall_s, 1), number(found.measured.peak_mb, 0))
    print_row(name, f"{limit_s:g}", *figures, *costs, verdict(misses))

"""gms's `auto`, its plain MILP and PyPSA, side by side."""

from functools import cache

from bench import Bench, Run
from fleets import perturbed
from markdown_tables import number, percent, print_header, print_row, print_title, ratio, verdict
from race import MOST_SPRINT_RATIO, SPRINT_PAIRS, SPRINT_S, Race

import gms


@cache
def races(bench: Bench) -> tuple[Race, ...]:
    case = gms.load_case("rts24")
    return Race(bench, "as given", case), Race(bench, "perturbed", perturbed(case, seed=1))


def run(bench: Bench) -> bool:
    print_title(
        "Beside PyPSA",
        "`rts24`, deterministic, with no risk limit and no cap n, on HiGHS. PyPSA's limit is solver time only. "
        "Its profit is gms's value of its schedule, with its own figure in brackets.",
    )
    figures = ("Time limit, s", "Profit, $", "Bound, $", "Gap", "Wall, s", "Profit / PyPSA's", "Wall / PyPSA's")
    print_header("Case", "Tool", *figures, "Result", text_columns=2)
    for race in races(bench):
        _print_entrant(race, "PyPSA", race.rival_limit_s, race.pypsa)
        _print_entrant(race, "gms `milp`", race.rival_limit_s, race.milp)
        _print_entrant(race, "gms `auto`", race.auto_limit_s, race.auto, verdict(race.misses()))
    as_given = races(bench)[0]
    _print_sprint(as_given)
    return not (as_given.sprint_misses() or any(race.misses() for race in races(bench)))


def _print_sprint(race: Race) -> None:
    print_title(
        "In a second",
        f"The case as given, with `--time-limit {SPRINT_S:g}`. It must beat PyPSA's profit within "
        f"{MOST_SPRINT_RATIO:g} times the time to import numba, pandas, highspy and scipy.sparse. "
        f"Times are the medians of {SPRINT_PAIRS} runs of each, and the profit is the least.",
    )
    print_header("Case", "Profit, $", "Profit / PyPSA's", "Wall, s", "Imports, s", "Wall / imports", "Result")
    sprint = race.sprint
    print_row(
        race.name,
        number(sprint.worst.objective),
        ratio(sprint.worst.objective, race.pypsa.objective, 5),
        number(sprint.wall_s, 2),
        number(sprint.imports_s, 2),
        ratio(sprint.wall_s, sprint.imports_s, 3),
        verdict(race.sprint_misses()),
    )


def _print_entrant(race: Race, tool: str, limit_s: float, found: Run, result: str = "") -> None:
    own = found.summary.get("own_objective")
    print_row(
        race.name,
        tool,
        f"{limit_s:g}",
        number(found.objective) + ("" if own is None else f" ({number(own)})"),
        number(found.bound),
        percent(found.gap),
        number(found.measured.wall_s, 1),
        ratio(found.objective, race.pypsa.objective, 5),
        ratio(found.measured.wall_s, race.pypsa.measured.wall_s, 3),
        result,
    )

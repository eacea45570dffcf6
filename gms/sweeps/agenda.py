"""The order in which a sweep solves its runs, and how it shares out their time."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gms.cases.schema import Case
from gms.sweeps.axes import Axis
from gms.sweeps.figures import bound_of, cost_of
from gms.sweeps.findings import SharedFindings
from gms.sweeps.grid import SweepGrid
from gms.sweeps.steps import UNPROVEN, steps

# These are shares of a run's time limit.
SHORT_SEARCH = 1 / 3
SECOND_SEARCH, LONGEST_SECOND_SEARCH = 2.0, 4.0  # a bound starts afresh, so only a longer search is likely to better it
CUT_SHORT = 0.25  # a run that ended sooner with its gap open had nothing more to try
MOST_LATE = 0.1

NEARLY_AS_NARROW = 1.05  # any wider, and a full search tends to find a plan that is visibly better


def waves(findings: SharedFindings, grid: SweepGrid, workers: int) -> Iterator[list[int]]:
    """The unsolved runs: of each family its two ends, then 2 more, 4, 8 and so on, to fill in between them.

    A run knows of the waves before its own, and of no others, so it does not matter which worker ends first.
    """
    rank = {place: 0 for place in range(len(findings.runs)) if place not in findings.summaries}
    for family in findings.families:
        if waiting := [place for place in family.system_of if place in rank]:
            own = family.system_of[waiting[0]]
            loosest = own.places[own.problems.loosest()]
            rank |= {
                place: k for k, place in enumerate(grid.spread(waiting, loosest if loosest in rank else waiting[0]))
            }
    queue, done = sorted(rank, key=rank.__getitem__), 0
    for doubling in range(1, len(queue).bit_length() + 1):
        end = workers * math.ceil(sum(k < 2**doubling for k in rank.values()) / workers)
        if wave := queue[done:end]:
            yield wave
        done = end


def plays_rounds(case: Case) -> bool:
    """The ISO's rounds are a finding of such a run, so it is solved even if its best plan is known."""
    return case.settings.iso_rule != "direct" and any(case.eens_limit_mwh(p) is not None for p in case.periods)


def first_search(findings: SharedFindings, place: int) -> float:
    """The share of its time limit that a run gets: less if the others give it as narrow a gap as a search did."""
    case, gaps = findings.runs[place].case, findings.gaps(place)
    if gaps is None or (case.settings.iso_rule == "paper" and plays_rounds(case)):
        return 1.0
    return SHORT_SEARCH if gaps[0] <= NEARLY_AS_NARROW * gaps[1] else 1.0


@dataclass(frozen=True)
class Budget:
    """The time that the runs at these `places` would take on so many `workers`, if each ran to its limit."""

    findings: SharedFindings
    places: Sequence[int]
    workers: int

    def _limit_s(self, place: int) -> float:
        return self.findings.runs[place].case.settings.time_limit

    def second_searches(self, axes: Sequence[Axis], elapsed_s: float) -> dict[int, float]:
        """The runs to search again, each with its share of its time limit. A family spends only what it has left."""
        findings, solved = self.findings, set(self.places)
        wall_s = math.ceil(len(solved) / self.workers) * sum(map(self._limit_s, solved)) / len(solved) - elapsed_s
        promise = _promise(findings, axes)
        chosen: list[tuple[int, int, float]] = []
        for family in findings.families:
            own = [place for place in family.system_of if place in solved]
            wanting = sorted(filter(promise.__contains__, family.system_of), key=promise.__getitem__, reverse=True)
            left = sum(1 - findings.summaries[place]["seconds"] / self._limit_s(place) for place in own)
            if wanting and left >= 1:
                wanting = wanting[: max(1, int(left / SECOND_SEARCH))]
                chosen += [(k, place, left / len(wanting)) for k, place in enumerate(wanting)]
        chosen.sort()
        while chosen:
            each_s = wall_s / math.ceil(len(chosen) / self.workers)
            shares = {p: min(share, each_s / self._limit_s(p), LONGEST_SECOND_SEARCH) for _, p, share in chosen}
            if min(shares.values()) >= (SECOND_SEARCH if len(chosen) > self.workers else 1):
                return shares
            chosen.pop()
        return {}


def _promise(findings: SharedFindings, axes: Sequence[Axis]) -> dict[int, tuple[float, bool]]:
    """The runs that more time might help, each with a rank: how much of its gap a step beside it has already used."""
    summaries, used = findings.summaries, defaultdict[int, float](float)
    for _, *pair, mark in steps(axes, summaries):
        if mark == UNPROVEN and findings.family_of.get(pair[0]) is findings.family_of.get(pair[1]):
            better, worse = sorted(pair, key=lambda place: cost_of(summaries[place]))
            gap = cost_of(summaries[worse]) - bound_of(summaries[worse])
            share = (cost_of(summaries[worse]) - cost_of(summaries[better])) / gap if gap > 0 else 0.0
            # The proof is the worse run's bound passing the better run's plan, and a bound moves more than a plan.
            used[worse], used[better] = max(used[worse], share), max(used[better], share / 2)
    ranks = {place: share for place, share in used.items() if summaries[place]["status"] == "feasible"}
    ranks |= {place: 1.0 for place, summary in summaries.items() if summary["status"] == "no_solution"}
    return {
        place: (share, summaries[place].get("bound_from") is None)
        for place, share in ranks.items()
        if summaries[place]["seconds"] >= CUT_SHORT * findings.runs[place].case.settings.time_limit
    }

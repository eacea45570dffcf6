"""What a sweep's runs have found, and what each takes from the others: a plan, a bound, or a proof that it has none."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gms.cases.schema import Case, Schedule
from gms.cases.series import Ints
from gms.report.subjects import ACCEPTABLE
from gms.solvers.solution import ROUNDING
from gms.sweeps.figures import TOLERANCE, bound_of, closes, cost_of, with_bound
from gms.sweeps.grid import SweepGrid
from gms.sweeps.offers import Offers
from gms.sweeps.plans import Offer, dispatched_again, packed, unpacked
from gms.sweeps.relations import Problems, steering, system
from gms.sweeps.runs import Job, Run, Summary
from gms.sweeps.taking import with_no_plan, with_plan, with_plan_and_bound

# A plan is valued anew for each other system, so each takes those of only so many nearest runs, or as many as it has.
NEAREST_OF_OTHER_SYSTEMS = 50
OUT_OF_ORDER = 1e-6  # the share by which a figure without a whole plan may beat a looser run's
_OF_THE_SEARCH = ("seconds", "iso_rounds", "swarm", "search_notices")


class Family:
    """Runs that are steered alike. `summaries` holds those that finished, by their place in the sweep's `runs`."""

    def __init__(
        self, runs: Sequence[Run], places: Sequence[int], grid: SweepGrid, summaries: dict[int, Summary]
    ) -> None:
        self.runs, self.places, self.grid, self.summaries = runs, np.array(places), grid, summaries
        self.offers: dict[int, Offer] = {}
        self._has_offer = np.zeros(len(runs), dtype=bool)
        alike: dict[Case, list[int]] = defaultdict(list)
        for place in places:
            alike[system(runs[place].case)].append(place)
        self.systems = [_System(self, common, own) for common, own in alike.items()]
        self.system_of = {place: own for own in self.systems for place in own.places}

    def add(self, place: int) -> None:
        """Take note of the run's summary as it now stands."""
        run, summary, own = self.runs[place], self.summaries[place], self.system_of[place]
        own.note(place, summary)
        if (starts := summary["starts"]) is None:
            return
        if run.case.dispatched and unpacked(summary.get("operations")) is None:
            summary = self.summaries[place] = summary | {"operations": packed(dispatched_again(run.case, starts))}
        self.offers[place] = Offer.of(
            run.case, starts, summary.get("operations"), summary.get("plan_from") or run.label
        )
        self._has_offer[place] = True
        own.waiting.append((place, self.offers[place]))

    def nearest(self, to: Sequence[int]) -> Ints:
        """The runs that have a plan, from the nearest on."""
        places = self.places[self._has_offer[self.places]]
        return places[np.argsort(self.grid.distances(places, to), kind="stable")]

    def near(self, place: int) -> tuple[Schedule, ...]:
        """Two schedules to start from: that of the best plan which the run could take, and its nearest neighbour's."""
        best, case = self.system_of[place].best(place), self.runs[place].case
        offers = [*([best[0]] if best else []), *(self.offers[other] for other in self.nearest([place])[:3])]
        distinct = {tuple(schedule.items()): schedule for schedule in (offer.schedule(case) for offer in offers)}
        return tuple(distinct.values())[:2]


class _System:
    """A family's runs on one system. Arrays run over them, and hold costs."""

    def __init__(self, family: Family, common: Case, places: list[int]) -> None:
        self.family, self.places = family, places
        self.index = {place: k for k, place in enumerate(places)}
        self.problems = Problems(common, [family.runs[place].case for place in places])
        self.waiting: list[tuple[int, Offer]] = []
        self._offers = Offers(self.problems)
        self.cost, self.bound = np.full(len(places), np.inf), np.full(len(places), -np.inf)
        self.finished, self.impossible = np.zeros(len(places), dtype=bool), np.zeros(len(places), dtype=bool)

    def note(self, place: int, summary: Summary) -> None:
        k = self.index[place]
        self.cost[k], self.bound[k] = cost_of(summary), bound_of(summary)
        self.finished[k], self.impossible[k] = True, summary["status"] == "infeasible"

    @property
    def offers(self) -> Offers:
        """Plans are weighed in the order of their runs, so that it does not matter which worker ended first."""
        waiting, self.waiting = self.waiting, []
        self._offers.add(offer for _, offer in sorted(waiting, key=lambda entry: entry[0]))
        return self._offers

    def best(self, place: int) -> tuple[Offer, int] | None:
        return self.offers.best[self.index[place]]

    def shared_bound(self, k: int) -> tuple[float, int]:
        """The best bound of any problem that relaxes this one, and its index. One that a plan disproves is left out."""
        bounds = np.where(self.problems.relaxing(k) & self._believed(), self.bound, -np.inf)
        best = int(bounds.argmax())
        if math.isinf(bounds[best]) or bounds[best] - bounds[k] <= ROUNDING * abs(bounds[best]):
            best = k
        return float(bounds[best]), best

    def _believed(self) -> NDArray[np.bool_]:
        known = np.minimum(self.cost, self.offers.cost)
        return np.asarray(self.bound <= known + TOLERANCE * abs(known))

    def disproof(self, k: int) -> tuple[int, bool] | None:
        """A run whose rules are no tighter and that has no plan, and whether its rules are the very same."""
        proofs = np.flatnonzero(self.problems.as_loose(k) & self.impossible)
        if not len(proofs) or min(self.cost[k], self.offers.cost[k]) < np.inf:
            return None
        same = proofs[self.problems.rules_of[proofs] == self.problems.rules_of[k]]
        return (int(same[0]), True) if len(same) else (int(proofs[0]), False)

    def take_from_other_systems(self) -> None:
        family = self.family
        if len(family.systems) == 1 or all(
            self.impossible[k] or closes(self.cost[k], self.bound[k]) for k in np.flatnonzero(self.finished)
        ):
            return
        others = family.nearest(self.places)
        others = others[~np.isin(others, self.places)][: max(NEAREST_OF_OTHER_SYSTEMS, len(self.places))]
        self.offers.add(family.offers[place] for place in others)

    def out_of_order(self) -> set[int]:
        """Runs whose figures beat a looser run's, which cannot take their plan as its backups were never saved."""
        offered, given_up = self.offers.cost, set[int]()
        cost = np.minimum(self.cost, offered)
        unbacked = np.flatnonzero((cost + OUT_OF_ORDER * abs(cost) < offered) & (offered < np.inf)).tolist()

        def beats_a_looser(k: int) -> bool:
            looser = cost[self.problems.relaxing(k) & self.finished]
            return bool((looser > cost[k] + OUT_OF_ORDER * abs(cost[k])).any())

        while broken := [k for k in unbacked if k not in given_up and beats_a_looser(k)]:
            cost[broken] = offered[broken]
            given_up.update(broken)
        return given_up


class SharedFindings:
    """`summaries` holds the runs that finished, by their place in `runs`.

    A replan puts the fewest moves before its objective, and keeps what has begun. The evaluator knows of neither, so
    replans share nothing.
    """

    def __init__(self, runs: Sequence[Run], grid: SweepGrid) -> None:
        self.runs, self.summaries = runs, dict[int, Summary]()
        alike: dict[tuple[object, ...], list[int]] = defaultdict(list)
        for place, run in enumerate(runs):
            if run.keywords.get("keep") is None:
                alike[steering(run.case)].append(place)
        self.families = [Family(runs, places, grid, self.summaries) for places in alike.values() if len(places) > 1]
        self.family_of = {place: family for family in self.families for place in family.system_of}

    def add(self, place: int, summary: Summary) -> None:
        """A run's second search counts for its plan and its bound, wherever they are the better."""
        first, family = self.summaries.get(place), self.family_of.get(place)
        self.summaries[place] = summary
        if family:
            family.add(place)
        if first is None or summary["status"] == "infeasible" and first["status"] not in ACCEPTABLE:
            return
        better = min(first, summary, key=cost_of) | {"seconds": first["seconds"] + summary["seconds"]}
        proving = max(first, summary, key=bound_of)
        self.summaries[place] = with_bound(better, bound_of(proving), proving.get("bound_from"))
        if family:
            family.add(place)

    def near(self, place: int) -> tuple[Schedule, ...]:
        return self.family_of[place].near(place) if place in self.family_of else ()

    def gaps(self, place: int) -> tuple[float, float] | None:
        """The gap that the others give a run before it is solved, and that of the run whose bound it takes."""
        if place not in self.family_of:
            return None
        own = self.family_of[place].system_of[place]
        k = own.index[place]
        (bound, source), cost = own.shared_bound(k), own.offers.cost
        if math.isinf(cost[k] - bound):
            return None
        return float(cost[k] - bound), float(min(own.cost[source], cost[source]) - bound)

    def settled(self, place: int, *, impossible_only: bool) -> Job | None:
        """What gives the summary of a run that needs no search, as the others close its gap or prove it impossible."""
        if place not in self.family_of:
            return None
        own, run = self.family_of[place].system_of[place], self.runs[place]
        k = own.index[place]
        if (disproof := own.disproof(k)) and disproof[1]:
            return self._impossible(place, own.places[disproof[0]], same_rules=True)
        bound, source = own.shared_bound(k)
        best = own.best(place)
        if impossible_only or best is None or not closes(own.offers.cost[k], bound, run.case.settings.gap):
            return None
        return partial(with_plan_and_bound, run, *best, bound, self._prover(own.places[source], place))

    def share(self) -> Iterator[int]:
        """Give each finished run the best that the others have for it. Yields the places of those that changed."""
        for own in (own for family in self.families for own in family.systems):
            own.take_from_other_systems()
            given_up = own.out_of_order()
            finished = np.flatnonzero(own.finished).tolist()
            revised = {own.places[k]: self._revised(own, k, k in given_up) for k in finished}
            for place, summary in revised.items():
                if summary is not self.summaries[place]:
                    self.summaries[place] = summary
                    own.note(place, summary)
                    yield place

    def _revised(self, own: _System, k: int, given_up: bool) -> Summary:
        place = own.places[k]
        summary = before = self.summaries[place]
        if not own.impossible[k] and (disproof := own.disproof(k)):
            impossible = self._impossible(place, own.places[disproof[0]], disproof[1])
            return impossible() | {"seconds": before["seconds"]}
        offered, best = own.offers.cost[k], own.best(place)
        if best and (given_up or offered + ROUNDING * abs(offered) < own.cost[k]):
            taken = with_plan(self.runs[place], *best, _notices_kept(before, given_up))
            if taken and (given_up or cost_of(taken) + ROUNDING * abs(offered) < own.cost[k]):
                summary = taken | {key: before[key] for key in _OF_THE_SEARCH if key in before}
        bound, source = own.shared_bound(k)
        raised = source != k and min(bound, own.cost[k]) > own.bound[k]
        if summary is before and (not raised or before["status"] in ("infeasible", "limit_not_met")):
            return before
        return with_bound(summary, bound, self._prover(own.places[source], place))

    def _impossible(self, place: int, proof: int, same_rules: bool) -> Job:
        return partial(with_no_plan, self.runs[place], self.summaries[proof], self._prover(proof, place), same_rules)

    def _prover(self, source: int, place: int) -> str | None:
        label = self.summaries[source].get("bound_from") or self.runs[source].label
        return None if label == self.runs[place].label else label


def _notices_kept(before: Summary, given_up: bool) -> list[str]:
    """What is still to be said of a run's own search, once its plan has been replaced."""
    if given_up:
        return ["This run was saved without its backups. Its figures are now those of the best plan that has them."]
    if before["status"] in ACCEPTABLE:
        return list(before.get("search_notices", ()))
    return [f"This run's own search ended with the status {before['status']}."]

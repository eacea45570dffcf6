"""How large a problem may be, and how a large one is cut down to what its time limit allows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gms.cases.errors import InputError, Problem
from gms.cases.schema import Case, Outage, Schedule
from gms.cases.series import dispatch_blocks
from gms.models.problem.starts import Options
from gms.solvers.runtime.thresholds import Thresholds

MOST_UNITS = 20_000
MOST_OUTAGES = 20_000
MOST_UNIT_PERIODS = 20_000_000
MOST_DISPATCHED = 5_000_000  # units × load blocks


def require_solvable_size(case: Case) -> None:
    """Refuse, before any work is done, a case that would give no answer."""
    units, outages, periods = len(case.units), len(case.outages), len(case.periods)
    fewer_units, longer = "merge small units, or plan one region at a time", "use longer periods or a shorter horizon"
    sizes = [
        (units, MOST_UNITS, "units", fewer_units),
        (outages, MOST_OUTAGES, "outages", "plan a shorter horizon, or one region at a time"),
        (
            max(units, outages) * periods,
            MOST_UNIT_PERIODS,
            "units (or outages) × periods",
            f"{longer}, or {fewer_units}",
        ),
    ]
    if case.dispatched:
        dispatched = units * sum(map(len, dispatch_blocks(case)))
        sizes.append((dispatched, MOST_DISPATCHED, "units × load blocks", f"{longer}, fewer blocks, or --model exact"))
    for size, most, what, remedy in sizes:
        if size > most:
            message = (
                f"this case has {size:,} {what}, and the most that can be planned is {most:,}. To plan it, {remedy}."
            )
            raise InputError(Problem(message, file=case.name))


@dataclass(frozen=True)
class Thinned:
    """Options that keep one start in `stride`, so that a long horizon's columns fit in memory and time.

    The best plan may use a start that is left out, so no bound or proof on the thinned problem holds for the case.
    """

    options: Options
    stride: int
    kept: Schedule
    whole: frozenset[str]  # the outages that are tied to others, and so keep every start

    @classmethod
    def to_fit(cls, case: Case, options: Options, kept: Schedule, thresholds: Thresholds) -> "Thinned":
        fewest, most = thresholds.cover_terms
        affordable = min(max(thresholds.cover_terms_per_second * case.settings.time_limit, fewest), most)
        terms = sum(_window_length(case, outage) * outage.duration for outage in case.outages)
        tied = frozenset(name for link in case.precedence for name in (link.before, link.after))
        return cls(options, max(math.ceil(terms / affordable), 1), kept, tied)

    def __call__(self, outage: Outage) -> Sequence[int | None]:
        starts = self.options(outage)
        if self.stride == 1 or outage.name in self.whole or len(starts) <= 2:
            return starts
        # Counted from the preferred start, so that requests which move together keep the same shifts.
        origin = outage.preferred_start or sum(outage.name.encode())
        last = max(start for start in starts[-2:] if start is not None)
        wanted = {starts[0], last, self.kept.get(outage.name), *range(origin % self.stride, last, self.stride)}
        taken = sorted(start for start in wanted.intersection(starts) if start is not None)
        return [*taken, None] if starts[-1] is None else taken


def _window_length(case: Case, outage: Outage) -> int:
    if outage.fixed_start is not None:
        return 1
    last = min(outage.latest_start or len(case.periods), len(case.periods) - outage.duration + 1)
    return max(last - (outage.earliest_start or 1) + 1, 0)

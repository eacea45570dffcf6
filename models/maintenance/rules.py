"""The planning rules, as linear rows over the start columns. X[o, t] is the sum of o's starts that cover t."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from gms.cases.schema import Schedule
from gms.cases.series import Floats, available_mw, dispatch_blocks
from gms.models.maintenance.starts import DEFERRED, Starts


@dataclass(frozen=True)
class Rule:
    """`matrix @ starts <= limit`, with a row per period or else one row. A limit of inf switches a row off.

    `subject` tells apart the rules of one name. `least_use`, in a rule by period whose terms are never negative,
    is the least that each outage uses of it in any period that it is under way.
    """

    name: str
    subject: str
    matrix: csr_array
    limit: Floats
    least_use: Floats | None = None

    @property
    def allowed(self) -> Floats:
        """The limit, with room for rounding."""
        return self.limit + 5e-10 * np.maximum(abs(self.limit), 1.0)

    def rows(self) -> list[int]:
        """The rows that some choice of starts could break."""
        return np.flatnonzero(self.matrix.maximum(0).sum(axis=1) > self.allowed).tolist()


def planning_rules(starts: Starts) -> list[Rule]:
    families = (overlap, max_simultaneous, crew, exclusion, reserve_margin, max_out_mw, min_output, precedence)
    return [rule for family in families for rule in family(starts)]


def overlap(starts: Starts) -> Iterator[Rule]:
    """Σ X[o, t] ≤ 1 over the outages of one unit."""
    of_unit = defaultdict(list)
    for o, outage in enumerate(starts.case.outages):
        of_unit[outage.unit].append(o)
    for unit, outages in of_unit.items():
        if len(outages) > 1:
            own = np.bincount(outages, minlength=len(starts.duration)).astype(float)
            yield _by_period("overlap", unit, starts, own, 1.0)


def max_simultaneous(starts: Starts) -> Iterator[Rule]:
    """Σ X[o, t] ≤ n."""
    if (n := starts.case.settings.max_simultaneous) is not None:
        yield _by_period("max_simultaneous", "", starts, np.ones(len(starts.duration)), n)


def crew(starts: Starts) -> Iterator[Rule]:
    """Σ crew[o, t − s] · start[o, s] ≤ crew available in t."""
    case = starts.case
    limit = _limits([period.crew_available for period in case.periods])
    if np.isinf(limit).all() or not any(outage.crew for outage in case.outages):
        return
    needs = [np.resize(np.array(outage.crew or (0.0,), dtype=float), outage.duration) for outage in case.outages]
    column, period = starts.cover
    first = np.cumsum(starts.duration) - starts.duration
    use = np.concatenate(needs)[first[starts.outage[column]] + period - starts.start[column]]
    matrix = csr_array((use, (period, column)), shape=(len(limit), len(starts)))
    yield Rule("crew", "", matrix, limit, np.array([need.min() for need in needs]))


def exclusion(starts: Starts) -> Iterator[Rule]:
    """Σ X[o, t] ≤ max_out over the outages of a group's units."""
    for group in starts.case.exclusions:
        member = np.array([outage.unit in group.units for outage in starts.case.outages], dtype=float)
        yield _by_period("exclusion", group.name, starts, member, group.max_out)


def reserve_margin(starts: Starts) -> Iterator[Rule]:
    """Σ MW[o] · X[o, t] ≤ capacity in service − load · (1 + margin)."""
    case = starts.case
    spare = [
        None if p.reserve_margin_pct is None else capacity - p.load_mw * (1 + p.reserve_margin_pct / 100)
        for p, capacity in zip(case.periods, available_mw(case).sum(axis=1), strict=True)
    ]
    if any(mw is not None for mw in spare):
        yield _by_period("reserve_margin", "", starts, _out_mw(starts), _limits(spare))


def max_out_mw(starts: Starts) -> Iterator[Rule]:
    """Σ MW[o] · X[o, t] ≤ the period's cap."""
    limit = _limits([starts.case.max_out_mw(period) for period in starts.case.periods])
    if np.isfinite(limit).any():
        yield _by_period("max_out_mw", "", starts, _out_mw(starts), limit)


def min_output(starts: Starts) -> Iterator[Rule]:
    """Σ minimum outputs of the running units ≤ the period's least load. A dispatch implies it."""
    case = starts.case
    if not case.dispatched:
        return
    pmin = np.array([unit.pmin_mw for unit in case.units])
    least_load = np.array([min(block.load_mw for block in blocks) for blocks in dispatch_blocks(case)])
    room = least_load - np.minimum(available_mw(case), pmin).sum(axis=1)
    if (room < -1e-9).any():
        units = [case.units[case.unit_index[outage.unit]] for outage in case.outages]
        left = np.array([unit.pmax_mw - unit.pmin_mw for unit in units]) - _out_mw(starts)
        yield _by_period("min_output", "", starts, np.minimum(left, 0), np.where(room < -1e-9, room, np.inf))


def precedence(starts: Starts) -> Iterator[Rule]:
    """min_delay ≤ start[after] − start[before] − duration[before] ≤ max_delay, unless either is deferred."""
    case = starts.case
    position = {outage.name: o for o, outage in enumerate(case.outages)}
    for k, link in enumerate(case.precedence):
        before, after = position[link.before], position[link.after]
        side = (starts.outage == after) * 1.0 - (starts.outage == before)
        for name, sign, delay in (("min_delay", -1, link.min_delay), ("max_delay", 1, link.max_delay)):
            if delay is not None:
                limit = sign * (delay + float(starts.duration[before]))
                void = -abs(side) * (len(case.periods) + abs(limit))
                row = np.where(starts.start == DEFERRED, void, sign * side * starts.start)
                yield Rule("precedence", f"{k + 1} {name}", csr_array(row[None, :]), np.array([limit]))


def max_moves(starts: Starts, kept: Schedule, most: int) -> Rule:
    """At most `most` of the outages in `kept` take another start."""
    return Rule("max_moves", "", csr_array(moved(starts, kept)[None, :]), np.array([float(most)]))


def moved(starts: Starts, kept: Schedule) -> Floats:
    """1 for each column that moves an outage of `kept`, else 0."""
    listed = np.array([outage.name in kept for outage in starts.case.outages], dtype=bool)
    return (listed[starts.outage] & ~starts.matching(kept)) * 1.0


def _by_period(name: str, subject: str, starts: Starts, use: Floats, limit: Floats | float) -> Rule:
    column, period = starts.cover
    values = use[starts.outage[column]]
    used = values != 0
    limits = np.broadcast_to(np.asarray(limit, dtype=float), len(starts.case.periods))
    matrix = csr_array((values[used], (period[used], column[used])), shape=(len(limits), len(starts)))
    return Rule(name, subject, matrix, limits, use if (use >= 0).all() else None)


def _limits(values: list[float | None]) -> Floats:
    return np.array([np.inf if value is None else value for value in values], dtype=float)


def _out_mw(starts: Starts) -> Floats:
    return np.array([starts.case.out_mw(outage) for outage in starts.case.outages], dtype=float)

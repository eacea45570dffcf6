"""The planning rules, as linear rows over the start columns. X[i, t] is the sum of those that take unit i out in t."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, lil_array, vstack

from gms.cases.axis import SLACK_H
from gms.cases.schema import Schedule
from gms.cases.series import Floats, available_mw, dispatch_blocks
from gms.cases.timing import crew_needs, crew_supply, last_period, spread_crew
from gms.models.problem.packages import COUNTED, YIELDED
from gms.models.problem.starts import DEFERRED, Ints, Starts


@dataclass(frozen=True)
class Rule:
    """`matrix @ starts <= limit`, with a row per period or else one row. A limit of inf switches a row off.

    `subject` tells apart the rules of one name. `least_use`, in a rule by period whose terms are never negative,
    is the least that each step of a profile uses of it.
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


def scaled_rows(rules: Iterable[Rule], columns: int) -> tuple[csr_array, Floats]:
    """The rows that could be broken and their limits, each scaled so that a typical outage uses 1 of it."""
    blocks, limits = [csr_array((0, columns))], [np.zeros(0)]
    for rule in rules:
        if rows := rule.rows():
            scale = 1 / abs(rule.matrix.data).mean() if rule.matrix.data.any() else 1.0
            blocks.append(rule.matrix[rows] * scale)
            limits.append(rule.allowed[rows] * scale)
    return vstack(blocks, format="csr"), np.concatenate(limits)


def planning_rules(starts: Starts) -> list[Rule]:
    families = (overlap, max_simultaneous, crew, exclusion, reserve_margin, max_out_mw, min_output, precedence)
    return [rule for family in families for rule in family(starts)]


def overlap(starts: Starts) -> Iterator[Rule]:
    """X[i, t] ≤ 1. Where packages of a unit can share a period, they stay apart in true time, and one yields it."""
    for i in np.flatnonzero(np.bincount(starts.unit) > 1).tolist():
        name = starts.case.assets[i].name
        yield _by_period("overlap", name, starts, (starts.step_unit == i).astype(float), 1.0)
        if starts.sharing and i in starts.sharing.of_unit:
            packages = starts.sharing.of_unit[i]
            yield Rule("overlap", f"{name} in true time", *_apart_in_time(starts, packages))
            yield Rule("overlap", f"{name} yielding", *_yielding(starts, packages))


def _apart_in_time(starts: Starts, packages: list[int]) -> tuple[csr_array, Floats]:
    """At each moment when a request can begin, at most one of these packages is under way."""
    requests = [o for k in packages for o in starts.packages[k]]
    column = np.concatenate([starts.of_outage(o).column for o in requests])
    begin, end = (np.concatenate(hours) for hours in zip(*map(starts.hours_of, requests), strict=True))
    moments = np.unique(begin)
    first, stop = np.searchsorted(moments, begin - SLACK_H), np.searchsorted(moments, end - SLACK_H)
    row = np.concatenate([np.zeros(0, dtype=np.int64), *map(np.arange, first, stop)])
    matrix = csr_array((np.ones(len(row)), (row, np.repeat(column, stop - first))), shape=(len(moments), len(starts)))
    return csr_array(matrix.minimum(1)), np.ones(len(moments))


def _yielding(starts: Starts, packages: list[int]) -> tuple[csr_array, Floats]:
    """A package yields a period only if one of higher rank is counted there."""
    columns = np.flatnonzero(np.isin(starts.package, packages))
    counted, yielded = (starts.cover_of(columns, state, branches=True) for state in (COUNTED, YIELDED))
    their_mw, their_package = starts.step_mw[counted.step], starts.package[counted.column]
    yielding = defaultdict(list)
    for column, t, step in zip(*yielded, strict=True):
        yielding[t, starts.step_mw[step], starts.package[column]].append(column)
    matrix = lil_array((len(yielding), len(starts)))
    for row, ((t, mw, k), own) in enumerate(yielding.items()):
        higher = (their_package != k) & ((their_mw > mw) | ((their_mw == mw) & (their_package < k)))
        matrix[row, counted.column[higher & (counted.period == t)]] = -1.0
        matrix[row, own] = 1.0
    return csr_array(matrix), np.zeros(len(yielding))


def max_simultaneous(starts: Starts) -> Iterator[Rule]:
    """Σ X[i, t] ≤ n."""
    if (n := starts.case.settings.max_simultaneous) is not None:
        yield _by_period("max_simultaneous", "", starts, starts.on_unit.astype(float), n)


def crew(starts: Starts) -> Iterator[Rule]:
    """Σ need[o, t − s] · start[o, s] ≤ the number available in t, for the pool and for each named crew."""
    case = starts.case
    needs = [crew_needs(outage) for outage in case.outages]
    for name, supply in crew_supply(case).items():
        drawing = [o for o, own in enumerate(needs) if name in own]
        if np.isinf(supply).all() or not drawing:
            continue
        terms = [terms for o in drawing for terms in _crew_terms(starts, o, needs[o][name])]
        use, period, column = (np.concatenate([np.zeros(0, dtype=int), *(term[n] for term in terms)]) for n in range(3))
        matrix = csr_array((use.astype(float), (period, column)), shape=(len(supply), len(starts)))
        least = [min(min(needs[o].get(name, (0.0,))) for o in package) for package in starts.packages]
        yield Rule("crew", name, matrix, np.array(supply, dtype=float), np.array(least)[starts.step_package])


def _crew_terms(starts: Starts, o: int, need: tuple[float, ...]) -> Iterator[tuple[Floats, Ints, Ints]]:
    """(need, period, column) of one request, for its columns of each length."""
    placed = starts.of_outage(o)
    lengths = last_period(starts.case.axis, starts.case.outages[o], placed.start + 1) - placed.start
    for length in np.unique(lengths).tolist():
        start, column = placed.start[lengths == length], placed.column[lengths == length]
        period = (start[:, None] + np.arange(length)).ravel()
        yield np.tile(spread_crew(need, length), len(start)), period, np.repeat(column, length)


def exclusion(starts: Starts) -> Iterator[Rule]:
    """Σ X[i, t] ≤ max_out over a group's units, lines and links."""
    for group in starts.case.exclusions:
        member = np.isin(starts.step_unit, [starts.case.asset_index[name] for name in group.units])
        yield _by_period("exclusion", group.name, starts, member.astype(float), group.max_out)


def reserve_margin(starts: Starts) -> Iterator[Rule]:
    """Σ MW · X[i, t] ≤ capacity in service − load · (1 + margin)."""
    case = starts.case
    spare = [
        None if p.reserve_margin_pct is None else capacity - p.load_mw * (1 + p.reserve_margin_pct / 100)
        for p, capacity in zip(case.periods, available_mw(case).sum(axis=1), strict=True)
    ]
    if any(mw is not None for mw in spare):
        yield _by_period("reserve_margin", "", starts, starts.step_mw * starts.on_unit, _limits(spare))


def max_out_mw(starts: Starts) -> Iterator[Rule]:
    """Σ MW · X[i, t] ≤ the period's cap."""
    limit = _limits([starts.case.max_out_mw(period) for period in starts.case.periods])
    if np.isfinite(limit).any():
        yield _by_period("max_out_mw", "", starts, starts.step_mw * starts.on_unit, limit)


def min_output(starts: Starts) -> Iterator[Rule]:
    """Σ minimum outputs of the running units ≤ the period's least load. A dispatch implies it."""
    case = starts.case
    if not case.dispatched:
        return
    pmin = np.array([unit.pmin_mw for unit in case.units])
    least_load = np.array([min(block.gross_mw for block in blocks) for blocks in dispatch_blocks(case)])
    room = least_load - np.minimum(available_mw(case), pmin).sum(axis=1)
    if (room < -1e-9).any():
        left = np.array([unit.pmax_mw - unit.pmin_mw for unit in case.assets])[starts.step_unit] - starts.step_mw
        yield _by_period("min_output", "", starts, np.minimum(left, 0), np.where(room < -1e-9, room, np.inf))


def precedence(starts: Starts) -> Iterator[Rule]:
    """min_delay ≤ start[after] − end[before] ≤ max_delay in whole periods, unless either is deferred.

    With no least delay the two are compared in true time, so one may begin in the period in which the other ends.
    """
    case, axis, placed = starts.case, starts.case.axis, starts.placed
    position = {outage.name: o for o, outage in enumerate(case.outages)}
    for k, link in enumerate(case.precedence):
        before, after = position[link.before], position[link.after]
        first, second = starts.of_outage(before), starts.of_outage(after)
        deferred = placed.column[np.isin(placed.outage, (before, after)) & (placed.start == DEFERRED)]
        for name, sign, delay in (("min_delay", -1, link.min_delay), ("max_delay", 1, link.max_delay)):
            if delay is None:
                continue
            ends, begins = last_period(axis, case.outages[before], first.start + 1), second.start
            if name == "min_delay" and delay == 0:
                ends, begins = axis.position(starts.hours_of(before)[1]), axis.position(starts.hours_of(after)[0])
            row = np.zeros(len(starts))
            row[second.column] += sign * begins
            row[first.column] -= sign * ends
            row[deferred] = -(abs(row).max(initial=0.0) + abs(delay))
            yield Rule("precedence", f"{k + 1} {name}", csr_array(row[None, :]), np.array([float(sign * delay)]))


def max_moves(starts: Starts, kept: Schedule, most: int) -> Rule:
    """At most `most` of the outages in `kept` take another start."""
    return Rule("max_moves", "", csr_array(starts.differences(kept)[None, :]), np.array([float(most)]))


def _by_period(name: str, subject: str, starts: Starts, use: Floats, limit: Floats | float) -> Rule:
    """`use` is what each step of a profile uses."""
    column, period, step = starts.asset_cover
    values = use[step]
    used = values != 0
    limits = np.broadcast_to(np.asarray(limit, dtype=float), len(starts.case.periods))
    matrix = csr_array((values[used], (period[used], column[used])), shape=(len(limits), len(starts)))
    return Rule(name, subject, matrix, limits, use if (use >= 0).all() else None)


def _limits(values: list[float | None]) -> Floats:
    return np.array([np.inf if value is None else value for value in values], dtype=float)

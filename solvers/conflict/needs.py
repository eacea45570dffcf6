"""How far each planning rule would have to give for a schedule to keep it."""

from collections.abc import Iterator

import numpy as np

from gms.cases.schema import Case, Outage, Schedule
from gms.cases.series import available_mw
from gms.solvers.conflict.clauses import DROPPED, Clause, eased_value, in_period

TOLERANCE = 1e-9  # relative


def planning_needs(case: Case, schedule: Schedule) -> Iterator[tuple[Clause, float]]:
    """Clauses and amounts. A clause may come more than once, and one that is kept has an amount of 0 or less."""
    for o, outage in enumerate(case.outages):
        yield from _placement(o, outage, schedule[outage.name])
    yield from _precedence(case, schedule)
    yield from _periods(case, schedule)


def _placement(o: int, outage: Outage, start: int | None) -> Iterator[tuple[Clause, float]]:
    if start is None:
        yield Clause("outage", o), float(outage.deferral_cost is None)
        return
    if outage.earliest_start is not None:
        yield Clause("earliest_start", o), outage.earliest_start - start
    if outage.latest_start is not None:
        yield Clause("latest_start", o), start - outage.latest_start
    if outage.fixed_start is not None:
        yield Clause("fixed_start", o), abs(start - outage.fixed_start)
    for period in outage.forbidden.intersection(range(start, start + outage.duration)):
        yield Clause("forbidden", o, period), 1


def _precedence(case: Case, schedule: Schedule) -> Iterator[tuple[Clause, float]]:
    duration = {outage.name: outage.duration for outage in case.outages}
    for k, link in enumerate(case.precedence):
        before, after = schedule[link.before], schedule[link.after]
        if before is not None and after is not None:
            delay = after - before - duration[link.before]
            yield Clause("min_delay", k), DROPPED if delay < min(link.min_delay, 0) else link.min_delay - delay
            if link.max_delay is not None:
                yield Clause("max_delay", k), delay - link.max_delay


def _periods(case: Case, schedule: Schedule) -> Iterator[tuple[Clause, float]]:
    left_mw = available_mw(case, schedule).sum(axis=1)
    out_mw = available_mw(case).sum(axis=1) - left_mw
    out = np.zeros((len(case.periods), len(case.units)), dtype=int)
    crew = np.zeros(len(case.periods))
    for outage in case.outages:
        if (start := schedule[outage.name]) is not None:
            span = slice(start - 1, start - 1 + outage.duration)
            out[span, case.unit_index[outage.unit]] = 1
            crew[span] += outage.crew[: outage.duration] or 0.0
    if case.settings.max_simultaneous is not None:
        yield Clause("max_simultaneous"), int(out.sum(axis=1).max()) - case.settings.max_simultaneous
    for k, group in enumerate(case.exclusions):
        members = [case.unit_index[name] for name in set(group.units)]
        yield Clause("max_out", k), int(out[:, members].sum(axis=1).max()) - group.max_out
    for t, period in enumerate(case.periods):
        if period.crew_available is not None:
            yield Clause("crew_available", t), _above(crew[t], period.crew_available)
        if (cap := case.max_out_mw(period)) is not None:
            yield in_period(case, "max_out_mw", t), _above(out_mw[t], cap)
        if period.reserve_margin_pct is not None:
            short_mw = _above(period.load_mw * (1 + period.reserve_margin_pct / 100), left_mw[t])
            clause, points = Clause("reserve_margin_pct", t), 100 * short_mw / period.load_mw if short_mw else 0.0
            yield clause, DROPPED if points and eased_value(case, clause, points) is None else points


def _above(value: float, cap: float) -> float:
    return float(value - cap) if value > cap + TOLERANCE * max(cap, 1.0) else 0.0

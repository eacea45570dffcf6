"""How far each planning rule would have to give for a schedule to keep it."""

from collections.abc import Iterator

import numpy as np

from gms.cases.schema import Case, Outage, Schedule
from gms.cases.series import assets_out, available_mw
from gms.cases.timing import POOL, barred_periods, crew_at_work, crew_supply, delay_between, taken
from gms.solvers.analysis.conflict.clauses import DROPPED, Clause, eased_value, in_period

TOLERANCE = 1e-9  # relative


def planning_needs(case: Case, schedule: Schedule) -> Iterator[tuple[Clause, float]]:
    """Clauses and amounts. A clause may come more than once, and one that is kept has an amount of 0 or less."""
    for o, outage in enumerate(case.outages):
        yield from _placement(case, o, outage, schedule[outage.name])
    yield from _precedence(case, schedule)
    yield from _periods(case, schedule)


def _placement(case: Case, o: int, outage: Outage, start: int | None) -> Iterator[tuple[Clause, float]]:
    if start is None:
        yield Clause("outage", o), float(outage.deferral_cost is None)
        return
    if outage.earliest_start is not None:
        yield Clause("earliest_start", o), outage.earliest_start - start
    if outage.latest_start is not None:
        yield Clause("latest_start", o), start - outage.latest_start
    if outage.fixed_start is not None:
        yield Clause("fixed_start", o), abs(start - outage.fixed_start)
    for period in barred_periods(case.axis, outage, start):
        yield Clause("forbidden", o, period), 1


def _precedence(case: Case, schedule: Schedule) -> Iterator[tuple[Clause, float]]:
    outages = {outage.name: outage for outage in case.outages}
    for k, link in enumerate(case.precedence):
        before, after = schedule[link.before], schedule[link.after]
        if before is not None and after is not None:
            delay = delay_between(case.axis, outages[link.before], before, outages[link.after], after)
            yield Clause("min_delay", k), DROPPED if delay < min(link.min_delay, 0) else link.min_delay - delay
            if link.max_delay is not None:
                yield Clause("max_delay", k), delay - link.max_delay


def _periods(case: Case, schedule: Schedule) -> Iterator[tuple[Clause, float]]:
    left_mw = available_mw(case, schedule).sum(axis=1)
    out_mw = available_mw(case).sum(axis=1) - left_mw
    out = assets_out(case, schedule)
    at_work = {name: np.zeros(len(case.periods)) for name in crew_supply(case)}
    for name, number, _, people in crew_at_work(case.axis, taken(case, schedule)):
        at_work[name][number - 1] += people
    for k, crew in enumerate(case.crews):
        yield Clause("available", k), max(map(_above, at_work[crew.name], crew.available))
    if case.settings.max_simultaneous is not None:
        yield (
            Clause("max_simultaneous"),
            int(out[:, : len(case.units)].sum(axis=1).max()) - case.settings.max_simultaneous,
        )
    for k, group in enumerate(case.exclusions):
        members = [case.asset_index[name] for name in set(group.units)]
        yield Clause("max_out", k), int(out[:, members].sum(axis=1).max()) - group.max_out
    for t, period in enumerate(case.periods):
        if period.crew_available is not None:
            yield Clause("crew_available", t), _above(at_work[POOL][t], period.crew_available)
        if (cap := case.max_out_mw(period)) is not None:
            yield in_period(case, "max_out_mw", t), _above(out_mw[t], cap)
        if period.reserve_margin_pct is not None:
            short_mw = _above(period.load_mw * (1 + period.reserve_margin_pct / 100), left_mw[t])
            clause, points = Clause("reserve_margin_pct", t), 100 * short_mw / period.load_mw if short_mw else 0.0
            yield clause, DROPPED if points and eased_value(case, clause, points) is None else points


def _above(value: float, cap: float) -> float:
    return float(value - cap) if value > cap + TOLERANCE * max(cap, 1.0) else 0.0

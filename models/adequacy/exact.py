"""Exact single-node risk, period by period."""

import hashlib
import weakref
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gms.cases.schema import Case
from gms.cases.series import Floats, once_per_case
from gms.models.adequacy.grid import Grid
from gms.models.adequacy.table import CapacityTable
from gms.models.adequacy.timeline import Ints, Timeline

MOST_REMEMBERED = 50_000  # periods' results, for each case
TWO_THREADS_ABOVE = 500_000  # units × periods; the tables are then so long that NumPy spends its time unlocked
COMPILE_ABOVE = 4_000  # units × periods, or their like in cells, past which a compiled merit order repays its start


@dataclass(frozen=True)
class Risk:
    """Risk by period. `step_mw` is the table's grid where that grid is not exact.

    `eens_se_mwh` is the standard error of a figure that may be sampled. Periods are sampled independently.
    """

    eens_mwh: Floats
    lole_hours: Floats
    lole_days: Floats
    step_mw: float | None = None
    eens_se_mwh: Floats | None = None

    @property
    def total_se_mwh(self) -> float:
        return 0.0 if self.eens_se_mwh is None else float(np.linalg.norm(self.eens_se_mwh))


@dataclass(frozen=True, eq=False)
class OutputDistribution:
    """Extra supply that is independent of the units: `mw[h, k]` with `probability[h, k]` in hour h of the horizon.

    Either array may have one dimension, and then holds in every hour.
    """

    mw: Floats
    probability: Floats

    def at(self, hours: Ints) -> tuple[Floats, Floats]:
        mw, probability = (a if a.ndim == 1 else a[hours] for a in map(np.asarray, (self.mw, self.probability)))
        return mw, probability


def period_risk(case: Case, available_mw: Floats) -> Risk:
    """Each period's risk, given the MW of each unit that is not on maintenance, periods × units.

    Results are remembered while the case lives, so a plan that differs in a few periods costs only those.
    """
    memory = _memory(case)
    available = np.ascontiguousarray(available_mw, dtype=float)
    keys = [_key(t, row) for t, row in enumerate(available)]
    found = [memory.risks.get(key) for key in keys]
    unknown = np.flatnonzero([risk is None for risk in found])
    if len(memory.risks) > MOST_REMEMBERED:
        memory.risks.clear()
    grid, timeline = memory.grid, memory.timeline

    def work_out(part: Ints) -> None:
        for rows, table in period_tables(case, available[part], grid):
            for t, figures in zip(part[rows].tolist(), indices(table, timeline, part[rows]).T.tolist(), strict=True):
                found[t] = memory.risks[keys[t]] = (*figures, table.split)

    if len(unknown) * len(case.units) > TWO_THREADS_ABOVE:
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(work_out, np.array_split(unknown, 2)))
    else:
        work_out(unknown)
    eens, hours, days, split = np.array(found, dtype=float).T.copy()
    return Risk(eens, hours, days, memory.grid.step_mw if split.any() else None)


def risk_in(case: Case, t: int, available_mw: Floats) -> tuple[float, float]:
    """One period's EENS in MWh and LOLE in days, remembered with those of `period_risk`."""
    memory, key = _memory(case), _key(t, available_mw)
    if key not in memory.risks:
        _, table = next(period_tables(case, available_mw[None, :], memory.grid))
        memory.risks[key] = (*indices(table, memory.timeline, np.array([t]))[:, 0].tolist(), table.split)
    return memory.risks[key][0], memory.risks[key][2]


def _key(t: int, available_mw: Floats) -> tuple[int, bytes]:
    return t, hashlib.blake2b(available_mw.tobytes(), digest_size=16).digest()


def study_risk(
    case: Case, available_mw: Floats, *, load_uncertainty_pct: float = 0.0, output: OutputDistribution | None = None
) -> Risk:
    """`period_risk` with an uncertain forecast, or an uncertain extra supply such as a wind farm.

    The daily peak is the hour of highest net load before that supply.
    """
    timeline = Timeline.of_levels(case) if output is None else Timeline.of_hours(case)
    forecasts = timeline.forecasts(load_uncertainty_pct)
    totals = np.zeros((3, len(case.periods)))
    step_mw = None
    for periods, table in period_tables(case, available_mw):
        totals[:, periods] = sum(p * indices(table, loads, periods, output) for loads, p in forecasts)
        step_mw = step_mw or table.step_mw
    return Risk(totals[0], totals[1], totals[2], step_mw)


def period_tables(case: Case, available_mw: Floats, grid: Grid | None = None) -> Iterator[tuple[Ints, CapacityTable]]:
    """One table for each different row of `available_mw`, with the numbers of the rows that share it.

    The rows are halved again and again, and a unit joins at the first range in which it does not change. A unit with
    one outage is so added about log2(rows) times, and nothing is ever taken out of a table.
    """
    alike: dict[bytes, list[int]] = {}
    for t, row in enumerate(available_mw):
        alike.setdefault(row.tobytes(), []).append(t)
    groups = list(alike.values())
    patterns = available_mw[[rows[0] for rows in groups]]

    def descend(first: int, end: int, table: CapacityTable, waiting: Ints) -> Iterator[tuple[Ints, CapacityTable]]:
        mw = patterns[first:end, waiting]
        steady = (mw == mw[0]).all(axis=0)
        joining = zip(waiting[steady].tolist(), mw[0, steady].tolist(), strict=True)
        table = table.plus([case.units[i].states(size) for i, size in joining if size > 0])
        if end - first == 1:
            yield np.array(groups[first]), table
        else:
            middle = (first + end) // 2
            yield from descend(first, middle, table, waiting[~steady])
            yield from descend(middle, end, table, waiting[~steady])

    if groups:
        yield from descend(0, len(groups), CapacityTable.empty(grid or Grid.for_case(case)), np.arange(len(case.units)))


def indices(
    table: CapacityTable,
    timeline: Timeline,
    periods: Ints,
    output: OutputDistribution | None = None,
    extra_load_mw: float = 0.0,
) -> Floats:
    """Rows of EENS in MWh, LOLE in hours and LOLE in days, over these periods, all served by one table."""
    firsts = timeline.period_edges[periods]
    counts = timeline.period_edges[periods + 1] - firsts
    starts = np.cumsum(counts) - counts
    slots = np.arange(counts.sum()) + np.repeat(firsts - starts, counts)
    load = timeline.net_mw[slots] + extra_load_mw
    if output is None:
        probability, shortfall = table.risk(load)
    else:
        probability, shortfall = np.empty((2, len(slots)))
        states = np.shape(output.mw)[-1]
        for part in np.array_split(np.arange(len(slots)), 1 + len(slots) * states // 2**18):
            mw, weights = output.at(timeline.hour[slots[part]])
            probability[part], shortfall[part] = ((x * weights).sum(axis=1) for x in table.risk(load[part, None] - mw))
    hours = timeline.hours[slots]
    terms = (shortfall * hours, probability * hours, probability * timeline.days[slots])
    return np.array([np.add.reduceat(term, starts) for term in terms])


def merit_order_unserved(case: Case, available_mw: Floats, order: Sequence[int] | Ints, load_mw: ArrayLike) -> Floats:
    """What is unserved in one period with only the first k units of `order` running, for k = 0 to len(order).

    `available_mw` has an entry for each unit of the case, and `order` holds positions in it. The result has a row of
    expected MW by load for each k.
    """
    grid = _memory(case).grid
    load = np.maximum(np.atleast_1d(np.asarray(load_mw, dtype=float)), 0.0)
    units = [case.units[i].states(float(available_mw[i])) for i in order]
    cells = load.max(initial=0.0) / grid.step_mw
    if not grid.listed and len(case.units) * len(case.periods) * max(1.0, cells / 10_000) > COMPILE_ABOVE:
        from gms.models.adequacy.merit import unserved_after_each

        return unserved_after_each(grid, units, load)
    unserved = np.tile(load, (len(units) + 1, 1))
    table = CapacityTable.empty(grid)
    for k, states in enumerate(units, 1):
        table = table.plus([states])
        unserved[k] = table.shortfall_mw(load)
    return unserved


class _Memory:
    """What is worked out once for a case. It must not keep the case alive."""

    def __init__(self, case: Case) -> None:
        self._case = weakref.ref(case)
        self.grid = Grid.for_case(case)
        self.risks: dict[tuple[int, bytes], tuple[float, ...]] = {}

    @cached_property
    def timeline(self) -> Timeline:
        case = self._case()
        assert case is not None  # this memory is dropped with its case
        return Timeline.of_levels(case)


@once_per_case
def _memory(case: Case) -> _Memory:
    return _Memory(case)

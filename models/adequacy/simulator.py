"""The simulator: a batch of years of one experiment, and the losses in them."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gms.cases.schema import Case, Schedule
from gms.cases.series import Floats, available_mw, branch_out_mw, bus_hourly_mw
from gms.models.adequacy.estimates import BUS_COLUMNS, PERIOD_COLUMNS, YEAR_COLUMNS, Moments
from gms.models.adequacy.failures import Failures, fill_capacity, stream_key
from gms.models.adequacy.screening import YearLoads
from gms.models.adequacy.storage import run_stores
from gms.models.adequacy.table import LOSS_TOLERANCE_MW
from gms.models.adequacy.timeline import Ints, Timeline, load_factors

# From (year index, seed) to MW in each hour of the horizon. It must pickle, and depend on nothing else.
Supply = Callable[[int, int], ArrayLike]


@dataclass(frozen=True)
class Experiment:
    """What to simulate. A "year" is one pass through the case's horizon, and years are independent.

    `method` is "sample" or "sequential". `supply` is netted off the load, as the case's own renewables are.
    With `every` above 1, `sample` draws only one hour in that many, and weighs it accordingly.
    """

    case: Case
    schedule: Schedule | None = None
    method: str = "sequential"
    seed: int = 0
    network: bool = False
    load_uncertainty_pct: float = 0.0
    supply: Supply | None = None
    every: int = 1

    def __post_init__(self) -> None:
        if self.method not in ("sample", "sequential") or (self.sequential and self.every != 1):
            raise ValueError(f"Cannot simulate one hour in {self.every} by the method {self.method!r}.")

    @property
    def sequential(self) -> bool:
        return self.method == "sequential"


@dataclass(frozen=True)
class Batch:
    """Some years' results: a row of YEAR_COLUMNS for each year, and moments of PERIOD_ and BUS_COLUMNS."""

    by_year: Floats
    by_period: Moments
    by_bus: Moments | None
    event_lengths: Counter[int]  # by hours, rounded up
    lp_solves: int


class _Slots(NamedTuple):
    """The part of the timeline that a year looks at, under that year's forecast error."""

    number: Ints
    net_mw: Floats
    hours: Floats
    days: Floats
    period: Ints
    period_edges: Ints
    load_factor: float


class Simulator:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        case = experiment.case
        self._timeline = timeline = Timeline.of_hours(case)
        forecasts = timeline.forecasts(experiment.load_uncertainty_pct)
        numbers = np.arange(len(timeline.hours))
        self._forecasts = [
            _Slots(numbers, loads.net_mw, timeline.hours, loads.days, timeline.period, timeline.period_edges, factor)
            for (loads, _), factor in zip(forecasts, load_factors(experiment.load_uncertainty_pct), strict=True)
        ]
        self._forecast_edges = np.cumsum([p for _, p in forecasts[:-1]])
        self._failures = failures = Failures(
            case, timeline, experiment.seed, sequential=experiment.sequential, with_lines=experiment.network
        )
        stores = [s for s in case.storage if experiment.sequential and s.power_mw > 0 and s.energy_mwh > 0]
        self._stores = np.array([(s.power_mw, s.energy_mwh, s.efficiency) for s in stores], dtype=float).T.copy()

        self._delivery = None
        rows = np.zeros(len(case.units), dtype=np.intp)
        if experiment.network:
            from gms.models.adequacy.delivery import Delivery

            self._delivery = Delivery(case, stores, branch_out_mw(case, experiment.schedule or {}))
            rows = self._delivery.unit_row
        available = available_mw(case, experiment.schedule).T
        units = failures.owner[: failures.unit_states]
        self._rows = rows[units]
        self._lost_mw = np.ascontiguousarray(available[units] * failures.lost_share[: len(units), None])
        self._healthy_mw = np.zeros((rows.max(initial=0) + 1, len(case.periods)))
        np.add.at(self._healthy_mw, rows, available)

    def run(self, years: range) -> Batch:
        """The result depends on the experiment and on these years alone."""
        if self._delivery:
            self._delivery.restart()
        by_bus = np.zeros((len(years), len(BUS_COLUMNS), max(1, len(self._experiment.case.buses))))
        losses = []
        for row, year in enumerate(years):
            slots = self._slots(year)
            lost, shed_mw = self._losses(year, slots)
            hours = slots.hours[lost]
            if self._delivery:
                by_bus[row] = hours @ shed_mw, hours @ (shed_mw > LOSS_TOLERANCE_MW)
                shed_mw = shed_mw.sum(axis=1)
            losses.append((slots.number[lost], shed_mw, hours, slots.days[lost]))
        by_year, by_period, lengths = self._tally(losses)
        if self._delivery:
            return Batch(by_year, by_period, Moments.of(by_bus), lengths, self._delivery.lp_solves)
        return Batch(by_year, by_period, None, lengths, 0)

    def _slots(self, year: int) -> _Slots:
        experiment, slots = self._experiment, self._forecasts[0]
        if len(self._forecasts) > 1:
            draw = stream_key(experiment.seed, f"forecast {year}") / 2**64
            slots = self._forecasts[np.searchsorted(self._forecast_edges, draw)]
        if experiment.supply is not None:
            supply = np.asarray(experiment.supply(year, experiment.seed), dtype=float)
            if supply.ndim != 1 or len(supply) < self._timeline.hour_count or not np.isfinite(supply).all():
                raise ValueError(f"The supply must give MW for each of {self._timeline.hour_count} hours.")
            slots = slots._replace(net_mw=slots.net_mw - supply[self._timeline.hour])
        if (every := experiment.every) > 1:
            kept = slots.number[stream_key(experiment.seed, f"first hour {year}") % every :: every].copy()
            weights = (every * slots.hours[kept], every * slots.days[kept])
            edges = np.searchsorted(kept, slots.period_edges)
            slots = _Slots(kept, slots.net_mw[kept], *weights, slots.period[kept], edges, slots.load_factor)
        return slots

    def _losses(self, year: int, slots: _Slots) -> tuple[Ints, Floats]:
        """The slots in which load is lost, and the MW lost in each: by bus, if there is a network."""
        spells = self._failures.draw(year, len(slots.hours))
        capacity = np.empty((len(self._healthy_mw), len(slots.hours)))
        fill_capacity(spells, self._rows, self._lost_mw, self._healthy_mw, slots.period, slots.period_edges, capacity)
        if self._delivery:
            branches = spells[bisect_left(spells[:, 0], self._failures.unit_states) :]
            branches[:, 0] = self._failures.owner[branches[:, 0]]
            branches = np.vstack([branches, self._delivery.maintenance_spells(slots.period_edges)])
            loads = self._bus_loads(slots, self._delivery.network.load_share)
            return self._delivery.losses(capacity, loads, slots.hours, branches)
        margin = capacity[0]
        margin -= slots.net_mw
        if self._stores.size:
            run_stores(margin, slots.hours, *self._stores)
        (lost,) = (margin < -LOSS_TOLERANCE_MW).nonzero()
        return lost, -margin[lost]

    def _bus_loads(self, slots: _Slots, share: Floats) -> YearLoads:
        if (by_bus := bus_hourly_mw(self._experiment.case)) is None:
            return YearLoads.in_shares(share, slots.net_mw)
        own_mw = self._timeline.scaled(slots.load_factor).net_mw[slots.number]
        return YearLoads(share, slots.net_mw, *by_bus, slots.number, slots.load_factor, own_mw - slots.net_mw)

    def _tally(self, losses: list[tuple[Ints, Floats, Floats, Floats]]) -> tuple[Floats, Moments, Counter[int]]:
        years, periods = len(losses), len(self._experiment.case.periods)
        year = np.repeat(np.arange(years), [len(loss[0]) for loss in losses])
        slot, mw, hours, days = (np.concatenate(column) for column in zip(*losses, strict=True))
        cell = year * periods + self._timeline.period[slot]
        sums = [np.bincount(cell, term, years * periods).reshape(years, periods) for term in (mw * hours, hours, days)]
        by_period = np.stack(sums, axis=1).astype(float)
        by_year = np.zeros((years, len(YEAR_COLUMNS)))
        by_year[:, : len(PERIOD_COLUMNS)] = by_period.sum(axis=2)
        lengths: Counter[int] = Counter()
        if self._experiment.sequential and len(slot):
            new_year = np.diff(year, prepend=-1) != 0
            onsets = np.flatnonzero(new_year | (np.diff(slot, prepend=0) != 1))
            length_h = np.add.reduceat(hours, onsets)
            day = np.searchsorted(self._timeline.day_edges, slot, side="right")
            events, loss_days, longest_event_h = by_year.T[len(PERIOD_COLUMNS) :]
            events[:] = np.bincount(year[onsets], minlength=years)
            loss_days[:] = np.bincount(year[new_year | (np.diff(day, prepend=0) != 0)], minlength=years)
            np.maximum.at(longest_event_h, year[onsets], length_h)
            lengths.update(np.ceil(length_h - 1e-6).astype(int).tolist())
        return by_year, Moments.of(by_period), lengths

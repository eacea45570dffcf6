"""Monte Carlo adequacy: batches of years, run anywhere, pooled in order until a stopping rule is met.

The methods are the state sampling and state duration sampling of Billinton and Li, Reliability Assessment of Electric
Power Systems Using Monte Carlo Methods, 1994.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gms.cases.series import Floats
from gms.models.adequacy.estimates import FEWEST_LOSS_YEARS, Moments, Simulation
from gms.models.adequacy.failures import require_repair_times
from gms.models.adequacy.simulator import Batch, Experiment, Simulator

# Applies a function to each item, here or on other processes, and gives the results in order.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

DEFAULT_TARGET_SE = 0.05


class _Effort(NamedTuple):
    batch_years: int
    fewest_years: int
    most_years: int
    most_batches_a_task: int


_ON_ONE_NODE = _Effort(100, 1000, 100_000, 32)
_WITH_NETWORK = _Effort(10, 100, 20_000, 64)
TASK_GROWTH = 4  # each wave's tasks hold this many times the batches of the last


def simulate(
    experiment: Experiment,
    *,
    years: int | None = None,
    target_se: float | None = None,
    mapper: Mapper = map,
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Simulation:
    """Simulate `years` years, or until the standard error of EENS is `target_se` of its mean, with `years` as a cap.

    `workers` says how many items `mapper` runs at once. Neither can change the result: batches are fixed, and any
    that were run past the stopping point are dropped. `progress` is told the years done and the years expected.
    """
    require_repair_times(experiment.case, sequential=experiment.sequential, with_lines=experiment.network)
    if years is None and target_se is None:
        target_se = DEFAULT_TARGET_SE
    effort = _WITH_NETWORK if experiment.network else _ON_ONE_NODE
    size, fewest, cap = effort.batch_years, effort.fewest_years, years or effort.most_years
    tally = _Tally()

    def expected() -> int:
        return cap if target_se is None else min(cap, max(fewest, tally.years_needed(target_se)))

    def batches() -> Iterator[Batch]:
        each = 1
        while True:
            end = min(expected(), tally.years + size * each * workers)
            wave = [range(first, min(first + size, cap)) for first in range(tally.years, end, size)]
            share = math.ceil(len(wave) / workers)
            tasks = [wave[k : k + share] for k in range(0, len(wave), share)]
            for done in mapper(partial(run_batches, experiment), tasks):
                yield from done
            each = min(TASK_GROWTH * each, effort.most_batches_a_task)

    for batch in batches():
        tally.add(batch)
        if progress:
            progress(tally.years, max(tally.years, expected()))
        if tally.years >= expected():
            break
    if target_se is None:
        return tally.result("years")
    return tally.result("target" if tally.years_needed(target_se) <= tally.years else "cap")


def run_batches(experiment: Experiment, batches: Sequence[range]) -> list[Batch]:
    simulator = Simulator(experiment)
    return [simulator.run(years) for years in batches]


class _Tally:
    """The batches so far. Only the row for each year grows."""

    def __init__(self) -> None:
        self.years = self._loss_years = self._lp_solves = 0
        self._rows: list[Floats] = []
        self._lengths: Counter[int] = Counter()

    def add(self, batch: Batch) -> None:
        eens = Moments.of(batch.by_year[:, :1])
        if self._rows:
            self._eens: Moments = self._eens + eens
            self._by_period: Moments = self._by_period + batch.by_period
            self._by_bus: Moments | None = self._by_bus + batch.by_bus if self._by_bus and batch.by_bus else None
        else:
            self._eens, self._by_period, self._by_bus = eens, batch.by_period, batch.by_bus
        self._rows.append(batch.by_year)
        self._lengths.update(batch.event_lengths)
        self._lp_solves += batch.lp_solves
        self._loss_years += int(np.count_nonzero(batch.by_year[:, 1]))
        self.years += len(batch.by_year)

    def years_needed(self, target_se: float) -> int:
        """The years after which the target should be met, on the evidence so far."""
        if self._loss_years < FEWEST_LOSS_YEARS:
            return math.ceil((self.years + 1) * FEWEST_LOSS_YEARS / (self._loss_years + 0.5))
        ratio = min(float(self._eens.se[0] / self._eens.mean[0]) / target_se, 1e9)
        return math.ceil(self.years * ratio**2)

    def result(self, stopped: str) -> Simulation:
        rows = np.concatenate(self._rows)
        return Simulation(rows, self._by_period, self._by_bus, self._lengths, self._lp_solves, stopped)

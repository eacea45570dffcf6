"""Monte Carlo adequacy: batches of years, run anywhere, pooled in order until a stopping rule is met."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from gms.cases.series import Floats
from gms.models.adequacy.estimates import FEWEST_LOSS_YEARS, Moments, Simulation
from gms.models.adequacy.failures import require_repair_times
from gms.models.adequacy.simulator import Batch, Experiment, Simulator

# Applies a function to each item, here or on other processes, and gives the results in order.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

DEFAULT_TARGET_SE = 0.05
# On one node, and with the network.
BATCH_YEARS = (100, 10)
FEWEST_YEARS = (1000, 100)
MOST_YEARS = (100_000, 5000)
MOST_BATCHES_A_TASK = 32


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
    size, fewest = BATCH_YEARS[experiment.network], FEWEST_YEARS[experiment.network]
    cap = years or MOST_YEARS[experiment.network]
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
            each = min(4 * each, MOST_BATCHES_A_TASK // (8 if experiment.network else 1))

    for batch in batches():
        tally.add(batch)
        if progress:
            progress(tally.years, max(tally.years, expected()))
        if tally.years >= expected():
            break
    met = target_se is not None and tally.years_needed(target_se) <= tally.years
    return tally.result("years" if target_se is None else "target" if met else "cap")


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

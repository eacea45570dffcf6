"""Typical days found by a self-organising map (SOM). A row is one day in each of the four 91-day seasons.

The map is Kohonen's (1982), and its size is chosen by Rousseeuw's silhouette (1987).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gms.cases.series import Floats
from gms.cases.wind.schema import WindRecord
from gms.models.adequacy.exact import OutputDistribution
from gms.models.adequacy.timeline import Ints
from gms.models.wind.calendar import WindHorizon
from gms.models.wind.gaps import whole_years
from gms.models.wind.speeds import require_extra
from gms.models.wind.turbine import Turbine

SEASONS, SEASON_DAYS = 4, 91
COUNTS = (4, 6, 9, 12, 16, 20, 25, 30, 36, 42, 49)
LEVEL = 0.01  # a silhouette has levelled off once it stays within this of its later values
TRAINING_STEPS, LEARNING_RATE = 4000, 0.3
MOST_SCORED_ROWS = 3000


@dataclass(frozen=True)
class MapTrial:
    """A map of `cells` cells, of which `clusters` got rows. The silhouette is NaN if there is nothing to separate."""

    cells: int
    clusters: int
    silhouette: float


@dataclass(frozen=True, eq=False)
class Som:
    """Each hour of the horizon reads column `column` of the cluster that draw number `draw_of` picked."""

    centres: Floats
    probability: Floats
    draw_of: Ints
    column: Ints
    trials: tuple[MapTrial, ...]
    chosen: MapTrial

    @classmethod
    def fit(cls, record: WindRecord, horizon: WindHorizon, clusters: int | None, seed: int) -> "Som":
        """With a map of `clusters` cells or, if that is None, of the count that the silhouette picks."""
        require_extra("som", "minisom", "sklearn")
        rows = season_rows(whole_years(record, np.arange(SEASONS * SEASON_DAYS * 24)))
        counts = (clusters,) if clusters else COUNTS
        labels = {count: _labels(rows, count, seed) for count in counts}
        trials = tuple(MapTrial(count, int(of.max()) + 1, _silhouette(rows, of, seed)) for count, of in labels.items())
        chosen = trials[levelled([trial.silhouette for trial in trials])]
        label = labels[chosen.cells]
        centres = np.array([rows[label == k].mean(axis=0) for k in range(chosen.clusters)])
        # The 365th day belongs to the last season, and has a draw of its own.
        day, hour = np.divmod(horizon.hour_of_year, 24)
        season = np.minimum(day // SEASON_DAYS, SEASONS - 1)
        draw_of = horizon.year * (SEASON_DAYS + 1) + day - season * SEASON_DAYS
        return cls(centres, np.bincount(label) / len(label), draw_of, season * 24 + hour, trials, chosen)

    def draw(self, random: np.random.Generator) -> Floats:
        picks = random.choice(len(self.centres), self.draw_of.max() + 1, p=self.probability)
        return self.centres[picks[self.draw_of], self.column]

    def output(self, turbine: Turbine) -> OutputDistribution:
        return OutputDistribution(turbine.output_mw(self.centres).T[self.column], self.probability)


def season_rows(years: Floats) -> Floats:
    """91 rows for each year, of 96 hours."""
    days = years[:, : SEASONS * SEASON_DAYS * 24].reshape(len(years), SEASONS, SEASON_DAYS, 24)
    return days.transpose(0, 2, 1, 3).reshape(-1, SEASONS * 24)


def levelled(scores: Sequence[float]) -> int:
    """The position of the first score from which no later one differs by more than LEVEL."""
    return next(k for k, score in enumerate(scores) if not any(abs(s - score) > LEVEL for s in scores[k:]))


def _labels(rows: Floats, cells: int, seed: int) -> Ints:
    """Each row's cluster, on the squarest map with that many cells. Cells that get no row are dropped."""
    from minisom import MiniSom

    height = max(k for k in range(1, math.isqrt(cells) + 1) if cells % k == 0)
    som = MiniSom(
        height, cells // height, rows.shape[1], sigma=1.0, learning_rate=LEARNING_RATE, random_seed=seed % 2**32
    )
    som.random_weights_init(rows)
    som.train(rows, TRAINING_STEPS, random_order=True)
    weights = som.get_weights().reshape(cells, -1)
    nearest = ((weights**2).sum(axis=1) - 2 * rows @ weights.T).argmin(axis=1)
    return np.unique(nearest, return_inverse=True)[1]


def _silhouette(rows: Floats, label: Ints, seed: int) -> float:
    from sklearn.metrics import silhouette_score

    scored = np.sort(np.random.default_rng(seed).permutation(len(rows))[:MOST_SCORED_ROWS])
    if not 1 < len(np.unique(label[scored])) < len(scored):
        return math.nan
    return float(silhouette_score(rows[scored], label[scored]))

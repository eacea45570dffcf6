"""A wind farm as supply for the adequacy methods.

farm = wind_farm(case, load_wind(path), "arma", turbines=5, turbine_mw=2.0)
simulate(Experiment(case, supply=farm))                  # sampled
study_risk(case, available, output=farm.distribution())  # exact
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gms.cases.arguments import Arguments
from gms.cases.schema import Case
from gms.cases.series import Floats
from gms.cases.wind.schema import WindRecord
from gms.models.adequacy.exact import OutputDistribution
from gms.models.wind.calendar import WindHorizon
from gms.models.wind.gaps import gap_notices, kept_years
from gms.models.wind.history import History
from gms.models.wind.speeds import SpeedModel
from gms.models.wind.turbine import Turbine

MODELS = ("history", "weibull", "arma", "som")
MOST_TURBINES, MOST_INDEPENDENT = 100_000, 200
SUM_STEPS = 400  # about how many levels the output of independent turbines is reckoned on
_STREAM = 0x77696E64  # keeps the wind's random numbers apart from any others with the same seed

Numbers = str | Sequence[float]


@dataclass(frozen=True, eq=False)
class WindFarm:
    """Equal turbines that never fail, in one wind or, if `independent`, each in its own. It pickles."""

    speeds: SpeedModel
    turbine: Turbine
    turbines: int = 1
    independent: bool = False
    notices: tuple[str, ...] = ()

    @property
    def nameplate_mw(self) -> float:
        return self.turbines * self.turbine.rated_mw

    def __call__(self, year: int, seed: int) -> Floats:
        """MW in each hour of one simulated year: the simulator's `Supply`."""
        random = np.random.default_rng([_STREAM, seed % 2**64, year])
        if self.independent and self.turbines > 1:
            return np.sum([self.turbine.output_mw(self.speeds.draw(random)) for _ in range(self.turbines)], axis=0)
        speeds = self.speeds.replay(year) if isinstance(self.speeds, History) else self.speeds.draw(random)
        return self.turbines * self.turbine.output_mw(speeds)

    def distribution(self) -> OutputDistribution:
        """The farm's output in each hour, for the exact method."""
        one = self.speeds.output(self.turbine)
        if self.independent and self.turbines > 1:
            return _sum_of_copies(one, self.turbines, self.turbine.rated_mw)
        return OutputDistribution(self.turbines * one.mw, one.probability)


def wind_farm(
    case: Case,
    record: WindRecord | None,
    model: str | None = None,
    *,
    turbines: int | None = None,
    turbine_mw: float | None = None,
    turbine_speeds: Numbers | None = None,
    arma_order: Numbers | None = None,
    clusters: int | None = None,
    weibull: Numbers | None = None,
    independent_turbines: bool = False,
    seed: int | None = None,
) -> WindFarm:
    """Check the options as a user gave them, and fit one of MODELS to a record over the case's horizon.

    None is the default: history, 1 turbine of 10 MW, speeds "4,12,25", order "3,2", clusters by silhouette, seed 0.
    `weibull` is a shape and a scale that hold in every hour, in place of a record. `seed` trains the SOM.
    """
    given = Arguments()
    model = given.choice("wind_model", model or ("history" if weibull is None else "weibull"), MODELS)
    most = MOST_INDEPENDENT if independent_turbines else MOST_TURBINES
    count = given.whole("turbines", 1 if turbines is None else turbines, 0, most)
    rated_mw = given.number("turbine_mw", 10 if turbine_mw is None else turbine_mw, 0, 1e6, above=True)
    corners = given.numbers(
        "turbine_speeds", (4, 12, 25) if turbine_speeds is None else turbine_speeds, 0, 200, count=3
    )
    lags = given.numbers("arma_order", (3, 2) if arma_order is None else arma_order, 0, 24, count=2)
    order = given.whole("arma_order", lags[0], 0, 24), given.whole("arma_order", lags[1], 0, 24)
    clusters = None if clusters is None else given.whole("clusters", clusters, 1, 1000)
    fixed = None if weibull is None else given.numbers("weibull", weibull, 0.1, 100, count=2)
    if (record is None) == (fixed is None) or (fixed and model != "weibull"):
        given.refuse("weibull", "give either a wind record to fit a model to, or this shape and scale.")
    given.check()
    if not corners[0] < corners[1] <= corners[2]:
        given.refuse("turbine_speeds", "these must rise. Give cut-in, rated and cut-out in m/s, such as 4,12,25.")
    given.check()

    horizon = WindHorizon.of(case)
    speeds: SpeedModel
    notices: list[str] = []
    if record is None:
        from gms.models.wind.weibull import Weibull

        speeds = Weibull(*np.outer(fixed or (), np.ones(horizon.hours)))
    else:
        speeds = _fit(record, horizon, model, order, clusters, seed or 0)
        notices += [*record.notices, *gap_notices(record)]
        if model == "weibull" and len(kept_years(record)) == 1:
            notices.append("One year gives each hour no spread, so the Weibull model only repeats the record.")
    return WindFarm(speeds, Turbine(rated_mw, *corners), count, bool(independent_turbines), tuple(notices))


def _fit(
    record: WindRecord, horizon: WindHorizon, model: str, order: tuple[int, int], clusters: int | None, seed: int
) -> SpeedModel:
    if model == "weibull":
        from gms.models.wind.weibull import Weibull

        return Weibull.fit(record, horizon)
    if model == "arma":
        from gms.models.wind.arma import Arma

        return Arma.fit(record, horizon, order)
    if model == "som":
        from gms.models.wind.som import Som

        return Som.fit(record, horizon, clusters, seed)
    return History.of(record, horizon)


def _sum_of_copies(one: OutputDistribution, copies: int, rated_mw: float) -> OutputDistribution:
    """Independent copies added up, each first split between the two nearest steps of a grid so as to keep its mean."""
    steps = max(SUM_STEPS // copies, 5)
    mw, probability = np.broadcast_arrays(np.atleast_2d(one.mw), np.atleast_2d(one.probability))
    position = mw * (steps / rated_mw)
    lower = np.minimum(position.astype(np.intp), steps - 1)
    upper_share = position - lower
    cell = (lower + (steps + 1) * np.arange(len(mw))[:, None]).ravel()
    size = len(mw) * (steps + 1)
    placed = np.bincount(cell, (probability * (1 - upper_share)).ravel(), size)
    placed = placed + np.bincount(cell + 1, (probability * upper_share).ravel(), size)
    levels = copies * steps + 1
    total = np.fft.irfft(np.fft.rfft(placed.reshape(len(mw), -1), levels) ** copies, levels)
    total[total < 1e-14] = 0.0  # rounding noise of the transform
    return OutputDistribution(np.linspace(0, copies * rated_mw, levels), total[0] if len(total) == 1 else total)

"""What `gms.wind`, `gms.market` and `gms.distribution` return, and their files."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from gms.files import write_csv, write_json
from gms.folders import SUMMARY, PathLike, result_folder
from gms.report import adequacy, distribution, market, wind
from gms.report.subjects import StudyTables, Warned

_PLOTS = {"adequacy": adequacy.draw, "wind": wind.draw, "market": market.draw, "distribution": distribution.draw}


def write_study(folder: PathLike, command: str, study: StudyTables) -> None:
    with result_folder(folder) as aside:
        for name, table in study.tables.items():
            write_csv(table, aside / f"{name}.csv")
        _PLOTS[command](study, aside / f"{command}.png")
        write_json(study.summary, aside / SUMMARY)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Study(Warned):
    """`summary` is what `--json` prints. A table that was not asked for has its columns and no rows."""

    _NAME: ClassVar[str]

    notices: tuple[str, ...]
    summary: dict[str, Any] = field(repr=False)

    def write(self, folder: PathLike) -> None:
        """Write summary.json, a plot and a CSV file for each table, all or nothing."""
        tables = {name: table for name, table in vars(self).items() if isinstance(table, pd.DataFrame)}
        write_study(folder, self._NAME, StudyTables(self.summary, tables))


@dataclass(frozen=True, eq=False, kw_only=True)
class WindResult(_Study):
    """A row of `models` for each wind model, and for no wind (`none`) and firm capacity of the farm's size (`firm`)."""

    _NAME = "wind"

    models: pd.DataFrame
    turbine_sweep: pd.DataFrame = field(repr=False)
    peak_sweep: pd.DataFrame = field(repr=False)
    speeds: pd.DataFrame = field(repr=False)
    autocorrelation: pd.DataFrame = field(repr=False)
    silhouettes: pd.DataFrame = field(repr=False)
    power_curve: pd.DataFrame = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class MarketResult(_Study):
    """LOLE over the periods studied. `cleared_load_mw` is the mean over their daily peaks."""

    _NAME = "market"

    market_lole_days: float
    market_lole_days_se: float | None
    conventional_lole_days: float
    cleared_load_mw: float
    hhi: float
    offers: pd.DataFrame = field(repr=False)
    days: pd.DataFrame = field(repr=False)
    scenarios: pd.DataFrame = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class DistributionResult(_Study):
    """Yearly indices without a DG, and the week's cost by mode with one. What cannot be worked out is None."""

    _NAME = "distribution"

    saifi: float | None
    saidi: float | None
    caidi: float | None
    asai: float | None
    eens_kwh: float
    ecost: float | None
    iear: float | None
    weekly_ecost: dict[str, float] | None
    best_mode: str | None
    load_point_indices: pd.DataFrame = field(repr=False)
    feeder_indices: pd.DataFrame = field(repr=False)
    class_indices: pd.DataFrame = field(repr=False)
    modes: pd.DataFrame = field(repr=False)
    week_hours: pd.DataFrame = field(repr=False)

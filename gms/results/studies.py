"""What `gms.wind`, `gms.market` and `gms.distribution` return, and their files."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from gms.files import write_csv
from gms.folders import PathLike
from gms.report import adequacy, distribution, market, wind
from gms.report.subjects import StudyTables, Warned
from gms.results.storage import store

_PLOTS = {"adequacy": adequacy.draw, "wind": wind.draw, "market": market.draw, "distribution": distribution.draw}


def write_study(
    result: Warned, folder: PathLike, command: str, tables: Mapping[str, pd.DataFrame], inputs: Collection[Path]
) -> tuple[Path, ...]:
    """Store the summary, a CSV file for each table, and the command's plot if it has one."""
    writers = {f"{name}.csv": partial(write_csv, table) for name, table in tables.items()}
    if command in _PLOTS:
        writers[f"{command}.png"] = partial(_PLOTS[command], StudyTables(result.summary, tables))
    return store(result, folder, writers, inputs)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Study(Warned):
    """`summary` is what `--json` prints. A table that was not asked for has its columns and no rows."""

    _NAME: ClassVar[str]

    notices: tuple[str, ...]
    summary: dict[str, Any] = field(repr=False)
    _inputs: tuple[Path, ...] = field(default=(), repr=False)

    def write(self, folder: PathLike) -> tuple[Path, ...]:
        """Write summary.json, a plot and a CSV file for each table, all or none, and return their paths."""
        tables = {name: table for name, table in vars(self).items() if isinstance(table, pd.DataFrame)}
        return write_study(self, folder, self._NAME, tables, self._inputs)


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

"""What `gms.adequacy` returns, and its files."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gms.cases.schema import Case
from gms.cases.series import Floats, available_mw
from gms.dates import period_dates
from gms.folders import PathLike
from gms.models.adequacy.estimates import BUS_COLUMNS, PERIOD_COLUMNS, YEAR_COLUMNS, Moments, Simulation
from gms.models.adequacy.exact import Risk, period_tables
from gms.models.adequacy.timeline import Timeline
from gms.report.subjects import Warned
from gms.results.studies import write_study

TABLES = ("periods", "capacity_table", "years", "events", "buses")


@dataclass(frozen=True, eq=False)
class AdequacyResult(Warned):
    """Indices over the case's horizon. Standard errors are None where the method is exact.

    `summary` is what `--json` prints. A table that the method does not give has its columns and no rows.
    """

    lole_hours: float
    lole_days: float
    eens_mwh: float
    lole_hours_se: float | None
    lole_days_se: float | None
    eens_mwh_se: float | None
    elcc_mw: float | None
    notices: tuple[str, ...]
    summary: dict[str, Any] = field(repr=False)
    _case: Case = field(repr=False)
    _available_mw: Floats = field(repr=False)
    _found: Risk | Simulation = field(repr=False)
    _table_period: int | None = field(repr=False)
    _inputs: tuple[Path, ...] = field(default=(), repr=False)

    @cached_property
    def periods(self) -> pd.DataFrame:
        """A row for each period. `load_mw` is its highest load, and `net_load_mw` the highest after renewables."""
        timeline = Timeline.of_levels(self._case)
        firsts = timeline.period_edges[:-1]
        available = self._available_mw.sum(axis=1)
        columns = {
            "period": np.arange(1, len(firsts) + 1),
            "hours": np.diff(self._case.hour_edges),
            "load_mw": np.maximum.reduceat(timeline.load_mw, firsts),
            "net_load_mw": np.maximum(np.maximum.reduceat(timeline.net_mw, firsts), 0.0),
            "available_mw": available,
            "out_mw": available_mw(self._case).sum(axis=1) - available,
        }
        if isinstance(self._found, Risk):
            risk = {name: getattr(self._found, name) for name in PERIOD_COLUMNS}
        else:
            risk = _with_errors(PERIOD_COLUMNS, self._found.by_period)
        return pd.DataFrame(columns | risk | period_dates(self._case))

    @cached_property
    def capacity_table(self) -> pd.DataFrame:
        """The COPT of `table_period` under the plan; by default, of the peak period with no maintenance.

        `cumulative_probability` is that of `out_mw` or more being on forced outage.
        """
        if self._table_period is None:
            fleet = available_mw(self._case)[[int(self.periods["load_mw"].argmax())]]
        else:
            fleet = self._available_mw[[self._table_period - 1]]
        _, table = next(period_tables(self._case, fleet))
        possible = table.probability > 0
        mw, probability = table.mw[possible].round(9), table.probability[possible]
        columns = {
            "out_mw": (fleet.sum() - mw).round(9) + 0.0,
            "available_mw": mw,
            "probability": probability,
            "cumulative_probability": np.minimum(probability.cumsum(), 1.0),
        }
        return pd.DataFrame({name: values[::-1] for name, values in columns.items()})

    @cached_property
    def years(self) -> pd.DataFrame:
        """A row for each simulated year."""
        names = YEAR_COLUMNS if self.summary["method"] == "sequential" else PERIOD_COLUMNS
        rows = self._found.by_year if isinstance(self._found, Simulation) else np.zeros((0, len(names)))
        columns = {name: rows[:, k] for k, name in enumerate(names)}
        counts = {name: int for name in ("events", "loss_days") if name in names}
        return pd.DataFrame({"year": np.arange(1, len(rows) + 1)} | columns).astype(counts)

    @cached_property
    def events(self) -> pd.DataFrame:
        """How many events of each length, in hours rounded up, sequential simulation met."""
        lengths = sorted(self._found.event_lengths.items()) if isinstance(self._found, Simulation) else []
        table = pd.DataFrame(lengths, columns=["hours", "events"], dtype=int)
        return table.assign(events_per_year=table["events"] / self.summary.get("years", 1))

    @cached_property
    def buses(self) -> pd.DataFrame:
        """Where load is shed, with `network=True`."""
        by_bus = self._found.by_bus if isinstance(self._found, Simulation) else None
        buses = self._case.buses if by_bus else ()
        nothing = np.zeros((len(BUS_COLUMNS), 0))
        columns = {
            "bus": pd.Series([bus.name for bus in buses], dtype=str),
            "load_share": [b.load_share for b in buses],
        }
        return pd.DataFrame(columns | _with_errors(BUS_COLUMNS, by_bus or Moments(0, nothing, nothing)))

    def write(self, folder: PathLike) -> tuple[Path, ...]:
        """Write summary.json, adequacy.png and a CSV file for each table, all or none, and return their paths."""
        return write_study(self, folder, "adequacy", {name: getattr(self, name) for name in TABLES}, self._inputs)


def _with_errors(names: tuple[str, ...], moments: Moments) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for name, mean, se in zip(names, moments.mean, moments.se, strict=True):
        columns |= {name: mean, f"{name}_se": se}
    return columns

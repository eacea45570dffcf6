"""What the reports show. Results import the reports in order to write themselves, so no report imports a result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

ACCEPTABLE = ("optimal", "feasible")


class Warned:
    summary: dict[str, Any]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notices that may well make the answer wrong. A result of release 0.1.0 has none."""
        return tuple(self.summary.get("warnings", ()))


@dataclass(frozen=True)
class StudyTables:
    summary: dict[str, Any]
    tables: Mapping[str, pd.DataFrame]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SolvedCase(Warned):
    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    limit_met: bool
    iso_rounds: int
    exact_profit: float | None
    shortfall_mwh: float | None
    eens_mwh: float | None
    lole_hours: float | None
    lole_days: float | None
    summary: dict[str, Any]
    schedule: pd.DataFrame
    periods: pd.DataFrame
    decisions: pd.DataFrame
    dispatch: pd.DataFrame
    virtual: pd.DataFrame
    backups: pd.DataFrame
    flows: pd.DataFrame
    iso: pd.DataFrame
    moves: pd.DataFrame | None = None
    blocks: pd.DataFrame | None = None
    files: tuple[Path, ...] = ()
    swarm: pd.DataFrame | None = None
    _alternatives: Callable[[], pd.DataFrame]
    _inputs: tuple[Path, ...] = ()

    @cached_property
    def alternatives(self) -> pd.DataFrame:
        """What each outage would cost or risk at each other start. It is worked out on first use."""
        return self._alternatives()

    @property
    def profit_parts(self) -> dict[str, float] | None:
        """Named terms that add up to the objective, where it is money. A result of release 0.1.0 has none."""
        return self.summary.get("profit_parts")

    @property
    def acceptable(self) -> bool:
        """Whether there is a plan that keeps every rule and the risk limit: exit status 0."""
        return self.status in ACCEPTABLE

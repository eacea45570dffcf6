"""`gms.check`: whether a schedule, from anywhere, keeps a case's rules, and what risk it leaves."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, cast

import numpy as np
import pandas as pd

from gms.cases.load import CaseSource, load_schedule
from gms.cases.requested import as_requested
from gms.cases.schema import Case, Schedule
from gms.cases.series import available_mw, dispatch_blocks
from gms.dates import period_dates
from gms.folders import PathLike
from gms.keywords import Keywords, listing_keywords
from gms.models.adequacy.rounding import rounding_notices
from gms.models.evaluation.assess import assess
from gms.models.evaluation.assessment import Assessment, Breach
from gms.models.evaluation.rules import limit_breaches
from gms.models.evaluation.wording import figure
from gms.models.plan import Plan
from gms.posing import posed_case, remarked
from gms.report.figures import period_list
from gms.report.subjects import Warned
from gms.results.network_risk import network_figures
from gms.results.overview import overview
from gms.results.storage import check_out_folder, input_files
from gms.results.studies import write_study
from gms.results.summary import money_parts, settings_in_force
from gms.results.tables import schedule_table
from gms.solvers.notices import cut_off_notices, sampling_notices

if TYPE_CHECKING:
    from gms.models.adequacy.network.valuation import NetworkRisk


@dataclass(frozen=True, eq=False)
class CheckResult(Warned):
    """`breaches` has a row for each broken rule, `periods` one for each period and `schedule` one for each outage.
    `summary` is what `--json` prints.

    Risk is that of the setting `risk`. `objective` is None where it would take a dispatch to know it.
    """

    valid: bool
    limit_met: bool
    objective: float | None
    exact_profit: float | None
    lole_hours: float
    lole_days: float
    eens_mwh: float
    notices: tuple[str, ...]
    breaches: pd.DataFrame = field(repr=False)
    periods: pd.DataFrame = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    schedule: pd.DataFrame = field(repr=False)
    _inputs: tuple[Path, ...] = field(default=(), repr=False)

    @property
    def profit_parts(self) -> dict[str, float] | None:
        """Named terms that add up to `objective`, where it is money."""
        return self.summary.get("profit_parts")

    def write(self, folder: PathLike) -> tuple[Path, ...]:
        """Write summary.json and a CSV file for each table, all or none, and return their paths."""
        tables = {"breaches": self.breaches, "periods": self.periods, "schedule": self.schedule}
        return write_study(self, folder, "check", tables, self._inputs)


@listing_keywords
def check(
    case: CaseSource,
    schedule: PathLike | Mapping[str, Any] | pd.DataFrame | None = None,
    *,
    out: PathLike | None = None,
    **settings: Unpack[Keywords],
) -> CheckResult:
    """Check a schedule against every planning rule and the EENS limit. Without one, check the dates as requested.

    `settings` override the case's own, as in `solve`: `max_simultaneous` (or `n`), `max_out_mw`, `eens_limit`,
    `no_limit`, `model`, `objective`, `risk`, `seed` and `penalty` (or `K`), and those of `load_case`.
    `out` is a folder for the result's files. Bad input raises InputError. A breach does not.
    """
    if out is not None:
        check_out_folder(out)
    case = posed_case(case, **settings)
    stated = {"read": overview(case), "settings": settings_in_force(case), "as_requested": schedule is None}
    case, starts = as_requested(case) if schedule is None else (case, load_schedule(schedule, case, lenient=True))
    case = remarked(case, starts.warnings, starts.notices)
    notices = list(case.notices)
    if case.dispatched and case.settings.iso_measure == "virtual":
        notices.append("The limit is on the virtual plant's supply, which a schedule does not give. It is not checked.")
        case = case.configured(no_limit=True)
    found = assess(case, Plan(starts))
    breaches = (*found.breaches, *limit_breaches(case, starts, found))
    notices += [*_notices(case, starts, found), *sampling_notices(found), *rounding_notices(case, starts)]
    notices += cut_off_notices(case, starts)
    figures: dict[str, Any] = {
        "valid": not breaches,
        "limit_met": found.limit_met,
        "objective": found.objective,
        "exact_profit": found.exact_profit,
        **{name: float(getattr(found.risk, name).sum()) for name in ("lole_hours", "lole_days", "eens_mwh")},
    }
    summary = {
        "case": case.name,
        **figures,
        "objective_name": case.objective,
        "breaches": [breach.message for breach in breaches],
        "breach_details": [vars(breach) | {"outages": list(breach.outages)} for breach in breaches],
        "notices": notices,
        "warnings": list(case.warnings),
        **stated,
        **money_parts(found),
        "risk_scope": case.risk,
        "periods_near_limit": found.periods_near_limit,
        **network_figures(case, starts, cast("NetworkRisk", found.risk) if case.risk == "network" else None),
    }
    tables = {
        "breaches": _breach_table(case, breaches),
        "periods": _period_table(case, found),
        "schedule": schedule_table(case, starts),
    }
    result = CheckResult(**figures, **tables, notices=tuple(notices), summary=summary, _inputs=input_files(schedule))
    if out is not None:
        result.write(out)
    return result


def _breach_table(case: Case, breaches: tuple[Breach, ...]) -> pd.DataFrame:
    """The dates are those of the breach's period."""
    rows = [(breach.rule, breach.period, ";".join(breach.outages), breach.message) for breach in breaches]
    table = pd.DataFrame(rows, columns=["rule", "period", "outages", "message"]).astype({"period": "Int64"})
    for column, dates in period_dates(case).items():
        by_period = dict(enumerate(dates, start=1))
        table[column] = pd.Series([by_period.get(breach.period or 0) for breach in breaches], dtype=object)
    return table


def _period_table(case: Case, found: Assessment) -> pd.DataFrame:
    columns = {
        "period": np.arange(1, len(case.periods) + 1),
        "load_mw": [period.load_mw for period in case.periods],
        "out_mw": found.out_mw,
        "eens_mwh": found.risk.eens_mwh,
        "eens_limit_mwh": np.where(np.isinf(found.limit_mwh), np.nan, found.limit_mwh),
        "lole_hours": found.risk.lole_hours,
        "lole_days": found.risk.lole_days,
    }
    sampled = {} if found.risk.eens_se_mwh is None else {"eens_mwh_se": found.risk.eens_se_mwh}
    return pd.DataFrame(columns | period_dates(case) | sampled)


def _notices(case: Case, starts: Schedule, found: Assessment) -> Iterator[str]:
    asked = np.array([case.eens_limit_mwh(period) for period in case.periods], dtype=float)
    if raised := (np.flatnonzero(found.limit_mwh > asked) + 1).tolist():
        yield f"In {period_list(raised)} the limit is raised to the EENS with no maintenance, which is above it."
    if found.risk.step_mw:
        yield f"Capacities were split over a grid of {found.risk.step_mw:g} MW, keeping each unit's mean."
    if case.dispatched:
        least_mw = np.minimum(available_mw(case, starts), [unit.pmin_mw for unit in case.units]).sum(axis=1)
        surplus_mw = least_mw - [min(block.gross_mw for block in blocks) for blocks in dispatch_blocks(case)]
        if over := (np.flatnonzero(surplus_mw > 1e-6) + 1).tolist():
            yield (
                f"In {period_list(over)} minimum outputs exceed the load, by up to {figure(surplus_mw.max(), 0)} MW, "
                f"so the model {case.settings.model} has no dispatch there. A unit that may stop needs a pmin_mw of 0."
            )

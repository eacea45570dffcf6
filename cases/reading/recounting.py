"""What a case counts in periods, which means something else when a flag changes their length."""

from collections.abc import Mapping
from typing import Any

from gms.cases.errors import Problem
from gms.cases.reading.table import Row, Table
from gms.cases.schema import Case

_STARTS = ("earliest_start", "latest_start", "latest_end", "fixed_start", "preferred_start")
_IN_PERIODS = {
    "units": ("first_period", "last_period"),
    "outages": ("duration", *_STARTS, "forbidden", "crew"),
    "crews": ("first_period", "last_period"),
    "precedence": ("min_delay", "max_delay"),
    "blocks": ("period",),
}
_REMEDIES = {
    "duration": "Give duration_days in its place.",
    "crew": "Give one number for the whole outage.",
    **dict.fromkeys(_IN_PERIODS["precedence"], "Give it in the new periods, and set period_length in the case."),
}


def warn_of_recounting(case: Case, tables: Mapping[str, Table], own_length_h: float) -> None:
    if case.period_length_h in (None, own_length_h):
        return
    changed = f"period_length was changed from the case's {own_length_h:g} hours to {case.period_length_h:g}"
    for name, columns in _IN_PERIODS.items():
        for row in tables[name]:
            for column in columns:
                if _counts_periods(row, column):
                    remedy = _REMEDIES.get(column, "Give dates in place of period numbers.")
                    row.warn(column, f"this counts in periods, and {changed}. {remedy}")
    if case.settings.eens_limit_mwh is not None:
        message = f"this limit is for each period, and {changed}. Scale it, and set period_length in the case."
        tables["units"].findings.warn(Problem(message, "settings", column="eens_limit_mwh"))


def note_weeks(case: Case, outages: Table) -> None:
    """In a case that never says what a period is, a duration beside a date may well have been meant as days."""
    for row in outages if case.period_length_h else ():
        if row["duration"] is not None and row["start_date"] is not None and row["end_date"] is None:
            weeks = f"this counts periods, which are weeks unless period_length is set: {7 * row['duration']} days."
            row.notice("duration", f"{weeks} If it is in days, head it duration_days.")


def _counts_periods(row: Row, column: str) -> bool:
    cell: Any = row[column]
    if cell is None:
        return False
    if column == "crew":
        return len(cell) > 1
    if column == "forbidden":
        return any(isinstance(end, int) for span in cell for end in span)
    return isinstance(cell, int) and cell > 0

"""A profit or cost term by term, and why it is not the exact profit. From a summary, of a solve or a check."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from gms.cases.objectives import OBJECTIVES
from gms.report.figures import compact

LABELS = {
    "sales": "Sales",
    "backup_reward": "Backup reward",
    "running_cost": "Fuel and O&M",
    "unserved_penalty": "Penalty on unserved load",
    "uncovered_penalty": "Penalty on uncovered failures",
    "maintenance": "Maintenance",
    "shifts_and_deferrals": "Shifts and deferrals",
}
_NEGLIGIBLE = 1e-9  # as a share of the largest term


def parts_table(summary: Mapping[str, Any]) -> pd.DataFrame | None:
    """The terms that are not 0, and their total. None where the objective is not money, and for release 0.1.0."""
    if not (parts := summary.get("profit_parts")):
        return None
    settings = summary["settings"]
    columns = {f"Model {settings['model']}": parts}
    if exact := _exact_beside(summary):
        columns["Model exact"] = exact
    least = _NEGLIGIBLE * max(map(abs, parts.values()))
    shown = [name for name in parts if any(abs(column[name]) > least for column in columns.values())]
    amounts = {
        title: [*(column[name] if abs(column[name]) > least else 0.0 for name in shown), sum(column.values())]
        for title, column in columns.items()
    }
    terms = [*(LABELS.get(name, name) for name in shown), OBJECTIVES[settings["objective"]].label]
    return pd.DataFrame({"Term": terms, **amounts})


def difference(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """How far the exact profit is from the model's, and the term that accounts for most of that."""
    if not (exact := _exact_beside(summary)):
        return
    gaps = {name: exact[name] - amount for name, amount in summary["profit_parts"].items()}
    gaps["sales"] += gaps.pop("running_cost")  # both follow the energy delivered, and largely cancel
    whole = summary["exact_profit"] - summary["objective"]
    if abs(whole) <= 1e-6 * max(map(abs, exact.values())):
        return
    name = max(gaps, key=lambda name: gaps[name] * whole)
    text = f"the exact profit is {compact(abs(whole), 3)} {'higher' if whole > 0 else 'lower'}. "
    label = "margin of sales over fuel and O&M" if name == "sales" else LABELS[name].lower()
    text += f"The largest cause is the {label}, at {compact(abs(gaps[name]), 3)}. "
    yield "Difference", text + _reason(summary, name)


def _exact_beside(summary: Mapping[str, Any]) -> dict[str, float] | None:
    """The exact profit's terms, where the objective is another model's profit."""
    settings = summary["settings"]
    comparable = settings["objective"] == "profit" and settings["model"] != "exact"
    return summary.get("exact_profit_parts") if comparable else None


def _reason(summary: Mapping[str, Any], term: str) -> str:
    if term == "uncovered_penalty":
        return (
            "Here a spare MW backs up one unit only, while the model exact pools all reserve. "
            "--uncovered-penalty sets that charge."
        )
    failures = "pools all reserve" if summary["settings"]["model"] == "backup" else "counts failures"
    loads = ", follows the hourly loads" if summary["read"]["hourly_load"] else ""
    return f"The model exact {failures}{loads} and leaves out lines and minimum outputs."

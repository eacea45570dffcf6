"""A sweep's rows as curves: along one varied name, with a line for each combination of the others."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gms.cases.objectives import OBJECTIVES
from gms.cases.series import Floats
from gms.report.style import COLOURS
from gms.report.subjects import ACCEPTABLE
from gms.sweeps.axes import label, shown
from gms.sweeps.grid import in_order
from gms.sweeps.runs import Summary

MOST_LINES = 2 * len(COLOURS)
MOST_VIEWS = 2


@dataclass(frozen=True)
class SweepCurve:
    label: str
    colour: str
    x: list[float]
    rows: list[dict[str, Any]]

    def figures(self, key: str) -> Floats:
        """Not a number where there is no acceptable plan."""
        return np.array([row[key] if row["status"] in ACCEPTABLE else None for row in self.rows], dtype=float)


@dataclass(frozen=True)
class View:
    """`name` runs along x. `x_labels` is None where x is a number."""

    name: str
    x_labels: list[tuple[float, str]] | None
    lines: list[SweepCurve]
    left_out: int


def objective_title(summary: Summary) -> str:
    name, unit, *_ = OBJECTIVES.get(summary["settings"].get("objective"), ("Objective", ""))
    if name in ("EENS", "LOLE"):
        name = "Objective"
    return f"{name} ({unit.strip()})" if unit else name


def has_own_shortfall(summary: Summary) -> bool:
    """Without a dispatch, the shortfall is the EENS."""
    return any(row["shortfall_mwh"] != row["eens_mwh"] for row in summary["rows"])


def panel_titles(summary: Summary) -> dict[str, str]:
    """By the figure that each panel draws."""
    shortfall = {"shortfall_mwh": "The model's own shortfall (MWh)"} if has_own_shortfall(summary) else {}
    return {"objective": objective_title(summary), **shortfall, "eens_mwh": "EENS (MWh)", "lole_days": "LOLE (days)"}


def views(summary: Summary) -> list[View]:
    """Along each of the first names that take more than one value."""
    varied = summary["varied"]
    changing = [name for name in varied if len({shown(row[name]) for row in summary["rows"]}) > 1]
    return [_view(summary, name) for name in changing[:MOST_VIEWS] or varied[:1]]


def _view(summary: Summary, name: str) -> View:
    rows, others = summary["rows"], [other for other in summary["varied"] if other != name]
    numeric = all(type(row[name]) in (int, float) for row in rows)
    places = {text: float(k) for k, text in enumerate(dict.fromkeys(map(shown, in_order(row[name] for row in rows))))}

    def x(row: dict[str, Any]) -> float:
        return row[name] if numeric else places[shown(row[name])]

    groups: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        groups.setdefault(label(others, (row[other] for other in others)), []).append(row)
    planned = [
        (text, sorted(own, key=x)) for text, own in groups.items() if any(r["status"] in ACCEPTABLE for r in own)
    ]
    lines = [
        SweepCurve(text, COLOURS[k % len(COLOURS)], list(map(x, own)), own)
        for k, (text, own) in enumerate(planned[:MOST_LINES])
    ]
    x_labels = None if numeric else [(place, text) for text, place in places.items()]
    return View(name, x_labels, lines, len(planned) - len(lines))

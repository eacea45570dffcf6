"""The plot of a distribution study."""

from pathlib import Path
from typing import Any

import pandas as pd

from gms.report.style import plot
from gms.report.subjects import StudyTables

MOST_POINTS = 30
PANELS = (
    ("failure_rate_per_year", "Interruptions", "Per year"),
    ("unavailability_h_per_year", "Time without supply", "Hours a year"),
    ("eens_kwh", "Energy not served", "kWh a year"),
    ("ecost", "Cost of interruptions", "Per year"),
)
UNPRICED = ("outage_h", "Mean length of an interruption", "Hours")


def draw(study: StudyTables, path: Path) -> None:
    panels = PANELS if study.summary["ecost"] is not None else (*PANELS[:3], UNPRICED)
    with plot(path, 3 if len(study.tables["modes"]) else 2, 2, title=f"Reliability of {study.summary['case']}") as grid:
        for axes, panel in zip(grid.flat, panels, strict=False):
            _load_points(axes, study.tables["load_point_indices"], *panel)
        if len(study.tables["modes"]):
            _week(grid[2, 0], grid[2, 1], study)


def _load_points(axes: Any, table: pd.DataFrame, column: str, title: str, unit: str) -> None:
    if len(table) > MOST_POINTS:
        table, title = table.nlargest(MOST_POINTS, column), f"{title}: the worst {MOST_POINTS} load points"
    axes.bar(range(len(table)), table[column])
    axes.set_xticks(range(len(table)), [name[:12] for name in table["load_point"]], rotation=90)
    axes.set(title=title, ylabel=unit)


def _week(totals: Any, hourly: Any, study: StudyTables) -> None:
    for mode, cost in zip(study.tables["modes"]["mode"], study.tables["modes"]["ecost"], strict=True):
        label = "No DG" if mode == "none" else mode.replace("_", " ").capitalize()
        (line,) = hourly.plot("hour", f"ecost_{mode}", data=study.tables["week_hours"], label=label, linewidth=1.1)
        totals.bar_label(totals.bar(label, cost, color=line.get_color()), fmt="{:,.2f}")
    totals.set(title="The week's cost, by mode", ylabel="ECOST")
    hourly.set(title="Hour by hour", xlabel="Hour of the week", ylabel="ECOST", xticks=range(0, 169, 24))
    hourly.set_ylim(bottom=0)
    hourly.legend(loc="lower center", ncols=4)

"""The plot of a wind study."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from gms.report.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, plot
from gms.report.subjects import StudyTables

LOOKS: dict[str, dict[str, Any]] = {
    "none": {"label": "No wind", "color": GREY, "linestyle": "--"},
    "history": {"label": "History", "color": BLUE},
    "weibull": {"label": "Weibull", "color": ORANGE},
    "arma": {"label": "ARMA", "color": GREEN},
    "som": {"label": "SOM", "color": PURPLE},
    "firm": {"label": "Firm", "color": GREY, "linestyle": ":"},
}


def draw(study: StudyTables, path: Path) -> None:
    panels: list[Callable[[Any, StudyTables], None]] = [_speeds, _autocorrelation]
    if len(study.tables["peak_sweep"]):
        panels += [
            partial(_sweep, study.tables["turbine_sweep"], "Turbines"),
            partial(_sweep, study.tables["peak_sweep"], "Peak, %"),
        ]
    panels += [_silhouettes if len(study.tables["silhouettes"]) > 1 else _curve, _output]
    title = f"Wind on {study.summary['case']}" + (f", from {name}" if (name := study.summary["wind"]) else "")
    with plot(path, len(panels) // 2, 2, title=title) as grid:
        for panel, axes in zip(panels, grid.flat, strict=True):
            panel(axes, study)


def _lines(axes: Any, table: pd.DataFrame) -> None:
    for name in table.columns[1:]:
        axes.plot(table.iloc[:, 0], table[name], **LOOKS[name])
    axes.legend()


def _speeds(axes: Any, study: StudyTables) -> None:
    _lines(axes, study.tables["speeds"].iloc[:26])
    axes.set(title="Distribution of speed", xlabel="m/s", ylabel="Share of hours")


def _autocorrelation(axes: Any, study: StudyTables) -> None:
    _lines(axes, study.tables["autocorrelation"])
    axes.set(title="Autocorrelation of speed", xlabel="Lag, hours")


def _sweep(table: pd.DataFrame, label: str, axes: Any, study: StudyTables) -> None:
    for name, rows in table.groupby("model", sort=False):
        axes.plot(rows.iloc[:, 0], rows["lole_hours"], marker=".", **LOOKS[name])
    axes.set(title="Loss of load expectation", xlabel=label, ylabel="Hours")
    axes.locator_params(axis="x", integer=True)
    if (table["lole_hours"] > 0).all():
        axes.set_yscale("log")
    axes.legend(ncols=2)


def _silhouettes(axes: Any, study: StudyTables) -> None:
    trials = study.tables["silhouettes"]
    axes.plot(trials["cells"], trials["silhouette"], marker=".", color=PURPLE)
    axes.plot("cells", "silhouette", "o", data=trials[trials["chosen"]], color=RED, label="Chosen")
    axes.set(title="Silhouette of the SOM's clusters", xlabel="Cells in the map")
    axes.legend()


def _curve(axes: Any, study: StudyTables) -> None:
    axes.plot("speed_m_per_s", "mw", data=study.tables["power_curve"])
    axes.set(title="Power curve of one turbine", xlabel="m/s", ylabel="MW")


def _output(axes: Any, study: StudyTables) -> None:
    models = study.tables["models"].iloc[1:-1]
    looks = [LOOKS[name] for name in models["model"]]
    bars = axes.bar([k["label"] for k in looks], models["mean_output_mw"], color=[k["color"] for k in looks])
    axes.bar_label(bars, fmt="%.3g")
    axes.set(title="Mean output of the farm", ylabel="MW")

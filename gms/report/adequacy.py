"""The plot of an adequacy study."""

from pathlib import Path
from typing import Any

import numpy as np

from gms.report.figures import counted
from gms.report.style import BLUE, GREY, ORANGE, RED, plot
from gms.report.subjects import StudyTables

MOST_BUSES = 20
MOST_POINTS = 4000


def draw(study: StudyTables, path: Path) -> None:
    panels = [_capacity, _risk]
    if len(study.tables["events"]):
        panels += [_spread, _events]
    if len(study.tables["buses"]):
        panels += [_buses]
    if len(panels) % 2 or len(panels) == 2:
        panels += [_table] if len(panels) % 2 else [_table, _loss_hours]
    where = "with the network" if study.summary["network"] else "single node"
    with plot(path, len(panels) // 2, 2, title=f"Adequacy of {study.summary['case']}, {where}") as grid:
        for panel, axes in zip(panels, grid.flat, strict=True):
            panel(axes, study)


def _capacity(axes: Any, study: StudyTables) -> None:
    periods = study.tables["periods"]
    edges = np.arange(len(periods) + 1) + 0.5
    available = periods["available_mw"].to_numpy()
    axes.stairs(available, edges, fill=True, color=BLUE, alpha=0.25, label="Available")
    if periods["out_mw"].any():
        top = available + periods["out_mw"].to_numpy()
        axes.stairs(top, edges, baseline=available, fill=True, color=ORANGE, alpha=0.7, label="On maintenance")
    axes.stairs(periods["net_load_mw"], edges, baseline=None, color=RED, linewidth=1.6, label="Peak net load")
    axes.set(title="Capacity and load", xlabel="Period", ylabel="MW")
    axes.legend(loc="lower center", ncols=3)


def _by_period(axes: Any, study: StudyTables, name: str, title: str, unit: str) -> None:
    periods = study.tables["periods"]
    errors = periods.get(f"{name}_se")
    axes.bar(periods["period"], periods[name], yerr=errors, error_kw={"ecolor": GREY, "linewidth": 0.8})
    if errors is not None and periods[name].any():
        title += ", with standard errors"
    elif errors is not None:
        title += f": no loss seen in {counted(study.summary['years'], 'year')}"
    axes.set(title=title, xlabel="Period", ylabel=unit)
    axes.set_ylim(bottom=0)


def _risk(axes: Any, study: StudyTables) -> None:
    _by_period(axes, study, "eens_mwh", "Expected energy not served", "MWh")


def _loss_hours(axes: Any, study: StudyTables) -> None:
    _by_period(axes, study, "lole_hours", "Loss of load expectation", "Hours")


def _table(axes: Any, study: StudyTables) -> None:
    table = study.tables["capacity_table"].query("cumulative_probability >= 1e-10")
    table = table.iloc[:: 1 + len(table) // MOST_POINTS]
    axes.step(table["out_mw"], table["cumulative_probability"], where="pre")
    axes.set(title="Chance of this much on forced outage, or more", xlabel="MW", ylabel="Probability", yscale="log")


def _spread(axes: Any, study: StudyTables) -> None:
    unserved = np.sort(study.tables["years"]["eens_mwh"].to_numpy())[::-1]
    ranks = np.unique(np.geomspace(1, np.count_nonzero(unserved), MOST_POINTS).round().astype(int))
    axes.step(unserved[ranks - 1], ranks / len(unserved), where="post", label="Simulated years")
    axes.axvline(study.summary["eens_mwh"], color=RED, linestyle="--", linewidth=1.2, label="Mean")
    axes.set(title="Chance of a year this bad, or worse", xlabel="MWh not served", ylabel="Probability", yscale="log")
    axes.legend()


def _events(axes: Any, study: StudyTables) -> None:
    events = study.tables["events"]
    axes.bar(events["hours"], events["events_per_year"])
    axes.set(title="Events by length", xlabel="Hours", ylabel="Events a year")


def _buses(axes: Any, study: StudyTables) -> None:
    buses = study.tables["buses"].nlargest(MOST_BUSES, "eens_mwh")
    places = np.arange(len(buses))
    axes.bar(places, buses["eens_mwh"], yerr=buses["eens_mwh_se"], error_kw={"ecolor": GREY, "linewidth": 0.8})
    axes.set_xticks(places, [name[:16] for name in buses["bus"]], rotation=90)
    axes.set(title="Energy not served at the worst buses", xlabel="Bus", ylabel="MWh")
    axes.set_ylim(bottom=0)

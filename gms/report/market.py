"""The plot of a market study."""

from pathlib import Path
from typing import Any

import numpy as np

from gms.models.market.scenarios import TITLES
from gms.report.style import BLUE, GREY, ORANGE, RED, plot
from gms.report.subjects import StudyTables


def draw(study: StudyTables, path: Path) -> None:
    title = f"Market adequacy of {study.summary['case']}, year {study.summary['year']}"
    with plot(path, 4 if len(study.tables["scenarios"]) else 2, 2, title=title) as grid:
        for panel, axes in zip((_offers, _loads, _risk, _owners), grid.flat, strict=False):
            panel(axes, study)
        for axes, (name, table) in zip(
            grid.flat[4:], study.tables["scenarios"].groupby("scenario", sort=False), strict=True
        ):
            for year, rows in table.groupby("year"):
                axes.plot(rows["reserve_margin_pct"], rows["market_lole_days"], marker=".", label=f"Year {year}")
            axes.set(title=TITLES[name], xlabel="Reserve margin, %", ylabel="Market LOLE, days")
            axes.set_ylim(0, 1.05 * study.tables["scenarios"]["market_lole_days"].max() or 1)
            axes.legend(ncols=3)


def _offers(axes: Any, study: StudyTables) -> None:
    offers, days = study.tables["offers"], study.tables["days"]
    axes.stairs(offers["offer_per_mwh"], np.append(0, offers["cumulative_mw"]), baseline=None, label="Offers", lw=1.8)
    prices = np.array([min(0.0, offers["offer_per_mwh"].min()), offers["offer_per_mwh"].max()])
    for day, colour in (("Highest", RED), ("Lowest", ORANGE)):
        forecast = days["forecast_mw"].max() if day == "Highest" else days["forecast_mw"].min()
        axes.plot(forecast - study.summary["demand_slope"] * prices, prices, color=colour, label=f"{day} daily peak")
    axes.set(title="Supply and demand", xlabel="MW", ylabel="Price per MWh")
    axes.set_xlim(left=0)
    axes.legend()


def _loads(axes: Any, study: StudyTables) -> None:
    days = study.tables["days"]
    edges = np.append(0, days["days"].cumsum())
    axes.stairs(days["selected_mw"], edges, fill=True, color=BLUE, alpha=0.25, label="Selected")
    axes.stairs(days["forecast_mw"], edges, baseline=None, color=GREY, label="Forecast")
    axes.stairs(days["cleared_mw"], edges, baseline=None, color=RED, label="Cleared")
    axes.set(title="Daily peak and selected capacity", xlabel="Day", ylabel="MW")
    axes.legend(loc="lower center", ncols=3)


def _risk(axes: Any, study: StudyTables) -> None:
    days = study.tables["days"]
    edges = np.append(0, days["days"].cumsum())
    axes.stairs(days["loss_probability"], edges, fill=True, color=BLUE, alpha=0.5, label="Selected units only")
    axes.stairs(days["conventional_loss_probability"], edges, fill=True, color=RED, label="All units")
    axes.set(title="Chance of losing load", xlabel="Day", ylabel="Probability")
    axes.margins(y=0.15)
    axes.legend(loc="upper center", ncols=2)


def _owners(axes: Any, study: StudyTables) -> None:
    offers = study.tables["offers"]
    owned = offers["mw"].groupby(offers["owner"].fillna(offers["unit"])).sum()
    largest = 100 * owned.nlargest(15) / owned.sum()
    axes.bar(range(len(largest)), largest)
    axes.set_xticks(range(len(largest)), [name[:16] for name in largest.index], rotation=90)
    axes.set(title=f"The largest owners: HHI {study.summary['hhi']:,.0f}", ylabel="Share of capacity, %")

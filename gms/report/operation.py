"""The page's sections on the ISO's rounds, the swarm, the backup chains and the lines."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import pandas as pd
from markupsafe import Markup

from gms.report.charts import Curve, chart
from gms.report.figures import counted, figure, percent, period_list
from gms.report.findings import objective_of
from gms.report.page import Section, folded, paragraph, side_by_side, subheading, table
from gms.report.style import BLUE, RED
from gms.report.subjects import SolvedCase

MOST_CHAINS = 2500  # listed on the page, over all periods
MOST_LINES_DRAWN = 5
AT_LIMIT = 0.999


def iso_section(result: SolvedCase) -> Section | None:
    iso = result.iso
    if iso.empty or (result.iso_rounds == 1 and result.periods["eens_limit_mwh"].isna().all()):
        return None
    name, unit = objective_of(result)
    by_round = iso.groupby("round")
    rounds = by_round[["charge_rate", "objective", "excess_mwh"]].first().join(by_round[["charge", "reward"]].sum())
    text = (
        "In each round the company plans, and the ISO measures the excess over its limit and charges for it. "
        "The objective leaves the charges out."
    )
    columns = ["Round", "Charge per MWh", name, "Excess, MWh", "Charges", "Backup rewards"]
    parts = [paragraph(text), table(columns, rounds.itertuples())]
    if len(rounds) > 1:
        worth = [Curve(name, rounds.index, rounds["objective"], colour=BLUE)]
        excess = [Curve("Excess", rounds.index, rounds["excess_mwh"], "bars", RED)]
        parts.append(
            side_by_side(
                chart(worth, x_title="Round", y_title=name + unit.replace(" ", ", "), half=True, height=220),
                chart(excess, x_title="Round", y_title="Excess over the limit, MWh", half=True, height=220),
            )
        )
    for column, title in (("charge", "Charges by unit"), ("reward", "Backup rewards by unit")):
        if iso[column].any():
            amounts = iso.pivot(index="unit", columns="round", values=column)
            amounts = amounts.loc[amounts.sum(axis=1).sort_values(ascending=False).index]
            parts.append(folded(title, table(["Unit", *(f"Round {k}" for k in amounts)], amounts.itertuples())))
    return Section("ISO rounds", parts)


def swarm_section(result: SolvedCase) -> Section | None:
    if (swarm := result.swarm) is None:
        return None
    if swarm.empty:
        return Section("The swarm", [paragraph("No iteration of the swarm finished in time.")])
    name, unit = objective_of(result)
    headings = {"best": "Best", "mean": "Mean", "worst": "Worst", "best_so_far": "Best so far"}
    curves = [Curve(headings[key], swarm["iteration"], swarm[key], dashed=key == "best_so_far") for key in headings]
    text = (
        "A particle's fitness is the true value of the plan that is best at the probabilities it assumes. "
        "The axis spans only the particles' values, so read the size of any gain from the table."
    )
    plot = chart(curves, x_title="Iteration", y_title=name + unit.replace(" ", ", "), height=240)
    rows = swarm[["iteration", *headings]].itertuples(index=False)
    return Section("The swarm", [paragraph(text), plot, table(["Iteration", *headings.values()], rows)])


def backup_section(result: SolvedCase) -> Section | None:
    if result.backups.empty:
        return None
    links = _with_hours(result, result.backups)
    links = links.assign(mwh=links["mw"] * links["probability"] * links["hours"])
    levels = links.pivot_table("mwh", "period", "level", "sum").reindex(result.periods["period"]).fillna(0.0)
    tops = levels.cumsum(axis=1)
    series = [Curve(f"Level {k}", levels.index, tops[k], "bars", base=tops[k] - levels[k]) for k in levels]
    text = (
        "When a unit fails, the first backup in its chain that has not failed too supplies the MW set aside for it. "
        f"The chains are expected to supply {figure(links['mwh'].sum())} MWh."
    )
    pairs = links[links["mw"] > 0].groupby(["unit", "level", "backup"], as_index=False)
    pairs = pairs.agg(periods=("period", "nunique"), mw=("mw", "mean"), mwh=("mwh", "sum")).nlargest(10, "mwh")
    return Section(
        "Backup chains",
        [
            paragraph(text),
            chart(series, x_title="Period", y_title="Expected backup energy, MWh", height=220),
            subheading("The links that supply most"),
            table(["Unit", "Level", "Backup", "Periods", "Mean MW", "Expected MWh"], pairs.itertuples(index=False)),
            folded("The chains of each period", *_chains(result)),
        ],
    )


def _chains(result: SolvedCase) -> Iterator[Markup]:
    """Every period's chains, or those of the riskiest periods where there are too many."""
    links = result.backups
    counts = links[links["level"] == 1].groupby("period").size()
    riskiest = result.periods.set_index("period")["eens_mwh"].reindex(counts.index).sort_values(ascending=False).index
    within = counts[riskiest].cumsum() <= MOST_CHAINS
    chosen = sorted({*riskiest[:1], *riskiest[within]})
    if len(chosen) < len(counts):
        yield paragraph("These are the riskiest periods. backups.csv has them all.", quiet=True)
    keys = ["block", "unit"] if "block" in links else ["unit"]
    for period, own in links[links["period"].isin(chosen)].groupby("period"):
        chains = groupby(own.itertuples(), lambda link: [getattr(link, key) for key in keys])
        rows = [(*names, "  →  ".join(map(_link, chain))) for names, chain in chains]
        yield folded(
            f"Period {period}", table([*map(str.capitalize, keys), "Backups, with the chance of a call"], rows)
        )


def _link(link: Any) -> str:
    return f"{link.backup} {figure(link.mw)} MW ({percent(link.probability, 2)})"


def line_section(result: SolvedCase) -> Section | None:
    flows = result.flows[result.flows["limit_mw"] > 0]
    if flows.empty:
        return None
    flows = flows.assign(loading=100 * flows["mw"].abs() / flows["limit_mw"])
    # A link's limit is that of the way it flows.
    fullest = flows.loc[flows.groupby("line", sort=False)["loading"].idxmax()].set_index("line")
    lines = fullest[["from_bus", "to_bus", "limit_mw", "loading"]].rename(columns={"loading": "top"})
    full = flows[flows["loading"] >= 100 * AT_LIMIT].groupby("line")["period"].unique()
    lines = lines.assign(count=full.map(len).reindex(lines.index, fill_value=0))
    lines = lines.sort_values(["count", "top"], ascending=False, kind="stable")
    rows = [
        (name, source, sink, limit, top, period_list(full[name]) if count else "never")
        for name, source, sink, limit, top, count in lines.head(max(len(full), MOST_LINES_DRAWN)).itertuples()
    ]
    drawn = lines.index[:MOST_LINES_DRAWN]
    loadings = flows[flows["line"].isin(drawn)].groupby(["line", "period"])["loading"].max()
    series = [Curve(name, loadings[name].index, loadings[name], "steps") for name in drawn]
    branches = counted(len(lines), "line")
    if (result.summary.get("read") or {}).get("links"):
        branches += " and links" if len(lines) > 1 else " or link"
    text = (
        f"Of {branches} with a limit, {len(full) or 'none'} {'reach' + 'es' * (len(full) < 2)} it. "
        "These flows hold while no unit fails: backups are not checked against the lines."
    )
    return Section(
        "Congested lines",
        [
            paragraph(text),
            chart(series, x_title="Period", y_title="Flow, % of the limit", from_zero=True, height=240),
            table(["Line", "From", "To", "Limit, MW", "Highest flow, %", "At the limit in"], rows),
        ],
    )


def _with_hours(result: SolvedCase, rows: pd.DataFrame) -> pd.DataFrame:
    source, keys = (result.periods, ["period"]) if result.blocks is None else (result.blocks, ["period", "block"])
    return rows.merge(source[[*keys, "hours"]], on=keys)

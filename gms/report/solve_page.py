"""`report.html` for a solve. It is drawn from the result alone, so a stored result gives the same page."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
from markupsafe import Markup

from gms.report.charts import Curve, chart, round_ticks
from gms.report.figures import compact, counted, dated_period, figure, percent, period_list, span
from gms.report.findings import findings, limit_finding, maximises, objective_of, problem, simulated, tone, verdict
from gms.report.inputs import input_facts, notes_of
from gms.report.network_risk import hidden_risk, network_eens, on_network, scope
from gms.report.operation import backup_section, iso_section, line_section, swarm_section
from gms.report.page import Section, Tile, bullets, definitions, folded, frame_table, page, paragraph, subheading, table
from gms.report.profit import difference, parts_table
from gms.report.style import BLUE, ORANGE, RED
from gms.report.subjects import SolvedCase
from gms.report.timelines import INK, gantt, planned_outages, start_map

MOST_MAP_ROWS = 150
BEFORE = "#cfd6dd"
DECISION_HEADS = {
    "outage": "Outage",
    "unit": "Unit",
    "out_mw": "MW",
    "start_date": "Start",
    "end_date": "End",
    "requested_start_date": "Requested start",
    "requested_end_date": "Requested end",
    "decision": "Decision",
    "start": "First period",
    "end": "Last period",
    "preferred_start": "Preferred",
    "shift": "Shift",
    "earliest_start": "Earliest",
    "latest_start": "Latest",
}
MOVE_HEADS = {
    "outage": "Outage",
    "unit": "Unit",
    "old_start_date": "From",
    "new_start_date": "To",
    "old_start": "From period",
    "new_start": "To period",
    "reason": "Reason",
}
NETWORK_ROWS = 8
NETWORK_TABLES = {
    "by_bus": ("By bus", "Lost load is shared by load among the buses that are short together.", "Bus", "EENS, MWh"),
    "by_branch": (
        "The lines and links behind it",
        "The load lost while each is at its limit, or is out and cuts a part off. Several can be at once.",
        "Line or link",
        "EENS, MWh",
    ),
    "by_outage": (
        "The outages behind it",
        "The most that would be saved if one outage were not taken. These overlap, and do not add up.",
        "Outage",
        "At most, MWh",
    ),
}


def solve_page(result: SolvedCase) -> str:
    planned = result.objective is not None
    sections = [_input(result), _conflict(result)]
    if planned:
        main = (_plan, _moves, _money, _capacity, _risk, _network)
        operation = (iso_section, swarm_section, backup_section, line_section)
        sections += [part(result) for part in (*main, *operation, _other_starts, _gap)]
    return page(
        f"Maintenance plan: {result.summary['case']}",
        _subtitle(result),
        verdict=verdict(result),
        tone=tone(result),
        warnings=result.warnings,
        tiles=list(_tiles(result)) if planned else (),
        sections=[*sections, _notices(result), _settings(result)],
    )


def _subtitle(result: SolvedCase) -> str:
    asked, periods = problem(result), result.periods
    text = f"{asked[0].upper()}{asked[1:]}."
    if periods.empty:
        return text
    days = f", {span(periods['start_date'].iloc[0], periods['end_date'].iloc[-1])}" if "start_date" in periods else ""
    return f"{text} {counted(len(result.schedule), 'outage')} over {counted(len(periods), 'period')}{days}."


def _tiles(result: SolvedCase) -> Iterator[Tile]:
    name, unit = objective_of(result)
    if name in ("EENS", "LOLE") and result.summary["request_cost"]:
        name = "Objective"  # it counts what shifts cost, and so is not the risk
    bound = "no bound proven" if result.bound is None else f"bound {compact(result.bound, 5)}"
    yield Tile(name, compact(result.objective, 5) + unit, bound)
    yield Tile("Gap", percent(result.gap and round(result.gap, 6)), "to the bound")
    if result.exact_profit is not None:
        yield Tile("Exact profit", compact(result.exact_profit, 5), "all failures, one node")
    if name != "EENS":
        yield Tile("EENS", f"{compact(result.eens_mwh)} MWh", scope(result.summary))
    if hidden_risk(result.summary):
        yield Tile("Network EENS", f"{compact(result.summary['network_eens_mwh'])} MWh", "far above one node's", "bad")
    if name != "LOLE":
        yield Tile("LOLE", f"{figure(result.lole_days, 3)} days", f"{figure(result.lole_hours, 3)} hours")
    if result.periods["eens_limit_mwh"].notna().any():
        over = len(result.summary["periods_over_limit"])
        met = Tile("EENS limit", "Met", "in every period", "good")
        yield met if result.limit_met else Tile("EENS limit", "Not met", f"in {counted(over, 'period')}", "bad")


def _input(result: SolvedCase) -> Section | None:
    facts = input_facts(result.summary.get("read"))
    return Section("What was read", [definitions(facts)]) if facts else None


def _conflict(result: SolvedCase) -> Section | None:
    conflict, remedy = result.summary["conflict"], result.summary["remedy"]
    parts = [paragraph("These cannot all hold:"), bullets(conflict)] if conflict else []
    parts += [subheading("To mend it"), bullets(remedy)] if remedy else []
    return Section("What stands in the way", parts) if parts else None


def _plan(result: SolvedCase) -> Section:
    if result.schedule.empty:
        return Section("The plan", [paragraph("The case asks for no outages.")])
    outages = planned_outages(result)
    decisions = folded("The decision on each request", _headed(outages, DECISION_HEADS), shown="start_date" in outages)
    return Section("The plan", [gantt(result), decisions])


def _headed(frame: pd.DataFrame, heads: Mapping[str, str]) -> Markup:
    """Those of these columns that the table has and fills."""
    shown = [name for name in heads if name in frame and frame[name].notna().any()]
    return table([heads[name] for name in shown], frame[shown].itertuples(index=False))


def _moves(result: SolvedCase) -> Section | None:
    if result.moves is None:
        return None
    if result.moves.empty:
        return Section("Moves", [paragraph("No outage of the earlier plan has moved.")])
    return Section("Moves", [_headed(result.moves, MOVE_HEADS)])


def _money(result: SolvedCase) -> Section | None:
    if (parts := parts_table(result.summary)) is None:
        return None
    why = [paragraph(text[0].upper() + text[1:]) for _, text in difference(result.summary)]
    return Section(f"{objective_of(result)[0]}, term by term", [frame_table(parts), *why])


def _by_period(result: SolvedCase, series: Sequence[Curve], y_title: str, height: int = 280) -> Markup:
    names = {row["period"]: dated_period(row) for row in result.periods.to_dict("records")}
    labels = None
    if "start_date" in result.periods:
        days = dict(zip(names, result.periods["start_date"], strict=True))
        ticks = [int(t) for t in round_ticks(1, len(days), 8, whole=True) if t in days]
        labels = [(t, f"{t:,} ({days[t].day} {days[t]:%b})") for t in ticks]
    return chart(series, x_title="Period", y_title=y_title, x_labels=labels, x_names=names, height=height)


def _capacity(result: SolvedCase) -> Section:
    periods = result.periods
    x, available_mw = periods["period"], periods["available_mw"]
    series = [
        Curve("Available", x, available_mw, "area", "#c9def0"),
        Curve("On maintenance", x, available_mw + periods["out_mw"], "area", "#f3c27f", base=available_mw),
        Curve("Load", x, periods["load_mw"], "steps", INK),
    ]
    tightest = periods["reserve_mw"].idxmin()
    text = (
        f"The reserve is least in period {dated_period(periods.loc[[tightest]].to_dict('records')[0])}, "
        f"at {figure(periods['reserve_mw'][tightest])} MW. "
        f"At most {figure(periods['out_mw'].max())} MW and {counted(periods['units_out'].max(), 'unit')} are out."
    )
    return Section("Capacity and load", [paragraph(text), _by_period(result, series, "MW")])


def _risk(result: SolvedCase) -> Section:
    periods, x = result.periods, result.periods["period"]
    virtual = result.summary["settings"]["iso_measure"] == "virtual"
    limit = Curve("Limit", x, periods["eens_limit_mwh"], "steps", RED, dashed=True)
    plan = [
        Curve("With this plan", x, periods["eens_mwh"], "bars", BLUE),
        Curve("With no maintenance", x, periods["base_eens_mwh"], "steps", ORANGE),
    ]
    floored = result.summary["periods_floored"]
    text = (
        f"{'Network' if on_network(result.summary) else 'Exact single-node'} EENS "
        f"is {figure(result.eens_mwh, 5)} MWh with this plan, and "
        f"{figure(result.summary['base_eens_mwh'], 5)} with no maintenance. Limit: {limit_finding(result)}."
        + (f" It is raised in {period_list(floored)}, to the EENS with no maintenance." if floored else "")
    )
    parts = [paragraph(text), _by_period(result, plan if virtual else [*plan, limit], "EENS, MWh")]
    if virtual or result.iso_rounds > 1:
        rounds = [Curve("Final plan", x, periods["measured_mwh"], "bars", BLUE), limit]
        if result.iso_rounds > 1:
            rounds.insert(0, Curve("First round, before any charge", x, periods["first_round_mwh"], "area", BEFORE))
        measure = "Virtual plant's energy, MWh" if virtual else "EENS, MWh"
        parts += [subheading("As the ISO measured it"), _by_period(result, rounds, measure, height=240)]
    parts += _simulation(result)
    return Section("Risk", [*parts, folded("Every period", frame_table(periods.dropna(axis="columns", how="all")))])


def _network(result: SolvedCase) -> Section | None:
    summary = result.summary
    if not (found := summary.get("network_risk")):
        return None
    text = (
        f"With the network, EENS is {network_eens(summary)}, against {figure(summary['single_node_eens_mwh'], 5)} on a "
        f"single node. LOLE is {figure(found['lole_days'], 3)} days, or {figure(found['lole_hours'], 3)} hours."
    )
    parts = [paragraph(text)]
    if found["by_bus"]:
        x = result.periods["period"]
        series = [Curve("With the network", x, found["by_period"], "bars", BLUE)]
        if not on_network(summary):
            series.append(Curve("On a single node", x, result.periods["eens_mwh"], "steps", ORANGE))
        parts.append(_by_period(result, series, "EENS, MWh", height=240))
    for key, (title, meaning, *heads) in NETWORK_TABLES.items():
        if rows := [(name, mwh, percent(mwh / summary["network_eens_mwh"], 2)) for name, mwh in found[key].items()]:
            parts += [subheading(title), paragraph(meaning), table([*heads, "Of all"], rows[:NETWORK_ROWS])]
            if rest := rows[NETWORK_ROWS:]:
                parts.append(folded(f"{len(rest):,} more", table([*heads, "Of all"], rest)))
    return Section("Risk with the network", parts)


def _simulation(result: SolvedCase) -> Iterator[Markup]:
    if found := result.summary["verification"]:
        yield subheading("Checked by simulation")
        yield definitions(simulated(found))
        buses = [(bus, at["eens_mwh"], at["eens_mwh_se"]) for bus, at in found["by_bus"].items() if at["eens_mwh"]]
        if buses:
            rows = sorted(buses, key=lambda row: -row[1])
            yield folded("Load lost at each bus", table(["Bus", "EENS, MWh", "Standard error"], rows))


def _other_starts(result: SolvedCase) -> Section | None:
    others = result.alternatives
    planned = others["outage"].map(dict(zip(result.schedule["outage"], result.schedule["start"], strict=True)))
    others = others[others["start"].fillna(0).astype(int) != planned.astype("Int64").fillna(0)]
    if others.empty:
        return None
    name, unit = objective_of(result)
    others = others.assign(loss=others["objective_change"] * (-1 if maximises(result) else 1))
    valued = others["outage"].nunique()
    text = "What would change if one outage started in another period while all the others stayed."
    if valued < len(result.schedule):
        text += f" Other starts are valued for {valued:,} of {counted(len(result.schedule), 'outage')}."
    if valued > MOST_MAP_ROWS:
        text += f" The maps show the {MOST_MAP_ROWS} largest outages; alternatives.csv has the rest."
    largest = result.decisions[result.decisions["outage"].isin(others["outage"].unique())].nlargest(
        MOST_MAP_ROWS, "out_mw"
    )
    shown = others[others["outage"].isin(largest["outage"])]
    worth = start_map(result, shown.assign(change=shown["objective_change"]), f"{name} at other starts", unit)
    parts = [paragraph(text), subheading(f"{name} at each other start"), worth]
    if name != "EENS":
        risks = shown.assign(loss=shown["eens_change_mwh"], change=shown["eens_change_mwh"])
        parts.append(folded("EENS at each other start", start_map(result, risks, "EENS at other starts", " MWh")))
    best = others[others["broken_rules"] == ""].sort_values("loss", kind="stable").drop_duplicates("outage")
    rows = best[["outage", "start", "objective_change", "eens_change_mwh"]].itertuples(index=False)
    columns = ["Outage", "Best other start", f"Change in {name if name.isupper() else name.lower()}", "In EENS, MWh"]
    listed = paragraph("No outage can move alone without breaking a rule.") if best.empty else table(columns, rows)
    return Section("Other starts", [*parts, folded("The best other start that breaks no rule", listed)])


def _gap(result: SolvedCase) -> Section:
    text = (
        "The bound is a value that no plan can beat, and the gap is this plan's distance from it. "
        "The best plan lies between the two, and may be this one."
    )
    facts = [("Status", f"{result.status}, after {figure(result.seconds, 2)} s"), *findings(result)]
    return Section("Figures and gap", [paragraph(text), definitions(facts)])


def _notices(result: SolvedCase) -> Section | None:
    notes = notes_of(result.summary)
    return Section("Notices", [bullets(notes)]) if notes else None


def _settings(result: SolvedCase) -> Section:
    settings = result.summary["settings"] | (result.summary["swarm"] or {})
    given = [(name, str(value)) for name, value in settings.items() if value is not None]
    versions = ", ".join(f"{name} {version}" for name, version in result.summary["versions"].items())
    return Section("Settings", [folded("Every setting in force", definitions(given)), paragraph(versions, quiet=True)])

"""A sweep's page, and its table and verdict for the terminal."""

from collections.abc import Iterator
from pathlib import Path

from markupsafe import Markup

from gms.report.charts import Curve, chart
from gms.report.figures import compact, counted, figure, percent
from gms.report.inputs import input_facts, notes_of
from gms.report.markup import tag
from gms.report.page import Section, Tile, bullets, definitions, folded, page, paragraph, side_by_side, table
from gms.report.style import COLOURS
from gms.report.subjects import ACCEPTABLE
from gms.sweeps.axes import label, shown
from gms.sweeps.curves import View, has_own_shortfall, objective_title, panel_titles, views
from gms.sweeps.plot import draw_all, objective_svg
from gms.sweeps.runs import Summary
from gms.sweeps.steps import UNPROVEN, step_column

MOST_EXPLAINED = 50
READING = (
    "Only runs with an acceptable plan are drawn. The best possible objective lies in the shaded band between each "
    "plan and its bound. A solid step is proven; a dotted one lies within the gaps. Risk and shortfall are those of "
    "the plans found: another plan that is as good may have more or less."
)


def verdict(summary: Summary) -> str:
    good = sum(summary["statuses"].get(status, 0) for status in ACCEPTABLE)
    text = f"{good:,} of {counted(summary['finished'], 'run')} found an acceptable plan."
    return (
        f"Interrupted, with {summary['runs'] - summary['finished']:,} to go. {text}" if summary["interrupted"] else text
    )


def steps_verdict(summary: Summary) -> str | None:
    counts = summary["steps"]
    if not (total := sum(counts.values())):
        return None
    text = f"Steps from the next lower value: {total - counts.get(UNPROVEN, 0):,} of {total:,} proven"
    return f"{text}, {counts[UNPROVEN]:,} within the gaps." if UNPROVEN in counts else f"{text}."


def run_rows(summary: Summary, *, narrow: bool = False) -> tuple[list[str], list[list[str]]]:
    """The heads and cells of the table that people read. A `narrow` one suits a terminal."""
    rows = summary["rows"]

    def figures(key: str, digits: int) -> list[str]:
        return [figure(row[key], digits) for row in rows]

    def texts(key: str) -> list[str]:
        return [row.get(key) or "" for row in rows]

    optional = {f"Step in {name}": texts(step_column(name)) for name in summary["varied"]}
    origins = {} if narrow else {"Plan from": texts("plan_from"), "Bound from": texts("bound_from")}
    columns = [
        *((name, [shown(row[name]) for row in rows]) for name in summary["varied"]),
        ("Status", texts("status")),
        (objective_title(summary), figures("objective", 6)),
        *([] if narrow else [("Bound", figures("bound", 6))]),
        ("Gap", [percent(row["gap"] and round(row["gap"], 6)) for row in rows]),
        *((head, cells) for head, cells in optional.items() if any(cells)),
        *([("Shortfall (MWh)", figures("shortfall_mwh", 5))] if has_own_shortfall(summary) else []),
        ("EENS (MWh)", figures("eens_mwh", 5)),
        ("LOLE (days)", figures("lole_days", 4)),
        ("Seconds", figures("seconds", 2)),
        *((head, cells) for head, cells in origins.items() if any(cells)),
    ]
    return [head for head, _ in columns], [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]


def sweep_plot(summary: Summary, path: Path) -> None:
    draw_all(summary, path)


def sweep_page(summary: Summary) -> str:
    sides = views(summary)
    charts = [_chart(summary, view, key, title) for key, title in panel_titles(summary).items() for view in sides]
    reading = " ".join(filter(None, (steps_verdict(summary), READING)))
    if left_out := sum(view.left_out for view in sides):
        reading += f" The table also holds {counted(left_out, 'more line')}."
    explained = list(_explanations(summary))[:MOST_EXPLAINED]
    shared = [(name, shown(value)) for name, value in summary["settings"].items()]
    notes = notes_of(summary)
    all_good = not summary["interrupted"] and set(summary["statuses"]) <= set(ACCEPTABLE)
    return page(
        summary["case"],
        f"A sweep over {', '.join(summary['varied'])}",
        verdict=verdict(summary),
        tone="good" if all_good else "warn" if set(summary["statuses"]) & set(ACCEPTABLE) else "bad",
        warnings=summary["warnings"],
        tiles=list(_tiles(summary)),
        sections=[
            Section("What was read", [definitions(input_facts(summary["read"]))]),
            Section("Trends", [paragraph(reading), side_by_side(*charts)]),
            Section("Runs", [table(*run_rows(summary))]),
            Section("Notes", [bullets(notes), *explained]) if notes or explained else None,
            Section("Settings", [folded("Shared by every run", definitions(shared))]),
        ],
    )


def _chart(summary: Summary, view: View, key: str, title: str) -> Markup:
    if key == "objective" and view.lines:
        return tag("figure", objective_svg(summary, view), class_="half")
    curves = [
        Curve(line.label or title, line.x, line.figures(key), colour=line.colour, dashed=k >= len(COLOURS))
        for k, line in enumerate(view.lines)
    ]
    return chart(curves, x_title=view.name, y_title=title, x_labels=view.x_labels, from_zero=True, half=True)


def _tiles(summary: Summary) -> Iterator[Tile]:
    statuses = ", ".join(f"{count:,} {status.replace('_', ' ')}" for status, count in summary["statuses"].items())
    yield Tile("Runs", f"{summary['finished']:,}", statuses)
    if good := [row for row in summary["rows"] if row["status"] in ACCEPTABLE]:
        for key, title in (("objective", objective_title(summary)), ("eens_mwh", "EENS (MWh)")):
            ends = dict.fromkeys(compact(end(row[key] for row in good)) for end in (min, max))
            yield Tile(title, " to ".join(ends), "over the acceptable plans")
        gaps = [row["gap"] for row in good]
        yield Tile("Largest gap", "not proven" if None in gaps else percent(round(max(gaps), 6)))


def _explanations(summary: Summary) -> Iterator[Markup]:
    varied = summary["varied"]
    for row in summary["rows"]:
        parts = {"These cannot all hold:": row["conflict"], "To mend it:": row["remedy"], "Notes:": row["notices"]}
        if said := [part for title, lines in parts.items() if lines for part in (paragraph(title), bullets(lines))]:
            yield folded(f"{label(varied, (row[name] for name in varied))}: {row['status']}", *said)

"""A sweep's plot and page. The first name varied runs along x, with a line for each combination of the others."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup

from gms.cases.objectives import OBJECTIVES
from gms.report.charts import Curve, chart
from gms.report.figures import compact, counted, figure, percent
from gms.report.inputs import input_facts, notes_of
from gms.report.markup import shortened
from gms.report.page import Section, Tile, bullets, definitions, folded, page, paragraph, side_by_side, table
from gms.report.style import COLOURS, plot
from gms.report.subjects import ACCEPTABLE
from gms.sweeps.axes import label, shown
from gms.sweeps.runs import Summary

MOST_LINES = 2 * len(COLOURS)  # solid, then dashed
MOST_EXPLAINED = 50


@dataclass(frozen=True)
class _Panels:
    """`series` by the title of each figure. `x_labels` is None where x is a number."""

    x_title: str
    x_labels: list[tuple[float, str]] | None
    series: dict[str, list[Curve]]
    left_out: int


def objective_title(summary: Summary) -> str:
    name, unit, *_ = OBJECTIVES.get(summary["settings"].get("objective"), ("Objective", ""))
    if name in ("EENS", "LOLE"):
        name = "Objective"
    return f"{name} ({unit.strip()})" if unit else name


def verdict(summary: Summary) -> str:
    good = sum(summary["statuses"].get(status, 0) for status in ACCEPTABLE)
    text = f"{good:,} of {counted(summary['finished'], 'run')} found an acceptable plan."
    return (
        f"Interrupted, with {summary['runs'] - summary['finished']:,} to go. {text}" if summary["interrupted"] else text
    )


def run_rows(summary: Summary) -> tuple[list[str], list[list[str]]]:
    """The heads and cells of the table that people read."""
    varied = summary["varied"]
    heads = [*varied, "Status", objective_title(summary), "Gap", "EENS (MWh)", "LOLE (days)", "Seconds"]
    return heads, [
        [
            *(shown(row[name]) for name in varied),
            row["status"],
            figure(row["objective"], 6),
            percent(row["gap"] and round(row["gap"], 6)),
            figure(row["eens_mwh"], 5),
            figure(row["lole_days"]),
            figure(row["seconds"], 2),
        ]
        for row in summary["rows"]
    ]


def sweep_plot(summary: Summary, path: Path) -> None:
    panels = _panels(summary)
    with plot(path, -(-len(panels.series) // 2), 2, title=summary["case"], squeeze=False) as grid:
        for axes in grid.flat[len(panels.series) :]:
            axes.remove()
        for axes, (title, lines) in zip(grid.flat, panels.series.items(), strict=False):
            drawn = [axes.plot(s.x, s.y, "o--" if s.dashed else "o-", color=s.colour, markersize=4)[0] for s in lines]
            axes.set(title=title, xlabel=panels.x_title)
            axes.yaxis.set_major_formatter(lambda value, _: compact(value, 6))
            if panels.x_labels:
                axes.set_xticks(*zip(*panels.x_labels, strict=True))
            elif len(ticks := sorted({x for s in lines for x in s.x})) > 1 and all(x % 1 == 0 for x in ticks):
                axes.locator_params("x", integer=True)
        if len(lines) > 1:
            axes.figure.legend(drawn, [shortened(s.label, 60) for s in lines], loc="outside lower center", ncols=3)


def sweep_page(summary: Summary) -> str:
    panels = _panels(summary)
    charts = [
        chart(lines, x_title=panels.x_title, y_title=title, x_labels=panels.x_labels, half=True)
        for title, lines in panels.series.items()
    ]
    reading = "Only runs with an acceptable plan are drawn. A difference smaller than the gaps is not proven."
    if panels.left_out:
        reading += f" The table also holds {counted(panels.left_out, 'more line')}."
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


def _panels(summary: Summary) -> _Panels:
    first, *others = summary["varied"]
    rows = summary["rows"]
    numeric = all(type(row[first]) in (int, float) for row in rows)
    places = {text: float(k) for k, text in enumerate(dict.fromkeys(shown(row[first]) for row in rows))}
    lines: dict[str, list[tuple[float, dict[str, Any]]]] = {}
    for row in rows:
        x = row[first] if numeric else places[shown(row[first])]
        lines.setdefault(label(others, (row[name] for name in others)), []).append((x, row))
    lines = {name: points for name, points in lines.items() if any(row["status"] in ACCEPTABLE for _, row in points)}
    drawn = {name: sorted(points, key=lambda point: point[0]) for name, points in list(lines.items())[:MOST_LINES]}

    def series(key: str, title: str) -> list[Curve]:
        return [
            Curve(
                name or title,
                [x for x, _ in points],
                np.array([row[key] if row["status"] in ACCEPTABLE else None for _, row in points], dtype=float),
                colour=COLOURS[k % len(COLOURS)],
                dashed=k >= len(COLOURS),
            )
            for k, (name, points) in enumerate(drawn.items())
        ]

    titles = {"objective": objective_title(summary), "eens_mwh": "EENS (MWh)", "lole_days": "LOLE (days)"}
    if any(row["shortfall_mwh"] and row["shortfall_mwh"] != row["eens_mwh"] for row in rows):
        titles["shortfall_mwh"] = "The model's own shortfall (MWh)"
    x_labels = None if numeric else [(x, text) for text, x in places.items()]
    return _Panels(
        first, x_labels, {title: series(key, title) for key, title in titles.items()}, len(lines) - len(drawn)
    )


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

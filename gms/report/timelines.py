"""Charts with a row for each outage and a column for each period: the Gantt chart, and maps of other starts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from gms.report.charts import WIDTH, legend, round_ticks
from gms.report.figures import compact, figure, period_list, signed
from gms.report.markup import shortened, tag, tooltip
from gms.report.style import BLUE, GREY, ORANGE
from gms.results.result import Result

_RIGHT, _ROW, _LONGEST_NAME = 16, 17, 28
WINDOW, INK, BETTER = "#edf1f5", "#1d2733", "#8fd0b8"
WORSE = ("#fdf0dc", "#f9d39b", "#f0a04b", "#d9632e", "#a32a20")
MOST_READOUTS = 6000  # cells of a map that each have a tooltip


class _Ruler:
    """Periods along the page, with the months where the case has dates."""

    def __init__(self, result: Result) -> None:
        self.periods = periods = result.periods
        names = map(_label, result.schedule["outage"], result.schedule["unit"])
        self.margin = max(68, 12 + 8 * min(max(map(len, names)), _LONGEST_NAME))
        self.step = (WIDTH - self.margin - _RIGHT) / len(periods)
        self.ticks = sorted({1, *(int(t) for t in round_ticks(1, len(periods), 14, whole=True))})
        self.ticks = [t for t in self.ticks if 1 <= t <= len(periods)]

    def left(self, period: float) -> float:
        return float(self.margin + (period - 1) * self.step)

    def box(self, first: int, last: int, row: int, inset: float = 2.0) -> dict[str, float]:
        width = max(float((last - first + 1) * self.step), 1.0)
        return {"x": self.left(first), "y": float(row * _ROW + inset), "width": width, "height": _ROW - 2.0 * inset}

    def figure(self, title: str, rows: Sequence[str], marks: Sequence[Markup], keys: Markup) -> Markup:
        """The rows scroll under the ruler."""
        height = _ROW * len(rows) + 2
        lines = "".join(f"M{self.left(t):.1f} 0V{height}" for t in self.ticks)
        names = (
            tag(
                "text",
                shortened(name, _LONGEST_NAME),
                tooltip(name),
                x=self.margin - 8,
                y=k * _ROW + 13,
                class_="end name",
            )
            for k, name in enumerate(rows)
        )
        grid = tag("path", d=lines, class_="grid")
        body = tag("svg", grid, *names, *marks, viewBox=f"0 0 {WIDTH} {height}", role="img", aria_label=title)
        return tag("figure", tag("div", self._head(), body, class_="scroll"), keys)

    def _head(self) -> Markup:
        dated = "start_date" in self.periods
        base = 30 if dated else 14
        texts = [
            tag("text", "Period", x=self.margin - 8, y=base, class_="end title"),
            *(self._months() if dated else ()),
        ]
        texts += [tag("text", t, x=self.left(t + 0.5), y=base, class_="middle") for t in self.ticks]
        rule = tag("path", d=f"M{self.margin} {base + 5}H{WIDTH - _RIGHT}", class_="axis")
        return tag("svg", *texts, rule, viewBox=f"0 0 {WIDTH} {base + 6}", class_="ruler", aria_hidden="true")

    def _months(self) -> Iterator[Markup]:
        free, month = 0.0, None
        for period, day in zip(self.periods["period"], self.periods["start_date"], strict=True):
            if (day.year, day.month) != month and free <= self.left(period) < WIDTH - 64:
                label = f"{day:%b}" if month and month[0] == day.year else f"{day:%b %Y}"
                free = self.left(period) + 7 * len(label) + 4
                yield tag("text", label, x=self.left(period), y=13, class_="title")
            month = (day.year, day.month)


def gantt(result: Result) -> Markup:
    """A bar for each outage, in order of start, over the window that it was allowed."""
    ruler, count = _Ruler(result), len(result.periods)
    outages = result.decisions.merge(result.schedule.drop(columns=["unit", "start"]), on="outage")
    outages = outages.sort_values("start", kind="stable")
    moves = {} if result.moves is None else dict(zip(result.moves["outage"], result.moves["old_start"], strict=True))
    marks: list[Markup] = []
    keys = {("Outage", BLUE, "box"): None}
    for k, row in enumerate(outages.itertuples()):
        first, last = max(row.earliest_start, 1), min(row.latest_start + row.duration - 1, count)
        if first <= last and (first, last) != (1, count):
            marks.append(tag("rect", fill=WINDOW, **ruler.box(first, last, k, 1.0)))
            keys["Allowed window", WINDOW, "box"] = None
        old = moves.get(row.outage, pd.NA)
        if not pd.isna(old) and 1 <= old <= count:
            box = ruler.box(old, min(old + row.duration - 1, count), k)
            marks.append(tag("rect", fill="none", stroke=GREY, stroke_width=1.5, **box))
            keys["Earlier plan", GREY, "outline"] = None
        if pd.isna(row.start):
            marks.append(tag("text", "deferred", x=ruler.margin + 4, y=k * _ROW + 13))
            continue
        if row.outage in moves:
            keys["Moved", ORANGE, "box"] = None
        marks += _bar(row, ruler.box(row.start, row.end, k), ORANGE if row.outage in moves else BLUE)
        if not pd.isna(row.preferred_start) and 1 <= row.preferred_start <= count:
            marks.append(tag("circle", cx=ruler.left(row.preferred_start), cy=k * _ROW + _ROW / 2, r=3, fill=INK))
            keys["Preferred start", INK, "dot"] = None
    names = [_label(row.outage, row.unit) for row in outages.itertuples()]
    return ruler.figure("Gantt chart of the outages", names, marks, legend(list(keys)) if len(keys) > 1 else Markup())


def _label(outage: str, unit: str) -> str:
    return outage if unit in outage else f"{unit}: {outage}"


def _bar(row: Any, box: dict[str, float], colour: str) -> Iterator[Markup]:
    size = f"{figure(row.out_mw, 5)} MW"
    days = f", {row.start_date} to {row.end_date}" if hasattr(row, "start_date") else ""
    note = f"{_label(row.outage, row.unit)}\n{size} out in {period_list(range(row.start, row.end + 1))}{days}"
    yield tag("rect", tooltip(note), fill=colour, rx=2, class_="outage", **box)
    if box["width"] > 6.3 * len(size) + 4:
        yield tag("text", size, x=box["x"] + box["width"] / 2, y=box["y"] + 10.3, class_="inside middle")
    elif box["x"] + box["width"] + 8 * len(size) + 6 < WIDTH:
        yield tag("text", size, x=box["x"] + box["width"] + 4, y=box["y"] + 10.5)


def start_map(result: Result, others: pd.DataFrame, title: str, unit: str) -> Markup:
    """Colours each other start by `loss`, which is positive for worse. `change` is what its tooltip gives."""
    ruler = _Ruler(result)
    plan = result.schedule[result.schedule["outage"].isin(others["outage"].unique())].sort_values(
        "start", kind="stable"
    )
    rows = {outage: k for k, outage in enumerate(plan["outage"])}
    others = others.dropna(subset="start").sort_values(["outage", "start"], kind="stable")
    loss, allowed = others["loss"].to_numpy(float), (others["broken_rules"] == "").to_numpy()
    known = np.isfinite(loss)
    edges = _bands(loss[known])
    colours = np.array(WORSE, dtype=object)[np.searchsorted(edges, np.nan_to_num(loss))]
    better = loss < -1e-6 * np.abs(loss[known]).max(initial=0.0)
    colours[better], colours[~known] = BETTER, WINDOW

    paths: dict[str, list[str]] = defaultdict(list)
    cells = np.column_stack([others["outage"].map(rows).to_numpy(int), others["start"].to_numpy(int)])
    for colour in dict.fromkeys(colours):
        paths[colour] += _strips(cells[colours == colour], _ROW - 2)
    paths[INK] += _strips(cells[~allowed], 1)
    for k, start in enumerate(plan["start"]):
        if not pd.isna(start):
            paths[BLUE].append(f"M{start} {k * _ROW + 1}h1v{_ROW - 2}h-1z")
    boxes = (tag("path", d="".join(pieces), fill=colour) for colour, pieces in paths.items())
    marks = [tag("g", *boxes, transform=f"translate({ruler.left(0):.3f}) scale({ruler.step:.5f} 1)")]
    if len(others) <= MOST_READOUTS:
        for row in others.itertuples():
            broken = f"\nBreaks: {row.broken_rules.replace(';', ', ')}" if row.broken_rules else ""
            note = tooltip(f"{row.outage} at {row.start}: {signed(row.change)}{unit}{broken}")
            marks.append(tag("rect", note, class_="readout", **ruler.box(row.start, row.start, rows[row.outage], 1.0)))

    keys = [("Planned start", BLUE, "box"), *([("Better", BETTER, "box")] if better.any() else [])]
    keys += [(f"Up to {compact(edge, 2)}{unit} worse", WORSE[k], "box") for k, edge in enumerate(edges)]
    keys += [("More" if edges else "No worse", WORSE[len(edges)], "box")]
    keys += [] if allowed.all() else [("Breaks a rule or the limit", INK, "solid")]
    names = [_label(outage, unit) for outage, unit in zip(plan["outage"], plan["unit"], strict=True)]
    return ruler.figure(title, names, marks, legend(keys))


def _strips(cells: Any, height: int) -> Iterator[str]:
    """Path data for sorted (row, start) cells, in periods across. Neighbours in a row make one strip."""
    for (row, _), run in groupby(enumerate(cells.tolist()), lambda cell: (cell[1][0], cell[1][1] - cell[0])):
        starts = [start for _, (_, start) in run]
        yield f"M{starts[0]} {row * _ROW + (_ROW - height) // 2}h{len(starts)}v{height}h-{len(starts)}z"


def _bands(losses: Any) -> list[float]:
    """Round upper edges that share the worse starts about evenly among the colours."""
    worse = losses[losses > 0]
    if not len(worse):
        return []
    return sorted({float(f"{edge:.1g}") for edge in np.quantile(worse, np.arange(1, len(WORSE)) / len(WORSE))})

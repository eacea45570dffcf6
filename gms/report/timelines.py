"""Charts with a row for each outage and a column for each period: the Gantt chart, and maps of other starts."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from gms.dates import DATES, closing, opening
from gms.report.charts import WIDTH, legend, round_ticks
from gms.report.figures import compact, figure, period_list, signed, span
from gms.report.markup import shortened, tag, tooltip
from gms.report.style import BLUE, GREY, ORANGE
from gms.report.subjects import SolvedCase

_RIGHT, _ROW, _LONGEST_NAME = 16, 17, 28
WINDOW, INK, BETTER = "#edf1f5", "#1d2733", "#8fd0b8"
WORSE = ("#fdf0dc", "#f9d39b", "#f0a04b", "#d9632e", "#a32a20")
_HOUR = timedelta(hours=1)
_MOST_SINGLE_DAYS, _MOST_DAYS_BY_WEEK = 15, 100  # on the ruler
MOST_READOUTS = 6000  # cells of a map that each have a tooltip


class _Ruler:
    """Time along the page: each period is as wide as it is long. A case with dates has them above the periods."""

    def __init__(self, result: SolvedCase) -> None:
        periods = result.periods
        names = map(_label, result.schedule["outage"], result.schedule["unit"])
        self.margin = max(68, 12 + 8 * min(max(map(len, names)), _LONGEST_NAME))
        self.edges_h = np.append(0.0, periods["hours"].cumsum())
        self.count = len(periods)
        self._lefts = [self.at_hour(hour) for hour in self.edges_h]
        self.ticks = sorted({1, *(int(t) for t in round_ticks(1, self.count, 14, whole=True))})
        self.ticks = [t for t in self.ticks if 1 <= t <= self.count]
        self.origin: datetime | None = None
        if "start_date" in periods:
            stated = (result.summary.get("read") or {}).get("start")
            self.origin = datetime.fromisoformat(stated) if stated else opening(periods["start_date"].iloc[0])

    def at_hour(self, hour: float) -> float:
        return float(self.margin + (WIDTH - self.margin - _RIGHT) * hour / self.edges_h[-1])

    def left(self, period: int) -> float:
        return self._lefts[min(max(period - 1, 0), self.count)]

    def at(self, period: int, time: datetime) -> float:
        """A time in this period. It is held within it, whatever the clock has done since the start."""
        assert self.origin is not None
        return min(max(self.at_hour((time - self.origin) / _HOUR), self.left(period)), self.left(period + 1))

    def box(self, first: int, last: int, row: int, dates: Sequence[Any] = (), inset: float = 2.0) -> dict[str, float]:
        """Over these periods, or from one of their `dates` to the other."""
        left, right = self.left(first), self.left(last + 1)
        if dates:
            left, right = self.at(first, opening(dates[0])), self.at(last, closing(dates[1]))
        return {
            "x": left,
            "y": float(row * _ROW + inset),
            "width": max(right - left, 1.5),
            "height": _ROW - 2.0 * inset,
        }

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
        base = 30 if self.origin else 14
        texts = [tag("text", "Period", x=self.margin - 8, y=base, class_="end title")]
        texts += self._dates(self.origin) if self.origin else ()
        free = 0.0
        for t in self.ticks:
            if (middle := (self.left(t) + self.left(t + 1)) / 2) >= free:
                texts.append(tag("text", t, x=middle, y=base, class_="middle"))
                free = middle + 8 * len(str(self.count))
        rule = tag("path", d=f"M{self.margin} {base + 5}H{WIDTH - _RIGHT}", class_="axis")
        return tag("svg", *texts, rule, viewBox=f"0 0 {WIDTH} {base + 6}", class_="ruler", aria_hidden="true")

    def _dates(self, origin: datetime) -> Iterator[Markup]:
        """Months, or in a short plan weeks or days. Each label stands where its own begins."""
        count = math.ceil(self.edges_h[-1] / 24)
        by_day = count <= _MOST_DAYS_BY_WEEK
        free, year = 0.0, None
        for days in range(0, count + 1, 7 if by_day and count > _MOST_SINGLE_DAYS else 1):
            day = opening(origin.date()) + timedelta(days=days)
            x = self.at_hour(max((day - origin) / _HOUR, 0.0))
            if (by_day or not days or day.day == 1) and free <= x < WIDTH - 64:
                label = f"{day.day} {day:%b}" if by_day or day.day > 1 else f"{day:%b}"
                label += "" if day.year == year else f" {day.year}"
                free, year = x + 7 * len(label) + 10, day.year
                yield tag("path", d=f"M{x:.1f} 3V17", class_="axis")
                yield tag("text", label, x=x + 3, y=13, class_="title")


def planned_outages(result: SolvedCase) -> pd.DataFrame:
    """The schedule beside the decisions, in order of start."""
    decided = result.decisions.drop(columns=result.schedule.columns.drop("outage"), errors="ignore")
    outages = result.schedule.merge(decided, on="outage")
    begins = outages.get("start_date", outages["start"]).map(str)
    return outages.loc[outages.assign(begins=begins).sort_values(["start", "begins"], kind="stable").index]


def gantt(result: SolvedCase) -> Markup:
    """A bar for each outage on its true dates, in order of start, over the window that it was allowed."""
    ruler, count = _Ruler(result), len(result.periods)
    outages = planned_outages(result)
    moves = {} if result.moves is None else {move.outage: move for move in result.moves.itertuples()}
    marks: list[Markup] = []
    keys = {("Outage", BLUE, "box"): None}
    for k, row in enumerate(outages.itertuples()):
        first, last = max(row.earliest_start, 1), min(row.latest_start + row.duration - 1, count)
        if first <= last and (first, last) != (1, count):
            marks.append(tag("rect", fill=WINDOW, **ruler.box(first, last, k, _dates(row, "window_"), 1.0)))
            keys["Allowed window", WINDOW, "box"] = None
        move = moves.get(row.outage)
        if move and not pd.isna(old := move.old_start) and 1 <= old <= count:
            box = ruler.box(old, min(old + row.duration - 1, count), k, _dates(move, "old_"))
            marks.append(tag("rect", fill="none", stroke=GREY, stroke_width=1.5, **box))
            keys["Earlier plan", GREY, "outline"] = None
        if pd.isna(row.start):
            marks.append(tag("text", "deferred", x=ruler.margin + 4, y=k * _ROW + 13))
            continue
        if move:
            keys["Moved", ORANGE, "box"] = None
        marks += _bar(row, ruler.box(row.start, row.end, k, _dates(row)), ORANGE if move else BLUE)
        if not pd.isna(asked := row.preferred_start) and 1 <= asked <= count:
            x = ruler.box(asked, asked, k, _dates(row, "requested_"))["x"]
            marks.append(tag("circle", cx=x, cy=k * _ROW + _ROW / 2, r=3, fill=INK, pointer_events="none"))
            keys["Preferred start", INK, "dot"] = None
    names = [_label(row.outage, row.unit) for row in outages.itertuples()]
    return ruler.figure("Gantt chart of the outages", names, marks, legend(list(keys)) if len(keys) > 1 else Markup())


def _dates(row: Any, prefix: str = "") -> tuple[Any, ...]:
    """A row's pair of dates, if it has them."""
    pair = tuple(getattr(row, prefix + name, None) for name in DATES)
    return pair if all(isinstance(day, date) for day in pair) else ()


def _label(outage: str, unit: str) -> str:
    return outage if unit in outage else f"{unit}: {outage}"


def _bar(row: Any, box: dict[str, float], colour: str) -> Iterator[Markup]:
    size = "All" if pd.isna(row.out_mw) else f"{figure(row.out_mw, 5)} MW"
    days = f", {span(*_dates(row))}" if _dates(row) else ""
    if (asked := _dates(row, "requested_")) and asked != _dates(row):
        days += f"\nRequested: {span(*asked)}"
    note = f"{_label(row.outage, row.unit)}\n{size} out in {period_list(range(row.start, row.end + 1))}{days}"
    yield tag("rect", tooltip(note), fill=colour, rx=2, class_="outage", **box)
    if box["width"] > 6.3 * len(size) + 4:
        yield tag("text", size, x=box["x"] + box["width"] / 2, y=box["y"] + 10.3, class_="inside middle")
    elif box["x"] + box["width"] + 8 * len(size) + 6 < WIDTH:
        yield tag("text", size, x=box["x"] + box["width"] + 4, y=box["y"] + 10.5)


def start_map(result: SolvedCase, others: pd.DataFrame, title: str, unit: str) -> Markup:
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
        paths[colour] += _strips(ruler, cells[colours == colour], _ROW - 2)
    paths[INK] += _strips(ruler, cells[~allowed], 1)
    for k, start in enumerate(plan["start"]):
        if not pd.isna(start):
            paths[BLUE] += _strips(ruler, np.array([[k, start]]), _ROW - 2)
    marks = [tag("path", d="".join(pieces), fill=colour) for colour, pieces in paths.items()]
    if len(others) <= MOST_READOUTS:
        for row in others.itertuples():
            broken = f"\nBreaks: {row.broken_rules.replace(';', ', ')}" if row.broken_rules else ""
            note = tooltip(f"{row.outage} at {row.start}: {signed(row.change)}{unit}{broken}")
            marks.append(
                tag("rect", note, class_="readout", **ruler.box(row.start, row.start, rows[row.outage], inset=1.0))
            )

    keys = [("Planned start", BLUE, "box"), *([("Better", BETTER, "box")] if better.any() else [])]
    keys += [(f"Up to {compact(edge, 2)}{unit} worse", WORSE[k], "box") for k, edge in enumerate(edges)]
    keys += [("More" if edges else "No worse", WORSE[len(edges)], "box")]
    keys += [] if allowed.all() else [("Breaks a rule or the limit", INK, "solid")]
    names = [_label(outage, unit) for outage, unit in zip(plan["outage"], plan["unit"], strict=True)]
    return ruler.figure(title, names, marks, legend(keys))


def _strips(ruler: _Ruler, cells: Any, height: int) -> Iterator[str]:
    """Path data for sorted (row, start) cells. Neighbours in a row make one strip."""
    for (row, _), run in groupby(enumerate(cells.tolist()), lambda cell: (cell[1][0], cell[1][1] - cell[0])):
        starts = [start for _, (_, start) in run]
        left, right = ruler.left(starts[0]), ruler.left(starts[-1] + 1)
        yield f"M{left:.1f} {row * _ROW + (_ROW - height) // 2}H{max(right, left + 1):.1f}v{height}H{left:.1f}z"


def _bands(losses: Any) -> list[float]:
    """Round upper edges that share the worse starts about evenly among the colours."""
    worse = losses[losses > 0]
    if not len(worse):
        return []
    return sorted({float(f"{edge:.1g}") for edge in np.quantile(worse, np.arange(1, len(WORSE)) / len(WORSE))})

"""Charts of y against x, as inline SVG."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Literal

import numpy as np
from markupsafe import Markup

from gms.report.figures import compact, figure
from gms.report.markup import join, shortened, tag, tooltip
from gms.report.style import COLOURS

WIDTH = 1080
_LEFT, _RIGHT, _TOP, _BOTTOM = 68, 16, 26, 42


@dataclass(frozen=True)
class Curve:
    """Values of `y` at each `x`; None or NaN leaves a gap.

    A `line` joins marked points, and `points` are not joined. `steps`, `area` and `bars` are one unit of x wide at
    each point, and the last two rise from `base`, or else from the axis.
    """

    label: str
    x: Any
    y: Any
    kind: Literal["line", "points", "steps", "area", "bars"] = "line"
    colour: str | None = None
    dashed: bool = False
    base: Any = None


@dataclass(frozen=True)
class _Axis:
    """Maps values from `low` to `high` on to pixels from `near` to `far`."""

    low: float
    high: float
    near: float
    far: float

    def __call__(self, value: float) -> float:
        return float(self.near + (value - self.low) / (self.high - self.low) * (self.far - self.near))


def chart(
    series: Sequence[Curve],
    *,
    x_title: str,
    y_title: str,
    x_labels: Sequence[tuple[float, str]] | None = None,
    x_names: Mapping[float, str] | None = None,
    from_zero: bool = False,
    half: bool = False,
    height: int = 280,
) -> Markup:
    """A chart with its legend. Resting the pointer on it shows every series' value at that x.

    `x_labels` replaces the numbers along the x axis, for categories or dates, and `x_names` only those under the
    pointer. `half` suits `side_by_side`.
    """
    series = [
        replace(s, x=_floats(s.x), y=_floats(s.y), colour=s.colour or COLOURS[k % len(COLOURS)])
        for k, s in enumerate(series)
    ]
    series = [s for s in series if np.isfinite(s.y).any()]
    if not series:
        return tag("p", f"{y_title}: no values to draw.", class_="quiet")
    width = WIDTH // 2 - 12 if half else WIDTH
    xs = np.unique(np.concatenate([s.x for s in series]))
    ys = np.concatenate([s.y[np.isfinite(s.y)] for s in series])
    if from_zero or any(s.kind in ("area", "bars") for s in series):
        ys = np.append(ys, 0.0)
    stepped = any(s.kind not in ("line", "points") for s in series)
    margin = 0.5 if stepped or len(xs) == 1 else 0.04 * (xs[-1] - xs[0])
    x = _Axis(xs[0] - margin, xs[-1] + margin, _LEFT, width - _RIGHT)
    y_ticks = round_ticks(ys.min(), ys.max(), 5)
    y = _Axis(y_ticks[0], y_ticks[-1], height - _BOTTOM, _TOP)

    named = dict(x_names or x_labels or ())
    if x_labels is None:
        ticks = round_ticks(xs[0], xs[-1], 6 if half else 12, whole=bool((xs % 1 == 0).all()))
        x_labels = [pair for pair in zip(ticks, _tick_labels(ticks), strict=True) if x.low <= pair[0] <= x.high]
    drawing = tag(
        "svg",
        *_frame(x, y, x_labels, y_ticks, x_title, y_title),
        *(mark for s in series for mark in _marks(s, x, y)),
        *_readouts(series, xs, x, y, lambda value: f"{x_title} {named.get(value) or figure(value, 6)}"),
        viewBox=f"0 0 {width} {height}",
        role="img",
        aria_label=f"{y_title} by {x_title}",
    )
    keys = [(s.label, s.colour or "", "box" if s.kind in ("area", "bars") else _stroke(s)) for s in series]
    return tag("figure", drawing, legend(keys) if len(series) > 1 else None, class_="half" if half else None)


def legend(keys: Sequence[tuple[str, str, str]]) -> Markup:
    """Keys of (label, colour, shape), where a shape is box, outline, solid, dashed or dot."""
    entries = (tag("span", tag("i", class_=shape, style=f"color:{colour}"), label) for label, colour, shape in keys)
    return tag("figcaption", *entries)


def round_ticks(low: float, high: float, count: int, *, whole: bool = False) -> list[float]:
    """About `count` round values, from at most `low` to at least `high`."""
    if high - low <= 1e-9 * max(abs(low), abs(high)) or high - low < 1e-300:
        spread = 0.05 * abs(high) if abs(high) > 1e-290 else 1.0
        low, high = low - (spread if low else 0.0), high + spread
    power = 10.0 ** math.floor(math.log10((high - low) / count))
    step = next(k * power for k in (1, 2, 5, 10, 20) if k * power * count * 1.3 >= high - low)
    step = max(step, 1.0) if whole else step
    return [k * step for k in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


def _tick_labels(ticks: Sequence[float]) -> list[str]:
    """The fewest digits that show every tick as it is."""
    largest, step = max(abs(ticks[0]), abs(ticks[-1])), ticks[1] - ticks[0]
    digits = math.floor(math.log10(largest) + 1e-9) - math.floor(math.log10(step) + 1e-9) + 1
    return [compact(tick, digits) if largest >= 1e6 else figure(tick, digits) for tick in ticks]


def _floats(values: Any) -> Any:
    return np.array([np.nan if value is None or str(value) == "<NA>" else value for value in values], dtype=float)


def _stroke(series: Curve) -> str:
    return "dot" if series.kind == "points" else "dashed" if series.dashed else "solid"


def _frame(
    x: _Axis, y: _Axis, x_labels: Sequence[tuple[float, str]], y_ticks: Sequence[float], x_title: str, y_title: str
) -> Iterator[Markup]:
    for tick, label in zip(y_ticks, _tick_labels(y_ticks), strict=True):
        yield tag("path", d=f"M{x.near} {y(tick):.1f}H{x.far}", class_="axis" if tick == y_ticks[0] else "grid")
        yield tag("text", label, x=x.near - 8, y=y(tick) + 4, class_="end")
    free = -math.inf
    for tick, label in x_labels:
        label = shortened(label, 18)
        if x(tick) - 3.5 * len(label) >= free:
            free = x(tick) + 3.5 * len(label) + 6
            yield tag("path", d=f"M{x(tick):.1f} {y.near}v4", class_="axis")
            yield tag("text", label, x=x(tick), y=y.near + 17, class_="middle")
    yield tag("text", y_title, x=0, y=12, class_="title")
    yield tag("text", x_title, x=(x.near + x.far) / 2, y=y.near + 36, class_="middle title")


def _marks(series: Curve, x: _Axis, y: _Axis) -> Iterator[Markup]:
    base = np.zeros(len(series.x)) if series.base is None else _floats(series.base)
    points = sorted(zip(series.x, series.y, base, strict=True), key=lambda point: point[0])
    runs = [list(run) for finite, run in groupby(points, lambda point: math.isfinite(point[1])) if finite]
    known = [point for run in runs for point in run]
    if series.kind in ("area", "bars"):
        reach = 0.5 if series.kind == "area" else 0.4
        boxes = (f"M{x(a - reach):.1f} {y(c):.1f}V{y(b):.1f}H{x(a + reach):.1f}V{y(c):.1f}z" for a, b, c in known)
        too_thin = series.kind == "bars" and x(2 * reach) - x(0) < 1  # to be seen without an outline
        yield tag("path", d="".join(boxes), fill=series.colour, stroke=series.colour if too_thin else None)
        return
    if series.kind != "points":
        reaches = (-0.5, 0.5) if series.kind == "steps" else (0.0,)
        path = "".join("M" + "L".join(f"{x(a + r):.1f} {y(b):.1f}" for a, b, _ in run for r in reaches) for run in runs)
        yield tag("path", d=path, stroke=series.colour, class_=f"line {_stroke(series)}")
    if series.kind != "steps":
        dots = (tag("circle", cx=x(a), cy=y(b), r=3.5 if len(known) < 60 else 1.5) for a, b, _ in known)
        yield tag("g", join(dots), fill=series.colour)


def _readouts(series: Sequence[Curve], xs: Any, x: _Axis, y: _Axis, name: Callable[[float], str]) -> Iterator[Markup]:
    lines: dict[float, list[str]] = {value: [name(value)] for value in xs}
    for s in series:
        for a, b in zip(s.x, s.y if s.base is None else s.y - _floats(s.base), strict=True):
            if math.isfinite(b):
                lines[a].append(f"{s.label}: {figure(b, 5)}")
    edges = [x.low, *((xs[1:] + xs[:-1]) / 2), x.high]
    for value, left, right in zip(xs, edges, edges[1:], strict=False):
        box = {"x": x(left), "y": y.far, "width": x(right) - x(left), "height": y.near - y.far}
        yield tag("rect", tooltip("\n".join(lines[value])), class_="readout", **box)

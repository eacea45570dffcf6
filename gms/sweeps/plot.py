"""A sweep's curves, drawn so that they claim no more than is proven."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup

from gms.cases.settings import ALIASES, SETTINGS
from gms.report.figures import compact
from gms.report.markup import shortened, tag
from gms.report.style import GREY, plot
from gms.sweeps.curves import SweepCurve, View, objective_title, panel_titles, views
from gms.sweeps.runs import Summary
from gms.sweeps.steps import UNPROVEN, step_column

LEAST_SPAN = 0.02  # of the objective's axis, as a share of its size, so that a trifle never fills the picture
MARKERS = "os^Dv<>Ph"  # one more than there are colours, so no two lines look alike, and grey print tells them apart
MOST_TICKS = 10
BAND_ALPHA = 0.2  # and less where many bands overlap
LOGARITHMIC_FROM = 30  # times the least risk


def draw_all(summary: Summary, path: Path) -> None:
    """With two names varied, a column of panels for each."""
    sides, titles = views(summary), panel_titles(summary)
    if len(sides) > 1:
        titles.pop("lole_days")
    panels = [(key, title, view) for key, title in titles.items() for view in sides]
    with plot(path, -(-len(panels) // 2), 2, title=summary["case"], squeeze=False) as grid:
        for axes in grid.flat[len(panels) :]:
            axes.remove()
        for axes, (key, title, view) in zip(grid.flat, panels, strict=False):
            _draw(axes, view, key, title)
        for axes, view in zip(grid.flat, sides, strict=False):
            _name_lines(axes, view)
        _explain(grid.flat[0].figure, sides)


def objective_svg(summary: Summary, view: View) -> Markup:
    """The objective's panel, to stand in a page."""
    from matplotlib import rcParams

    file, title = io.BytesIO(), objective_title(summary)
    with plot(file) as axes:  # type: ignore[arg-type]
        rcParams.update({"savefig.format": "svg", "svg.fonttype": "none", "svg.hashsalt": view.name})
        axes.figure.set_size_inches(5.8, 3.6)
        _draw(axes, view, "objective", title)
        _name_lines(axes, view)
        _explain(axes.figure, [view])
    found = re.search(r'<svg [^>]*viewBox="([^"]*)".*?</defs>(.*)</svg>', file.getvalue().decode(), re.DOTALL)
    assert found is not None
    return tag("svg", Markup(found[2]), viewBox=found[1], role="img", aria_label=f"{title} by {view.name}")


def _draw(axes: Any, view: View, key: str, title: str) -> None:
    for k, line in enumerate(view.lines):
        style = {"color": line.colour, "marker": MARKERS[k % len(MARKERS)], "markersize": 4.5, "clip_on": False}
        if key == "objective":
            axes.plot(line.x, line.figures(key), linestyle="", label=shortened(line.label, 40) or None, **style)
            _draw_steps_and_band(axes, line, view.name, BAND_ALPHA / max(len(view.lines) / 2, 1))
        else:
            axes.plot(line.x, line.figures(key), linewidth=1, **style)
    axes.set(title=title, xlabel=_x_title(view.name))
    low, high = axes.get_ylim()
    drawn = np.concatenate([[], *(line.figures(key) for line in view.lines)])
    drawn = drawn[np.isfinite(drawn)]
    if key == "objective":
        if (lacking := LEAST_SPAN * max(abs(low), abs(high)) - (high - low)) > 0:
            axes.set_ylim(low - lacking / 2, high + lacking / 2)
    elif len(drawn) and 0 < LOGARITHMIC_FROM * drawn.min() < drawn.max():
        axes.set_yscale("functionlog", functions=(np.asarray, np.asarray))  # `plot` would relabel a plain log scale
        axes.tick_params("y", which="minor", left=False, labelleft=False)
        axes.set_ylim(10 ** np.floor(np.log10(drawn.min())), 10 ** np.ceil(np.log10(drawn.max())))
        axes.set_title(f"{title}, on a log scale")
    else:
        axes.set_ylim(0, 1.05 * drawn.max(initial=0) or 1)
    axes.yaxis.set_major_formatter(lambda value, _: compact(value, 6))
    _mark_values(axes, view)


def _mark_values(axes: Any, view: View) -> None:
    """A tick for each value where there is room, which says so if no run there has a plan."""
    ticks = sorted({x for line in view.lines for x in line.x})
    planned = {line.x[k] for line in view.lines for k in np.flatnonzero(np.isfinite(line.figures("objective")))}
    labels = view.x_labels
    if not labels and 1 < len(ticks) <= MOST_TICKS and np.diff(ticks).min() > np.ptp(ticks) / (2.5 * MOST_TICKS):
        labels = [(x, compact(x, 6)) for x in ticks]
    if labels:
        axes.set_xticks([x for x, _ in labels], [text if x in planned else f"{text}\nno plan" for x, text in labels])
        margin = 0.05 * (labels[-1][0] - labels[0][0]) or 0.5
        axes.set_xlim(labels[0][0] - margin, labels[-1][0] + margin)
    elif len(ticks) > 1 and all(x % 1 == 0 for x in ticks):
        axes.locator_params("x", integer=True)


def _draw_steps_and_band(axes: Any, line: SweepCurve, name: str, alpha: float) -> None:
    x, plan, bound = np.array(line.x, dtype=float), line.figures("objective"), line.figures("bound")
    axes.fill_between(x, plan, bound, color=line.colour, alpha=alpha, linewidth=0)
    axes.vlines(x, plan, bound, color=line.colour, alpha=2 * BAND_ALPHA, linewidth=1)
    proven = np.array([row.get(step_column(name)) not in (None, UNPROVEN) for row in line.rows[1:]], dtype=bool)
    for chosen, style in ((proven, "-"), (~proven, ":")):
        ends, gap = np.flatnonzero(chosen), np.full(chosen.sum(), np.nan)
        xs, ys = (np.column_stack([values[ends], values[ends + 1], gap]).ravel() for values in (x, plan))
        axes.plot(xs, ys, style, color=line.colour)


def _name_lines(axes: Any, view: View) -> None:
    if any(line.label for line in view.lines):
        axes.legend(ncols=1 + len(view.lines) // 7, fontsize="small", frameon=True, edgecolor="none")


def _explain(figure: Any, sides: list[View]) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    keys: list[Any] = [Patch(color=GREY, alpha=2 * BAND_ALPHA, linewidth=0, label="From plan to bound")]
    if any(step_column(view.name) in line.rows[0] for view in sides for line in view.lines):
        steps: dict[Any, str] = {"-": "Step proven", ":": "Step within the gaps"}
        keys += [Line2D([], [], color=GREY, linestyle=style, label=text) for style, text in steps.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=3)


def _x_title(name: str) -> str:
    """A short name is spelled out: `n: the most units out at once`."""
    if name not in ALIASES:
        return name
    meaning = SETTINGS[ALIASES[name]].help.rstrip(".")
    return f"{name}: {meaning[0].lower()}{meaning[1:]}"

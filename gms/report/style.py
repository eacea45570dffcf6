"""One look for every matplotlib plot, set without touching the caller's own matplotlib settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

BLUE, ORANGE, GREEN, RED, PURPLE, GREY = "#1f6fb2", "#e08a1e", "#1b8a6b", "#c8372d", "#8a5fb0", "#7b8794"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, GREY, "#56b4e9", "#8c6d31")

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name such as $x$ is text
    "text.usetex": False,
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e8ec",
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "savefig.dpi": 130,
}


@contextmanager
def plot(path: str | Path, rows: int = 1, columns: int = 1, *, title: str = "", **subplots: Any) -> Iterator[Any]:
    """Yield axes as `Figure.subplots` gives them, and save the figure to `path` when the block ends.

    A logarithmic axis gets plain labels such as 0.01, because mathtext is off.
    """
    import warnings

    from cycler import cycler
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    with rc_context(_STYLE | {"axes.prop_cycle": cycler(color=COLOURS)}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        figure = Figure(figsize=(2.5 + 4.5 * columns, 0.8 + 3.2 * rows), layout="constrained")
        if title:
            figure.suptitle(title, fontweight="bold")
        yield figure.subplots(rows, columns, **subplots)
        for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
            if axis.get_scale() in ("log", "symlog"):
                axis.set_major_formatter(StrMethodFormatter("{x:g}"))
                axis.set_minor_formatter(NullFormatter())
        figure.savefig(path)

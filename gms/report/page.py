"""One self-contained page, without scripts, from tiles and sections. A solve's report and a sweep's are built on it.

html = page("rts24", "A sweep of 6 runs", tiles=[Tile("Runs", "6")], sections=[
    Section("Profit", [paragraph("By penalty."), chart([Curve("Profit", x, y)], x_title="K", y_title="Profit")]),
    Section("All runs", [frame_table(runs)]),
])
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import islice
from numbers import Real

import pandas as pd
from jinja2 import Environment
from markupsafe import Markup

from gms.report.figures import MISSING, figure, moment
from gms.report.inputs import qualified, toned
from gms.report.markup import tag
from gms.version import __version__

MOST_ROWS = 1000
_NUMBER = re.compile(rf"[-+]?\d[\d,.]*(e[-+]?\d+)?%?|{MISSING}|")
_DATE = re.compile(rf"\d{{4}}-\d\d-\d\d( \d\d:\d\d)?|{MISSING}")


@dataclass(frozen=True)
class Tile:
    """A headline figure. `tone` is good, warn, bad or empty."""

    label: str
    value: str
    note: str = ""
    tone: str = ""


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. A part that is None is left out."""

    title: str
    parts: Sequence[Markup | None]

    @property
    def anchor(self) -> str:
        return re.sub(r"\W+", "-", self.title.lower()).strip("-")


def page(
    title: str,
    subtitle: str = "",
    *,
    verdict: str = "",
    tone: str = "",
    warnings: Sequence[str] = (),
    tiles: Sequence[Tile] = (),
    sections: Iterable[Section | None] = (),
) -> str:
    """The page's HTML. `verdict` is one sentence above the tiles, coloured by `tone` as a tile is, and
    `warnings` about the input stand under it."""
    folder = files("gms.report") / "templates"
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string((folder / "page.html").read_text("utf-8")).render(
        title=title,
        subtitle=subtitle,
        verdict=qualified(verdict, warnings),
        tone=toned(tone, warnings),
        warnings=bullets(warnings) if warnings else None,
        tiles=tiles,
        sections=[section for section in sections if section],
        style=Markup((folder / "page.css").read_text("utf-8")),
        version=__version__,
    )


def paragraph(text: str, *, quiet: bool = False) -> Markup:
    return tag("p", text, class_="quiet" if quiet else None)


def subheading(text: str) -> Markup:
    return tag("h3", text)


def bullets(lines: Iterable[str]) -> Markup:
    return tag("ul", *(tag("li", line) for line in lines))


def definitions(pairs: Iterable[tuple[str, object]]) -> Markup:
    return tag("dl", *(part for label, value in pairs for part in (tag("dt", label), tag("dd", value))))


def folded(label: str, *parts: Markup | None, shown: bool = False) -> Markup:
    """Parts that appear when the reader clicks on `label`."""
    return tag("details", tag("summary", label), *parts, open="" if shown else None)


def side_by_side(*parts: Markup | None) -> Markup:
    """Two columns, for charts drawn with `half=True`."""
    return tag("div", *parts, class_="pair")


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], *, digits: int = 4) -> Markup:
    """A table of up to MOST_ROWS rows. Numbers are rounded for reading, and align to the right."""
    rows = iter(rows)
    cells = [[_cell(value, digits) for value in row] for row in islice(rows, MOST_ROWS)]
    rest = sum(1 for _ in rows)
    kinds = [_kind([row[k] for row in cells]) for k in range(len(columns))]

    def line(name: str, row: Sequence[str]) -> Markup:
        return tag("tr", *(tag(name, cell, class_=kind) for cell, kind in zip(row, kinds, strict=True)))

    whole = tag("table", tag("thead", line("th", columns)), tag("tbody", *(line("td", row) for row in cells)))
    more = paragraph(f"{rest:,} more rows are in the CSV file.", quiet=True) if rest else Markup()
    return tag("div", whole, class_="scroll table") + more


def frame_table(frame: pd.DataFrame) -> Markup:
    return table([str(name) for name in frame.columns], frame.itertuples(index=False))


def _kind(cells: Sequence[str]) -> str | None:
    """The class of a column of numbers, or of dates."""
    return next((kind for kind, form in (("n", _NUMBER), ("d", _DATE)) if all(map(form.fullmatch, cells))), None)


def _cell(value: object, digits: int) -> str:
    if isinstance(value, str):
        return value
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return MISSING
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    return figure(float(value), digits) if isinstance(value, Real) else moment(value)

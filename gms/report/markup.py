"""HTML and SVG elements. Every string is escaped unless it is already Markup, so a user's text stays text."""

import re
from collections.abc import Iterable

from markupsafe import Markup, escape

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """An element. Write `class_` for `class` and `stroke_width` for `stroke-width`; None leaves anything out."""
    text = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_number(value) if isinstance(value, float) else _text(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{text}>{join(children)}</{name}>")


def join(children: Iterable[object]) -> Markup:
    return Markup("".join(_text(child) for child in children if child is not None))


def tooltip(text: str | None) -> Markup | None:
    """What the browser shows when the pointer rests on the SVG element that holds this."""
    return tag("title", text) if text else None


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def _text(value: object) -> str:
    return value if isinstance(value, Markup) else escape(_CONTROL.sub("\ufffd", str(value)))


def _number(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")

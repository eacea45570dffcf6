"""What the commands `adequacy`, `wind`, `market` and `distribution` share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import gms
from gms.commands import terminal
from gms.commands.telling import Teller
from gms.report.figures import figure


def run_study(name: str, show: Callable[[Any], None], case: str, out: Path | None, json: bool, **options: Any) -> None:
    """Call the function of this name in `gms`, and print what it returns."""
    print_study(name, show, getattr(gms, name)(case, out=out, **options), out, Teller(json))


def print_study(name: str, show: Callable[[Any], None], result: Any, out: Path | None, teller: Teller) -> None:
    teller.end(result.summary)
    if teller.json:
        terminal.print_json(result.summary)
        return
    show(result)
    if out is not None:
        terminal.say(f"\nThe tables and {name}.png are in {out}.")


def with_error(figures: Mapping[str, Any], name: str, exact: Callable[[float], str] = figure) -> str:
    """A sampled figure with its standard error, or an exact one."""
    from gms.models.adequacy.estimates import Estimate

    se = figures.get(f"{name}_se")
    return exact(figures[name]) if se is None else str(Estimate(figures[name], se))

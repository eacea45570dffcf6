"""What the commands `wind`, `market` and `distribution` share."""

from collections.abc import Callable, Mapping
from typing import Any

import typer

import gms
from gms.commands import terminal
from gms.commands.options import given_options
from gms.commands.telling import Teller
from gms.report.figures import figure


def option(metavar: str | None, text: str, panel: str | None = None, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def run_study(name: str, options: Mapping[str, Any], show: Callable[[Any], None]) -> None:
    """Call the function of this name in `gms` with the options that were given, and print what it returns."""
    result = getattr(gms, name)(**{key: value for key, value in given_options(options).items() if value is not None})
    Teller(options["json"]).end(result.summary)
    if options["json"]:
        terminal.print_json(result.summary)
        return
    show(result)
    if options["out"] is not None:
        terminal.say(f"\nThe tables and {name}.png are in {options['out']}.")


def with_error(figures: Mapping[str, Any], name: str, exact: Callable[[float], str] = figure) -> str:
    """A sampled figure with its standard error, or an exact one."""
    from gms.models.adequacy.estimates import Estimate

    se = figures.get(f"{name}_se")
    return exact(figures[name]) if se is None else str(Estimate(figures[name], se))

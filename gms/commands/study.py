"""What the commands `adequacy`, `wind`, `market` and `distribution` share."""

import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import gms
from gms.commands import terminal
from gms.commands.finishing import finished
from gms.commands.telling import Teller
from gms.report.figures import counted, figure

_SAMPLE_SIZES = {"years": "year", "samples": "sampled day"}


def run_study(name: str, show: Callable[[Any], None], case: str, out: Path | None, json: bool, **options: Any) -> None:
    """Call the function of this name in `gms`, and print what it returns."""
    print_study(name, show, finished(lambda _: getattr(gms, name)(case, out=out, **options)), out, Teller(json))


def print_study(
    name: str,
    show: Callable[[Any], None],
    work: AbstractContextManager[tuple[Any, bool]],
    out: Path | None,
    teller: Teller,
) -> None:
    with work as (result, failed):
        teller.end(result.summary)
        if teller.json:
            terminal.print_json(result.summary)
            return
        show(result)
        if out is not None and not failed:
            terminal.say(f"\nThe tables and {name}.png are in {out}.")


def with_error(figures: Mapping[str, Any], name: str, exact: Callable[[float], str] = figure) -> str:
    """A sampled figure with its standard error, or an exact one. `figures` holds the size of the sample too."""
    from gms.models.adequacy.estimates import Estimate

    if f"{name}_se" not in figures:
        return exact(figures[name])
    se = figures[f"{name}_se"]
    sample = "".join(counted(figures[key], noun) for key, noun in _SAMPLE_SIZES.items() if key in figures)
    return str(Estimate(figures[name], math.nan if se is None else se, sample=sample))

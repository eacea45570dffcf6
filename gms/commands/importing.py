"""`gms import`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from gms.cases.importers.notes import HEADINGS, Note
from gms.commands import terminal
from gms.commands.options import Json
from gms.report.figures import figure


def _gap(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="What the source lacks", show_default=False)


def _text(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Where text is ambiguous", show_default=False)


def command(
    format: Annotated[str, typer.Argument(metavar="FORMAT", help="matpower, rts-gmlc, pypsa or entsoe.")],
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="A MATPOWER .m or .mat file, the RTS-GMLC folder, a PyPSA .nc file or CSV folder, "
            "or ENTSO-E outage documents as an XML file, a zip or a folder.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="CASE", help="A new folder, or a new .xlsx workbook.")],
    load: Annotated[str | None, _gap("FILE", "For entsoe: times and loads, such as the platform's export.")] = None,
    timezone: Annotated[str | None, _gap("ZONE", "For entsoe: the case's time zone. Default: UTC.")] = None,
    outage_weeks: Annotated[float | None, _gap("WEEKS", "Each unit's maintenance. Default: 2 to 6, by size.")] = None,
    forced_outage_rate: Annotated[float | None, _gap("F", "Each unit's forced outage rate. Default: 0.05.")] = None,
    load_shape: Annotated[
        str | None, _gap("CASE", "The case whose shape a single load follows, or flat. Default: rts79.")
    ] = None,
    price: Annotated[float | None, _gap("PRICE", "A price per MWh, which makes the objective profit.")] = None,
    period_hours: Annotated[
        int | None, _gap("HOURS", "The length of a period. Default: 168 for a year; 24 for entsoe.")
    ] = None,
    minimum_outputs: Annotated[
        str, _gap("NAME", "fit (the default: as many as can hold at the lowest load), keep or zero.")
    ] = "fit",
    encoding: Annotated[str | None, _text("NAME", "The code page, such as cp1256.")] = None,
    decimal_mark: Annotated[str | None, _text("MARK", "A point or a comma.")] = None,
    date_order: Annotated[str | None, _text("ORDER", "dmy, mdy or ymd.")] = None,
    json: Json = False,
) -> None:
    """Make a case from MATPOWER, RTS-GMLC, PyPSA or ENTSO-E data, and list what was assumed or dropped."""
    options = {name: value for name, value in locals().items() if name != "json"}
    from gms.importing import import_case

    summary = import_case(**options).summary
    if json:
        terminal.print_json(summary)
        return
    terminal.say(f"{summary['case']}: imported into {out}", "bold")
    terminal.print_facts(_facts(summary))
    for kind, heading in HEADINGS.items():
        if notes := [Note(**note) for note in summary["notes"] if note["kind"] == kind]:
            terminal.say(f"\n{heading}", "bold")
            for note in notes:
                terminal.say(f"- {note.worded()}")
    terminal.say(f"\nThe whole list is in {summary['record']}. Next: {_next_step(summary, shlex.quote(str(out)))}")


def _facts(summary: dict[str, Any]) -> list[tuple[str, str]]:
    facts = [
        ("Units", f"{summary['units']:,}, of {figure(summary['capacity_mw'])} MW"),
        ("Outages", f"{summary['outages']:,}"),
    ]
    if "left_out" in summary:
        left_out = sum(map(len, summary["left_out"].values()))
        facts.append(("Documents", f"{summary['documents_used']:,} used, {left_out:,} left out"))
    else:
        facts += [("Buses", f"{summary['buses']:,}"), ("Lines", f"{summary['lines']:,}")]
    if summary["periods"]:
        facts.append(("Periods", f"{summary['periods']:,}, over {figure(summary['hours'])} h"))
        facts.append(("Peak net load", f"{figure(summary['peak_mw'])} MW"))
    return facts


def _next_step(summary: dict[str, Any], case: str) -> str:
    if not summary["periods"]:
        return f"add the table hourly, then gms check {case}"
    return f"gms check {case}" if "left_out" in summary else f"gms solve {case}"

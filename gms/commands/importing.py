"""`gms import`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from gms.cases.importers.notes import HEADINGS, Note
from gms.commands import terminal
from gms.commands.options import Json, Option, with_options
from gms.commands.telling import print_verdict
from gms.report.figures import figure

LACKING, AMBIGUOUS = "What the source lacks", "Where text is ambiguous"
OPTIONS = {
    "load": Option(str, "FILE", "For entsoe: times and loads, such as the platform's export.", LACKING),
    "timezone": Option(str, "ZONE", "For entsoe: the case's time zone. Default: UTC.", LACKING),
    "outage_weeks": Option(float, "WEEKS", "Each unit's maintenance. Default: 2 to 6, by size.", LACKING),
    "forced_outage_rate": Option(float, "F", "Each unit's forced outage rate. Default: 0.05.", LACKING),
    "load_shape": Option(str, "CASE", "The case whose shape a single load follows, or flat. Default: rts79.", LACKING),
    "price": Option(float, "PRICE", "A price per MWh, which makes the objective profit.", LACKING),
    "period_hours": Option(int, "HOURS", "The length of a period. Default: 168 for a year; 24 for entsoe.", LACKING),
    "minimum_outputs": Option(
        str, "NAME", "fit (the default: as many as can hold at the lowest load), keep or zero.", LACKING
    ),
    "encoding": Option(str, "NAME", "The code page, such as cp1256.", AMBIGUOUS),
    "decimal_mark": Option(str, "MARK", "A point or a comma.", AMBIGUOUS),
    "date_order": Option(str, "ORDER", "dmy, mdy or ymd.", AMBIGUOUS),
}


@with_options(OPTIONS)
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
    json: Json = False,
    **options: Any,
) -> None:
    """Make a case from MATPOWER, RTS-GMLC, PyPSA or ENTSO-E data, and list what was assumed or dropped."""
    from gms.importing import import_case

    summary = import_case(format, source, out=out, **options).summary
    terminal.warnings(summary["warnings"])
    if json:
        terminal.print_json(summary)
        return
    print_verdict(f"{summary['case']}: imported into {out}", summary["warnings"])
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
    if summary["links"]:
        facts.append(("Links", f"{summary['links']:,}"))
    if summary["periods"]:
        facts.append(("Periods", f"{summary['periods']:,}, over {figure(summary['hours'])} h"))
        facts.append(("Peak net load", f"{figure(summary['peak_mw'])} MW"))
    return facts


def _next_step(summary: dict[str, Any], case: str) -> str:
    if not summary["periods"]:
        return f"add the table hourly, then gms check {case}"
    return f"gms check {case}" if "left_out" in summary else f"gms solve {case}"

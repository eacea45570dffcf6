"""`gms distribution`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from gms.commands import terminal
from gms.commands.options import READING_OPTIONS, Json, Option, Out, with_options
from gms.commands.study import run_study
from gms.commands.telling import print_verdict
from gms.report.figures import counted, figure

if TYPE_CHECKING:
    from gms.results.studies import DistributionResult

DG = "A distributed generator (DG)"
POINTS_SHOWN = 5
POINT_COLUMNS = {
    "failure_rate_per_year": "Per year",
    "outage_h": "Hours each",
    "unavailability_h_per_year": "Hours a year",
    "eens_kwh": "EENS kWh",
    "ecost": "ECOST",
}
OPTIONS = {
    "no_disconnects": Option(bool, None, "Leave out the disconnects."),
    "no_fuses": Option(bool, None, "Leave out the fuses."),
    "no_ties": Option(bool, None, "Leave out the ties."),
    "transformers": Option(str, "NAME", "repair (the default) or replace."),
    "loads": Option(str, "NAME", "average (the default), peak or hourly."),
    "dg_node": Option(str, "NODE", "Where it is connected.", DG),
    "dg_mw": Option(float, "MW", "Its capacity.", DG),
    "dg_start_h": Option(float, "H", "Hours to carry load from standby. Default: 1.", DG),
    "week": Option(int, "W", "The week to cost, 1 to 52. Default: that of the peak.", DG),
    "peak_threshold": Option(float, "PCT", "Peak shaving runs from this share of the day's peak. Default: 98.", DG),
}


@with_options(OPTIONS | {"strict": READING_OPTIONS["strict"]})
def command(
    case: Annotated[
        str, typer.Argument(metavar="CASE", help="A folder of CSV files, a workbook, or the bundled rbts_bus2.")
    ],
    out: Out = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Measure a radial network's reliability and interruption cost, and rank a DG's operating modes."""
    run_study("distribution", _print, case, out, json, **options)


def _print(result: "DistributionResult") -> None:
    summary, points = result.summary, result.load_point_indices
    size = f"{counted(len(points), 'load point')}, {figure(summary['customers'])} customers"
    print_verdict(
        f"{summary['case']}: {size}, fed from {', '.join(summary['sources'])}; {summary['loads']} loads",
        result.warnings,
    )
    facts = [
        ("SAIFI", f"{figure(result.saifi, 6)} interruptions a customer and year"),
        ("SAIDI", f"{figure(result.saidi, 7)} hours a customer and year"),
        ("CAIDI", f"{figure(result.caidi, 6)} hours an interruption"),
        ("ASAI", figure(result.asai, 6)),
        ("EENS", f"{result.eens_kwh:,.2f} kWh a year"),
    ]
    if result.ecost is not None:
        facts += [("ECOST", f"{result.ecost:,.2f} a year"), ("IEAR", f"{figure(result.iear)} a kWh")]
    terminal.print_facts(facts)
    by = "eens_kwh" if result.ecost is None else "ecost"
    worst = points.nlargest(POINTS_SHOWN, by)[["load_point", *POINT_COLUMNS]]
    rows = [[name, *map(figure, values)] for name, *values in worst.itertuples(index=False)]
    terminal.say()
    terminal.print_table(["Load point", *POINT_COLUMNS.values()], rows, title="Where interruptions do most harm")
    if len(result.modes):
        title = f"Week {summary['week']}" if summary["week"] else "One week"
        if result.best_mode:
            title += f", with {figure(summary['dg_mw'])} MW at {summary['dg_node']}: {result.best_mode} is best"
        rows = [
            [mode.mode, f"{mode.ecost:,.2f}", f"{mode.saving_pct:.1f}%", f"{mode.eens_kwh:,.2f}"]
            for mode in result.modes.itertuples()
        ]
        terminal.say()
        terminal.print_table(["Mode", "ECOST", "Saving", "EENS kWh"], rows, title=title)

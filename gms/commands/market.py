"""`gms market`."""

from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from gms.commands import terminal
from gms.commands.options import READING_OPTIONS, CaseArgument, Json, Option, Out, with_options
from gms.commands.study import run_study, with_error
from gms.commands.telling import print_verdict
from gms.report.figures import figure, percent, period_list

if TYPE_CHECKING:
    from gms.results.studies import MarketResult

GROWTH, SAMPLING, SCENARIOS = "Growth, in percent a year", "Sampling", "Scenario tables"
OPTIONS = {
    "year": Option(int, "N", "Years from now. Default: 0."),
    "reserve_margin": Option(float, "PCT", "Capacity selected beyond the load. Default: 0."),
    "demand_slope": Option(float, "MW_PER_PRICE", "MW by which demand falls for each unit of price. Default: 0."),
    "basis": Option(str, "NAME", "The margin is a share of: load (the default) or capacity."),
    "periods": Option(str, "LIST", "Such as 27-52. Default: the case's market_periods, or else all."),
    "outage_rate_factor": Option(float, "F", "Multiply every forced outage rate."),
    "capacity_growth": Option(float, "PCT", "Default: 3.4.", GROWTH),
    "load_growth": Option(float, "PCT", "Default: 3.34.", GROWTH),
    "fuel_growth": Option(str, "FUEL=PCT,...", "Or one rate for all. Default: oil=4,coal=1,nuclear=0.", GROWTH),
    "om_growth": Option(float, "PCT", "Default: 1.", GROWTH),
    "method": Option(str, "NAME", "copt (exact) or sample. Default: copt, or sample with --samples.", SAMPLING),
    "samples": Option(int, "N", "Days to sample. Default: 10000.", SAMPLING),
    "seed": Option(int, "S", "Seed of the random numbers. Default: 0.", SAMPLING),
    "scenarios": Option(bool, None, "The base, and doubled outages, load growth and cost growth.", SCENARIOS),
    "scenario_years": Option(str, "LIST", "Default: 0,5,10.", SCENARIOS),
    "scenario_margins": Option(str, "LIST", "Default: 0,4.8,9,13.", SCENARIOS),
    "scenario_slopes": Option(str, "LIST", "A demand slope for each of the years. Default: --demand-slope.", SCENARIOS),
}


@with_options(OPTIONS | READING_OPTIONS)
def command(case: CaseArgument, out: Out = None, json: Json = False, **options: Any) -> None:
    """Measure LOLE in a pool market, where only the selected units may serve load."""
    run_study("market", _print, case, out, json, **options)


def _print(result: "MarketResult") -> None:
    from gms.models.market.offers import HIGHLY_CONCENTRATED, UNCONCENTRATED

    summary = result.summary
    how = f"{summary['samples']:,} samples, ± one standard error" if "samples" in summary else "exact"
    print_verdict(
        f"{summary['case']}: year {summary['year']}, {period_list(summary['periods'])}, {how}", result.warnings
    )
    share = result.cleared_load_mw / summary["forecast_load_mw"] if summary["forecast_load_mw"] else None
    degree = "highly " if result.hhi > HIGHLY_CONCENTRATED else "moderately "
    if result.hhi < UNCONCENTRATED:
        degree = "un"
    terminal.print_facts(
        [
            ("Market LOLE", f"{_lole(summary)} of {figure(summary['days'])} days, with only the selected units"),
            ("Conventional LOLE", f"{figure(result.conventional_lole_days, 5)} days, with every unit"),
            (
                "Cleared load",
                f"{figure(result.cleared_load_mw)} MW at the mean daily peak, {percent(share)} of forecast",
            ),
            ("Reserve margin", f"{figure(summary['reserve_margin_pct'])}% of {summary['basis']}"),
            ("HHI", f"{result.hhi:,.2f}, {degree}concentrated"),
        ]
    )
    if "scenarios" in summary:
        _print_scenarios(summary["scenarios"])


def _lole(figures: dict[str, Any]) -> str:
    return with_error(figures, "market_lole_days", lambda days: f"{days:,.2f}" if days >= 1 else figure(days, 3))


def _print_scenarios(cells: list[dict[str, Any]]) -> None:
    from gms.models.market.scenarios import TITLES

    for name, table in groupby(cells, itemgetter("scenario")):
        lines = [list(line) for _, line in groupby(table, itemgetter("reserve_margin_pct"))]
        rows = [[f"{figure(line[0]['reserve_margin_pct'])}% margin", *map(_lole, line)] for line in lines]
        rows.append(["Cleared MW", *(figure(cell["cleared_load_mw"]) for cell in lines[0])])
        terminal.say()
        columns = ["", *(f"Year {cell['year']}" for cell in lines[0])]
        terminal.print_table(columns, rows, title=f"{TITLES[name]}: market LOLE in days")

"""`gms wind`."""

from typing import TYPE_CHECKING, Any

from gms.commands import terminal
from gms.commands.options import RISK_OPTIONS, SIMULATION, WIND, CaseArgument, Json, Option, Out, with_options
from gms.commands.study import run_study, with_error
from gms.commands.telling import print_verdict
from gms.report.figures import counted, figure

if TYPE_CHECKING:
    import pandas as pd

    from gms.results.studies import WindResult

SWEEPS = "Sweeps"
LIKENESS = {
    "mean_output_mw": "Output MW",
    "mean_m_per_s": "Mean m/s",
    "std_m_per_s": "Std m/s",
    "distance": "Distance",
    "autocorrelation_1h": "Lag 1 h",
    "autocorrelation_24h": "Lag 24 h",
}
OPTIONS = {
    "wind_model": Option(str, "NAMES", "Some of history,weibull,arma,som. Default: all.", WIND),
    "sweep_turbines": Option(str, "LIST", "Numbers of turbines. Default: 1-5.", SWEEPS),
    "sweep_peak_pct": Option(str, "LIST", "Peak loads, in percent. Default: 70,75 and so on to 130.", SWEEPS),
    "no_sweeps": Option(bool, None, "Only compare the models.", SWEEPS),
    "method": Option(
        str, "NAME", "copt (exact), sample or sequential. Default: copt, or sequential with --years.", SIMULATION
    ),
}


@with_options(OPTIONS | RISK_OPTIONS)
def command(case: CaseArgument, out: Out = None, json: Json = False, **options: Any) -> None:
    """Compare wind models with their history, and sweep a farm's effect on LOLE and EENS."""
    run_study("wind", _print, case, out, json, **options)


def _print(result: "WindResult") -> None:
    summary, models = result.summary, result.summary["models"]
    farm = f"{counted(summary['turbines'], 'turbine')} of {figure(summary['turbine_mw'])} MW"
    print_verdict(f"{summary['case']} at a peak of {figure(summary['peak_mw'])} MW, with {farm}", result.warnings)
    if years := summary["record_years"]:
        clusters = f"; the SOM has {counted(summary['clusters'], 'cluster')}" if summary["clusters"] else ""
        terminal.say(f"Wind from {summary['wind']}, {years[0]} to {years[-1]}{clusters}")
    rows = [[name, *(figure(row[key], 3) for key in LIKENESS)] for name, row in models.items() if "distance" in row]
    terminal.say()
    terminal.print_table(["Model", *LIKENESS.values()], rows, title="The wind")
    risks = {"lole_hours": "LOLE h", "eens_mwh": "EENS MWh"}
    if summary["method"] == "sequential":
        risks |= {"events": "Events", "event_hours": "Event h"}
    rows = [
        [name, *("" if row.get(key) is None else with_error(row, key, _decimals) for key in risks)]
        for name, row in models.items()
    ]
    terminal.say()
    terminal.print_table(["Model", *risks.values()], rows, title="The risk, between no wind and firm capacity")
    _print_sweep(result.turbine_sweep, "Turbines", "LOLE in hours, by number of turbines")
    _print_sweep(result.peak_sweep, "Peak %", "LOLE in hours, by peak load")


def _decimals(value: float) -> str:
    return f"{value:,.4f}" if value >= 1e-3 else figure(value, 2)


def _print_sweep(sweep: "pd.DataFrame", label: str, title: str) -> None:
    if len(sweep):
        rows = [[figure(at), *map(_decimals, part["lole_hours"])] for at, part in sweep.groupby(sweep.columns[0])]
        terminal.say()
        terminal.print_table([label, *sweep["model"].unique()], rows, title=title)

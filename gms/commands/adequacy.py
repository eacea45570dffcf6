"""`gms adequacy`."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from gms.commands import terminal
from gms.commands.finishing import finished
from gms.commands.options import RISK_OPTIONS, SIMULATION, WIND, CaseArgument, Json, Option, Out, with_options
from gms.commands.study import print_study, with_error
from gms.commands.telling import Teller, print_verdict
from gms.report.figures import counted, dated_period, figure, percent

if TYPE_CHECKING:
    from gms.results.adequacy import AdequacyResult

CREDIT = "Capacity credit (ELCC)"
METHOD_NAMES = {"copt": "exact", "sample": "state sampling", "sequential": "sequential simulation"}
ROWS_SHOWN = 5
OPTIONS = {
    "method": Option(
        str, "NAME", "copt (exact), sample or sequential. Default: copt, or sample with --network or --years."
    ),
    "load_uncertainty": Option(float, "PCT", "Standard deviation of the load forecast, in percent."),
    "table_period": Option(int, "N", "Export this period's capacity table. Default: the peak's, with no maintenance."),
    "network": Option(bool, None, "Shed load under DC flow, by bus.", SIMULATION),
    "mttr_h": Option(float, "HOURS", "Mean time to repair of units without one.", SIMULATION),
    "workers": Option(int, "N", "Local processes to use. Default: one a core.", SIMULATION),
    "scheduler": Option(str, "ADDRESS", "Run on the Dask cluster at this address.", SIMULATION),
    "wind_model": Option(str, "NAME", "history (the default), weibull, arma or som.", WIND),
    "elcc": Option(list[str], "NAME", "Credit a unit, wind_mw, solar_mw, hydro_mw or farm. Repeat to join.", CREDIT),
    "elcc_mw": Option(float, "MW", "Credit a new unit of this size.", CREDIT),
    "elcc_outage_rate": Option(float, "F", "That unit's forced outage rate. Default: 0.", CREDIT),
    "elcc_index": Option(str, "NAME", "The index to hold: lole_hours (the default), lole_days or eens_mwh.", CREDIT),
}


@with_options(OPTIONS | RISK_OPTIONS)
def command(case: CaseArgument, out: Out = None, json: Json = False, **options: Any) -> None:
    """Measure the risk of lost load (LOLE and EENS), exactly or by simulation."""
    from gms.cases.load import load_case
    from gms.posing import split_terms
    from gms.reliability import adequacy

    terms, options = split_terms(options)
    read, teller = load_case(case, **terms), Teller(json)
    bar = _progress(partial(teller.begin, read))
    work = finished(lambda progress: adequacy(read, **options, out=out, progress=progress), bar)
    print_study("adequacy", _print, work, out, teller)


@contextmanager
def _progress(begin: Callable[[], None]) -> Iterator[Callable[[int, int], None]]:
    """A bar, which appears after `begin` once a simulation is under way."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    stream = terminal.console(stderr=True)
    columns = ("Simulating years", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=stream, transient=True, disable=not stream.is_terminal)
    task = bar.add_task("")
    with ExitStack() as stack:

        def show(done: int, total: int) -> None:
            if not bar.live.is_started:
                begin()
            bar.update(task, completed=done, total=total)
            if stream.is_terminal and not bar.live.is_started:
                stack.enter_context(bar)

        yield show


def _print(result: "AdequacyResult") -> None:
    summary = result.summary
    where = "with the network" if summary["network"] else "single node"
    print_verdict(f"{summary['case']}: {METHOD_NAMES[summary['method']]}, {where}", result.warnings)
    terminal.print_facts(_facts(summary))
    if not result.eens_mwh:
        return
    if "spread" in summary:
        terminal.say()
        rows = [
            [label, *map(figure, summary["spread"][name].values())]
            for name, label in (("lole_hours", "Hours of loss"), ("eens_mwh", "MWh not served"))
        ]
        terminal.print_table(["", "Std", "Median", "90%", "95%", "99%", "Worst"], rows, title="Spread between years")
    for table, key, title in ((result.periods, "period", "Riskiest periods"), (result.buses, "bus", "Worst buses")):
        if len(table):
            worst = table[table["eens_mwh"] > 0].nlargest(ROWS_SHOWN, "eens_mwh").to_dict("records")
            place = dated_period if key == "period" else itemgetter(key)
            rows = [[place(row), _index(row, "eens_mwh"), _index(row, "lole_hours")] for row in worst]
            terminal.say()
            terminal.print_table([key.capitalize(), "EENS, MWh", "LOLE, h"], rows, title=title)


def _facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    horizon = f"in {figure(summary['horizon_hours'], 7)} h"
    uncertainty = summary["load_uncertainty_pct"]
    if uncertainty or summary["peak_mw"] != summary["read"]["peak_mw"]:
        doubt = f", uncertain by {uncertainty:g}%" if uncertainty else ""
        yield "Peak studied", f"{figure(summary['peak_mw'], 6)} MW{doubt}"
    yield "Maintenance", counted(summary["outages"], "outage") if summary["outages"] else "none"
    if wind := summary.get("wind"):
        farm = f"{wind['turbines']:,} × {figure(wind['turbine_mw'])} MW"
        yield "Wind", f"{farm}, {wind['model']} model, mean output {figure(wind['mean_output_mw'])} MW"
    yield "LOLE", f"{_index(summary, 'lole_days', f' days {horizon}')}, at daily peaks"
    yield "LOLE", _index(summary, "lole_hours", f" hours {horizon}")
    yield "EENS", _index(summary, "eens_mwh", f" MWh {horizon}")
    if node := summary.get("exact_single_node"):
        yield (
            "On one node",
            f"{_index(node, 'lole_hours')} hours and {_index(node, 'eens_mwh')} MWh, exact and without storage",
        )
    if summary.get("events"):
        yield "Events", f"{_index(summary, 'events')} {horizon}, on {_index(summary, 'loss_days')} days"
        yield "Event length", f"{_index(summary, 'event_hours')} h; the longest {figure(summary['longest_event_h'])} h"
    if "years" in summary:
        sample = f"{counted(summary['years'], 'year')}, {summary['loss_years']:,} with a loss"
        yield "Sample", f"{sample}; seed {summary['seed']}; ± is one standard error"
    if "elcc_mw" in summary:
        credit, size = summary["elcc_mw"], summary["elcc_of_mw"]
        yield (
            "ELCC",
            f"{figure(credit)} of {figure(size)} MW ({percent(credit / size)}), at equal {summary['elcc_index']}",
        )


def _index(figures: Any, name: str, unit: str = "") -> str:
    """An exact figure to six digits, and a sampled one to the precision of its standard error."""
    text = with_error(figures, name, partial(figure, digits=6))
    return text if figures[name] == 0 and f"{name}_se" in figures else text + unit

"""`gms check`."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gms.commands import terminal
from gms.commands.finishing import finished
from gms.commands.options import READING_OPTIONS, SOLVE_OPTIONS, CaseArgument, Json, Out, with_options
from gms.commands.telling import Teller, print_parts, print_verdict
from gms.report.figures import counted, dated_period, figure

if TYPE_CHECKING:
    from gms.checking import CheckResult

SETTINGS = (
    "max_simultaneous",
    "max_out_mw",
    "eens_limit_mwh",
    "no_limit",
    "model",
    "objective",
    "penalty",
    "risk",
    "seed",
)


@with_options({name: SOLVE_OPTIONS[name] for name in SETTINGS} | READING_OPTIONS)
def command(
    case: CaseArgument,
    schedule: Annotated[
        str | None,
        typer.Argument(metavar="[SCHEDULE]", help="A table of outage and start. Default: the dates as requested."),
    ] = None,
    out: Out = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Check a schedule against every rule, and measure its risk."""
    from gms.checking import check

    with finished(lambda _: check(case, schedule, out=out, **options)) as (result, failed):
        Teller(json).end(result.summary)
        if json:
            terminal.print_json(result.summary)
        else:
            _print(result)
            if out is not None and not failed:
                terminal.say(f"\nThe tables are in {out}.")
    if not result.valid:
        raise typer.Exit(1)


def _print(result: "CheckResult") -> None:
    name, breaches = result.summary["case"], result.summary["breaches"]
    keeps, breaks = "the schedule keeps", "the schedule is"
    if result.summary["as_requested"]:
        keeps, breaks = "the dates as requested keep", "the dates as requested are"
    if result.valid:
        print_verdict(f"{name}: {keeps} every rule.", result.warnings, "good")
    else:
        print_verdict(f"{name}: {breaks} not valid, with {counted(len(breaches), 'fault')}.", result.warnings, "bad")
    for line in _breach_lines(result):
        terminal.say(f"- {line}")
    terminal.say()
    print_parts(result.summary)
    terminal.print_facts(_facts(result))


def _breach_lines(result: "CheckResult") -> Iterator[str]:
    """A rule that the same outages break in three or more periods running takes one line."""
    periods = {row["period"]: row for row in result.periods.to_dict("records")}
    runs: list[list[dict[str, Any]]] = []
    for breach in result.summary["breach_details"]:
        if runs and breach["period"] in periods and _goes_on(runs[-1][-1], breach):
            runs[-1].append(breach)
        else:
            runs.append([breach])
    for run in runs:
        if len(run) < 3:
            yield from (breach["message"] for breach in run)
        else:
            yield f"{run[0]['message']} Likewise up to period {dated_period(periods[run[-1]['period']])}."


def _goes_on(earlier: dict[str, Any], breach: dict[str, Any]) -> bool:
    """Whether it is the same breach a period later, if with other figures."""
    first, second = ((b["rule"], b["outages"], re.sub(r"[\d,.]+", "", b["message"])) for b in (earlier, breach))
    return first == second and earlier["period"] == breach["period"] - 1


def _facts(result: "CheckResult") -> Iterator[tuple[str, str]]:
    from gms.report.network_risk import network_eens, network_findings, on_network, scope

    worst = result.periods.nlargest(1, "eens_mwh").to_dict("records")[0]
    if on_network(result.summary):
        yield "EENS", f"{network_eens(result.summary)}, {scope(result.summary)}"
    else:
        yield "EENS", f"{figure(result.eens_mwh, 6)} MWh, exact on a single node"
    yield "LOLE", f"{figure(result.lole_days, 6)} days at daily peaks; {figure(result.lole_hours, 6)} hours"
    yield from network_findings(result.summary)
    if result.eens_mwh:
        yield "Riskiest period", f"{dated_period(worst)}, with {figure(worst['eens_mwh'], 5)} MWh"
    if result.objective is not None:
        yield "Objective", f"{figure(result.objective, 6)} ({result.summary['objective_name']})"
    if result.exact_profit not in (None, result.objective):
        yield "Exact profit", f"{figure(result.exact_profit, 6)}, expected on a single node"

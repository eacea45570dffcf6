"""`gms check`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from gms.commands import terminal
from gms.commands.options import SOLVE_OPTIONS, CaseArgument, EensLimit, Json, MaxOutMw, MaxSimultaneous, NoLimit
from gms.report.figures import counted, figure

if TYPE_CHECKING:
    from gms.checking import CheckResult

    Model = str | None
    Objective = str | None
    Penalty = float | None
else:
    Model, Objective, Penalty = (SOLVE_OPTIONS[name] for name in ("model", "objective", "penalty"))


def command(
    case: CaseArgument,
    schedule: Annotated[
        str | None,
        typer.Argument(metavar="[SCHEDULE]", help="A table of outage and start. Default: the dates as requested."),
    ] = None,
    max_simultaneous: MaxSimultaneous = None,
    max_out_mw: MaxOutMw = None,
    eens_limit_mwh: EensLimit = None,
    no_limit: NoLimit = False,
    model: Model = None,
    objective: Objective = None,
    penalty: Penalty = None,
    start_date: Annotated[
        str | None, typer.Option(metavar="DATE", help="The first day of period 1, as 2027-01-04.")
    ] = None,
    json: Json = False,
) -> None:
    """Check a schedule against every rule, and measure its risk."""
    options = {name: value for name, value in locals().items() if name != "json"}
    from gms.checking import check

    result = check(**options)
    terminal.notices(result.notices)
    if json:
        terminal.print_json(result.summary)
    else:
        _print(result)
    if not result.valid:
        raise typer.Exit(1)


def _print(result: "CheckResult") -> None:
    name, breaches = result.summary["case"], result.summary["breaches"]
    if result.valid:
        terminal.say(f"{name}: the schedule keeps every rule.", "bold green")
    else:
        terminal.say(f"{name}: the schedule is not valid, with {counted(len(breaches), 'fault')}.", "bold red")
    for message in breaches:
        terminal.say(f"- {message}")
    terminal.say()
    terminal.print_facts(_facts(result))


def _facts(result: "CheckResult") -> Iterator[tuple[str, str]]:
    worst = result.periods.iloc[result.periods["eens_mwh"].argmax()]
    yield "EENS", f"{figure(result.eens_mwh, 6)} MWh, exact on a single node"
    yield "LOLE", f"{figure(result.lole_days, 6)} days at daily peaks; {figure(result.lole_hours, 6)} hours"
    if result.eens_mwh:
        yield "Riskiest period", f"{worst['period']:.0f}, with {figure(worst['eens_mwh'], 5)} MWh"
    if result.objective is not None:
        yield "Objective", f"{figure(result.objective, 6)} ({result.summary['objective_name']})"
    if result.exact_profit not in (None, result.objective):
        yield "Exact profit", f"{figure(result.exact_profit, 6)}, expected on a single node"

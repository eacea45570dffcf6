"""`gms solve`."""

import time
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from gms.commands import terminal
from gms.commands.finishing import finished
from gms.commands.options import PLAN_OPTIONS, CaseArgument, Json, Option, Out, Verbose, with_options
from gms.commands.progress import solve_progress
from gms.commands.telling import Teller, print_parts, print_verdict
from gms.report.figures import figure, moment
from gms.solvers.runtime.collector import collector_paused

if TYPE_CHECKING:
    from gms.results.result import Result

ROWS_SHOWN = 40  # of a plan that is also in a file


@with_options({"write_model": Option(Path, "FILE", "First write the model as one .lp or .mps file.")} | PLAN_OPTIONS)
def command(case: CaseArgument, out: Out = None, json: Json = False, verbose: Verbose = False, **options: Any) -> None:
    """Find the best maintenance plan, with a proven bound and its exact risk."""
    started = time.monotonic()
    with collector_paused():
        from gms.log import verbose_log
        from gms.report.findings import verdict
        from gms.scheduling import prepare_solve

    teller = Teller(json)
    with verbose_log(verbose):
        solve = prepare_solve(started, case, out=out, **options)
    teller.begin(solve.case)
    with verbose_log(verbose), finished(solve.run, solve_progress(started)) as (result, failed):
        teller.end(result.summary, [] if failed else _folder_notices(result, out))
        if json:
            if not result.acceptable:
                terminal.notices([verdict(result), *result.summary["conflict"], *result.summary["remedy"]])
            terminal.print_json(result.summary)
        else:
            _print_plan(result)
            _print_moves(result)
            print_parts(result.summary)
            _print_summary(result, out)
    if not result.acceptable:
        raise typer.Exit(1)


def _folder_notices(result: "Result", out: Path | None) -> list[str]:
    if out is not None and not result.files:
        return [f"Nothing was written, so that the earlier files in {out} stay. To store this run, name a new folder."]
    return []


def _print_plan(result: "Result") -> None:
    plan = result.schedule.sort_values("start", kind="stable")
    if plan.empty:
        return
    shown = plan.head(ROWS_SHOWN) if result.files else plan
    if plan["outage"].equals(plan["unit"]):
        shown = shown.drop(columns="outage")
    cells = (map(moment, row) for row in shown.astype(object).where(shown.notna(), "-").itertuples(index=False))
    terminal.print_table([name.replace("_", " ").capitalize() for name in shown.columns], map(list, cells))
    if len(shown) < len(plan):
        terminal.say(f"and {len(plan) - len(shown):,} more in schedule.csv")
    terminal.say()


def _print_moves(result: "Result") -> None:
    if result.moves is None or result.moves.empty:
        return
    terminal.say("Moves", "bold")
    for move in result.moves.astype(object).where(result.moves.notna(), None).to_dict("records"):
        old, new = (_start(move[f"{side}_start"], move.get(f"{side}_start_date")) for side in ("old", "new"))
        terminal.say(f"  - {move['outage']}: from {old} to {new}. {move['reason']}")
    terminal.say()


def _start(period: int | None, day: date | None) -> str:
    if period is None:
        return "no start"
    return f"period {period}" if day is None else f"{moment(day)} (period {period})"


def _print_summary(result: "Result", out: Path | None) -> None:
    from gms.report.findings import findings, tone, verdict

    print_verdict(f"{result.summary['case']}: {verdict(result)}", result.warnings, tone(result))
    for key, title in (("conflict", "These cannot all hold:"), ("remedy", "To mend it:")):
        if lines := result.summary[key]:
            terminal.say(title, "bold")
            for line in lines:
                terminal.say(f"  - {line}")
    facts = [("Status", f"{result.status}, after {figure(result.seconds, 2)} s"), *findings(result)]
    if out is not None and result.files:
        facts.append(("Report", str(out / "report.html")))
    elif out is None and result.objective is not None:
        facts.append(("Report", "add --out DIR to store the plan, its tables and report.html"))
    terminal.print_facts(facts)

"""`gms sweep`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from gms.commands import terminal
from gms.commands.finishing import finished
from gms.commands.options import PLAN_OPTIONS, CaseArgument, Json, Out, Verbose, with_options
from gms.commands.telling import Teller, print_verdict

ROWS_SHOWN = 60  # of a table that is also in a file
Vary = Annotated[
    list[str],
    typer.Option(
        metavar="NAME=V1,V2,...",
        help="A setting, such as penalty, or a cell, such as units.U1.forced_outage_rate, and its values. "
        "Repeat it to solve every combination.",
    ),
]


@with_options(PLAN_OPTIONS)
def command(
    case: CaseArgument, vary: Vary, out: Out = None, json: Json = False, verbose: Verbose = False, **options: Any
) -> None:
    """Solve a case at every combination of some settings and cells.

    Runs share their plans and bounds. The time limit is for each run, and what some leave goes to others.
    Run the command again, with the same --out, to resume it.
    """
    from gms.sweeps.page import run_rows, steps_verdict, verdict
    from gms.sweeps.running import prepare_sweep

    sweep = prepare_sweep(case, vary, out=out, verbose=verbose, **options)
    teller = Teller(json)
    teller.begin(sweep.case, sweep.notices, sweep.warnings)
    with finished(sweep.run, _progress_bar()) as (result, _):
        teller.end(result.summary)
        if json:
            terminal.print_json(result.summary)
        else:
            heads, rows = run_rows(result.summary, narrow=True)
            shown = rows[:ROWS_SHOWN] if result.files else rows
            terminal.print_table(heads, shown)
            terminal.say(f"and {len(rows) - len(shown):,} more\n" if len(shown) < len(rows) else "")
            if steps := steps_verdict(result.summary):
                terminal.say(steps)
            print_verdict(f"{result.summary['case']}: {verdict(result.summary)}", result.warnings)
            if out is None:
                terminal.say("Add --out DIR to store sweep.csv, a plot and report.html, and to be able to resume.")
            elif result.files:
                terminal.print_facts([("Table", out / "sweep.csv"), ("Report", out / "report.html")])
    if result.interrupted:
        if out is not None:
            terminal.notices([f"The finished runs are saved in {out}. Run the same command again to resume."])
        raise KeyboardInterrupt
    if not result.acceptable:
        raise typer.Exit(1)


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int, str], None]]:
    """A bar on a terminal, and a line a run anywhere else."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    stream = terminal.console(stderr=True)
    if not stream.is_terminal or stream.is_dumb_terminal:
        yield lambda done, runs, text: stream.print(terminal.plain(f"{done}/{runs}  {text}"), soft_wrap=True)
        return
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=stream, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda done, runs, text: bar.update(
            task, completed=done, total=runs, description=terminal.plain(text).plain
        )

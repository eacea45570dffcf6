"""`gms solve`."""

import time
from typing import Any

from gms.commands import terminal
from gms.commands.options import CaseArgument, Json, Out, with_solve_options


@with_solve_options
def command(case: CaseArgument, out: Out = None, json: Json = False, **options: Any) -> None:
    """Find the best maintenance plan, with a proven bound and its exact risk."""
    started = time.monotonic()
    from gms.cases.load import load_case
    from gms.solvers.planning import find_plan

    solution = find_plan(load_case(case).configured(**options), started=started)
    terminal.print_json({"status": solution.status, "bound": solution.bound})

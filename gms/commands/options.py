"""Arguments and options that several commands share. An option left as None falls back on the case's setting."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from gms.cases.settings import CHOICES, Settings

Command = TypeVar("Command", bound=Callable[..., None])

PROBLEM, RISK, SEARCH, SWARM = "The problem", "The ISO's risk limit", "The search", "The swarm (--method pso)"
REPLAN, READING = "Replanning", "Reading the case"


def _setting(name: str, panel: str | None, metavar: str | None, text: str, *flags: str) -> Any:
    if name in CHOICES:
        text += f" One of: {', '.join(CHOICES[name])}."
    default = getattr(Settings, name, None)
    shown = f"{default:g}" if isinstance(default, float) else str(default)
    return typer.Option(
        *(flags or ["--" + name.replace("_", "-")]),
        metavar=metavar,
        help=text + ("" if default is None or default is False else f" Default: {shown}."),
        show_default=False,
        rich_help_panel=panel,
    )


CaseArgument = Annotated[
    str, typer.Argument(metavar="CASE", help="A folder of CSV files, a workbook, or a bundled case such as rts24.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write the result files into this folder.")]
MaxSimultaneous = Annotated[
    int | None, _setting("max_simultaneous", PROBLEM, "N", "The most units out at once.", "--max-simultaneous", "-n")
]
MaxOutMw = Annotated[float | None, _setting("max_out_mw", PROBLEM, "MW", "The most capacity out in any period.")]
EensLimit = Annotated[
    float | None, _setting("eens_limit_mwh", RISK, "MWH", "The most EENS allowed in each period.", "--eens-limit")
]
NoLimit = Annotated[bool, _setting("no_limit", RISK, None, "Ignore the case's EENS limit.")]
Seed = Annotated[int | None, _setting("seed", SEARCH, "S", "Seed of the random numbers.")]
Workers = Annotated[int | None, _setting("workers", SEARCH, "N", "Local processes to use. Default: one a core.")]
Scheduler = Annotated[str | None, _setting("scheduler", SEARCH, "ADDRESS", "Run on the Dask cluster at this address.")]
Verify = Annotated[
    bool, _setting("verify", None, None, "Check the plan's EENS by simulation, on one node and with the network.")
]
Strict = Annotated[
    bool | None,
    _setting("strict", READING, None, "Take every warning about the input for an error.", "--strict/--no-strict"),
]
Keep = Annotated[
    str | None, _setting("keep", REPLAN, "SCHEDULE", "Move as few outages of this earlier plan as possible.")
]
Today = Annotated[str | None, _setting("today", REPLAN, "WHEN", "A period or a date. Outages begun by then stay put.")]

# The keywords of `load_case`.
READING_OPTIONS: dict[str, Any] = {
    "start_date": Annotated[
        str | None, _setting("start_date", READING, "DATE", "The first day of period 1, as 2027-01-04.")
    ],
    "period_length": Annotated[
        str | None,
        _setting(
            "period_length",
            READING,
            "LENGTH",
            "Cut the hourly loads into periods of an hour, day, week or so many hours.",
        ),
    ],
    "timezone": Annotated[
        str | None, _setting("timezone", READING, "ZONE", "Where the times are from, such as Europe/Berlin.")
    ],
    "window_days": Annotated[
        float | None, _setting("window_days", READING, "DAYS", "How far a dated request may move either way.")
    ],
    "strict": Strict,
}
# Every field of Settings, and `no_limit`: the keywords of `Case.configured`.
SOLVE_OPTIONS: dict[str, Any] = {
    "model": Annotated[str | None, _setting("model", PROBLEM, "NAME", "How forced outages are modelled.")],
    "objective": Annotated[
        str | None, _setting("objective", PROBLEM, "NAME", "What to optimise: profit if there are prices, else eens.")
    ],
    "levels": Annotated[int | None, _setting("levels", PROBLEM, "R", "Backup levels behind each unit.")],
    "max_simultaneous": MaxSimultaneous,
    "max_out_mw": MaxOutMw,
    "penalty": Annotated[float | None, _setting("penalty", PROBLEM, "K", "Cost of a MWh unserved.", "--penalty", "-K")],
    "reward": Annotated[float | None, _setting("reward", PROBLEM, "A", "Reward for a MWh of backup.")],
    "shift_cost": Annotated[
        float | None, _setting("shift_cost", PROBLEM, "COST", "Cost of each period away from a preferred start.")
    ],
    "load_blocks": Annotated[
        int | None, _setting("load_blocks", PROBLEM, "N", "Dispatch each period's hourly load in this many blocks.")
    ],
    "eens_limit_mwh": EensLimit,
    "no_limit": NoLimit,
    "iso_rule": Annotated[str | None, _setting("iso_rule", RISK, "NAME", "How the limit is enforced.")],
    "iso_measure": Annotated[str | None, _setting("iso_measure", RISK, "NAME", "What the limit applies to.")],
    "iso_charge": Annotated[float | None, _setting("iso_charge", RISK, "C", "First charge per MWh over the limit.")],
    "iso_rounds": Annotated[int | None, _setting("iso_rounds", RISK, "N", "The most rounds with the ISO.")],
    "method": Annotated[str | None, _setting("method", SEARCH, "NAME", "How the plan is found.")],
    "solver": Annotated[
        str | None,
        _setting("solver", SEARCH, "NAME", "highs, scip, cbc, glpk, gurobi, cplex, xpress or any Pyomo solver."),
    ],
    "time_limit": Annotated[float | None, _setting("time_limit", SEARCH, "SECONDS", "For the whole solve.")],
    "gap": Annotated[float | None, _setting("gap", SEARCH, "FRACTION", "Stop when proven this near the best.")],
    "seed": Seed,
    "workers": Workers,
    "scheduler": Scheduler,
    "swarm_size": Annotated[int | None, _setting("swarm_size", SWARM, "N", "Particles.")],
    "swarm_iterations": Annotated[int | None, _setting("swarm_iterations", SWARM, "N", "Moves of each particle.")],
    "inertia": Annotated[float | None, _setting("inertia", SWARM, "W", "Weight of a particle's own velocity.")],
    "cognitive": Annotated[float | None, _setting("cognitive", SWARM, "C1", "Pull toward a particle's own best.")],
    "social": Annotated[float | None, _setting("social", SWARM, "C2", "Pull toward the swarm's best.")],
    "tune": Annotated[
        bool | None, _setting("tune", SWARM, None, "Choose these five by a Taguchi array.", "--tune/--no-tune")
    ],
}


def with_reading_options(command: Command) -> Command:
    return _with_options(command, READING_OPTIONS)


def with_solve_options(command: Command) -> Command:
    return _with_options(command, READING_OPTIONS | SOLVE_OPTIONS)


def given_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A command's `locals()` as the keywords of its function."""
    return {name: value for name, value in arguments.items() if name not in ("json", "terms")} | arguments.get(
        "terms", {}
    )


def _with_options(command: Command, options: Mapping[str, Any]) -> Command:
    """Give a command that ends in `**keywords` every one of these options that it does not declare itself."""
    signature = inspect.signature(command)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    shared = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=False if kind is NoLimit else None
        )
        for name, kind in options.items()
        if name not in signature.parameters
    ]
    vars(command)["__signature__"] = signature.replace(parameters=[*own, *shared])
    command.__annotations__ = {p.name: p.annotation for p in (*own, *shared)}
    return command

"""Arguments and options that several commands share. An option that is not given falls back on the case's setting."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from gms.cases.settings import RISK, SETTINGS, Setting

Command = Callable[..., None]

REPLAN, READING, SIMULATION, WIND = "Replanning", "Reading the case", "Simulation", "The wind farm"

CaseArgument = Annotated[
    str, typer.Argument(metavar="CASE", help="A folder of CSV files, a workbook, or a bundled case such as rts24.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write the result files into this folder.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", help="Log what each stage spent, and why one was skipped, on standard error.")
]


class Option(NamedTuple):
    """`flags` replace the flag that is spelled from the keyword."""

    type: Any
    metavar: str | None
    help: str
    panel: str | None = None
    flags: tuple[str, ...] = ()

    def parameter(self, name: str) -> inspect.Parameter:
        flags = self.flags or ("--" + name.replace("_", "-"),)
        info = typer.Option(
            *flags, metavar=self.metavar, help=self.help, show_default=False, rich_help_panel=self.panel
        )
        hint = Annotated[self.type | None, info]  # type: ignore[name-defined]
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=hint, default=None)


def with_options(options: Mapping[str, Option]) -> Callable[[Command], Command]:
    """Add these options to a command. Its `**keywords` receive those that the user gave."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            command(**{name: value for name, value in arguments.items() if value is not None})

        *parameters, _ = inspect.signature(command).parameters.values()
        parameters += [option.parameter(name) for name, option in options.items()]
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _option_of(setting: Setting) -> Option:
    text, default = setting.help, setting.default
    if setting.choices:
        text += f" One of: {', '.join(setting.choices)}."
    if default is not None and setting.type is not bool:
        text += f" Default: {default:g}." if setting.type is float else f" Default: {default}."
    return Option(setting.type, setting.metavar, text, setting.panel, setting.flags)


# The keywords of `load_case`.
READING_OPTIONS = {
    "start_date": Option(str, "DATE", "The first day of period 1, as 2027-01-04.", READING),
    "period_length": Option(
        str, "LENGTH", "Cut the hourly loads into periods of an hour, day, week or so many hours.", READING
    ),
    "timezone": Option(str, "ZONE", "Where the times are from, such as Europe/Berlin.", READING),
    "window_days": Option(float, "DAYS", "How far a dated request may move either way.", READING),
    "strict": Option(
        bool, None, "Take every warning about the input for an error.", READING, ("--strict/--no-strict",)
    ),
}
# The keywords of `Case.configured`.
SOLVE_OPTIONS = {name: _option_of(setting) for name, setting in SETTINGS.items()}
SOLVE_OPTIONS["no_limit"] = Option(bool, None, "Ignore the case's EENS limit.", RISK)
# Those of both `solve` and `sweep`.
PLAN_OPTIONS = {
    "verify": Option(bool, None, "Check the plan's EENS by simulation, on one node and with the network."),
    "keep": Option(str, "SCHEDULE", "Move as few outages of this earlier plan as possible.", REPLAN),
    "today": Option(str, "WHEN", "A period or a date. Outages begun by then stay put.", REPLAN),
    **READING_OPTIONS,
    **SOLVE_OPTIONS,
}
# Those of both `adequacy` and `wind`.
RISK_OPTIONS = {
    "schedule": Option(str, "FILE", "A maintenance plan. Default: no maintenance."),
    "peak_mw": Option(float, "MW", "Scale every load so that the highest is this."),
    "years": Option(int, "N", "Years to simulate; with --target-se, the most.", SIMULATION),
    "target_se": Option(float, "FRACTION", "Stop at this relative standard error of EENS. Default: 0.05.", SIMULATION),
    "seed": Option(int, "S", "Seed of the random numbers. Default: 0.", SIMULATION),
    "wind": Option(str, "FILE", "Times and wind speeds in m/s, or generated_wind.", WIND),
    "turbines": Option(int, "N", "Number of turbines. Default: 1.", WIND),
    "turbine_mw": Option(float, "MW", "Rating of each. Default: 10.", WIND),
    "turbine_speeds": Option(str, "A,B,C", "Cut-in, rated and cut-out speed in m/s. Default: 4,12,25.", WIND),
    "arma_order": Option(str, "P,Q", "Order of the ARMA model. Default: 3,2.", WIND),
    "clusters": Option(int, "N", "Clusters of the SOM model. Default: by silhouette.", WIND),
    "weibull": Option(str, "K,C", "In place of a record: Weibull shape, and scale in m/s, for every hour.", WIND),
    "independent_turbines": Option(bool, None, "Give each turbine a wind of its own.", WIND),
    **READING_OPTIONS,
}

"""The choices that pose and steer a solve: from `case.toml`, a flag or a keyword.

Each is declared once, as a field of `Settings`. Its check, its row in a case, its flag and its place in a sweep
follow from that. `gms.keywords` repeats its name and type for type checkers.
"""

import sys
from dataclasses import Field, dataclass, fields, replace
from numbers import Integral
from typing import Annotated, Any, get_args

from gms.cases.arguments import within
from gms.cases.errors import InputError, Problem
from gms.cases.objectives import OBJECTIVES

PROBLEM, RISK, SEARCH, SWARM = "The problem", "The ISO's risk limit", "The search", "The swarm (--method pso)"


class _Unnamed(str):
    """A default that nobody asked for. It equals the same choice made by name, so both pose one problem."""


@dataclass(frozen=True)
class Setting:
    """`panel` and `metavar` are for `--help`. `flags` replace the flag that is spelled from the name.

    A number is `least` or more, and not 0 if it is `positive`. A case may give a `fraction` as a percentage.
    `type` and `default` are filled in from the field.
    """

    panel: str
    metavar: str | None
    help: str
    choices: tuple[str, ...] = ()
    least: int = 0
    positive: bool = False
    fraction: bool = False
    aliases: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    in_case: bool = True
    in_sweep: bool = True
    type: Any = None
    default: Any = None

    def fault(self, value: Any) -> str | None:
        if value is None and self.default is None:
            return None
        if self.choices and value not in self.choices:
            return f"{value!r} is not known. Use one of: {', '.join(self.choices)}."
        if self.type is int and (isinstance(value, bool) or not isinstance(value, Integral) or int(value) < self.least):
            return f"{value!r} is not allowed. Use a whole number, {self.least} or more."
        if self.type is float and not within(value, self.least, sys.float_info.max):
            return f"{value!r} is not allowed. Use a number, {self.least} or more."
        return "0 is not allowed. Use a number above 0." if self.positive and value == 0 else None


@dataclass(frozen=True)
class Settings:
    """Checked on construction. `Case.objective` resolves an objective of None."""

    model: Annotated[
        str, Setting(PROBLEM, "NAME", "How forced outages are modelled.", ("backup", "deterministic", "exact"))
    ] = _Unnamed("backup")
    objective: Annotated[
        str | None,
        Setting(PROBLEM, "NAME", "What to optimise. If not given: profit with prices, else eens.", tuple(OBJECTIVES)),
    ] = None
    levels: Annotated[int, Setting(PROBLEM, "R", "The backup levels behind each unit.")] = 1
    max_simultaneous: Annotated[
        int | None,
        Setting(PROBLEM, "N", "The most units out at once.", aliases=("n",), flags=("--max-simultaneous", "-n")),
    ] = None
    penalty: Annotated[
        float, Setting(PROBLEM, "K", "The cost of a MWh not served.", aliases=("K",), flags=("--penalty", "-K"))
    ] = 1000.0
    reward: Annotated[float, Setting(PROBLEM, "A", "The reward for a MWh of backup.")] = 0.0
    eens_limit_mwh: Annotated[
        float | None,
        Setting(RISK, "MWH", "The most EENS allowed in any period.", aliases=("eens_limit",), flags=("--eens-limit",)),
    ] = None
    max_out_mw: Annotated[float | None, Setting(PROBLEM, "MW", "The most capacity out in any period.")] = None
    shift_cost: Annotated[
        float | None,
        Setting(PROBLEM, "COST", "The cost of each period away from a preferred start, in the objective's unit."),
    ] = None
    load_blocks: Annotated[
        int | None, Setting(PROBLEM, "N", "Dispatch each period's hourly loads in this many blocks.", least=1)
    ] = None
    iso_rule: Annotated[
        str, Setting(RISK, "NAME", "How the EENS limit is enforced.", ("anticipated", "paper", "direct"))
    ] = "anticipated"
    iso_measure: Annotated[str, Setting(RISK, "NAME", "What the EENS limit applies to.", ("copt", "virtual"))] = "copt"
    iso_charge: Annotated[float, Setting(RISK, "C", "The first charge per MWh over the limit.", positive=True)] = 100.0
    iso_rounds: Annotated[int, Setting(RISK, "N", "The most rounds with the system operator.", least=1)] = 10
    method: Annotated[str, Setting(SEARCH, "NAME", "How the plan is found.", ("auto", "milp", "pso"))] = "auto"
    solver: Annotated[
        str, Setting(SEARCH, "NAME", "highs, scip, cbc, glpk, gurobi, cplex, xpress or another Pyomo solver.")
    ] = "highs"
    time_limit: Annotated[float, Setting(SEARCH, "SECONDS", "The seconds allowed for a solve.", positive=True)] = 60.0
    gap: Annotated[float, Setting(SEARCH, "FRACTION", "Stop when proven this near the best.", fraction=True)] = 1e-6
    seed: Annotated[int, Setting(SEARCH, "S", "The seed of the random numbers.")] = 0
    swarm_size: Annotated[int, Setting(SWARM, "N", "The particles of the swarm.", least=2)] = 8
    swarm_iterations: Annotated[int, Setting(SWARM, "N", "The moves of each particle.", least=1)] = 6
    inertia: Annotated[float, Setting(SWARM, "W", "The weight of a particle's own velocity.")] = 0.7
    cognitive: Annotated[float, Setting(SWARM, "C1", "The pull toward a particle's own best.")] = 1.5
    social: Annotated[float, Setting(SWARM, "C2", "The pull toward the swarm's best.")] = 1.5
    tune: Annotated[
        bool, Setting(SWARM, None, "Whether a Taguchi array chooses the swarm's settings.", flags=("--tune/--no-tune",))
    ] = False
    workers: Annotated[
        int | None, Setting(SEARCH, "N", "Local processes to use. If not given: one a core.", least=1, in_sweep=False)
    ] = None
    # A file from someone else must not choose where the work is sent.
    scheduler: Annotated[
        str | None,
        Setting(SEARCH, "ADDRESS", "Run on the Dask cluster at this address.", in_case=False, in_sweep=False),
    ] = None
    uncovered_penalty: Annotated[
        float | None,
        Setting(PROBLEM, "COST", "The cost of a MWh of failed output that no backup covers. If not given: K."),
    ] = None
    swarm_inner: Annotated[
        str,
        Setting(
            SWARM,
            "NAME",
            "What solves each particle: the Pyomo model by --solver, or a quick search.",
            ("pyomo", "search"),
        ),
    ] = "pyomo"
    risk: Annotated[
        str | None,
        Setting(
            PROBLEM,
            "NAME",
            "Where risk is measured. If not given: network with links, loads by bus or line outages, else single-node.",
            ("single-node", "network"),
        ),
    ] = None

    def __post_init__(self) -> None:
        faults = {name: setting.fault(getattr(self, name)) for name, setting in SETTINGS.items()}
        if problems := [Problem(fault, column=name) for name, fault in faults.items() if fault]:
            raise InputError(*problems)

    @property
    def names_model(self) -> bool:
        """Whether a case, flag or keyword gave the model, even as the default one."""
        return not isinstance(self.model, _Unnamed)


def _declared(field: Field[Any]) -> Setting:
    hint, setting = get_args(field.type)
    without_none = get_args(hint)[0] if field.default is None else hint
    return replace(setting, type=without_none, default=field.default)


SETTINGS = {field.name: _declared(field) for field in fields(Settings)}
ALIASES = {alias: name for name, setting in SETTINGS.items() for alias in setting.aliases}
CHOICES = {name: setting.choices for name, setting in SETTINGS.items() if setting.choices}
WHOLE = {name for name, setting in SETTINGS.items() if setting.type is int}

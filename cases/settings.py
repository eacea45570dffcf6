"""The choices that pose and steer a solve: from `case.toml`, a flag or a keyword."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from gms.cases.errors import InputError, Problem
from gms.cases.objectives import OBJECTIVES

CHOICES = {
    "model": ("backup", "deterministic", "exact"),
    "objective": tuple(OBJECTIVES),
    "iso_rule": ("anticipated", "paper", "direct"),
    "iso_measure": ("copt", "virtual"),
    "method": ("auto", "milp", "pso"),
}
# The least value of each whole-number setting; the other numbers start at 0.
WHOLE = {
    "levels": 0,
    "max_simultaneous": 0,
    "iso_rounds": 1,
    "seed": 0,
    "load_blocks": 1,
    "swarm_size": 2,
    "swarm_iterations": 1,
    "workers": 1,
}
NUMBERS = (
    "penalty",
    "reward",
    "eens_limit_mwh",
    "max_out_mw",
    "shift_cost",
    "iso_charge",
    "time_limit",
    "gap",
    "inertia",
    "cognitive",
    "social",
)
ALIASES = {"n": "max_simultaneous", "K": "penalty", "eens_limit": "eens_limit_mwh"}


@dataclass(frozen=True)
class Settings:
    """Checked on construction. `Case.objective` resolves an objective of None."""

    model: str = "backup"
    objective: str | None = None
    levels: int = 1
    max_simultaneous: int | None = None
    penalty: float = 1000.0
    reward: float = 0.0
    eens_limit_mwh: float | None = None
    max_out_mw: float | None = None
    shift_cost: float | None = None
    load_blocks: int | None = None
    iso_rule: str = "anticipated"
    iso_measure: str = "copt"
    iso_charge: float = 100.0
    iso_rounds: int = 10
    method: str = "auto"
    solver: str = "highs"
    time_limit: float = 60.0
    gap: float = 1e-6
    seed: int = 0
    swarm_size: int = 8
    swarm_iterations: int = 6
    inertia: float = 0.7
    cognitive: float = 1.5
    social: float = 1.5
    tune: bool = False
    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        problems = []
        for name, value in vars(self).items():
            if value is None and getattr(Settings, name) is None:
                continue
            if fault := _fault(name, value):
                problems.append(Problem(fault, column=name))
        if problems:
            raise InputError(*problems)


def _fault(name: str, value: object) -> str | None:
    if name in CHOICES and value not in CHOICES[name]:
        return f"{value!r} is not known. Use one of: {', '.join(CHOICES[name])}."
    if name in WHOLE and (isinstance(value, bool) or not isinstance(value, Integral) or int(value) < WHOLE[name]):
        return f"{value!r} is not allowed. Use a whole number, {WHOLE[name]} or more."
    if name in NUMBERS:
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
            return f"{value!r} is not allowed. Use a number, 0 or more."
        if name in ("time_limit", "iso_charge") and value == 0:
            return "0 is not allowed. Use a number above 0."
    return None

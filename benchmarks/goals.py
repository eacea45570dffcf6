"""What a run must reach."""

import operator
from collections.abc import Callable
from dataclasses import dataclass

from bench import Run


@dataclass(frozen=True)
class Goal:
    wording: str
    met: Callable[[Run], bool]


PLAN = Goal("a valid plan", lambda run: run.objective is not None)
LIMIT_MET = Goal("limit met", lambda run: run.summary.get("limit_met", False))


def objective_at_least(value: float) -> Goal:
    return _compared(f"≥ {value:,.10g}", lambda run: run.objective, operator.ge, value)


def objective_at_most(value: float) -> Goal:
    return _compared(f"≤ {value:,.10g}", lambda run: run.objective, operator.le, value)


def bound_above(value: float) -> Goal:
    return _compared(f"bound > {value:,.10g}", lambda run: run.bound, operator.gt, value)


def gap_within(percent: float) -> Goal:
    return _compared(f"gap ≤ {percent:g}%", lambda run: run.gap, operator.le, percent / 100)


def memory_within(gb: float) -> Goal:
    return _compared(f"≤ {gb:g} GB", lambda run: run.measured.peak_mb, operator.le, 1000 * gb)


def wall_within(seconds: float) -> Goal:
    return _compared(f"≤ {seconds:g} s", lambda run: run.measured.wall_s, operator.le, seconds)


def missed(run: Run, *goals: Goal) -> list[str]:
    return [goal.wording for goal in goals if not goal.met(run)]


def _compared(
    wording: str, figure: Callable[[Run], float | None], holds: Callable[[float, float], bool], value: float
) -> Goal:
    """A figure that the run lacks is a miss."""
    return Goal(wording, lambda run: (found := figure(run)) is not None and holds(found, value))

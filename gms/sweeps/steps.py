"""Whether the best possible objective is proven to change from one value to the next."""

import math
from collections.abc import Iterator, Mapping, Sequence

from gms.cases.settings import SETTINGS
from gms.sweeps.axes import Axis
from gms.sweeps.figures import TOLERANCE, bound_of, cost_of, sign_of
from gms.sweeps.grid import SweepGrid
from gms.sweeps.relations import POSING
from gms.sweeps.runs import Summary

RISE, FALL, FLAT, UNPROVEN = "proven rise", "proven fall", "proven flat", "within gaps"
FLAT_WITHIN = 2e-6  # as a share: two gaps of the default size


def step_column(varied: str) -> str:
    return f"step_{varied}"


def has_steps(axis: Axis) -> bool:
    """Not where the problem stays the same and only the search differs, nor from one objective to another."""
    return axis.setting != "objective" and (axis.setting in POSING or axis.setting not in SETTINGS)


def steps(axes: Sequence[Axis], summaries: Mapping[int, Summary]) -> Iterator[tuple[Axis, int, int, str]]:
    """The axis, the places of the runs before and after, and the mark, wherever both have an acceptable plan."""
    grid = SweepGrid(axes)
    for a, axis in enumerate(axes):
        for before, after in grid.steps(a) if has_steps(axis) else ():
            if before in summaries and after in summaries and (found := mark(summaries[before], summaries[after])):
                yield axis, before, after, found


def mark(before: Summary, after: Summary) -> str | None:
    """Each run's best possible objective lies between its plan and its bound."""
    costs, bounds = (cost_of(before), cost_of(after)), (bound_of(before), bound_of(after))
    if math.inf in costs or before["settings"]["objective"] != after["settings"]["objective"]:
        return None
    size = max(map(abs, costs))
    if bounds[1] > costs[0] + TOLERANCE * size:
        return RISE if sign_of(after) > 0 else FALL
    if bounds[0] > costs[1] + TOLERANCE * size:
        return FALL if sign_of(after) > 0 else RISE
    return FLAT if max(costs) - min(bounds) <= FLAT_WITHIN * size else UNPROVEN

"""What every model of wind speed offers."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Protocol

import numpy as np

from gms.cases.errors import InputError
from gms.cases.series import Floats
from gms.models.adequacy.exact import OutputDistribution
from gms.models.wind.turbine import Turbine

# Steps between cut-in and rated speed, where each hour has its own distribution and where all share one.
HOURLY_STEPS, SHARED_STEPS = 100, 500


class SpeedModel(Protocol):
    """The wind in each hour of a case's horizon."""

    def draw(self, random: np.random.Generator) -> Floats:
        """One pass through the horizon, in m/s."""

    def output(self, turbine: Turbine) -> OutputDistribution:
        """The distribution of one turbine's output in each hour, which is all that LOLE and EENS depend on."""


def stepped_output(turbine: Turbine, below: Callable[[Floats], Floats], steps: int) -> OutputDistribution:
    """The output under a continuous distribution, given as the probability that the speed is below each of some."""
    edges = np.linspace(turbine.cut_in_m_per_s, turbine.rated_m_per_s, steps + 1)
    running = np.diff(below(np.append(edges, turbine.cut_out_m_per_s)), axis=-1)
    still = np.maximum(1 - running.sum(axis=-1, keepdims=True), 0.0)
    mw = np.concatenate([[0.0], turbine.output_mw((edges[1:] + edges[:-1]) / 2), [turbine.rated_mw]])
    return OutputDistribution(mw, np.concatenate([still, running], axis=-1))


def require_extra(model: str, *modules: str) -> None:
    if missing := [name for name in modules if find_spec(name) is None]:
        raise InputError(
            f"The {model} wind model needs {' and '.join(missing)}, from the extra 'wind'. "
            "Run: pip install 'gms-scheduler[wind]'. The models history and weibull work without it."
        )

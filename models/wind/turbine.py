"""The power curve of a turbine."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gms.cases.series import Floats


@dataclass(frozen=True)
class Turbine:
    """Nothing below cut-in or from cut-out upward, the rating from the rated speed, and a parabola up to it."""

    rated_mw: float = 10.0
    cut_in_m_per_s: float = 4.0
    rated_m_per_s: float = 12.0
    cut_out_m_per_s: float = 25.0

    @property
    def coefficients(self) -> tuple[float, float, float]:
        """A, B and C of A + B·v + C·v², which is 0 at cut-in, 1 at the rated speed, and cubic halfway.

        See Giorsetto and Utsurogi, IEEE Transactions on Power Apparatus and Systems PAS-102(1), 1983.
        """
        low, high = self.cut_in_m_per_s, self.rated_m_per_s
        z, g = ((low + high) / (2 * high)) ** 3, (low - high) ** 2
        return (
            (low * (low + high) - 4 * low * high * z) / g,
            (4 * (low + high) * z - (3 * low + high)) / g,
            (2 - 4 * z) / g,
        )

    def output_mw(self, speed_m_per_s: ArrayLike) -> Floats:
        v = np.asarray(speed_m_per_s, dtype=float)
        a, b, c = self.coefficients
        share = np.where(v >= self.rated_m_per_s, 1.0, np.clip(a + v * (b + c * v), 0.0, 1.0))
        return self.rated_mw * np.where((v > self.cut_in_m_per_s) & (v < self.cut_out_m_per_s), share, 0.0)

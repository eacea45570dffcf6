"""The terms that a profit is the sum of."""

from collections.abc import Iterable
from typing import NamedTuple


class ProfitParts(NamedTuple):
    """Income is positive, and what is paid is negative."""

    sales: float = 0.0
    backup_reward: float = 0.0
    running_cost: float = 0.0
    unserved_penalty: float = 0.0
    uncovered_penalty: float = 0.0
    maintenance: float = 0.0
    shifts_and_deferrals: float = 0.0

    @classmethod
    def summed(cls, many: Iterable["ProfitParts"]) -> "ProfitParts":
        return cls(*(float(sum(terms)) for terms in zip(*many, strict=True)))

    @property
    def total(self) -> float:
        return sum(self)

    def times(self, factor: float) -> "ProfitParts":
        """Times -1, they are the terms of a cost. No term comes out as -0."""
        return ProfitParts(*(float(factor * term) + 0.0 for term in self))

"""The ISO's limit on each period's unserved energy. This module alone knows its floor and its tolerance."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from gms.cases.schema import Case
from gms.cases.series import Floats, available_mw, once_per_case
from gms.models.adequacy.scope import risk_in_force

TOLERANCE = 1e-6  # relative


@dataclass(frozen=True, eq=False)
class Limit:
    """By period, in MWh; inf where none is asked. No plan is held below the floor: the measure with no maintenance."""

    asked_mwh: Floats
    floor_mwh: Floats
    slack_mwh: ClassVar[float] = 1e-9

    @classmethod
    def of(cls, case: Case) -> Self:
        asked = _asked_mwh(case)
        return cls(asked, cls.floor(case) if np.isfinite(asked).any() else np.zeros(len(asked)))

    @staticmethod
    def floor(case: Case) -> Floats:
        raise NotImplementedError

    def as_asked_by(self, case: Case) -> Self:
        """Over the same floor, for a version of the case that asks for other limits."""
        return replace(self, asked_mwh=_asked_mwh(case))

    def lifted(self) -> Self:
        return replace(self, asked_mwh=np.full(len(self.asked_mwh), np.inf))

    @cached_property
    def ceiling_mwh(self) -> Floats:
        """The limit in force."""
        return np.maximum(self.asked_mwh, self.floor_mwh)

    @cached_property
    def allowed_mwh(self) -> Floats:
        """The most that passes."""
        return self.ceiling_mwh * (1 + TOLERANCE) + self.slack_mwh

    @cached_property
    def periods(self) -> list[int]:
        """Those with a limit, counted from 0."""
        return np.flatnonzero(np.isfinite(self.asked_mwh)).tolist()

    @cached_property
    def floored(self) -> list[int]:
        """The periods whose limit is raised to the floor."""
        return np.flatnonzero(self.floor_mwh > self.asked_mwh).tolist()

    def excess_mwh(self, measured_mwh: Floats) -> Floats:
        """How far each period is above its limit; 0 within the tolerance."""
        return np.where(measured_mwh > self.allowed_mwh, measured_mwh - self.ceiling_mwh, 0.0)


class EensLimit(Limit):
    """On the EENS of the `risk` in force."""

    @staticmethod
    def floor(case: Case) -> Floats:
        return risk_in_force(case, available_mw(case)).eens_mwh


class VirtualLimit(Limit):
    """On the energy that a dispatch takes from the virtual plant, which a solver gives less exactly."""

    slack_mwh = 1e-4

    @staticmethod
    @once_per_case
    def floor(case: Case) -> Floats:
        from gms.models.network.dispatch import least_unserved_mwh

        return least_unserved_mwh(case)


MEASURES: dict[str, type[Limit]] = {"copt": EensLimit, "virtual": VirtualLimit}


def limit_in_force(case: Case) -> Limit:
    """Without a dispatch there is only the EENS to measure."""
    return (MEASURES[case.settings.iso_measure] if case.dispatched else EensLimit).of(case)


def _asked_mwh(case: Case) -> Floats:
    return np.array([np.inf if mwh is None else mwh for mwh in map(case.eens_limit_mwh, case.periods)], dtype=float)

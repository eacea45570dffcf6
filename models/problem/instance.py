"""A case as the solvers see it: start columns, rule rows, period costs and the limit in force. All is a cost."""

from dataclasses import dataclass

import numpy as np

from gms.cases.schema import Case
from gms.cases.series import Floats
from gms.models.adequacy.exact import period_risk
from gms.models.evaluation.assessment import LIMIT_TOLERANCE
from gms.models.problem.fleet import Fleet
from gms.models.problem.losses import Losses
from gms.models.problem.rules import Rule, planning_rules
from gms.models.problem.starts import Ints, Starts


@dataclass(frozen=True)
class Instance:
    """Each limit is inf in a period without one, and everywhere under the other measure."""

    fleet: Fleet
    rules: tuple[Rule, ...]
    losses: Losses
    eens_limit_mwh: Floats
    virtual_limit_mwh: Floats

    @classmethod
    def of(cls, starts: Starts, *, merge: bool = True) -> "Instance":
        case, fleet = starts.case, Fleet.of(starts, merge=merge)
        asked = np.array([np.inf if mwh is None else mwh for mwh in map(case.eens_limit_mwh, case.periods)], float)
        limits = [asked, np.full(len(asked), np.inf)]
        if case.settings.iso_measure == "virtual":
            limits.reverse()
        elif np.isfinite(asked).any():
            limits[0] = np.maximum(asked, period_risk(case, fleet.base_mw).eens_mwh)
        return cls(fleet, tuple(planning_rules(starts)), Losses(fleet), *limits)

    @property
    def case(self) -> Case:
        return self.fleet.case

    @property
    def starts(self) -> Starts:
        return self.fleet.starts

    @property
    def sign(self) -> int:
        """The objective is this times the cost."""
        return -1 if self.case.objective == "profit" else 1

    @property
    def limited(self) -> bool:
        return bool(np.isfinite(self.eens_limit_mwh).any() or np.isfinite(self.virtual_limit_mwh).any())

    @property
    def allowed_eens_mwh(self) -> Floats:
        """The limit with its tolerance."""
        return self.eens_limit_mwh * (1 + LIMIT_TOLERANCE) + 1e-9

    def unmerged(self) -> "Instance":
        """The same, with a kind for each unit, so that every count is 0 or 1."""
        if (self.fleet.size == 1).all():
            return self
        fleet = Fleet.of(self.starts, merge=False)
        return Instance(fleet, self.rules, Losses(fleet), self.eens_limit_mwh, self.virtual_limit_mwh)

    def keeps_rules(self, columns: Ints) -> bool:
        chosen = np.bincount(columns, minlength=len(self.starts)).astype(float)
        return all((rule.matrix @ chosen <= rule.allowed).all() for rule in self.rules)

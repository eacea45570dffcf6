"""What the evaluator finds."""

from dataclasses import dataclass

import numpy as np

from gms.cases.series import Floats
from gms.models.adequacy.exact import Risk
from gms.models.evaluation.profit_parts import ProfitParts
from gms.models.objectives.limit import EensLimit, Limit


@dataclass(frozen=True)
class Breach:
    """A broken rule. `rule` is its name in the manual; `outages` are those that take part in it."""

    rule: str
    message: str
    period: int | None = None
    outages: tuple[str, ...] = ()


@dataclass(frozen=True)
class Assessment:
    """A plan, checked and valued. Arrays run over periods unless they say otherwise."""

    breaches: tuple[Breach, ...]  # every rule but the risk limit, which `excess_mwh` measures
    objective: float | None  # None for a bare schedule under a model that needs a dispatch
    out_mw: Floats
    risk: Risk
    base_risk: Risk  # with no maintenance
    measured_mwh: Floats  # by the ISO's measure
    limit: Limit
    shortfall_mwh: Floats  # the model's own; the exact EENS where there is no dispatch
    exact_profit: float | None  # under the `exact` model; None without prices or costs
    request_cost: float  # shifts from preferred starts and deferrals, as counted in the objective
    reward: Floats  # backup reward over the horizon, by unit
    flows_mw: tuple[tuple[Floats, ...], ...] = ()  # by period and block, over lines and then links
    probabilities: tuple[tuple[Floats, ...], ...] = ()  # by period and block, over that operation's backups
    profit_parts: ProfitParts | None = None  # the terms of `objective` where it is money, so a cost's are positive
    exact_profit_parts: ProfitParts | None = None

    @property
    def limit_mwh(self) -> Floats:
        return self.limit.ceiling_mwh

    @property
    def excess_mwh(self) -> Floats:
        return self.limit.excess_mwh(self.measured_mwh)

    @property
    def limit_met(self) -> bool:
        return not self.excess_mwh.any()

    @property
    def periods_near_limit(self) -> list[int]:
        """Those, from 1, whose sampled EENS is within two standard errors of the limit, on either side.

        A period that maintenance leaves at its floor is not among them, since other draws would move both alike.
        """
        se = self.risk.eens_se_mwh
        if se is None or not isinstance(self.limit, EensLimit):
            return []
        at_floor = self.risk.eens_mwh == self.base_risk.eens_mwh
        return (np.flatnonzero((abs(self.measured_mwh - self.limit_mwh) < 2 * se) & ~at_floor) + 1).tolist()

"""A period's cost where the grid matters to it: through network risk, or through a dispatch with lines out."""

import math
from dataclasses import replace

import numpy as np

from gms.models.plan import Plan
from gms.models.problem.starts import Ints
from gms.models.problem.takes import Taken, with_take
from gms.solvers.runtime.clock import Clock
from gms.solvers.subproblems.charges import Charges
from gms.solvers.subproblems.dispatch_values import DispatchValues
from gms.solvers.subproblems.grid_risk import GridRisk, PeriodRisk
from gms.solvers.subproblems.periods import Subproblems
from gms.solvers.subproblems.values import Values

LEAST_BREACH = 0.1  # what a period above the limit counts for, however slightly
FOUND_BY = "the search on the grid"
RISKS = {"eens": "eens_mwh", "lole": "lole_days"}


class GridValues:
    """For subproblems with no merged units. A limit that is a rule is broken at `price` for each factor of e."""

    def __init__(self, subproblems: Subproblems, risk: GridRisk, charges: Charges) -> None:
        self.instance, self.risk, self.takes, self.charges = subproblems.instance, risk, risk.takes, charges
        self.whole, self.price = subproblems.under(charges), math.inf
        self._subproblems, self._by_branches = subproblems, dict[Taken, Values]()
        self._measure = RISKS.get(self.instance.case.objective)
        self._limit = self.instance.eens_limit
        self._allowed: list[float] = self._limit.allowed_mwh.tolist() if charges.per_mwh else []
        self._costs: dict[tuple[int, Taken], float] = {}

    @property
    def work(self) -> float:
        return self.risk.work + sum(values.cuts.work for values in set(self._by_branches.values()))

    def values(self, taken: Taken) -> Values:
        """Those of a period with these lines and links out."""
        if (branches := self.takes.of_branches(taken)) not in self._by_branches:
            self._by_branches[branches] = self._subproblems.maintained(self.whole, self.takes.branch_out_mw(branches))
        return self._by_branches[branches]

    def score(self, t: int, taken: Taken) -> float:
        """The cost and the charge that a search goes by. Backups are scored by their relaxation."""
        if self._measure is None and (t, taken) not in self._costs:
            self._costs[t, taken] = self.values(taken).floor(t, self.takes.pattern(taken))
        return self._scored(t, self.risk.value(t, taken) if self._sees_risk(t) else None, self._costs.get((t, taken)))

    def total(self, columns: Ints) -> float:
        scores = (self.score(t, taken) for t, taken in enumerate(self.takes.by_period(columns)))
        return float(self.charges.column_cost(self.instance.starts)[columns].sum()) + sum(scores)

    def estimate(self, t: int, taken: Taken, take: int) -> float:
        """The score with one more take, from what is known already as far as that goes."""
        cost = None
        if self._measure is None and (cost := self._costs.get((t, more := with_take(taken, take)))) is None:
            values, pattern = self.values(more), self.takes.pattern(more)
            by_cuts = isinstance(values, DispatchValues) and len(values.cuts.cost[t].constant)
            cost = values.cuts.cost[t].at(pattern) if by_cuts else values.floor(t, pattern)
            self.risk.work += 2e-5
        return self._scored(t, self.risk.estimate(t, taken, take) if self._sees_risk(t) else None, cost)

    def floor(self, t: int, taken: Taken) -> float:
        """A quick bound on the cost and the charge, which is inf above a rule."""
        risk = self.risk.judged(t, taken) if self._sees_risk(t) else None
        return self._scored(t, risk, None if self._measure else self.values(taken).floor(t, self.takes.pattern(taken)))

    def proven(self, t: int, taken: Taken, clock: Clock) -> tuple[float, float]:
        """A bound on the cost and the charge, and the least that is known to be had. Both are inf above a rule."""
        risk = self.risk.judged(t, taken) if self._sees_risk(t) else None
        if self._measure is not None or math.isinf(self._charge(t, risk)):
            return (cost := self._scored(t, risk, 0.0)), cost
        values, pattern = self.values(taken), self.takes.pattern(taken)
        return self._scored(t, risk, values.prove(t, pattern, clock)), self._scored(t, risk, values.cost(t, pattern))

    def compared(self, t: int, taken: Taken, clock: Clock) -> float:
        """A cost that can be compared fairly with another of the period's."""
        if self._measure is not None:
            return self.score(t, taken)
        return self.values(taken).estimate(t, self.takes.pattern(taken), clock)

    def over_limit(self, columns: Ints) -> bool:
        """As the evaluator will find it."""
        taken, limit = self.takes.by_period(columns), self._limit
        return sum(self.risk.judged(t, taken[t]).eens_mwh > limit.allowed_mwh[t] for t in limit.periods) > 0

    def plan(self, columns: Ints, found_by: str = FOUND_BY) -> Plan | None:
        """None if some period cannot be run."""
        plan, operations = Plan(self.instance.starts.schedule(columns), found_by=found_by), []
        for t, taken in enumerate(self.takes.by_period(columns)):
            if isinstance(values := self.values(taken), DispatchValues):
                if math.isinf(values.cost(t, pattern := self.takes.pattern(taken))):
                    return None
                operations.append(values.runs[t, pattern.tobytes()].operations)
        return replace(plan, operations=tuple(operations))

    def _sees_risk(self, t: int) -> bool:
        return self._measure is not None or bool(self._allowed and self._allowed[t] < math.inf)

    def _scored(self, t: int, risk: PeriodRisk | None, cost: float | None) -> float:
        own: float = getattr(risk, self._measure) if self._measure else cost or 0.0
        return own + self._charge(t, risk)

    def _charge(self, t: int, risk: PeriodRisk | None) -> float:
        if risk is None or not self._allowed or risk.eens_mwh <= self._allowed[t]:
            return 0.0
        if self.charges.limit_is_rule:
            return self.price * (LEAST_BREACH + float(np.log(risk.eens_mwh / self._allowed[t])))
        return self.charges.per_mwh * (risk.eens_mwh - float(self._limit.ceiling_mwh[t]))

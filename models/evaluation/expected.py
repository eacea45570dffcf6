"""Expected profit over every combination of failures: one node, no minimum outputs, units run in order of cost."""

import numpy as np

from gms.cases.schema import Case
from gms.cases.series import Floats, dispatch_blocks, hour_levels
from gms.models.adequacy.exact import merit_order_unserved
from gms.models.evaluation.profit_parts import ProfitParts

MOST_REMEMBERED_BYTES = 2**25


class ExpectedProfit:
    """Values each period's available capacity once, however many plans share it."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.levels = hour_levels(case)
        costs = np.array([unit.cost_per_mwh for unit in case.units], dtype=float)
        self.order = np.argsort(costs, kind="stable")
        self.cost = costs[self.order]
        self.prices = self._prices()
        self.costed = not np.isnan(costs).any()
        self.priced = self.costed and not any(np.isnan(prices).any() for prices in self.prices)
        self._known: dict[tuple[int, bytes], tuple[ProfitParts, ProfitParts]] = {}

    def totals(self, available_mw: Floats) -> tuple[ProfitParts, ProfitParts]:
        """Profit at the case's prices, and at prices of 0, over the horizon and before the costs of outages."""
        if len(self._known) * available_mw[0].nbytes > MOST_REMEMBERED_BYTES:
            self._known.clear()
        keys = [(t, row.tobytes()) for t, row in enumerate(available_mw)]
        for key in keys:
            if key not in self._known:
                self._known[key] = self._period(key[0], available_mw[key[0]])
        priced, unpriced = zip(*(self._known[key] for key in keys), strict=True)
        return ProfitParts.summed(priced), ProfitParts.summed(unpriced)

    def _period(self, t: int, available_mw: Floats) -> tuple[ProfitParts, ProfitParts]:
        load_mw, hours = self.levels[t]
        penalty = self.case.settings.penalty
        running = available_mw[self.order] > 0
        cost = self.cost[running]
        unserved = merit_order_unserved(self.case, available_mw, self.order[running], load_mw)
        output = unserved[:-1] - unserved[1:]

        def profit(prices: Floats) -> ProfitParts:
            worth_running = cost[:, None] <= prices + penalty
            left = unserved[worth_running.sum(axis=0), np.arange(len(load_mw))]
            return ProfitParts(
                sales=float((prices * (load_mw - left)) @ hours),
                running_cost=-float(cost @ (output * worth_running) @ hours),
                unserved_penalty=-penalty * float(left @ hours),
            )

        return profit(self.prices[t]), profit(np.zeros(len(load_mw)))

    def _prices(self) -> list[Floats]:
        """For each load of each period; not a number where the case has none."""
        result = []
        for period, blocks, (loads, _) in zip(self.case.periods, dispatch_blocks(self.case), self.levels, strict=True):
            prices = np.array([block.price_per_mwh for block in blocks], dtype=float)
            if self.case.hourly is not None:
                mean = np.average(prices, weights=[block.hours for block in blocks])
                prices = np.full(
                    len(loads), mean if period.price_per_mwh is None else period.price_per_mwh, dtype=float
                )
            result.append(prices)
        return result

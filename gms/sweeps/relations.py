"""Which of a sweep's runs may share, and whose problem provably relaxes whose."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gms.cases.schema import Case
from gms.cases.series import Floats
from gms.cases.settings import PROBLEM, SETTINGS

# Every other setting steers the search, the ISO's rounds or the swarm. So does a new one, unless it joins these.
POSING = {name for name, setting in SETTINGS.items() if setting.panel == PROBLEM} | {"eens_limit_mwh", "iso_measure"}
# Each multiplies an amount that no plan can make negative. The sign is that of its effect on a plan's cost.
RATES = {"penalty": 1, "uncovered_penalty": 1, "reward": -1, "shift_cost": 1}


def steering(case: Case) -> tuple[object, ...]:
    """Runs that differ in this are there to be compared, and share nothing."""
    return tuple(getattr(case.settings, name) for name in SETTINGS if name not in POSING)


def system(case: Case) -> Case:
    """The case without its caps, limits, levels and rates. Problems are ordered only if this is the same."""
    case = case.configured(eens_limit_mwh=0.0, max_out_mw=0.0, levels=0, objective=case.objective)
    free: dict[str, Any] = dict.fromkeys(RATES, 0.0)
    case = case.configured(**free, model=None if case.in_money else "exact")
    return replace(case, settings=replace(case.settings, max_simultaneous=None, eens_limit_mwh=None, max_out_mw=None))


class Problems:
    """Cases of one `system`, with what sets them apart. Arrays run over the cases.

    One relaxes another if it allows every plan of the other, at no higher cost. The floor of the ISO's limit is the
    same for all, so a looser limit as asked for is never a tighter one in force.
    """

    def __init__(self, common: Case, cases: Sequence[Case]) -> None:
        self.common, self.cases = common, cases
        self.levels = np.array([case.levels for case in cases])
        self.rates = np.array([_rates(case) for case in cases])
        distinct: dict[tuple[float, ...], int] = {}
        self.rules_of = np.array([distinct.setdefault(_rules(case), len(distinct)) for case in cases])
        rules = np.array(list(distinct))
        # These three run over the distinct sets of rules, and `rules_of` gives each case's row.
        self.most_units = rules[:, 0]
        self.most_mw, self.limit_mwh = np.split(rules[:, 1:], 2, axis=1)
        self._rules = np.unique(rules, axis=1)
        self._ease: Floats = np.column_stack([self.levels, -self.rates * list(RATES.values())])

    def as_loose(self, k: int) -> NDArray[np.bool_]:
        """Those that have a plan if case k has. Backups are optional, so levels do not count."""
        return np.asarray((self._rules >= self._rules[self.rules_of[k]]).all(axis=1))[self.rules_of]

    def relaxing(self, k: int) -> NDArray[np.bool_]:
        """Those whose best plan costs no more than that of case k, which is one of them."""
        return self.as_loose(k) & (self._ease >= self._ease[k]).all(axis=1)

    def loosest(self) -> int:
        """One that no other relaxes, unless it is the same problem."""
        return int(np.lexsort(np.column_stack([self._rules[self.rules_of], self._ease]).T)[-1])


def _rules(case: Case) -> tuple[float, ...]:
    caps = case.settings.max_simultaneous, *map(case.max_out_mw, case.periods), *map(case.eens_limit_mwh, case.periods)
    return tuple(math.inf if cap is None else float(cap) for cap in caps)


def _rates(case: Case) -> list[float]:
    """In the order of RATES. One that the model and objective do not use counts as 0."""
    chained = case.dispatched and case.settings.model == "backup"
    return [
        float(case.settings.penalty if case.in_money else 0),
        float(case.uncovered_penalty if chained else 0),
        float(case.settings.reward if chained and case.objective == "profit" else 0),
        float(case.shift_cost),
    ]

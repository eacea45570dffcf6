"""The evaluator's figures against brute force."""

import numpy as np
import pytest
from oracle import Oracle, plan_for, valid_schedules
from random_cases import random_case

from gms.models.evaluation.assess import assess


@pytest.mark.parametrize("seed", range(40))
def test_objective_and_risk_agree_with_brute_force(seed):
    case = random_case(seed)
    oracle = Oracle(case)
    for schedule, value in valid_schedules(case)[:2]:
        found = assess(case, plan_for(case, schedule))
        assert found.breaches == ()
        assert found.limit_met
        assert found.objective == pytest.approx(value, rel=1e-7, abs=1e-6)
        patterns = oracle.patterns(schedule).items()
        risk = np.array([oracle.risk(*pair) for pair in patterns]).T
        assert np.allclose([found.risk.eens_mwh, found.risk.lole_hours, found.risk.lole_days], risk, rtol=1e-7)
        costs = oracle.outage_cost(schedule) + oracle.request_cost(schedule) * case.in_money
        assert found.exact_profit == pytest.approx(sum(oracle.exact_profit(*pair) for pair in patterns) - costs)

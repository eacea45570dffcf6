from dataclasses import replace

import numpy as np
import pytest
from fleets import listed_risk, random_fleet

from gms.cases.schema import Case, Period, Unit
from gms.cases.series import available_mw, day_levels, hour_levels
from gms.models.adequacy.credit import INDICES, Addition, System, capacity_credit_mw
from gms.models.adequacy.exact import OutputDistribution, merit_order_unserved, period_risk, study_risk


def figures(risk):
    return np.array([getattr(risk, name) for name in INDICES])


def listed_indices(case, available, extra_load_mw=0.0):
    rows = []
    for mw, (loads, hours), (peaks, days) in zip(available, hour_levels(case), day_levels(case), strict=True):
        probability, shortfall = listed_risk(case.units, mw, loads + extra_load_mw)
        at_peaks = listed_risk(case.units, mw, peaks + extra_load_mw)[0]
        rows.append((shortfall @ hours, probability @ hours, at_peaks @ days))
    return np.array(rows).T


@pytest.mark.parametrize("decimals", [0, 2])
@pytest.mark.parametrize("seed", range(12))
def test_period_risk_agrees_with_every_state_listed(seed, decimals):
    case, schedule = random_fleet(seed, decimals=decimals)
    for plan in (schedule, None, schedule):  # the later plans meet periods that are remembered
        available = available_mw(case, plan)
        assert figures(period_risk(case, available)) == pytest.approx(listed_indices(case, available), abs=1e-7)
    assert figures(study_risk(case, available)) == pytest.approx(listed_indices(case, available), abs=1e-7)


def test_a_flat_period_counts_its_hours_as_days():
    case = Case("one", (Unit("A", 100, forced_outage_rate=0.1),), (Period(1, 60, hours=36),))
    assert figures(period_risk(case, available_mw(case))).ravel() == pytest.approx([216, 3.6, 0.15])


def test_a_period_with_no_unit_loses_all_its_load():
    case = Case("late", (Unit("A", 100, first_period=2),), (Period(1, 60), Period(2, 60), Period(3, 0)))
    assert period_risk(case, available_mw(case)).eens_mwh.tolist() == [60 * 168, 0, 0]


@pytest.mark.parametrize("seed", range(6))
def test_merit_order_agrees_with_every_state_listed(seed):
    case, schedule = random_fleet(seed, decimals=seed % 2)
    available, (loads, _) = available_mw(case, schedule)[1], hour_levels(case)[1]
    order = [3, 0, 4, 1]
    listed = [listed_risk([case.units[i] for i in order[:k]], available[order[:k]], loads)[1] for k in range(5)]
    assert merit_order_unserved(case, available, order, loads) == pytest.approx(np.array(listed), abs=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_an_uncertain_supply_acts_as_one_more_unit(seed):
    case, schedule = random_fleet(seed)
    farm = Unit("farm", 30, forced_outage_rate=0.5, derated=((12, 0.3),))
    grown = replace(case, units=(*case.units, farm))
    expected = figures(period_risk(grown, available_mw(grown, schedule)))
    mw, probability = np.array(farm.states(30)).T
    for output in (OutputDistribution(mw, probability), OutputDistribution(np.tile(mw, (102, 1)), probability)):
        assert figures(study_risk(case, available_mw(case, schedule), output=output)) == pytest.approx(expected)


@pytest.mark.parametrize("index", INDICES)
def test_a_unit_that_never_fails_is_credited_in_full(index):
    case, schedule = random_fleet(2)
    addition = Addition.of(System(case, available_mw(case, schedule)), (), new_mw=17.0)
    assert capacity_credit_mw(addition, index) == 17.0


@pytest.mark.parametrize("index", INDICES)
@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_the_credit_is_the_most_load_that_keeps_the_index(seed, index):
    case, schedule = random_fleet(seed)
    addition = Addition.of(System(case, available_mw(case, schedule)), (), new_mw=40.0, new_outage_rate=0.3)
    credit = capacity_credit_mw(addition, index)

    def listed(system, extra_mw):
        return listed_indices(system.case, system.available_mw, extra_mw)[INDICES.index(index)].sum()

    assert listed(addition.added, credit) <= listed(addition.without, 0) + 1e-9 < listed(addition.added, credit + 1e-4)

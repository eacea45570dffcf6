"""Where a period's table must be close. Any focus gives a true bound, and a good one gives a close one."""

import math
from typing import NamedTuple

import numpy as np

from gms.models.objectives.function import LossTerm
from gms.models.problem.fleet import Fleet
from gms.models.problem.starts import Ints
from gms.solvers.bounds.worth.kernels import add_failures
from gms.solvers.bounds.worth.options import UnitOptions

CURVE_CELLS = 1024
BELOW, ABOVE = 12.0, 2.5  # a table spans from this part of its risk to this multiple of the cap
FOLDS_BELOW, FOLDS_ABOVE = 5.0, 40.0  # but risk falls or rises by no more than so many factors of e, at the rate theta
FAINTEST = 0.04  # of the quietest risk: less is not worth seeing


class TabledPeriod(NamedTuple):
    """`floor` is the risk with no maintenance. More than `cap` is of no interest, and under `quietest` of little."""

    t: int
    choices: UnitOptions
    floor: float
    quietest: float
    cap: float


class Focus(NamedTuple):
    """From a known pattern's curve of risk against extra firm MW: the `risk` that the table is made for, the rate per
    MW at which it falls there, and the extra MW that the table spans."""

    taken: Ints  # by unit, the pattern's option
    risk: float
    theta: float
    least_mw: float
    centre_mw: float
    most_mw: float


def focus_on(pattern: Ints, period: TabledPeriod, fleet: Fleet, term: LossTerm) -> Focus:
    choices, (share, chance) = period.choices, fleet.states
    taken = np.argmax(np.append(pattern, 0)[choices.kind], axis=1)
    mw = choices.mw[np.arange(len(taken)), taken]
    all_out_mw, lost = float((choices.mw.min(axis=1) - mw).sum()), mw[:, None] * (1 - share)
    mean, square = ((chance * lost**power).sum(axis=1) for power in (1, 2))
    margin = mean.sum() + 3 * math.sqrt(max((square - mean**2).sum(), 0.0)) + choices.mw.max() + 1e-6
    least = min(term.loads[period.t][0].min(), mw.sum()) - margin
    capacity, step = np.linspace(least, choices.mw[:, 0].sum() + 0.1 * margin, CURVE_CELLS, retstep=True)
    curve = term.loss(period.t, capacity)
    add_failures(curve, lost / step, chance, np.empty(CURVE_CELLS))
    extra_mw, rarity = capacity - mw.sum(), np.maximum.accumulate(-np.log(np.maximum(curve, 1e-250)))

    def mw_for(risk: float) -> float:
        return float(np.interp(-math.log(max(risk, 1e-250)), rarity, extra_mw))

    def risk_with(extra: float) -> float:
        return math.exp(-np.interp(extra, extra_mw, rarity))

    faintest = FAINTEST * period.quietest
    risk = max(min(max(risk_with(0.0), period.quietest), period.cap, risk_with(all_out_mw)), faintest, 1e-200)
    centre_mw = mw_for(risk)
    e_fold_mw = float(np.clip(mw_for(risk / math.sqrt(math.e)) - mw_for(risk * math.sqrt(math.e)), step, 3 * margin))
    most_mw = min(mw_for(max(risk / BELOW, min(faintest, risk / 2))), centre_mw + FOLDS_BELOW * e_fold_mw)
    highest = ABOVE * max(period.cap, risk)
    if term.counts_time:  # which can rise no further once all of it is lost
        least_mw = mw_for(min(highest, 0.97 * curve[0]))
    else:
        least_mw = mw_for(highest) if highest < curve[0] / 2 else all_out_mw
    least_mw = min(max(least_mw, centre_mw - FOLDS_ABOVE * e_fold_mw), centre_mw)
    return Focus(taken, risk, 1 / e_fold_mw, least_mw - step, centre_mw, most_mw + step)

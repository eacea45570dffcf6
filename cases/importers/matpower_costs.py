"""A row of MATPOWER's `gencost` as one cost per MWh."""

import numpy as np

from gms.cases.errors import InputError
from gms.cases.importers.matlab import Matrix
from gms.cases.importers.matpower_file import CaseFile
from gms.cases.importers.notes import Notes

PIECEWISE, POLYNOMIAL = 1, 2
# A cost per MWh of this size stands for infinity.
_ENDLESS_COST = 1e12


def cost_per_mwh(
    source: CaseFile, row: Matrix, k: int, outputs_mw: tuple[float, float], name: str, notes: Notes
) -> float | None:
    """The mean slope between the two outputs; where they are the same, from no output. None if the row has none."""
    terms = _terms(source, row, k)
    least_mw, most_mw = outputs_mw
    if least_mw >= most_mw:
        least_mw = 0.0
    with np.errstate(all="ignore"):
        if row[0] == POLYNOMIAL:
            without_constant = np.append(terms[:-1], 0.0)
            rise = np.diff(np.polyval(without_constant, [least_mw, most_mw]))[0]
        else:
            rise = _rise(_sound_points(terms.reshape(-1, 2), name, notes), least_mw, most_mw)
        slope = float(rise / (most_mw - least_mw))
    if abs(slope) < _ENDLESS_COST:
        return round(slope, 9)
    notes.check("The cost curve has no finite slope, so the unit has no cost.", [name])
    return None


def _terms(source: CaseFile, row: Matrix, k: int) -> Matrix:
    model, count = row[0], row[3]
    if model not in (PIECEWISE, POLYNOMIAL):
        fault = f"{model:g} is not known. Use 1 (piecewise linear) or 2 (polynomial)."
        raise InputError(source.problem("gencost", k, "MODEL", fault))
    needed = count * (2 if model == PIECEWISE else 1)
    if not 0 <= needed <= len(row) - 4 or count % 1:
        fault = f"{count:g} calls for {needed:g} numbers after it. Correct the count or the row."
        raise InputError(source.problem("gencost", k, "NCOST", fault))
    return row[4 : 4 + int(needed)]


def _sound_points(points: Matrix, name: str, notes: Notes) -> Matrix:
    """The finite (MW, cost) points, each once, in rising order."""
    finite = points[np.isfinite(points).all(axis=1)]
    distinct = np.unique(finite, axis=0)
    if len(finite) < len(points):
        notes.check("Cost points that hold Inf or NaN are left out.", [name])
    if len(distinct) < len(finite):
        notes.assume("A repeated cost point counts once.", [name])
    if (np.diff(finite[:, 0]) < 0).any():
        notes.check("The cost points are not in rising order of MW, and are sorted.", [name])
    if (np.diff(distinct[:, 0]) == 0).any():
        notes.check("Two cost points have the same MW. The step counts if it is inside the unit's range.", [name])
    if len(np.unique(distinct[:, 0])) == 1:
        notes.assume("A cost curve of one point is a straight line from no output at no cost.", [name])
    return distinct


def _rise(points: Matrix, least_mw: float, most_mw: float) -> float:
    """What the cost gains between two outputs. Beyond the curve's ends, its first and last slopes go on."""
    if not len(points):
        return np.nan
    mw, cost = points.T
    widths, gains = np.diff(mw), np.diff(cost)
    sloped = widths > 0
    if not sloped.any():
        return cost[-1] / mw[-1] * (most_mw - least_mw) if cost[-1] else 0.0
    starts = np.array([-np.inf, *mw[:-1][sloped][1:]])
    ends = np.array([*mw[1:][sloped][:-1], np.inf])
    covered_mw = np.clip(ends, least_mw, most_mw) - np.clip(starts, least_mw, most_mw)
    steps = ~sloped & (least_mw < mw[1:]) & (mw[1:] < most_mw)
    return covered_mw @ (gains[sloped] / widths[sloped]) + gains[steps].sum()

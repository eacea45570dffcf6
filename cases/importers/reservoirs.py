"""Stored energy, released so as to level a load. No other release leaves less of the load above any one level."""

import numpy as np

from gms.cases.series import Floats


def release_mw(
    load_mw: Floats, hours: Floats, most_mw: Floats, inflow_mw: Floats, volume_mwh: float, start_mwh: float | None
) -> tuple[Floats, float]:
    """The output in each step, and the most that is ever held. What cannot be used or held is spilled.

    With no `start_mwh` the reservoir ends as full as it began.
    """
    inflow_mwh = inflow_mw * hours
    if start_mwh is None:
        volume_mwh = min(volume_mwh, float(inflow_mwh.sum()))
        # Where it stands after one round of three depends little on where the first began.
        rounds = (np.tile(values, 3) for values in (load_mw, hours, most_mw, inflow_mwh))
        start_mwh = end_mwh = float(_held(*rounds, volume=volume_mwh, ends=(volume_mwh / 2,) * 2)[len(hours)])
    else:
        start_mwh, end_mwh = min(start_mwh, float(most_mw @ hours)), 0.0
        volume_mwh = min(volume_mwh, start_mwh + float(inflow_mwh.sum()))
    held = _held(load_mw, hours, most_mw, inflow_mwh, volume=volume_mwh, ends=(start_mwh, end_mwh))
    return np.clip((inflow_mwh - np.diff(held)) / hours, 0, most_mw), float(held.max())


def _held(*steps: Floats, volume: float, ends: tuple[float, float]) -> Floats:
    """What is held before each step and after the last.

    A stretch is cut down to one level. Where that overfills or overdraws the reservoir most, the best release leaves it
    just full or just empty, so the stretches on either side are solved apart.
    """
    load_mw, hours, most_mw, inflow_mwh = steps
    held = np.empty(len(hours) + 1)
    held[[0, -1]] = ends
    stretches = [(0, len(hours))]
    while stretches:
        first, last = stretches.pop()
        if last - first < 2:
            continue
        span = slice(first, last)
        energy_mwh = max(0.0, held[first] - held[last] + inflow_mwh[span].sum())
        used_mwh = _levelled_mw(load_mw[span], hours[span], most_mw[span], energy_mwh) * hours[span]
        path = held[first] + np.cumsum(inflow_mwh[span] - used_mwh)[:-1]
        beyond = np.maximum(-path, path - volume)
        held[first + 1 : last] = np.clip(path, 0, volume)
        if beyond.max() > 1e-9 * (1 + volume):
            worst = first + 1 + int(beyond.argmax())
            stretches += [(first, worst), (worst, last)]
    return held


def _levelled_mw(load_mw: Floats, hours: Floats, most_mw: Floats, energy_mwh: float) -> Floats:
    """The load above the level that uses up the energy. Any that is left at full output is spilled evenly."""
    if (spilled_mwh := energy_mwh - most_mw @ hours) >= 0:
        return most_mw + spilled_mwh / hours.sum()
    levels = np.concatenate([load_mw, load_mw - most_mw])
    order = np.argsort(-levels, kind="stable")
    running_h = np.maximum(np.cumsum(np.concatenate([hours, -hours])[order])[:-1], 0)
    above_mwh = np.cumsum(np.append(0, -np.diff(levels[order]) * running_h))
    return np.clip(load_mw - np.interp(energy_mwh, above_mwh, levels[order]), 0, most_mw)

"""Stores of energy on a single node, run to keep the lights on."""

from gms.cases.series import Floats
from gms.models.compiled import kernel


@kernel
def run_stores(margin_mw: Floats, hours: Floats, power_mw: Floats, energy_mwh: Floats, efficiency: Floats) -> None:
    """Add the stores' output to `margin_mw`, and take their charging from it. They start full.

    The store that would last longest discharges first, and the one that would last least charges first. The whole
    round-trip loss is taken on charging.
    """
    count = len(power_mw)
    held = energy_mwh.copy()
    lasts = energy_mwh.copy()
    full = True
    for s in range(len(margin_mw)):
        if full and margin_mw[s] >= 0:
            continue
        sign = 1.0 if margin_mw[s] < 0 else -1.0
        for k in range(count):
            lasts[k] = sign * held[k] / power_mw[k]
        full = True
        for _ in range(count):
            k = 0
            for other in range(count):
                if lasts[other] > lasts[k]:
                    k = other
            lasts[k] = -1e300
            if sign > 0:
                mw = min(-margin_mw[s], power_mw[k], held[k] / hours[s])
                held[k] -= mw * hours[s]
            else:
                mw = min(margin_mw[s], power_mw[k], (energy_mwh[k] - held[k]) / (efficiency[k] * hours[s]))
                held[k] += mw * hours[s] * efficiency[k]
            margin_mw[s] += sign * mw
            full = full and held[k] >= energy_mwh[k] - 1e-9

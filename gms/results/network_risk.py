"""A plan's EENS with the network beside that on a single node, and where it comes from: keys of a summary."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gms.cases.schema import Case, Schedule
from gms.cases.series import available_mw
from gms.cases.timing import periods_taken, taken
from gms.models.adequacy.exact import period_risk

if TYPE_CHECKING:
    from gms.models.adequacy.network.valuation import NetworkRisk

KEYS = ("network_eens_mwh", "network_eens_mwh_se", "single_node_eens_mwh", "network_risk")
NEGLIGIBLE = 1e-9  # of the whole


def network_figures(case: Case, starts: Schedule | None, risk: "NetworkRisk | None") -> dict[str, Any]:
    """Every key is there, and None where there is no plan, or no `risk` to go by."""
    figures = dict.fromkeys(KEYS)
    if starts is not None:
        figures["single_node_eens_mwh"] = float(period_risk(case, available_mw(case, starts)).eens_mwh.sum())
    if starts is None or risk is None:
        return figures
    total = float(risk.eens_mwh.sum())

    def largest_first(names: list[str], mwh: Any) -> dict[str, float]:
        return {names[k]: float(mwh[k]) for k in np.argsort(-mwh, kind="stable") if mwh[k] > NEGLIGIBLE * total}

    added = _most_added_mwh(case, starts, risk)
    details = {
        "lole_hours": float(risk.lole_hours.sum()),
        "lole_days": float(risk.lole_days.sum()),
        "by_period": risk.eens_mwh.tolist(),
        "by_bus": largest_first([bus.name for bus in case.buses], risk.bus_mwh.sum(axis=0)),
        "by_branch": largest_first([x.name for x in case.lines] + [x.name for x in case.links], risk.branch_mwh.sum(0)),
        "by_outage": largest_first(list(added), np.array(list(added.values()))),
    }
    return figures | {"network_eens_mwh": total, "network_eens_mwh_se": risk.total_se_mwh, "network_risk": details}


def _most_added_mwh(case: Case, starts: Schedule, risk: "NetworkRisk") -> dict[str, float]:
    """Shed is convex in supply, so a unit's return saves at most its MW times what the first MW saves."""
    bus_index = {bus.name: b for b, bus in enumerate(case.buses)}
    added = {}
    for outage, start in taken(case, starts):
        if outage.unit not in case.unit_index:
            continue
        periods = np.array(periods_taken(case.axis, outage, start), dtype=np.intp) - 1
        relief_h = risk.relief_h[periods, bus_index.get(case.units[case.unit_index[outage.unit]].bus or "", 0)]
        added[outage.name] = float(np.minimum(case.out_mw(outage) * relief_h, risk.eens_mwh[periods]).sum())
    return added

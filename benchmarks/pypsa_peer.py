"""A case's deterministic profit, maximised by PyPSA: python benchmarks/pypsa_peer.py CASE SECONDS

Prints JSON with the objective, bound, gap and starts of a gms summary. PyPSA has no windows, crews, cap or risk
limit, so the case must have none, and one whole outage for each unit.
"""

import json
import os
import sys
from typing import Any

import pandas as pd
import pypsa

from gms.cases.load import load_case
from gms.cases.schema import Case

pypsa.options.general.allow_network_requests = False


def network_of(case: Case) -> pypsa.Network:
    """PyPSA minimises cost. A MWh that is shed loses its price as well as the penalty, so it costs both."""
    network = pypsa.Network()
    network.set_snapshots([period.number for period in case.periods])
    (hours,) = {period.hours for period in case.periods}
    network.snapshot_weightings.loc[:, :] = hours
    load_mw = pd.Series([period.load_mw for period in case.periods], network.snapshots)
    price = pd.Series([period.price_per_mwh for period in case.periods], network.snapshots)
    for bus in case.buses:
        network.add("Bus", bus.name, v_nom=100.0)  # on a base of 100 MVA, 1 p.u. is then 100 ohms
        if bus.load_share:
            network.add("Load", bus.name, bus=bus.name, p_set=bus.load_share * load_mw)
            network.add(
                "Generator",
                f"shed at {bus.name}",
                bus=bus.name,
                p_nom=bus.load_share * load_mw.max(),
                p_max_pu=load_mw / load_mw.max(),
                marginal_cost=price + case.settings.penalty,
            )
    for line in case.lines:
        ohms = 100 * line.x_pu * line.tap_ratio
        network.add("Line", line.name, bus0=line.from_bus, bus1=line.to_bus, x=ohms, s_nom=line.limit_mw)
    for unit in case.units:
        (outage,) = (outage for outage in case.outages if outage.unit == unit.name)
        network.add(
            "Generator",
            unit.name,
            bus=unit.bus,
            p_nom=unit.pmax_mw,
            p_min_pu=unit.pmin_mw / unit.pmax_mw,  # PyPSA lifts it during maintenance
            marginal_cost=unit.cost_per_mwh,
            maintainable=True,
            maintenance_duration=outage.duration * hours,
        )
    return network


def solve(case: Case, solver_s: float) -> dict[str, Any]:
    network = network_of(case)
    network.optimize(
        solver_name="highs",
        solver_options={"time_limit": solver_s, "mip_rel_gap": case.settings.gap, "output_flag": False},
        io_api="direct",
        include_objective_constant=False,
        log_to_console=False,
    )
    highs = network.model.solver_model
    if not highs.getSolution().value_valid:
        return {"objective": None}
    before_running_costs = sum(p.hours * p.load_mw * p.price_per_mwh for p in case.periods)
    before_running_costs -= sum(outage.cost for outage in case.outages)
    profit, bound = before_running_costs - network.objective, before_running_costs - highs.getInfo().mip_dual_bound
    starts = network.generators_t.maintenance_start.idxmax()
    return {
        "objective": profit,
        "bound": bound,
        "gap": (bound - profit) / abs(profit),
        "starts": {outage.name: int(starts[outage.unit]) for outage in case.outages},
    }


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "w") as stdout:
        os.dup2(2, 1)  # HiGHS prints its banner whatever the options
        print(json.dumps(solve(load_case(sys.argv[1]), float(sys.argv[2]))), file=stdout)

"""One load block's stage two: the recipe, and reading its solution back."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from gms.cases.schema import Block, Case
from gms.models.formulation.chains import ChainForm, add_backup_chains
from gms.models.formulation.dispatch import Availability, add_dc_flow, add_dispatch, dc_flow_of
from gms.models.network.links import tidied
from gms.models.objectives.economics import Economics, price
from gms.models.plan import Backup, Operation, without_idle_tails


def add_operation(
    block: Any, case: Case, money: Economics, units: Availability, load: Block, chains: ChainForm
) -> None:
    """Dispatch and chains, with `profit` in $ and `unserved_mwh` from the virtual plant, over the block's hours."""
    names = [unit.name for unit in case.units]
    rate, output_margin, backup_margin = (
        dict(zip(names, values.tolist(), strict=True))
        for values in (money.rate, money.output_margin(load), money.backup_margin(load))
    )
    add_dispatch(block, case, units, load)
    add_dc_flow(block, case, load)
    add_backup_chains(block, case, units, rate, backup_margin, chains)
    block.unserved_mwh = pyo.Expression(expr=load.hours * sum(block.virtual.values()))
    sales = sum(output_margin[name] * output for name, output in block.output.items())
    if block.spill:
        sales -= price(load) * (sum(block.spill.values()) - load.surplus_mw)
    block.profit = pyo.Expression(expr=load.hours * (sales + block.backup_income) - money.penalty * block.unserved_mwh)


def set_backups(block: Any, case: Case, operation: Operation) -> None:
    """Give `stands` these chains, for a warm start."""
    names = [unit.name for unit in case.units]
    standing = {(names[each.backup], names[each.unit], each.level) for each in operation.backups}
    for arc, stands in block.stands.items():
        stands.set_value(int(arc in standing))


def read_operation(block: Any, case: Case) -> Operation:
    index = case.unit_index
    output = np.zeros(len(case.units))
    for name, variable in block.output.items():
        output[index[name]] = max(0.0, variable.value or 0.0)
    backups = [
        Backup(index[m], r, index[i], min(max(0.0, block.backup_mw[i, m, r].value or 0.0), output[index[m]]))
        for (i, m, r), stands in block.stands.items()
        if (stands.value or 0.0) > 0.5
    ]
    virtual = np.array([max(0.0, variable.value or 0.0) for variable in block.virtual.values()])
    link_mw = tidied(dc_flow_of(case).network, np.array([flow.value or 0.0 for flow in block.link_flow.values()]))
    spilled = {bus: max(0.0, variable.value or 0.0) for bus, variable in block.spill.items()}
    spill = np.array([spilled.get(bus, 0.0) for bus in block.virtual] if spilled else [])
    return Operation(output, virtual, without_idle_tails(backups), link_mw, spill)

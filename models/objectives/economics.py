"""The prices, costs and outage rates that a case's model and objective put in force."""

from dataclasses import dataclass, replace

import numpy as np

from gms.cases.errors import InputError, Problem, first_few
from gms.cases.schema import Block, Case
from gms.cases.series import Floats, dispatch_blocks


@dataclass(frozen=True)
class Economics:
    """Arrays run over units. Under the objective `cost`, prices and the reward are 0.

    `penalty` is K, on the virtual plant's supply. `uncovered_penalty` is K', on failed output that no backup covers.
    """

    blocks: list[tuple[Block, ...]]
    cost: Floats
    rate: Floats
    penalty: float
    reward: float
    uncovered_penalty: float

    @property
    def highest_penalty(self) -> float:
        return max(self.penalty, self.uncovered_penalty)

    def output_margin(self, block: Block) -> Floats:
        """$ per MWh of output before any backup: (1 − f)(π − c) − K'·f."""
        return (1 - self.rate) * (price(block) - self.cost) - self.uncovered_penalty * self.rate

    def backup_margin(self, block: Block) -> Floats:
        """$ per MWh of backup that is called on: (1 − f)(α + π − c + K')."""
        return (1 - self.rate) * (self.reward + price(block) - self.cost + self.uncovered_penalty)


def price(block: Block) -> float:
    return block.price_per_mwh or 0.0


def economics(case: Case) -> Economics:
    blocks = dispatch_blocks(case)
    paid = case.objective == "profit"
    return Economics(
        blocks if paid else [tuple(replace(b, price_per_mwh=0.0) for b in period) for period in blocks],
        np.array([unit.cost_per_mwh or 0.0 for unit in case.units]),
        np.array([unit.forced_outage_rate * (case.settings.model == "backup") for unit in case.units], dtype=float),
        case.settings.penalty,
        case.settings.reward if paid else 0.0,
        case.uncovered_penalty,
    )


def require_inputs(case: Case) -> None:
    """Refuse a case that lacks what its objective needs, or settings that contradict each other."""
    problems = []
    if case.in_money and (costless := [unit.name for unit in case.units if unit.cost_per_mwh is None]):
        remedy = "Give cost_per_mwh, or a heat rate and a fuel cost, or choose --objective eens."
        message = f"the objective {case.objective} needs a cost for {first_few(costless, 5)}. {remedy}"
        problems.append(Problem(message, "units", column="cost_per_mwh"))
    if case.objective == "profit":
        blocks = dispatch_blocks(case)
        if unpriced := [str(t + 1) for t, bs in enumerate(blocks) if any(b.price_per_mwh is None for b in bs)]:
            message = (
                f"the objective profit needs a price in period {first_few(unpriced, 5)}. Or choose --objective cost."
            )
            problems.append(Problem(message, "periods", column="price_per_mwh"))
    if case.settings.iso_measure == "virtual" and not case.dispatched:
        message = "virtual needs a dispatch: the model backup or deterministic, with profit or cost. Use copt."
        problems.append(Problem(message, column="iso_measure"))
    if case.settings.method == "pso" and not case.dispatched:
        message = "pso searches backup probabilities, which this model and objective do not have. Use auto."
        problems.append(Problem(message, column="method"))
    if problems:
        raise InputError(*problems)

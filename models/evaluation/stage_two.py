"""Stage two: whether a plan's dispatch and backup chains can be run, and what they earn."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from gms.cases.schema import Block, Case
from gms.cases.series import Floats
from gms.models.evaluation.assessment import Breach
from gms.models.evaluation.profit_parts import ProfitParts
from gms.models.evaluation.wording import figure, when
from gms.models.network.maintained import lines_left, maintained
from gms.models.network.topology import Network
from gms.models.plan import Operation

RUNNING_MW = 1e-9
# Solvers keep their rows only this closely: a share of the block's load, and never less than the second figure.
TOLERANCE = 1e-6
LEAST_TOLERANCE_MW = 1e-4

Fault = tuple[str, str]  # the rule's name, and what is wrong


@dataclass(frozen=True)
class BlockValue:
    """One load block of a plan. `profit` is taken with no prices and no reward unless the objective is profit."""

    breaches: tuple[Breach, ...]
    profit: ProfitParts
    virtual_mwh: float
    shortfall_mwh: float
    reward: Floats  # by unit
    flows_mw: Floats  # by line, and then by link
    probabilities: Floats  # by backup, in the operation's order


class Chains:
    """An operation's backups as arrays, in its order. `place` is where each one really stands in its chain, from 1."""

    def __init__(self, operation: Operation, rate: Floats) -> None:
        table = np.fromiter(chain.from_iterable(operation.backups), dtype=float).reshape(-1, 4)
        self.unit, self.level, self.backup = table[:, :3].astype(np.intp).T
        self.mw = table[:, 3]
        order = np.lexsort((self.level, self.unit))
        place = np.arange(len(order)) - np.searchsorted(self.unit[order], self.unit[order]) + 1
        all_failed = rate[self.unit[order]]
        for level in range(2, place.max(initial=0) + 1):
            at = np.flatnonzero(place == level)
            all_failed[at] = all_failed[at - 1] * rate[self.backup[order[at - 1]]]
        back = np.argsort(order)
        self.place = place[back]
        self.probability = all_failed[back] * (1 - rate[self.backup])


class StageTwo:
    """Checks and values the operations of one case, with `branch_out_mw` out of each line and then each link."""

    def __init__(self, case: Case, branch_out_mw: Floats | None = None) -> None:
        self._all_lines, self._lines = len(case.lines), np.arange(len(case.lines))
        if branch_out_mw is not None and branch_out_mw.any():
            self._lines, case = lines_left(case, branch_out_mw), maintained(case, branch_out_mw)
        self.case = case
        self.network = Network(case)
        self.pmin_mw = np.array([unit.pmin_mw for unit in case.units], dtype=float)
        self.cost = np.array([unit.cost_per_mwh or 0.0 for unit in case.units], dtype=float)
        fails = case.settings.model == "backup"
        self.rate = np.array([unit.forced_outage_rate if fails else 0.0 for unit in case.units], dtype=float)

    def value(self, period: int, block: Block, available_mw: Floats, operation: Operation) -> BlockValue:
        settings, network = self.case.settings, self.network
        output, virtual = operation.output_mw, operation.virtual_mw
        chains = Chains(operation, self.rate)
        load, supply = network.load_mw(block), network.supply_mw(block)
        link_mw = operation.link_mw if len(operation.link_mw) else np.zeros(len(self.case.links))
        spill = operation.spill_mw if len(operation.spill_mw) else np.zeros(len(load))
        injection = network.by_bus(output) + virtual + supply - spill + network.by_links_mw(link_mw) - load
        flows = network.flows_mw(injection) if self.case.lines else np.zeros(0)

        slack = max(TOLERANCE * block.gross_mw, LEAST_TOLERANCE_MW)
        faults = [
            *self._output(output, chains, available_mw, slack),
            *self._virtual(virtual, load, slack),
            *self._spill(spill, supply, slack),
            *self._links(link_mw, slack),
            *self._network(injection, flows, slack),
            *self._chains(output, chains, available_mw > RUNNING_MW, slack),
        ]
        place = when(self.case, period) + ("" if block.name == "all" else f", block {block.name}")
        breaches = tuple(Breach(rule, f"In {place}, {fault}.", period) for rule, fault in faults)

        price, reward = (block.price_per_mwh or 0.0, settings.reward) if self.case.objective == "profit" else (0.0, 0.0)
        called_mw = np.bincount(chains.backup, chains.probability * chains.mw, len(output)).astype(float)
        delivered_mw = (1 - self.rate) * output + called_mw
        uncovered_mw = self.rate @ output - called_mw.sum()
        shortfall_mw = virtual.sum() + uncovered_mw
        hourly = ProfitParts(
            sales=price * (delivered_mw.sum() - (spill.sum() - block.surplus_mw)),
            backup_reward=reward * called_mw.sum(),
            running_cost=-float(self.cost @ delivered_mw),
            unserved_penalty=-settings.penalty * virtual.sum(),
            uncovered_penalty=-self.case.uncovered_penalty * uncovered_mw,
        )
        return BlockValue(
            breaches,
            profit=hourly.times(block.hours),
            virtual_mwh=float(block.hours * virtual.sum()),
            shortfall_mwh=float(block.hours * shortfall_mw),
            reward=block.hours * reward * called_mw,
            flows_mw=np.concatenate([np.bincount(self._lines, flows, self._all_lines), link_mw]),
            probabilities=chains.probability,
        )

    def _output(self, output: Floats, chains: Chains, available_mw: Floats, slack: float) -> Iterator[Fault]:
        least = np.minimum(self.pmin_mw, available_mw)
        for i in _failing(output >= least - slack):
            made = f"unit {self.case.units[i].name} makes {figure(output[i], least[i])} MW"
            yield "min_output", f"{made}, below its minimum of {figure(least[i], output[i])} MW"
        held = np.bincount(chains.backup, chains.mw, len(output))
        used = output + held
        for i in _failing(used <= available_mw + slack):
            made = f"unit {self.case.units[i].name} makes {figure(output[i], available_mw[i])} MW"
            made += f" and holds {figure(held[i], 0)} MW as backup" if held[i] else ""
            yield "capacity", f"{made}, with {figure(available_mw[i], used[i])} MW available"

    def _virtual(self, virtual: Floats, load: Floats, slack: float) -> Iterator[Fault]:
        for b in _failing((virtual >= -slack) & (virtual <= load + slack)):
            at = f" at bus {self.case.buses[b].name}" if self.case.buses else ""
            unserved = f"the load unserved{at} is {figure(virtual[b], load[b])} MW"
            yield "virtual", f"{unserved}, outside 0 to {figure(load[b], virtual[b])} MW"

    def _spill(self, spill: Floats, supply: Floats, slack: float) -> Iterator[Fault]:
        for b in _failing((spill >= -slack) & (spill <= supply + slack)):
            at = f" at bus {self.case.buses[b].name}" if self.case.buses else ""
            spilled = f"the output spilled{at} is {figure(spill[b], supply[b])} MW"
            yield "spill", f"{spilled}, outside 0 to {figure(supply[b], spill[b])} MW"

    def _links(self, link_mw: Floats, slack: float) -> Iterator[Fault]:
        for link, mw in zip(self.case.links, link_mw.tolist(), strict=True):
            limit, toward = (link.back_mw, link.from_bus) if mw < 0 else (link.limit_mw, link.to_bus)
            if not abs(mw) <= limit + slack:
                carried = f"link {link.name} carries {figure(abs(mw), limit)} MW toward bus {toward}"
                yield "link_limit", f"{carried}, above its limit of {figure(limit, abs(mw))} MW"

    def _network(self, injection: Floats, flows: Floats, slack: float) -> Iterator[Fault]:
        network = self.network
        surplus = network.imbalance_mw(injection)
        for k in _failing(abs(surplus) <= slack):
            many = network.island_count > 1
            at = f" in the island of bus {self.case.buses[network.reference[k]].name}" if many else ""
            side = "above" if surplus[k] > 0 else "below"
            yield "balance", f"supply{at} is {figure(abs(surplus[k]), 0)} MW {side} the load"
        for k in _failing(abs(flows) <= network.limit_mw + slack):
            flow, limit = abs(flows[k]), network.limit_mw[k]
            carried = f"line {self.case.lines[k].name} carries {figure(flow, limit)} MW"
            yield "line_limit", f"{carried}, above its limit of {figure(limit, flow)} MW"

    def _chains(self, output: Floats, chains: Chains, running: NDArray[np.bool_], slack: float) -> Iterator[Fault]:
        unit, backup = chains.unit, chains.backup
        first_time = np.zeros(len(unit), dtype=bool)
        first_time[np.unique(unit * len(output) + backup, return_index=True)[1]] = True
        rules = (
            (chains.level <= self.case.levels, f"the levels end at {self.case.levels}"),
            (chains.level >= chains.place, "that level is already filled"),
            (chains.level <= chains.place, "an earlier level is empty"),
            (unit != backup, "a unit cannot back itself up"),
            (first_time, "it already stands in that chain"),
            (running[backup], "it is not running"),
            (running[unit], "the unit that it covers is not running"),
            (chains.mw >= -slack, "the amount is negative"),
            (chains.mw <= output[unit] + slack, "that is more than the output it covers"),
        )
        for kept, fault in rules:
            for k in _failing(kept):
                held = f"unit {self.case.units[backup[k]].name} holds {figure(chains.mw[k])} MW"
                yield "chain", f"{held} at level {chains.level[k]} for {self.case.units[unit[k]].name}, but {fault}"


def _failing(kept: NDArray[np.bool_]) -> list[int]:
    """Rules are written as what must hold, so that a value that is not a number fails them."""
    return np.flatnonzero(~kept).tolist()

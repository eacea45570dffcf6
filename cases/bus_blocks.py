"""A period's load blocks, split over the buses by their own hours. Hourly MW are arrays of hours × buses."""

from dataclasses import replace

import numpy as np

from gms.cases.axis import Floats
from gms.cases.schema import Block, Period


def net_blocks(load_mw: Floats, supply_mw: Floats, count: int) -> tuple[Block, ...]:
    """Equal slices of the hours, sorted by the system's net load."""
    order = np.argsort((supply_mw - load_mw).sum(axis=1), kind="stable")
    blocks = []
    for k, hours in enumerate(np.array_split(order, min(count, len(order))), start=1):
        load, supply = load_mw[hours].mean(axis=0), supply_mw[hours].mean(axis=0)
        blocks.append(_by_bus(Block(str(k), float(len(hours)), max(float((load - supply).sum()), 0.0)), load, supply))
    return tuple(blocks)


def spread_blocks(period: Period, load_mw: Floats) -> tuple[Block, ...]:
    """The period's own loads, which are not net of any output.

    A flat load is spread as in the peak hour. Of given blocks, the highest takes the hours of highest load, and so on.
    """
    load_mw = load_mw[np.argsort(-load_mw.sum(axis=1), kind="stable")]
    if not period.blocks:
        return (_spread(Block("all", period.hours, period.load_mw), load_mw[0]),)
    blocks, begin, hours = list(period.blocks), 0.0, np.arange(len(load_mw))
    for b in sorted(range(len(blocks)), key=lambda b: -blocks[b].load_mw):
        end = begin + blocks[b].hours
        blocks[b] = _spread(blocks[b], (np.clip(end - hours, 0, 1) - np.clip(begin - hours, 0, 1)) @ load_mw)
        begin = end
    return tuple(blocks)


def _spread(block: Block, weights: Floats) -> Block:
    """Hours with no load leave the block to the buses' shares."""
    total = weights.sum()
    return _by_bus(block, block.load_mw * weights / total, np.zeros(len(weights))) if total > 0 else block


def _by_bus(block: Block, load_mw: Floats, supply_mw: Floats) -> Block:
    """A load below 0 is supply, and an output below 0 is load."""
    load, supply = np.maximum(load_mw, 0) - np.minimum(supply_mw, 0), np.maximum(supply_mw, 0) - np.minimum(load_mw, 0)
    return replace(block, bus_load_mw=tuple(load.tolist()), bus_supply_mw=tuple(supply.tolist()))

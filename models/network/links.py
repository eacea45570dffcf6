"""Flows on links. They cost nothing, so a solver may return any of many that serve the buses alike."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from gms.cases.series import Floats
from gms.models.network.topology import Network

Pair = tuple[int, int]


def tidied(network: Network, link_mw: Floats) -> Floats:
    """The same transfers, with nothing going round in a circle, and parallel links loaded alike."""
    if not len(link_mw):
        return link_mw
    ends = list(zip(network.link_from.tolist(), network.link_to.tolist(), strict=True))
    sent_mw: dict[Pair, float] = defaultdict(float)
    room_mw: dict[Pair, float] = defaultdict(float)
    for k, (start, end) in enumerate(ends):
        sent_mw[(start, end) if link_mw[k] > 0 else (end, start)] += abs(link_mw[k])
        room_mw[start, end] += network.link_limit_mw[k]
        room_mw[end, start] += network.link_back_mw[k]
    while circle := _circle(sent_mw):
        least_mw = min(sent_mw[pair] for pair in circle)
        for pair in circle:
            sent_mw[pair] -= least_mw
    loading = {pair: min(sent_mw[pair] / mw, 1.0) if mw else 0.0 for pair, mw in room_mw.items()}
    forward, back = np.array([loading[pair] for pair in ends]), np.array([loading[pair[::-1]] for pair in ends])
    return forward * network.link_limit_mw - back * network.link_back_mw


def _circle(sent_mw: dict[Pair, float]) -> list[Pair]:
    order: TopologicalSorter[int] = TopologicalSorter()
    for (start, end), mw in sent_mw.items():
        if mw > 0:
            order.add(end, start)
    try:
        order.prepare()
    except CycleError as error:
        return list(pairwise(error.args[1]))
    return []

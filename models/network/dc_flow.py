"""DC power flow as rows of a linear programme. Every model that follows the network takes its rows from here."""

from functools import cached_property

import numpy as np
from scipy import sparse

from gms.cases.series import Floats
from gms.models.network.topology import BASE_MVA, Ints, Network


class DcFlow:
    """The angle form of DC power flow, as `matrix` · (angle, flow, link) + injections = `right_side(load)`:

        balance[b]:  injection[b] + Σ flow into b − Σ flow out of b = load[b], over lines and links
        ohm[l]:      reactance[l] · flow[l] − (angle[from l] − angle[to l]) = −shift[l]
        bounds:      −limit[l] ≤ flow[l] ≤ limit[l], and angle = 0 at each island's reference bus
                     −back[k] ≤ link[k] ≤ limit[k]

    See Stott, Jardim and Alsaç, "DC power flow revisited", IEEE Transactions on Power Systems 24(3), 2009.

    `angle`, `flow` and `link` are the positions of the columns, and `balance` and `ohm` those of the rows. The caller
    adds its own columns for the injections. Flows are in MW, reactances per unit, and angles in radians × the base MVA.
    With `ohm_in_mw`, each ohm row is divided by its reactance, and angles are scaled so that the median line has a
    susceptance of 1. A line that is out of the network has the row flow = 0.
    """

    def __init__(self, network: Network, *, ohm_in_mw: bool = False) -> None:
        self.network = network
        buses, lines, links = network.bus_count, len(network.from_bus), len(network.link_from)
        self.height, self.width = buses + lines, buses + lines + links
        self.angle, self.flow, self.link = spans(0, buses, lines, links)
        self.balance, self.ohm = spans(0, buses, lines)

        in_service = network.susceptance_mw != 0
        if ohm_in_mw:
            median = np.median(np.abs(network.susceptance_mw[in_service])) if in_service.any() else 1.0
            per_flow, per_angle = np.ones(lines), network.susceptance_mw / median
            self._shift = network.susceptance_mw * network.shift_rad
        else:
            per_flow, per_angle = network.reactance_pu, np.where(in_service, 1.0, 0.0)
            self._shift = per_angle * BASE_MVA * network.shift_rad
        # The matrix as (rows, columns, coefficients), for a caller that assembles its own.
        self.entries: list[tuple[Ints, Ints, Floats]] = [
            (self.balance[network.from_bus], self.flow, np.full(lines, -1.0)),
            (self.balance[network.to_bus], self.flow, np.ones(lines)),
            (self.ohm, self.flow, per_flow),
            (self.ohm, self.angle[network.from_bus], -per_angle),
            (self.ohm, self.angle[network.to_bus], per_angle),
            (self.balance[network.link_from], self.link, np.full(links, -1.0)),
            (self.balance[network.link_to], self.link, np.ones(links)),
        ]

    @cached_property
    def matrix(self) -> sparse.csr_array:
        rows, columns, coefficients = map(np.concatenate, zip(*self.entries, strict=True))
        return sparse.csr_array((coefficients, (rows, columns)), shape=(self.height, self.width))

    def injections(self, buses: Ints | None = None) -> sparse.csc_array:
        """Columns to put beside `matrix`, each of which injects 1 MW at one of `buses`: by default, every bus."""
        rows = self.balance if buses is None else self.balance[buses]
        return sparse.csc_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(self.height, len(rows)))

    def right_side(self, load_mw: Floats) -> Floats:
        """For these loads by bus."""
        return np.concatenate([load_mw, -self._shift])

    def bounds(
        self, limit_mw: Floats | None = None, link_limit_mw: Floats | None = None, link_back_mw: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The lower and upper bounds of the columns, by default with the lines' and links' own limits."""
        upper = np.full(self.width, np.inf)
        upper[self.angle[self.network.reference]] = 0.0
        upper[self.flow] = self.network.limit_mw if limit_mw is None else limit_mw
        upper[self.link] = self.network.link_limit_mw if link_limit_mw is None else link_limit_mw
        lower = -upper
        lower[self.link] = -(self.network.link_back_mw if link_back_mw is None else link_back_mw)
        return lower, upper


def spans(first: int, *lengths: int) -> list[Ints]:
    """Consecutive runs of row or column numbers, from `first`."""
    runs = []
    for length in lengths:
        runs.append(np.arange(first, first + length))
        first += length
    return runs

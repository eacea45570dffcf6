"""The least load that must be shed under DC flow: one linear programme, whose bounds alone change between states."""

from collections.abc import Sequence

import highspy
import numpy as np
from scipy import sparse

from gms.cases.series import Floats
from gms.models.adequacy.timeline import Ints
from gms.models.network.topology import Network

# Against 1 for a MW shed. Each is too small to outweigh the one before it.
DISCHARGE_COST, CHARGE_REWARD, UNEVENNESS_COST = 1e-3, 5e-4, 1e-5


class SheddingProgramme:
    """min Σ shed + ε·depth, subject to

        output + discharge − charge + shed − spill − flows out = share·load     at each bus
        flow = susceptance·(angle difference − shift) + slack                   on each line
        shed ≤ share·depth                                                      at each bus

    `depth` spreads the loss evenly where the lines leave a choice. A line that is out has no flow and a free slack.
    `spill` lets a bus with a negative load inject less. Units may run anywhere from 0 to what is available.
    """

    def __init__(self, network: Network, supply_buses: Ints, store_buses: Ints) -> None:
        buses, lines = network.bus_count, len(network.from_bus)
        self._share = network.load_share
        each_bus, each_line = sparse.eye_array(buses, format="csc"), sparse.eye_array(lines)
        stores = each_bus[:, store_buses]
        weight = np.maximum(self._share * buses, 0.01)
        # Angles are scaled so that a typical line has a susceptance of 1.
        susceptance = network.susceptance_mw / (np.median(np.abs(network.susceptance_mw)) if lines else 1.0)
        columns = {
            "output": (each_bus[:, supply_buses], None, None),
            "discharge": (stores, None, None),
            "charge": (-stores, None, None),
            "shed": (each_bus, None, each_bus),
            "spill": (-each_bus, None, None),
            "load": (sparse.csc_array(-self._share[:, None]), None, None),
            "flow": (-network.incidence.T, each_line, None),
            "slack": (None, each_line, None),
            "angle": (None, -sparse.diags_array(susceptance) @ network.incidence, None),
            "depth": (None, None, sparse.csc_array(-weight[:, None])),
        }
        widths = [next(block for block in blocks if block is not None).shape[1] for blocks in columns.values()]
        self._all = np.arange(sum(widths), dtype=np.int32)
        self._at = dict(zip(columns, np.split(self._all, np.cumsum(widths)[:-1]), strict=True))
        matrix = sparse.block_array(list(zip(*columns.values(), strict=True)), format="csc")

        self._lower, self._upper, cost = np.zeros((3, len(self._all)))
        angles = np.delete(self._at["angle"], network.reference)
        self._lower[angles], self._upper[angles], self._upper[self._at["depth"]] = -np.inf, np.inf, np.inf
        cost[self._at["shed"]], cost[self._at["depth"]] = 1.0, UNEVENNESS_COST
        balance = np.concatenate([np.zeros(buses), -network.susceptance_mw * network.shift_rad])

        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = cost, self._lower, self._upper
        lp.row_lower_ = np.concatenate([balance, np.full(buses, -np.inf)])
        lp.row_upper_ = np.concatenate([balance, np.zeros(buses)])
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.passModel(lp)
        self.solves = 0

    def solve(
        self,
        capacity_mw: Floats,
        load_mw: float,
        limit_mw: Floats,
        lines_out: Sequence[int] = (),
        stores: tuple[Floats, Floats, Floats] | None = None,
    ) -> tuple[Floats, Floats]:
        """The MW shed at each bus, and each store's output, which is negative when it charges.

        `stores` gives each one's most discharge and most charge in MW, and the hours that it would last.
        """
        at, lower, upper = self._at, self._lower, self._upper
        demand = self._share * load_mw
        upper[at["output"]] = capacity_mw
        upper[at["shed"]], upper[at["spill"]] = np.maximum(demand, 0.0), np.maximum(-demand, 0.0)
        lower[at["load"]] = upper[at["load"]] = load_mw
        lower[at["flow"]], upper[at["flow"]] = -limit_mw, limit_mw
        lower[at["slack"]] = upper[at["slack"]] = 0.0
        for line in lines_out:
            lower[at["flow"][line]] = upper[at["flow"][line]] = 0.0
            lower[at["slack"][line]], upper[at["slack"][line]] = -np.inf, np.inf
        upper[at["discharge"]], upper[at["charge"]] = (0.0, 0.0) if stores is None else stores[:2]
        if stores is not None:
            rank = np.argsort(np.argsort(-stores[2], kind="stable")) / len(stores[2])
            self._highs.changeColsCost(len(rank), at["discharge"], DISCHARGE_COST * (1 + rank / 2))
            self._highs.changeColsCost(len(rank), at["charge"], -CHARGE_REWARD * (1 + rank / 2))
        self._highs.changeColsBounds(len(self._all), self._all, lower, upper)
        values = self._optimum()
        return np.maximum(values[at["shed"]], 0.0), values[at["discharge"]] - values[at["charge"]]

    def _optimum(self) -> Floats:
        self.solves += 1
        for _ in range(2):
            self._highs.run()
            if (status := self._highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                return np.array(self._highs.getSolution().col_value)
            self._highs.clearSolver()  # the basis of an earlier state can be too ill-conditioned for this one
        raise ArithmeticError(f"HiGHS could not find the load to shed: {self._highs.modelStatusToString(status)}.")

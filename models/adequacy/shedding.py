"""The least load that must be shed under DC flow: one linear programme, whose bounds alone change between states."""

from collections.abc import Sequence

import highspy
import numpy as np
from scipy import sparse

from gms.cases.series import Floats
from gms.models.adequacy.timeline import Ints
from gms.models.network.dc_flow import DcFlow
from gms.models.network.topology import Network

# Against 1 for a MW shed. Each is too small to outweigh the one before it.
DISCHARGE_COST, CHARGE_REWARD, UNEVENNESS_COST = 1e-3, 5e-4, 1e-5
LEAST_WEIGHT = 0.01  # of a bus in spreading the loss, where the average bus has 1


class SheddingProgramme:
    """min Σ shed + ε·depth, subject to

        DC flow, with output + discharge − charge + shed − load injected at each bus
        shed ≤ share·depth at each bus

    This is the minimum load curtailment model of Billinton and Li, Reliability Assessment of Electric Power Systems
    Using Monte Carlo Methods, 1994. `depth` spreads the loss evenly where the lines leave a choice. A line that is out
    has no flow, and a free slack in its ohm row. Output may be anywhere from 0 to a bus's supply. A bus's share is its
    `load_share`, or with loads `by_bus`, its share of each state's load.
    """

    def __init__(self, network: Network, store_buses: Ints, by_bus: bool = False) -> None:
        buses = network.bus_count
        self._by_bus = by_bus
        dc_flow = DcFlow(network, ohm_in_mw=True)
        each_bus, stores = dc_flow.injections(), dc_flow.injections(store_buses)
        weight = np.maximum(network.load_share * buses, LEAST_WEIGHT)
        columns = {  # in the rows of DC flow, and in those of depth
            "output": (each_bus, None),
            "discharge": (stores, None),
            "charge": (-stores, None),
            "shed": (each_bus, sparse.eye_array(buses)),
            "load": (-each_bus, None),
            "network": (dc_flow.matrix, None),
            "slack": (sparse.eye_array(dc_flow.height, format="csc")[:, dc_flow.ohm], None),
            "depth": (None, sparse.csc_array(-weight[:, None])),
        }
        widths = [next(block for block in blocks if block is not None).shape[1] for blocks in columns.values()]
        self._all = np.arange(sum(widths), dtype=np.int32)
        self._at = dict(zip(columns, np.split(self._all, np.cumsum(widths)[:-1]), strict=True))
        self._at["flow"], self._at["link"] = self._at["network"][dc_flow.flow], self._at["network"][dc_flow.link]
        self._depth_rows = range(dc_flow.height, dc_flow.height + buses)
        matrix = sparse.block_array(list(zip(*columns.values(), strict=True)), format="csc")

        self._lower, self._upper, cost = np.zeros((3, len(self._all)))
        self._lower[self._at["network"]], self._upper[self._at["network"]] = dc_flow.bounds()
        self._upper[self._at["depth"]] = np.inf
        cost[self._at["shed"]], cost[self._at["depth"]] = 1.0, UNEVENNESS_COST
        right_side = dc_flow.right_side(np.zeros(buses))

        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = cost, self._lower, self._upper
        lp.row_lower_ = np.concatenate([right_side, np.full(buses, -np.inf)])
        lp.row_upper_ = np.concatenate([right_side, np.zeros(buses)])
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.passModel(lp)

    def solve(
        self,
        supply_mw: Floats,
        demand_mw: Floats,
        limit_mw: Floats,
        link_mw: Floats,
        lines_out: Sequence[int] = (),
        stores: tuple[Floats, ...] | None = None,
    ) -> tuple[Floats, Floats]:
        """The MW shed at each bus, and each store's output, which is negative when it charges.

        `link_mw` is each link's limit forward, and then each one's limit back.
        `stores` gives each one's most discharge and most charge in MW, and the hours that it would last.
        """
        at, lower, upper = self._at, self._lower, self._upper
        upper[at["output"]] = supply_mw
        lower[at["load"]] = upper[at["load"]] = upper[at["shed"]] = demand_mw
        upper[at["link"]], lower[at["link"]] = link_mw.reshape(2, -1) * [[1], [-1]]
        if self._by_bus:
            weights = np.maximum(demand_mw / (demand_mw.mean() or 1.0), LEAST_WEIGHT)
            for row, weight in zip(self._depth_rows, weights.tolist(), strict=True):
                self._highs.changeCoeff(row, int(at["depth"][0]), -weight)
        lower[at["flow"]], upper[at["flow"]] = -limit_mw, limit_mw
        lower[at["slack"]] = upper[at["slack"]] = 0.0
        for line in lines_out:
            lower[at["flow"][line]] = upper[at["flow"][line]] = 0.0
            lower[at["slack"][line]], upper[at["slack"][line]] = -np.inf, np.inf
        upper[at["discharge"]] = upper[at["charge"]] = 0.0
        if stores is not None:
            upper[at["discharge"]], upper[at["charge"]], lasts_h = stores
            rank = np.argsort(np.argsort(-lasts_h, kind="stable")) / len(lasts_h)
            self._highs.changeColsCost(len(rank), at["discharge"], DISCHARGE_COST * (1 + rank / 2))
            self._highs.changeColsCost(len(rank), at["charge"], -CHARGE_REWARD * (1 + rank / 2))
        self._highs.changeColsBounds(len(self._all), self._all, lower, upper)
        values = self._optimum()
        return np.maximum(values[at["shed"]], 0.0), values[at["discharge"]] - values[at["charge"]]

    def _optimum(self) -> Floats:
        for _ in range(2):
            self._highs.run()
            if (status := self._highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                return np.array(self._highs.getSolution().col_value)
            self._highs.clearSolver()  # the basis of an earlier state can be too ill-conditioned for this one
        raise ArithmeticError(f"HiGHS could not find the load to shed: {self._highs.modelStatusToString(status)}.")

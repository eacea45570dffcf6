"""One period's risk with the network, and where it comes from."""

from typing import NamedTuple

import numpy as np

from gms.cases.schema import Case
from gms.cases.series import Floats


class NetworkValue(NamedTuple):
    """Shed is shared by load among the buses at which a MW more of supply would have saved a MW."""

    eens_mwh: float
    lole_hours: float
    lole_days: float
    eens_se_mwh: float  # 0 where exact
    bus_mwh: Floats
    branch_mwh: Floats  # shed while each line, and then each link, binds
    relief_h: Floats  # by bus: the MWh that a firm MW more would save
    step_mw: float = 0.0  # the grid of the capacity tables, where it is not exact


class BranchLimits(NamedTuple):
    """What maintenance leaves of the lines and links in one period."""

    lines_out: tuple[int, ...]
    line_mw: Floats
    link_mw: Floats  # each link's limit forward, then each one's limit back

    @classmethod
    def of(cls, case: Case) -> "BranchLimits":
        lines = [np.inf if line.limit_mw is None else line.limit_mw for line in case.lines]
        links = [*(link.limit_mw for link in case.links), *(link.back_mw for link in case.links)]
        return cls((), np.array(lines, dtype=float), np.array(links, dtype=float))

    def less(self, out_mw: Floats | None) -> "BranchLimits":
        """With these MW off each line and then each link, both ways. A line that loses all of its limit is out."""
        if out_mw is None or not out_mw.any():
            return self
        off_lines, off_links = np.split(out_mw, [len(self.line_mw)])
        out = (off_lines > 0) & (off_lines >= self.line_mw)
        link_mw = np.maximum(self.link_mw - np.tile(off_links, 2), 0.0)
        return BranchLimits(tuple(np.flatnonzero(out).tolist()), self.line_mw - np.where(out, 0.0, off_lines), link_mw)

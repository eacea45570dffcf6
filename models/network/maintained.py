"""A case's network as maintenance leaves it."""

from dataclasses import replace

import numpy as np

from gms.cases.schema import Case, Link
from gms.cases.series import Floats
from gms.models.network.topology import Ints


class FreeLine(Link):
    """A line that a relaxation lets carry any flow within its limit. To the user it is still a line."""


def lines_left(case: Case, branch_out_mw: Floats) -> Ints:
    """The positions of the lines that stay in service. One that loses all of its limit is out."""
    limit_mw = np.array([np.inf if line.limit_mw is None else line.limit_mw for line in case.lines], dtype=float)
    out_mw = branch_out_mw[: len(case.lines)]
    return np.flatnonzero((out_mw == 0) | (out_mw < limit_mw))


def maintained(case: Case, branch_out_mw: Floats) -> Case:
    """With these MW off the limit of each line and then each link. It is for dispatching, and has no outages."""
    out_mw, lines = branch_out_mw.tolist(), []
    for k in lines_left(case, branch_out_mw).tolist():
        line = case.lines[k]
        lines.append(line if line.limit_mw is None else replace(line, limit_mw=line.limit_mw - out_mw[k]))
    links = [
        replace(link, limit_mw=max(link.limit_mw - mw, 0.0), reverse_limit_mw=max(link.back_mw - mw, 0.0))
        for link, mw in zip(case.links, out_mw[len(case.lines) :], strict=True)
    ]
    return replace(case, lines=tuple(lines), links=tuple(links), outages=(), precedence=(), exclusions=())

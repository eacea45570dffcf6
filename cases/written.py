"""What a case's tables said in dates, which its periods cannot give back."""

import math
from collections import defaultdict
from datetime import datetime, time
from typing import Any, NamedTuple

from gms.cases.axis import TimeAxis

Record = dict[str, Any]


def unmistakable(cells: Record) -> Record:
    """With a time at midnight as text, since a workbook or a DataFrame would take it for a bare date."""
    return {name: str(c) if isinstance(c, datetime) and c.time() == time() else c for name, c in cells.items()}


class Window(NamedTuple):
    """In hours of the axis: when an outage may begin, and when it must be over."""

    opens_h: float = -math.inf
    closes_h: float = math.inf
    over_by_h: float = math.inf


class AsWritten:
    """Rows are kept by the item that they gave, on one axis. An item that is changed in Python therefore has none.

    They let a case be written with its own dates, and be read again in other periods. `left_out` holds, by table, the
    rows that gave no item because they lie outside the plan.
    """

    def __init__(self, axis: TimeAxis | None = None) -> None:
        self.axis = axis
        self.rows: dict[object, list[Record]] = {}
        self.windows: dict[object, Window] = {}
        self.left_out: dict[str, list[Record]] = defaultdict(list)

    def on(self, axis: TimeAxis) -> "AsWritten":
        """Nothing, if the case's periods or start have been changed since it was read."""
        return self if self.axis == axis else AsWritten(axis)

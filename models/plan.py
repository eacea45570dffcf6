"""A plan: the decisions of both stages and where they came from, and nothing that can be worked out from them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gms.cases.schema import Schedule
from gms.cases.series import Floats


class Backup(NamedTuple):
    """Unit `backup` holds `mw` at `level` (from 1) of the chain of `unit`. Units are positions in `case.units`."""

    unit: int
    level: int
    backup: int
    mw: float


def without_idle_tails(backups: list[Backup]) -> tuple[Backup, ...]:
    """In order, less the backups at 0 MW that no backup in use stands behind."""
    last = {backup.unit: backup.level for backup in sorted(backups) if backup.mw > 1e-9}
    return tuple(backup for backup in sorted(backups) if backup.level <= last.get(backup.unit, 0))


@dataclass(frozen=True)
class Operation:
    """Stage two in one load block: output by unit, unserved load by bus (one entry on a single node), and chains.

    `link_mw` is each link's flow toward its `to_bus`. `spill_mw` is by bus, or empty if nothing is spilled.
    """

    output_mw: Floats
    virtual_mw: Floats
    backups: tuple[Backup, ...] = ()
    link_mw: Floats = field(default_factory=lambda: np.zeros(0))
    spill_mw: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Plan:
    """`operations[t][b]` runs block b of period t + 1. It is empty where the schedule alone is judged."""

    starts: Schedule
    operations: tuple[tuple[Operation, ...], ...] = ()
    found_by: str = field(default="the search", compare=False)

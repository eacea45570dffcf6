"""A run's whole plan: packed to be saved, and fitted to another run's case."""

import base64
import json
import zlib
from bisect import bisect_right
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gms.cases.axis import SLACK_H
from gms.cases.schema import Case, Schedule
from gms.cases.series import dispatch_blocks
from gms.cases.timing import interval_h
from gms.models.plan import Backup, Operation, Plan


@dataclass(frozen=True)
class Offer:
    """A plan that the run `origin` found. Its operations stay packed, as a sweep may hold thousands."""

    starts: tuple[tuple[str, int | None], ...]
    operations: str | None
    hour_edges: tuple[float, ...]
    begins_h: tuple[float, ...]
    origin: str = field(compare=False)

    @classmethod
    def of(cls, case: Case, starts: Schedule, operations: str | None, origin: str) -> "Offer":
        own = [(outage, starts.get(outage.name)) for outage in case.outages]
        begins_h = (float(interval_h(case.axis, outage, start)[0]) if start else 0.0 for outage, start in own)
        named = tuple((outage.name, start) for outage, start in own)
        return cls(named, operations, case.hour_edges, tuple(begins_h), origin)

    def schedule(self, case: Case) -> Schedule:
        """In periods of another length, each outage starts in the one that holds its first hour."""
        if case.hour_edges == self.hour_edges:
            return dict(self.starts)
        return {
            name: start and bisect_right(case.hour_edges[1:-1], begins_h + SLACK_H) + 1
            for (name, start), begins_h in zip(self.starts, self.begins_h, strict=True)
        }

    def plan(self, case: Case, levels: int) -> Plan | None:
        """With its chains cut to so many levels. None if it has no dispatch of the shape that the case needs."""
        if not case.dispatched:
            return Plan(self.schedule(case))
        operations = unpacked(self.operations) if case.hour_edges == self.hour_edges else None
        if operations is None or not _fits(operations, case):
            return None
        cut = (
            tuple(replace(run, backups=tuple(b for b in run.backups if b.level <= levels)) for run in period)
            for period in operations
        )
        return Plan(self.schedule(case), tuple(cut))


def packed(plan: Plan | None) -> str | None:
    """The plan's operations as JSON, compressed, in base 64. Every digit is kept."""
    if plan is None or not plan.operations:
        return None
    periods = [[_as_lists(run) for run in period] for period in plan.operations]
    return base64.b64encode(zlib.compress(json.dumps(periods, separators=(",", ":")).encode())).decode()


def _as_lists(run: Operation) -> list[list[Any]]:
    lists = [run.output_mw.tolist(), run.virtual_mw.tolist(), [(*map(int, b[:3]), float(b.mw)) for b in run.backups]]
    return [*lists, run.link_mw.tolist(), run.spill_mw.tolist()] if len(run.link_mw) or len(run.spill_mw) else lists


def unpacked(text: str | None) -> tuple[tuple[Operation, ...], ...] | None:
    """None for anything that `packed` did not make."""
    try:
        return tuple(
            tuple(
                Operation(
                    np.array(output, dtype=float),
                    np.array(virtual, dtype=float),
                    tuple(Backup(int(m), int(level), int(i), float(mw)) for m, level, i, mw in backups),
                    *(np.array(mw, dtype=float) for mw in links_and_spill),
                )
                for output, virtual, backups, *links_and_spill in period
            )
            for period in json.loads(zlib.decompress(base64.b64decode(text or "")))
        )
    except (ValueError, TypeError, OverflowError, zlib.error):
        return None


def depth(plan: Plan) -> int:
    return max((b.level for period in plan.operations for run in period for b in run.backups), default=0)


def dispatched_again(case: Case, starts: Schedule) -> Plan | None:
    """A schedule that was saved without its operations, with its best dispatch and a quick choice of backups."""
    from gms.models.problem.instance import Instance
    from gms.models.problem.starts import Starts
    from gms.solvers.runtime.thresholds import Thresholds
    from gms.solvers.subproblems.periods import Subproblems

    only = Starts.of(case, lambda outage: [starts.get(outage.name)])
    columns = only.columns(starts)
    if len(columns) < len(only.packages):
        return None
    return Subproblems(Instance.of(only), Thresholds()).under().plan(columns)


def _fits(operations: tuple[tuple[Operation, ...], ...], case: Case) -> bool:
    units, buses = len(case.units), max(len(case.buses), 1)
    return list(map(len, operations)) == list(map(len, dispatch_blocks(case))) and all(
        (run.output_mw.shape, run.virtual_mw.shape) == ((units,), (buses,))
        and run.link_mw.shape == (len(case.links),)
        and run.spill_mw.shape in ((0,), (buses,))
        and all(0 <= b.unit < units and 0 <= b.backup < units for b in run.backups)
        for period in operations
        for run in period
    )

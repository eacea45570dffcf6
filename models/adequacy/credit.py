"""Capacity credit: the constant load that an addition can carry at the risk the system had without it.

This is the effective load carrying capability (ELCC) of Garver, "Effective load carrying capability of generating
units", IEEE Transactions on Power Apparatus and Systems PAS-85(8), 1966.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from gms.cases.errors import InputError, Problem
from gms.cases.schema import Case, Unit
from gms.cases.series import Floats
from gms.models.adequacy.exact import OutputDistribution, indices, period_tables
from gms.models.adequacy.grid import Grid
from gms.models.adequacy.table import CapacityTable
from gms.models.adequacy.timeline import Ints, Timeline
from gms.models.adequacy.variants import RENEWABLES, without_renewables

INDICES = ("eens_mwh", "lole_hours", "lole_days")
FARM = "farm"
# Each pass over the tables cuts the range to an eighth: three bisections for the price of building them once.
SECTIONS, PASSES = 8, 8
MOST_KEPT_CELLS = 2**23  # tables larger than this in all are built again for each pass


@dataclass(frozen=True)
class System:
    """A case with its available MW, periods × units, and any uncertain extra supply."""

    case: Case
    available_mw: Floats
    output: OutputDistribution | None = None

    def index(self, name: str, load_uncertainty_pct: float, grid: Grid) -> Callable[[Floats], Floats]:
        """From some constant loads to the index over the horizon with each of them added."""
        timeline = Timeline.of_levels(self.case) if self.output is None else Timeline.of_hours(self.case)
        forecasts = timeline.forecasts(load_uncertainty_pct)
        row = INDICES.index(name)
        kept: list[tuple[Ints, CapacityTable]] = []

        def at(extra_load_mw: Floats) -> Floats:
            nonlocal kept
            tables: list[tuple[Ints, CapacityTable]] = []
            totals, cells = np.zeros(len(extra_load_mw)), 0
            for periods, table in kept or period_tables(self.case, self.available_mw, grid):
                for k, extra in enumerate(extra_load_mw):
                    for loads, p in forecasts:
                        totals[k] += p * indices(table, loads, periods, self.output, extra)[row].sum()
                cells += len(table.probability)
                tables = [*tables, (periods, table)] if cells <= MOST_KEPT_CELLS else []
            kept = tables
            return totals

        return at


@dataclass(frozen=True)
class Addition:
    """A system without and with some supply, and the most that this supply ever gives."""

    without: System
    added: System
    nameplate_mw: float

    @classmethod
    def of(
        cls, system: System, names: Sequence[str], new_mw: float | None = None, new_outage_rate: float = 0.0
    ) -> "Addition":
        """Parts of `system` by name (units, hourly columns, or FARM for its uncertain supply), and a new unit."""
        case = system.case
        series = {name: mw for name in RENEWABLES if (mw := getattr(case.hourly, name, ()))}
        known = [*case.unit_index, *series]
        if system.output:
            known.append(FARM)
        if unknown := [name for name in names if name not in known]:
            raise InputError(*(_unknown(name, known, len(case.units)) for name in unknown))
        units = sorted({case.unit_index[name] for name in names if name in case.unit_index})
        others = {name for name in names if name not in case.unit_index}
        series = {name: mw for name, mw in series.items() if name in others}

        fewer = system.available_mw.copy()
        fewer[:, units] = 0.0
        without = System(without_renewables(case, series), fewer, None if FARM in others else system.output)
        nameplate_mw = sum(case.units[i].pmax_mw for i in units) + sum(max(mw) for mw in series.values())
        if system.output and FARM in others:
            nameplate_mw += float(np.max(system.output.mw))
        if new_mw:
            grown = replace(case, units=(*case.units, Unit("", new_mw, forced_outage_rate=new_outage_rate)))
            system = System(grown, np.column_stack([system.available_mw, np.full(len(fewer), new_mw)]), system.output)
            nameplate_mw += new_mw
        if not nameplate_mw:
            raise InputError(Problem("this gives no power at all, so it has no credit. Name another.", column="elcc"))
        return cls(without, system, float(nameplate_mw))


def capacity_credit_mw(addition: Addition, index: str = "lole_hours", load_uncertainty_pct: float = 0.0) -> float:
    """The most constant load, up to the nameplate, at which the system with the addition is no worse than without.

    LOLE rises in steps, so no load may give exactly the same value: this is the far end of the last step that holds.
    """
    grid = Grid.for_case(addition.added.case)
    allowed = addition.without.index(index, load_uncertainty_pct, grid)(np.zeros(1))[0] * (1 + 1e-12)
    risk_at = addition.added.index(index, load_uncertainty_pct, grid)
    low, high = 0.0, addition.nameplate_mw
    for _ in range(PASSES):
        loads = np.linspace(low, high, SECTIONS + 1)
        held = int((risk_at(loads[1:]) <= allowed).sum())
        if held == SECTIONS:
            return high
        low, high = float(loads[held]), float(loads[held + 1])
    return low


def _unknown(name: str, known: Sequence[str], unit_count: int) -> Problem:
    close = get_close_matches(str(name), known, 1)
    remedy = (
        f"Did you mean {close[0]}?" if close else f"Use {' or '.join(['the name of a unit', *known[unit_count:]])}."
    )
    return Problem(f"the case has no {name}. {remedy}", column="elcc")

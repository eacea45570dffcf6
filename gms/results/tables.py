"""A solution laid out as tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gms.cases.requested import asked_start
from gms.cases.schema import WHOLE_BRANCH_MW, Block, Case, Line, Link, Schedule
from gms.cases.series import Floats, available_mw, dispatch_blocks, units_out
from gms.cases.timing import last_period
from gms.dates import DATES, outage_dates, period_dates
from gms.models.evaluation.assessment import Assessment
from gms.models.plan import Plan
from gms.models.problem.starts import allowed_starts
from gms.results.columns import DATE_COLUMNS, from_columns, from_rows
from gms.solvers.runtime.clock import Clock
from gms.solvers.solution import IsoRound, Move, Solution

SINGLE_NODE = "system"  # the bus of a case that has none


def solution_tables(case: Case, solution: Solution) -> dict[str, pd.DataFrame]:
    """Every table but the alternatives, by name. Without a plan they keep their columns and have no rows."""
    names = ("schedule", "periods", "decisions", "blocks", "dispatch", "virtual", "backups", "flows")
    tables = {name: from_columns(name, {}) for name in names}
    tables["iso"] = _iso(case, solution.rounds)
    blocks = dispatch_blocks(case)
    plan, assessment = solution.plan, solution.assessment
    if plan and assessment:
        tables["schedule"] = schedule_table(case, plan.starts)
        tables["decisions"] = from_rows("decisions", _decisions(case, plan.starts))
        tables["periods"] = _periods(case, plan.starts, assessment, solution.rounds)
        if plan.operations:
            tables |= _operation(case, plan, assessment, blocks)
    if solution.moves is not None:
        tables["moves"] = from_rows("moves", _moves(case, solution.moves))
    if solution.swarm is not None:
        tables["swarm"] = from_rows("swarm", _iterations(case, solution.fitness))

    absent = [] if case.start_date else list(DATE_COLUMNS)
    if not (case.hourly and case.hourly.by_bus):
        absent.append("spilled_mw")
    if not (any(period.blocks for period in case.periods) or (case.settings.load_blocks and case.hourly)):
        absent.append("block")
        del tables["blocks"]
    return {name: table.drop(columns=absent, errors="ignore") for name, table in tables.items()}


def alternatives_table(case: Case, solution: Solution, seconds: float) -> pd.DataFrame:
    """What each outage would cost or risk at each other start, as far as that can be reckoned in `seconds`."""
    if solution.plan is None:
        return from_columns("alternatives", {})
    from gms.solvers.analysis.alternatives import other_starts

    clock = Clock.of(seconds)
    with clock.catching_interrupt():
        found = other_starts(case, solution, clock)
    rows = ((a.outage, a.start, a.objective_change, a.eens_change_mwh, ";".join(a.broken_rules)) for a in found)
    return from_rows("alternatives", rows)


def schedule_table(case: Case, starts: Schedule) -> pd.DataFrame:
    rows = []
    for outage in case.outages:
        start = starts.get(outage.name)
        end = None if start is None else last_period(case.axis, outage, start)
        rows.append((outage.name, outage.unit, start, end, *outage_dates(case, outage, start)))
    return from_rows("schedule", rows).drop(columns=[] if case.start_date else list(DATES))


def _iterations(case: Case, fitness: Sequence[Floats]) -> Iterator[tuple[Any, ...]]:
    """A particle for which the solver found no plan is left out."""
    least = np.inf
    for number, objectives in enumerate(fitness, 1):
        costs = pd.Series(case.sign * objectives).replace(np.inf, np.nan)
        least = min(least, costs.min())
        figures = costs.min(), costs.mean(), costs.max(), least if least < np.inf else np.nan
        yield number, *(case.sign * figure for figure in figures)


def _moves(case: Case, moves: Sequence[Move]) -> Iterator[tuple[Any, ...]]:
    outages = {outage.name: outage for outage in case.outages}
    for move in moves:
        outage = outages.get(move.outage)
        dates = (*outage_dates(case, outage, move.old_start), *outage_dates(case, outage, move.new_start))
        yield move.outage, outage.unit if outage else "", move.old_start, move.new_start, move.reason, *dates


def _decisions(case: Case, starts: Schedule) -> Iterator[tuple[Any, ...]]:
    for outage in case.outages:
        start, preferred = starts.get(outage.name), outage.preferred_start
        shift = None if start is None or preferred is None else start - preferred
        if start is None:
            decision = "deferred"
        elif outage.fixed_start is not None:
            decision = "fixed"
        else:
            decision = "scheduled" if shift is None else "shifted" if shift else "as preferred"
        fitting = [s for s in allowed_starts(case, replace(outage, forbidden=frozenset())) if s is not None]
        last = fitting[-1] if fitting else len(case.periods) - outage.duration + 1
        window = (outage.fixed_start or outage.earliest_start or 1, outage.fixed_start or last)
        duration = outage.duration if start is None else last_period(case.axis, outage, start) - start + 1
        periods = (duration, *window, preferred, start, shift)
        dates = (*outage_dates(case, outage, start), *outage_dates(case, outage, asked_start(case, outage)))
        opens, closes = outage_dates(case, outage, window[0])[0], outage_dates(case, outage, window[1])[1]
        out_mw = None if case.out_mw(outage) == WHOLE_BRANCH_MW else case.out_mw(outage)
        yield outage.name, outage.unit, decision, out_mw, *periods, *dates, opens, closes


def _periods(case: Case, starts: Schedule, found: Assessment, rounds: Sequence[IsoRound]) -> pd.DataFrame:
    count = len(case.periods)
    load_mw = np.array([period.load_mw for period in case.periods], dtype=float)
    asked_mwh = np.array([case.eens_limit_mwh(period) for period in case.periods], dtype=float)
    capacity_mw = available_mw(case, starts).sum(axis=1)
    values = {
        "period": range(1, count + 1),
        "load_mw": load_mw,
        "out_mw": found.out_mw,
        "eens_mwh": found.risk.eens_mwh,
        "eens_limit_mwh": np.where(np.isfinite(found.limit_mwh), found.limit_mwh, np.nan),
        **(period_dates(case) or dict.fromkeys(DATES, [None] * count)),
        "hours": [period.hours for period in case.periods],
        "units_out": units_out(case, starts).sum(axis=1),
        "available_mw": capacity_mw,
        "reserve_mw": capacity_mw - load_mw,
        "base_eens_mwh": found.base_risk.eens_mwh,
        "measured_mwh": found.measured_mwh,
        "first_round_mwh": rounds[0].measured_mwh if rounds else np.full(count, np.nan),
        "excess_mwh": found.excess_mwh,
        "limit_floored": np.isfinite(found.limit_mwh) & (found.limit_mwh > asked_mwh),
        "shortfall_mwh": found.shortfall_mwh,
        "lole_hours": found.risk.lole_hours,
        "lole_days": found.risk.lole_days,
    }
    return from_columns("periods", values)


def _operation(case: Case, plan: Plan, found: Assessment, blocks: Sequence[Sequence[Block]]) -> dict[str, pd.DataFrame]:
    """The tables of stage two, which run over every block of every period."""
    slots = [(t + 1, block) for t, own in enumerate(blocks) for block in own]
    operations = [operation for own in plan.operations for operation in own]
    periods, block_names = np.array([t for t, _ in slots]), _names([block.name for _, block in slots])
    units = _names([unit.name for unit in case.units])

    def spread(name: str, mw: Sequence[Floats], **across: Any) -> pd.DataFrame:
        width = len(mw[0])
        keys = {"period": periods.repeat(width), "block": block_names.repeat(width)}
        tiled = {column: np.tile(values, len(slots)) for column, values in across.items()}
        return from_columns(name, keys | tiled | {"mw": np.concatenate(mw) + 0.0})  # adding 0.0 turns -0.0 into 0.0

    buses = _names([bus.name for bus in case.buses] or [SINGLE_NODE])
    nothing = np.zeros(len(buses))
    tables = {
        "blocks": from_rows("blocks", ((t, b.name, b.hours, b.load_mw, b.price_per_mwh) for t, b in slots)),
        "dispatch": spread("dispatch", [operation.output_mw for operation in operations], unit=units),
        "virtual": spread("virtual", [operation.virtual_mw for operation in operations], bus=buses, spilled_mw=nothing),
    }
    tables["virtual"]["spilled_mw"] = np.concatenate([o.spill_mw if len(o.spill_mw) else nothing for o in operations])
    branches: list[Line | Link] = [*case.lines, *case.links]
    if branches and found.flows_mw:
        flows = spread(
            "flows",
            [flows for own in found.flows_mw for flows in own],
            line=_names([branch.name for branch in branches]),
            from_bus=_names([branch.from_bus for branch in branches]),
            to_bus=_names([branch.to_bus for branch in branches]),
            limit_mw=np.array([branch.limit_mw for branch in branches], dtype=float),
        )
        back_mw = np.array([*(line.limit_mw for line in case.lines), *(k.back_mw for k in case.links)], dtype=float)
        tables["flows"] = flows.assign(limit_mw=flows["limit_mw"].where(flows["mw"] >= 0, np.tile(back_mw, len(slots))))
    if links := [backup for operation in operations for backup in operation.backups]:
        slot = np.arange(len(slots)).repeat([len(operation.backups) for operation in operations])
        unit, level, backup, mw = map(np.array, zip(*links, strict=True))
        probability = np.concatenate([chances for own in found.probabilities for chances in own])
        values = {"period": periods[slot], "block": block_names[slot], "unit": units[unit], "level": level}
        values |= {"backup": units[backup], "mw": mw + 0.0, "probability": probability}
        order = np.lexsort((level, unit, slot))
        tables["backups"] = from_columns("backups", {column: cells[order] for column, cells in values.items()})
    return tables


def _iso(case: Case, rounds: Sequence[IsoRound]) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for r in rounds:
        totals = (r.charge_rate, r.objective, r.excess_mwh.sum())
        rows += [(r.number, u.name, c, a, *totals) for u, c, a in zip(case.units, r.charge, r.reward, strict=True)]
    return from_rows("iso", rows)


def _names(names: Sequence[str]) -> Any:
    return np.array(names, dtype=object)

"""Results of any size without a solve: an arbitrary plan, valued by the evaluator, to lay out and draw."""

from datetime import date

import numpy as np

from gms.cases.schema import Bus, Case, Line, Outage, Period, Unit
from gms.cases.series import available_mw
from gms.cases.settings import Settings
from gms.models.evaluation.assess import assess
from gms.models.plan import Backup, Operation, Plan
from gms.results.columns import from_columns
from gms.results.result import assemble
from gms.results.summary import summarise
from gms.results.tables import solution_tables
from gms.solvers.solution import IsoRound, Move, Solution

AWKWARD_NAMES = [
    "<script>alert(1)</script>",
    "=1+1",
    "007",
    "NA",
    "نیروگاه رامین" * 4,
    'a,b "c"',
    "@SUM(A1)",
    "{{ 7*7 }}",
]


def made_up_result(names, period_count, *, case_name="made up"):
    """Every name serves as a unit, an outage, a bus and a line, so that every part of a report shows it."""
    rng, count = np.random.default_rng(0), len(names)
    sizes = rng.integers(2, 12, count) * 10.0
    shape = 0.76 + 0.08 * np.cos(np.linspace(0, 4 * np.pi, period_count))
    case = Case(
        case_name,
        units=tuple(Unit(n, mw, n, 0.0, 0.08, 10.0 + mw / 10) for n, mw in zip(names, sizes, strict=True)),
        periods=tuple(Period(t + 1, share * sizes.sum(), 24.0, 30.0) for t, share in enumerate(shape)),
        outages=tuple(Outage(n, n, int(rng.integers(1, 2 + period_count // 12)), preferred_start=2) for n in names),
        buses=tuple(Bus(n, 1 / count) for n in names),
        lines=tuple(Line(b, a, b, 0.1, 50.0) for a, b in zip(names, names[1:], strict=False)),
        settings=Settings(eens_limit_mwh=1e6),
        start_date=date(2027, 1, 4),
    )
    starts = {o.name: int(rng.integers(1, period_count - o.duration + 2)) for o in case.outages}
    plan = Plan(starts, tuple((_operation(mw),) for mw in available_mw(case, starts)))
    found = assess(case, plan)
    rounds = tuple(
        IsoRound(k, 100.0 * (k - 1), found.objective, found.measured_mwh * 2 / k, found.excess_mwh, sizes * k, sizes)
        for k in (1, 2)
    )
    moves = tuple(Move(n, 1, starts[n], f"{n} had to move.") for n in names[:4])
    solution = Solution("feasible", plan, found, abs(found.objective) * 1.01, 1.0, rounds, moves, notices=names[:2])
    tables = solution_tables(case, solution)
    cells = count * period_count
    others = {
        "outage": np.repeat(np.array(names, dtype=object), period_count),
        "start": np.tile(np.arange(1, period_count + 1), count),
        "objective_change": -rng.exponential(1e4, cells),
        "eens_change_mwh": rng.normal(1, 1, cells),
        "broken_rules": np.where(rng.random(cells) < 0.2, "crew;window", ""),
    }
    return assemble(summarise(case, solution, tables, seconds=1.0), tables, from_columns("alternatives", others).copy)


def _operation(mw):
    running = np.flatnonzero(mw).tolist()
    chains = tuple(Backup(i, 1, j, 2.0) for i, j in zip(running, running[1:], strict=False))
    return Operation(0.8 * mw, np.zeros(len(mw)), chains)

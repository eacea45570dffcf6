"""A particle's probabilities in the Pyomo model, whole or for one period. These run on any worker."""

import math
from dataclasses import dataclass

import numpy as np

from gms.cases.schema import Case
from gms.cases.series import Floats
from gms.models.formulation.chains import ChainForm
from gms.models.formulation.operation import read_operation, set_backups
from gms.models.formulation.stage_one import set_columns, start_variables
from gms.models.formulation.whole import whole_model
from gms.models.objectives.function import PeriodState
from gms.models.plan import Plan
from gms.models.problem.fleet import RUNNING_MW
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Ints
from gms.solvers.backends.session import Session
from gms.solvers.methods.milp.whole import Milp
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.progress import Unchecked
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.subproblems.charges import Charges
from gms.solvers.subproblems.dispatch_lp import DispatchData
from gms.solvers.subproblems.proving import period_model
from gms.solvers.subproblems.running import PeriodRun, cost_of

PERIOD_GAP = 1e-4
SPARE_CANDIDATES = 2  # in a large fleet: beside a unit's known backups, those with most headroom


@dataclass(frozen=True)
class WholeJob:
    """`start` is a schedule for the solver to begin from. The instance has no merged units."""

    instance: Instance
    thresholds: Thresholds
    charges: Charges
    start: Ints
    assumed: Floats
    seconds: float


@dataclass(frozen=True)
class PeriodJob:
    """`start` is a known way to run the period."""

    case: Case
    system: DispatchData
    thresholds: Thresholds
    state: PeriodState
    start: PeriodRun
    assumed: Floats
    seconds: float


def solve_whole(job: WholeJob, clock: Clock | None = None) -> Plan | None:
    """A worker has no `clock` but the job's own seconds."""
    clock, instance = (clock or Clock.of(math.inf)).at_most(job.seconds), job.instance
    model = whole_model(instance, chains=ChainForm(job.assumed))
    set_columns(start_variables(model, instance.starts), job.start)
    return Milp(instance, model, Unchecked(), job.thresholds).draft(job.charges, clock).plan


def solve_period(job: PeriodJob, clock: Clock | None = None) -> PeriodRun:
    """If the solver finds nothing in its time, the particle is left with the known run."""
    clock, case, t = (clock or Clock.of(math.inf)).at_most(job.seconds), job.case, job.state.t
    model = period_model(case, job.system, job.state, ChainForm(job.assumed, _candidates(job)))
    for block, operation in zip(model.operation.values(), job.start.operations, strict=True):
        set_backups(block, case, operation)
    outcome = Session(model, case.settings.solver).solve(
        clock, gap=PERIOD_GAP, warm_start=True, size=abs(job.start.cost)
    )
    if outcome.objective is None:
        return job.start
    operations = tuple(read_operation(block, case) for block in model.operation.values())
    return PeriodRun(cost_of(job.system, t, operations), operations, outcome.objective)


def arcs_in_period(system: DispatchData, thresholds: Thresholds) -> int:
    """The choices of a backup that the solver gets, in one load block."""
    units, levels = len(system.pmax_mw), system.levels
    every = units * (units - 1) * levels
    return every if every <= thresholds.swarm_arcs else min(every, units * (levels + SPARE_CANDIDATES) * levels)


def _candidates(job: PeriodJob) -> dict[str, list[str]] | None:
    units, levels = len(job.case.units), job.system.levels
    if arcs_in_period(job.system, job.thresholds) == units * (units - 1) * levels:
        return None
    running = np.flatnonzero(job.state.available_mw > RUNNING_MW).tolist()
    known: dict[int, set[int]] = {m: set() for m in running}
    spare_mw = np.zeros(units)
    for operation in job.start.operations:
        spare_mw += job.state.available_mw - operation.output_mw
        for backup in operation.backups:
            known[backup.unit].add(backup.backup)
    roomiest = sorted(running, key=lambda i: -spare_mw[i])
    names, candidates = [unit.name for unit in job.case.units], {}
    for m, own in known.items():
        more = [i for i in roomiest if i != m and i not in own][: max(levels - len(own), 0) + SPARE_CANDIDATES]
        candidates[names[m]] = [names[i] for i in (*sorted(own), *more)]
    return candidates

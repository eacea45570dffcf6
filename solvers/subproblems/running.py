"""A good way to run one period: search for chains, then let a linear program set every amount."""

from dataclasses import dataclass, replace

import numpy as np

from gms.cases.series import Floats
from gms.models.network.links import tidied
from gms.models.objectives.economics import price
from gms.models.plan import Backup, Operation, without_idle_tails
from gms.models.problem.fleet import RUNNING_MW
from gms.models.problem.starts import Ints
from gms.solvers.runtime.draws import seeded
from gms.solvers.subproblems.chain_search import NOBODY, ChainState, Units, anneal_chains
from gms.solvers.subproblems.dispatch_lp import NO_ARCS, Arcs, DispatchData, DispatchLp, Solved

WATCHED_LINES = 12
TURN_MOVES = 400  # for each slot
HOT, COLD = 0.1, 0.001  # as shares of what covering an average unit earns


@dataclass(frozen=True)
class Job:
    """Its result depends on nothing else, so it may run on any worker. `assumed` is as in `chain_search.Units`."""

    system: DispatchData
    t: int
    available_mw: Floats
    moves: int
    seed: int
    assumed: Floats | None = None


@dataclass(frozen=True)
class PeriodRun:
    """`cost` is minus the true profit, plus any charge on virtual supply; inf if the period cannot be run."""

    cost: float
    operations: tuple[Operation, ...] = ()
    assumed_cost: float = np.inf


def run_period(job: Job, *, chains: bool = True) -> PeriodRun:
    system, running = job.system, np.flatnonzero(job.available_mw > RUNNING_MW)
    arcs = [NO_ARCS for _ in system.money.blocks[job.t]]
    if (solved := _solve(job, arcs)) is None:
        return PeriodRun(np.inf)
    if chains and min(system.levels, len(running) - 1) > 0 and system.money.rate[running].any():
        return _search_by_turns(job, solved, running)
    return _read(job, arcs, solved)


def _search_by_turns(job: Job, solved: Solved, running: Ints) -> PeriodRun:
    """Short searches, each from the best outputs so far. The program between them shifts output among many units
    at once, which a search cannot, and so several short ones do better than one long one."""
    system, high = job.system, job.available_mw
    levels, blocks = min(system.levels, len(running) - 1), range(len(solved.output_mw))
    turns = max(1, round(job.moves / (TURN_MOVES * len(high) * system.levels)))
    best = _read(job, [NO_ARCS for _ in blocks], solved)
    for turn in range(turns):
        short = replace(job, moves=job.moves // turns, seed=job.seed * 1009 + turn)
        arcs = [_arcs(system, running, _search(short, b, running, levels, solved)) for b in blocks]
        if (trial := _solve(job, arcs)) is not None and (
            run := _read(job, arcs, trial)
        ).assumed_cost < best.assumed_cost:
            best, solved = run, trial
    return best


def _solve(job: Job, arcs: list[Arcs]) -> Solved | None:
    high = job.available_mw
    program = DispatchLp(job.system, np.arange(len(high)), arcs, elastic=False)
    return program.solve(job.t, np.minimum(job.system.pmin_mw, high), high, np.ones(len(high)))


def _read(job: Job, arcs: list[Arcs], solved: Solved) -> PeriodRun:
    system, high = job.system, job.available_mw
    operations, assumed_cost = [], solved.cost
    for b, (arc, block) in enumerate(zip(arcs, system.money.blocks[job.t], strict=True)):
        output = np.clip(solved.output_mw[b], 0, high)
        mw = np.clip(solved.arc_mw[b], 0, output[arc.covered])
        backups = map(Backup, arc.covered.tolist(), (arc.level + 1).tolist(), arc.pool.tolist(), mw.tolist())
        virtual, spill = np.maximum(solved.virtual_mw[b], 0), np.maximum(solved.spill_mw[b], 0)
        link_mw = tidied(system.network, solved.link_mw[b])
        operations.append(Operation(output, virtual, without_idle_tails(list(backups)), link_mw, spill))
        if job.assumed is not None:
            surplus = system.money.rate[arc.covered] * job.assumed[arc.covered, arc.level] - arc.chance
            assumed_cost -= block.hours * float((surplus * mw) @ system.money.backup_margin(block)[arc.pool])
    return PeriodRun(solved.cost, tuple(operations), assumed_cost)


def cost_of(system: DispatchData, t: int, operations: tuple[Operation, ...]) -> float:
    """A period's true cost when it is run in this way."""
    money, cost, virtual_mwh = system.money, 0.0, 0.0
    for block, operation in zip(money.blocks[t], operations, strict=True):
        margin, called = money.backup_margin(block), money.rate.copy()
        income = float(money.output_margin(block) @ operation.output_mw)
        income -= price(block) * (float(operation.spill_mw.sum()) - block.surplus_mw)
        for backup in operation.backups:
            income += called[backup.unit] * margin[backup.backup] * backup.mw
            called[backup.unit] *= money.rate[backup.backup]
        cost -= block.hours * income
        virtual_mwh += block.hours * float(operation.virtual_mw.sum())
    charge = system.virtual_charge if np.isfinite(system.virtual_charge) else 0.0
    return cost + money.penalty * virtual_mwh + charge * max(virtual_mwh - system.virtual_limit_mwh[t], 0.0)


def run_periods(jobs: list[Job]) -> list[PeriodRun]:
    return [run_period(job) for job in jobs]


def _search(job: Job, b: int, running: Ints, levels: int, start: Solved) -> Ints:
    """The backups of each running unit, level by level, as positions in `running`."""
    system, net, size = job.system, job.system.network, len(running)
    block = system.money.blocks[job.t][b]
    high = job.available_mw[running]
    loading = abs(start.flow_mw[b]) / np.maximum(net.limit_mw, 1e-9)
    watched = np.argsort(-loading, kind="stable")[: min(WATCHED_LINES, (loading > 0.55).sum())]
    units = Units(
        np.minimum(system.pmin_mw[running], high),
        high,
        system.money.output_margin(block)[running],
        system.money.backup_margin(block)[running],
        system.money.rate[running],
        np.zeros((0, 0)) if job.assumed is None else np.ascontiguousarray(job.assumed[running]),
        net.island[net.unit_bus[running]].astype(np.int64),
        net.ptdf(watched, net.unit_bus[running]) if len(watched) else np.zeros((0, size)),
        net.limit_mw[watched],
    )
    output = start.output_mw[b][running]
    first = _greedy_backups(high - output, output, units.rate, levels).ravel()
    chains = ChainState(
        output,
        start.flow_mw[b][watched],
        np.full(size * levels, NOBODY),
        np.full(size, NOBODY),
        np.full(size * levels, NOBODY),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size + 1, dtype=np.int64),
        np.zeros((size, 2)),
        first,
        seeded(job.seed, job.t, b),
    )
    worth = max(float(np.mean(units.rate * output) * units.backup_margin.max()), 1e-9)
    anneal_chains(units, chains, levels, job.moves, HOT * worth, COLD * worth)
    return chains.best.reshape(size, levels)


def _greedy_backups(room: Floats, output: Floats, rate: Floats, levels: int) -> Ints:
    """Give the unit with most to lose the most headroom that is left, and so on down."""
    backups = np.repeat(np.arange(len(room))[:, None], levels, axis=1)
    for level in range(levels):
        for m in np.argsort(-rate * output, kind="stable"):
            free = room.copy()
            free[backups[m]] = -np.inf
            backups[m, level] = i = free.argmax()
            room[i] -= output[m]
    return backups


def _arcs(system: DispatchData, running: Ints, backups: Ints) -> Arcs:
    covered, level = (a.ravel() for a in np.indices(backups.shape))
    rate = system.money.rate[running]
    chance = np.cumprod(np.column_stack([rate, rate[backups[:, :-1]]]), axis=1, dtype=np.float64).ravel()
    return Arcs(running[covered], level, running[backups.ravel()], chance, system.pmax_mw[running[covered]])

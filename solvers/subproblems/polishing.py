"""Longer searches for the chains of a schedule's periods, shared among the workers."""

from collections.abc import Iterator, Sequence

from gms.models.problem.starts import Ints
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.parallel import Pool
from gms.solvers.subproblems.dispatch_values import DispatchValues
from gms.solvers.subproblems.running import Job, run_period

MOVE_WORK = 4e-7  # about the seconds that one move takes, for each level
CORES = 2  # the work is the same on any number, so that the plan is too


def polish_chains(
    values: DispatchValues, patterns: Ints, work: float, pool: Pool, clock: Clock, only: Sequence[int] = ()
) -> Iterator[None]:
    """A short pass and then a long one, so that every period gains even if time runs out. Yields after each run.

    It takes `only` these periods, if any are given.
    """
    system = values.system
    periods = [t for t in only or range(len(patterns)) if not values.is_proven(t, patterns[t])]
    slots = sum(len(system.money.blocks[t]) for t in periods) * len(system.pmax_mw) * system.levels
    moves = min(
        CORES * work / max(slots * system.levels * MOVE_WORK, 1e-9),
        values.thresholds.chain_moves,
        50 * len(system.pmax_mw) ** 2,
    )
    workers = pool if moves * slots * system.levels * MOVE_WORK > values.thresholds.worker_seconds else Pool()

    def jobs() -> Iterator[Job]:
        for seed, share in enumerate((0.2, 0.8), 1):
            for t in periods:
                if not clock.over:
                    yield values.job(t, patterns[t], int(share * moves), seed)

    for index, run in workers.completed(run_period, jobs(), clock.interrupt):
        t = periods[index % len(periods)]
        values.offer(t, patterns[t], run)
        yield
        if clock.over:
            return

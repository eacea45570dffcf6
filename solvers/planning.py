"""From a case to a checked plan, whatever the method."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gms.cases.errors import InputError
from gms.cases.schema import Case, Schedule
from gms.cases.series import Floats
from gms.models.adequacy.exact import merit_order_unserved
from gms.models.compiled import compiling_advice
from gms.models.evaluation.assess import assess
from gms.models.evaluation.assessment import Assessment
from gms.models.evaluation.wording import count
from gms.models.objectives.economics import require_inputs
from gms.models.plan import Plan
from gms.models.problem.instance import Instance
from gms.models.problem.starts import Starts
from gms.solvers.analysis import replanning
from gms.solvers.backends.session import require_solver
from gms.solvers.coordination.iso import Exchange
from gms.solvers.methods.decomposition import Decomposition
from gms.solvers.methods.method import Method
from gms.solvers.methods.milp import Milp
from gms.solvers.methods.swarm.pso import Pso
from gms.solvers.notices import plan_notices
from gms.solvers.runtime.clock import STOPWATCH, Clock, excusing_compilation
from gms.solvers.runtime.parallel import Pool, open_pool
from gms.solvers.runtime.progress import Reporter
from gms.solvers.solution import Listener, Solution, relative_gap
from gms.solvers.subproblems.dispatch_lp import DispatchData
from gms.solvers.subproblems.running import least_virtual_mwh
from gms.solvers.subproblems.values import Values

ROUNDING = 1e-8  # a bound this near the objective, relatively, is the objective
SOLVER_TOLERANCE = 1e-6
OWN_MODEL = "The case's rules and the constraints added to its model. gms.solve tries the case alone."


def find_plan(
    case: Case,
    *,
    keep: Schedule | None = None,
    today: int | None = None,
    model: Any = None,
    listener: Listener | None = None,
    started: float | None = None,
) -> Solution:
    """The best plan found within the case's time limit, counted from `started`, or until Ctrl-C.

    `model` is one from `build_model`, solved as it stands. Outages of `keep` that start by period `today` stay put.
    """
    require_inputs(case)
    require_solver(case.settings.solver)
    if model is not None and (keep is not None or today is not None):
        raise InputError("A model of your own cannot be replanned. Fix its start variables instead.")
    started = time.monotonic() if started is None else started
    limit, paused = case.settings.time_limit, STOPWATCH.paused_seconds
    # Start-up counts against the limit, but never leaves the solve with nothing.
    clock = Clock.of(max(0.97 * limit - (time.monotonic() - started), min(limit, 1.0)))
    reporter = Reporter(listener, started, -1 if case.objective == "profit" else 1)
    with (
        clock.catching_interrupt(),
        excusing_compilation(),
        open_pool(case.settings.workers, case.settings.scheduler) as pool,
    ):
        solution = _Planner(case, keep, today, reporter).solve(model, pool, clock)
    notices = solution.notices
    if (compiling := STOPWATCH.paused_seconds - paused) > 1:
        notices += (f"Compiling took {compiling:.0f} s outside the time limit. {compiling_advice()}",)
    return replace(solution, seconds=time.monotonic() - started, notices=notices, interrupted=clock.interrupt.is_set())


class _Planner:
    def __init__(self, case: Case, keep: Schedule | None, today: int | None, reporter: Reporter) -> None:
        self.case, self.keep, self.today, self.reporter = case, keep, today, reporter
        self.pinned = replanning.begun(case, keep or {}, today)
        self.notices: list[str] = []
        self.virtual_floor_mwh: Floats | None = None

    def solve(self, model: Any, pool: Pool, clock: Clock) -> Solution:
        case = self.case
        starts = Starts.of(case, partial(replanning.still_open, case, self.pinned, self.today))
        if not np.diff(starts.first).all():
            return self._impossible(clock)
        instance, system = self._posed(starts)
        clock = clock.less(min(_checking_seconds(instance), 0.6 * clock.left))
        start = None
        if self.keep is not None:
            self.reporter.stage("finding the fewest moves")
            values = Values(instance, system)
            columns, fewest = replanning.fewest_moves(values, self.keep, clock.share(0.75))
            if columns is None:
                return self._impossible(clock) if fewest == math.inf else Solution("no_solution")
            if starts.differences(self.keep)[columns].sum() > math.ceil(max(fewest, 0) - 1e-6):
                self.notices.append("Time ran out before it was proven that no plan moves fewer outages.")
            instance, start = replanning.within_moves(instance, self.keep, columns), values.plan(columns)
        method = self._method(instance, system, model, pool, clock)
        exchange = Exchange(instance, method, self._check, self.reporter)
        if instance.limited and case.settings.iso_rule != "direct" and self.keep is None:
            exchange.iterate(clock)
        else:
            exchange.direct(clock, start)
        if exchange.bound == math.inf and not (exchange.assessment and exchange.assessment.limit_met):
            return self._impossible(clock) if model is None else Solution("infeasible", conflict=(OWN_MODEL,))
        solution = self._conclude(exchange)
        return method.described(solution) if isinstance(method, Pso) else solution

    def _posed(self, starts: Starts) -> tuple[Instance, DispatchData]:
        instance, system = Instance.of(starts), DispatchData.of(self.case)
        if np.isfinite(instance.virtual_limit_mwh).any():
            self.virtual_floor_mwh = least_virtual_mwh(system, instance.fleet.base_mw)
            instance = replace(
                instance, virtual_limit_mwh=np.maximum(instance.virtual_limit_mwh, self.virtual_floor_mwh)
            )
        return instance, replace(system, virtual_limit_mwh=instance.virtual_limit_mwh, virtual_charge=math.inf)

    def _method(self, instance: Instance, system: DispatchData, model: Any, pool: Pool, clock: Clock) -> Method:
        if model is not None or self.case.settings.method == "milp":
            return Milp(instance, self.reporter, clock, model)
        auto = Decomposition(instance, system, self.reporter, pool)
        if self.case.settings.method == "pso" and system.levels < 2:
            self.notices.append(
                "Below two backup levels every probability is known, so the swarm had nothing to search."
            )
        return Pso(auto) if self.case.settings.method == "pso" and system.levels > 1 else auto

    def _check(self, plan: Plan) -> Assessment | None:
        found = assess(self.case, plan, self.virtual_floor_mwh, with_exact_profit=False)
        if found.breaches:
            self.notices.append(f"A plan was set aside because it failed the check. {found.breaches[0].message}")
        return None if found.breaches else found

    def _conclude(self, exchange: Exchange) -> Solution:
        case, plan, found, sign = self.case, exchange.plan, exchange.assessment, exchange.instance.sign
        bound = exchange.bound if math.isfinite(exchange.bound) else None
        if plan is None or found is None or found.objective is None:
            return Solution("no_solution", bound=bound and sign * bound, notices=tuple(self.notices))
        cost, status = sign * found.objective, "feasible"
        found = assess(case, plan, self.virtual_floor_mwh)
        if exchange.cut_short:
            self.notices.append("The ISO's charges had not met the limit in time, so a last round made it a rule.")
        if not found.limit_met:
            status, bound = "limit_not_met", None
            if len(exchange.rounds) < case.settings.iso_rounds:
                self.notices.append(f"Time ran out after {count(len(exchange.rounds), 'round')} with the ISO.")
            self.notices.append("A plan within the limit may yet exist. --iso-rule direct looks for nothing else.")
        elif bound is not None and bound > cost + SOLVER_TOLERANCE * abs(cost) + 1e-5:
            self.notices.append("The solver's bound contradicts the checked plan, so no bound is given.")
            bound = None
        elif bound is not None:
            bound = cost if bound > cost - ROUNDING * abs(cost) - 1e-9 else bound
            status = "optimal" if relative_gap(cost, bound) <= case.settings.gap else status
        return Solution(
            status,
            plan,
            found,
            bound and sign * bound,
            rounds=tuple(exchange.rounds),
            moves=None if self.keep is None else replanning.list_moves(case, self.keep, plan.starts),
            notices=(*dict.fromkeys(self.notices), *plan_notices(case, found)),
        )

    def _impossible(self, clock: Clock) -> Solution:
        from gms.solvers.analysis.conflict import explain

        self.reporter.stage("explaining why there is no plan")
        explanation = explain(self.case, clock, pinned=self.pinned, today=self.today)
        return Solution("infeasible", conflict=explanation.conflict, remedy=explanation.remedy)


def _checking_seconds(instance: Instance) -> float:
    """About how long the evaluator will take over the last plan, judged from the peak period with no maintenance."""
    case, losses = instance.case, instance.losses
    t = int(np.argmax([load_mw.max() for load_mw, _ in losses.loads]))
    available, periods = instance.fleet.base_mw[t], len(case.periods)

    def seconds(work: Callable[[], object]) -> float:
        before = STOPWATCH.now()
        work()
        return STOPWATCH.now() - before

    total = math.log2(2 * periods) ** 1.5 * seconds(lambda: losses.risk(t, available))
    if all(unit.cost_per_mwh is not None for unit in case.units):
        merit = partial(merit_order_unserved, case, available, losses.order, losses.loads[t][0])
        total += periods * min(seconds(merit), seconds(merit))
    return total + 1e-5 * len(case.units) * periods

"""From a case to a checked plan, whatever the method."""

import math
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gms.cases.errors import InputError
from gms.cases.schema import Case, Schedule
from gms.cases.series import dispatch_blocks, hour_levels
from gms.models.adequacy.exact import merit_order_unserved, period_tables
from gms.models.compiled import compiling_advice
from gms.models.evaluation.assess import assess
from gms.models.evaluation.wording import count
from gms.models.objectives.economics import price, require_inputs
from gms.models.problem.instance import Instance
from gms.models.problem.relaxation import needs_grid, needs_network_risk, relaxed, relaxed_instance, with_free_lines
from gms.models.problem.starts import Options, Starts
from gms.solvers.analysis import replanning
from gms.solvers.backends.catalogue import require_solver
from gms.solvers.backends.loading import load_solver
from gms.solvers.bounds.bounder import within_gap
from gms.solvers.coordination.incumbent import Incumbent
from gms.solvers.coordination.iso import Exchange
from gms.solvers.methods.auto import auto_method
from gms.solvers.methods.method import Method
from gms.solvers.notices import cut_off_notices, plan_notices
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import STOPWATCH, Clock
from gms.solvers.runtime.compiling import excusing_compilation
from gms.solvers.runtime.parallel import Pool, open_pool
from gms.solvers.runtime.progress import Listener, Reporter
from gms.solvers.runtime.sizes import Thinned, require_solvable_size
from gms.solvers.runtime.thresholds import Thresholds
from gms.solvers.solution import ROUNDING, Solution
from gms.solvers.subproblems.dispatch_values import DispatchValues
from gms.solvers.subproblems.periods import Subproblems

CONTRADICTION = 1e-7  # a checked plan may beat a true bound by this share, as it keeps its rows only within tolerances
ON_GRID = "--method {} does not see all of the grid, so it gives at most the bound and a first plan."
GRID_CONFLICT = "The planning rules can all be kept, but not with what the grid needs: {}."
OWN_MODEL = "The case's rules and the constraints added to its model. gms.solve tries the case alone."


def find_plan(
    case: Case,
    *,
    keep: Schedule | None = None,
    today: int | None = None,
    model: Any = None,
    near: Sequence[Schedule] = (),
    listener: Listener | None = None,
    started: float | None = None,
    thresholds: Thresholds | None = None,
    clock: Clock | None = None,
) -> Solution:
    """The best plan found within the case's time limit, counted from `started`, or until Ctrl-C.

    `model` is one from `build_model`, solved as it stands. Outages of `keep` that start by period `today` stay put.
    The search starts from the schedules in `near`, the most promising first. They need not keep this case's rules.
    A `clock` ends the solve in place of the time limit, which still sets the searches' work.
    """
    require_inputs(case)
    require_solvable_size(case)
    require_solver(case.settings.solver)
    if model is not None and (keep is not None or today is not None):
        raise InputError("A model of your own cannot be replanned. Fix its start variables instead.")
    started = time.monotonic() if started is None else started
    limit_s = case.settings.time_limit
    left_s = budgets.SOLVE_SHARE * limit_s - (time.monotonic() - started)
    clock = clock or Clock.of(left_s, at_least=min(limit_s, budgets.LEAST_SOLVE_S))
    reporter = Reporter(listener, started, case.sign)
    with (
        clock.catching_interrupt(),
        open_pool(case.settings.workers, case.settings.scheduler) as pool,
        excusing_compilation(helped=pool.size > 1) as compilation,
    ):
        solution = _Planner(case, keep, today, reporter, thresholds or Thresholds()).solve(model, near, pool, clock)
    reporter.end_stage()
    notices = solution.notices
    if compilation.seconds > 1:
        notices += (f"Compiling took {compilation.seconds:.0f} s outside the time limit. {compiling_advice()}",)
    return replace(solution, seconds=time.monotonic() - started, notices=notices, interrupted=clock.interrupt.is_set())


class _Planner:
    def __init__(
        self, case: Case, keep: Schedule | None, today: int | None, reporter: Reporter, thresholds: Thresholds
    ) -> None:
        self.case, self.keep, self.today, self.reporter, self.thresholds = case, keep, today, reporter, thresholds
        self.pinned = replanning.begun(case, keep or {}, today)
        self.incumbent = Incumbent(case, reporter)
        self.notices: list[str] = []
        self.stride = 1

    def solve(self, model: Any, near: Sequence[Schedule], pool: Pool, clock: Clock) -> Solution:
        case = self.case
        options: Options = partial(replanning.still_open, case, self.pinned, self.today)
        if model is None:
            options = Thinned.to_fit(case, options, self.keep or {}, self.thresholds)
            self.stride = options.stride
        starts = Starts.of(case, options)
        if self.stride > 1:
            self.reporter.withhold_bounds()
            self.notices.append(
                f"The case is so large that only one start in {self.stride} was tried, so nothing is proven. "
                "Longer periods, narrower windows or a longer --time-limit let more be tried."
            )
        if not np.diff(starts.first).all():
            return self._impossible(clock)
        instance = Instance.of(starts)
        checking_s = min(_checking_seconds(instance), budgets.FINAL_CHECK_SHARE * clock.left)
        clock = clock.less(max(checking_s - clock.grace, 0.0))  # a limit that has been passed cannot be kept by haste
        if self.keep is not None:
            exchange = self._replanned(instance, self.keep, pool, clock)
            if isinstance(exchange, Solution):
                return exchange
        else:
            exchange = self._exchange(instance, model, near, pool, clock)
            if instance.limit.periods and case.settings.iso_rule != "direct" and exchange.method.answers_charges:
                exchange.iterate(clock)
            else:
                exchange.direct(clock)
        if self.stride > 1:
            exchange.bound, exchange.infeasible = -math.inf, False
        if exchange.infeasible and not self.incumbent.within_limit:
            return self._impossible(clock) if model is None else Solution("infeasible", conflict=(OWN_MODEL,))
        return exchange.method.described(self._conclude(exchange))

    def _replanned(self, instance: Instance, keep: Schedule, pool: Pool, clock: Clock) -> Exchange | Solution:
        """The best of the plans with the fewest moves, or else why there is none."""
        self.reporter.stage("finding the fewest moves")
        on_grid, moves = needs_grid(instance.case), instance.starts.differences(keep)
        values = Subproblems(relaxed_instance(instance) if on_grid else instance, self.thresholds).under()
        fewest = replanning.fewest_moves(values, keep, clock.share(budgets.FEWEST_MOVES_SHARE))
        if fewest.columns is None:
            return self._impossible(clock) if fewest.infeasible else Solution("no_solution")
        count, least = round(moves[fewest.columns].sum()), math.ceil(max(fewest.bound, 0) - 1e-6)
        near: list[Schedule] = [instance.starts.schedule(fewest.columns)] if on_grid else []
        while True:  # the grid may take more moves than its relaxation does
            exchange = self._exchange(replanning.within_moves(instance, keep, count), None, near, pool, clock)
            if not on_grid:
                exchange.direct(clock, values.plan(fewest.columns))
                break
            exchange.direct(clock.share(budgets.MORE_MOVES_SHARE))
            if self.incumbent.within_limit or count >= len(keep) or clock.over:
                break
            least, count = count + 1 if exchange.infeasible else least, count + 1 + count // 4
            near = [self.incumbent.plan.starts] if self.incumbent.plan else near
        if count > least:
            self.notices.append("Time ran out before it was proven that no plan moves fewer outages.")
        exchange.infeasible &= not on_grid or count >= len(keep)
        return exchange

    def _exchange(self, instance: Instance, model: Any, near: Sequence[Schedule], pool: Pool, clock: Clock) -> Exchange:
        case, subproblems = self.case, Subproblems(instance, self.thresholds)
        in_pyomo = model is not None or case.settings.method == "milp"
        if needs_network_risk(case) or (needs_grid(case) and not in_pyomo):
            from gms.solvers.methods.grid import GridMethod

            if case.settings.method != "auto":
                self.notices.append(ON_GRID.format(case.settings.method))
            method: Method = GridMethod(subproblems, self.reporter, pool, partial(self._method, None, pool, clock))
        else:
            method = self._method(model, pool, clock, subproblems, self.reporter)
        for columns in map(instance.starts.columns, reversed(near)):
            if len(columns) == len(instance.starts.packages):
                method.start_from(columns)
        return Exchange(instance, method, self.incumbent, self.reporter)

    def _method(self, model: Any, pool: Pool, clock: Clock, subproblems: Subproblems, reporter: Reporter) -> Method:
        method = self.case.settings.method
        if model is not None or method == "milp":
            load_solver(clock)
            from gms.solvers.methods.milp.aided import milp_method

            return milp_method(subproblems, reporter, pool, clock, model)
        if method == "pso" and isinstance(values := subproblems.under(), DispatchValues) and values.levels > 1:
            load_solver(clock)
            from gms.solvers.methods.swarm.pso import Pso

            return Pso(subproblems, reporter, pool)
        if method == "pso":
            self.notices.append(
                "Below two backup levels every probability is known, so the swarm had nothing to search."
            )
        return auto_method(subproblems, reporter, pool)

    def _conclude(self, exchange: Exchange) -> Solution:
        case, plan, notices = self.case, self.incumbent.plan, [*self.notices, *self.incumbent.notices]
        bound = exchange.bound if math.isfinite(exchange.bound) and not exchange.infeasible else None
        if plan is None:
            return Solution("no_solution", bound=bound and case.sign * bound, notices=tuple(dict.fromkeys(notices)))
        self.reporter.stage("checking the plan")
        found, cost, status = assess(case, plan), self.incumbent.cost, "feasible"
        rounding = ROUNDING * _cancelling_terms(case)
        sampled = case.objective in ("eens", "lole") and found.risk.total_se_mwh > 0
        if exchange.cut_short:
            notices.append("The ISO's charges had not met the limit in time, so a last round made it a rule.")
        if not found.limit_met:
            status, bound = "limit_not_met", None
            if len(exchange.rounds) < case.settings.iso_rounds:
                notices.append(f"Time ran out after {count(len(exchange.rounds), 'round')} with the ISO.")
            notices.append("A plan within the limit may yet exist. --iso-rule direct looks for nothing else.")
        elif bound is not None and sampled and bound >= cost:
            notices.append("The plan's sampled risk is under the bound by chance, so no bound is given.")
            bound = None
        elif bound is not None and bound > cost + CONTRADICTION * abs(cost) + rounding:
            notices.append("The solver's bound contradicts the checked plan, so no bound is given.")
            bound = None
        elif bound is not None:
            bound = min(bound, cost) - _lost_in_penalties(case)
            status = "optimal" if within_gap(case, cost, bound + rounding) and not sampled else status
        return Solution(
            status,
            plan,
            found,
            bound and case.sign * bound,
            found_by=self.incumbent.found_by,
            rounds=tuple(exchange.rounds),
            moves=None if self.keep is None else replanning.list_moves(case, self.keep, plan.starts),
            notices=(*dict.fromkeys(notices), *plan_notices(case, found), *cut_off_notices(case, plan.starts)),
        )

    def _impossible(self, clock: Clock) -> Solution:
        load_solver(clock)
        from gms.solvers.analysis.conflict import explain
        from gms.solvers.analysis.conflict.explanation import NOT_THE_CASE

        if self.stride > 1 and all(
            replanning.still_open(self.case, self.pinned, self.today, o) for o in self.case.outages
        ):
            return Solution("no_solution", notices=tuple(self.notices))
        self.reporter.stage("explaining why there is no plan")
        case = self.case
        if needs_grid(case):  # a limit on single-node risk does not depend on the lines, so it can be explained
            on_node = case.risk != "network" and case.settings.iso_measure == "copt"
            case = with_free_lines(case) if on_node else relaxed(case)
        explanation = explain(case, clock, pinned=self.pinned, today=self.today, thresholds=self.thresholds)
        if case is not self.case and explanation.conflict == (NOT_THE_CASE,):
            return _impossible_on_grid(self.case)
        return Solution("infeasible", conflict=explanation.conflict, remedy=explanation.remedy)


def _impossible_on_grid(case: Case) -> Solution:
    needs, remedies = [], []
    if any(case.eens_limit_mwh(period) is not None for period in case.periods):
        needs.append("every period within the EENS limit")
        remedies.append(
            "Raise the EENS limit. With --no-limit --objective eens, periods.csv shows what is within reach."
        )
    if case.dispatched and case.branch_outages and (not needs or any(unit.pmin_mw for unit in case.units)):
        needs.append("a dispatch within the lines that are left, with every running unit at its minimum output or more")
        remedies.append("Lower the pmin_mw of the units that an outage of a line leaves with too little load.")
    return Solution("infeasible", conflict=(GRID_CONFLICT.format(", and ".join(needs)),), remedy=tuple(remedies))


def _cancelling_terms(case: Case) -> float:
    """The sales behind a profit. Their rounding stays in it, however little of them the costs leave."""
    if case.objective != "profit":
        return 0.0
    return sum(abs(price(block)) * block.load_mw * block.hours for blocks in dispatch_blocks(case) for block in blocks)


def _lost_in_penalties(case: Case) -> float:
    """Failed output pays a penalty that its backups earn back. A huge one leaves its rounding in any bound."""
    if not case.levels:
        return 0.0
    energy_mwh = sum(block.load_mw * block.hours for blocks in dispatch_blocks(case) for block in blocks)
    return (
        4 * sys.float_info.epsilon * case.uncovered_penalty * energy_mwh * max(u.forced_outage_rate for u in case.units)
    )


def _checking_seconds(instance: Instance) -> float:
    """About how long the evaluator will take over the last plan, judged from the peak period with no maintenance."""
    case, loads = instance.case, hour_levels(instance.case)
    t = int(np.argmax([load_mw.max() for load_mw, _ in loads]))
    available, periods = instance.fleet.base_mw[t], len(case.periods)

    def seconds(work: Callable[[], object]) -> float:
        before = STOPWATCH.now()
        work()
        return STOPWATCH.now() - before

    total = math.log2(2 * periods) ** 1.5 * seconds(lambda: next(period_tables(case, available[None, :])))
    if all(unit.cost_per_mwh is not None for unit in case.units):
        merit = partial(merit_order_unserved, case, available, instance.cost.order, loads[t][0])
        total += periods * min(seconds(merit), seconds(merit))
    return total + min(1e-5 * len(case.units) * periods, 1.0 + 3e-7 * len(case.units) * periods)

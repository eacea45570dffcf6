"""`gms.solve`, and the same solve in two steps for those who add constraints of their own."""

import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, cast

import pandas as pd

from gms.cases.destinations import destination
from gms.cases.errors import InputError, Problem
from gms.cases.load import CaseSource
from gms.cases.schema import Case, Schedule
from gms.cases.series import available_mw, branch_out_mw
from gms.folders import PathLike
from gms.keywords import Keywords, SearchKeywords, listing_keywords
from gms.log import timed, verbose_log
from gms.model_files import check_model_file, left_out, write_model_file
from gms.models.adequacy.rounding import rounding_notices
from gms.models.objectives.economics import require_inputs
from gms.posing import KeptPlan, posed_case, split_terms, with_kept_plan
from gms.results.earlier import SOLVE
from gms.results.result import Result, assemble
from gms.results.storage import WriteError, check_out_folder, input_files
from gms.results.summary import summarise
from gms.results.tables import alternatives_table, solution_tables
from gms.solvers.backends.catalogue import require_solver
from gms.solvers.runtime import budgets, signals
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.collector import collector_paused
from gms.solvers.runtime.compiling import excusing_compilation
from gms.solvers.runtime.progress import Listener, Progress
from gms.solvers.runtime.sizes import require_solvable_size
from gms.solvers.solution import Solution

if TYPE_CHECKING:
    from gms.models.adequacy.network.valuation import NetworkRisk


@listing_keywords
def solve(
    case: CaseSource,
    *,
    keep: Any = None,
    today: int | str | date | None = None,
    verify: bool = False,
    verbose: bool = False,
    write_model: PathLike | None = None,
    out: PathLike | None = None,
    progress: Listener | None = None,
    **settings: Unpack[Keywords],
) -> Result:
    """Find the best maintenance plan, with a proven bound and its exact risk.

    `case` is a folder, a workbook, a bundled case's name or a Case. `settings` override the case's own, and are
    named as the flags of `gms solve` are. `n`, `K` and `eens_limit` are short for `max_simultaneous`, `penalty` and
    `eens_limit_mwh`. `start_date`, `period_length`, `timezone`, `window_days` and `strict` are as in `load_case`.

    `keep` is an earlier plan to change as little as possible: a Result, a result folder, a schedule file, a table
    or a mapping. Its outages that have begun by `today`, a period or a date, stay put. `verify` checks the plan's
    EENS by simulation. `write_model` names an LP or MPS file, and `out` a folder for the result's files.
    `progress` is called now and then with the stage, seconds, objective, bound and iso_round so far.
    `verbose` prints on standard error what each stage spent, and why one was skipped.

    Bad input raises InputError. A case with no acceptable plan does not: see `Result.status`.
    """
    options: dict[str, Any] = {"keep": keep, "today": today, "verify": verify, "write_model": write_model, "out": out}
    with verbose_log(verbose):
        return prepare_solve(time.monotonic(), case, **options, **settings).run(progress)


@timed("reading the case")
def prepare_solve(
    started: float,
    case: CaseSource,
    *,
    keep: Any = None,
    today: int | str | date | None = None,
    verify: bool = False,
    write_model: PathLike | None = None,
    out: PathLike | None = None,
    **settings: Any,
) -> "Solve":
    """Read and check all that `solve` is given. The time limit counts from `started` on `time.monotonic`."""
    if out is not None:
        folder = check_out_folder(out)
        _check_case_is_safe(case, (folder / name for name in SOLVE.files))
    if write_model is not None:
        check_model_file(write_model)
        _check_case_is_safe(case, [destination(write_model)])
    posed, kept = with_kept_plan(posed_case(case, **settings), keep, today)
    require_inputs(posed)
    require_solvable_size(posed)
    require_solver(posed.settings.solver)
    return Solve(
        kept.applied(posed), started, kept, verify=verify, out=out, model_file=write_model, inputs=input_files(keep)
    )


@listing_keywords
def build_model(case: CaseSource, **settings: Unpack[Keywords]) -> Any:
    """The case as one Pyomo model, to add constraints to and pass to `solve_model`. `settings` are as in `solve`."""
    from gms.models.formulation import whole

    return whole.build_model(posed_case(case, **settings))


@listing_keywords
def solve_model(
    model: Any,
    *,
    verify: bool = False,
    out: PathLike | None = None,
    progress: Listener | None = None,
    **settings: Unpack[SearchKeywords],
) -> Result:
    """Solve a model from `build_model`, with whatever has been added to it. The keywords are as in `solve`."""
    started = time.monotonic()
    if not isinstance(getattr(model, "case", None), Case):
        raise InputError("solve_model needs a model that gms.build_model made. To solve a case, call gms.solve.")
    case = model.case.configured(**split_terms(settings)[1])
    given = [name for name, value in settings.items() if value is not None]
    if built := [name for name in given if name not in SearchKeywords.__annotations__]:
        raise InputError(*(f"{name} is fixed when the model is built. Give it to build_model." for name in built))
    if out is not None:
        check_out_folder(out)
    return Solve(case, started, verify=verify, out=out, model=model).run(progress)


@dataclass(frozen=True)
class Solve:
    """One solve, from checked input to written result."""

    case: Case
    started: float
    kept: KeptPlan = KeptPlan()
    verify: bool = False
    out: PathLike | None = None
    model: Any = None
    model_file: PathLike | None = None
    progress: Listener | None = None
    notices: tuple[str, ...] = ()
    inputs: tuple[Path, ...] = ()
    stop: threading.Event = field(default_factory=threading.Event)
    near: tuple[Schedule, ...] = ()  # to start the search from

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    def tell(self, state: Progress) -> None:
        if self.progress:
            self.progress(replace(state, seconds=self.seconds))

    def run(self, progress: Listener | None) -> Result:
        """A signal to stop, at any stage, gives the plan so far. The error for a file not written holds the result."""
        solve = replace(self, progress=progress)
        with signals.setting(self.stop):
            try:
                if self.model_file is not None:
                    solve = solve._with_model_written(self.model_file)
            except WriteError as error:
                error.result = solve._result()
                raise
            return solve._result()

    @timed("writing the model")
    def _with_model_written(self, file: PathLike) -> "Solve":
        """The time that this takes does not count against the limit."""
        before = time.monotonic()
        self.tell(Progress("Writing the model", 0.0))
        write_model_file(build_model(self.case), file)
        notices = left_out(self.case, file, replanning=self.kept.starts is not None)
        return replace(self, started=self.started + time.monotonic() - before, notices=notices)

    @property
    def _reserve_s(self) -> float:
        """Held back from the search, to value other starts."""
        share_s = budgets.OTHER_STARTS_SHARE * self.case.settings.time_limit
        return 0.0 if self.out is None else min(share_s, budgets.OTHER_STARTS_RESERVE_S)

    @property
    def _network_reserve_s(self) -> float:
        """Held back from the search, to value the plan with the network. It is 0 where that will not be tried."""
        buses, share_s = len(self.case.buses), budgets.NETWORK_SHARE * self.case.settings.time_limit
        if buses < 2 or share_s < budgets.LEAST_NETWORK_S:
            return 0.0
        return min(share_s, budgets.NETWORK_RESERVE_S + buses * budgets.NETWORK_RESERVE_A_BUS_S)

    def _result(self) -> Result:
        return self.reported(self.solution())

    def solution(self) -> Solution:
        self.tell(Progress("Loading the solver", 0.0))
        with timed("loading the solver"), collector_paused():
            from gms.solvers.planning import find_plan

        return find_plan(
            self.case,
            keep=self.kept.starts,
            today=self.kept.today,
            model=self.model,
            near=self.near,
            listener=self.tell if self.progress else None,
            started=self.started - self._reserve_s - self._network_reserve_s,
        )

    def reported(self, solution: Solution) -> Result:
        case, out, limit_s = self.case, self.out, self.case.settings.time_limit
        tables = solution_tables(case, solution)
        seconds = self.seconds
        notices = list(self.notices)
        if solution.plan is not None and not self.stop.is_set():
            notices += rounding_notices(case, solution.plan.starts)
        network, remarks = self._on_network(solution)
        notices += remarks
        alternatives: Callable[[], pd.DataFrame] = partial(alternatives_table, case, solution, limit_s)
        if out is not None and solution.plan is not None:
            self.tell(Progress("Valuing other starts", 0.0))
            spare_s = 0.0 if solution.interrupted else min(limit_s - self.seconds, budgets.OTHER_STARTS_MOST_S)
            with timed("valuing other starts"):
                table = alternatives_table(case, solution, max(self._reserve_s, spare_s))
            alternatives = partial(pd.DataFrame, table)
            if (valued := table["outage"].nunique()) < len(case.outages):
                notices.append(f"There was time to value other starts for {valued} of {len(case.outages)} outages.")
        verification, doubts = self.verified(solution.plan.starts) if self.verify and solution.plan else (None, ())
        notices += doubts
        solution = replace(solution, interrupted=solution.interrupted or self.stop.is_set())
        summary = summarise(
            case, solution, tables, seconds=seconds, notices=notices, verification=verification, network=network
        )
        result = replace(assemble(summary, tables, alternatives), _inputs=self.inputs)
        if out is None:
            return result
        with timed("writing the result"):
            return replace(result, files=result.write(out))

    def _on_network(self, solution: Solution) -> tuple["NetworkRisk | None", tuple[str, ...]]:
        """The plan's risk with the network, on fresh draws, and notices."""
        case, limit_s = self.case, self.case.settings.time_limit
        if len(case.buses) < 2 or solution.plan is None or solution.assessment is None:
            return None, ()
        starts = solution.plan.starts
        unknown = "The plan's EENS with the network is not known, as {}. gms check --risk network gives it."
        if case.risk == "network":
            if not solution.assessment.risk.total_se_mwh:
                return cast("NetworkRisk", solution.assessment.risk), ()
            unknown = "The plan was not valued on fresh draws, as {}. gms check with another --seed does that."
        late = unknown.format("a tenth of the time limit was too short")
        stopped = unknown.format("the solve was interrupted")
        if self.stop.is_set() or not self._network_reserve_s:
            return None, (stopped if self.stop.is_set() else late,)
        spare_s = min(limit_s - self.seconds - self._reserve_s, budgets.NETWORK_SHARE * limit_s)
        clock = replace(Clock.of(max(spare_s, self._network_reserve_s)), interrupt=self.stop)
        self.tell(Progress("Valuing the plan with the network", 0.0))
        try:
            with timed("valuing the plan with the network"), excusing_compilation() as compilation:
                from gms.models.adequacy.network.valuation import FRESH_WORK, network_valuer
                from gms.models.compiled import compiling_advice

                work = min(budgets.NETWORK_WORK * limit_s * 1e6, FRESH_WORK)
                left = available_mw(case, starts), branch_out_mw(case, starts)
                risk = network_valuer(case).fresh_risk(*left, work=work, stop=lambda: clock.over)
        except TimeoutError:
            return None, (stopped if self.stop.is_set() else late,)
        except (InputError, ArithmeticError) as error:  # the plan is good, and must not be lost
            return None, (f"The plan could not be valued with the network: {error}",)
        if (compiling := compilation.seconds) > 1:
            return risk, (f"Compiling took {compiling:.0f} s more outside the time limit. {compiling_advice()}",)
        return risk, ()

    def verified(self, starts: Schedule) -> tuple[dict[str, Any] | None, tuple[str, ...]]:
        from gms.models.adequacy.verify import verify_plan

        try:
            with signals.setting(self.stop, raising=True), timed("checking the risk by simulation"):
                if self.stop.is_set():
                    return None, ("The plan was not checked by simulation, as the solve was interrupted.",)
                self.tell(Progress("Checking the risk by simulation", 0.0))
                found = verify_plan(self.case, starts, seed=self.case.settings.seed)
        except KeyboardInterrupt:
            return None, ("The check by simulation was interrupted.",)
        except InputError as error:  # the plan is good, and must not be lost
            return None, tuple(f"The plan could not be checked by simulation: {fault}" for fault in error.problems)
        return found.summary, found.notices


def _check_case_is_safe(source: CaseSource, files: Iterable[Path]) -> None:
    if isinstance(source, str | Path) and (case := Path(source).expanduser()).is_file():
        for file in files:
            if file.exists() and case.samefile(file):
                raise InputError(
                    Problem(f"the {file.name} to be written would replace this case. Name another place.", str(case))
                )

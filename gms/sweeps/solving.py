"""A sweep's runs, solved on a pool of workers until they are done or Ctrl-C is pressed."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from gms.log import print_line, timed, verbose_log
from gms.results.storage import WriteError
from gms.solvers.backends.catalogue import require_solver
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.parallel import Pool
from gms.sweeps import agenda
from gms.sweeps.axes import Axis
from gms.sweeps.findings import SharedFindings
from gms.sweeps.grid import SweepGrid
from gms.sweeps.runs import Job, Run, Summary


@dataclass
class Solving:
    """`folder` is where runs are saved. `failures` are those of saving them, after which the sweep goes on."""

    axes: Sequence[Axis]
    runs: Sequence[Run]
    folder: Path | None
    clock: Clock
    tell: Callable[[int, int, str], None]
    verbose: bool
    failures: list[WriteError] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._began = time.monotonic()
        self._grid = SweepGrid(self.axes)
        self.findings = SharedFindings(self.runs, self._grid)
        for place, run in enumerate(self.runs):
            if self.folder and (saved := run.saved(self.folder)):
                self.findings.add(place, saved)
        self.waiting = [place for place in range(len(self.runs)) if place not in self.findings.summaries]

    def require_solvers(self) -> None:
        for solver in sorted({self.runs[place].case.settings.solver for place in self.waiting}):
            require_solver(solver)

    def solve(self, pool: Pool) -> None:
        findings = self.findings
        for wave in agenda.waves(findings, self._grid, pool.size):
            if self.clock.over:
                break
            self._solve_wave(wave, pool)
        sharing_s = self._share()
        if self.waiting and not self.clock.over:
            budget = agenda.Budget(findings, self.waiting, pool.size)
            shares = budget.second_searches(self.axes, time.monotonic() - self._began + sharing_s)
            jobs = {p: partial(self.runs[p].solve, findings.near(p), share) for p, share in shares.items()}
            if jobs:
                self.tell(len(self.runs), len(self.runs), f"searching {len(jobs)} again, with the time that is left")
                self._work(jobs, pool, self._finish)
                self._share()
        self._verify_plans_taken(pool)

    def _solve_wave(self, wave: Sequence[int], pool: Pool) -> None:
        findings, began = self.findings, time.monotonic()
        searches, jobs = {}, {}
        for place in wave:
            if self.clock.over:
                return
            if job := findings.settled(place, impossible_only=agenda.plays_rounds(self.runs[place].case)):
                jobs[place] = job
            else:
                searches[place] = findings.near(place), agenda.first_search(findings, place)
        # The workers have waited for this, so it comes out of the time of their next runs.
        waited_s = (time.monotonic() - began) * min(pool.size / max(len(searches), 1), 1)
        for place, (near, share) in searches.items():
            run = self.runs[place]
            late_s = min(waited_s, agenda.MOST_LATE * share * run.case.settings.time_limit)
            jobs[place] = partial(run.solve, near, share, late_s)
        self._work(jobs, pool, self._finish)

    def _finish(self, place: int, summary: Summary) -> None:
        findings = self.findings
        findings.add(place, summary)
        self._save(place)
        status = findings.summaries[place]["status"]
        self.tell(len(findings.summaries), len(self.runs), f"{self.runs[place].label}: {status}")

    def _share(self) -> float:
        """Returns the seconds that it took."""
        began = time.monotonic()
        with verbose_log(self.verbose), timed("sharing plans and bounds"):
            for place in self.findings.share():
                self._save(place)
        return time.monotonic() - began

    def _verify_plans_taken(self, pool: Pool) -> None:
        summaries = self.findings.summaries
        jobs = {
            place: partial(self.runs[place].verified, summary)
            for place, summary in summaries.items()
            if self.runs[place].keywords.get("verify") and summary["starts"] and not summary["verification"]
        }

        def keep(place: int, summary: Summary) -> None:
            summaries[place] = summary
            self._save(place)

        self._work(jobs, pool, keep)

    def _save(self, place: int) -> None:
        try:
            if self.folder:
                self.runs[place].save(self.findings.summaries[place], self.folder)
        except WriteError as error:
            self.failures.append(error)

    def _work(self, jobs: Mapping[int, Job], pool: Pool, ended: Callable[[int, Summary], None]) -> None:
        """Pass on each job's place and summary as it ends, until Ctrl-C. A job that was cut short has not ended."""
        places = list(jobs)
        logged = partial(_logged, verbose=self.verbose)
        for index, (summary, log) in pool.completed(logged, jobs.values(), self.clock.interrupt):
            for line in log:
                print_line(f"{self.runs[places[index]].label}: {line}")
            if summary["interrupted"]:
                self.clock.interrupt.set()
                return
            ended(places[index], summary)


def _logged(job: Job, verbose: bool) -> tuple[Summary, list[str]]:
    """The log travels with the summary, since a worker may be on another machine."""
    log: list[str] = []
    with verbose_log(verbose, log.append):
        return job(), log

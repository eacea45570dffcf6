"""The one question behind an explanation: with these clauses eased, is there a schedule?"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import compress, count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gms.cases.schema import Case, Outage, Schedule
from gms.cases.series import Floats, available_mw
from gms.models.adequacy.exact import period_risk
from gms.models.network.dispatch import TOLERANCE_MW, Dispatch, Dispatcher, flow_limits_mw
from gms.models.objectives.limit import VirtualLimit, limit_in_force
from gms.models.problem.fleet import Fleet
from gms.models.problem.packages import TooManyChoices
from gms.models.problem.rules import Rule, planning_rules
from gms.models.problem.starts import Starts, allowed_starts
from gms.solvers.analysis.conflict.clauses import Clause, Easing, eased, in_period
from gms.solvers.analysis.conflict.needs import planning_needs
from gms.solvers.analysis.conflict.risk import RiskRows
from gms.solvers.analysis.conflict.rows import ROUNDING, PeriodRow, RowMilp, RowRepair, Takes
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.thresholds import Thresholds

SECONDS_TO_BUILD = 1e-4  # a MILP, for each of its columns; building cannot be interrupted
MOST_SEARCH_ROUNDS = 60  # of adding rows; the MILP has no such cap


class Witness(NamedTuple):
    """A schedule, and how far it needs each clause to be eased."""

    schedule: Schedule
    needs: dict[Clause, float]

    def fits(self, easing: Easing) -> bool:
        return all(need <= easing.get(clause, 0.0) * (1 + ROUNDING) for clause, need in self.needs.items())


class Answer(NamedTuple):
    """With no witness and no proof, time ran out. `stuck` are outages that have no start even by themselves."""

    witness: Witness | None = None
    impossible: bool = False
    stuck: tuple[int, ...] | None = None


class Trials:
    """Tries versions of one case, and carries the schedules and rows that it finds from one to the next."""

    def __init__(
        self,
        case: Case,
        clock: Clock,
        pinned: Schedule,
        today: int | None,
        thresholds: Thresholds,
        risk: RiskRows | None = None,
    ) -> None:
        """`risk` may come from another version of the case, with the same units, outages and loads."""
        self.case, self.pinned, self.today, self.thresholds = case, pinned, today or 0, thresholds
        self.limit = limit_in_force(case)
        self.virtual = bool(self.limit.periods) and isinstance(self.limit, VirtualLimit)
        self.risk = (risk or RiskRows(case, clock, thresholds)) if self.limit.periods and not self.virtual else None
        self.position = {outage.name: o for o, outage in enumerate(case.outages)}
        self.witnesses: list[Witness] = []
        self.rng = np.random.default_rng(case.settings.seed)

    @cached_property
    def dispatcher(self) -> Dispatcher:
        return Dispatcher(self.case)

    @cached_property
    def flow_clauses(self) -> list[Clause]:
        """The clause behind each of `flow_limits_mw`."""
        back = ["link_limit_mw" if link.reverse_limit_mw is None else "reverse_limit_mw" for link in self.case.links]
        rules = (["limit_mw"] * len(self.case.lines), ["link_limit_mw"] * len(back), back)
        return [Clause(rule, k) for own in rules for k, rule in enumerate(own)]

    def ask(self, easing: Easing, clock: Clock, *, prove: bool = True) -> Answer:
        """Without `prove`, only the quick search is tried."""
        for witness in reversed(self.witnesses):
            if witness.fits(easing):
                return Answer(witness)
        answer = Trial(self, easing).run(clock, prove)
        if answer.witness:
            self.witnesses.append(answer.witness)
        return answer


class Trial:
    """One version of the case: its planning rules, to which risk and dispatch add rows as they are broken."""

    def __init__(self, trials: Trials, easing: Easing) -> None:
        self.trials, self.easing = trials, easing
        case = self.case = eased(trials.case, easing)
        self.base_mw = available_mw(case)
        self.takes = Takes(np.zeros(0, dtype=np.int64), np.zeros(0))  # until it is run, its rows need no terms
        self.pmin_mw = np.array([unit.pmin_mw for unit in case.units], dtype=float)
        self.flow_mw = flow_limits_mw(case)
        self.ceiling_mwh = trials.limit.as_asked_by(case).allowed_mwh
        self.dispatched = [
            t
            for t, period in enumerate(case.periods if case.dispatched else ())
            if Clause("load", t) not in easing or (trials.virtual and period.eens_limit_mwh is not None)
        ]

    def run(self, clock: Clock, prove: bool) -> Answer:
        try:
            starts = Starts.of(self.case, self._wanted)
        except TooManyChoices:
            return Answer()
        if (stuck := self._stuck(starts)) is None:
            starts = starts.only(self._possible_alone(Fleet.of(starts)))
            stuck = self._stuck(starts)
        if stuck is not None:
            return Answer(impossible=True, stuck=stuck)
        fleet = Fleet.of(starts)
        takes = self.takes = Takes.of(fleet)
        rules = self._rules(starts)
        if any((rule.matrix.minimum(0).sum(axis=1) > rule.limit + ROUNDING).any() for rule in rules):
            return Answer(impossible=True)
        trials = self.trials
        risk = trials.risk if np.isfinite(self.ceiling_mwh).any() else None
        near = trials.witnesses[-1].schedule if trials.witnesses else {}
        for rows in (risk.guessed, risk.known) if risk else (lambda *_: (),):
            if clock.over:
                break
            search = RowRepair(fleet, rules, near, trials.rng)
            if (
                answer := self._settle(search, rows(takes, self.ceiling_mwh), clock, range(MOST_SEARCH_ROUNDS))
            ).witness:
                return answer
        if not prove or clock.left <= SECONDS_TO_BUILD * len(starts):
            return Answer()
        return self._settle(RowMilp(fleet, rules), risk.known(takes, self.ceiling_mwh) if risk else (), clock, count())

    def judge(self, schedule: Schedule) -> tuple[list[PeriodRow], Witness]:
        """The rows of risk and dispatch that the schedule breaks here, and what it needs of the case as given."""
        trials, available = self.trials, available_mw(self.case, schedule)
        out_mw = self.base_mw - available
        under_way = np.isclose(out_mw[:, self.takes.unit], self.takes.mw, rtol=1e-12, atol=1e-9)
        rows: list[PeriodRow] = []
        needs = [*planning_needs(trials.case, schedule), *self._past_needs(schedule)]
        if risk := trials.risk:
            eens = period_risk(risk.case, available).eens_mwh
            for t in np.flatnonzero(eens > self.ceiling_mwh).tolist():
                exact = dict(compress(self.takes.pairs(), under_way[t]))
                taken = tuple((i, exact.get(i, float(out_mw[t, i]))) for i in np.flatnonzero(out_mw[t]).tolist())
                rows += risk.learn(self.takes, t, taken, eens[t], self.ceiling_mwh[t])
            needs += [self._limit_need(t, eens[t]) for t in np.flatnonzero(eens > trials.limit.allowed_mwh).tolist()]
        for t in () if rows else self.dispatched:
            rows += self._judge_dispatch(t, available[t], under_way[t], needs)
        if self.case.dispatched:
            # Nothing is known of the periods that were not dispatched.
            for t in set(range(len(available))).difference(self.dispatched):
                needs += [(Clause("load", t), 1.0), *([self._limit_need(t, np.inf)] if trials.virtual else [])]
        most: dict[Clause, float] = {}
        for clause, need in needs:
            if need > most.get(clause, 0.0):
                most[clause] = float(need)
        return rows, Witness(schedule, most)

    def _wanted(self, outage: Outage) -> list[int | None]:
        """Leaves out the past, and the starts of optional outages unless one could make room for a minimum output."""
        trials, starts = self.trials, allowed_starts(self.case, outage)
        begun = outage.name in trials.pinned
        if begun and Clause("begun", trials.position[outage.name]) not in self.easing:
            return [start for start in starts if start == trials.pinned[outage.name]]
        may_help = self.dispatched and (self.case.lines or self.pmin_mw.any())
        if outage.deferral_cost is not None and not may_help:
            return [None]
        today = 0 if begun or Clause("today") in self.easing else trials.today
        return [start for start in starts if start is None or start > today]

    @staticmethod
    def _stuck(starts: Starts) -> tuple[int, ...] | None:
        return next((starts.packages[k] for k in np.flatnonzero(np.diff(starts.first) == 0)), None)

    def _possible_alone(self, fleet: Fleet) -> NDArray[np.bool_]:
        starts = fleet.starts
        possible = np.ones(len(starts), dtype=bool)
        for rule in self._rules(starts):
            if rule.least_use is not None:
                terms = rule.matrix.tocoo()
                limit = rule.limit[terms.row]
                possible[terms.col[terms.data > limit + ROUNDING * np.maximum(abs(limit), 1.0)]] = False
        if self.trials.risk:
            column, t, step = starts.cover
            alone_mwh = self.trials.risk.alone_mwh(Takes.of(fleet))
            possible[column[alone_mwh[t, fleet.kind[step]] > self.ceiling_mwh[t]]] = False
        return possible

    def _rules(self, starts: Starts) -> list[Rule]:
        in_force = np.isin(np.arange(len(self.case.periods)), self.dispatched)
        return [
            replace(rule, limit=np.where(in_force, rule.limit, np.inf)) if rule.name == "min_output" else rule
            for rule in planning_rules(starts)
        ]

    def _settle(
        self, chooser: RowRepair | RowMilp, rows: Iterable[PeriodRow], clock: Clock, rounds: Iterable[int]
    ) -> Answer:
        for _ in rounds:
            if (columns := chooser.choose(rows, clock)) is None:
                break
            rows, witness = self.judge(chooser.starts.schedule(columns))
            if not rows:
                return Answer(witness)
        return Answer(impossible=chooser.impossible)

    def _past_needs(self, schedule: Schedule) -> Iterator[tuple[Clause, float]]:
        pinned: Mapping[str, int | None] = self.trials.pinned
        for o, (name, start) in enumerate(schedule.items()):
            if name in pinned:
                yield Clause("begun", o), start != pinned[name]
            elif start is not None:
                yield Clause("today"), start <= self.trials.today

    def _limit_need(self, t: int, measured_mwh: float) -> tuple[Clause, float]:
        case = self.trials.case
        asked = case.eens_limit_mwh(case.periods[t])
        return in_period(case, "eens_limit_mwh", t), 0.0 if asked is None else measured_mwh - asked

    def _judge_dispatch(
        self, t: int, available_mw: Floats, under_way: NDArray[np.bool_], needs: list[tuple[Clause, float]]
    ) -> list[PeriodRow]:
        """The rows that period t breaks. If there are none, what its dispatch needs is added to `needs`."""
        trials, given = self.trials, self.trials.case
        bounds = (t, np.minimum(self.pmin_mw, available_mw), available_mw, self.flow_mw)
        found = trials.dispatcher.astray(*bounds)
        if found.value > TOLERANCE_MW:
            return self._against(t, found, 0.0, under_way)
        if trials.virtual:
            found = trials.dispatcher.unserved(*bounds)
            if found.value > self.ceiling_mwh[t]:
                return self._against(t, found, self.ceiling_mwh[t], under_way)
            if found.value > trials.limit.allowed_mwh[t]:
                needs.append(self._limit_need(t, found.value))
        for i in np.flatnonzero(self.pmin_mw < [unit.pmin_mw for unit in given.units]).tolist():
            if found.lowest_output_mw[i] < min(given.units[i].pmin_mw, available_mw[i]) - TOLERANCE_MW:
                needs.append((Clause("pmin_mw", i), given.units[i].pmin_mw - found.lowest_output_mw[i]))
        over_mw = found.highest_flow_mw - flow_limits_mw(given)
        needs += [(trials.flow_clauses[k], over_mw[k]) for k in np.flatnonzero(over_mw > TOLERANCE_MW).tolist()]
        return []

    def _against(self, t: int, found: Dispatch, most: float, under_way: NDArray[np.bool_]) -> list[PeriodRow]:
        """The programme's own cut, and one against just these outages, in case rounding lets them past the first."""
        unit, out_mw = self.takes
        base_mw, pmin_mw = self.base_mw[t, unit], self.pmin_mw[unit]
        relief_mw = np.minimum(pmin_mw, base_mw) - np.clip(base_mw - out_mw, 0.0, pmin_mw)
        slope = -found.per_least_mw[unit] * relief_mw - found.per_most_mw[unit] * out_mw
        return [
            PeriodRow(t, slope, most - found.value + slope @ under_way + TOLERANCE_MW / 10),
            PeriodRow(t, np.where(under_way, 1.0, -1.0), under_way.sum() - 1.0),
        ]

"""Cutting a case's clauses down to a few that still cannot all hold."""

from collections.abc import Callable, Iterable, Sequence

from gms.solvers.analysis.conflict.clauses import DROPPED, Clause, given
from gms.solvers.analysis.conflict.trials import Trials
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock

# Tried first as wholes, since every later trial is quicker without them.
COSTLY = (("load", "pmin_mw", "limit_mw", "link_limit_mw", "reverse_limit_mw"), ("eens_limit_mwh",))


def shrink(groups: Sequence[Sequence[Clause]], can_lose: Callable[[Sequence[Clause]], bool], clock: Clock) -> bool:
    """Offer each group to be lost, then the halves of one that cannot be, and so on down to single clauses.

    Returns whether there was time for all of them.
    """
    waiting = [group for group in reversed(groups) if group]
    while waiting and not clock.over:
        group = waiting.pop()
        if not can_lose(group) and len(group) > 1:
            waiting += [group[len(group) // 2 :], group[: len(group) // 2]]
    return not waiting


def by_rule(clauses: Iterable[Clause]) -> list[list[Clause]]:
    groups: dict[str, list[Clause]] = {}
    for clause in clauses:
        groups.setdefault(clause.rule, []).append(clause)
    return list(groups.values())


class Core:
    """The clauses in `kept` have no schedule. If `irreducible`, any fewer of them have one."""

    def __init__(self, trials: Trials, clauses: Sequence[Clause], clock: Clock) -> None:
        self.trials, self.clauses, self.clock = trials, clauses, clock
        self.kept = set(clauses)
        self.irreducible = True

    def reduce(self) -> None:
        case = self.trials.case
        sizes = [case.out_mw(outage) * outage.duration for outage in case.outages]
        # Small outages go first, since a few large ones make a shorter conflict.
        outages = sorted((c for c in self.clauses if c.rule in ("outage", "begun")), key=lambda c: sizes[c.row or 0])
        for whole in (outages, *([c for c in self.clauses if c.rule in rules] for rules in COSTLY)):
            self._can_lose(whole)
        shrink([outages], self._can_lose, self.clock)
        rest = [clause for clause in reversed(self.clauses) if clause in self.kept]
        rest.sort(key=lambda clause: given(case, clause) if clause.rule == "pmin_mw" else 0)
        if not shrink(by_rule(rest), self._can_lose, self.clock):
            self.irreducible = False

    def _can_lose(self, group: Sequence[Clause]) -> bool:
        if self.kept.isdisjoint(group):
            return True
        rest = self.kept.difference(group)
        if self.clock.over:
            return False
        dropped = {clause: DROPPED for clause in self.clauses if clause not in rest}
        answer = self.trials.ask(dropped, self.clock.share(budgets.TRIAL_SHARE))
        if answer.impossible:
            self.kept = rest
            self.narrow(answer.stuck)
        elif answer.witness is None and len(group) == 1:
            self.irreducible = False
        return answer.impossible

    def narrow(self, stuck: tuple[int, ...] | None) -> None:
        """An outage that has no start by itself needs no other outage, and no dispatch, to be in conflict."""
        own = ("outage", "begun", "earliest_start", "latest_start", "fixed_start", "forbidden")
        if stuck is not None:
            self.kept = {c for c in self.kept if (c.row in stuck if c.rule in own else c.rule not in COSTLY[0])}

"""The least easing that gives the whole case a schedule."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from gms.cases.schema import Case
from gms.models.evaluation.rules import schedule_breaches
from gms.solvers.analysis.conflict.clauses import CELLS, DROPPED, Clause, Easing, eased, given
from gms.solvers.analysis.conflict.core import by_rule, shrink
from gms.solvers.analysis.conflict.trials import Trial, Trials, Witness
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock

# What a planner can change, the most readily first. Each kind is tried alone before any are mixed.
KINDS = (
    ("eens_limit_mwh",),
    ("max_simultaneous",),
    ("crew_available",),
    ("available",),
    ("max_out_mw",),
    ("earliest_start", "latest_start"),
    ("fixed_start",),
    ("forbidden",),
    ("min_delay", "max_delay"),
    ("max_out",),
    ("reserve_margin_pct",),
    ("pmin_mw",),
    ("limit_mw", "link_limit_mw", "reverse_limit_mw"),
    ("outage",),
)
# The step of a rule's numbers; the others are whole, but for the EENS limit, which keeps LIMIT_DIGITS.
STEPS = dict.fromkeys(("crew_available", "available", "max_out_mw", "reserve_margin_pct"), 0.01)
STEPS |= dict.fromkeys(("pmin_mw", "limit_mw", "link_limit_mw", "reverse_limit_mw"), 0.1)
LIMIT_DIGITS = 5
# Beside other remedies, deferral is offered only for a few outages, and sought only among so many.
MOST_DEFERRED, MOST_TO_DEFER_FROM = 2, 100
MOST_AMOUNTS = 3  # periods that are each eased by their own amount; more of them share one


class Mending:
    """A schedule for the eased case, improved until no clause can be restored and no amount can be less."""

    def __init__(self, trials: Trials, witness: Witness, clock: Clock) -> None:
        self.trials, self.witness, self.clock = trials, witness, clock
        self.case = trials.case
        self.least = True  # until a trial ends with neither a schedule nor a proof
        self._proving = False
        self._shared: float | None = None  # the one amount by which many periods are eased

    @property
    def easing(self) -> dict[Clause, float]:
        needs = self.witness.needs
        return {c: self._on_step(c, max(need, min(self._shared or 0.0, self._room(c)))) for c, need in needs.items()}

    def improve(self, open_to: Sequence[Clause]) -> None:
        """`open_to` holds the clauses that may be eased, those to be spared first."""
        self._descend(open_to)
        if not self.least and not self.clock.over:
            # The quick search has done what it can, so the solver now only has to confirm it or do better.
            self.least = self._proving = True
            self._descend(open_to)

    def _descend(self, open_to: Sequence[Clause]) -> None:
        allowed = dict.fromkeys(open_to, DROPPED)
        kinds = {kind for kind in KINDS for clause in open_to if clause.rule in kind}
        # Minimum outputs add up, so spreading a change over them would gain nothing.
        together = len(kinds) == 1 and kinds != {("pmin_mw",)}
        if together:
            allowed = self._lower(allowed, open_to)

        def can_restore(group: Sequence[Clause]) -> bool:
            restored = set(group)
            if not self._works({clause: amount for clause, amount in allowed.items() if clause not in restored}):
                return False
            for clause in group:
                del allowed[clause]
            return True

        if not shrink(by_rule(clause for clause in open_to if clause in allowed), can_restore, self.clock):
            self.least = False
        by_period = all(CELLS.get(clause.rule, ("",))[0] == "periods" for clause in allowed)
        self._shared = max(allowed.values()) if together and by_period and len(allowed) > MOST_AMOUNTS else None
        for clause in list(allowed) if self._shared is None and (len(allowed) > 1 or not together) else ():
            if self.clock.over:
                self.least = False
                break
            allowed = self._lower(allowed, [clause])

    def mended(self) -> Case | None:
        """The case as the user would edit it, if the witness passes every check there."""
        schedule, easing = self.witness.schedule, self.easing
        case = eased(self.case, {clause: amount for clause, amount in easing.items() if clause.rule != "fixed_start"})
        moved = {clause.row for clause in easing if clause.rule == "fixed_start"}
        outages = (replace(o, fixed_start=schedule[o.name]) if k in moved else o for k, o in enumerate(case.outages))
        links = (link for link in case.precedence if link.min_delay >= 0)
        case = replace(case, outages=tuple(outages), precedence=tuple(links))
        afresh = Trials(
            case, self.clock, self.trials.pinned, self.trials.today, self.trials.thresholds, self.trials.risk
        )
        broken, again = Trial(afresh, {}).judge(schedule)
        return None if broken or again.needs or schedule_breaches(case, schedule) else case

    def _works(self, easing: Easing) -> bool:
        if self.witness.fits(easing):
            return True
        if self.clock.over or (self._proving and not self.least):
            self.least = False
            return False
        answer = self.trials.ask(easing, self.clock.share(budgets.TRIAL_SHARE), prove=self._proving)
        if answer.witness:
            self.witness = answer.witness
            return True
        self.least &= answer.impossible
        return False

    def _lower(self, allowed: dict[Clause, float], clauses: Sequence[Clause]) -> dict[Clause, float]:
        """Bisect on one amount for all these clauses. Every other trial is just below the best, to end early."""

        def reached() -> float:
            needs = self.witness.needs
            return max((self._on_step(clause, needs[clause]) for clause in clauses if clause in needs), default=0.0)

        def at(amount: float) -> dict[Clause, float]:
            others = {clause: most for clause, most in allowed.items() if clause not in room}
            return others | {clause: min(amount, most) for clause, most in room.items() if amount and most}

        room = {clause: self._room(clause) for clause in clauses}
        if not self._works(at(DROPPED)):
            return allowed
        low, just_below = 0.0, True
        while (high := reached()) - (step := self._step(clauses[0], high)) > low + step / 1000:
            trial = high - step if just_below else high - step * math.ceil((high - low) / step / 2 - 1e-6)
            if not self._works(at(trial)) or reached() >= high:
                low = trial
            just_below = not just_below
        return at(reached()) if self.witness.fits(at(reached())) else allowed

    def _room(self, clause: Clause) -> float:
        """A margin or a delay can be lowered to 0. If that is not enough, it has to go altogether."""
        return given(self.case, clause) if clause.rule in ("reserve_margin_pct", "min_delay") else DROPPED

    def _step(self, clause: Clause, amount: float) -> float:
        if clause.rule == "eens_limit_mwh":
            return 10.0 ** (math.floor(math.log10(max(given(self.case, clause) + amount, 1e-6))) + 1 - LIMIT_DIGITS)
        return STEPS.get(clause.rule, 1.0)

    def _on_step(self, clause: Clause, need: float) -> float:
        """The least amount, no less than the need, that leaves a round number."""
        if clause.rule not in CELLS or need == DROPPED:
            return need
        old, step = CELLS[clause.rule][1] * given(self.case, clause), self._step(clause, need)
        return max(math.ceil((old + need) / step - 1e-7) * step - old, need)


def mendings(trials: Trials, clauses: Sequence[Clause], core: Collection[Clause], clock: Clock) -> list[Mending]:
    """One for each kind of rule in the core that can mend the case alone, or else one that mixes them."""

    def worth_sparing(clause: Clause) -> tuple[float, bool]:
        return given(trials.case, clause) if clause.rule == "pmin_mw" else 0.0, clause in core

    def attempt(open_to: Sequence[Clause], share: float) -> Iterator[Mending]:
        turn = clock.share(share)
        if (
            open_to
            and not turn.over
            and (
                witness := trials.ask(dict.fromkeys(open_to, DROPPED), turn.share(budgets.FIRST_WITNESS_SHARE)).witness
            )
        ):
            mending = Mending(trials, witness, turn)
            mending.improve(open_to)
            yield mending

    *kinds, deferrals = [sorted((c for c in clauses if c.rule in kind), key=worth_sparing) for kind in KINDS]
    alone = [kind for kind in kinds if any(clause in core for clause in kind)]
    found = [m for k, kind in enumerate(alone) for m in attempt(kind, budgets.REMEDIES_SHARE / (len(alone) - k))]
    mixed = [clause for kind in reversed(kinds) for clause in kind]
    found = found or [*attempt(mixed, budgets.REMEDIES_SHARE)]
    if not found:
        return [*attempt(deferrals, budgets.DEFERRAL_SHARE)] or [*attempt(deferrals + mixed, 1.0)]
    if len(deferrals) <= MOST_TO_DEFER_FROM:
        found += [m for m in attempt(deferrals, budgets.DEFERRAL_SHARE) if len(m.easing) <= MOST_DEFERRED]
    return found

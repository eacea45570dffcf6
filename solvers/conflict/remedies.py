"""The least easing that gives the whole case a schedule."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from gms.cases.schema import Case
from gms.models.evaluation.rules import schedule_breaches
from gms.solvers.clock import Clock
from gms.solvers.conflict.clauses import CELLS, DROPPED, Clause, Easing, eased, given
from gms.solvers.conflict.core import by_rule, shrink
from gms.solvers.conflict.trials import Trial, Trials, Witness

# What a planner can change, the most readily first. Each kind is tried alone before any are mixed.
KINDS = (
    ("eens_limit_mwh",),
    ("max_simultaneous",),
    ("crew_available",),
    ("max_out_mw",),
    ("earliest_start", "latest_start"),
    ("fixed_start",),
    ("forbidden",),
    ("min_delay", "max_delay"),
    ("max_out",),
    ("reserve_margin_pct",),
    ("pmin_mw",),
    ("limit_mw",),
    ("outage",),
)
# The step of a rule's numbers; the others are whole, but for the EENS limit, which keeps LIMIT_DIGITS.
STEPS = dict.fromkeys(("crew_available", "max_out_mw", "reserve_margin_pct"), 0.01) | {"pmin_mw": 0.1, "limit_mw": 0.1}
LIMIT_DIGITS = 5
SHARE_PER_TRIAL = 0.3  # of the time left


class Mending:
    """A schedule for the eased case, improved until no clause can be restored and no amount can be less."""

    def __init__(self, trials: Trials, witness: Witness, clock: Clock) -> None:
        self.trials, self.witness, self.clock = trials, witness, clock
        self.case = trials.case
        self.least = True  # until a trial runs out of time

    @property
    def easing(self) -> dict[Clause, float]:
        return {clause: self._on_step(clause, need) for clause, need in self.witness.needs.items()}

    def improve(self, open_to: Sequence[Clause]) -> None:
        """`open_to` holds the clauses that may be eased, those to be spared first."""
        allowed = dict.fromkeys(open_to, DROPPED)
        kinds = {kind for kind in KINDS for clause in open_to if clause.rule in kind}
        # Minimum outputs add up, so spreading a change over them would gain nothing.
        if len(kinds) == 1 and kinds != {("pmin_mw",)}:
            allowed = self._lower(allowed, open_to)

        def can_restore(group: Sequence[Clause]) -> bool:
            restored = set(group)
            if not self._works({clause: amount for clause, amount in allowed.items() if clause not in restored}):
                return False
            for clause in group:
                del allowed[clause]
            return True

        shrink(by_rule(clause for clause in open_to if clause in allowed), can_restore)
        for clause in list(allowed):
            allowed = self._lower(allowed, [clause])

    def mended(self) -> Case | None:
        """The case as the user would edit it, if the witness passes every check there."""
        schedule, easing = self.witness.schedule, self.easing
        case = eased(self.case, {clause: amount for clause, amount in easing.items() if clause.rule != "fixed_start"})
        moved = {clause.row for clause in easing if clause.rule == "fixed_start"}
        outages = (replace(o, fixed_start=schedule[o.name]) if k in moved else o for k, o in enumerate(case.outages))
        links = (link for link in case.precedence if link.min_delay >= 0)
        case = replace(case, outages=tuple(outages), precedence=tuple(links))
        broken, again = Trial(Trials(case, Clock.of(0), self.trials.pinned, self.trials.today), {}).judge(schedule)
        return None if broken or again.needs or schedule_breaches(case, schedule) else case

    def _works(self, easing: Easing) -> bool:
        if self.witness.fits(easing):
            return True
        answer = None if self.clock.over else self.trials.ask(easing, self.clock.share(SHARE_PER_TRIAL))
        if answer and answer.witness:
            self.witness = answer.witness
            return True
        self.least &= bool(answer and answer.impossible)
        return False

    def _lower(self, allowed: dict[Clause, float], clauses: Sequence[Clause]) -> dict[Clause, float]:
        """Bisect on one amount for all these clauses. Every other trial is just below the best, to end early."""

        def reached() -> float:
            needs = self.witness.needs
            return max((self._on_step(clause, needs[clause]) for clause in clauses if clause in needs), default=0.0)

        def at(amount: float) -> dict[Clause, float]:
            others = {clause: most for clause, most in allowed.items() if clause not in room}
            return others | {clause: min(amount, most) for clause, most in room.items() if amount and most}

        # A margin or a delay can be lowered to 0. If that is not enough, it has to go altogether.
        room = {c: given(self.case, c) if c.rule in ("reserve_margin_pct", "min_delay") else DROPPED for c in clauses}
        if not self._works(at(DROPPED)):
            return allowed
        low, just_below = 0.0, True
        while (high := reached()) - (step := self._step(clauses[0], high)) > low + step / 1000:
            trial = high - step if just_below else high - step * math.ceil((high - low) / step / 2 - 1e-6)
            if not self._works(at(trial)) or reached() >= high:
                low = trial
            just_below = not just_below
        return at(reached()) if self.witness.fits(at(reached())) else allowed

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


def mendings(trials: Trials, clauses: Sequence[Clause], core: Collection[Clause], clock: Clock) -> Iterator[Mending]:
    """One for each kind of rule in the core that can mend the case alone, or else one that mixes them."""
    kinds = [[c for c in clauses if c.rule in kind] for kind in KINDS]
    kinds = [sorted(kind, key=lambda clause: clause in core) for kind in kinds]
    alone = [kind for kind in kinds[:-1] if any(clause in core for clause in kind)]
    mixed = [[c for kind in reversed(some) for c in kind] for some in (kinds[:-1], kinds)]
    found = False
    for k, open_to in enumerate([*alone, mixed[0], kinds[-1], mixed[1]]):
        if not open_to or (found and any(open_to is mixture for mixture in mixed)):
            continue
        turn = clock.share(0.8 if k >= len(alone) - 1 else 0.5)
        if witness := trials.ask(dict.fromkeys(open_to, DROPPED), turn.share(0.6)).witness:
            mending = Mending(trials, witness, turn)
            mending.improve(open_to)
            found = True
            yield mending

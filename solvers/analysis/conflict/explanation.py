"""The explanation of an impossible case, from its core and its mendings."""

from dataclasses import dataclass, field, replace

from gms.cases.schema import Case, Schedule
from gms.cases.timing import last_period
from gms.models.evaluation.wording import count
from gms.solvers.analysis.conflict.clauses import Clause, clauses_of
from gms.solvers.analysis.conflict.core import Core
from gms.solvers.analysis.conflict.remedies import mendings
from gms.solvers.analysis.conflict.trials import Trials
from gms.solvers.analysis.conflict.wording import conflict_lines, remedy_text
from gms.solvers.runtime import budgets
from gms.solvers.runtime.clock import Clock
from gms.solvers.runtime.thresholds import Thresholds

MOST_REMEDIES = 3
NO_REMEDY = "No change that mends the case was found. A longer --time-limit may find one."
BEGAN_EARLY = (
    "For what began before period 1 ({}), cut the duration to what is left and start it in period 1 of the kept plan, "
    "or remove it from the case if it has ended."
)
NOT_THE_CASE = "The case's own rules can all be kept, so the conflict lies in constraints added to the model."


@dataclass(frozen=True)
class Explanation:
    """`conflict` states rules that cannot all hold. Each `remedy` mends the whole case by itself.

    `core` holds the clauses behind the conflict, and `mended` the case after each remedy that was found.
    """

    conflict: tuple[str, ...]
    remedy: tuple[str, ...]
    core: tuple[Clause, ...] = field(default=(), repr=False)
    mended: tuple[Case, ...] = field(default=(), repr=False)


def explain(
    case: Case,
    clock: Clock,
    *,
    pinned: Schedule | None = None,
    today: int | None = None,
    thresholds: Thresholds | None = None,
) -> Explanation:
    """For a case proven to have no plan. Outages in `pinned` have begun; the others start after period `today`.

    If the clock runs out, the conflict may be longer and the remedies larger than need be, and they say so.
    """
    pinned = pinned or {}
    clauses = list(clauses_of(case, pinned, today))
    trials = Trials(case, clock, pinned, today, thresholds or Thresholds())
    core = Core(trials, clauses, clock.share(budgets.CORE_SHARE))
    as_given = trials.ask({}, core.clock.share(budgets.AS_GIVEN_SHARE), prove=False)
    if as_given.witness:
        return Explanation((NOT_THE_CASE,), ())
    core.narrow(as_given.stuck)
    core.reduce()
    kept = tuple(clause for clause in clauses if clause in core.kept)
    conflict = list(conflict_lines(case, kept, pinned, today))
    if not core.irreducible:
        conflict.append("Time ran out, so some of these may play no part. A longer --time-limit narrows them down.")

    if early := [name for name, start in pinned.items() if start is not None and start < 1]:
        return Explanation(tuple(conflict), (BEGAN_EARLY.format(", ".join(early)),), kept)
    remedies = _remedies(trials, clauses, core.kept, clock)
    texts = [("Or " + text if k else text[0].upper() + text[1:]) + "." for k, (text, _) in enumerate(remedies)]
    return Explanation(tuple(conflict), tuple(texts) or (NO_REMEDY,), kept, tuple(mended for _, mended in remedies))


def _remedies(trials: Trials, clauses: list[Clause], core: set[Clause], clock: Clock) -> list[tuple[str, Case]]:
    """Those with the fewest changes, as phrases, each with the case that it leaves."""
    case, first_steps = _shortened(trials.case, trials.pinned, trials.today)
    if first_steps:
        trials = Trials(case, clock, trials.pinned, trials.today, trials.thresholds)
        if trials.ask({}, clock.share(budgets.TRIAL_SHARE)).witness:
            return [(remedy_text(case, {}, {}, first_steps), case)]
    found = []
    for mending in mendings(trials, clauses, core, clock):
        if mending.easing and (mended := mending.mended()):
            text = remedy_text(case, mending.easing, mending.witness.schedule, first_steps)
            rules = {clause.rule for clause in mending.easing}
            text += "" if rules <= {clause.rule for clause in core} else ", which mends further conflicts too"
            text += "" if mending.least else " (the least found in the time)"
            found.append((("outage" in rules, len(mending.easing)), text, mended))
    return [(text, mended) for _, text, mended in sorted(found, key=lambda item: item[0])[:MOST_REMEDIES]]


def _shortened(case: Case, pinned: Schedule, today: int) -> tuple[Case, list[str]]:
    """The case with each outage cut to the periods that are left to its unit, and those changes in words."""
    outages, steps = [], []
    for outage in case.outages:
        unit = case.asset_of(outage)
        first = pinned.get(outage.name) or max(unit.first_period, today + 1)
        room = min(unit.last_period or len(case.periods), len(case.periods)) - first + 1
        needed = last_period(case.axis, outage, first) - first + 1
        if 0 < room < needed and not outage.under_way and (outage.deferral_cost is None or outage.name in pinned):
            steps.append(f"shorten {outage.name} from {needed} to {count(room, 'period')}")
            outage = replace(outage, duration=room, crew=outage.crew[:room], length_h=None, offset_h=0.0)
        outages.append(outage)
    return replace(case, outages=tuple(outages)), steps

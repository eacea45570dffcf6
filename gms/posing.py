"""A case as a command or function is to work on it: read on the terms given, with all that its inputs warn of."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, TypedDict

from gms.cases.errors import InputError, Problem
from gms.cases.load import CaseSource, load_case, load_schedule, period_of
from gms.cases.plausibility import NOTHING_FAILS, can_fail, minds_risk
from gms.cases.reading.terms import length_name
from gms.cases.requested import on_kept_dates
from gms.cases.schema import Case, Schedule

_NOTHING_FAILS = str(Problem(NOTHING_FAILS, "units", column="forced_outage_rate"))


class ReadingTerms(TypedDict, total=False):
    """The keywords of `load_case`. Every function that reads a case takes them."""

    start_date: str | date | None
    period_length: str | float | None
    timezone: str | None
    window_days: float | None
    strict: bool | None


def split_terms(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The terms of reading among these keywords, and the rest."""
    terms = {name: value for name, value in options.items() if name in ReadingTerms.__annotations__}
    return terms, {name: value for name, value in options.items() if name not in terms}


def posed_case(source: CaseSource, **options: Any) -> Case:
    """`options` are terms of reading and settings."""
    terms, settings = split_terms(options)
    return for_objective(load_case(source, **terms).configured(**settings))


def for_objective(case: Case) -> Case:
    """The reader judged the case by its own objective, which a flag may have changed since."""
    case = remarked(case, (), _model_advice(case))
    if minds_risk(case) or can_fail(case) or _warns_that_nothing_fails(case):
        return for_risk(case)
    return remarked(case, (), [_NOTHING_FAILS])


def _model_advice(case: Case) -> Iterator[str]:
    settings = case.settings
    needs_dispatch = settings.method == "pso" or settings.iso_measure == "virtual"
    if case.hourly is not None and case.in_money and not settings.names_model and not needs_dispatch:
        dispatched = "in blocks" if settings.load_blocks or any(p.blocks for p in case.periods) else "as one flat load"
        yield (
            f"No model is named, so it is backup, which dispatches each period {dispatched}. "
            "The model exact suits a case with hourly loads: it weighs every failure in every hour"
            f"{', though on one node' if case.lines else ''}. Give --model exact, or set model in the case."
        )


def for_risk(case: Case) -> Case:
    """The case for work that depends on failures, whatever its own objective is."""
    return case if can_fail(case) or _warns_that_nothing_fails(case) else remarked(case, [_NOTHING_FAILS])


def _warns_that_nothing_fails(case: Case) -> bool:
    return any(NOTHING_FAILS in warning for warning in case.warnings)


def remarked(case: Case, warnings: Sequence[str], notes: Iterable[str] = ()) -> Case:
    """The case with further remarks on its input. Under `strict`, warnings raise InputError."""
    if warnings and case.strict:
        raise InputError(*warnings)
    joined = tuple(dict.fromkeys((*case.warnings, *warnings)))
    notices = tuple(dict.fromkeys((*joined, *case.notices, *notes)))
    return (
        case if (joined, notices) == (case.warnings, case.notices) else replace(case, warnings=joined, notices=notices)
    )


def with_schedule(case: Case, schedule: Any, *, lenient: bool = False) -> tuple[Case, Schedule | None]:
    """A schedule, if one is given, and the case with what its reader remarked on."""
    if schedule is None:
        return case, None
    starts = load_schedule(schedule, case, lenient)
    return remarked(case, starts.warnings, starts.notices), starts


@dataclass(frozen=True)
class KeptPlan:
    """An earlier plan, and the period by which its outages have begun. Either may be None."""

    starts: Schedule | None = None
    today: int | None = None

    def applied(self, case: Case) -> Case:
        """The case whose undated requests begin on the plan's own days."""
        return case if self.starts is None else remarked(*on_kept_dates(case, self.starts))


def with_kept_plan(case: Case, keep: Any, today: int | str | date | None) -> tuple[Case, KeptPlan]:
    if keep is None and today is not None:
        raise InputError("--today says which outages of an earlier plan have begun. Name that plan with --keep.")
    try:
        period = None if today is None else period_of(case, today)
    except InputError as error:
        raise InputError(*(replace(problem, column="--today") for problem in error.problems)) from None
    case, starts = with_schedule(case, keep, lenient=True)
    return case, KeptPlan(starts, period)


def terms_in_force(case: Case) -> dict[str, Any]:
    """As a summary's `settings` gives them. `period_length` is None where a table gives the periods."""
    return {
        "start_date": case.start_date and case.start_date.isoformat(),
        "period_length": case.period_length_h and length_name(case.period_length_h),
        "timezone": case.clock.timezone,
        "window_days": case.window_days,
        "strict": case.strict,
    }

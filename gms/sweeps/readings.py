"""A sweep's case and kept plan, read again for each combination of the terms that it varies."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from gms.cases.errors import InputError, Problem
from gms.cases.load import CaseSource, load_case
from gms.cases.schema import Case
from gms.cases.timing import interval_h, taken
from gms.posing import remarked, with_kept_plan, with_schedule


class Readings:
    def __init__(
        self, source: CaseSource, terms: Mapping[str, Any], keep: Any, today: int | str | date | None, verify: bool
    ) -> None:
        self._source, self._terms, self._keep, self._today, self._verify = source, dict(terms), keep, today, verify
        self._read: dict[tuple[Any, ...], tuple[Case, dict[str, Any]]] = {}

    def case_and_keywords(self, varied: Mapping[str, Any]) -> tuple[Case, dict[str, Any]]:
        """The case on these terms, and the keywords of `solve` that go with it."""
        key = tuple(varied.items())
        if key not in self._read:
            case, keep = load_case(self._source, **self._terms | dict(varied)), self._keep
            if "period_length" in varied and keep is not None and case.period_length_h and case.start_date:
                case, keep = self._with_plan_in_dates(case, varied)
            case, kept = with_kept_plan(case, keep, self._today)
            self._read[key] = case, {"keep": kept.starts, "today": kept.today, "verify": self._verify}
        return self._read[key]

    def _with_plan_in_dates(self, case: Case, varied: Mapping[str, Any]) -> tuple[Case, dict[str, Any]]:
        """The kept plan's period numbers are those of the case before its period_length is varied."""
        if str(self._today).strip().isdecimal():
            message = "a period's number means another day at each period_length. Give a date."
            raise InputError(Problem(message, column="--today"))
        terms = self._terms | {name: value for name, value in varied.items() if name != "period_length"}
        terms["strict"] = False
        own = load_case(self._source, **terms)
        judged, starts = with_schedule(own, self._keep, lenient=True)
        assert starts is not None
        begins_h = {name: own.axis.begin_of(start) for name, start in starts.items() if start is not None}
        begins_h |= {outage.name: interval_h(own.axis, outage, start)[0] for outage, start in taken(own, starts)}
        dates = {name: own.axis.time_at(float(hour)) for name, hour in begins_h.items()}
        warnings = [warning for warning in judged.warnings if warning not in own.warnings]
        return remarked(case, warnings), dict.fromkeys(starts) | dates

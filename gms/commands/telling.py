"""What the commands say of their input: what was read, the notes and warnings, and a verdict that minds them."""

from collections.abc import Iterable, Mapping, Sequence
from textwrap import shorten
from typing import TYPE_CHECKING, Any

from gms.commands import terminal
from gms.report.figures import figure
from gms.report.inputs import input_facts, notes_of, qualified, toned

if TYPE_CHECKING:
    from gms.cases.schema import Case

STYLES = {"": "bold", "good": "bold green", "warn": "bold yellow", "bad": "bold red"}
WARNINGS_IN_VERDICT, CHARACTERS_IN_VERDICT = 5, 400
LONG_RUN_S = 30.0  # after which the first warnings have scrolled away


class Teller:
    """Tells each thing once, as early as it is known. With `json`, standard output is left alone."""

    def __init__(self, json: bool) -> None:
        self.json, self._begun = json, False
        self._told: set[str] = set()

    def begin(self, case: "Case", notices: Iterable[str] = (), warnings: Iterable[str] = ()) -> None:
        """Before the work, with any remarks beside the case's own."""
        from gms.results.overview import overview

        if not self._begun:
            remarks = {"notices": [*case.notices, *notices], "warnings": [*case.warnings, *warnings]}
            self.end({"read": overview(case), **remarks})

    def end(self, summary: Mapping[str, Any], more_notes: Iterable[str] = ()) -> None:
        if not self._begun and not self.json and "read" in summary:
            terminal.print_facts(input_facts(summary["read"]))
            terminal.say()
        self._begun = True
        if summary.get("seconds", 0.0) > LONG_RUN_S:
            self._told -= set(summary["warnings"])
        terminal.notices(self._untold([*notes_of(summary), *more_notes]))
        terminal.warnings(self._untold(summary["warnings"]))

    def _untold(self, lines: Iterable[str]) -> list[str]:
        untold = [line for line in dict.fromkeys(lines) if line not in self._told]
        self._told.update(untold)
        return untold


def print_parts(summary: Mapping[str, Any]) -> None:
    """The objective term by term, where it is money."""
    from gms.report.profit import parts_table

    if (parts := parts_table(summary)) is not None:
        rows = ([term, *map(figure, amounts)] for term, *amounts in parts.itertuples(index=False))
        terminal.print_table(list(parts.columns), rows)
        terminal.say()


def print_verdict(verdict: str, warnings: Sequence[str], tone: str = "") -> None:
    terminal.say(qualified(verdict, warnings), STYLES[toned(tone, warnings)])
    for warning in warnings[:WARNINGS_IN_VERDICT]:
        short = warning if len(warning) <= CHARACTERS_IN_VERDICT else shorten(warning, CHARACTERS_IN_VERDICT)
        terminal.say(f"  ! {short}", "yellow")
    if more := warnings[WARNINGS_IN_VERDICT:]:
        terminal.say(f"  ! and {len(more):,} more, which are on standard error.", "yellow")

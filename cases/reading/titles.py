"""Which table each file or sheet is, by its title."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

from gms.cases.errors import InputError, Problem
from gms.cases.reading.books import cannot_read
from gms.cases.reading.cells import has_clock
from gms.cases.reading.conventions import Conventions
from gms.cases.reading.findings import Findings
from gms.cases.reading.layout import Layout
from gms.cases.reading.sheet import Sheet
from gms.cases.reading.spelling import folded, misspelt, suggestion, words
from gms.cases.reading.table import columns_in
from gms.cases.reading.vocabulary import listed, suggests

SETTINGS = "settings"
_NOT_TABLES = ("readme", "notes", "help", "guide", "license", "licence", "notice")
_SAMPLED_ROWS = 100
# Headings are ASCII, and the settings that name a code page are not read yet.
_ANY_BYTES = Conventions(encoding="latin-1")

Opener = Callable[[Layout | None, Conventions], Sheet]


@dataclass(frozen=True)
class Entry:
    """A file or sheet. A `small` one is worth opening just to see what it holds."""

    title: str
    file: str
    opener: Opener
    small: bool = False
    readable: bool = True


class Titles:
    def __init__(self, layouts: Iterable[Layout], findings: Findings, suffix: str, has_settings: bool) -> None:
        self.layouts = {layout.name: layout for layout in (Layout(SETTINGS, ()), *layouts)}
        self.findings, self.suffix, self.has_settings = findings, suffix, has_settings
        self.found: dict[str, Entry] = {}
        self.misspelt: set[str] = set()
        self.tolerant: set[str] = set()

    def sort(self, entries: list[Entry], ignored: Collection[str]) -> None:
        entries = [entry for entry in entries if not entry.title.startswith("#")]
        passed_over = {*_NOT_TABLES, *map(folded, ignored)}
        others = [e for e in entries if e.readable and not self._take_proper(e) and folded(e.title) not in passed_over]
        self.tolerant -= {name for name in self.found if self.layouts[name].usual.slip_for not in ("", *self.found)}
        others = [entry for entry in sorted(others, key=self._rank) if not self._take_usual(entry)]
        labels = [entry for entry in others if not self._report_doubtful(entry)]
        if labels:
            self._report_labels(labels)
        for entry in entries:
            if not entry.readable and (name := self._absent_by_name(entry)):
                kind = entry.file.rpartition(".")[2].lower()
                message = f"{cannot_read(f'a .{kind} file')} Meanwhile the case has no {name}."
                self.findings.warn(Problem(message, entry.file))

    def _absent(self) -> list[Layout]:
        present = {*self.found, SETTINGS} if self.has_settings else {*self.found}
        return [layout for name, layout in self.layouts.items() if name not in present]

    def _absent_by_name(self, entry: Entry) -> str | None:
        absent = self._absent()
        names = [layout.name for layout in absent if folded(layout.name) == folded(entry.title)]
        return next(iter(names or [layout.name for layout in self._called(entry) if layout in absent]), None)

    def _take_proper(self, entry: Entry) -> bool:
        name = next((name for name in self.layouts if folded(name) == folded(entry.title)), None)
        if name is None:
            return False
        recent = self.layouts[name].usual.recent
        if (first := self.found.setdefault(name, entry)) is not entry:
            say = self.findings.warn if recent else self.findings.fault
            say(Problem(f"{first.file} is the table {name} too. Remove or rename one.", entry.file))
        if recent:
            self.tolerant.add(name)
        return True

    def _called(self, entry: Entry) -> list[Layout]:
        """The tables that go by this title too."""
        return [layout for layout in self.layouts.values() if folded(entry.title) in listed(layout.usual.names)]

    def _rank(self, entry: Entry) -> int:
        return min((listed(layout.usual.names).index(folded(entry.title)) for layout in self._called(entry)), default=0)

    def _take_usual(self, entry: Entry) -> bool:
        called = self._called(entry)
        if len(called) > 1:
            # With none of them there, its faults as the first say best what is wrong with it.
            none_there = not any(layout.name in self.found for layout in called)
            called = _fitting(entry, called) or (called if none_there else [])
        if not called:
            return False
        layout = called[0]
        if (first := self.found.setdefault(layout.name, entry)) is entry:
            self.findings.notice(Problem(f"this is read as the table {layout.name}.", entry.file))
            if not layout.usual.essential:
                self.tolerant.add(layout.name)
        elif folded(first.title) == folded(layout.name):
            self.findings.notice(Problem(f"this is not used, as {first.file} is the table {layout.name}.", entry.file))
        else:
            message = f"this is not used, as {first.file} is the table {layout.name}. Put # before the name of one."
            self.findings.warn(Problem(message, entry.file))
        return True

    def _missed(self) -> list[Layout]:
        """The absent tables that no other stands in for."""
        return [layout for layout in self._absent() if not self.found.keys() & {*layout.usual.same}]

    def _report_doubtful(self, entry: Entry) -> bool:
        """Speak of an entry that may be an absent table, and say whether it is one."""
        # A second download is "outages (1)".
        title = " ".join(word for word in words(entry.title) if not word.isdigit())
        if meant := misspelt(title, [layout.name for layout in self._absent() if not layout.usual.recent]):
            self.misspelt.add(meant)
            remedy = f"Did you mean {meant}{self.suffix}? If not, put # before its name, and it is passed over."
            self.findings.fault(Problem(f"this is not a known table. {remedy}", entry.file))
            return True
        missed = self._missed()
        alike = [
            layout for layout in missed if suggests(layout.usual.hint, entry.title) or misspelt(title, [layout.name])
        ]
        if not alike and entry.small:
            alike = _fitting(entry, [layout for layout in missed if layout.usual.columns])[:1]
        if alike:
            names = " or ".join(layout.name for layout in alike)
            remedy = f"If it is the table {names}, name it so. If not, put # before its name."
            self.findings.warn(Problem(f"this is not used, but looks as if it matters. {remedy}", entry.file))
        return bool(alike)

    def _report_labels(self, entries: list[Entry]) -> None:
        first, *rest = entries
        message = f"this is not a known table, and is not used.{suggestion(first.title, list(self.layouts))}"
        if rest:
            others = ", ".join(entry.title if ", sheet " in entry.file else entry.file for entry in rest[:20])
            message += f" Likewise {others}{' and others' if len(rest) > 20 else ''}."
        self.findings.notice(Problem(message, first.file))


def _fitting(entry: Entry, layouts: list[Layout]) -> list[Layout]:
    """The tables whose columns the entry has, the likeliest first. A single column proves nothing."""
    if not layouts:
        return []
    try:
        sheet = entry.opener(layouts[0], _ANY_BYTES)
    except InputError:
        return []
    top = replace(sheet, rows=sheet.rows[:_SAMPLED_ROWS])
    fits = {}
    for layout in layouts:
        places = {column.name: k for column, k in columns_in(top, layout).items()}
        by_the_hour = layout.name == "hourly"
        if len(places) > 1 and (not by_the_hour or _tells_hours(top, places)):
            fits[layout] = by_the_hour, len(places)
    return sorted(fits, key=lambda layout: fits[layout], reverse=True)


def _tells_hours(sheet: Sheet, places: dict[str, int]) -> bool:
    """Loads by bare dates are those of periods."""
    if "hour" in places or "time" in places:
        return True
    return "date" in places and any(has_clock(row[places["date"]]) for row in sheet.rows if places["date"] < len(row))
